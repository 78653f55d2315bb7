//! What a plugin says about itself: what the loader and the test kit read first.
#![allow(unsafe_code)]

use std::fmt;

use abi_stable::library::LibraryError;

use crate::abi::{Header, ModuleRef, Reply, ToRaw};
use crate::client::Bound;
use crate::{ResultUnit, Settings, Target, Value};

/// Why a plugin cannot be used through this version of the ABI.
#[derive(Debug)]
pub(crate) enum Incompatibility {
    NoLayout,
    Version(String),
    Layout,
    NoDescription,
    Target { operator: String, target: String },
}

impl fmt::Display for Incompatibility {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoLayout => write!(out, "it has no type layout to check its ABI by"),
            Self::Version(version) => write!(
                out,
                "it was built for another ABI: version {version}, not 1"
            ),
            Self::Layout => write!(
                out,
                "it was built for another ABI: the layout of its types differs"
            ),
            Self::NoDescription => write!(out, "it does not describe itself"),
            Self::Target { operator, target } => write!(
                out,
                "{operator} has the target {target:?}, which needs a newer h5q"
            ),
        }
    }
}

impl std::error::Error for Incompatibility {}

/// A plugin's description of itself.
#[cfg_attr(not(feature = "host"), allow(dead_code))]
#[derive(Clone)]
pub(crate) struct Manifest {
    pub(crate) module: ModuleRef,
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) entries: Vec<EntryInfo>,
    /// The keys of the options that it takes.
    pub(crate) options: Vec<String>,
}

/// What a plugin can add.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Operator,
    Function,
    Statistic,
    Convention,
}

/// A plugin's description of one operator, function, statistic or convention, and the way to bind it.
#[derive(Clone)]
#[cfg_attr(not(feature = "host"), allow(dead_code))]
pub(crate) struct EntryInfo {
    module: ModuleRef,
    /// Its position in the manifest, by which the ABI names it.
    index: u32,
    pub(crate) name: String,
    pub(crate) summary: String,
    pub(crate) target: Target,
    pub(crate) replaces: bool,
    pub(crate) gives_way: bool,
    pub(crate) is_physical: bool,
    pub(crate) kind: Kind,
    pub(crate) unit: ResultUnit,
    pub(crate) examples: Vec<ExampleInfo>,
}

#[derive(Clone)]
pub(crate) struct ExampleInfo {
    pub(crate) operand: String,
    pub(crate) object: String,
    pub(crate) matches: bool,
    /// The result, as JSON, unless it is an operator's example.
    pub(crate) result: Option<String>,
}

impl Manifest {
    /// Checks the plugin's layout against this side's, and asks for its description.
    pub(crate) fn read(header: &'static Header) -> Result<Self, Incompatibility> {
        if header.layout().is_none() {
            return Err(Incompatibility::NoLayout);
        }
        let module: ModuleRef = header.init_root_module().map_err(|error| match error {
            LibraryError::IncompatibleVersionNumber { actual_version, .. } => {
                Incompatibility::Version(actual_version.to_string())
            }
            _ => Incompatibility::Layout,
        })?;
        Self::of(module)
    }

    /// As [`read`](Self::read), for a plugin that was compiled into this program. Comparing layouts would only cost time.
    #[cfg(feature = "host")]
    pub(crate) fn read_linked(header: &'static Header) -> Result<Self, Incompatibility> {
        // SAFETY: a `Definition` comes from `plugin!`, so its module is this crate's own type.
        let module = unsafe { header.init_root_module_with_unchecked_layout() };
        Self::of(module.map_err(|_| Incompatibility::Layout)?)
    }

    fn of(module: ModuleRef) -> Result<Self, Incompatibility> {
        let description = Reply::capture(|reply| module.describe()(reply))
            .1
            .ok_or(Incompatibility::NoDescription)?;
        let operators = (0..)
            .zip(list(&description, "operators"))
            .map(|(index, operator)| EntryInfo::read(module, index, operator));
        let options = list(&description, "options").iter();
        Ok(Self {
            module,
            name: text(&description, "name"),
            version: text(&description, "version"),
            entries: operators.collect::<Result<_, _>>()?,
            options: options
                .filter_map(Value::as_text)
                .map(str::to_owned)
                .collect(),
        })
    }
}

impl EntryInfo {
    fn read(
        module: ModuleRef,
        index: u32,
        description: &Value<'_>,
    ) -> Result<Self, Incompatibility> {
        let name = text(description, "name");
        let spelt_target = text(description, "target");
        let function_target = spelt_target.strip_prefix("function of ");
        let input = function_target.unwrap_or(&spelt_target);
        let physical_target = input.strip_prefix("physical ");
        let usual_kind = function_target.map_or(Kind::Operator, |_| Kind::Function);
        let (kind, target) = match physical_target.unwrap_or(input) {
            "elements" => (usual_kind, Target::Elements),
            "whole" => (usual_kind, Target::Whole),
            "object" => (usual_kind, Target::Object),
            "statistic" => (Kind::Statistic, Target::Object),
            "convention" => (Kind::Convention, Target::Object),
            other => {
                return Err(Incompatibility::Target {
                    operator: name,
                    target: other.to_owned(),
                });
            }
        };
        let example = |record| ExampleInfo {
            operand: text(record, "operand"),
            object: text(record, "object"),
            matches: flag(record, "matches"),
            result: record
                .member("result")
                .and_then(Value::as_text)
                .map(str::to_owned),
        };
        Ok(Self {
            module,
            index,
            name,
            summary: text(description, "summary"),
            target,
            replaces: flag(description, "replaces"),
            gives_way: flag(description, "gives_way"),
            is_physical: physical_target.is_some(),
            kind,
            unit: match &*text(description, "unit") {
                "same" => ResultUnit::Same,
                "difference" => ResultUnit::Difference,
                _ => ResultUnit::None,
            },
            examples: list(description, "examples").iter().map(example).collect(),
        })
    }

    /// Fails with the reason why the plugin rejects the operand.
    pub(crate) fn bind(&self, operand: &impl ToRaw, settings: &Settings) -> Result<Bound, String> {
        Bound::new(self.module, self.index, operand, settings)
    }
}

// A member that a record lacks has its default, so that descriptions can grow without breaking older plugins.

fn text(record: &Value<'_>, name: &str) -> String {
    let text = record.member(name).and_then(Value::as_text);
    text.unwrap_or_default().to_owned()
}

fn flag(record: &Value<'_>, name: &str) -> bool {
    record.member(name) == Some(&Value::Bool(true))
}

fn list<'a>(record: &'a Value<'a>, name: &str) -> &'a [Value<'a>] {
    let items = record.member(name).and_then(Value::as_list);
    items.unwrap_or_default()
}
