//! What the key under test reads, which decides whether the object's unit describes the number.

use h5q_plugin_sdk::Object;

/// Where the value under test comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Origin<'a> {
    /// The attribute of this name. It may have a unit of its own, in `NAME_units`.
    Attribute(&'a str),
    /// An element of the dataset, or a number on the same scale, such as `$max`.
    Element,
    /// `$sum`. Adding up dates, or degrees Celsius, gives no date and no temperature.
    Sum,
    /// `$std`. A difference has no offset: a spread of 1 °C is one of 1 K.
    Difference,
    /// A count, a size or another property that the object's unit does not describe.
    Count,
    /// The result of this call, such as `to(K)`.
    Function(&'a str),
}

impl<'a> Origin<'a> {
    pub(crate) fn of(object: &'a Object<'_>) -> Self {
        let key = object.key();
        // An attribute's own name may contain a `|`.
        if let Some((_, call)) = key.rsplit_once('|')
            && object.get(key).is_none()
        {
            return Self::Function(call);
        }
        let (property, member) = key.split_once('.').unwrap_or((key, ""));
        match property {
            "$value" | "$min" | "$max" | "$mean" | "$fillvalue" => Self::Element,
            "$sum" => Self::Sum,
            "$std" => Self::Difference,
            "$attrs" => Self::Attribute(member),
            // `$$name` is the attribute `$name`.
            _ if key.starts_with("$$") => Self::Attribute(&key[1..]),
            _ if key.starts_with('$') => Self::Count,
            _ => Self::Attribute(key),
        }
    }
}

/// Whether the value under test is a difference, also after a conversion such as `$std|to(K)`.
pub(crate) fn is_difference(object: &Object<'_>) -> bool {
    object.key().starts_with("$std")
}

/// A function's argument without the quotes that it may have: `to("m/s")` is `to(m/s)`.
pub(crate) fn unquoted(argument: &str) -> &str {
    argument.trim().trim_matches(['"', '\''])
}
