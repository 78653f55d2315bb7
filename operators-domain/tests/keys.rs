//! Which unit or epoch the number under a key has.

mod support;

use h5q_core::BoundKey;
use support::{matches, read, registry};

/// Each row has a dataset's name, its keys, a key to read of it, and the result, which is empty for none.
fn check(rows: &[(&str, &str, &str, &str)]) {
    for (name, keys, key, expected) in rows {
        let result = read(
            &format!("/{name}@{key}"),
            &format!("{{'{name}': {{{keys}}}}}"),
        );
        assert_eq!(result, *expected, "{key} of {name} with {keys}");
    }
}

#[test]
#[rustfmt::skip]
fn a_unit_may_be_in_any_unit_attribute_and_spelt_loosely() {
    check(&[
        ("x", "$value: 2, psm_units: 'km'", "$value|to(m)", "2000.0"),
        ("x", "$value: 2, UNITS: 'km'", "$value|to(m)", "2000.0"),
        ("x", "$value: 2, units: ' ', Units: ['km']", "$value|to(m)", "2000.0"),
        ("x", "$value: 2, units: 'cm', psm_units: 'km'", "$value|to(m)", "0.02"),
        ("x", "$value: 1, Units: 'days since 2000-01-01'", "$value|date", "2000-01-02T00:00:00Z"),
        ("x", "$value: 3, units: 'C'", "$value|to(K)", "276.15"),
        ("x", "$value: 3, units: 'C'", "$value|to(mC)", "3000.0"),
        ("x", "$value: 3, units: 'degC'", "$value|to(C)", ""),
        ("x", "$value: 3, units: 'A s'", "$value|to(C)|to(K)", ""),
        ("x", "$value: 3, units: 'km'", "$value|to('m')|to(cm)", "300000.0"),
        ("x", "limit: '25 C'", "limit|to(K)", "298.15"),
        ("incident_Wavelength", "$value: 0.75, units: 'A'", "$value|to(nm)", "0.075"),
        ("wave_length/value", "$value: 0.75, units: 'A'", "$value|to(nm)", "0.075"),
        ("wavelength/current", "$value: 0.75, units: 'A'", "$value|to(nm)", ""),
        ("wavelength", "$value: 0.75, units: 'nm'", "$value|to(A)", ""),
        ("x", "wavelength: '0.75 A'", "wavelength|to(nm)", "0.075"),
    ]);
    let filter = "{'/x_wavelength@units': {$sameUnit: 'angstrom'}, '/current@units': {$not: {$convertibleTo: 'm'}}}";
    assert!(matches(filter, "{x_wavelength: {units: 'A'}, current: {units: 'A'}}"));
}

#[test]
#[rustfmt::skip]
fn counts_sums_and_spreads_have_the_unit_that_suits_them() {
    let celsius = "$value: [20, 22], units: 'degC'";
    let days = "$value: [1, 3], units: 'days since 2000-01-01'";
    check(&[
        ("x", celsius, "$mean|to(K)", "294.15"),
        ("x", celsius, "$std|to(K)", "1.0"),
        ("x", celsius, "$sum|to(K)", ""),
        ("x", celsius, "$size|to(K)", ""),
        ("x", celsius, "$valid|to(K)", ""),
        ("x", celsius, "$missing|to(K)", ""),
        ("x", celsius, "$shape.0|to(K)", ""),
        ("x", celsius, "$depth|to(K)", ""),
        ("x", "$value: [20, 22], units: 'C'", "$sum|to(K)", ""),
        ("x", "$value: [20, 22], units: 'dBm'", "$sum|to(W)", ""),
        ("x", "$value: [20, 22], units: 'mm'", "$sum|to(cm)", "4.2"),
        ("x", days, "$mean|date", "2000-01-03T00:00:00Z"),
        ("x", days, "$std|to(h)", "24.0"),
        ("x", days, "$std|date", ""),
        ("x", days, "$std|since(2000)", ""),
        ("x", days, "$std|date(s since 2000)", ""),
        ("x", days, "$sum|date", ""),
        ("x", days, "$sum|date(s since 2000)", ""),
        ("x", days, "$sum|to(h)", ""),
        ("x", days, "$size|date", ""),
    ]);
}

#[test]
#[rustfmt::skip]
fn an_epoch_comes_from_the_key_or_from_nexus() {
    check(&[
        ("x", "$value: 757382400, units: 's'", "$value|since(1993-01-01)", "2017-01-01T00:00:00Z"),
        ("x", "$value: 757382400, units: 's', calendar: 'utc'", "$value|since(1993-01-01)", "2017-01-01T00:00:00Z"),
        ("x", "$value: -1.5, units: 'hours'", "$value|since('2000-01-01T12:00+02:00')", "2000-01-01T08:30:00Z"),
        ("x", "$value: 1577836799999999999, units: 'ns'", "$value|since(1970)", "2019-12-31T23:59:59Z"),
        ("x", "$value: 1, units: 'months'", "$value|since(2000-02-01)", "2000-03-01T00:00:00Z"),
        ("x", "$value: 59, units: 'd', calendar: '360_day'", "$value|since(2000)", "2000-02-30T00:00:00Z"),
        ("x", "$value: [1, 2], units: 'd'", "$sum|to(h)|since(2000)", "2000-01-04T00:00:00Z"),
        ("x", "age: 'P10D'", "age|since(2000)", "2000-01-11T00:00:00Z"),
        ("x", "$value: 1, units: 'S'", "$value|since(2000)", ""),
        ("x", "$value: 1", "$value|since(2000)", ""),
        ("x", "$value: 1, units: 's since 1990-01-01'", "$value|since(2000)", ""),
        ("x", "t: 1577836800000000000", "t|date(ns since 1970-01-01)", "2020-01-01T00:00:00Z"),
        ("x", "t: '1577836800'", "t|date(s since 1970-01-01)", "2020-01-01T00:00:00Z"),
        ("x", "t: '2021-06-03'", "t|date(s since 1970-01-01)", "2021-06-03T00:00:00Z"),
        ("x", "t: 637134336000000000", "t|date(100 ns since 0001-01-01)", "2020-01-01T00:00:00Z"),
        ("x", "$value: 1, units: 's since 1990-01-01'", "$value|date(d since 2000)", "2000-01-02T00:00:00Z"),
        ("event_time_zero", "$value: 36, units: 'second', offset: '2020-01-01T01:00+01:00'", "$value|date", "2020-01-01T00:00:36Z"),
        ("event_time_zero", "$value: 36, units: 's', offset: '2020-01-01', start: '2019-01-01'", "$value|date", "2020-01-01T00:00:36Z"),
        ("pulse_time", "$value: 36, units: 's', offset: '2020-01-01'", "$value|date", "2020-01-01T00:00:36Z"),
        ("time", "$value: 36, units: 's', offset: '2020-01-01', start: '2019-01-01'", "$value|date", "2019-01-01T00:00:36Z"),
        ("delay", "$value: 36, units: 's', offset: '1000'", "$value|date", ""),
    ]);
}

#[test]
fn an_argument_that_cannot_be_read_refuses_the_key() {
    for key in [
        "t|since",
        "t|since(soon)",
        "t|since(2021-13-01)",
        "t|date(s)",
        "t|date(m since 2000)",
        "t|date(s since 2021-04-31)",
    ] {
        assert!(BoundKey::compile(key, registry()).is_err(), "{key}");
    }
}
