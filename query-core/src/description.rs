//! What help, tests and the planner know of an operator, a function, a statistic or a convention.

/// Where in a filter an operator stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// In a condition: `{KEY: {"$name": OPERAND}}`.
    Value,
    /// In a key's place: `{"$name": OPERAND}`.
    Object,
    /// At the end of a key: `KEY|name(ARGUMENT)`. This is the role of every [`Function`](crate::Function).
    Function,
    /// As a key: `$name>1`. This is the role of every [`Statistic`](crate::Statistic).
    Statistic,
    /// In no filter. This is the role of every [`Convention`](crate::Convention).
    Convention,
}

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

/// What help and tests know of an operator, a function, a statistic or a convention.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Description {
    /// The name. An operator's and a statistic's start with `$`.
    pub name: String,
    /// What it tests, in one line.
    pub summary: String,
    /// Where it stands.
    pub role: Role,
    /// Who supplies it.
    pub origin: String,
    /// Uses with their expected results.
    pub examples: Vec<Example>,
    /// Whether it can answer differently for the same value. If so, none of its answers is remembered.
    pub depends_on_state: bool,
    /// Whether it looks at nothing but the value. An index then tries it once for each distinct value.
    pub reads_only_value: bool,
    /// Whether it takes a dataset's values as physical amounts, to which the format's conversions apply.
    pub is_physical: bool,
    /// Whether a plugin's operator of the same name takes its place, without a warning.
    pub gives_way: bool,
    /// The unit of a function's or a statistic's result.
    pub unit: ResultUnit,
}

impl Description {
    /// A built-in value operator without examples.
    pub fn new(name: &str, summary: &str) -> Self {
        Self {
            name: name.to_owned(),
            summary: summary.to_owned(),
            role: Role::Value,
            origin: "built-in".to_owned(),
            examples: Vec::new(),
            depends_on_state: false,
            reads_only_value: false,
            is_physical: false,
            gives_way: false,
            unit: ResultUnit::None,
        }
    }

    /// A built-in function without examples.
    pub fn of_function(name: &str, summary: &str) -> Self {
        Self {
            role: Role::Function,
            ..Self::new(name, summary)
        }
    }

    /// A built-in convention without examples.
    pub fn of_convention(name: &str, summary: &str) -> Self {
        Self {
            role: Role::Convention,
            ..Self::new(name, summary)
        }
    }

    /// A built-in statistic without examples, whose result has no unit.
    pub fn of_statistic(name: &str, summary: &str) -> Self {
        Self {
            role: Role::Statistic,
            ..Self::new(name, summary)
        }
    }
}

/// One use of an operator, shown in help and run in tests.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The operand, as JSON; or a function's argument as it is written, empty if there is none.
    pub operand: String,
    /// The object's attributes and properties, as a JSON object. A value operator tests the first.
    ///
    /// A member whose name starts with `/` is another object of the same file, at that path.
    pub object: String,
    /// Whether the object matches, or a function has a result.
    pub matches: bool,
    /// The result of a function, a statistic or a convention, as JSON.
    pub result: Option<String>,
}

impl Example {
    /// An example from its fields.
    pub fn new(operand: &str, object: &str, matches: bool) -> Self {
        Self {
            operand: operand.to_owned(),
            object: object.to_owned(),
            matches,
            result: None,
        }
    }

    /// A function's example, or with no argument a statistic's or a convention's. Without a result, the key is missing.
    pub fn of_function(argument: &str, object: &str, result: Option<&str>) -> Self {
        Self {
            result: result.map(str::to_owned),
            ..Self::new(argument, object, result.is_some())
        }
    }
}
