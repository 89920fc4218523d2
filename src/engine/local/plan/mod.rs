//! A check tied to its two tables: every name found, every expression typed.

mod alike;
pub mod frames;
pub mod logic;
mod view;

use sqlparser::ast::{BinaryOperator, Expr};

pub use view::{KeyPart, Needs, Rows, View};

use self::logic::Condition;
use crate::cell::{Family, Value, show_bytes};
use crate::check::{Cleaning, Question, Side, Sides};
use crate::engine::names;
use crate::error::{Error, Result};
use crate::expr::{Binder, Shortcuts, Term, syntax};
use crate::key::clean::Cleaner;
use crate::key::{Domain, Encoder, Rule, dates};
use crate::source::Table;
use crate::system::memory;
use crate::words;

pub struct Plan<'a> {
    pub question: &'a Question,
    pub views: Sides<View<'a>>,
    /// What is left of `--condition` once its plain equalities have joined the key.
    pub condition: Option<Condition>,
    /// The columns of `--sum`.
    pub sums: Vec<(Side, usize)>,
    /// A date that `--normalize date` left as written, since its column does not say which way round it is.
    pub ambiguous_dates: Sides<Option<String>>,
    pub memory_limit: u64,
}

/// The words of the check that could be column names on a side.
pub fn possible_names(question: &Question, side: Side) -> Vec<String> {
    let mut words = Vec::new();
    for text in question.on.iter().chain(&question.own_keys[side]) {
        let pairs = crate::check::keys::pairs(text, &|_| false, &|_| false);
        for term in pairs.into_iter().map(|(left, right)| side.pick(left, right)).chain([text.as_str()]) {
            words.push(term.to_owned());
            words.extend(names::looks_computed(term).then(|| syntax::names_in(term)).into_iter().flatten());
        }
    }
    words.extend(question.condition.iter().chain(&question.filters[side]).flat_map(|text| syntax::names_in(text)));
    words
}

impl<'a> Plan<'a> {
    pub fn new(question: &'a Question, tables: Sides<&'a Table>, shortcuts: &Shortcuts) -> Result<Self> {
        let schemas = Sides::from_fn(|side| &tables[side].schema);
        // A database has applied its side's own filter.
        let is_applied =
            |side: Side, text: &String| tables[side].filtered.as_ref().is_some_and(|done| done.filter == *text);
        let filters = Sides::from_fn(|side| question.filters[side].as_ref().filter(|text| !is_applied(side, text)));
        let expressions = [question.condition.as_ref(), filters.left, filters.right].into_iter().flatten();
        let mut binder = Binder::new(tables, &Vec::from_iter(expressions), shortcuts);
        let mut keys = Vec::new();
        for terms in names::key_terms(question, schemas)? {
            let mut parts = Sides::try_from_fn(|side| key_part(&mut binder, tables[side], side, terms[side]))?;
            if Side::BOTH.into_iter().any(|side| parts[side].term.bare_column().is_none()) {
                binder.align(Sides { left: &mut parts.left.term, right: &mut parts.right.term })?;
            }
            keys.push(parts);
        }
        let condition = match &question.condition {
            Some(text) => split_condition(&mut binder, question, tables, &syntax::parse(text)?, &mut keys)?,
            None => None,
        };
        let mut views = Sides::try_from_fn(|side| -> Result<View> {
            let filter = filters[side].map(|text| binder.filter(&syntax::parse(text)?, side));
            let mut cleaner = Cleaner::default().with(&question.normalize);
            cleaner.empty_is_null = tables[side].empty_is_null();
            let rule = |parts: &Sides<KeyPart>| Rule {
                domain: domain(tables, Sides::from_fn(|side| &parts[side].term)),
                side,
                cleaner,
            };
            Ok(View {
                table: tables[side],
                filter: filter.transpose()?,
                key: keys.iter().map(|parts| parts[side].clone()).collect(),
                encoder: Encoder { rules: keys.iter().map(rule).collect() },
                rows_read: Default::default(),
                grouper: Default::default(),
            })
        })?;
        let summed = question.sum.iter().map(|text| names::summed(text, schemas));
        let sums = summed.map(|(side, name)| Ok((side, tables[side].find(name)?))).collect::<Result<_>>()?;
        let ambiguous_dates = Sides::try_from_fn(|side| settle_date_orders(&mut views[side]))?;
        let memory_limit = question.memory_limit.map_or_else(memory::default_limit, |size| size.0);
        Ok(Self { question, views, condition, sums, ambiguous_dates, memory_limit })
    }

    pub fn has_key(&self) -> bool {
        !self.views.left.key.is_empty()
    }

    /// The columns that a side's key, filter, condition and sums read.
    pub fn used_columns(&self, side: Side) -> Vec<usize> {
        let view = &self.views[side];
        let mut terms: Vec<&Term> = view.key.iter().map(|part| &part.term).chain(&view.filter).collect();
        if let Some(condition) = &self.condition {
            let own = &condition.terms[side];
            terms.extend(own.ranked.iter().map(|(term, _)| term).chain(&own.operands));
        }
        let summed = self.sums.iter().filter(|(own, _)| *own == side).map(|(_, column)| *column);
        terms.into_iter().flat_map(Term::columns).chain(summed).collect()
    }
}

