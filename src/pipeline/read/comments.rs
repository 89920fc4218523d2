//! The comments that declare what is meant, and the joins that each is about.

use sqlparser::tokenizer::{Token, TokenWithSpan, Whitespace};

use super::Site;

const PREFIX: &str = "joincheck:";

#[derive(Clone, Debug)]
pub struct Comment {
    /// Its line and column.
    pub at: (u64, u64),
    /// What follows `joincheck:`.
    pub text: String,
    /// If it is alone on its line, the next line that has code.
    pub above: Option<u64>,
}

impl Comment {
    /// What a comment declares, if it is one of ours.
    pub fn declared_in(comment: &str) -> Option<String> {
        let comment = comment.trim_start_matches(|c: char| c.is_whitespace() || "-*".contains(c));
        let (start, rest) = comment.split_at_checked(PREFIX.len())?;
        start.eq_ignore_ascii_case(PREFIX).then(|| rest.trim().to_owned())
    }
}

pub fn find(tokens: &[TokenWithSpan]) -> Vec<Comment> {
    let (mut comments, mut code_line, mut waiting) = (Vec::<Comment>::new(), 0, Vec::<usize>::new());
    for token in tokens {
        let line = token.span.start.line;
        match &token.token {
            Token::Whitespace(
                Whitespace::SingleLineComment { comment, .. } | Whitespace::MultiLineComment(comment),
            ) => {
                let Some(text) = Comment::declared_in(comment) else { continue };
                waiting.extend((line != code_line).then_some(comments.len()));
                comments.push(Comment { at: (line, token.span.start.column), text, above: None });
            }
            Token::Whitespace(_) => {}
            _ => {
                waiting.drain(..).for_each(|place| comments[place].above = Some(line));
                code_line = token.span.end.line;
            }
        }
    }
    comments
}

impl Site {
    fn has_line(&self, line: u64) -> bool {
        (self.first.0..=self.last.0).contains(&line)
    }

    /// Whether the other join is wholly inside the query that is this one's input.
    fn holds(&self, other: &Self) -> bool {
        self.inner_lines
            .is_some_and(|(first, last)| first <= other.first.0 && other.last.0 <= last && self.line < other.line)
    }
}

impl Comment {
    /// The places of the joins that start right below it, or else of the innermost that have its line.
    pub fn sites(&self, sites: &[Option<&Site>]) -> Vec<usize> {
        let all = || sites.iter().enumerate().filter_map(|(place, site)| Some((place, (*site)?)));
        let below: Vec<_> =
            all().filter(|(_, site)| Some(site.first.0) == self.above).map(|(place, _)| place).collect();
        if !below.is_empty() {
            return below;
        }
        let around: Vec<_> = all().filter(|(_, site)| site.has_line(self.at.0)).collect();
        let innermost = around.iter().filter(|(_, site)| !around.iter().any(|(_, other)| site.holds(other)));
        innermost.map(|(place, _)| *place).collect()
    }
}
