//! Which periods `$timeIntersects` finds an object in.

mod support;

use h5q_core::Plan;
use support::{matches, registry};

#[track_caller]
fn check(objects: &str, inside: &[&str], outside: &[&str]) {
    for (operands, expected) in [(inside, true), (outside, false)] {
        for operand in operands {
            assert_eq!(
                matches(&format!("{{$timeIntersects: {operand}}}"), objects),
                expected,
                "{operand}"
            );
        }
    }
}

const DAYS: &str = "units: 'days since 1990-01-01'";

#[test]
fn a_coordinate_includes_both_ends() {
    check(
        &format!("{{time: {{$value: [45, 15.5], {DAYS}}}}}"),
        &[
            "'1990'",
            "1990",
            "'1990-01-16'",
            "'1990-01-20'",
            "'1990-02-15'",
            "[null, null]",
            "[null, '1990-01']",
            "['1990-02-15', null]",
        ],
        &[
            "'1990-01-16T11:59:59'",
            "'1990-02-15T00:00:01'",
            "[null, 1989]",
            "['1990-03', null]",
        ],
    );
}

#[test]
fn bounds_exclude_their_upper_end() {
    for own in ["", &format!(", {DAYS}, standard_name: 'time'")] {
        check(
            &format!(
                "{{time: {{$value: [15.5, 45], {DAYS}, bounds: 'b'}}, b: {{$value: [[0, 31], [31, 59]]{own}}}}}"
            ),
            &["'1990-01-01T00:00'", "'1990-02-28T23:59:59'"],
            &["'1989'", "'1990-03'"],
        );
    }
    check(
        &format!(
            "{{t: {{$value: 45, {DAYS}, calendar: '360_day', climatology: 'b'}}, b: {{$value: [30, 60]}}}}"
        ),
        &["'1990-02-01'", "'1990-02-30'"],
        &["'1990-01-31'", "'1990-03-01'"],
    );
    for bounds in [
        "absent: {}",
        "b: {$value: [1, 1]}",
        "b: {$value: [NaN, NaN]}",
    ] {
        check(
            &format!("{{time: {{$value: 1, {DAYS}, bounds: 'b'}}, {bounds}}}"),
            &["'1990-01-02'"],
            &["'1990-01-03'"],
        );
    }
}

#[test]
fn acdd_attributes_go_before_the_coordinate() {
    let time = format!("time: {{$value: 0, {DAYS}}}");
    for (start, end) in [("2000-03", "2001"), ("2001", "2000-03")] {
        check(
            &format!(
                "{{'/': {{time_coverage_start: '{start}', time_coverage_end: '{end}'}}, {time}}}"
            ),
            &["'2000-03-01'", "'2001-12-31T23:59'"],
            &["'1990'", "'2000-02'", "'2002'"],
        );
    }
    let unfinished = "'/': {time_coverage_start: '2000-03', time_coverage_end: 'present'}";
    check(
        &format!("{{{unfinished}, {time}}}"),
        &["'1990'"],
        &["'2000'"],
    );
    check(&format!("{{{unfinished}}}"), &["'2000'"], &["'2001'"]);
}

#[test]
fn only_the_likeliest_coordinates_count() {
    for (likelier, other) in [
        (
            "valid: {standard_name: 'time'",
            "time: {standard_name: 'forecast_reference_time'",
        ),
        ("t: {axis: 'T'", "time: {n: 1"),
        ("Time: {n: 1", "base_time: {$dims: ['base_time']"),
        ("step: {$dims: ['step']", "last_frost: {$dims: ['step']"),
    ] {
        let objects =
            format!("{{{likelier}, $value: [400], {DAYS}}}, {other}, $value: [0], {DAYS}}}}}");
        check(&objects, &["'1991'"], &["'1990'"]);
    }
}

#[test]
fn other_kinds_of_time_coordinate_are_read() {
    for time in [
        "time: {$value: [0, 60], units: 's', start: '1990-01-01'}",
        "axis1: {$value: [631152000000000000, -9223372036854775808], kind: 'datetime64'}",
        "time: {$value: [0, 9.97e36], units: 'days since 1990-01-01'}",
        "time_index: {$value: ['1990-01-01 00:00:00+00:00', 'n/a'], $dtype: '|S25'}",
    ] {
        check(
            &format!("{{{time}}}"),
            &["'1990-01-01'"],
            &["[null, '1989']", "['1990-01-02', null]"],
        );
    }
    check(
        "{time: {$value: [1990], units: 's'}}",
        &[],
        &["[null, null]"],
    );
}

#[test]
fn an_operand_that_is_no_period_is_refused() {
    for operand in [
        "'soon'",
        "null",
        "1.5",
        "['2001', '2000']",
        "['2000']",
        "{$gt: '2000'}",
    ] {
        assert!(
            Plan::compile(&format!("{{$timeIntersects: {operand}}}"), registry()).is_err(),
            "{operand}"
        );
    }
}
