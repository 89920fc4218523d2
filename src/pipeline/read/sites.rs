//! Finds the tokens of each join, which the parser's tree does not keep.

use sqlparser::tokenizer::{Location, Span, Token};

use super::Site;
use super::tokens::Tokens;

const KEYWORDS: &str = "JOIN APPLY STRAIGHT_JOIN";
const MODIFIERS: &str = "LEFT RIGHT FULL OUTER INNER CROSS NATURAL SEMI ANTI ASOF GLOBAL POSITIONAL";
const AFTER_FROM: &str =
    "WHERE GROUP HAVING QUALIFY WINDOW ORDER LIMIT FETCH UNION EXCEPT INTERSECT MINUS RETURNING SET SELECT";

pub struct Locator<'a> {
    tokens: &'a Tokens,
    is_claimed: Vec<bool>,
}

impl<'a> Locator<'a> {
    pub fn new(tokens: &'a Tokens) -> Self {
        Self { tokens, is_claimed: vec![false; tokens.code.len()] }
    }

    fn token(&self, place: usize) -> Option<&Token> {
        self.tokens.code.get(place).map(|token| &token.token)
    }

    fn place_of(&self, location: Location) -> usize {
        self.tokens.code.partition_point(|token| token.span.start < location).min(self.tokens.code.len() - 1)
    }

    /// A column or a function may be called `join` too.
    fn is_keyword(&self, place: usize) -> bool {
        let is_apply = self.tokens.is(place, "APPLY");
        let previous = place.wrapping_sub(1);
        self.tokens.is(place, KEYWORDS)
            && self.token(previous) != Some(&Token::Period)
            && !self.tokens.is(previous, "AS")
            && (!is_apply || self.tokens.is(previous, "CROSS OUTER"))
    }

    fn opens_join(&self, mut place: usize) -> bool {
        while self.tokens.is(place, MODIFIERS) {
            place += 1;
        }
        self.is_keyword(place)
    }

    /// The last token of the join whose input starts here.
    fn end(&self, start: usize) -> usize {
        let (mut depth, mut cases) = (0_usize, 0_usize);
        for place in start..self.tokens.code.len() {
            let is_qualified = self.token(place.wrapping_sub(1)) == Some(&Token::Period);
            let is_clause = self.tokens.is(place, AFTER_FROM) || cases == 0 && self.tokens.is(place, "WHEN");
            match self.token(place) {
                Some(Token::LParen | Token::LBracket | Token::LBrace) => depth += 1,
                Some(Token::RParen | Token::RBracket | Token::RBrace) if depth > 0 => depth -= 1,
                _ if depth > 0 || is_qualified || place == start => {}
                Some(Token::RParen | Token::Comma) => return place - 1,
                _ if is_clause || self.opens_join(place) => return place - 1,
                _ if self.tokens.is(place, "CASE") => cases += 1,
                _ if self.tokens.is(place, "END") => cases = cases.saturating_sub(1),
                _ => {}
            }
        }
        self.tokens.code.len() - 1
    }

    /// The lines of the brackets that open here.
    fn bracketed_lines(&self, start: usize) -> Option<(u64, u64)> {
        let start = start + usize::from(self.tokens.is(start, "LATERAL"));
        let mut depth = 0_i64;
        for token in self.tokens.code.get(start..).filter(|_| self.token(start) == Some(&Token::LParen))? {
            depth += i64::from(token.token == Token::LParen) - i64::from(token.token == Token::RParen);
            if depth == 0 {
                return Some((self.tokens.code[start].span.start.line, token.span.end.line));
            }
        }
        None
    }

    /// The tokens from `first` to `anchor` open it, and its input starts at `input`.
    fn site(&self, first: usize, anchor: usize, input: usize) -> Site {
        let span = |place: usize| self.tokens.code[place].span;
        let (line, end) = (span(anchor).start.line, span(self.end(input)).end);
        let marked = (first..=anchor).find(|&place| span(place).start.line == line).unwrap_or(anchor);
        Site {
            line,
            columns: (span(marked).start.column, span(anchor).end.column),
            statement: self.tokens.line(),
            first: (span(first).start.line, span(first).start.column),
            last: (end.line, end.column),
            inner_lines: self.bracketed_lines(input),
            ..Site::default()
        }
    }

