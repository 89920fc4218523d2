//! Functions of text. Positions and lengths are in characters, from 1.

use md5::{Digest, Md5};
use sha2::Sha256;
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use super::call::Call;
use super::call::Param::{Boolean, Integer, Text};
use super::{Function, plain, typed};
use crate::error::{Error, Result};
use crate::expr::binder::Want;
use crate::expr::node::Node;
use crate::expr::operators::cast;
use crate::expr::value::{Input, Output, Type, Vector, bytes_of, collect, map1, map2, map3, rows_of, written};
use crate::limits;

pub const FUNCTIONS: &[Function] = &[
    plain("lower lcase", "text", (&[Text], Text), |all| map1(all, lower)),
    plain("upper ucase", "text", (&[Text], Text), |all| map1(all, upper)),
    typed("length len char_length character_length", "text", |call| {
        let value = call.binder.lower(call.expression(0), Want::Written)?;
        call.binder.refuse_json(&value)?;
        if matches!(value.of, Type::List(_)) {
            return super::call(call.binder, "array_length", call.arguments, call.want);
        }
        Ok(Node::call(Type::Integer, [cast::to(value, &Type::Text)?], |all| map1(all, length)))
    }),
    plain("octet_length strlen", "text", (&[Text], Integer), |all| map1(all, |text: &str| text.len() as i64)),
    plain("bit_length", "text", (&[Text], Integer), |all| map1(all, |text: &str| text.len() as i64 * 8)),
    plain("trim btrim", "text, characters?", (&[Text, Text], Text), |all| trim(all, true, true)),
    plain("ltrim", "text, characters?", (&[Text, Text], Text), |all| trim(all, true, false)),
    plain("rtrim", "text, characters?", (&[Text, Text], Text), |all| trim(all, false, true)),
    plain("left", "text, n", (&[Text, Integer], Text), |all| map2(all, left)),
    plain("right", "text, n", (&[Text, Integer], Text), |all| map2(all, right)),
    plain("substr substring", "text, start, n?", (&[Text, Integer, Integer], Text), |all| match all.len() {
        2 => map2(all, from),
        _ => map3(all, substring),
    }),
    plain("lpad", "text, n, fill?", (&[Text, Integer, Text], Text), |all| pad(all, true)),
    plain("rpad", "text, n, fill?", (&[Text, Integer, Text], Text), |all| pad(all, false)),
    plain("replace", "text, old, new", (&[Text, Text, Text], Text), |all| map3(all, replace)),
    plain("translate", "text, old, new", (&[Text, Text, Text], Text), |all| map3(all, translate)),
    plain("reverse", "text", (&[Text], Text), |all| {
        map1(all, |text: &str| text.graphemes(true).rev().collect::<String>())
    }),
    plain("split_part", "text, separator, n", (&[Text, Text, Integer], Text), |all| map3(all, split_part)),
    plain("strpos instr position", "text, part", (&[Text, Text], Integer), |all| map2(all, position)),
    plain("contains", "text, part", (&[Text, Text], Boolean), |all| {
        map2(all, |text: &str, part: &str| text.contains(part))
    }),
    plain("starts_with startswith", "text, part", (&[Text, Text], Boolean), |all| {
        map2(all, |text: &str, part: &str| text.starts_with(part))
    }),
    plain("ends_with endswith", "text, part", (&[Text, Text], Boolean), |all| {
        map2(all, |text: &str, part: &str| text.ends_with(part))
    }),
    plain("chr", "code", (&[Integer], Text), |all| map1(all, character)),
    typed("concat", "value, …", |call| joined(call, false)).noting("Nulls are left out, whereas `\\|\\|` gives null"),
    typed("concat_ws", "separator, value, …", |call| joined(call, true)).noting("Nulls are left out"),
    typed("normalize nfc_normalize", "text, form?", normalize).noting("`NFC`, or else `NFD`, `NFKC` or `NFKD`"),
    typed("md5", "text", |call| digest(call, |bytes| hexadecimal(&Md5::digest(bytes)))),
    typed("sha256", "text", sha256),
    typed("sha2", "text, 256?", |call| match call.len() == 1 || matches!(call.fixed_integer(1)?, 0 | 256) {
        true => sha256(call),
        false => Err(call.refusal("takes only 256 bits")),
    }),
];

fn lower(text: &str) -> impl Output {
    cased(text, str::make_ascii_lowercase, str::to_lowercase)
}

