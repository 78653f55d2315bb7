//! NumPy's type codes.

/// The name that `$dtype` has for a type code: `<f8` is `float64`, and `S5` is `|S5`. Byte order is ignored.
pub(crate) fn name_of_code(code: &str) -> Option<String> {
    let code = code.strip_prefix(['<', '>', '=', '|']).unwrap_or(code);
    if matches!(code, "?" | "b1") {
        return Some("bool".to_owned());
    }
    let (kind, digits) = code.split_at_checked(1)?;
    let bytes = u64::from(digits.parse::<u32>().ok()?);
    let family = match kind {
        "S" => return Some(format!("|S{bytes}")),
        "i" => "int",
        "u" => "uint",
        "f" => "float",
        "c" => "complex",
        _ => return None,
    };
    Some(format!("{family}{}", bytes * 8))
}
