//! Batches of key columns become codes.

use std::borrow::Cow;
use std::cmp::Ordering;

use polars_arrow::array::{BinaryViewArray, View};

use super::Shown;
use super::code::{Code, Packer, Part, Unpacker};
use super::domain::{Domain, Rule};
use crate::cell::number::plain_integer;
use crate::cell::{Cells, Data};

/// One side's rule for each part of the key.
#[derive(Clone, Debug)]
pub struct Encoder {
    pub rules: Vec<Rule>,
}

impl Encoder {
    /// Calls `visit` with each row's code, in order.
    #[inline]
    pub fn each(&self, columns: &[Cells], rows: usize, mut visit: impl FnMut(Code<&[u8]>)) {
        let integers = |part: usize| integers(&columns[part], &self.rules[part]);
        let mut packer = Packer::default();
        match (columns, &self.rules[..]) {
            ([cells], _) if let Some(values) = integers(0) => {
                for (row, &value) in values.iter().enumerate() {
                    if cells.is_null(row) { visit(Code::NULL) } else { visit(Code::Word(value)) }
                }
            }
            ([cells], [rule])
                if let Data::Bytes(texts) = &cells.data
                    && rule.takes_text_as_written() =>
            {
                for (row, view) in texts.views().iter().enumerate() {
                    // A call for each common kind of code lets the compiler drop `visit`'s own match.
                    if cells.is_null(row) {
                        visit(Code::NULL);
                    } else if let Some(value) = integer(texts, row, *view) {
                        visit(Code::Word(value));
                    } else if view.is_inline() {
                        visit(Code::short(view.as_u128() >> 32, view.length as usize));
                    } else {
                        visit(Code::single(Part::Text(texts.value(row))));
                    }
                }
            }
            ([_, _], _)
                if !columns.iter().any(Cells::has_nulls)
                    && let Some(firsts) = integers(0)
                    && let Some(seconds) = integers(1) =>
            {
                for (&first, &second) in firsts.iter().zip(seconds.iter()) {
                    match Code::pair(first, second) {
                        Some(code) => visit(code),
                        None => {
                            packer.clear();
                            packer.push(Part::Integer(first));
                            packer.push(Part::Integer(second));
                            visit(packer.code());
                        }
                    }
                }
            }
            _ => {
                let mut scratch = Vec::new();
                for row in 0..rows {
                    packer.clear();
                    for (cells, rule) in columns.iter().zip(&self.rules) {
                        packer.push(rule.canonical(cells.get(row), &mut scratch));
                    }
                    visit(packer.code());
                }
            }
        }
    }

    /// The keys that are not null, if the key is one part and each is an integer.
    pub fn words<'a>(&self, columns: &'a [Cells]) -> Option<Cow<'a, [i64]>> {
        let ([cells], [rule]) = (columns, &self.rules[..]) else { return None };
        let mut values = integers(cells, rule)?;
        if cells.has_nulls() {
            let (values, mut kept) = (values.to_mut(), 0);
            for row in 0..values.len() {
                values[kept] = values[row];
                kept += usize::from(!cells.is_null(row));
            }
            values.truncate(kept);
        }
        Some(values)
    }

    pub fn unpacker(&self) -> Unpacker {
        Unpacker::new(self.rules.len())
    }

    pub fn show(&self, code: Code<&[u8]>) -> Shown {
        self.unpacker().parts(code).zip(&self.rules).map(|(part, rule)| rule.domain.show(part)).collect()
    }

    /// The order of keys in a report: text by its bytes, and typed values by size.
    pub fn order(&self, one: Code<&[u8]>, other: Code<&[u8]>) -> Ordering {
        if let (Code::Uuid(one), Code::Uuid(other)) = (one, other) {
            return one.cmp(&other);
        }
        let (mut ones, mut others) = (self.unpacker(), self.unpacker());
        let (mut one_digits, mut other_digits) = (itoa::Buffer::new(), itoa::Buffer::new());
        for ((one, other), rule) in ones.parts(one).zip(others.parts(other)).zip(&self.rules) {
            let order = match rule.domain {
                Domain::Text => spelled(one, &mut one_digits).cmp(&spelled(other, &mut other_digits)),
                _ => one.cmp(&other),
            };
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }
}