fn upper(text: &str) -> impl Output {
    cased(text, str::make_ascii_uppercase, str::to_uppercase)
}

#[inline(always)]
fn cased(text: &str, of_ascii: impl Fn(&mut str), of_any: impl Fn(&str) -> String) -> impl Output {
    written(move |out| {
        if text.is_ascii() {
            out.push_str(text);
            of_ascii(out);
        } else {
            *out = of_any(text);
        }
    })
}

#[inline]
fn length(text: &str) -> i64 {
    text.bytes().filter(|&byte| byte as i8 >= -0x40).count() as i64
}

/// Unicode's spaces. A tab or a line break is none, in any engine.
#[inline]
fn is_space(character: char) -> bool {
    character == ' '
        || !character.is_ascii()
            && character.is_whitespace()
            && !matches!(character, '\u{85}' | '\u{2028}' | '\u{2029}')
}

fn trim(all: &[Vector], at_start: bool, at_end: bool) -> Result<Vector> {
    fn trimmed(text: &str, (at_start, at_end): (bool, bool), goes: impl Fn(char) -> bool) -> &str {
        let text = if at_start { text.trim_start_matches(&goes) } else { text };
        if at_end { text.trim_end_matches(&goes) } else { text }
    }
    match all.len() {
        1 => map1(all, |text: &str| trimmed(text, (at_start, at_end), is_space)),
        _ => map2(all, |text: &str, going: &str| {
            trimmed(text, (at_start, at_end), |character| going.contains(character))
        }),
    }
}

/// The text cut after so many characters, or before so many from its end if they are negative.
#[inline]
fn cut(text: &str, characters: i64) -> (&str, &str) {
    let count = usize::try_from(characters.unsigned_abs()).unwrap_or(usize::MAX);
    text.split_at(match characters {
        0.. if text.get(..count).is_some_and(str::is_ascii) => count,
        0.. => text.char_indices().nth(count).map_or(text.len(), |(at, _)| at),
        _ => text.char_indices().nth_back(count - 1).map_or(0, |(at, _)| at),
    })
}

fn left(text: &str, characters: i64) -> &str {
    cut(text, characters).0
}

fn right(text: &str, characters: i64) -> &str {
    if characters == 0 { "" } else { cut(text, characters.saturating_neg()).1 }
}

fn from(text: &str, start: i64) -> &str {
    cut(text, start.max(1) - 1).1
}

/// As in PostgreSQL, the places before the first count toward the length.
#[inline(always)]
fn substring(text: &str, start: i64, characters: i64) -> Result<&str> {
    if let (1..=0xffff, 0..=0xffff) = (start, characters)
        && let Some(head) = text.get(..text.len().min((start + characters - 1) as usize))
        && head.is_ascii()
    {
        return Ok(head.get(start as usize - 1..).unwrap_or_default());
    }
    if characters < 0 {
        return Err(Error::input("a substring has a negative length"));
    }
    Ok(left(from(text, start), characters.saturating_add(start.saturating_sub(1).min(0)).max(0)))
}

fn pad<'a>(all: &'a [Vector], at_start: bool) -> Result<Vector> {
    let padded = |text: &'a str, width: i64, fill: &'a str| {
        let (text, missing) = (left(text, width.max(0)), width.saturating_sub(length(text)).max(0) as usize);
        if missing > limits::RECORD_BYTES {
            return Err(Error::text_too_long());
        }
        Ok(written(move |out| {
            out.push_str(if at_start { "" } else { text });
            out.extend(fill.chars().cycle().take(missing));
            out.push_str(if at_start { text } else { "" });
        }))
    };
    if all.len() == 2 { map2(all, |text: &'a str, width: i64| padded(text, width, " ")) } else { map3(all, padded) }
}

/// The first place of a part. For short texts, this is several times faster than `str::find`.
#[inline]
fn find(text: &str, part: &str) -> Option<usize> {
    match part.as_bytes() {
        &[only] if text.len() <= 64 => text.bytes().position(|byte| byte == only),
        _ => memchr::memmem::find(text.as_bytes(), part.as_bytes()),
    }
}

fn replace<'a>(text: &'a str, old: &'a str, new: &'a str) -> Result<impl Output> {
    if text.len().saturating_mul(new.len()) > limits::RECORD_BYTES
        && !old.is_empty()
        && text.matches(old).count() * new.len() > limits::RECORD_BYTES
    {
        return Err(Error::text_too_long());
    }
    Ok(written(move |out| {
        let mut rest = text;
        while let Some(at) = (!old.is_empty()).then(|| find(rest, old)).flatten() {
            out.extend([&rest[..at], new]);
            rest = &rest[at + old.len()..];
        }
        out.push_str(rest);
    }))
}

/// A character of `old` that has none at its place in `new` goes.
fn translate(text: &str, old: &str, new: &str) -> String {
    let translated = |character| {
        old.chars().position(|known| known == character).map_or(Some(character), |place| new.chars().nth(place))
    };
    text.chars().filter_map(translated).collect()
}

/// The parts of a text, or its characters if the separator is empty.
pub fn split<'a>(text: &'a str, separator: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(separator).filter(move |part| !separator.is_empty() || !part.is_empty())
}

