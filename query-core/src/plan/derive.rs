//! Compiles a key that has a path, an expression or functions, such as `../time@$max|date`, into a [`Derived`].
//!
//! Such a key can also be the name of an attribute. `a|length` is first the attribute `a|length`, and only if there is none
//! the length of `a`. So the result is a list of readings, which are tried in turn for each object.

use super::step::Step;
use crate::binding::Binding;
use crate::derived::{Derived, Leaf, Move, Path, PathStep, Reading, Stage};
use crate::filter::Read;
use crate::syntax::key_parts::{
    FunctionCall, bracketed_length, find_outside_brackets, is_path, without_functions,
};
use crate::{Filter, FilterError, Key, Place, Property, Subject, Value, expression};

/// The most functions in a key, and the most steps in its path. Each costs a look-up or a stack frame.
const MAX_PARTS: usize = 256;

/// What binding a key needs of the filter's compiler.
pub(super) trait Compile {
    fn binding(&self) -> &Binding<'_>;

    /// Binds a key within an expression.
    fn operand(&mut self, key: &Key) -> Result<Option<Derived>, FilterError>;

    /// Compiles the filter in a path's square brackets.
    fn nested(&mut self, filter: &Filter) -> Result<Step, FilterError>;
}

/// Binds a key's path, functions and added statistic; `None` if it is only an attribute or a property.
pub(super) fn bind(key: &Key, compiler: &mut dyn Compile) -> Result<Option<Derived>, FilterError> {
    let is_added = key.as_added().is_some_and(|(name, _)| {
        key.property().is_none() || compiler.binding().has_statistic(name)
    });
    if !key.may_be_derived() && !is_added {
        return Ok(None);
    }
    let stateful_before = compiler.binding().stateful_calls();
    let parts = KeyParts::new(key, compiler.binding())?;
    let is_path = is_path(parts.input_of(0));
    let expression = expression::inside(parts.input_of(0));
    if parts.calls.is_empty() && !is_path && !is_added && expression.is_none() {
        return Ok(None);
    }
    let has_own_name = |&called: &usize| {
        key.read != Read::OnlyDerived && (called > 0 || is_path || expression.is_some())
    };
    let as_attribute = (0..=parts.calls.len())
        .rev()
        .filter(has_own_name)
        .map(|in_name| parts.own_reading(in_name, compiler.binding()))
        .collect::<Result<_, _>>()?;
    let otherwise = if is_path {
        parts.path_reading(compiler)?
    } else if let Some(text) = expression {
        parts.expression_reading(text, compiler)?
    } else {
        parts.own_reading(0, compiler.binding())?
    };
    let depends_on_state = compiler.binding().stateful_calls() != stateful_before;
    Ok(Some(Derived::new(
        as_attribute,
        otherwise,
        depends_on_state,
    )))
}

/// A key's text, split into the function calls at its end and what comes before them.
struct KeyParts<'a> {
    text: &'a str,
    place: Place,
    calls: Vec<FunctionCall<'a>>,
}

impl<'a> KeyParts<'a> {
    fn new(key: &'a Key, binding: &Binding<'_>) -> Result<Self, FilterError> {
        let text = key.as_str();
        // After an attribute's name, an unknown function is part of that name. Anywhere else it is an error.
        let is_strict = key.read == Read::OnlyDerived
            || is_path(text)
            || expression::inside(without_functions(text)).is_some();
        let mut calls: Vec<_> = std::iter::successors(FunctionCall::ending(text), |call| {
            FunctionCall::ending(call.input)
        })
        .take_while(|call| is_strict || binding.has_function(call.name))
        .collect();
        calls.reverse();
        let parts = Self {
            text,
            place: key.place,
            calls,
        };
        if parts.calls.len() > MAX_PARTS {
            return Err(parts.error(
                text,
                format!("the key has more than the limit of {MAX_PARTS} functions"),
            ));
        }
        Ok(parts)
    }

