//! One statement's tokens become a tree that is safe to print and to walk.

use std::ops::ControlFlow;

use sqlparser::ast::{Expr, Query, SetExpr, Statement, Visitor};
use sqlparser::dialect::{Dialect as Grammar, GenericDialect, PostgreSqlDialect};
use sqlparser::parser::{Parser, ParserError, ParserOptions};
use sqlparser::tokenizer::{Token, TokenWithSpan, Tokenizer};

use super::tokens::Tokens;
use super::{Fault, Language};
use crate::limits::{STATEMENT_BRACKETS, STATEMENT_DEPTH, STATEMENT_TOKENS};
use crate::tree;

/// Each bracket takes the parser a few levels deeper.
const PARSER_DEPTH: usize = 4 * STATEMENT_BRACKETS;

fn past_limit(tokens: &Tokens, what: String) -> Fault {
    Fault { line: tokens.line(), cause: format!("a statement has more than the limit of {what}"), is_limit: true }
}

fn refuse_large(tokens: &Tokens) -> Result<(), Fault> {
    if tokens.code.len() > STATEMENT_TOKENS {
        return Err(past_limit(tokens, format!("{STATEMENT_TOKENS} tokens")));
    }
    let mut depth = 0_usize;
    for token in &tokens.code {
        match token.token {
            Token::LParen | Token::LBracket | Token::LBrace => depth += 1,
            Token::RParen | Token::RBracket | Token::RBrace => depth = depth.saturating_sub(1),
            _ => {}
        }
        if depth > STATEMENT_BRACKETS {
            return Err(past_limit(tokens, format!("{STATEMENT_BRACKETS} brackets within each other")));
        }
    }
    Ok(())
}

/// Stops at a tree so deep that copying it could overflow the stack.
#[derive(Default)]
struct Depth(Vec<usize>);

impl Depth {
    fn enter(&mut self, levels: usize) -> ControlFlow<()> {
        let depth = self.0.last().unwrap_or(&0) + levels;
        self.0.push(depth);
        if depth > STATEMENT_DEPTH { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn leave(&mut self) -> ControlFlow<()> {
        self.0.pop();
        ControlFlow::Continue(())
    }
}

impl Visitor for Depth {
    type Break = ();

    fn pre_visit_query(&mut self, query: &Query) -> ControlFlow<()> {
        let (mut levels, mut body) = (1, &*query.body);
        while let SetExpr::SetOperation { left, .. } = body {
            (levels, body) = (levels + 1, left);
        }
        self.enter(levels)
    }

    fn post_visit_query(&mut self, _: &Query) -> ControlFlow<()> {
        self.leave()
    }

    fn pre_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.enter(1)
    }

    fn post_visit_expr(&mut self, _: &Expr) -> ControlFlow<()> {
        self.leave()
    }
}

fn parse_as(grammar: &dyn Grammar, tokens: Vec<TokenWithSpan>) -> Result<Statement, ParserError> {
    let options = ParserOptions::new().with_unescape(false).with_trailing_commas(grammar.supports_trailing_commas());
    let mut parser = Parser::new(grammar).with_recursion_limit(PARSER_DEPTH).with_options(options);
    parser = parser.with_tokens_with_locations(tokens);
    let statement = parser.parse_statement()?;
    parser.expect_token(&Token::EOF)?;
    Ok(statement)
}

/// The database gets printed trees, so printing must lose nothing.
fn prints_alike(statement: &Statement, grammar: &dyn Grammar, language: Language) -> bool {
    let printed =
        Tokenizer::new(language.grammar, &statement.to_string()).with_unescape(false).tokenize_with_location();
    printed.is_ok_and(|tokens| parse_as(grammar, tokens).is_ok_and(|again| again == *statement))
}

/// The statement from this token on. The inner error says why it does not parse.
pub fn parse(tokens: &Tokens, first: usize, language: Language) -> Result<Result<Statement, String>, Fault> {
    refuse_large(tokens)?;
    let start = tokens.code[first].span.start;
    let own: Vec<_> = tokens.all.iter().filter(|token| token.span.start >= start).cloned().collect();
    let mut cause = None;
    // A dialect's own grammar has gaps that others fill.
    for grammar in [language.grammar as &dyn Grammar, &GenericDialect, &PostgreSqlDialect {}] {
        match parse_as(grammar, own.clone()) {
            Ok(statement) if tree::walk(&statement, &mut Depth::default()).is_break() => {
                return Err(past_limit(tokens, format!("{STATEMENT_DEPTH} operators or queries in a row")));
            }
            Ok(statement) if prints_alike(&statement, grammar, language) => return Ok(Ok(statement)),
            Ok(_) => cause.get_or_insert("it cannot be written out again as it is".to_owned()),
            Err(error) => cause.get_or_insert(error.to_string().replace("sql parser error: ", "")),
        };
    }
    Ok(Err(cause.unwrap_or_default()))
}
