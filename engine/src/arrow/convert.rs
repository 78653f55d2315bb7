//! From blocks to Arrow arrays of their column's type. A cell that the type cannot hold exactly is an error.

use std::sync::Arc;

use arrow_array::builder::StringBuilder;
use arrow_array::types::{self, ArrowPrimitiveType};
use arrow_array::{
    ArrayRef, BooleanArray, Decimal128Array, ListArray, PrimitiveArray, RecordBatch,
    RecordBatchOptions, StringArray, StructArray, TimestampMicrosecondArray, new_null_array,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_schema::{DataType, FieldRef, Fields};
use h5q_core::data::{Block, Column, Number};
use h5q_core::table::{RowBatch, Schema};
use h5q_core::{Fault, FaultKind, Value};

use super::types::WIDE_DIGITS;
use crate::show::write_cell;

type Converted = Result<ArrayRef, Fault>;

/// Some rows as a record batch.
///
/// # Errors
///
/// Fails for a cell that its column's type cannot hold, such as 30 February in a column of timestamps.
pub fn record_batch(schema: &Schema, rows: RowBatch) -> Result<RecordBatch, Fault> {
    // Rows that are only counted have no columns.
    let schema = match rows.columns() {
        [] => Arc::new(arrow_schema::Schema::empty()),
        _ => super::schema(schema),
    };
    let column = |(field, cells): (&FieldRef, &Block)| {
        let converted = if cells.len() == rows.len() {
            array(cells, field.data_type())
        } else {
            repeated(cells, rows.len(), field.data_type())
        };
        converted.map_err(|fault| fault.within(format_args!("the column {}", field.name())))
    };
    let columns = schema
        .fields()
        .iter()
        .zip(rows.columns())
        .map(column)
        .collect::<Result<_, _>>()?;
    RecordBatch::try_new_with_options(
        schema,
        columns,
        &RecordBatchOptions::new().with_row_count(Some(rows.len())),
    )
    .map_err(unsupported)
}

fn repeated(cell: &Block, count: usize, data_type: &DataType) -> Converted {
    match (cell.get(0), data_type) {
        (Value::Null, _) => Ok(new_null_array(data_type, count)),
        (Value::Text(text), DataType::Utf8) => check_size(text.len().saturating_mul(count))
            .map(|()| Arc::new(StringArray::new_repeated(text, count)) as _),
        _ => array(&cell.take(&vec![0; count]), data_type),
    }
}

fn array(cells: &Block, data_type: &DataType) -> Converted {
    if cells
        .validity()
        .is_some_and(|validity| !validity.contains(&true))
        || cells.is_empty()
    {
        return Ok(new_null_array(data_type, cells.len()));
    }
    match data_type {
        DataType::Int8 => numbers::<types::Int8Type>(cells),
        DataType::Int16 => numbers::<types::Int16Type>(cells),
        DataType::Int32 => numbers::<types::Int32Type>(cells),
        DataType::Int64 => numbers::<types::Int64Type>(cells),
        DataType::UInt8 => numbers::<types::UInt8Type>(cells),
        DataType::UInt16 => numbers::<types::UInt16Type>(cells),
        DataType::UInt32 => numbers::<types::UInt32Type>(cells),
        DataType::UInt64 => numbers::<types::UInt64Type>(cells),
        DataType::Float32 => numbers::<types::Float32Type>(cells),
        DataType::Float64 => numbers::<types::Float64Type>(cells),
        DataType::Boolean => {
            let truth = |value: &Value<'_>| {
                if let Value::Bool(truth) = value {
                    Some(*truth)
                } else {
                    None
                }
            };
            Ok(Arc::new(each::<_, BooleanArray>(cells, data_type, truth)?))
        }
        DataType::Decimal128(..) => {
            let fitting = |value: &Value<'_>| {
                integer(value)
                    .filter(|number| number.unsigned_abs() < 10_u128.pow(WIDE_DIGITS.into()))
            };
            Ok(Arc::new(
                each::<_, Decimal128Array>(cells, data_type, fitting)?
                    .with_data_type(data_type.clone()),
            ))
        }
        DataType::Timestamp(..) => timestamps(cells, data_type),
        DataType::Utf8 => texts(cells),
        DataType::List(item) => lists(cells, item, data_type),
        DataType::Struct(members) => structs(cells, members, data_type),
        _ => each::<(), Vec<_>>(cells, data_type, |_| None)
            .map(|_| new_null_array(data_type, cells.len())),
    }
}