fn split_part<'a>(text: &'a str, separator: &'a str, number: i64) -> &'a str {
    if number > 0 && !separator.is_empty() {
        let after = |rest: &'a str, _| Some(&rest[find(rest, separator)? + separator.len()..]);
        let rest = (1..number).try_fold(text, after).unwrap_or_default();
        return &rest[..find(rest, separator).unwrap_or(rest.len())];
    }
    let place = if number < 0 { split(text, separator).count() as i64 + number } else { number - 1 };
    usize::try_from(place).ok().and_then(|place| split(text, separator).nth(place)).unwrap_or_default()
}

fn position(text: &str, part: &str) -> i64 {
    find(text, part).map_or(0, |at| length(&text[..at]) + 1)
}

fn character(code: i64) -> Result<String> {
    let character = code.try_into().ok().and_then(char::from_u32);
    character.map(String::from).ok_or_else(|| Error::input("chr() is given a number that is no character"))
}

/// `||`, of nodes that are text.
pub fn concatenated(parts: Vec<Node>) -> Node {
    Node::call(Type::Text, parts, |parts| {
        let columns: Vec<_> = parts.iter().map(<&str>::column).collect();
        let columns = &columns[..];
        collect(rows_of(parts).map(|row| {
            let has_null = columns.iter().any(|&column| <&str>::is_null(column, row));
            (!has_null)
                .then_some(written(move |out| out.extend(columns.iter().map(|&column| <&str>::stored(column, row)))))
        }))
    })
}

fn joined(call: &mut Call, has_separator: bool) -> Result<Node> {
    let parts = (0..call.len()).map(|place| call.text(place)).collect::<Result<Vec<_>>>()?;
    Ok(Node::call(Type::Text, parts, move |all| {
        let columns: Vec<_> = all.iter().map(<&str>::column).collect();
        collect(rows_of(all).map(|row| {
            let mut texts = columns.iter().map(move |&column| <&str>::at(column, row));
            let separator = if has_separator { texts.next()?? } else { "" };
            Some(written(move |out| {
                for (place, text) in texts.flatten().enumerate() {
                    out.extend([if place > 0 { separator } else { "" }, text]);
                }
            }))
        }))
    }))
}

fn normalize(call: &mut Call) -> Result<Node> {
    let form = if call.len() > 1 { call.fixed_text(1)?.to_uppercase() } else { "NFC".to_owned() };
    let normalized: fn(&str) -> String = match form.as_str() {
        "NFC" => |text| text.nfc().collect(),
        "NFD" => |text| text.nfd().collect(),
        "NFKC" => |text| text.nfkc().collect(),
        "NFKD" => |text| text.nfkd().collect(),
        _ => return Err(call.refusal("takes NFC, NFD, NFKC or NFKD")),
    };
    Ok(Node::call(Type::Text, [call.text(0)?], move |texts| map1(texts, normalized)))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes
        .iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
        .collect()
}

fn sha256(call: &mut Call) -> Result<Node> {
    digest(call, |bytes| hexadecimal(&Sha256::digest(bytes)))
}

fn digest(call: &mut Call, hash: fn(&[u8]) -> String) -> Result<Node> {
    let value = call.binder.lower(call.expression(0), Want::Written)?;
    if value.of == Type::Binary {
        return Ok(Node::call(Type::Text, [value], move |all| map1(all, |binary: &str| hash(&bytes_of(binary)))));
    }
    Ok(Node::call(Type::Text, [cast::to(value, &Type::Text)?], move |all| {
        map1(all, |text: &str| hash(text.as_bytes()))
    }))
}
