//! `LIKE` and `ILIKE`.

use std::cell::RefCell;

use memchr::memmem::Finder;
use polars_arrow::array::View;

use super::search;
use crate::error::{Error, Result};
use crate::expr::node::Node;
use crate::expr::value::{Type, Vector, map1, map2};
use crate::system::raw::text::INLINE;

/// What stands between two `%`: text, with the number of `_` after each piece of it.
#[derive(Default)]
struct Segment(Vec<(String, usize)>);

struct Pattern {
    segments: Vec<Segment>,
    /// For each segment, the search for its first piece.
    finders: Vec<Finder<'static>>,
    ignores_case: bool,
}

impl Segment {
    fn push(&mut self, character: Option<char>) {
        if self.0.last().is_none_or(|(_, skipped)| *skipped > 0 && character.is_some()) {
            self.0.push(Default::default());
        }
        if let Some((text, skipped)) = self.0.last_mut() {
            text.extend(character);
            *skipped += usize::from(character.is_none());
        }
    }

    /// What follows it, if the text starts with it.
    #[inline]
    fn after<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.0.iter().try_fold(text, |text, (piece, skipped)| {
            let mut rest = without_prefix(text, piece)?.chars();
            (0..*skipped).try_for_each(|_| rest.next().map(drop)).map(|()| rest.as_str())
        })
    }

    /// What comes before it, if the text ends with it.
    #[inline]
    fn before<'a>(&self, text: &'a str) -> Option<&'a str> {
        self.0.iter().rev().try_fold(text, |text, (piece, skipped)| {
            let mut rest = text.chars();
            (0..*skipped).try_for_each(|_| rest.next_back().map(drop))?;
            rest.as_str().strip_suffix(piece.as_str())
        })
    }

    /// Its text, if it has no `_`.
    fn as_text(&self) -> Option<&str> {
        matches!(self.0[..], [] | [(_, 0)]).then(|| self.first_piece())
    }

    fn first_piece(&self) -> &str {
        self.0.first().map_or("", |(piece, _)| piece)
    }

    /// What follows the first place where the text has it.
    #[inline]
    fn after_first<'a>(&self, mut text: &'a str, finder: &Finder) -> Option<&'a str> {
        loop {
            text = &text[finder.find(text.as_bytes())?..];
            if let Some(rest) = self.after(text) {
                return Some(rest);
            }
            text = &text[text.chars().next()?.len_utf8()..];
        }
    }
}

/// Pieces are short, so a call of `memcmp` would cost more than comparing.
#[inline(always)]
fn without_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (start, rest) = text.split_at_checked(prefix.len())?;
    start.bytes().zip(prefix.bytes()).all(|(one, other)| one == other).then_some(rest)
}

impl Pattern {
    fn new(pattern: &str, escape: Option<char>, ignores_case: bool) -> Result<Self> {
        let (mut segments, mut current) = (Vec::new(), Segment::default());
        let mut characters = pattern.chars();
        let folded = |character: char| if ignores_case { lower(character) } else { character };
        while let Some(character) = characters.next() {
            match character {
                _ if Some(character) == escape => {
                    let escaped =
                        characters.next().ok_or_else(|| Error::input("a LIKE pattern ends with its escape"))?;
                    current.push(Some(folded(escaped)));
                }
                '%' => segments.push(std::mem::take(&mut current)),
                '_' => current.push(None),
                _ => current.push(Some(folded(character))),
            }
        }
        segments.push(current);
        let finders = segments.iter().map(|segment| Finder::new(segment.first_piece()).into_owned()).collect();
        Ok(Self { segments, finders, ignores_case })
    }

    #[inline]
    fn matches(&self, text: &str, scratch: &mut String) -> bool {
        let text = if self.ignores_case { folded(text, scratch) } else { text };
        match &self.segments[..] {
            [first, middle @ .., last] => {
                let between = first.after(text).and_then(|rest| last.before(rest));
                let mut middle = middle.iter().zip(&self.finders[1..]);
                let after = |rest, (segment, finder): (&Segment, _)| segment.after_first(rest, finder);
                between.and_then(|rest| middle.try_fold(rest, after)).is_some()
            }
            whole => whole.iter().all(|only| only.after(text) == Some("")),
        }
    }
}

/// One character for one, so that `_` still counts right.
fn lower(character: char) -> char {
    character.to_lowercase().next().unwrap_or(character)
}

fn folded<'a>(text: &str, out: &'a mut String) -> &'a str {
    out.clear();
    if text.is_ascii() {
        out.push_str(text);
        out.make_ascii_lowercase();
    } else {
        out.extend(text.chars().map(lower));
    }
    out
}

fn starts_with(texts: &[Vector], start: &str) -> Result<Vector> {
    // A view has all of a short text and four bytes of a long one. Testing those takes no branch.
    if start.len() > 4 && !(start.len() <= INLINE && texts[0].has_only_short_texts()) {
        return map1(texts, |text: &str| without_prefix(text, start).is_some());
    }
    let (wanted, mask) = (View::new_inline(start.as_bytes()).as_u128() >> 32, (1 << (8 * start.len())) - 1);
    map1(texts, |view: View| (view.as_u128() >> 32 & mask == wanted) & (view.length as usize >= start.len()))
}

/// Of nodes that are text. There is no escape but the one given.
pub fn node(text: Node, pattern: Node, escape: Option<char>, ignores_case: bool) -> Result<Node> {
    let compiled = move |pattern: &str| Pattern::new(pattern, escape, ignores_case);
    let Some(fixed) = pattern.literal().map(compiled).transpose()? else {
        return Ok(Node::call(Type::Boolean, [text, pattern], move |pair| {
            map2(pair, |text: &str, pattern: &str| compiled(pattern).map(|own| own.matches(text, &mut String::new())))
        }));
    };
    Ok(Node::call(Type::Boolean, [text], move |texts| {
        let scratch = RefCell::default();
        let matches = |text: &str| fixed.matches(text, &mut scratch.borrow_mut());
        match Vec::from_iter(fixed.segments.iter().map(Segment::as_text))[..] {
            [Some(start), Some("")] if !ignores_case => starts_with(texts, start),
            [Some(""), Some(_), Some("")] => {
                let piece = &fixed.finders[1];
                let alone =
                    |text: &str| if ignores_case { matches(text) } else { piece.find(text.as_bytes()).is_some() };
                match search::containing(texts[0].texts(), piece, ignores_case, alone) {
                    Some(truths) => Ok(texts[0].with_truths(truths)),
                    None => map1(texts, alone),
                }
            }
            _ => map1(texts, matches),
        }
    }))
}