/// Converts the cells one by one. `convert` gives `None` for a cell that does not fit.
fn each<T, C: FromIterator<Option<T>>>(
    cells: &Block,
    data_type: &DataType,
    mut convert: impl FnMut(&Value<'_>) -> Option<T>,
) -> Result<C, Fault> {
    let cell = |index| match cells.get(index) {
        value if !cells.is_valid(index) || value == Value::Null => Ok(None),
        value => convert(&value).map(Some).ok_or_else(|| {
            unsupported(format_args!(
                "its type {data_type} cannot hold {value}; CSV and JSON lines can"
            ))
        }),
    };
    (0..cells.len()).map(cell).collect()
}

fn numbers<T: ArrowPrimitiveType<Native: Number>>(cells: &Block) -> Converted {
    if let Column::Numbers(numbers) = cells.column()
        && numbers.number_type() == T::Native::TYPE
    {
        let values = arrow_buffer::Buffer::from_slice_ref(numbers.as_bytes());
        return Ok(Arc::new(PrimitiveArray::<T>::new(
            values.into(),
            nulls(cells),
        )));
    }
    let exactly = |value: &Value<'_>| match integer(value) {
        Some(integer) => {
            Some(T::Native::from_i128(integer)).filter(|number| number.to_i128() == integer)
        }
        None => value.as_f64().map(T::Native::from_f64).filter(|number| {
            value.as_f64().is_some_and(|float| {
                float.is_nan() && T::Native::TYPE.is_float() || float == number.to_f64()
            })
        }),
    };
    Ok(Arc::new(each::<_, PrimitiveArray<T>>(
        cells,
        &T::DATA_TYPE,
        exactly,
    )?))
}

fn integer(value: &Value<'_>) -> Option<i128> {
    if let Value::Bool(truth) = value {
        Some((*truth).into())
    } else {
        value.as_int()
    }
}

fn timestamps(cells: &Block, data_type: &DataType) -> Converted {
    // A grid repeats each time for all its places.
    let mut last = (String::new(), None);
    let microseconds = |value: &Value<'_>| {
        let text = value.as_text()?;
        if last.0 != text {
            last = (
                text.to_owned(),
                text.parse().ok().map(jiff::Timestamp::as_microsecond),
            );
        }
        last.1
    };
    Ok(Arc::new(
        each::<_, TimestampMicrosecondArray>(cells, data_type, microseconds)?
            .with_data_type(data_type.clone()),
    ))
}

fn texts(cells: &Block) -> Converted {
    let mut texts = StringBuilder::with_capacity(cells.len(), 8 * cells.len());
    let mut text = String::new();
    for index in 0..cells.len() {
        text.clear();
        write_cell(cells, index, &mut text);
        check_size(texts.values_slice().len() + text.len())?;
        texts.append_option(cells.is_valid(index).then_some(&text));
    }
    Ok(Arc::new(texts.finish()))
}

fn lists(cells: &Block, item: &FieldRef, data_type: &DataType) -> Converted {
    let (items, lengths): (_, Vec<usize>) = match cells.column() {
        Column::Lists(lists) => (
            array(lists.items(), item.data_type())?,
            (0..cells.len())
                .map(|list| lists.range(list).len())
                .collect(),
        ),
        _ => {
            let items_of = |value: &Value<'_>| {
                if let Value::List(items) = value.clone().into_owned() {
                    Some(items)
                } else {
                    None
                }
            };
            let lists: Vec<_> = each(cells, data_type, items_of)?;
            let lengths = lists
                .iter()
                .map(|list| list.as_ref().map_or(0, Vec::len))
                .collect();
            (
                array(
                    &block_of(lists.into_iter().flatten().flatten()),
                    item.data_type(),
                )?,
                lengths,
            )
        }
    };
    check_size(items.len())?;
    Ok(Arc::new(
        ListArray::try_new(
            Arc::clone(item),
            OffsetBuffer::from_lengths(lengths),
            items,
            nulls(cells),
        )
        .map_err(unsupported)?,
    ))
}

fn structs(cells: &Block, members: &Fields, data_type: &DataType) -> Converted {
    let member = |field: &FieldRef| match cells.records() {
        Some(_) => array(
            &cells
                .member(&[field.name()])
                .map_or_else(|| Block::nulls(cells.len()), |member| member.into_owned()),
            field.data_type(),
        ),
        None => {
            let member_of = |value: &Value<'_>| {
                matches!(value, Value::Object(_)).then(|| {
                    value
                        .member(field.name())
                        .map(|member| member.clone().into_owned())
                })
            };
            let values: Vec<_> = each(cells, data_type, member_of)?;
            array(
                &block_of(
                    values
                        .into_iter()
                        .map(|value| value.flatten().unwrap_or(Value::Null)),
                ),
                field.data_type(),
            )
        }
    };
    let columns = members.iter().map(member).collect::<Result<_, _>>()?;
    Ok(Arc::new(
        StructArray::try_new(members.clone(), columns, nulls(cells)).map_err(unsupported)?,
    ))
}

fn block_of(values: impl Iterator<Item = Value<'static>>) -> Block {
    Block::from_options(
        values
            .map(|value| (value != Value::Null).then_some(value))
            .collect(),
    )
}

fn nulls(cells: &Block) -> Option<NullBuffer> {
    cells.validity().map(NullBuffer::from)
}

/// Arrow counts the bytes and items of one array in 32 bits.
fn check_size(size: usize) -> Result<(), Fault> {
    i32::try_from(size).map(drop).map_err(|_| {
        Fault::new(
            FaultKind::Limit,
            "a few of its cells exceed Arrow's limit of 2 GB",
        )
    })
}

fn unsupported(cause: impl std::fmt::Display) -> Fault {
    Fault::new(FaultKind::Unsupported, cause)
}
