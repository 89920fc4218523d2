//! The comments that declare what is meant, and the joins that each is about.

use sqlparser::tokenizer::{Token, TokenWithSpan, Whitespace};

use super::{Script, Site};

const PREFIX: &str = "joincheck:";

#[derive(Clone, Debug)]
pub struct Comment {
    pub line: u64,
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
                comments.push(Comment { line, text, above: None });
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
        (self.first_line..=self.last_line).contains(&line)
    }

    /// Whether the other join is wholly inside the query that is this one's input.
    fn holds(&self, other: &Self) -> bool {
        self.inner_lines
            .is_some_and(|(first, last)| first <= other.first_line && other.last_line <= last && self.line < other.line)
    }
}

impl Script {
    /// The joins that start right below the comment, or else the innermost that have its line.
    pub fn sites_of(&self, comment: &Comment) -> Vec<usize> {
        let all = || 0..self.sites.len();
        let below: Vec<_> = all().filter(|&site| Some(self.sites[site].first_line) == comment.above).collect();
        if !below.is_empty() {
            return below;
        }
        let around: Vec<_> = all().filter(|&site| self.sites[site].has_line(comment.line)).collect();
        let is_innermost = |&site: &usize| !around.iter().any(|&other| self.sites[site].holds(&self.sites[other]));
        around.iter().copied().filter(is_innermost).collect()
    }
}
