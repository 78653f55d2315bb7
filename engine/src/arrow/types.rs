//! The Arrow type and metadata of each column.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_schema::{DataType, Field, SchemaRef, TimeUnit};
use h5q_core::Key;
use h5q_core::data::NumberType;
use h5q_core::table::{ColumnInfo, ColumnType, Schema};

/// The most decimal digits of a 128-bit decimal.
pub(super) const WIDE_DIGITS: u8 = 38;

/// The Arrow schema of some rows. A column's unit is in its metadata under `units`.
pub fn schema(schema: &Schema) -> SchemaRef {
    Arc::new(arrow_schema::Schema::new(
        schema.columns.iter().map(field).collect::<Vec<_>>(),
    ))
}

/// A function cannot declare that it gives instants or converts to a unit, so the shipped ones are known by name.
fn field(column: &ColumnInfo) -> Field {
    let key = column.key.as_deref().and_then(|key| Key::parse(key).ok());
    let (gives_instants, unit) = match key.as_ref().and_then(Key::last_function) {
        Some(("date" | "since", _)) => (true, None),
        Some(("to", Some(unit))) => (false, Some(unit.trim_matches(['"', '\'']))),
        _ => (false, column.unit.as_deref()),
    };
    let metadata: HashMap<_, _> = unit
        .map(|unit| ("units".to_owned(), unit.to_owned()))
        .into_iter()
        .collect();
    Field::new(
        &column.name,
        data_type(&column.column_type, gives_instants),
        true,
    )
    .with_metadata(metadata)
}

fn data_type(column_type: &ColumnType, gives_instants: bool) -> DataType {
    match column_type {
        ColumnType::Text | ColumnType::Null if gives_instants => {
            DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
        }
        ColumnType::Null => DataType::Null,
        ColumnType::Bool => DataType::Boolean,
        ColumnType::Number(number) => match number {
            NumberType::I8 => DataType::Int8,
            NumberType::I16 => DataType::Int16,
            NumberType::I32 => DataType::Int32,
            NumberType::I64 => DataType::Int64,
            NumberType::U8 => DataType::UInt8,
            NumberType::U16 => DataType::UInt16,
            NumberType::U32 => DataType::UInt32,
            NumberType::U64 => DataType::UInt64,
            NumberType::F32 => DataType::Float32,
            NumberType::F64 => DataType::Float64,
        },
        ColumnType::WideInteger => DataType::Decimal128(WIDE_DIGITS, 0),
        ColumnType::List(items) => DataType::new_list(data_type(items, gives_instants), true),
        // Parquet has no struct without members.
        ColumnType::Struct(members) if !members.is_empty() => DataType::Struct(
            members
                .iter()
                .map(|(name, member)| Field::new(name, data_type(member, false), true))
                .collect(),
        ),
        _ => DataType::Utf8,
    }
}
