//! What the key under test reads, which decides whether the object's unit describes the number.

use h5q_plugin_sdk::Object;

/// Where the value under test has its unit from. Whether it is a [difference](is_difference) is another question.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Origin {
    /// The attribute of this name. It may have a unit of its own, in `NAME_units`.
    Attribute(String),
    /// An element of the dataset, or a number in the same unit, such as `$max` or `$median`.
    Element,
    /// `$sum`. Adding up dates, or degrees Celsius, gives no date and no temperature.
    Sum,
    /// A count, a size or another property that the object's unit does not describe.
    Count,
    /// The result of `expr(...)`, whose arithmetic knows no units. It is a bare number.
    Expression,
    /// The result of this call, such as `to(K)`.
    Function(String),
}

impl Origin {
    pub(crate) fn of(object: &Object<'_>) -> Self {
        let key = &*object.unit_source().key;
        // An attribute's own name may contain a `|`.
        if let Some((_, call)) = key.rsplit_once('|')
            && object.get(key).is_none()
        {
            return Self::Function(call.to_owned());
        }
        let (property, member) = key.split_once('.').unwrap_or((key, ""));
        match property {
            "$value" | "$min" | "$max" | "$mean" | "$std" | "$fillvalue" => Self::Element,
            "$sum" => Self::Sum,
            "$expr" => Self::Expression,
            "$attrs" => Self::Attribute(member.to_owned()),
            // `$$name` is the attribute `$name`.
            _ if key.starts_with("$$") => Self::Attribute(key[1..].to_owned()),
            _ if key.starts_with('$') || key.is_empty() => Self::Count,
            _ => Self::Attribute(key.to_owned()),
        }
    }
}

/// Whether the value under test is a difference, such as `$std` or `$maxStep|to(K)`. One of 1 °C is one of 1 K.
pub(crate) fn is_difference(object: &Object<'_>) -> bool {
    object.unit_source().is_difference
}

/// A function's argument without the quotes that it may have: `to("m/s")` is `to(m/s)`.
pub(crate) fn unquoted(argument: &str) -> &str {
    argument.trim().trim_matches(['"', '\''])
}
