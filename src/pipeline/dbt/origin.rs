//! Where a place in a model's compiled SQL comes from in its source.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::Range;

use super::Model;
use super::alignment::{Alignment, Character, align};
use super::template::{self, Kind, Piece, words};
use crate::pipeline::read::{Comment, Site};

/// A line and a column, both from 1.
type Position = (u64, u64);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writer {
    /// The file's own text.
    Model,
    Macro,
    /// It cannot be told which of some calls in a row.
    OneOfSeveral,
}

pub struct Origin<'a> {
    model: &'a Model,
    compiled: &'a str,
    /// The bytes of the compiled SQL that each ephemeral model gives, with its file.
    pasted: Vec<(Range<usize>, &'a str)>,
    /// The byte of each of the model's own characters that is not a space.
    own: Vec<usize>,
    text: Vec<Character>,
    pieces: Vec<Piece>,
    alignment: Option<Alignment>,
}

fn offset(text: &str, (line, column): Position) -> usize {
    let start: usize = text.split_inclusive('\n').take(line as usize - 1).map(str::len).sum();
    start + text[start..].chars().take(column.saturating_sub(1) as usize).map(char::len_utf8).sum::<usize>()
}

fn position(text: &str, offset: usize) -> Position {
    let before = &text[..offset];
    (before.matches('\n').count() as u64 + 1, before.rsplit('\n').next().unwrap_or_default().chars().count() as u64 + 1)
}

/// The last character of what opens the join.
fn keyword(site: &Site) -> Position {
    (site.line, site.columns.1.saturating_sub(1))
}

