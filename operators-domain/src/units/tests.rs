use super::parser::parse;

/// Each row is what UDUNITS-2 or pint makes of one of the unit; they agree wherever both read it.
#[test]
fn spellings_convert_as_in_udunits_and_pint() {
    let converts = |row: &str| {
        let [spelling, amount, si] = row.split('\t').collect::<Vec<_>>()[..] else {
            return None;
        };
        let unit = parse(spelling)?;
        let error = (unit.scale + unit.offset) / amount.parse::<f64>().ok()? - 1.0;
        Some(unit.converts_to(&parse(si)?) && error.abs() < 1e-5)
    };
    let rows = include_str!("../../tests/units.tsv").lines().skip(1);
    assert_eq!(
        rows.filter(|row| converts(row) != Some(true))
            .collect::<Vec<_>>(),
        [""; 0]
    );
}

#[test]
fn loose_spellings_are_the_same_unit() {
    for (a, b) in [
        ("degrees Celsius", "°C"),
        ("deg C", "degC"),
        ("/s", "Hz"),
        ("m s^{-1}", "m·s⁻¹"),
        ("[m/s]", "METERS PER SECOND"),
        ("V/sqrt(Hz)", "V Hz^(-1/2)"),
        ("degC/km", "K km-1"),
        ("\u{b5}m", "\u{3bc}m"),
    ] {
        assert!(parse(a).expect(a).is_same(&parse(b).expect(b)), "{a} {b}");
    }
}

#[test]
fn symbols_go_by_case() {
    for (a, b) in [
        ("mm", "Mm"),
        ("Pa", "pA"),
        ("s", "S"),
        ("K", "degC"),
        ("meV", "MeV"),
    ] {
        assert!(!parse(a).unwrap().is_same(&parse(b).unwrap()), "{a} {b}");
    }
}

#[test]
fn asking_for_an_angle_finds_only_angles() {
    let converts = |from, to| parse(from).unwrap().converts_to(&parse(to).unwrap());
    assert!(converts("degrees_north", "rad") && converts("rad", "1") && converts("counts/s", "Hz"));
    assert!(!converts("%", "deg") && !converts("counts", "deg") && !converts("Hz", "rad/s"));
}

#[test]
fn nonsense_is_no_unit() {
    let nested = "(".repeat(100_000);
    for text in [
        "",
        "blorps",
        "m/",
        "m^",
        "(m",
        "m)",
        "0 m",
        "-1 m",
        "m^1e99",
        "a.u.",
        "days since 2000-01-01",
        &nested,
    ] {
        assert_eq!(parse(text), None, "{text}");
    }
}
