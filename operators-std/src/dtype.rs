//! NumPy's type codes.

/// What `$dtype` calls the type with this code, such as `<f8` or `S5`. Byte order is ignored.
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