impl<'a> Origin<'a> {
    pub fn new(model: &'a Model, compiled: &'a str) -> Self {
        let place = |(sql, file): &'a (String, String)| {
            compiled.find(sql).map(|start| (start..start + sql.len(), file.as_str()))
        };
        let (pasted, pieces) = (model.pasted.iter().filter_map(place).collect(), template::pieces(model));
        let mut origin = Self { model, compiled, pasted, own: Vec::new(), text: Vec::new(), pieces, alignment: None };
        for glue in origin.glues() {
            let is_own = |(at, c): &(usize, char)| !c.is_whitespace() && !glue.contains(at);
            let spaced =
                |(at, c): (usize, char)| (at, (c, compiled[..at].ends_with(char::is_whitespace) || at == glue.end));
            (origin.own, origin.text) = compiled.char_indices().filter(is_own).map(spaced).unzip();
            origin.alignment = align(&origin.pieces, &origin.text, None);
            if origin.alignment.is_some() {
                break;
            }
        }
        origin
    }

    /// All that dbt has added with the ephemeral models: a comma after them, or else a `with` before them.
    fn glues(&self) -> Vec<Range<usize>> {
        let start = self.pasted.iter().map(|(range, _)| range.start).min().unwrap_or(0);
        let end = self.pasted.iter().map(|(range, _)| range.end).max().unwrap_or(0);
        match self.compiled[end..].trim_start().strip_prefix(',').filter(|_| end > 0) {
            Some(rest) => std::iter::once(start..self.compiled.len() - rest.len()).collect(),
            None => vec![self.compiled[..start].rfind("with").unwrap_or(start)..end, start..end],
        }
    }

    pub fn is_traced(&self) -> bool {
        self.alignment.is_some()
    }

    /// The file of the ephemeral model that it belongs to.
    pub fn pasted_from(&self, at: Position) -> Option<&'a str> {
        self.pasted.iter().find(|(range, _)| range.contains(&offset(self.compiled, at))).map(|(_, file)| *file)
    }

    fn character(&self, at: Position) -> usize {
        let at = offset(self.compiled, at);
        self.own.partition_point(|&own| own < at).min(self.own.len().saturating_sub(1))
    }

    /// The bytes of the source that gave it, and whether they are Jinja.
    fn giver(&self, at: Position) -> (Range<usize>, bool) {
        let unknown = (self.model.code.start..self.model.code.start, true);
        match self
            .alignment
            .as_ref()
            .and_then(|all| all.givers.get(self.character(at)))
            .map(|&(piece, within)| (&self.pieces[piece], within))
        {
            Some((Piece::Text { characters, .. }, within)) => (characters[within].0..characters[within].0, false),
            Some((Piece::Output { tag, .. }, _)) => (tag.clone(), true),
            _ => unknown,
        }
    }

    /// Of outputs with no text between them, any may have given a join. Their macros and arguments tell which.
    fn likeliest_output(&self, site: &Site) -> Option<(Range<usize>, Writer)> {
        let (way, character) = (&self.alignment.as_ref()?.way, self.character(keyword(site)));
        let here = way.partition_point(|&(_, before)| before <= character).checked_sub(1)?;
        let is_text = |&(piece, _): &(usize, usize)| matches!(self.pieces.get(piece), Some(Piece::Text { .. }));
        let first = way[..here].iter().rposition(is_text).map_or(0, |place| place + 1);
        let tags = way[first..].iter().take_while(|step| !is_text(step)).filter_map(|&(piece, _)| {
            match self.pieces.get(piece) {
                Some(Piece::Output { tag, kind, .. }) => Some((tag.clone(), *kind)),
                _ => None,
            }
        });
        let join = &self.compiled[offset(self.compiled, site.first)..offset(self.compiled, site.last)];
        let shared =
            |text: &str| words(join).filter(|&word| words(text).any(|own| own == word)).collect::<BTreeSet<_>>().len();
        let rank = |(tag, kind): &(Range<usize>, Kind)| {
            let call = &self.model.source[tag.clone()];
            let in_macros =
                words(call).filter_map(|name| self.model.joining_macros.get(name)).map(|text| shared(text)).max();
            (*kind, Reverse(shared(call)), Reverse(in_macros))
        };
        let tags: Vec<_> = tags.collect();
        let best = tags.iter().min_by_key(|tag| rank(tag))?;
        let is_sure = tags.iter().all(|other| other.0 == best.0 || rank(other) != rank(best));
        Some((best.0.clone(), if is_sure { Writer::Macro } else { Writer::OneOfSeveral }))
    }

    pub fn line(&self, at: Position) -> u64 {
        position(&self.model.source, self.giver(at).0.start).0
    }

    /// The join's place in the source, and what has written it.
    pub fn site(&self, site: &Site) -> (Site, Writer) {
        let source = &self.model.source;
        let (end, is_written) = self.giver(keyword(site));
        if is_written {
            let (tag, writer) = self.likeliest_output(site).unwrap_or((end, Writer::OneOfSeveral));
            let (first, last) = (position(source, tag.start), position(source, tag.end));
            let columns = (first.1, if first.0 == last.0 { last.1 } else { u64::MAX });
            return (Site { line: first.0, columns, first, last, inner_lines: None, ..site.clone() }, writer);
        }
        let (line, last_column) = position(source, end.start);
        let start = position(source, self.giver((site.line, site.columns.0)).0.start);
        let columns = (if start.0 == line { start.1 } else { 1 }, last_column + 1);
        let first = position(source, self.giver(site.first).0.start).min((line, columns.0));
        let last =
            position(source, self.giver((site.last.0, site.last.1.saturating_sub(1))).0.end).max((line, columns.1));
        let inner_lines = site.inner_lines.map(|_| (line, last.0));
        (Site { line, columns, first, last, inner_lines, ..site.clone() }, Writer::Model)
    }

    fn in_source(&self, tag: &Range<usize>, text: String) -> Comment {
        let (source, at) = (&self.model.source, position(&self.model.source, tag.start));
        let is_alone = source[..tag.start].rsplit('\n').next().is_some_and(|before| before.trim().is_empty());
        let is_code = |line: &str| {
            !line.trim().is_empty() && !["--", "{#", "/*"].iter().any(|mark| line.trim().starts_with(mark))
        };
        let is_only_tag = |line: &str| {
            line.trim().starts_with("{%") && line.trim().ends_with("%}") && line.matches("{%").count() == 1
        };
        let mut later = (1..).zip(source.lines()).skip(position(source, tag.end).0 as usize);
        let above =
            later.find(|(_, line)| is_code(line) && !is_only_tag(line)).map(|(line, _)| line).filter(|_| is_alone);
        Comment { at, text, above }
    }

    /// A comment of the compiled SQL as it stands in the source. Nothing if a macro or an ephemeral model has it.
    pub fn comment(&self, comment: &Comment) -> Option<Comment> {
        let (start, is_written) = self.giver(comment.at);
        (!is_written && self.pasted_from(comment.at).is_none()).then(|| self.in_source(&start, comment.text.clone()))
    }

    /// Those in `{# #}`, in the branches that are sure to have been taken.
    pub fn jinja_comments(&self) -> Vec<Comment> {
        let (mut comments, Some(alignment)) = (Vec::new(), &self.alignment) else { return Vec::new() };
        for piece in alignment.way.iter().map(|&(piece, _)| piece).collect::<BTreeSet<_>>() {
            let Some(Piece::Comment { tag, is_in_branch }) = self.pieces.get(piece) else { continue };
            let inner =
                self.model.source[tag.clone()].trim_start_matches("{#").trim_end_matches("#}").trim_end_matches('-');
            let is_sure = || !is_in_branch || align(&self.pieces, &self.text, Some((piece, alignment.cost))).is_none();
            comments.extend(Comment::declared_in(inner).filter(|_| is_sure()).map(|text| self.in_source(tag, text)));
        }
        comments
    }
}
