//! Dates and times in ISO form. An instant is nanoseconds since 1970 in UTC.

use chrono::NaiveDate;

pub const SECOND: i128 = 1_000_000_000;
pub const DAY: i128 = 86_400 * SECOND;

/// The value of a short run of digits.
#[inline]
pub fn digits(text: &[u8]) -> Option<u32> {
    let valid = (1..=9).contains(&text.len()) && text.iter().all(u8::is_ascii_digit);
    valid.then(|| text.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0')))
}

/// Days since 1970 of a day that exists.
#[inline(always)]
pub fn day(year: u32, month: u32, day: u32) -> Option<i32> {
    // Calls into chrono cannot be inlined, and would take most of the time of reading a date.
    const DAYS_BEFORE: [u32; 13] = [0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365];
    if !(1..=9999).contains(&year) || !(1..=12).contains(&month) {
        return Some(NaiveDate::from_ymd_opt(year as i32, month, day)?.to_epoch_days());
    }
    let is_leap = year.is_multiple_of(4) & (!year.is_multiple_of(100) | year.is_multiple_of(400));
    let before = |month: u32| DAYS_BEFORE[month as usize - 1] + u32::from(is_leap & (month > 2));
    let past = year - 1;
    let since_the_year_one = past * 365 + past / 4 - past / 100 + past / 400 + before(month);
    (1..=before(month + 1) - before(month)).contains(&day).then(|| (since_the_year_one + day) as i32 - 719_163)
}

/// Reads `2025-01-31`.
#[inline(always)]
pub fn date(text: &[u8]) -> Option<i32> {
    let &[y1, y2, y3, y4, b'-', m1, m2, b'-', d1, d2] = text else { return None };
    // Only the ten digits become 0 to 9.
    let digits = (u64::from_le_bytes([y1, y2, y3, y4, m1, m2, d1, d2]) ^ u64::from_le_bytes([b'0'; 8])).to_le_bytes();
    let two = |at: usize| u32::from(digits[at]) * 10 + u32::from(digits[at + 1]);
    let are_digits = digits.iter().fold(true, |all, &digit| all & (digit <= 9));
    day(two(0) * 100 + two(2), two(4), two(6)).filter(|_| are_digits)
}

/// Reads `09:30`, `09:30:00` or `09:30:00.25` as nanoseconds since midnight.
pub fn time_of_day(text: &[u8]) -> Option<i128> {
    let (seconds, fraction) = match text {
        [_, _, b':', _, _] => (0, 0),
        [_, _, b':', _, _, b':', _, _] => (digits(&text[6..])?, 0),
        [_, _, b':', _, _, b':', _, _, b'.', fraction @ ..] => {
            (digits(&text[6..8])?, digits(fraction)? * 10_u32.pow(9 - fraction.len() as u32))
        }
        _ => return None,
    };
    let (hours, minutes) = (digits(&text[..2])?, digits(&text[3..5])?);
    (hours < 24 && minutes < 60 && seconds < 60)
        .then(|| i128::from(hours * 3600 + minutes * 60 + seconds) * SECOND + i128::from(fraction))
}

/// Reads what [`show_time`] writes: a time of day, or a duration such as `36:00:00` or `-00:05:00`.
pub fn span(text: &[u8]) -> Option<i128> {
    let (sign, text) = text.strip_prefix(b"-").map_or((1, text), |text| (-1, text));
    let (hours, rest) = text.split_at(text.iter().position(|&byte| byte == b':')?);
    let mut clock = [b'0'; 18];
    let clock = clock.get_mut(..2 + rest.len())?;
    clock[2..].copy_from_slice(rest);
    Some(sign * (i128::from(digits(hours)?) * 3600 * SECOND + time_of_day(clock)?))
}

/// Reads a date, with or without a time and an offset. No offset means UTC.
pub fn instant(text: &[u8]) -> Option<i128> {
    let (day, rest) = text.split_at_checked(10)?;
    let midnight = i128::from(date(day)?) * DAY;
    let clock = match rest {
        [] => return Some(midnight),
        [b'T' | b't' | b' ', clock @ ..] => clock,
        _ => return None,
    };
    let (time, zone) = clock.split_at(clock.iter().take_while(|byte| b"0123456789:.".contains(byte)).count());
    let offset = match zone.trim_ascii_start() {
        b"" | b"Z" | b"z" | b"UTC" => 0,
        [sign @ (b'+' | b'-'), amount @ ..] => {
            let amount = match *amount {
                [a, b] => time_of_day(&[a, b, b':', b'0', b'0']),
                [a, b, c, d] => time_of_day(&[a, b, b':', c, d]),
                _ => time_of_day(amount),
            }?;
            if *sign == b'-' { -amount } else { amount }
        }
        _ => return None,
    };
    Some(midnight + time_of_day(time)? - offset)
}

pub fn show_date(days: i128) -> String {
    let date = i32::try_from(days).ok().and_then(NaiveDate::from_epoch_days);
    date.map_or_else(|| format!("day {days}"), |date| date.to_string().trim_start_matches('+').to_owned())
}

pub fn show_time(nanoseconds: i128) -> String {
    let (sign, nanoseconds) = (if nanoseconds < 0 { "-" } else { "" }, nanoseconds.abs());
    let seconds = nanoseconds / SECOND;
    let fraction = format!(".{:09}", nanoseconds % SECOND);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("{sign}{:02}:{:02}:{:02}{fraction}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

pub fn show_instant(nanoseconds: i128) -> String {
    format!("{}T{}", show_date(nanoseconds.div_euclid(DAY)), show_time(nanoseconds.rem_euclid(DAY)))
}

/// Midnight shows as its date alone.
pub fn show_day_or_instant(nanoseconds: i128) -> String {
    if nanoseconds % DAY == 0 { show_date(nanoseconds / DAY) } else { show_instant(nanoseconds) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_are_those_of_the_calendar() {
        for year in [0, 1, 4, 100, 400, 1899, 1900, 1970, 2000, 2023, 2024, 2100, 9999] {
            for (month, day) in (0..14).flat_map(|month| (0..33).map(move |day| (month, day))) {
                let expected = NaiveDate::from_ymd_opt(year, month, day).map(|date| date.to_epoch_days());
                assert_eq!(date(format!("{year:04}-{month:02}-{day:02}").as_bytes()), expected);
            }
        }
        assert_eq!(date(b"2024-0:-01"), None);
    }

    #[test]
    fn spellings_of_one_instant_are_equal() {
        for text in
            ["2025-03-01 12:00", "2025-03-01T12:00:00.000Z", "2025-03-01T13:30:00+01:30", "2025-03-01 07:00:00-05"]
        {
            assert_eq!(instant(text.as_bytes()).map(show_instant).as_deref(), Some("2025-03-01T12:00:00"), "{text}");
        }
        for text in ["2025-02-30", "2025-03-01T25:00", "2025-03-01x", "01/03/2025", "2025-03-01 12:00:00.1234567891"] {
            assert_eq!(instant(text.as_bytes()), None, "{text}");
        }
    }
}
