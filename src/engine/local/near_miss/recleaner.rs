//! Cleans keys that are already codes.

use crate::cell::Value;
use crate::check::{Side, Sides};
use crate::key::{Code, Domain, Encoder, Packer, Rule};

pub struct Recleaner<'a> {
    encoders: &'a Sides<Encoder>,
    /// Both sides clean alike, so that a key which both have is cleaned once.
    are_alike: bool,
    packers: Sides<Packer>,
    scratches: Sides<Vec<u8>>,
}

impl<'a> Recleaner<'a> {
    pub fn new(encoders: &'a Sides<Encoder>) -> Self {
        let are_alike =
            encoders.left.rules.iter().zip(&encoders.right.rules).all(|(left, right)| left.cleaner == right.cleaner);
        Self { encoders, are_alike, packers: Sides::default(), scratches: Sides::default() }
    }

    /// The key's code as the left side would clean it, and as the right would if it cleans in another way.
    #[inline]
    pub fn on_both_sides<'c>(&'c mut self, code: Code<&'c [u8]>) -> (Code<&'c [u8]>, Option<Code<&'c [u8]>>) {
        if !has_spellings(code) {
            return (code, None);
        }
        let Self { encoders, are_alike, packers, scratches } = self;
        let right = (!*are_alike).then(|| cleaned(code, &encoders.right, &mut packers.right, &mut scratches.right));
        (cleaned(code, &encoders.left, &mut packers.left, &mut scratches.left), right)
    }

    /// The key's code on each side that has it, if cleaning changes it on either.
    pub fn changed<'c>(
        &'c mut self,
        code: Code<&'c [u8]>,
        rows: Sides<u64>,
    ) -> Option<impl Iterator<Item = (Side, Code<&'c [u8]>)>> {
        if !has_spellings(code) {
            return None;
        }
        let Self { encoders, packers, scratches, .. } = self;
        let left = (rows.left > 0).then(|| cleaned(code, &encoders.left, &mut packers.left, &mut scratches.left));
        let right = (rows.right > 0).then(|| match left {
            Some(same) if self.are_alike => same,
            _ => cleaned(code, &encoders.right, &mut packers.right, &mut scratches.right),
        });
        let present =
            [(Side::Left, left), (Side::Right, right)].into_iter().filter_map(|(side, own)| Some((side, own?)));
        present.clone().any(|(_, own)| own != code).then_some(present)
    }
}

fn has_spellings(code: Code<&[u8]>) -> bool {
    !matches!(code, Code::Word(_) | Code::Uuid(_))
}

#[inline]
fn cleaned<'c>(
    code: Code<&'c [u8]>,
    encoder: &Encoder,
    packer: &'c mut Packer,
    scratch: &'c mut Vec<u8>,
) -> Code<&'c [u8]> {
    if let (Code::Long(text), [rule @ Rule { domain: Domain::Text, .. }]) = (code, &encoder.rules[..]) {
        return Code::single(rule.canonical(Value::Bytes(text), scratch));
    }
    packer.clear();
    for (part, rule) in encoder.unpacker().parts(code).zip(&encoder.rules) {
        packer.push(rule.domain.text_of(part).map_or(part, |text| rule.canonical(Value::Bytes(text), scratch)));
    }
    packer.code()
}
