use super::axis::Axis;
use super::calendar::Calendar;
use super::stamp::{Moment, SECOND, read_moment};

fn show(((year, month, day), time): Moment) -> String {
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
        let moment = Axis::parse(units, calendar)
            .and_then(|axis| axis.at_float(steps.parse().unwrap(), f64::EPSILON));
        assert_eq!(moment.map(show).as_deref(), Some(expected), "{row}");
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
                read_moment(text).map(show).as_deref(),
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
        assert_eq!(read_moment(text), None, "{text}");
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
        read_moment("2024-01-01T01")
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
            (date.year().into(), date.month().into(), date.day().into())
        );
    }
}
