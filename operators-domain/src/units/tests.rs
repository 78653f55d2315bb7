use super::duration;
use super::meanings::Meanings;
use super::names::usual_meaning;
use super::unit::Unit;

fn parse(text: &str) -> Option<Unit> {
    super::parser::parse(text, &usual_meaning)
}

fn convert(amount: f64, from: &str, to: &str) -> Option<f64> {
    let (from, to) = (Meanings::of_stored(from)?, Meanings::of_operand(to)?);
    let conversion = from.conversion_to(&to)?;
    Some(conversion.from.in_si(amount) / conversion.to.scale)
}

/// The tolerance allows for constants that were measured anew since UDUNITS-2 listed them.
#[test]
fn every_word_of_udunits_converts_as_in_cf_units() {
    let differs = |row: &&str| {
        let [spelling, amount, base] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{row}")
        };
        convert(2.0, spelling, base)
            .is_none_or(|own| (own / amount.parse::<f64>().unwrap() - 1.0).abs() > 1e-5)
    };
    let rows = include_str!("../../tests/udunits.tsv").lines().skip(1);
    let differing: Vec<_> = rows
        .filter(differs)
        .filter_map(|row| row.split('\t').next())
        .collect();
    // As in pint, these are counts per second and the thermochemical calorie.
    // UDUNITS has cycles per second and the calorie of the steam tables.
    assert_eq!(differing, ["cps", "cal", "calorie", "calories"]);
}

#[test]
fn the_dimension_picks_among_meanings() {
    for (from, to, expected) in [
        ("mb", "Pa", Some(100.0)),
        ("mb", "m2", Some(1e-31)),
        ("pa", "Pa", Some(1.0)),
        ("at", "Pa", Some(98_066.5)),
        ("1/A", "1/nm", Some(10.0)),
        ("A^-2", "nm-2", Some(100.0)),
        ("V/A", "ohm", Some(1.0)),
        ("A", "nm", None),
        ("C", "K", Some(274.15)),
        ("C", "A s", Some(1.0)),
        ("C/km", "K/m", Some(1e-3)),
        ("mC", "K", None),
        ("degC", "C", None),
        ("A/m", "1", None),
        ("dBm", "W", Some(10f64.powf(0.1) / 1e3)),
        ("dBm/s", "W/s", None),
    ] {
        let converted = convert(1.0, from, to);
        assert_eq!(converted.is_some(), expected.is_some(), "{from} in {to}");
        assert!(
            converted
                .zip(expected)
                .is_none_or(|(own, expected)| (own / expected - 1.0).abs() < 1e-9),
            "{from} in {to}"
        );
    }
}

#[test]
fn durations_are_seconds() {
    for (text, expected) in [
        ("P120D", Some(120.0 * 86_400.0)),
        ("P2W", Some(14.0 * 86_400.0)),
        ("PT1H30M", Some(5400.0)),
        ("P1DT0,5S", Some(86_400.5)),
        ("P", None),
        ("PT", None),
        ("P1", None),
        ("P1D2Y", None),
        ("P90D/", None),
    ] {
        assert_eq!(duration::seconds(text), expected, "{text}");
    }
}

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
        ("meters_per_second", "m/s"),
        ("m_s-1", "m/s"),
        ("kg_m-2_s-1", "kg/m2/s"),
        ("degree_C_per_hour", "K/h"),
        ("watts_per_square_meter", "W m-2"),
        ("kilo_meter", "km"),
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
        "_",
        "arbitrary_units",
        "days since 2000-01-01",
        &nested,
    ] {
        assert_eq!(parse(text), None, "{text}");
    }
}
