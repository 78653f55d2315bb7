//! Which rows and columns are wanted, with the operators and functions bound. It does not depend on any table.

use std::fmt;
use std::sync::Arc;

use crate::binding::{Binding, BoundCondition};
use crate::check::Rule;
use crate::expression::{self, Expression};
use crate::filter::{calls_of, expression_filter};
use crate::profile::Meters;
use crate::syntax::key_parts::{FunctionCall, split_alias};
use crate::{
    BoundKey, Call, Check, Filter, FilterError, InputLog, Key, Mapping, OperatorCost, Place,
    Property, Registry,
};

/// The key for a row's number in its table.
pub(super) const ROW_NUMBER: &str = "$row";

/// Each function and each dot of a key is another name to look for in every table.
const MAX_PARTS: usize = 32;
const MAX_EXPRESSION_NESTING: usize = 8;

/// What is wanted of each table. Change the fields of [`RowRequest::default`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RowRequest {
    /// Chooses the rows. Its keys are columns.
    pub condition: Option<Filter>,
    /// The columns to give, each perhaps with functions and `as NAME`; `None` for those of all the tables.
    pub columns: Option<Vec<String>>,
    /// Keys of the table's object, which are repeated in each of its rows.
    pub select: Vec<String>,
    /// Gives the first rows in the order of this column. It needs a limit.
    pub sort: Option<String>,
    /// Sorts from the greatest value down.
    pub is_reversed: bool,
    /// The most rows to give.
    pub limit: Option<u64>,
    /// Only the number of rows is wanted, so the batches have no columns.
    pub only_counts: bool,
    /// The files are one part of a larger search, so a column that none of their tables has is no mistake.
    pub is_partial: bool,
    /// Counts and times the calls of operators, for [`RowPlan::costs`].
    pub is_profiled: bool,
}

/// A [`RowRequest`] that is ready to run, from many threads. It prints as its steps.
pub struct RowPlan {
    pub(super) request: RowRequest,
    /// Every key that the request has, those within expressions first. The other fields refer to them by number.
    pub(super) keys: Vec<ColumnKey>,
    /// The conditions that all have to hold, each with its part of the filter as JSON.
    pub(super) conjuncts: Vec<(Condition, String)>,
    /// The label and the key of each column to give.
    pub(super) columns: Option<Vec<(String, usize)>>,
    pub(super) select: Vec<BoundKey>,
    pub(super) sort: Option<usize>,
    input_logs: Vec<Arc<InputLog>>,
    meters: Meters,
}

pub(super) enum Condition {
    All(Vec<Self>),
    Any(Vec<Self>),
    Not(Box<Self>),
    Test(usize, Rule),
}

/// A column or an expression, and the functions that are applied to it.
pub(super) struct ColumnKey {
    pub(super) text: String,
    /// The key without its functions.
    pub(super) input: String,
    /// The ways to find the column in a table. The first that exists wins.
    pub(super) readings: Vec<Reading>,
    /// What applies if no reading does.
    pub(super) expression: Option<Expression<usize>>,
    /// Each function, with its spelling, such as `|to(K)`.
    pub(super) functions: Vec<(Mapping, String)>,
}

pub(super) struct Reading {
    pub(super) name: String,
    /// The members or items to take of each cell.
    pub(super) steps: Vec<String>,
    /// How many of the key's functions are part of the name.
    pub(super) functions_in_name: usize,
}

impl RowPlan {
    /// Binds a request's operators and functions.
    ///
    /// # Errors
    ///
    /// Fails for a malformed key, an unknown operator or function, and a key that only objects have. The error comes
    /// with the name of the request's field that it is in.
    pub fn new(
        request: RowRequest,
        registry: &Registry,
    ) -> Result<Self, (&'static str, FilterError)> {
        let mut compiler = Compiler {
            binding: Binding::new(registry, request.is_profiled),
            keys: Vec::new(),
        };
        let mut conjuncts = Vec::new();
        for filter in request.condition.iter().flat_map(conjuncts_of) {
            conjuncts.push((
                compiler
                    .condition(filter)
                    .map_err(|error| ("where", error))?,
                filter.to_string(),
            ));
        }
        let columns = request
            .columns
            .as_deref()
            .map(|texts| compiler.columns(texts))
            .transpose()
            .map_err(|error| ("columns", error))?;
        let select = request
            .select
            .iter()
            .map(|text| BoundKey::compile(text, registry))
            .collect::<Result<_, _>>()
            .map_err(|error| ("select", error))?;
        let sort = match (&request.sort, request.limit) {
            (Some(_), None) => Err(FilterError::new(
                "sorting needs a limit, since only that many rows are held in memory",
                Place::default(),
            )),
            (key, _) => key
                .as_deref()
                .map(|text| {
                    compiler
                        .key(text, Place::at(0), 0)
                        .map_err(|error| error.in_text(text))
                })
                .transpose(),
        };
        Ok(Self {
            conjuncts,
            columns,
            select,
            sort: sort.map_err(|error| ("sort", error))?,
            request,
            keys: compiler.keys,
            input_logs: compiler.binding.input_logs.take(),
            meters: compiler.binding.into_meters(),
        })
    }