    fn claim(&mut self, keyword: usize) -> Site {
        self.is_claimed[keyword] = true;
        let modifiers = (0..keyword).rev().take_while(|&place| self.tokens.is(place, MODIFIERS)).count();
        self.site(keyword - modifiers, keyword, keyword + 1)
    }

    /// The join whose input has this span. Those within the input must have been claimed.
    pub fn keyword_before(&mut self, input: Span) -> Site {
        let is_free = |&place: &usize| self.is_keyword(place) && !self.is_claimed[place];
        let start = self.place_of(input.start);
        match (0..start).rev().chain(start..self.tokens.code.len()).find(is_free) {
            Some(keyword) => self.claim(keyword),
            None => self.site(start, start, start),
        }
    }

    /// A join without a keyword, whose input has this span.
    pub fn listed(&self, input: Span) -> Site {
        let opens =
            |&place: &usize| self.token(place) == Some(&Token::Comma) || self.tokens.is(place, "FROM USING VIEW");
        let start = self.place_of(input.start);
        let first = (0..start).rev().find(opens).map_or(start, |place| place + 1);
        self.site(first, first, first)
    }

    fn with_label(&self, site: Site, input: usize) -> Site {
        let is_name = |token: &&Token| matches!(token, Token::Word(_));
        Site { input: self.token(input).filter(is_name).map_or("subquery".to_owned(), Token::to_string), ..site }
    }

    /// The joins by keyword that no block has claimed.
    pub fn unclaimed(&mut self) -> Vec<Site> {
        let free: Vec<_> =
            (0..self.tokens.code.len()).filter(|&place| self.is_keyword(place) && !self.is_claimed[place]).collect();
        let mut sites = Vec::new();
        for keyword in free {
            let site = self.claim(keyword);
            sites.push(self.with_label(site, keyword + 1));
        }
        sites
    }

    /// What looks like joins without a keyword, in a statement that does not parse.
    pub fn likely_listed(&self) -> Vec<Site> {
        let (mut is_in_from, mut sites) = (vec![false], Vec::new());
        let second_table = if self.tokens.is(0, "UPDATE") { "FROM" } else { "USING" };
        for place in 0..self.tokens.code.len().saturating_sub(1) {
            let (innermost, mut is_join) = (is_in_from.len() - 1, false);
            match self.token(place) {
                Some(Token::LParen | Token::LBracket | Token::LBrace) => is_in_from.push(false),
                Some(Token::RParen | Token::RBracket | Token::RBrace) if innermost > 0 => drop(is_in_from.pop()),
                Some(Token::Comma) => is_join = is_in_from[innermost],
                _ if self.tokens.is(place.wrapping_sub(1), "DISTINCT") => {}
                _ if self.tokens.is(place, "FROM") => is_in_from[innermost] = true,
                _ if self.tokens.is(place, AFTER_FROM) || self.tokens.is(place, "ON USING") => {
                    is_in_from[innermost] = false
                }
                _ => {}
            }
            is_join |=
                innermost == 0 && self.tokens.is(0, "UPDATE MERGE DELETE") && self.tokens.is(place, second_table);
            if is_join {
                sites.push(self.with_label(self.site(place + 1, place + 1, place + 1), place + 1));
            }
        }
        sites
    }

    /// The lines that say `JOIN` within the quoted body of a routine.
    pub fn in_quoted_bodies(&self) -> Vec<Site> {
        let mut sites = Vec::new();
        for token in &self.tokens.code {
            let Token::DollarQuotedString(body) = &token.token else { continue };
            for (line, text) in (token.span.start.line..).zip(body.value.lines()) {
                if text.split_whitespace().any(|word| word.eq_ignore_ascii_case("join")) {
                    sites.push(Site {
                        line,
                        statement: line,
                        first: (line, 1),
                        last: (line, 1),
                        input: "body".to_owned(),
                        ..Site::default()
                    });
                }
            }
        }
        sites
    }
}