/// How two terms are tested for equality.
pub fn domain(tables: Sides<&Table>, terms: Sides<&Term>) -> Domain {
    let has_uuids = Side::BOTH.into_iter().any(|side| is_uuid(tables[side], terms[side]));
    Domain::of_uuids_or(Sides::from_fn(|side| &terms[side].dtype), has_uuids)
}

pub fn is_uuid(table: &Table, term: &Term) -> bool {
    term.bare_column().is_some_and(|place| table.column(place).is_uuid)
}

fn key_part(binder: &mut Binder, table: &Table, side: Side, text: &str) -> Result<KeyPart> {
    let expression = if table.schema.has(text) { None } else { Some(syntax::parse(text)) };
    let computed = expression.map(|expression| computed_part(binder, table, side, &expression?, text));
    match computed {
        Some(Ok(part)) => Ok(part),
        Some(Err(error)) if names::looks_computed(text) => Err(error),
        _ => column_part(table, side, table.find(text)?),
    }
}

fn column_part(table: &Table, side: Side, place: usize) -> Result<KeyPart> {
    let column = table.column(place);
    if column.holds_json {
        return Err(nested_key(table, &column.name));
    }
    plain_part(table, column.name.clone(), Term::column(side, place, &column.dtype))
}

fn computed_part(binder: &mut Binder, table: &Table, side: Side, expression: &Expr, label: &str) -> Result<KeyPart> {
    let term = binder.key(expression, side)?;
    match term.bare_column() {
        Some(place) => column_part(table, side, place),
        None if syntax::columns(expression).is_empty() => {
            Err(Error::usage(format!("the key {} names no column", words::quoted(label))))
        }
        None => plain_part(table, label.trim().to_owned(), term),
    }
}

fn plain_part(table: &Table, label: String, term: Term) -> Result<KeyPart> {
    if Family::of(&term.dtype) == Family::Nested { Err(nested_key(table, &label)) } else { Ok(KeyPart { label, term }) }
}

fn nested_key(table: &Table, label: &str) -> Error {
    Error::usage(format!("{} holds lists or structs, which cannot be a key", words::quoted(label)))
        .in_file(&table.source)
        .help("export the field that you join on as a column of its own")
}

/// Moves the condition's plain equalities to the key, and returns what is left of it.
fn split_condition(
    binder: &mut Binder,
    question: &Question,
    tables: Sides<&Table>,
    condition: &Expr,
    keys: &mut Vec<Sides<KeyPart>>,
) -> Result<Option<Condition>> {
    let mut rest = Vec::new();
    for conjunct in syntax::chain(condition, &BinaryOperator::And) {
        // --nulls-equal and --normalize are about the key. In a condition, `=` stays SQL's.
        if let Expr::BinaryOp { left, op: BinaryOperator::Eq, right } = conjunct
            && !question.nulls_equal
            && question.normalize.is_empty()
            && let Some((operands, _)) = logic::across(binder, left, right)?
        {
            let mut parts = Sides::try_from_fn(|side| {
                let label = syntax::unqualified(syntax::unbracketed(operands[side])).to_string();
                computed_part(binder, tables[side], side, operands[side], &label)
            })?;
            binder.align(Sides { left: &mut parts.left.term, right: &mut parts.right.term })?;
            keys.push(parts);
        } else {
            rest.push(conjunct);
        }
    }
    (!rest.is_empty()).then(|| Condition::new(binder, tables, &rest)).transpose()
}

/// For `--normalize date`: learns from the whole column whether day or month comes first.
fn settle_date_orders(view: &mut View) -> Result<Option<String>> {
    let rules = &view.encoder.rules;
    if !rules.iter().any(|rule| rule.cleaner.does(Cleaning::Date)) {
        return Ok(None);
    }
    let start = || vec![(dates::Order::default(), None::<String>); rules.len()];
    let seen = view.scan(Needs::default(), start, |seen, rows| {
        for ((order, undecided), (cells, rule)) in seen.iter_mut().zip(rows.key.iter().zip(rules)) {
            for row in 0..rows.len {
                let Value::Bytes(text) = cells.get(row) else { continue };
                match rule.cleaner.date_in(text) {
                    Some(dates::Spelled::Either { .. })
                        if undecided.as_deref().is_none_or(|least| text < least.as_bytes()) =>
                    {
                        *undecided = Some(show_bytes(text))
                    }
                    Some(spelled) => order.note(spelled),
                    None => {}
                }
            }
        }
        Ok(())
    })?;
    let mut left_as_written = None;
    for (part, rule) in view.encoder.rules.iter_mut().enumerate() {
        seen.iter().for_each(|seen| rule.cleaner.date_order.merge(seen[part].0));
        let undecided = seen.iter().filter_map(|seen| seen[part].1.clone()).min();
        left_as_written = left_as_written.or(undecided.filter(|_| !rule.cleaner.date_order.is_settled()));
    }
    Ok(left_as_written)
}