    /// The text before a call. In `a|f|g` that is `a` for call 0, `a|f` for call 1, and the whole key for 2.
    fn input_of(&self, call: usize) -> &'a str {
        self.calls.get(call).map_or(self.text, |call| call.input)
    }

    /// The position in the filter of `part`, which must be a slice of this key's text.
    fn place_of(&self, part: &str) -> Place {
        self.place
            .after(part.as_ptr().addr() - self.text.as_ptr().addr())
    }

    fn error(&self, part: &str, message: impl Into<String>) -> FilterError {
        FilterError::new(message, self.place_of(part))
    }

    /// The reading without a path in which the first `in_name` calls belong to the name. For `a|f|g` and 1, it applies
    /// `g` to the attribute `a|f`.
    fn own_reading(&self, in_name: usize, binding: &Binding<'_>) -> Result<Reading, FilterError> {
        let mut key = Key::at(self.input_of(in_name), self.place)?;
        let statistic = binding.bind_statistic(&mut key)?;
        let stages = self.stages(&key, in_name, binding)?;
        Ok(Reading {
            path: None,
            leaf: Leaf {
                key,
                expression: None,
                statistic,
                is_implied: false,
                stages,
                text: self.text.to_owned(),
            },
            stages: Vec::new(),
            text: self.text.to_owned(),
        })
    }

    fn expression_reading(
        &self,
        text: &str,
        compiler: &mut dyn Compile,
    ) -> Result<Reading, FilterError> {
        let start = self.place_of(text);
        let parsed = expression::parse(text).map_err(|error| error.nested_at(start))?;
        let bound = parsed.bind(&mut |(spelt, offset)| {
            let key = Key::at(spelt, start.after(offset))?;
            Ok::<_, FilterError>((compiler.operand(&key)?, key))
        })?;
        let compute = move |subject: &Subject<'_>| {
            bound.evaluate(&|(derived, key)| match derived {
                Some(derived) => derived.read(subject),
                None => Ok(subject.get(key).map(Value::into_owned)),
            })
        };
        let mut reading = self.own_reading(0, compiler.binding())?;
        let as_result = |key: &str| key.replacen(self.input_of(0), expression::RESULT_KEY, 1);
        reading
            .leaf
            .stages
            .iter_mut()
            .for_each(|stage| stage.input = as_result(&stage.input));
        reading.leaf.text = as_result(self.text);
        reading.leaf.expression = Some(Box::new(compute));
        Ok(reading)
    }

    fn path_reading(&self, compiler: &mut dyn Compile) -> Result<Reading, FilterError> {
        let input = self.input_of(0);
        if let Some(bar) = find_outside_brackets(input, true, |character| character == '|') {
            return Err(self.error(
                &input[bar + 1..],
                "expected a function, such as length or to(K)",
            ));
        }
        let at_sign = find_outside_brackets(input, true, |character| character == '@');
        let mut key = match at_sign.map(|at_sign| &input[at_sign + 1..]) {
            Some(key) => Key::at(key, self.place_of(key))?,
            None => Property::Value.into(),
        };
        let statistic = compiler.binding().bind_statistic(&mut key)?;
        let path = self.path(&input[..at_sign.unwrap_or(input.len())], compiler)?;
        let mut stages = self.stages(&key, 0, compiler.binding())?;
        let text = format!("{}{}", key.as_str(), &self.text[input.len()..]);
        // A function such as `to(K)` is applied at each object that the path finds, where it sees that object's unit. From
        // the first function of whole values on, such as `length`, they take the list of all results. So is one that keeps
        // the unit, if there is only one object.
        let at_each = stages
            .iter()
            .take_while(|Stage { function, .. }| {
                function.mapping.is_elementwise || function.keeps_unit && !path.branches()
            })
            .count();
        let mut later_stages = stages.split_off(at_each);
        // What is made of several objects must not get the unit of the one that the path starts at. The path in the key shows that.
        let mut later_text = text.clone();
        if later_stages.iter().any(|stage| stage.function.keeps_unit) {
            self.text.clone_into(&mut later_text);
            for (call, stage) in (at_each..).zip(&mut later_stages) {
                self.input_of(call).clone_into(&mut stage.input);
            }
        }
        Ok(Reading {
            path: Some(path),
            leaf: Leaf {
                key,
                expression: None,
                statistic,
                is_implied: at_sign.is_none(),
                stages,
                text,
            },
            stages: later_stages,
            text: later_text,
        })
    }

    /// Binds the calls from `first` on, as functions of `key`.
    fn stages(
        &self,
        key: &Key,
        first: usize,
        binding: &Binding<'_>,
    ) -> Result<Vec<Stage>, FilterError> {
        let start = self.input_of(first).len();
        let bind = |call: &FunctionCall<'_>| {
            Ok(Stage {
                function: binding
                    .bind_function(call)
                    .map_err(|reason| self.error(call.name, reason))?,
                input: format!("{}{}", key.as_str(), &call.input[start..]),
            })
        };
        self.calls[first..].iter().map(bind).collect()
    }

    fn path(&self, text: &str, compiler: &mut dyn Compile) -> Result<Path, FilterError> {
        let mut steps = Vec::new();
        let mut rest = text;
        while !rest.is_empty() {
            let end = find_outside_brackets(rest, true, |character| character == '/')
                .unwrap_or(rest.len());
            if !matches!(&rest[..end], "" | ".") {
                steps.push(self.path_step(&rest[..end], compiler)?);
            }
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        if steps.len() > MAX_PARTS {
            return Err(self.error(
                text,
                format!("the path has more than the limit of {MAX_PARTS} steps"),
            ));
        }
        Ok(Path {
            starts_at_root: text.starts_with('/'),
            steps,
        })
    }

    fn path_step(&self, spelt: &str, compiler: &mut dyn Compile) -> Result<PathStep, FilterError> {
        let (mut name, brackets) = spelt.split_at(spelt.find('[').unwrap_or(spelt.len()));
        let has_wildcards = |name: &str| name.contains(['*', '?']);
        let test = match (!brackets.is_empty()).then(|| self.test(brackets, compiler)) {
            // Names such as `speed [m s-1]` are common, and nobody means them as filters.
            Some(Err(_))
                if !has_wildcards(name) && !brackets.contains(['$', '=', '<', '>', '~']) =>
            {
                name = spelt;
                None
            }
            test => test.transpose()?,
        };
        let movement = match name {
            "" | "." => Move::Stay,
            ".." => Move::Up,
            "**" => {
                return Err(self.error(
                    name,
                    "* matches within one name; $descendant looks at any depth",
                ));
            }
            pattern if has_wildcards(pattern) => Move::DownAll(pattern.chars().collect()),
            name => Move::Down(name.to_owned()),
        };
        let test =
            test.map(|step| Box::new(move |object: &Subject<'_>| step.evaluate(object)) as _);
        Ok(PathStep {
            spelt: spelt.to_owned(),
            movement,
            test,
        })
    }

    fn test(&self, brackets: &str, compiler: &mut dyn Compile) -> Result<Step, FilterError> {
        let text = match bracketed_length(brackets) {
            None => return Err(self.error(brackets, "this bracket is never closed")),
            Some(length) if length < brackets.len() => {
                return Err(
                    self.error(&brackets[length..], "expected / or @ after a step's filter")
                );
            }
            Some(length) => &brackets[1..length - 1],
        };
        Filter::parse(text)
            .and_then(|filter| compiler.nested(&filter))
            .map_err(|error| error.nested_at(self.place_of(text)))
    }
}
