use super::axis::Axis;
use super::calendar::{Calendar, Date};
use super::informal::DateError;
use super::instant::{Instant, SECOND};
use super::text;

fn read_instant(text: &str) -> Option<Instant> {
    text::parse_date(text).ok()?.instant(Calendar::Gregorian)
}

fn show(
    Instant {
        date: Date { year, month, day },
        time,
    }: Instant,
) -> String {
    let seconds = time / SECOND;
    format!(
        "{year:04}-{month:02}-{day:02} {:02}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    )
}

/// Each row is what cftime's `num2date` gives.
#[test]
fn numbers_decode_as_in_cftime() {
    for row in include_str!("../../tests/cftime.tsv").lines().skip(1) {
        let [units, calendar, steps, expected] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        let instant = Axis::parse(units, calendar)
            .and_then(|axis| axis.at_float(steps.parse().unwrap(), f64::EPSILON));
        assert_eq!(instant.map(show).as_deref(), Some(expected), "{row}");
    }
}

#[test]
fn text_is_read_as_people_write_it() {
    for (expected, spellings) in [
        (
            "2024-01-01 00:00:00",
            &[
                "2024",
                "2024-01",
                "2024-1-1",
                "20240101",
                "2023-12-31T24:00",
                "2024-W01",
                "2024-01-01Z",
            ][..],
        ),
        (
            "2024-03-01 00:00:00",
            &[
                "2024-061",
                "2024061",
                "2024-W09-5",
                "2024W095",
                "2024/03/01",
                "2024-03-01 0:00:00 0:00",
            ],
        ),
        (
            "2024-03-01 12:30:00",
            &[
                "20240301T123000Z",
                "2024-03-01 12:30 UTC",
                "2024-03-01T12.5",
                "2024-03-01t12:30:00,25z",
            ],
        ),
        (
            "2024-02-29 22:30:00",
            &[
                "2024-03-01T00:30+02",
                "2024-03-01 00:30:00 +0200",
                "2024-03-01T00:30+02:00[Europe/Kyiv]",
            ],
        ),
    ] {
        for text in spellings {
            assert_eq!(
                read_instant(text).map(show).as_deref(),
                Some(expected),
                "{text}"
            );
        }
    }
}

#[test]
fn nonsense_is_no_date() {
    for text in [
        "",
        "soon",
        "12",
        "2023-02-29",
        "2024-13",
        "2024-03-01T25",
        "03/01/2024",
        "2024-03-01 12:00 CET",
        "1-2",
    ] {
        assert_eq!(read_instant(text), None, "{text}");
    }
    let axis = Axis::parse("days since 2000-01-01", "").unwrap();
    assert_eq!(
        [f64::NAN, f64::INFINITY, 9.97e36, 1e25].map(|steps| axis.at_float(steps, f64::EPSILON)),
        [None; 4]
    );
    assert!(
        Axis::parse("days since 1582-10-10", "standard").is_none()
            && Axis::parse("days since 2000", "none").is_none()
    );
}

#[test]
fn rounding_in_a_float_does_not_move_a_time() {
    let axis = Axis::parse("days since 0001-01-01", "proleptic_gregorian").unwrap();
    assert_eq!(
        axis.at_float(738_885.0 + 1.0 / 24.0, f64::EPSILON),
        read_instant("2024-01-01T01")
    );
}

#[test]
fn only_the_utc_calendar_counts_leap_seconds() {
    let after_two = |calendar| {
        Axis::parse("s since 2016-12-31 23:59:59", calendar)
            .unwrap()
            .at_integer(2)
            .map(show)
    };
    assert_eq!(after_two("utc").unwrap(), "2017-01-01 00:00:00");
    assert_eq!(after_two("standard").unwrap(), "2017-01-01 00:00:01");
}

#[test]
fn gregorian_days_agree_with_jiff() {
    let origin = jiff::civil::date(0, 1, 1);
    for number in (-3_000_000..3_000_000).step_by(997) {
        let date = origin + jiff::Span::new().days(number);
        assert_eq!(
            Calendar::Gregorian.date(number),
            Date::new(date.year().into(), date.month().into(), date.day().into())
        );
    }
}

#[test]
fn dates_outside_iso_8601_are_read() {
    for text in [
        "Thu Jun  3 19:30:00 2021",
        "Thu Jun  3 19:30:00 UTC 2021",
        "Thu, 03 Jun 2021 21:30:00 +0200",
        "03-Jun-2021 19:30:00",
        "03JUN2021:19:30:00",
        "June 3rd, 2021 at 7:30 pm",
        "2021/06/03 7:30:00 PM",
        "2021:06:03 19:30:00",
        "20210603193000",
        "202106031930",
        "20210603-1930",
        "2021-06-03_19-30-00",
        "2021.06.03 14:30 -05:00",
        "2021-Jun-03 19:30",
    ] {
        assert_eq!(
            read_instant(text).map(show).as_deref(),
            Some("2021-06-03 19:30:00"),
            "{text}"
        );
    }
    assert_eq!(
        read_instant("3 June 2021 12:00 AM"),
        read_instant("2021-06-03")
    );
    for text in [
        "1622721600",
        "1601011200",
        "May",
        "3 June",
        "Jun 3 2021 14:00 AM",
        "Jun 3 12:00 CEST 2021",
        "1.2.3",
    ] {
        assert_eq!(read_instant(text), None, "{text}");
    }
}

#[test]
fn day_and_month_are_told_apart_only_where_one_order_fits() {
    assert_eq!(read_instant("14/03/2021"), read_instant("2021-03-14"));
    assert_eq!(read_instant("03/14/2021"), read_instant("2021-03-14"));
    assert_eq!(read_instant("03/03/2021"), read_instant("2021-03-03"));
    assert_eq!(
        text::parse_date("03/06/2021").err(),
        Some(DateError::Ambiguous)
    );
}

#[test]
fn a_period_is_as_long_as_its_last_field() {
    let period = |text| {
        text::parse_date(text)
            .unwrap()
            .period(Calendar::Gregorian)
            .unwrap()
    };
    for (text, last, after) in [
        ("2021", "2021-12-31T23:59:59.9", "2022"),
        ("2021-12", "2021-12-31T23:59", "2022"),
        ("2021-06-03", "2021-06-03T23:59", "2021-06-04"),
        ("2021-06-03T12", "2021-06-03T12:59", "2021-06-03T13"),
        (
            "2021-06-03T00:30+02",
            "2021-06-02T22:30:59",
            "2021-06-02T22:31",
        ),
    ] {
        let holds = |instant| period(text).contains(&read_instant(instant).unwrap());
        assert!(holds(text) && holds(last) && !holds(after), "{text}");
    }
    let only_in_360_days = Instant {
        date: Date::new(2021, 2, 30),
        time: 0,
    };
    assert!(
        period("2021-02").contains(&only_in_360_days)
            && !period("2021-02-28").contains(&only_in_360_days)
    );
}

#[test]
fn a_step_is_any_amount_of_time() {
    for (units, steps, expected) in [
        ("3 hours since 2000-01-01", 3, Some("2000-01-01 09:00:00")),
        ("0.5 days since 2000-01-01", -3, Some("1999-12-30 12:00:00")),
        (
            "1e-3 s since 1970-01-01",
            86_399_999,
            Some("1970-01-01 23:59:59"),
        ),
        (
            "100 ns since 1601-01-01",
            132_223_104_000_000_000,
            Some("2020-01-01 00:00:00"),
        ),
        (
            "ns since 1970-01-01",
            1_577_836_799_999_999_999,
            Some("2019-12-31 23:59:59"),
        ),
        (
            "ps since 2000-01-01",
            61_000_000_000_000,
            Some("2000-01-01 00:01:01"),
        ),
        ("s/3 since 2000-01-01", 180, Some("2000-01-01 00:01:00")),
        ("3 months since 2000-01-01", 5, Some("2001-04-01 00:00:00")),
        ("10 years since 2000-01-01", 2, Some("2020-01-01 00:00:00")),
        (
            "fortnights since 2000-01-01",
            1,
            Some("2000-01-15 00:00:00"),
        ),
        ("H SINCE 2000-01-01", 1, Some("2000-01-01 01:00:00")),
        (
            "days_since_2000-01-01_06:00:00",
            1,
            Some("2000-01-02 06:00:00"),
        ),
        ("Gyr since 2000-01-01", 1 << 62, None),
        ("1e300 s since 2000-01-01", 1, None),
        ("0 s since 2000-01-01", 1, None),
        ("-3 h since 2000-01-01", 1, None),
        ("3 m since 2000-01-01", 1, None),
        ("3 since 2000-01-01", 1, None),
    ] {
        let instant = Axis::parse(units, "").and_then(|axis| axis.at_integer(steps));
        assert_eq!(instant.map(show).as_deref(), expected, "{steps} {units}");
    }
}

#[test]
fn months_and_years_are_the_calendars() {
    for (units, steps, expected) in [
        ("months since 1850-01-01", 1.0, "1850-02-01 00:00:00"),
        ("months since 1850-01-01", 1.5, "1850-02-15 00:00:00"),
        ("months since 2000-01-31", 1.0, "2000-02-29 00:00:00"),
        ("months since 2000-01-01", -0.5, "1999-12-16 12:00:00"),
        ("years since 2000-01-01", 0.5, "2000-07-02 00:00:00"),
        ("day as %Y%m%d.%f", 19_710_101.937_5, "1971-01-01 22:30:00"),
    ] {
        let instant = Axis::parse(units, "")
            .unwrap()
            .at_float(steps, f64::EPSILON);
        assert_eq!(
            instant.map(show).as_deref(),
            Some(expected),
            "{steps} {units}"
        );
    }
}
