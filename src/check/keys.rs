//! Splits the text of `--on` into its terms. A name that exists is always taken whole.

/// Whether a side has a column of this name.
pub type Has<'a> = &'a dyn Fn(&str) -> bool;

/// The left and the right term of each part of `a,b=c,upper(d)`.
pub fn pairs<'a>(mut text: &'a str, left_has: Has, right_has: Has) -> Vec<(&'a str, &'a str)> {
    let mut pairs = Vec::new();
    loop {
        let (left, mut rest) = term(text, left_has, b",=");
        let mut right = left;
        if let Some(after) = rest.strip_prefix('=') {
            (right, rest) = term(after, right_has, b",");
        }
        pairs.push((left, right));
        match rest.strip_prefix(',') {
            Some(after) => text = after,
            None => return pairs,
        }
    }
}

/// The terms of `a,upper(b)`.
pub fn terms<'a>(mut text: &'a str, has: Has) -> Vec<&'a str> {
    let mut terms = Vec::new();
    loop {
        let (first, rest) = term(text, has, b",");
        terms.push(first);
        match rest.strip_prefix(',') {
            Some(after) => text = after,
            None => return terms,
        }
    }
}

/// The first term, and the rest from the mark that ends it.
fn term<'a>(text: &'a str, has: Has, marks: &[u8]) -> (&'a str, &'a str) {
    let ends = (0..=text.len()).filter(|&at| text.as_bytes().get(at).is_none_or(|byte| marks.contains(byte)));
    let longest_name = ends.rev().find(|&end| has(&text[..end]));
    text.split_at(longest_name.unwrap_or_else(|| expression_end(text.as_bytes(), marks)))
}

/// The first mark outside brackets, quotes and `CASE … END`, and not part of `<=`, `>=` or `!=`.
fn expression_end(text: &[u8], marks: &[u8]) -> usize {
    let in_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_' || !byte.is_ascii();
    let (mut depth, mut quote, mut at) = (0_usize, None, 0);
    while let Some(&byte) = text.get(at) {
        let word = &text[at..at + text[at..].iter().take_while(|byte| in_word(byte)).count()];
        let opens_case = word.eq_ignore_ascii_case(b"case") && text.get(at + 4).is_some_and(u8::is_ascii_whitespace);
        match byte {
            _ if quote.is_some() => quote = quote.filter(|&open| open != byte),
            b'\'' | b'"' | b'`' => quote = Some(byte),
            b'(' | b'[' => depth += 1,
            b')' | b']' => depth = depth.saturating_sub(1),
            b'=' if at > 0 && b"<>!".contains(&text[at - 1]) => {}
            _ if opens_case => depth += 1,
            _ if word.eq_ignore_ascii_case(b"end") => depth = depth.saturating_sub(1),
            _ if depth == 0 && marks.contains(&byte) => return at,
            _ => {}
        }
        at += word.len().max(1);
    }
    text.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split<'a>(text: &'a str, columns: &[&str]) -> Vec<(&'a str, &'a str)> {
        let has = |name: &str| columns.contains(&name);
        pairs(text, &has, &has)
    }

    #[test]
    fn marks_inside_expressions_do_not_split() {
        assert_eq!(split("a,b=c", &[]), [("a", "a"), ("b", "c")]);
        assert_eq!(split("coalesce(a, ',=')=k", &[]), [("coalesce(a, ',=')", "k")]);
        assert_eq!(
            split("CASE WHEN a = 1 THEN b END=k,x>=1", &[]),
            [("CASE WHEN a = 1 THEN b END", "k"), ("x>=1", "x>=1")]
        );
    }

    #[test]
    fn an_existing_name_is_taken_whole() {
        assert_eq!(split("a,b", &["a", "b", "a,b"]), [("a,b", "a,b")]);
        assert_eq!(split("it's=x=y,f(", &["it's", "x=y", "f("]), [("it's", "x=y"), ("f(", "f(")]);
    }
}
