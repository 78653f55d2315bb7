//! Any text as a unit, a date and a CF time axis. The plugins are no Rust libraries, so their modules
//! are compiled in here.
#![no_main]
#![allow(dead_code)]

#[path = "../../plugins/time/src/axis.rs"]
mod axis;
#[path = "../../plugins/time/src/calendar.rs"]
mod calendar;
#[path = "../../plugins/units/src/names.rs"]
mod names;
#[path = "../../plugins/units/src/parser.rs"]
mod parser;
#[path = "../../plugins/time/src/stamp.rs"]
mod stamp;
#[path = "../../plugins/units/src/unit.rs"]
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
