//! Any text as a unit, a date and a CF time axis. The parsers are private, so their modules
//! are compiled in here.
#![no_main]
#![allow(dead_code)]

#[path = "../../operators-domain/src/time/axis.rs"]
mod axis;
#[path = "../../operators-domain/src/time/calendar.rs"]
mod calendar;
#[path = "../../operators-domain/src/units/duration.rs"]
mod duration;
#[path = "../../operators-domain/src/time/iso.rs"]
mod iso;
#[path = "../../operators-domain/src/units/meanings.rs"]
mod meanings;
#[path = "../../operators-domain/src/units/names.rs"]
mod names;
#[path = "../../operators-domain/src/units/parser.rs"]
mod parser;
#[path = "../../operators-domain/src/time/scanner.rs"]
mod scanner;
#[path = "../../operators-domain/src/time/stamp.rs"]
mod stamp;
#[path = "../../operators-domain/src/time/text.rs"]
mod text;
#[path = "../../operators-domain/src/units/unit.rs"]
mod unit;
#[path = "../../operators-domain/src/time/written.rs"]
mod written;

libfuzzer_sys::fuzz_target!(|row: &str| {
    let mut fields = row.split('\t');
    let [spelling, calendar, steps] = [(); 3].map(|()| fields.next().unwrap_or_default());
    parser::split_number(spelling);
    duration::seconds(spelling);
    assert!(meanings::Meanings::of(spelling).is_none_or(|unit| unit.share_one_with(&unit)));
    if let Ok(stamp) = text::stamp(spelling) {
        stamp.period(calendar::Calendar::Gregorian);
    }
    if let Some(axis) = axis::Axis::parse(spelling, calendar) {
        axis.at_float(steps.parse().unwrap_or(0.5), f64::EPSILON);
        axis.at_integer(steps.parse().unwrap_or(1));
    }
});