    /// The keys of the tables' objects that are to be given.
    pub fn selected(&self) -> &[BoundKey] {
        &self.select
    }

    /// The likely slips in the conditions, each with the spelling that works. Ask after a search without rows.
    pub fn hints(&self) -> Vec<String> {
        let mut hints: Vec<String> = self
            .request
            .condition
            .iter()
            .flat_map(Filter::slips_on_rows)
            .collect();
        hints.extend(
            self.input_logs
                .iter()
                .filter_map(|log| log.hint())
                .map(str::to_owned),
        );
        hints.dedup();
        hints
    }

    /// What each operator has cost so far; empty unless the request is profiled.
    pub fn costs(&self) -> Vec<OperatorCost> {
        self.meters.costs()
    }
}

impl fmt::Display for RowPlan {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.conjuncts[..] {
            [] => writeln!(formatter, "every row")?,
            conjuncts => {
                writeln!(
                    formatter,
                    "all of these, and first those on coordinates, which narrow what is read"
                )?;
                conjuncts
                    .iter()
                    .try_for_each(|(_, text)| writeln!(formatter, "  {text}"))?;
            }
        }
        match (&self.request.sort, self.request.limit) {
            (Some(key), Some(limit)) => writeln!(
                formatter,
                "the {limit} rows with the {} {key}",
                if self.request.is_reversed {
                    "greatest"
                } else {
                    "least"
                }
            )?,
            (None, Some(limit)) => writeln!(formatter, "the first {limit} rows")?,
            (_, None) => {}
        }
        match &self.request.columns {
            _ if self.request.only_counts => {
                writeln!(formatter, "counted, without reading other columns")
            }
            Some(columns) => writeln!(
                formatter,
                "columns, from the chunks that have such a row: {}",
                columns.join(", ")
            ),
            None => writeln!(
                formatter,
                "all columns, from the chunks that have such a row"
            ),
        }
    }
}

fn conjuncts_of(filter: &Filter) -> Vec<&Filter> {
    match filter {
        Filter::And(filters) => filters.iter().flat_map(conjuncts_of).collect(),
        other => vec![other],
    }
}

struct Compiler<'a> {
    binding: Binding<'a>,
    keys: Vec<ColumnKey>,
}

