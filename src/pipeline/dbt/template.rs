//! A model's Jinja as the texts that it can render to: its own characters, gaps for what it computes, and jumps.

use std::ops::Range;

use super::Model;

/// What an output is, from the likeliest to give many words to the least.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// It, or a macro that it calls, has the word `join`.
    Joining = 1,
    Call,
    Variable,
    /// It gives the name of a table, or nothing, as `ref` and `config` do.
    Name,
}

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// Whether it has SQL's word, and not only Jinja's filter or Python's method.
pub fn has_join(text: &str) -> bool {
    let text = text.to_lowercase();
    text.match_indices("join").any(|(at, _)| {
        !text[..at].trim_end().ends_with(['|', '.', '_']) && !text[at + 4..].starts_with(char::is_alphabetic)
    })
}

fn output(source: &str, tag: Range<usize>, model: &Model) -> Piece {
    let text = &source[tag.clone()];
    let kind = match keyword(text) {
        "ref" | "source" | "this" | "config" => Kind::Name,
        _ if has_join(text) || words(text).any(|word| model.joining_macros.contains_key(word)) => Kind::Joining,
        _ if text.contains('(') => Kind::Call,
        _ => Kind::Variable,
    };
    let last_text =
        text.split(['\'', '"']).skip(1).step_by(2).last().filter(|_| ["ref", "source"].contains(&keyword(text)));
    Piece::Output { relations: last_text.map(|name| model.relations_called(name)), tag, kind }
}

pub enum Piece {
    Text {
        /// The place of each that is not a space.
        characters: Vec<(usize, char)>,
        /// Whether a space is sure to come before it, and after it.
        spaces: (bool, bool),
    },
    /// A `{{ }}` or a block that may give any text.
    Output {
        tag: Range<usize>,
        kind: Kind,
        /// What it is expected to give, if it names a table.
        relations: Option<Vec<String>>,
    },
    /// A `{# #}`.
    Comment { tag: Range<usize>, is_in_branch: bool },
    /// Rendering goes on at any of these pieces.
    Jump(Vec<usize>),
}

/// The end of the tag that starts here. A closing mark within quotes does not count.
fn tag_end(source: &str, start: usize, close: &str) -> usize {
    let (mut quote, mut is_escaped, mut braces) = (None, false, 0_usize);
    for (offset, c) in source[start + 2..].char_indices() {
        let at = start + 2 + offset;
        match c {
            _ if quote.is_none() && braces == 0 && source[at..].starts_with(close) => return at + 2,
            _ if close == "#}" || std::mem::take(&mut is_escaped) => {}
            '\\' => is_escaped = true,
            '\'' | '"' if quote.is_none() => quote = Some(c),
            '{' if quote.is_none() => braces += 1,
            '}' if quote.is_none() => braces = braces.saturating_sub(1),
            _ => quote = quote.filter(|&open| open != c),
        }
    }
    source.len()
}

fn next_tag(source: &str, from: usize) -> Option<(Range<usize>, &'static str)> {
    source[from..].match_indices('{').find_map(|(offset, _)| {
        let start = from + offset;
        let (_, close) = [("{{", "}}"), ("{%", "%}"), ("{#", "#}")]
            .into_iter()
            .find(|(open, _)| source[start..].starts_with(open))?;
        Some((start..tag_end(source, start, close), close))
    })
}

fn keyword(tag: &str) -> &str {
    tag.trim_start_matches(|c: char| !c.is_alphabetic())
        .split(|c: char| !c.is_alphabetic() && c != '_')
        .next()
        .unwrap_or_default()
}

/// The tag that ends the block which starts before `from`.
fn block_end(source: &str, mut from: usize, word: &str) -> Range<usize> {
    while let Some((tag, _)) = next_tag(source, from) {
        if keyword(&source[tag.clone()]).strip_prefix("end") == Some(word) {
            return tag;
        }
        from = tag.start + 2;
    }
    source.len()..source.len()
}

/// An `if` or a `for` that has not ended.
struct Open {
    /// The jump that picks a branch.
    choice: usize,
    /// Those at the ends of its branches.
    exits: Vec<usize>,
    is_loop: bool,
}

