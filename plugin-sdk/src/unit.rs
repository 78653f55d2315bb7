//! The unit of a result.

/// The unit of what a statistic or a function gives, in terms of the unit of what it gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ResultUnit {
    /// No unit, as for a count.
    #[default]
    None,
    /// The same unit, as for a median.
    Same,
    /// A difference in that unit, as for a spread: 1 °C is then 1 K, and `days since 2000-01-01` are days.
    Difference,
}

/// Where the unit of the value under test comes from. See [`Object::unit_source`](crate::Object::unit_source).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UnitSource<'a> {
    /// The key that has the same unit: `$value` for `$median`, and `gap` for `gap|abs`. It is empty if none can have one.
    pub key: std::borrow::Cow<'a, str>,
    /// Whether the value is a difference in that unit, as `$std` is.
    pub is_difference: bool,
}
