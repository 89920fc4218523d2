//! A key's parts packed into the smallest form that holds them exactly.

use xxhash_rust::xxh3::xxh3_128_with_seed;

/// One part of a key in canonical form. Text that spells an integer is always `Integer`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part<'a> {
    Integer(i64),
    Text(&'a [u8]),
    Null,
}

/// Two keys of the same width are equal exactly when their codes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Code<Bytes> {
    /// One integer, or two of 32 bits.
    Word(i64),
    /// Up to 15 bytes from the top down, and their number plus one in the lowest.
    Short(u128),
    /// A lowercase UUID other than the nil one.
    Uuid(u128),
    Long(Bytes),
    /// A key with a null part.
    Null(Bytes),
}

pub type OwnedCode = Code<Box<[u8]>>;

const NULL_TAG: u8 = 0;
const LONG_TEXT_TAG: u8 = 9;
const TEXT_TAG: u8 = 10;
const UUID_HYPHENS: [usize; 4] = [8, 13, 18, 23];

impl<'a> Code<&'a [u8]> {
    /// A key of one part that is null.
    pub const NULL: Self = Self::Null(&[NULL_TAG]);

    /// `bytes` has the text in its low bytes and zeros above.
    #[inline]
    pub fn short(bytes: u128, length: usize) -> Self {
        Self::Short(bytes.swap_bytes() | (length as u128 + 1))
    }

    #[inline]
    fn of_bytes(bytes: &'a [u8]) -> Self {
        if bytes.len() > 15 {
            return Self::Long(bytes);
        }
        let padded = match (bytes.first_chunk(), bytes.last_chunk()) {
            (Some(first), Some(last)) => {
                u128::from(u64::from_le_bytes(*first))
                    | u128::from(u64::from_le_bytes(*last)) << (8 * (bytes.len() - 8))
            }
            _ => bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)).into(),
        };
        Self::short(padded, bytes.len())
    }

    /// The code of a key of one part.
    #[inline]
    pub fn single(part: Part<'a>) -> Self {
        match part {
            Part::Integer(value) => Self::Word(value),
            Part::Text(text) => uuid(text).map_or_else(|| Self::of_bytes(text), Self::Uuid),
            Part::Null => Self::NULL,
        }
    }

    /// The code of two integers, if they fit in a word.
    #[inline]
    pub fn pair(first: i64, second: i64) -> Option<Self> {
        ((first | second) as u64 <= u64::from(u32::MAX)).then_some(Self::Word(first << 32 | second))
    }

    #[inline]
    pub fn is_null(self) -> bool {
        matches!(self, Self::Null(_))
    }

    /// 128 bits that stand for the key. They are never zero.
    #[inline]
    pub fn fingerprint(self) -> u128 {
        match self {
            Self::Word(value) => 1 << 64 | u128::from(value as u64),
            Self::Short(bits) => xxh3_128_with_seed(&bits.to_le_bytes(), 1).max(1),
            Self::Uuid(bits) => xxh3_128_with_seed(&bits.to_le_bytes(), 2).max(1),
            Self::Long(bytes) => xxh3_128_with_seed(bytes, 0).max(1),
            Self::Null(bytes) => xxh3_128_with_seed(bytes, 3).max(1),
        }
    }

    pub fn owned(self) -> OwnedCode {
        self.map(Into::into)
    }
}

impl OwnedCode {
    #[inline]
    pub fn borrowed(&self) -> Code<&[u8]> {
        match self {
            Self::Word(value) => Code::Word(*value),
            Self::Short(bits) => Code::Short(*bits),
            Self::Uuid(bits) => Code::Uuid(*bits),
            Self::Long(bytes) => Code::Long(bytes),
            Self::Null(bytes) => Code::Null(bytes),
        }
    }
}

impl<Bytes> Code<Bytes> {
    fn map<Other>(self, change: impl FnOnce(Bytes) -> Other) -> Code<Other> {
        match self {
            Self::Word(value) => Code::Word(value),
            Self::Short(bits) => Code::Short(bits),
            Self::Uuid(bits) => Code::Uuid(bits),
            Self::Long(bytes) => Code::Long(change(bytes)),
            Self::Null(bytes) => Code::Null(change(bytes)),
        }
    }
}