#[derive(Default)]
struct Builder {
    pieces: Vec<Piece>,
    open: Vec<Open>,
    /// The `call` blocks that have not ended.
    calls: Vec<Range<usize>>,
}

impl Builder {
    fn text(&mut self, source: &str, range: Range<usize>) {
        let characters = source[range.clone()].char_indices().filter(|(_, c)| !c.is_whitespace());
        let characters: Vec<_> = characters.map(|(offset, c)| (range.start + offset, c)).collect();
        // A minus in a tag takes away the spaces beside it.
        let (before, after) = (&source[..range.start], &source[range.end..]);
        let starts = source[range.clone()].starts_with(char::is_whitespace)
            && !["-}}", "-%}", "-#}"].iter().any(|end| before.ends_with(end));
        let ends = source[range].ends_with(char::is_whitespace)
            && !["{{-", "{%-", "{#-"].iter().any(|start| after.starts_with(start));
        self.pieces.extend((!characters.is_empty()).then_some(Piece::Text { characters, spaces: (starts, ends) }));
    }

    fn link(&mut self, jump: usize, target: usize) {
        if let Piece::Jump(targets) = &mut self.pieces[jump] {
            targets.push(target);
        }
    }

    fn branch(&mut self, word: &str) {
        let here = self.pieces.len();
        if ["if", "for"].contains(&word) {
            self.pieces.push(Piece::Jump(vec![here + 1]));
            return self.open.push(Open { choice: here, exits: Vec::new(), is_loop: word == "for" });
        }
        let Some(mut open) = self.open.pop() else { return };
        self.pieces.push(Piece::Jump(Vec::from_iter(open.is_loop.then_some(open.choice + 1))));
        open.exits.push(here);
        self.link(open.choice, here + 1);
        if word.starts_with("end") {
            open.exits.into_iter().for_each(|exit| self.link(exit, here + 1));
        } else {
            self.open.push(open);
        }
    }
}

/// The name and the body of each `{% macro %}` or `{% snapshot %}`.
pub fn blocks<'a>(source: &'a str, word: &str) -> Vec<(&'a str, Range<usize>)> {
    let (mut blocks, mut at) = (Vec::new(), 0);
    while let Some((tag, close)) = next_tag(source, at) {
        at = tag.end;
        if close == "%}" && keyword(&source[tag.clone()]) == word {
            blocks.push((words(&source[tag]).nth(1).unwrap_or_default(), at..block_end(source, at, word).start));
        }
    }
    blocks
}

pub fn pieces(model: &Model) -> Vec<Piece> {
    let (source, mut at, mut builder) = (&model.source[..model.code.end], model.code.start, Builder::default());
    while let Some((tag, close)) = next_tag(source, at) {
        builder.text(source, at..tag.start);
        at = tag.end;
        match (close, keyword(&source[tag.clone()])) {
            ("#}", _) => builder.pieces.push(Piece::Comment { tag, is_in_branch: !builder.open.is_empty() }),
            ("}}", _) => builder.pieces.push(output(source, tag, model)),
            (_, word @ ("if" | "elif" | "else" | "endif" | "for" | "endfor")) => builder.branch(word),
            (_, "set") if source[tag.clone()].contains('=') => {}
            // The macro may give its caller's text any number of times, with its own around that.
            (_, word @ ("call" | "filter")) => {
                let whole = tag.start..block_end(source, at, word).end;
                builder.pieces.push(output(source, whole.clone(), model));
                builder.branch("for");
                builder.calls.push(whole);
            }
            (_, "endcall" | "endfilter") => {
                let whole = builder.calls.pop().unwrap_or(tag);
                builder.pieces.push(output(source, whole, model));
                builder.branch("endfor");
            }
            (_, word @ ("set" | "macro" | "raw")) => {
                let end = block_end(source, at, word);
                if word == "raw" {
                    builder.text(source, at..end.start);
                }
                at = end.end;
            }
            _ => {}
        }
    }
    builder.text(source, at..source.len());
    builder.pieces
}