impl Compiler<'_> {
    fn condition(&mut self, filter: &Filter) -> Result<Condition, FilterError> {
        let mut each = |filters: &[Filter]| {
            filters
                .iter()
                .map(|filter| self.condition(filter))
                .collect::<Result<_, _>>()
        };
        let negated = |condition| Condition::Not(Box::new(condition));
        match filter {
            Filter::And(filters) => each(filters).map(Condition::All),
            Filter::Or(filters) => each(filters).map(Condition::Any),
            Filter::Nor(filters) => each(filters).map(Condition::Any).map(negated),
            Filter::Not(filter) => self.condition(filter).map(negated),
            Filter::Condition(key, calls) => self.test(key.as_str(), key.place, calls),
            Filter::Object(call) if call.operator == "$expr" => {
                self.condition(&expression_filter(&call.operand, call.place)?)
            }
            Filter::Object(call) if call.operator == ROW_NUMBER => {
                self.test(ROW_NUMBER, call.place, &calls_of(&call.operand)?)
            }
            Filter::Object(call) => Err(only_of_objects(&call.operator, call.place)),
            Filter::Relative(relation, _) => Err(only_of_objects(relation.key(), Place::default())),
        }
    }

    fn test(&mut self, text: &str, place: Place, calls: &[Call]) -> Result<Condition, FilterError> {
        let key = self.key(text, place, 0)?;
        // Rows are physical amounts anyway, so both kinds of check see the same cells.
        let BoundCondition { plain, physical } = self
            .binding
            .bind_condition(&Property::Value.into(), calls)?;
        Ok(Condition::Test(
            key,
            Check::all(plain.into_iter().chain(physical)).0,
        ))
    }

    fn columns(&mut self, texts: &[String]) -> Result<Vec<(String, usize)>, FilterError> {
        let mut columns: Vec<(String, usize)> = Vec::new();
        for (position, text) in texts
            .iter()
            .enumerate()
            .filter(|(position, text)| !texts[..*position].contains(text))
        {
            let (spelt, label) = split_alias(text).unwrap_or((text, text));
            let key = self
                .key(spelt, Place::at(0), 0)
                .map_err(|error| error.in_text(text))?;
            if spelt != text {
                let bound = &mut self.keys[key];
                bound.readings.insert(
                    0,
                    Reading {
                        name: texts[position].clone(),
                        steps: Vec::new(),
                        functions_in_name: bound.functions.len(),
                    },
                );
            }
            if columns.iter().any(|(known, _)| known == label) {
                return Err(FilterError::new(
                    format!("two columns are called {label}"),
                    Place::default(),
                ));
            }
            columns.push((label.to_owned(), key));
        }
        Ok(columns)
    }

    /// Binds a key, and returns its number. `nesting` counts the expressions around it.
    fn key(&mut self, text: &str, place: Place, nesting: usize) -> Result<usize, FilterError> {
        let refuse = |message: String| FilterError::new(message, place);
        let calls = std::iter::successors(FunctionCall::ending(text), |call| {
            FunctionCall::ending(call.input)
        });
        // In a column's name, what is no function is just more of the name.
        let is_strict = text.starts_with("expr(") || text.starts_with(ROW_NUMBER);
        let mut calls: Vec<_> = calls
            .take_while(|call| is_strict || self.binding.has_function(call.name))
            .collect();
        calls.reverse();
        if calls.len() > MAX_PARTS || nesting > MAX_EXPRESSION_NESTING {
            return Err(refuse(format!(
                "the key exceeds the limit of {MAX_PARTS} functions, or of {MAX_EXPRESSION_NESTING} nested expressions"
            )));
        }
        let before_call = |number: usize| calls.get(number).map_or(text, |call| call.input);
        let input = before_call(0);
        let name = match input.strip_prefix('$') {
            Some(escaped) if escaped.starts_with('$') => escaped,
            Some(name) if name.split('.').next() == Some("value") => name,
            Some(_) if input != ROW_NUMBER => return Err(only_of_objects(input, place)),
            _ => Key::at(input, place).map(|_| input)?,
        };

        let whole_names = (1..=calls.len()).rev().map(|count| Reading {
            name: before_call(count).to_owned(),
            steps: Vec::new(),
            functions_in_name: count,
        });
        let dots = name.rmatch_indices('.').map(|(at, _)| at).take(MAX_PARTS);
        let dotted = std::iter::once(name.len())
            .chain(dots)
            .filter(|&end| end > 0 && !name[end..].contains('/'))
            .map(|end| Reading {
                name: name[..end].to_owned(),
                steps: name[end..].split('.').skip(1).map(str::to_owned).collect(),
                functions_in_name: 0,
            });
        let readings = whole_names.chain(dotted).collect();

        let bind_function = |(number, call): (usize, &FunctionCall<'_>)| {
            let function = self
                .binding
                .bind_function(call)
                .map_err(|reason| FilterError::new(reason, place.after(call.input.len() + 1)))?;
            Ok((
                function.mapping,
                before_call(number + 1)[call.input.len()..].to_owned(),
            ))
        };
        let functions = calls
            .iter()
            .enumerate()
            .map(bind_function)
            .collect::<Result<_, FilterError>>()?;
        let start = place.after("expr(".len());
        let expression = expression::inside(input).map(|inside| {
            let parsed = expression::parse(inside).map_err(|error| error.nested_at(start))?;
            parsed.bind(&mut |(spelt, offset)| self.key(spelt, start.after(offset), nesting + 1))
        });
        let expression = expression.transpose()?;
        self.keys.push(ColumnKey {
            text: text.to_owned(),
            input: input.to_owned(),
            readings,
            expression,
            functions,
        });
        Ok(self.keys.len() - 1)
    }
}

fn only_of_objects(name: &str, place: Place) -> FilterError {
    FilterError::new(
        format!(
            "{name} is no column: of the $ keys, a row has only {ROW_NUMBER}; those of objects go in the filter and in select"
        ),
        place,
    )
}
