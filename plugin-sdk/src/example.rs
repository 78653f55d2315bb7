//! The examples of each kind of entry. They are its help and its tests.

/// An operand, an object and the expected result.
///
/// Both are JSON. The object's members are its attributes and, with a `$`, `$name` and `$value`.
/// The first member is the key under test. `$shape`, `$size`, `$max` and the like follow from `$value`.
///
/// A member whose name starts with `/` is another object of the same file, at that path. The object under test is at
/// its `$name`, or else at `/example`:
///
/// ```
/// h5q_plugin_sdk::Example::matches("true", r#"{"$name": "/log/value", "/log": {"NX_class": "NXlog"}}"#);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Example {
    pub(crate) operand: &'static str,
    pub(crate) object: &'static str,
    pub(crate) matches: bool,
}

impl Example {
    /// With this operand, this object matches.
    pub const fn matches(operand: &'static str, object: &'static str) -> Self {
        Self {
            operand,
            object,
            matches: true,
        }
    }

    /// With this operand, this object does not match.
    pub const fn rejects(operand: &'static str, object: &'static str) -> Self {
        Self {
            operand,
            object,
            matches: false,
        }
    }
}

/// An argument, an object and the expected result.
///
/// The argument is as it stands in the brackets, and empty if there are none. The object and the result are JSON,
/// as in an [`Example`], and the function is applied to the object's first member.
#[derive(Clone, Copy, Debug)]
pub struct FunctionExample {
    pub(crate) argument: &'static str,
    pub(crate) object: &'static str,
    pub(crate) result: Option<&'static str>,
}

impl FunctionExample {
    /// With this argument, this object has this result.
    pub const fn gives(argument: &'static str, object: &'static str, result: &'static str) -> Self {
        Self {
            argument,
            object,
            result: Some(result),
        }
    }

    /// With this argument, this object has no result.
    pub const fn gives_nothing(argument: &'static str, object: &'static str) -> Self {
        Self {
            argument,
            object,
            result: None,
        }
    }
}

/// A dataset and the expected result, for a statistic or a convention.
///
/// Both are JSON, and the dataset is written as the object of an [`Example`] is. In a statistic's `$value`, null is a
/// missing number. Floats count as equal within one part in a billion.
#[derive(Clone, Copy, Debug)]
pub struct DatasetExample {
    pub(crate) object: &'static str,
    pub(crate) result: Option<&'static str>,
}

impl DatasetExample {
    /// This dataset has this result.
    pub const fn gives(dataset: &'static str, result: &'static str) -> Self {
        Self {
            object: dataset,
            result: Some(result),
        }
    }

    /// This dataset has no result.
    pub const fn gives_nothing(dataset: &'static str) -> Self {
        Self {
            object: dataset,
            result: None,
        }
    }
}
