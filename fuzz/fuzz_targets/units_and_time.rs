//! Any text as a unit, a date and a CF time axis. The parsers are private, so their modules
//! are compiled in here.
#![no_main]
#![allow(dead_code)]

#[path = "../../operators-domain/src/time/axis.rs"]
mod axis;
#[path = "../../operators-domain/src/time/calendar.rs"]
mod calendar;
#[path = "../../operators-domain/src/units/names.rs"]
mod names;
#[path = "../../operators-domain/src/units/parser.rs"]
mod parser;
#[path = "../../operators-domain/src/time/stamp.rs"]
mod stamp;
#[path = "../../operators-domain/src/units/unit.rs"]
mod unit;

libfuzzer_sys::fuzz_target!(|row: &str| {
    let mut fields = row.split('\t');
    let [text, calendar, steps] = [(); 3].map(|()| fields.next().unwrap_or_default());
    parser::split_number(text);
    assert!(parser::parse(text).is_none_or(|unit| unit.is_same(&unit)));
    stamp::read_moment(text);
    if let Some(axis) = axis::Axis::parse(text, calendar) {
        axis.at_float(steps.parse().unwrap_or(0.5), f64::EPSILON);
        axis.at_integer(steps.parse().unwrap_or(1));
    }
});
