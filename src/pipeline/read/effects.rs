//! What a statement would do to the tables, told from its first words, so that it need not parse.

use std::rc::Rc;

use sqlparser::ast::{Ident, ObjectName};
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::Token;

use super::scope::Meaning;
use super::tokens::Tokens;
use super::{Fault, Language, Scope};

const CHANGES: &str = "INSERT UPDATE DELETE MERGE REPLACE TRUNCATE ALTER DROP COPY";
const BEFORE_TARGET: &str =
    "INTO FROM TABLE VIEW MATERIALIZED OVERWRITE OR REPLACE IGNORE ABORT FAIL ROLLBACK IF EXISTS ONLY";

/// A table or a view that a statement creates.
pub struct Created {
    pub name: ObjectName,
    pub columns: Vec<Ident>,
    /// The place of the first token of its query.
    pub query: Option<usize>,
    pub is_temporary: bool,
    pub is_view: bool,
    /// It has `IF NOT EXISTS`.
    pub is_conditional: bool,
}

fn token(tokens: &Tokens, place: usize) -> Option<&Token> {
    tokens.code.get(place).map(|token| &token.token)
}

fn ident(tokens: &Tokens, place: usize) -> Option<Ident> {
    match token(tokens, place)? {
        Token::Word(word) => Some(Ident { quote_style: word.quote_style, ..Ident::new(&word.value) }),
        Token::SingleQuotedString(text) => Some(Ident::with_quote('\'', text)),
        _ => None,
    }
}

/// The dotted name that starts here, and the place after it.
fn name_at(tokens: &Tokens, mut place: usize) -> Option<(ObjectName, usize)> {
    let mut parts = vec![ident(tokens, place)?];
    while token(tokens, place + 1) == Some(&Token::Period) {
        place += 2;
        parts.push(ident(tokens, place)?);
    }
    Some((ObjectName::from(parts), place + 1))
}

