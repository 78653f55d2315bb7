//! When an empty result is explained by an operator that could read nothing.

mod support;

use h5q_core::Plan;
use support::{registry, tree};

#[test]
#[rustfmt::skip]
fn an_operator_has_a_hint_only_if_it_understood_nothing() {
    let bare = "a: {$value: [1], note: 'soon'}";
    let kelvin = "b: {$value: [1], units: 'K'}";
    let days = "b: {$value: [1], units: 'days since 2000-01-01'}";
    let place = "'g/lat': {$value: 5, units: 'deg'}, 'g/lon': {$value: 5, units: 'deg'}";
    for (filter, more, expected) in [
        ("{$geoIntersects: [0, 0]}", kelvin, Some("$geoIntersects could read no object: none has an extent")),
        ("{$geoIntersects: [0, 0]}", place, None),
        ("{$bbox: [0, 0, 1, 1]}", place, Some("$geoIntersects also reads")),
        ("{$timeIntersects: '1990'}", kelvin, Some("none has a time coverage")),
        ("{$timeIntersects: '1990'}", days, None),
        ("{$max: {$time: '1990'}}", kelvin, Some("$time could read no object's $max: none is a date")),
        ("{$max: {$time: '1990'}}", days, None),
        ("{note: {$time: '1990'}}", days, Some("since(")),
        ("{$value: {$quantity: {$gt: '5 mbar'}}}", kelvin, Some("none has a unit that converts to mbar")),
        ("{$value: {$quantity: {$gt: '25 C'}}}", kelvin, Some("write degC")),
        ("{$value: {$elemMatch: {$quantity: '5 m'}}}", kelvin, Some("converts to m")),
        ("{$value: {$quantity: {$gt: '500 K'}}}", kelvin, None),
        ("{$value: {$quantity: {$gt: '500 K'}}}", "b: {$value: '3 K'}", None),
        ("{$max: {$sameUnit: 'K'}}", kelvin, Some("$quantity")),
        ("{units: {$sameUnit: 'm'}}", kelvin, None),
        ("$max|to(m)>5", kelvin, Some("to could read no object's $max")),
        ("$max|to(K)>5", kelvin, None),
        ("$max|since(2000)", days, Some("write KEY|date")),
        ("{'./*[$max|date]': {$exists: true}}", kelvin, Some("date could read")),
        ("{$child: {$geoIntersects: [0, 0]}}", kelvin, Some("extent")),
        // The operator is never asked, so it is not the reason.
        ("{absent: 1, $geoIntersects: [0, 0]}", kelvin, None),
    ] {
        let plan = Plan::compile(filter, registry()).expect(filter);
        assert_eq!(tree(&format!("{{{bare}, {more}}}")).find(&plan).unwrap(), [""; 0], "{filter}");
        let hints = plan.input_hints();
        assert_eq!(hints.len(), usize::from(expected.is_some()), "{filter}: {hints:?}");
        assert!(expected.is_none_or(|text| hints[0].contains(text)), "{filter}: {hints:?}");
    }
}
