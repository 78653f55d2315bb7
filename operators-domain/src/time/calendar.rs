//! The CF calendars: from a date to a count of days, and back.

/// Year, month and day. The year before 1 is 0.
pub(crate) type Date = (i64, i64, i64);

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

const REFORM: Date = (1582, 10, 15);

impl Calendar {
    pub(crate) fn named(name: &str) -> Option<Self> {
        Some(match &*name.trim().to_lowercase() {
            "standard" | "gregorian" | "" => Self::Standard,
            "proleptic_gregorian" | "tai" => Self::Gregorian,
            "utc" => Self::Utc,
            "julian" => Self::Julian,
            "noleap" | "no_leap" | "365_day" => Self::NoLeap,
            "all_leap" | "366_day" => Self::AllLeap,
            "360_day" => Self::Days360,
            _ => return None,
        })
    }

    /// The days since an origin that the real-world calendars share; `None` if there is no such date.
    pub(crate) fn day_number(self, date: Date) -> Option<i64> {
        let (year, month, day) = date;
        let rules = match self {
            Self::Standard if date < REFORM => Self::Julian,
            other => other,
        };
        let number = rules.year_start(year)
            + (1..month.min(13))
                .map(|it| rules.month_length(year, it))
                .sum::<i64>()
            + day
            - 1;
        (self.date(number) == date).then_some(number)
    }

    pub(crate) fn date(self, number: i64) -> Date {
        const REFORM_DAY: i64 = 578_101;
        let rules = if self == Self::Standard && number < REFORM_DAY {
            Self::Julian
        } else {
            self
        };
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
        (year, month, day + 1)
    }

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
        .map(|year| (year, 1, 1))
        .into_iter()
        .chain(JULIES.map(|year| (year, 7, 1)));
    dates.filter_map(|date| Calendar::Gregorian.day_number(date))
}
