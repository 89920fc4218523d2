//! The units of the calendar, and the parts of a timestamp.

use chrono::{Datelike, NaiveDate};

use super::{Interval, clock_of, date_of, day_of, midnight, out_of_range, start_of};
use crate::cell::time::{DAY, SECOND};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unit {
    Nanosecond,
    Microsecond,
    Millisecond,
    Second,
    Minute,
    Hour,
    Day,
    Week,
    Month,
    Quarter,
    Year,
    Decade,
    Century,
    Millennium,
}

/// Each unit with its names, and its length in months, days and nanoseconds.
const UNITS: [(Unit, &str, i32, i32, i128); 14] = [
    (Unit::Nanosecond, "nanosecond nanoseconds ns", 0, 0, 1),
    (Unit::Microsecond, "microsecond microseconds usec usecs us", 0, 0, 1_000),
    (Unit::Millisecond, "millisecond milliseconds msec msecs ms", 0, 0, 1_000_000),
    (Unit::Second, "second seconds sec secs ss s", 0, 0, SECOND),
    (Unit::Minute, "minute minutes min mins mi m", 0, 0, 60 * SECOND),
    (Unit::Hour, "hour hours hr hrs hh h", 0, 0, 3600 * SECOND),
    (Unit::Day, "day days dayofmonth dd d", 0, 1, 0),
    (Unit::Week, "week weeks isoweek weekofyear wk w", 0, 7, 0),
    (Unit::Month, "month months mon mons mo mm", 1, 0, 0),
    (Unit::Quarter, "quarter quarters qtr q", 3, 0, 0),
    (Unit::Year, "year years yr yrs yyyy yy y", 12, 0, 0),
    (Unit::Decade, "decade decades", 120, 0, 0),
    (Unit::Century, "century centuries c", 1200, 0, 0),
    (Unit::Millennium, "millennium millenniums millennia millenium", 12000, 0, 0),
];

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known.eq_ignore_ascii_case(name))
}

/// Months since the year 0.
fn month_number(date: NaiveDate) -> i64 {
    i64::from(date.year()) * 12 + i64::from(date.month0())
}

impl Unit {
    pub fn named(name: &str) -> Option<Self> {
        UNITS.iter().find(|(_, names, ..)| is_among(name, names)).map(|(unit, ..)| *unit)
    }

    #[inline]
    pub fn one(self) -> Interval {
        let (_, _, months, days, nanoseconds) = UNITS[self as usize];
        Interval { months, days, nanoseconds }
    }

    /// The start of the unit that holds the timestamp. Weeks start on Monday.
    pub fn truncate(self, instant: i128) -> Result<i128> {
        let day = day_of(instant);
        Ok(match self {
            Self::Day => midnight(day),
            Self::Week => midnight(day - (day + 3).rem_euclid(7)),
            _ if self < Self::Day => instant - i128::from(clock_of(instant) % self.one().nanoseconds as i64),
            _ => {
                let month = month_number(date_of(instant)?);
                let first = month - month.rem_euclid(self.one().months.into());
                let date = NaiveDate::from_ymd_opt(first.div_euclid(12) as i32, first.rem_euclid(12) as u32 + 1, 1);
                start_of(date.ok_or_else(out_of_range)?)
            }
        })
    }

    /// How many starts of the unit lie between two timestamps. Weeks are whole sevens of days, as in DuckDB.
    pub fn boundaries(self, start: i128, end: i128) -> Result<i64> {
        let one = self.one();
        let count = if one.months > 0 {
            let number = |instant| date_of(instant).map(|date| month_number(date).div_euclid(one.months.into()));
            i128::from(number(end)? - number(start)?)
        } else if one.days > 0 {
            i128::from((day_of(end) - day_of(start)) / i64::from(one.days))
        } else {
            end.div_euclid(one.nanoseconds) - start.div_euclid(one.nanoseconds)
        };
        count.try_into().map_err(|_| out_of_range())
    }

