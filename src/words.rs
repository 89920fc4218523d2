//! Numbers and users' text, as they appear in a sentence.

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// `1234567` as `1,234,567`.
pub fn number(value: impl Into<u128>) -> String {
    grouped(&value.into().to_string())
}

/// A plain decimal with separators in its whole part.
pub fn grouped(decimal: &str) -> String {
    let end = decimal.find('.').unwrap_or(decimal.len());
    let mut out = String::new();
    for (at, digit) in decimal.char_indices() {
        if at < end && (end - at).is_multiple_of(3) && out.ends_with(|c: char| c.is_ascii_digit()) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}

/// `1 row`, `2 rows`.
pub fn count(value: impl Into<u128>, noun: &str) -> String {
    let value = value.into();
    format!("{} {noun}{}", number(value), agree(value, "", "s"))
}

/// The word that goes with a count.
pub fn agree<'a>(value: impl Into<u128>, one: &'a str, many: &'a str) -> &'a str {
    if value.into() == 1 { one } else { many }
}

/// Two decimals, or as many as it takes to tell `value` from `other`.
pub fn apart_from(value: f64, other: f64) -> String {
    let differs = |&places: &usize| format!("{value:.places$}") != format!("{other:.places$}");
    let places = (2..=17).find(differs).unwrap_or(2);
    grouped(&format!("{value:.places$}"))
}

/// A fan-out, which shows as 1.00 only when it is 1.
pub fn fanout(value: f64) -> String {
    apart_from(value, 1.0)
}

/// A share, which shows as 0% or 100% only when it is.
pub fn percent(part: impl Into<u128>, whole: impl Into<u128>) -> String {
    let (part, whole) = (part.into(), whole.into());
    let share = part as f64 * 100.0 / whole.max(1) as f64;
    if part > 0 && share < 0.05 {
        "under 0.1%".to_owned()
    } else if part < whole && share >= 99.95 {
        "over 99.9%".to_owned()
    } else {
        format!("{}%", format!("{share:.1}").trim_end_matches(".0"))
    }
}

/// Whether a terminal would act on the character, or show nothing that tells it is there.
pub fn is_hidden(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{a0}' | '\u{ad}' | '\u{61c}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{feff}')
        || matches!(c, '\u{2028}'..='\u{202f}' | '\u{2060}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
}

/// The text on one line, with hidden characters as escapes.
pub fn visible(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        if is_hidden(c) { out.extend(c.escape_default()) } else { out.push(c) }
    }
    out
}

/// The text within `width` columns. The middle goes, since long ids often differ at the end.
pub fn clipped(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.to_owned();
    }
    let fitting = |graphemes: &mut dyn Iterator<Item = &str>, mut room: usize| -> usize {
        let fits = |grapheme: &&str| room.checked_sub(grapheme.width().max(1)).map(|left| room = left).is_some();
        graphemes.take_while(fits).map(str::len).sum()
    };
    let room = width.saturating_sub(1);
    let head = fitting(&mut text.graphemes(true), room - room / 3);
    let tail = fitting(&mut text[head..].graphemes(true).rev(), room / 3);
    format!("{}…{}", &text[..head], &text[text.len() - tail..])
}

pub fn wrap(text: &str, width: usize) -> Vec<String> {
    wrap_hanging(text, width, width)
}

/// Breaks at spaces, so that a path or a flag stays whole. A flag also stays beside its value.
pub fn wrap_hanging(text: &str, first_width: usize, width: usize) -> Vec<String> {
    let mut pieces: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match pieces
            .last_mut()
            .filter(|last| last.starts_with("--") && !last.contains(' ') && last.width() + word.width() < width)
        {
            Some(flag) => *flag += &format!(" {word}"),
            None => pieces.push(word.to_owned()),
        }
    }
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces {
        let room = if lines.len() == 1 { first_width } else { width };
        match lines.last_mut().filter(|line| line.width() + 1 + piece.width() <= room) {
            Some(line) => *line += &format!(" {piece}"),
            None => lines.push(piece),
        }
    }
    lines
}

/// A name or a cell inside a sentence.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", clipped(&visible(text), 60))
}

/// A key inside a sentence: `"K7"` or `("EWR", null)`.
pub fn key(parts: &[Option<String>]) -> String {
    let parts: Vec<_> = parts.iter().map(|part| part.as_deref().map_or("null".to_owned(), quoted)).collect();
    if let [only] = &parts[..] { only.clone() } else { format!("({})", parts.join(", ")) }
}

/// `a, b and c`, or `a, b and 7 more` past `most` items.
pub fn list(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items: Vec<String> = items.into_iter().collect();
    if items.len() > most {
        let more = items.split_off(most).len();
        items.push(format!("{} more", number(more as u64)));
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// A list of quoted names.
pub fn names<'a>(names: impl IntoIterator<Item = &'a String>, most: usize) -> String {
    list(names.into_iter().map(|name| quoted(name)), most)
}

/// A word to paste into a shell.
pub fn shell(word: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "_-.,=:/".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

/// The candidate that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let mut best = (0.75, None);
    for candidate in candidates.into_iter().filter(|candidate| candidate.len() < 500) {
        let likeness = strsim::jaro_winkler(&word, &candidate.to_lowercase());
        if likeness > best.0 {
            best = (likeness, Some(candidate));
        }
    }
    best.1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_what_matters() {
        assert_eq!(number(4_900_000_000_u64), "4,900,000,000");
        assert_eq!(grouped("-123456.7890"), "-123,456.7890");
        assert_eq!([fanout(1.0), fanout(1.5), fanout(1.000001)], ["1.00", "1.50", "1.000001"]);
        assert_eq!([percent(1_u8, 4_u8), percent(1_u8, 9999_u32)], ["25%", "under 0.1%"]);
    }

    #[test]
    fn text_is_shown_and_fits() {
        assert_eq!(visible("a\x1b[2J\n\u{202e}é"), r"a\u{1b}[2J\n\u{202e}é");
        assert_eq!(clipped("東京都千代田区丸の内", 11), "東京都…内");
        assert_eq!(shell("it's"), r"'it'\''s'");
    }
}
