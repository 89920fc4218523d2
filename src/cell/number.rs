//! Numbers written as text, read exactly.

/// Larger exponents are not written out, so that `1e999999999` cannot fill the memory.
const LARGEST_EXPONENT: i32 = 400;

/// A decimal number, borrowed from its text.
#[derive(Clone, Copy, Debug)]
pub struct Number<'a> {
    negative: bool,
    whole: &'a [u8],
    fraction: &'a [u8],
    exponent: i32,
}

impl<'a> Number<'a> {
    /// Reads `-007.50` or `1E+5`. Separators, spaces and words such as `inf` are not numbers.
    pub fn parse(text: &'a [u8]) -> Option<Self> {
        let digits = |text: &'a [u8]| text.split_at(text.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let negative = text.first() == Some(&b'-');
        let (whole, rest) = digits(&text[usize::from(matches!(text.first(), Some(b'-' | b'+')))..]);
        let (fraction, rest) = rest.strip_prefix(b".").map_or((&rest[..0], rest), digits);
        let exponent: i32 = match rest {
            [] => 0,
            [b'e' | b'E', exponent @ ..] => str::from_utf8(exponent).ok()?.parse().ok()?,
            _ => return None,
        };
        let valid = whole.len() + fraction.len() > 0 && (-LARGEST_EXPONENT..=LARGEST_EXPONENT).contains(&exponent);
        valid.then_some(Self { negative, whole, fraction, exponent })
    }

    fn digits(&self) -> impl DoubleEndedIterator<Item = u8> {
        self.whole.iter().chain(self.fraction).copied()
    }

    /// The decimal places as written.
    pub fn scale(&self) -> usize {
        (self.fraction.len() as i64 - i64::from(self.exponent)).max(0) as usize
    }

    /// The digits before the point as written.
    pub fn whole_digits(&self) -> usize {
        (self.whole.len() as i64 + i64::from(self.exponent)).max(0) as usize
    }

    /// The value times `10^scale`, if that is whole and fits.
    pub fn scaled(&self, scale: usize) -> Option<i128> {
        let shift = scale as i64 + i64::from(self.exponent) - self.fraction.len() as i64;
        let kept = (self.whole.len() + self.fraction.len()).saturating_sub((-shift).max(0) as usize);
        let mut value = 0_i128;
        for (place, digit) in self.digits().enumerate() {
            if place < kept {
                value = value.checked_mul(10)?.checked_add(i128::from(digit - b'0'))?;
            } else if digit != b'0' {
                return None;
            }
        }
        if shift > 0 && value != 0 {
            value = value.checked_mul(10_i128.checked_pow(u32::try_from(shift).ok()?)?)?;
        }
        Some(if self.negative { -value } else { value })
    }

    /// The value times `10^scale`, with a half rounded away from zero, if that fits.
    pub fn rounded(&self, scale: usize) -> Option<i128> {
        let kept = self.whole.len() as i64 + i64::from(self.exponent) + scale as i64;
        let mut digits = self.digits().chain(std::iter::repeat(b'0')).map(|digit| i128::from(digit - b'0'));
        let value = digits
            .by_ref()
            .take(kept.max(0) as usize)
            .try_fold(0_i128, |value, digit| value.checked_mul(10)?.checked_add(digit))?;
        let value = value.checked_add(i128::from(kept >= 0 && digits.next() >= Some(5)))?;
        Some(if self.negative { -value } else { value })
    }

    /// Appends the one spelling that all equal numbers share: no exponent and no spare zeros.
    pub fn write_plain(&self, out: &mut Vec<u8>) {
        let Some(leading) = self.digits().position(|digit| digit != b'0') else { return out.push(b'0') };
        let trailing = self.digits().rev().take_while(|&digit| digit == b'0').count();
        let length = self.whole.len() + self.fraction.len() - leading - trailing;
        let point = self.whole.len() as i64 - leading as i64 + i64::from(self.exponent);
        let zeros = |count: i64| std::iter::repeat_n(b'0', count.max(0) as usize);
        out.extend(self.negative.then_some(b'-'));
        if point <= 0 {
            out.extend(b"0.".iter().copied().chain(zeros(-point)));
        }
        for (place, digit) in self.digits().skip(leading).take(length).enumerate() {
            out.extend((place > 0 && place as i64 == point).then_some(b'.'));
            out.push(digit);
        }
        out.extend(zeros(point - length as i64));
    }
}

/// The integer whose usual spelling is exactly `text`: not `007`, `+7` or `-0`.
#[inline]
pub fn plain_integer(text: &[u8]) -> Option<i64> {
    let (negative, digits) = match text {
        [b'0'] => return Some(0),
        [b'1'..=b'9', ..] => (false, text),
        [b'-', b'1'..=b'9', ..] => (true, &text[1..]),
        _ => return None,
    };
    if digits.len() > 19 {
        return None;
    }
    let mut value = 0_u64;
    for digit in digits {
        value = value * 10 + u64::from(Some(digit.wrapping_sub(b'0')).filter(|&digit| digit <= 9)?);
    }
    if negative { 0_i64.checked_sub_unsigned(value) } else { i64::try_from(value).ok() }
}