fn spelled<'a>(part: Part<'a>, digits: &'a mut itoa::Buffer) -> Part<'a> {
    if let Part::Integer(value) = part { Part::Text(digits.format(value).as_bytes()) } else { part }
}

/// The column's canonical parts, if every one is an integer or null. What stands for a null means nothing.
fn integers<'a>(cells: &'a Cells, rule: &Rule) -> Option<Cow<'a, [i64]>> {
    match &cells.data {
        Data::Integers(values) if rule.takes_integers() => Some(Cow::Borrowed(values)),
        Data::Decimals(values, 0) if rule.takes_integers() => {
            let all_fit = values.iter().fold(true, |all, &value| all & i64::try_from(value).is_ok());
            all_fit.then(|| values.iter().map(|&value| value as i64).collect())
        }
        Data::Dates(days) if rule.domain == Domain::Date => Some(Cow::Borrowed(days)),
        Data::Instants(microseconds, 1000) if rule.domain == Domain::Instant => Some(Cow::Borrowed(microseconds)),
        Data::WideInstants(nanoseconds) if rule.domain == Domain::Instant => {
            let whole = |&instant: &i128| i64::try_from(instant).ok().filter(|instant| instant % 1000 == 0);
            nanoseconds.iter().map(|instant| Some(whole(instant)? / 1000)).collect()
        }
        Data::Bytes(texts) if rule.cleaner.is_idle() && matches!(rule.domain, Domain::Text | Domain::Exact) => {
            let at = |row: usize, view: &View| integer(texts, row, *view).or_else(|| cells.is_null(row).then_some(0));
            // Most text fails at once, before any room is made.
            at(0, texts.views().first()?)?;
            let mut values = vec![0; texts.len()];
            for (row, (value, view)) in values.iter_mut().zip(texts.views().iter()).enumerate() {
                *value = at(row, view)?;
            }
            Some(Cow::Owned(values))
        }
        _ => None,
    }
}

/// [`plain_integer`], with up to eight digits read at once from the view that holds them.
#[inline(always)]
fn integer(texts: &BinaryViewArray, row: usize, view: View) -> Option<i64> {
    const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
    if view.length > 20 {
        return None;
    }
    match view.prefix as u8 {
        b'1'..=b'9' if view.length <= 8 => {
            let digits = ((view.as_u128() >> 32) as u64 ^ ZEROS) << (64 - 8 * view.length);
            if (digits | digits.wrapping_add(0x0606_0606_0606_0606)) & 0xf0f0_f0f0_f0f0_f0f0 != 0 {
                return None;
            }
            let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
            let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
            Some(((fours * 10_000 + (fours >> 32)) & 0xffff_ffff) as i64)
        }
        b'0'..=b'9' | b'-' => plain_integer(texts.value(row)),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::cell::{Value, text_column};
    use crate::check::Side;

    #[test]
    fn the_fast_paths_give_the_codes_of_the_general_one() {
        let mut random = fastrand::Rng::with_seed(2);
        let rule = Rule { domain: Domain::Text, side: Side::Left, cleaner: Default::default() };
        for _ in 0..20_000 {
            let alphabet = ["0123456789", "0123456789012345678901234567890123456789-:/ \0é"][random.usize(..2)];
            let text = |_| {
                (0..random.usize(..23)).filter_map(|_| random.choice(alphabet.chars().collect::<Vec<_>>())).collect()
            };
            let key: Vec<String> = (0..2).map(text).collect();
            for key in [&key[..1], &key[..]] {
                let columns: Vec<_> =
                    key.iter().map(|text| Cells::new(&text_column([Some(text)].into_iter())).unwrap()).collect();
                let mut packer = Packer::default();
                key.iter().for_each(|text| packer.push(rule.canonical(Value::Bytes(text.as_bytes()), &mut Vec::new())));
                let mut codes = Vec::new();
                Encoder { rules: vec![rule.clone(); key.len()] }.each(&columns, 1, |code| codes.push(code.owned()));
                assert_eq!(codes, [packer.code().owned()], "{key:?}");
            }
        }
    }
}