#[inline]
pub fn uuid(text: &[u8]) -> Option<u128> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    let text = <&[u8; 36]>::try_from(text).ok()?;
    let four = |at: usize| u64::from(u32::from_be_bytes([text[at], text[at + 1], text[at + 2], text[at + 3]]));
    let mut flaws = u64::from(UUID_HYPHENS.iter().fold(0, |flaws, &at| flaws | text[at] ^ b'-'));
    let mut value = 0;
    for (high, low) in [(0, 4), (9, 14), (19, 24), (28, 32)] {
        // Eight digits at once. Each is sound if spelling its value gives it back.
        let digits = four(high) << 32 | four(low);
        let values = (digits & (0x0f * ONES)) + (digits >> 6 & ONES) * 9;
        let letters = (values + 6 * ONES) >> 4 & ONES;
        flaws |= values & (0x10 * ONES) | digits ^ (values + u64::from(b'0') * ONES + letters * 39);
        let pairs = (values | values >> 4) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs | pairs >> 8) & 0x0000_ffff_0000_ffff;
        value = value << 32 | u128::from((fours | fours >> 16) as u32);
    }
    (flaws == 0 && value != 0).then_some(value)
}

/// A hash at the cost of one multiplication, for small tables.
#[inline(always)]
pub fn scatter(bits: u128) -> u64 {
    let product =
        u128::from(bits as u64 ^ 0x243f_6a88_85a3_08d3) * u128::from((bits >> 64) as u64 ^ 0x9e37_79b9_7f4a_7c15);
    let folded = product as u64 ^ (product >> 64) as u64;
    folded ^ folded >> 32
}

/// Folds a fingerprint into a hash.
#[inline]
pub fn mix(hash: u64, fingerprint: u128) -> u64 {
    let first = (hash ^ fingerprint as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let second = (first ^ first >> 32 ^ (fingerprint >> 64) as u64).wrapping_mul(0xd6e8_feb8_6659_fd93);
    second ^ second >> 29
}

/// Packs the parts of one key after another.
#[derive(Default)]
pub struct Packer {
    /// Each part as a tag and its bytes, so that `("1", "23")` and `("12", "3")` differ.
    bytes: Vec<u8>,
    parts: usize,
    integers: [Option<i64>; 2],
    has_null: bool,
}

impl Packer {
    #[inline]
    pub fn clear(&mut self) {
        self.bytes.clear();
        (self.parts, self.integers, self.has_null) = (0, [None; 2], false);
    }

    #[inline]
    pub fn push(&mut self, part: Part) {
        match part {
            Part::Null => {
                self.has_null = true;
                self.bytes.push(NULL_TAG);
            }
            Part::Integer(value) => {
                let zigzag = ((value << 1) ^ (value >> 63)) as u64;
                let length = (8 - zigzag.leading_zeros() as usize / 8).max(1);
                self.bytes.push(length as u8);
                self.bytes.extend_from_slice(&zigzag.to_le_bytes());
                self.bytes.truncate(self.bytes.len() - 8 + length);
                if let Some(integer) = self.integers.get_mut(self.parts) {
                    *integer = Some(value);
                }
            }
            Part::Text(text) => {
                match u8::try_from(text.len() + usize::from(TEXT_TAG)) {
                    Ok(tag) => self.bytes.push(tag),
                    Err(_) => self.bytes.extend([LONG_TEXT_TAG].into_iter().chain((text.len() as u32).to_le_bytes())),
                }
                self.bytes.extend_from_slice(text);
            }
        }
        self.parts += 1;
    }

    #[inline]
    pub fn code(&self) -> Code<&[u8]> {
        match (self.parts, self.integers) {
            _ if self.has_null => Code::Null(&self.bytes),
            (1, _) => Code::single(split_part(&self.bytes).0),
            (2, [Some(first), Some(second)]) if let Some(code) = Code::pair(first, second) => code,
            _ => Code::of_bytes(&self.bytes),
        }
    }
}

/// The first packed part, and the rest.
#[inline]
fn split_part(bytes: &[u8]) -> (Part<'_>, &[u8]) {
    let little_endian = |bytes: &[u8]| bytes.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte));
    let (length, rest) = match bytes[0] {
        NULL_TAG => return (Part::Null, &bytes[1..]),
        LONG_TEXT_TAG => (little_endian(&bytes[1..5]) as usize, &bytes[5..]),
        tag @ TEXT_TAG.. => (usize::from(tag - TEXT_TAG), &bytes[1..]),
        length => {
            let (zigzag, rest) = bytes[1..].split_at(usize::from(length));
            let zigzag = little_endian(zigzag);
            return (Part::Integer((zigzag >> 1) as i64 ^ -((zigzag & 1) as i64)), rest);
        }
    };
    let (text, rest) = rest.split_at(length);
    (Part::Text(text), rest)
}

