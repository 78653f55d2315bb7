//! The CF calendars: from a date to a count of days, and back.

/// A year, month and day, in no particular calendar. The year before 1 is 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Date {
    pub(crate) year: i64,
    pub(crate) month: i64,
    pub(crate) day: i64,
}

impl Date {
    pub(crate) const fn new(year: i64, month: i64, day: i64) -> Self {
        Self { year, month, day }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Calendar {
    /// Julian until 1582-10-04, Gregorian from the next day, 1582-10-15.
    Standard,
    Gregorian,
    /// Gregorian, and leap seconds count as elapsed time.
    Utc,
    Julian,
    NoLeap,
    AllLeap,
    Days360,
}

/// The first day of the Gregorian calendar.
const REFORM: Date = Date::new(1582, 10, 15);

impl Calendar {
    /// The calendar that CF's attribute `calendar` names. Empty text is the default one.
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match &*name.trim().to_lowercase() {
            "standard" | "gregorian" | "" => Self::Standard,
            "proleptic_gregorian" | "tai" => Self::Gregorian,
            "utc" => Self::Utc,
            "julian" => Self::Julian,
            "noleap" | "no_leap" | "365_day" | "365" => Self::NoLeap,
            "all_leap" | "366_day" | "366" => Self::AllLeap,
            "360_day" | "360" => Self::Days360,
            _ => return None,
        })
    }

    pub(crate) fn without_leap_seconds(self) -> Self {
        if self == Self::Utc {
            Self::Gregorian
        } else {
            self
        }
    }

    /// The days since an origin that the real-world calendars share; `None` if there is no such date.
    pub(crate) fn day_number(self, date: Date) -> Option<i64> {
        let Date { year, month, day } = date;
        let rules = match self {
            Self::Standard if date < REFORM => Self::Julian,
            other => other,
        };
        let number = rules.year_start(year)
            + (1..month.min(13))
                .map(|earlier| rules.month_length(year, earlier))
                .sum::<i64>()
            + day
            - 1;
        (self.date(number) == date).then_some(number)
    }

    /// The inverse of [`day_number`](Self::day_number).
    pub(crate) fn date(self, number: i64) -> Date {
        const REFORM_DAY: i64 = 578_101;
        let rules = if self == Self::Standard && number < REFORM_DAY {
            Self::Julian
        } else {
            self
        };
        // The mean year of a 400-year cycle gives an estimate that is never too low.
        let mut year = (number * 400).div_euclid(rules.year_start(400) - rules.year_start(0)) + 1;
        while rules.year_start(year) > number {
            year -= 1;
        }
        let mut month = 1;
        let mut day = number - rules.year_start(year);
        while day >= rules.month_length(year, month) {
            day -= rules.month_length(year, month);
            month += 1;
        }
        Date::new(year, month, day + 1)
    }

    /// The day number of the same day in a later month, or of that month's last day if it is shorter.
    pub(crate) fn months_later(self, date: Date, months: i64) -> Option<i64> {
        let count = date.year * 12 + date.month - 1 + months;
        let mut days = (1..=date.day).rev();
        days.find_map(|day| {
            self.day_number(Date::new(
                count.div_euclid(12),
                count.rem_euclid(12) + 1,
                day,
            ))
        })
    }

    /// The day number of 1 January.
    fn year_start(self, year: i64) -> i64 {
        let multiples_before = |of: i64| (year + of - 1).div_euclid(of);
        match self {
            Self::Days360 => 360 * year,
            Self::NoLeap => 365 * year,
            Self::AllLeap => 366 * year,
            Self::Julian => 365 * year + multiples_before(4) - 2,
            _ => 365 * year + multiples_before(4) - multiples_before(100) + multiples_before(400),
        }
    }

    fn month_length(self, year: i64, month: i64) -> i64 {
        match month {
            _ if self == Self::Days360 => 30,
            // The other eleven months have 337 days.
            2 => self.year_start(year + 1) - self.year_start(year) - 337,
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }
}

/// The day numbers of the days that came after a leap second.
pub(crate) fn days_after_leap_seconds() -> impl Iterator<Item = i64> {
    const JANUARIES: [i64; 16] = [
        1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009,
        2017,
    ];
    const JULIES: [i64; 11] = [
        1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015,
    ];
    let dates = JANUARIES
        .map(|year| Date::new(year, 1, 1))
        .into_iter()
        .chain(JULIES.map(|year| Date::new(year, 7, 1)));
    dates.filter_map(|date| Calendar::Gregorian.day_number(date))
}