/// Reads `-12.50` and its like, of up to 14 digits. Both operands of its division are exact, so it rounds as parsing does.
#[inline]
pub fn short_decimal(text: &[u8]) -> Option<f64> {
    const POWERS: [f64; 14] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13];
    let (sign, text) = text.strip_prefix(b"-").map_or((1.0, text), |rest| (-1.0, rest));
    let (mut digits, mut point) = (0_i64, None);
    for (at, &byte) in text.iter().enumerate().take(POWERS.len()) {
        match byte {
            b'0'..=b'9' => digits = digits * 10 + i64::from(byte - b'0'),
            b'.' if at > 0 && point.is_none() => point = Some(at),
            _ => return None,
        }
    }
    let places = point.map_or(0, |point| text.len() - point - 1);
    (1..=POWERS.len()).contains(&text.len()).then(|| sign * digits as f64 / POWERS[places])
}

/// Appends `value / 10^scale` with all its decimal places.
pub fn write_decimal(value: i128, scale: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(value.unsigned_abs()).as_bytes();
    out.extend((value < 0).then_some(b'-'));
    out.extend(std::iter::repeat_n(b'0', (scale + 1).saturating_sub(digits.len())));
    out.extend(digits);
    if scale > 0 {
        out.insert(out.len() - scale, b'.');
    }
}

/// The float nearest to `digits / 10^scale`.
#[inline]
pub fn decimal_as_float(digits: i128, scale: usize) -> f64 {
    // Both operands are then exact, so the one rounding is the division's.
    if digits.unsigned_abs() < 1 << 53 && scale <= 18 {
        return digits as i64 as f64 / 10_i64.pow(scale as u32) as f64;
    }
    format!("{digits}e-{scale}").parse().unwrap_or(f64::NAN)
}

/// The truth values that exports write.
pub fn boolean(text: &[u8]) -> Option<bool> {
    let is = |words: [&str; 5]| words.iter().any(|word| text.eq_ignore_ascii_case(word.as_bytes()));
    if is(["true", "t", "1", "yes", "y"]) { Some(true) } else { is(["false", "f", "0", "no", "n"]).then_some(false) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn plain(text: &str) -> Option<String> {
        let mut out = Vec::new();
        Number::parse(text.as_bytes())?.write_plain(&mut out);
        String::from_utf8(out).ok()
    }

    #[test]
    fn equal_numbers_share_one_spelling() {
        for (text, wanted) in
            [("007", "7"), ("-0.00", "0"), ("+1.50", "1.5"), ("1.2E+3", "1200"), ("-.5e-2", "-0.005"), ("10.", "10")]
        {
            assert_eq!(plain(text).as_deref(), Some(wanted));
        }
        assert_ne!(plain("90071992547409930001.0"), plain("90071992547409930002"));
        for text in ["", ".", "-", "1e", "1,000", "inf", "1e999999999", "1e-2147483648", " 1"] {
            assert_eq!(plain(text), None, "{text}");
        }
    }

    #[test]
    fn short_decimals_are_the_floats_that_parsing_gives() {
        let (mut random, mut read) = (fastrand::Rng::with_seed(6), 0);
        for _ in 0..20_000 {
            let text: String =
                (0..random.usize(..17)).map(|_| b"00123456789123456789..-"[random.usize(..23)] as char).collect();
            if let Some(value) = short_decimal(text.as_bytes()) {
                assert_eq!(Ok(value.to_bits()), text.parse().map(f64::to_bits), "{text}");
                read += 1;
            }
        }
        assert!(read > 5000);
    }

    #[test]
    fn scaling_is_exact_or_refused() {
        let scaled = |text: &str, scale| Number::parse(text.as_bytes()).unwrap().scaled(scale);
        assert_eq!(
            [scaled("-1.5", 2), scaled("1.50", 1), scaled("1.55", 1), scaled("1e39", 0)],
            [Some(-150), Some(15), None, None]
        );
    }

    #[test]
    fn halves_round_away_from_zero() {
        let rounded = |text: &str, scale| Number::parse(text.as_bytes()).unwrap().rounded(scale);
        assert_eq!(
            [
                rounded("-2.5", 0),
                rounded("2.449", 1),
                rounded("5e-1", 0),
                rounded("5e-2", 0),
                rounded("1.5e3", 1),
                rounded("1e39", 0)
            ],
            [Some(-3), Some(24), Some(1), Some(0), Some(15_000), None]
        );
    }

    #[test]
    fn only_the_usual_spelling_is_a_plain_integer() {
        for value in [0, 7, -7, i64::MAX, i64::MIN] {
            assert_eq!(plain_integer(value.to_string().as_bytes()), Some(value));
        }
        for text in ["07", "-0", "+7", "7 ", "9223372036854775808", ""] {
            assert_eq!(plain_integer(text.as_bytes()), None);
        }
    }
}
