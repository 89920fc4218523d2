//! Where a place in a model's compiled SQL comes from in its source.

use std::ops::Range;

use super::Model;
use super::alignment::{Alignment, align};
use super::template::{self, Piece, words};
use crate::pipeline::read::{Comment, Site};

/// A line and a column, both from 1.
type Position = (u64, u64);

pub struct Origin<'a> {
    model: &'a Model,
    compiled: &'a str,
    /// The bytes of the compiled SQL that ephemeral models give.
    pasted: Vec<Range<usize>>,
    /// The byte of each of the model's own characters that is not a space.
    own: Vec<usize>,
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

impl<'a> Origin<'a> {
    pub fn new(model: &'a Model, compiled: &'a str) -> Self {
        let pasted: Vec<_> =
            model.pasted.iter().filter_map(|cte| compiled.find(cte).map(|start| start..start + cte.len())).collect();
        let pieces = template::pieces(&model.source[..model.code.end], model.code.start, &model.joining_macros);
        let mut origin = Self { model, compiled, pasted, own: Vec::new(), pieces, alignment: None };
        for glue in origin.glues() {
            let is_own = |(at, c): &(usize, char)| !c.is_whitespace() && !glue.contains(at);
            let text: Vec<_>;
            let spaced =
                |(at, c): (usize, char)| (at, (c, compiled[..at].ends_with(char::is_whitespace) || at == glue.end));
            (origin.own, text) = compiled.char_indices().filter(is_own).map(spaced).unzip();
            origin.alignment = align(&origin.pieces, &text);
            if origin.alignment.is_some() {
                break;
            }
        }
        origin
    }

    /// All that dbt has added with the ephemeral models: a comma after them, or else a `with` before them.
    fn glues(&self) -> Vec<Range<usize>> {
        let start = self.pasted.iter().map(|range| range.start).min().unwrap_or(0);
        let end = self.pasted.iter().map(|range| range.end).max().unwrap_or(0);
        match self.compiled[end..].trim_start().strip_prefix(',').filter(|_| end > 0) {
            Some(rest) => std::iter::once(start..self.compiled.len() - rest.len()).collect(),
            None => vec![self.compiled[..start].rfind("with").unwrap_or(start)..end, start..end],
        }
    }

    pub fn is_traced(&self) -> bool {
        self.alignment.is_some()
    }

    /// Whether it belongs to an ephemeral model.
    pub fn is_pasted(&self, at: Position) -> bool {
        self.pasted.iter().any(|range| range.contains(&offset(self.compiled, at)))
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
    fn likeliest_output(&self, site: &Site) -> Option<Range<usize>> {
        let (way, character) = (&self.alignment.as_ref()?.way, self.character((site.line, site.columns.0)));
        let here = way.partition_point(|&(_, before)| before <= character).checked_sub(1)?;
        let is_text = |&(piece, _): &(usize, usize)| matches!(self.pieces.get(piece), Some(Piece::Text { .. }));
        let first = way[..here].iter().rposition(is_text).map_or(0, |place| place + 1);
        let tags = way[first..].iter().take_while(|step| !is_text(step)).filter_map(|&(piece, _)| {
            match self.pieces.get(piece) {
                Some(Piece::Output { tag, kind }) => Some((tag.clone(), *kind)),
                _ => None,
            }
        });
        let join = &self.compiled[offset(self.compiled, site.first)..offset(self.compiled, site.last)];
        let shared = |tag: &Range<usize>| {
            words(&self.model.source[tag.clone()]).filter(|&own| words(join).any(|word| word == own)).count()
        };
        tags.min_by_key(|(tag, kind)| (*kind, std::cmp::Reverse(shared(tag)))).map(|(tag, _)| tag)
    }

    pub fn line(&self, at: Position) -> u64 {
        position(&self.model.source, self.giver(at).0.start).0
    }

    /// The join's place in the source, and whether a macro has written it.
    pub fn site(&self, site: &Site) -> (Site, bool) {
        let source = &self.model.source;
        let (start, is_written) = self.giver((site.line, site.columns.0));
        if is_written {
            let tag = self.likeliest_output(site).unwrap_or(start);
            let (first, last) = (position(source, tag.start), position(source, tag.end));
            let columns = (first.1, if first.0 == last.0 { last.1 } else { u64::MAX });
            return (Site { line: first.0, columns, first, last, inner_lines: None, ..site.clone() }, true);
        }
        let (line, column) = position(source, start.start);
        let first = position(source, self.giver(site.first).0.start).min((line, column));
        let last = position(source, self.giver((site.last.0, site.last.1.saturating_sub(1))).0.end).max((line, column));
        let inner_lines = site.inner_lines.map(|_| (line, last.0));
        (
            Site {
                line,
                columns: (column, column + site.columns.1.saturating_sub(site.columns.0)),
                first,
                last,
                inner_lines,
                ..site.clone()
            },
            false,
        )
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
        (!is_written && !self.is_pasted(comment.at)).then(|| self.in_source(&start, comment.text.clone()))
    }

    /// Those in `{# #}`, in the branches that were taken.
    pub fn jinja_comments(&self) -> Vec<Comment> {
        let mut comments = Vec::new();
        for &(piece, _) in self.alignment.iter().flat_map(|alignment| &alignment.way) {
            if let Some(Piece::Comment(tag)) = self.pieces.get(piece) {
                let inner = self.model.source[tag.clone()]
                    .trim_start_matches("{#")
                    .trim_end_matches("#}")
                    .trim_end_matches('-');
                comments.extend(Comment::declared_in(inner).map(|text| self.in_source(tag, text)));
            }
        }
        comments
    }
}
