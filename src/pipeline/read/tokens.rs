//! Text becomes statements of tokens, and comments.

use sqlparser::dialect::{DuckDbDialect, GenericDialect};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer, Whitespace};

use super::comments::{self, Comment};
use super::{Fault, Language};

/// One statement, with a space in place of each comment.
#[derive(Default)]
pub struct Tokens {
    pub all: Vec<TokenWithSpan>,
    /// Without spaces.
    pub code: Vec<TokenWithSpan>,
}

pub struct Lexed {
    pub statements: Vec<Tokens>,
    pub comments: Vec<Comment>,
    pub has_respelled_joins: bool,
}

/// Whether the token is one of the words, which are in upper case and parted by spaces.
pub fn is_one_of(token: &Token, words: &str) -> bool {
    matches!(token, Token::Word(word) if word.quote_style.is_none()
        && words.split(' ').any(|known| known.eq_ignore_ascii_case(&word.value)))
}

impl Tokens {
    pub fn is(&self, place: usize, words: &str) -> bool {
        self.code.get(place).is_some_and(|token| is_one_of(&token.token, words))
    }

    pub fn line(&self) -> u64 {
        self.code.first().map_or(1, |token| token.span.start.line)
    }

    /// Whether it defines code that runs later, and whose body has semicolons of its own.
    pub fn is_routine(&self) -> bool {
        let mut head = (1..8).take_while(|&place| !self.is(place, "TABLE VIEW"));
        self.is(0, "DO") || self.is(0, "CREATE") && head.any(|place| self.is(place, "TRIGGER PROCEDURE FUNCTION"))
    }

    fn is_within_body(&self) -> bool {
        let mut depth = 0_usize;
        for place in (0..self.code.len()).filter(|_| self.is_routine()) {
            if self.is(place, "BEGIN CASE") && !self.is(place.wrapping_sub(1), "END") {
                depth += 1;
            } else if self.is(place, "END") && !self.is(place + 1, "IF LOOP WHILE REPEAT") {
                depth = depth.saturating_sub(1);
            }
        }
        depth > 0
    }

    fn push(&mut self, token: TokenWithSpan) {
        if matches!(token.token, Token::Whitespace(_)) {
            self.all.push(TokenWithSpan::new(Token::Whitespace(Whitespace::Space), token.span));
        } else {
            self.all.push(token.clone());
            self.code.push(token);
        }
    }
}

/// The parser reads `ASOF JOIN … ON` and `POSITIONAL JOIN` wrongly. It keeps `GLOBAL`, which DuckDB lacks, so that
/// stands for them until they are printed again.
fn respell_joins(tokens: &mut Vec<TokenWithSpan>) -> bool {
    let (mut respelled, mut has_any) = (Vec::new(), false);
    for (place, token) in tokens.iter().enumerate() {
        let mut later = tokens[place + 1..].iter().filter(|token| !matches!(token.token, Token::Whitespace(_)));
        let opens_join = is_one_of(&token.token, "ASOF POSITIONAL")
            && later.next().is_some_and(|next| is_one_of(&next.token, "JOIN LEFT RIGHT FULL INNER SEMI ANTI"));
        if !opens_join {
            respelled.push(token.clone());
            continue;
        }
        has_any = true;
        respelled.push(TokenWithSpan::new(Token::make_keyword("GLOBAL"), token.span));
        if is_one_of(&token.token, "POSITIONAL") {
            respelled.push(TokenWithSpan::new(Token::make_keyword("CROSS"), token.span));
        }
    }
    *tokens = respelled;
    has_any
}

/// Some dialects take a no-break space for a letter, which would hide a `JOIN` beside it.
fn refuse_odd_spaces(tokens: &[TokenWithSpan]) -> Result<(), Fault> {
    for token in tokens {
        let Token::Word(word) = &token.token else { continue };
        let is_space = |c: &char| c.is_whitespace() || matches!(c, '\u{200b}' | '\u{feff}');
        if let Some(space) = word.value.chars().find(is_space).filter(|_| word.quote_style.is_none()) {
            let cause = format!("is not SQL: it has the character U+{:04X} where a plain space belongs", space as u32);
            return Err(Fault { line: token.span.start.line, cause, is_limit: false });
        }
    }
    Ok(())
}

pub fn lex(text: &str, language: Language) -> Result<Lexed, Fault> {
    let tokens = Tokenizer::new(language.grammar, text).with_unescape(false).tokenize_with_location();
    let mut tokens = tokens.map_err(|error| Fault {
        line: error.location.line.max(1),
        cause: format!("is not SQL: {}", error.message),
        is_limit: false,
    })?;
    refuse_odd_spaces(&tokens)?;
    let comments = comments::find(&tokens);
    let grammar: &dyn sqlparser::dialect::Dialect = language.grammar;
    let has_respelled_joins = grammar.is::<DuckDbDialect>() && respell_joins(&mut tokens);

    let (mut statements, mut current, mut skipped_line) = (Vec::new(), Tokens::default(), 0);
    for token in tokens {
        let is_first = current.code.is_empty();
        // A command of psql or of a shell, such as `\set` or `.mode`, ends with its line.
        if is_first && matches!(token.token, Token::Backslash | Token::Period) {
            skipped_line = token.span.start.line;
        }
        if token.span.start.line == skipped_line || is_first && is_one_of(&token.token, "GO") {
            continue;
        }
        if token.token == Token::SemiColon && (current.code.len() > ROUTINE_TOKENS || !current.is_within_body()) {
            statements.push(std::mem::take(&mut current));
        } else {
            current.push(token);
        }
    }
    statements.push(current);
    statements.retain(|statement| !statement.code.is_empty());
    Ok(Lexed { statements, comments, has_respelled_joins })
}

/// A body that has not ended by then never will.
const ROUTINE_TOKENS: usize = 20_000;

/// The line of the first piece of Jinja outside comments. In quotes, only `{{ name }}` and `{{name(` count.
pub fn has_jinja(text: &str) -> Option<u64> {
    let mut tokens = Vec::new();
    let is_whole = Tokenizer::new(&GenericDialect, text).tokenize_with_location_into_buf(&mut tokens).is_ok();
    let is_template = |text: &str| {
        let inner = text.split_once("{{").and_then(|(_, rest)| rest.split_once("}}")).map(|(inner, _)| inner);
        inner.is_some_and(|inner| inner.trim_start().starts_with(char::is_alphabetic) && inner.contains([' ', '(']))
            && inner.is_some_and(|inner| inner.starts_with(' ') || inner.contains('('))
    };
    for (place, token) in tokens.iter().enumerate() {
        let next = || tokens.get(place + 1).map(|next| next.to_string()).unwrap_or_default();
        let is_jinja = match &token.token {
            Token::LBrace => next().starts_with(['{', '%', '#']),
            Token::SingleQuotedString(text) | Token::DoubleQuotedString(text) => is_template(text),
            Token::Word(word) => is_template(&word.value),
            _ => false,
        };
        if is_jinja {
            return Some(token.span.start.line);
        }
    }
    let read_lines = tokens.last().map_or(0, |token| token.span.end.line as usize - 1);
    let unread = text.lines().enumerate().skip(read_lines).filter(|_| !is_whole);
    unread.into_iter().find(|(_, line)| line.contains("{%")).map(|(line, _)| line as u64 + 1)
}