/// Gives back the parts of keys of one width.
pub struct Unpacker {
    width: usize,
    buffer: [u8; 36],
}

impl Unpacker {
    pub fn new(width: usize) -> Self {
        Self { width, buffer: [b'-'; 36] }
    }

    #[inline]
    pub fn parts<'a>(&'a mut self, code: Code<&'a [u8]>) -> impl Iterator<Item = Part<'a>> {
        let single = self.width == 1;
        let text_or_packed =
            |bytes: &'a [u8]| if single { ([Some(Part::Text(bytes)), None], &[][..]) } else { ([None; 2], bytes) };
        let ([mut first, mut second], mut packed) = match code {
            Code::Word(value) if single => ([Some(Part::Integer(value)), None], &[][..]),
            Code::Word(value) => {
                ([value >> 32, value].map(|half| Some(Part::Integer(i64::from(half as u32)))), &[][..])
            }
            Code::Short(bits) => {
                self.buffer[..16].copy_from_slice(&bits.to_be_bytes());
                text_or_packed(&self.buffer[..usize::from(bits as u8) - 1])
            }
            Code::Uuid(mut bits) => {
                for (at, digit) in self.buffer.iter_mut().enumerate().rev() {
                    *digit = b'-';
                    if !UUID_HYPHENS.contains(&at) {
                        *digit = b"0123456789abcdef"[bits as usize & 15];
                        bits >>= 4;
                    }
                }
                text_or_packed(&self.buffer)
            }
            Code::Long(bytes) => text_or_packed(bytes),
            Code::Null(bytes) => ([None; 2], bytes),
        };
        std::iter::from_fn(move || {
            first.take().or_else(|| second.take()).or_else(|| {
                let (part, rest) = (!packed.is_empty()).then(|| split_part(packed))?;
                packed = rest;
                Some(part)
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_comes_back_from_its_code() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut texts: Vec<Vec<u8>> = [0, 1, 15, 16, 245, 246, 700].map(|length| vec![b'\0'; length]).into();
        texts.push(b"00000000-0000-0000-0000-000000000000".into());
        for byte in 0..=255 {
            texts.push([b"0123abcd-ef45-6789-fedc-ba987654321", &[byte][..]].concat());
        }
        let integers = [0, 1, -1, 127, 128, i64::from(u32::MAX), 1 << 32, i64::MIN, i64::MAX];
        let mut packer = Packer::default();
        for _ in 0..20_000 {
            let key: Vec<_> = (0..random.usize(1..4))
                .map(|_| match random.u8(..7) {
                    0 => Part::Null,
                    1..4 => Part::Integer(integers[random.usize(..integers.len())]),
                    _ => Part::Text(&texts[random.usize(..texts.len()).min(random.usize(..texts.len() * 2))]),
                })
                .collect();
            packer.clear();
            key.iter().for_each(|&part| packer.push(part));
            assert_eq!(Unpacker::new(key.len()).parts(packer.code()).collect::<Vec<_>>(), key);
            assert_eq!(packer.code().is_null(), key.contains(&Part::Null));
        }
        assert!(matches!(
            Code::single(Part::Text(b"0123abcd-ef45-6789-fedc-ba9876543210")),
            Code::Uuid(0x0123abcd_ef45_6789_fedc_ba9876543210)
        ));
    }
}