    /// How many whole units lie between two timestamps. From the 31st to the end of a shorter month is a whole month.
    pub fn completed(self, start: i128, end: i128) -> Result<i64> {
        let one = self.one();
        if one.months == 0 {
            return ((end - start) / one.length()).try_into().map_err(|_| out_of_range());
        }
        if start > end {
            return Ok(-self.completed(end, start)?);
        }
        let (first, last) = (date_of(start)?, date_of(end)?);
        let first_day = first.day().min(last.num_days_in_month().into());
        let is_short = (first_day, clock_of(start)) > (last.day(), clock_of(end));
        Ok((month_number(last) - month_number(first) - i64::from(is_short)) / i64::from(one.months))
    }
}

/// What `extract` takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Unit(Unit),
    /// From 0 for Sunday.
    DayOfWeek,
    /// From 1 for Monday.
    IsoDayOfWeek,
    DayOfYear,
    IsoYear,
    Epoch,
    TimeOfDay,
    /// The zone's offset, which in UTC is 0.
    Offset,
}

impl Part {
    pub fn named(name: &str) -> Option<Self> {
        const PARTS: [(Part, &str); 7] = [
            (Part::DayOfWeek, "dow dayofweek weekday"),
            (Part::IsoDayOfWeek, "isodow"),
            (Part::DayOfYear, "doy dayofyear"),
            (Part::IsoYear, "isoyear"),
            (Part::Epoch, "epoch"),
            (Part::TimeOfDay, "time"),
            (Part::Offset, "timezone"),
        ];
        let other = PARTS.iter().find(|(_, names)| is_among(name, names)).map(|(part, _)| *part);
        Unit::named(name).map(Self::Unit).or(other)
    }

    /// The part as a whole number. Those below a second include the seconds of their minute.
    #[inline(always)]
    pub fn of(self, instant: i128) -> Result<i64> {
        let clock = || clock_of(instant);
        let year = || date_of(instant).map(|date| i64::from(date.year()));
        let era = |years: i64| year().map(|year| if year > 0 { (year - 1) / years + 1 } else { year / years - 1 });
        Ok(match self {
            Self::Unit(Unit::Millennium) => era(1000)?,
            Self::Unit(Unit::Century) => era(100)?,
            Self::Unit(Unit::Decade) => year()? / 10,
            Self::Unit(Unit::Year) => year()?,
            Self::Unit(Unit::Quarter) => date_of(instant)?.quarter().into(),
            Self::Unit(Unit::Month) => date_of(instant)?.month().into(),
            Self::Unit(Unit::Week) => date_of(instant)?.iso_week().week().into(),
            Self::Unit(Unit::Day) => date_of(instant)?.day().into(),
            Self::Unit(Unit::Hour) => clock() / (3600 * SECOND) as i64,
            Self::Unit(Unit::Minute) => clock() / (60 * SECOND) as i64 % 60,
            Self::Unit(Unit::Second) => clock() / SECOND as i64 % 60,
            Self::Unit(unit) => of_clock(unit, clock().into()),
            Self::DayOfWeek => (day_of(instant) + 4).rem_euclid(7),
            Self::IsoDayOfWeek => (day_of(instant) + 3).rem_euclid(7) + 1,
            Self::DayOfYear => date_of(instant)?.ordinal().into(),
            Self::IsoYear => date_of(instant)?.iso_week().year().into(),
            Self::Epoch => day_of(instant) * (DAY / SECOND) as i64 + clock() / SECOND as i64,
            Self::TimeOfDay => clock(),
            Self::Offset => 0,
        })
    }

    /// The same of an interval, which has only units.
    pub fn of_interval(unit: Unit, interval: Interval) -> i64 {
        match unit {
            Unit::Month => (interval.months % 12).into(),
            Unit::Quarter => (interval.months % 12 / 3 + 1).into(),
            _ if unit > Unit::Month => (interval.months / unit.one().months).into(),
            Unit::Day | Unit::Week => (interval.days / unit.one().days).into(),
            _ => of_clock(unit, interval.nanoseconds),
        }
    }
}

#[inline]
fn of_clock(unit: Unit, nanoseconds: i128) -> i64 {
    let within = match unit {
        Unit::Hour => nanoseconds,
        Unit::Minute => nanoseconds % (3600 * SECOND),
        _ => nanoseconds % (60 * SECOND),
    };
    (within / unit.one().nanoseconds) as i64
}