/// The places from `start` on, each with the number of brackets around it.
fn with_depths(tokens: &Tokens, start: usize) -> impl Iterator<Item = (usize, usize)> {
    (start..tokens.code.len()).scan(0_usize, |depth, place| {
        let before = *depth;
        match token(tokens, place) {
            Some(Token::LParen) => *depth += 1,
            Some(Token::RParen) => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some((place, before))
    })
}

impl Created {
    pub fn named(name: ObjectName) -> Self {
        Self { name, columns: Vec::new(), query: None, is_temporary: false, is_view: false, is_conditional: false }
    }

    pub fn by(tokens: &Tokens) -> Option<Self> {
        let kind = (1..8).find(|&place| tokens.is(0, "CREATE") && tokens.is(place, "TABLE VIEW ON AS"))?;
        let is_conditional = tokens.is(kind + 1, "IF") && tokens.is(kind + 2, "NOT");
        let (name, after) =
            name_at(tokens, kind + if is_conditional { 4 } else { 1 }).filter(|_| tokens.is(kind, "TABLE VIEW"))?;
        let opens_query =
            |place: usize| tokens.is(place, "SELECT WITH FROM VALUES") || token(tokens, place) == Some(&Token::LParen);
        let mut outside = with_depths(tokens, after).filter(|&(_, depth)| depth == 0).map(|(place, _)| place);
        let query = outside.find_map(|place| match () {
            () if tokens.is(place, "AS") && opens_query(place + 1) => Some(place + 1),
            () => tokens.is(place, "SELECT").then_some(place),
        });
        let mut columns = Vec::new();
        if token(tokens, after) == Some(&Token::LParen) {
            for (place, _) in
                with_depths(tokens, after).skip(1).take_while(|&(_, depth)| depth > 0).filter(|&(_, depth)| depth == 1)
            {
                let is_first = matches!(token(tokens, place - 1), Some(Token::LParen | Token::Comma));
                columns.extend(ident(tokens, place).filter(|_| is_first));
            }
        }
        let is_temporary = (1..kind).any(|place| tokens.is(place, "TEMP TEMPORARY VOLATILE"));
        Some(Self { name, columns, query, is_temporary, is_view: tokens.is(kind, "VIEW"), is_conditional })
    }
}

/// A file of something else must not pass for SQL that has no joins.
pub fn refuse_prose(tokens: &Tokens) -> Result<(), Fault> {
    const MORE: &str = "CHECKPOINT SUMMARIZE IMPORT PIVOT UNPIVOT FORCE REINDEX REFRESH ADD CLEAR REASSIGN SECURITY";
    match token(tokens, 0) {
        Some(Token::Word(word)) if word.keyword != Keyword::NoKeyword || tokens.is(0, MORE) => Ok(()),
        Some(Token::LParen) => Ok(()),
        first => {
            let cause =
                format!("is not SQL: no statement starts with {}", first.map(Token::to_string).unwrap_or_default());
            Err(Fault { line: tokens.line(), cause: cause.chars().take(100).collect(), is_limit: false })
        }
    }
}

/// The tables that the statement changes, within a `WITH` too.
pub fn changed(tokens: &Tokens) -> Vec<ObjectName> {
    let mut names = Vec::new();
    let follows_bracket = |place: usize| matches!(token(tokens, place - 1), Some(Token::LParen | Token::RParen));
    for verb in 0..if tokens.is(0, "WITH") { tokens.code.len() } else { 1 } {
        if !tokens.is(verb, CHANGES) || verb > 0 && !follows_bracket(verb) {
            continue;
        }
        let mut place = (verb + 1..tokens.code.len()).find(|&place| !tokens.is(place, BEFORE_TARGET)).unwrap_or(0);
        while let Some((name, after)) = name_at(tokens, place) {
            names.extend((!tokens.is(verb, "COPY") || !tokens.is(after, "TO")).then_some(name));
            place = match () {
                () if token(tokens, after) == Some(&Token::Comma) => after + 1,
                () if tokens.is(after, "RENAME") && tokens.is(after + 1, "TO") => after + 2,
                () => break,
            };
        }
    }
    names
}

/// `USE name` and `SET search_path TO name` move the names that follow.
fn after_setting(tokens: &Tokens, mut scope: Scope) -> Scope {
    let line = tokens.line();
    let setting = 1 + usize::from(tokens.is(1, "LOCAL SESSION"));
    let value = match () {
        () if tokens.is(0, "USE") && tokens.is(1, "ROLE WAREHOUSE SECONDARY") => return scope,
        () if tokens.is(0, "USE") => 1 + usize::from(tokens.is(1, "SCHEMA") && tokens.code.len() > 2),
        () if tokens.is(setting, "SEARCH_PATH SCHEMA") => tokens.code.len().min(setting + 3) - 1,
        () if tokens.is(setting, "TIMEZONE TIME DEFAULT_COLLATION DATESTYLE") => {
            scope.all.note = Some(format!("The setting on line {line} is not made, so the connection's own holds."));
            return scope;
        }
        () => return scope,
    };
    let unquoted = |name: ObjectName| match super::names::last(&name).filter(|name| name.quote_style == Some('\'')) {
        Some(text) => ObjectName::from(text.value.split('.').map(Ident::new).collect::<Vec<_>>()),
        None => name,
    };
    let schema =
        name_at(tokens, value).filter(|(_, after)| *after == tokens.code.len()).map(|(name, _)| unquoted(name));
    let is_one_name = |name: &ObjectName| {
        tokens.is(0, "USE") || name.to_string().chars().all(|c| c.is_alphanumeric() || "_.\"".contains(c))
    };
    scope.schema = schema.filter(is_one_name).filter(|_| !tokens.is(value, "DEFAULT"));
    let is_followed = scope.schema.is_some() || tokens.is(value, "DEFAULT");
    scope.all.obstacle =
        (!is_followed).then(|| format!("line {line} changes where tables are looked for, and is not run"));
    scope
}

/// The scope after a statement. `definition` stands in for what it creates, if anything can.
pub fn after(
    tokens: &Tokens,
    mut scope: Scope,
    created: Option<&Created>,
    definition: Option<usize>,
    language: Language,
) -> Scope {
    let (line, folds) = (tokens.line(), language.folds);
    let routine = (1..5).find(|&place| tokens.is(0, "CREATE") && tokens.is(place, "MACRO FUNCTION"));
    let defined = routine
        .and_then(|place| name_at(tokens, place + 1))
        .and_then(|(name, _)| Some(super::names::last(&name)?.value.to_lowercase()));
    let readers = ["getvariable", "current_setting"].map(str::to_owned).into_iter().filter(|_| tokens.is(0, "SET"));
    for function in defined.into_iter().chain(readers) {
        Rc::make_mut(&mut scope.unrun).insert(function);
    }
    if tokens.is(0, "USE SET") {
        return after_setting(tokens, scope);
    }
    if let Some(Created { name, is_conditional, is_temporary, .. }) = created {
        let is_unknown = definition.is_none() && !is_conditional;
        let obstacle =
            is_unknown.then(|| format!("line {line} creates {name} in a way that no query can stand in for"));
        let is_known = scope.meaning(name, folds).definition.is_some();
        if *is_conditional && (definition.is_none() || is_known) {
            return scope;
        }
        return scope.with_table(
            name,
            folds,
            Meaning { definition, obstacle, is_temporary: *is_temporary, ..Meaning::default() },
        );
    }
    let is_renaming = tokens.is(0, "ALTER") && (1..tokens.code.len()).any(|place| tokens.is(place, "RENAME"));
    for name in changed(tokens) {
        let mut meaning = scope.meaning(&name, folds);
        if tokens.is(0, "DROP") {
            meaning = scope.all.clone();
        }
        if meaning.definition.is_some() || is_renaming {
            meaning.obstacle = Some(format!("line {line} changes {name} in a way that no query can stand in for"));
        } else {
            meaning.note.get_or_insert_with(|| {
                format!("Line {line} changes {name} first, but it is read in its present state.")
            });
        }
        scope = scope.with_table(&name, folds, meaning);
    }
    scope
}
