//! The query engine of h5q: MongoDB-style filters over trees of objects with attributes.
//!
//! A query flows one way. Text is parsed into a [`Filter`], bound against a [`Registry`] into a
//! [`Plan`], and run by a [`Search`] over the objects of a [`backend::Backend`]. This crate knows no
//! file format and no operator: `h5q-backend` reads HDF5, and `h5q-operators` has the built-ins.
//!
//! ```
//! use h5q_core::{Binder, Check, Context, Description, Operator, Plan, Registry, Value, memory::Tree};
//!
//! struct Prefix;
//!
//! impl Operator for Prefix {
//!     fn describe(&self) -> Description {
//!         Description::new("$prefix", "the text starts with the operand")
//!     }
//!
//!     fn bind(&self, operand: &Value<'_>, _: &Binder<'_>) -> Result<Check, String> {
//!         let prefix = operand.as_text().ok_or("expected text")?.to_owned();
//!         Ok(Check::each(move |value: &Value<'_>, _: &Context<'_>| {
//!             Ok(value.as_text().is_some_and(|text| text.starts_with(&prefix)))
//!         }))
//!     }
//! }
//!
//! let mut registry = Registry::new();
//! registry.insert(std::sync::Arc::new(Prefix));
//! let plan = Plan::compile("{units: {$prefix: 'm/'}}", &registry)?;
//!
//! let mut tree = Tree::new();
//! tree.set("/run/wind", "units", "m/s".into());
//! tree.set("/run/depth", "units", "m".into());
//! assert_eq!(tree.find(&plan)?, ["/run/wind"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod array;
pub mod backend;
mod binding;
mod block;
mod catalog;
mod check;
mod columns;
mod condition;
mod decoding;
mod derived;
mod description;
mod distinct;
mod event;
mod example;
mod expression;
mod filter;
mod function;
mod handoff;
mod input_log;
mod links;
pub mod memory;
mod operator;
mod ordered;
mod parallel;
mod plan;
mod problem;
mod profile;
mod property;
mod registry;
mod rows;
mod search;
mod select;
mod session;
mod settings;
mod statistic;
mod steps;
mod stopping;
mod streaming;
mod subject;
mod syntax;
pub mod text;
mod truth;
mod value;
mod values;

/// Dataset values: parts of an array, their elements, and the values that those stand for.
pub mod data {
    pub use crate::array::{Elements, Slab, Span, Split, strides};
    pub use crate::block::{
        Block, ByteOrder, Column, Lists, Mask, MemberDecoder, Number, NumberType, Numbers,
        Presentation, RecordType, Records, Texts,
    };
    pub use crate::values::{
        AuxiliaryCoordinate, Batch, Coordinate, Mapped, Order, Packing, Spacing, Unwritten, Values,
    };
}

pub use catalog::{Catalog, UnitSource};
/// Objects as tables: what a format implements for that, and the rows that a search gives.
pub mod table {
    pub use crate::columns::{Array, Field, Table};
    pub use crate::rows::{
        ColumnInfo, ColumnType, RowBatch, RowEvent, RowPlan, RowRequest, Schema,
    };
}

pub use check::{Check, Context, Predicate};
pub use decoding::Decoding;
pub use description::{Description, Example, ResultUnit, Role};
pub use distinct::Distinct;
pub use event::{Event, SourceEnd, Summary};
#[doc(hidden)]
pub use filter::STRUCTURE_KEYS;
pub use filter::{Call, Filter, Key, Relation};
pub use function::{Function, Mapping, Transform};
pub use input_log::InputLog;
pub use operator::{Binder, Operator};
pub use ordered::Ordered;
pub use plan::{BoundKey, Holdings, KeyUsage, Plan, PlanSet, Prospect};
pub use problem::{Fault, FaultKind, Problem};
pub use profile::OperatorCost;
pub use property::Property;
pub use registry::{Registry, UnknownOperator};
pub use search::LastFile;
pub use settings::{HardLinks, Search};
pub use statistic::{Series, Statistic};
pub use stopping::Cancel;
pub use subject::{Convention, Conventions, Subject, UNIT_ATTRIBUTES};
pub use syntax::{FilterError, Place};
pub use value::{Value, Width};
