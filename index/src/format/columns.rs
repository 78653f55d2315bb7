//! Rows of plain structs as Parquet columns, and back.

use std::io::Write;
use std::marker::PhantomData;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use parquet::basic::{Compression, Encoding, LogicalType, Repetition, ZstdLevel};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::KeyValue;
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{ChunkReader, FileReader, RowGroupReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::{ColumnPath, Type};
use serde::Serialize;

use super::text::Text;

/// The key of h5q's own JSON in a Parquet file's footer.
const METADATA_KEY: &str = "h5q";

type Stored<C> = <<C as Cell>::Physical as DataType>::T;

/// A Rust type that a column's cells can have, with its Parquet type. `Option` makes the column nullable.
pub(crate) trait Cell: Default {
    type Physical: DataType;
    const IS_OPTIONAL: bool = false;
    const LOGICAL: Option<LogicalType> = None;

    fn into_stored(self) -> Option<Stored<Self>>;
    fn from_stored(stored: Stored<Self>) -> Self;
}

macro_rules! plain_cells {
    ($($cell:ty => $physical:ty),*) => {$(
        impl Cell for $cell {
            type Physical = $physical;

            fn into_stored(self) -> Option<Self> {
                Some(self)
            }

            fn from_stored(stored: Self) -> Self {
                stored
            }
        }
    )*};
}

plain_cells!(i64 => Int64Type, f64 => DoubleType, bool => BoolType);

impl Cell for Text {
    type Physical = ByteArrayType;
    const LOGICAL: Option<LogicalType> = Some(LogicalType::String);

    fn into_stored(self) -> Option<ByteArray> {
        Some(self.0)
    }

    fn from_stored(stored: ByteArray) -> Self {
        Self(stored)
    }
}

impl<C: Cell> Cell for Option<C> {
    type Physical = C::Physical;
    const IS_OPTIONAL: bool = true;
    const LOGICAL: Option<LogicalType> = C::LOGICAL;

    fn into_stored(self) -> Option<Stored<C>> {
        self?.into_stored()
    }

    fn from_stored(stored: Stored<C>) -> Self {
        Some(C::from_stored(stored))
    }
}

/// A struct whose fields are the columns of a table. [`row!`] implements it.
pub(crate) trait Row: Sized {
    fn fields() -> Result<Vec<Arc<Type>>>;
    /// Writes the rows as one row group. It moves the cells out, so the rows are empty afterwards.
    fn write(
        rows: &mut [Self],
        group: &mut SerializedRowGroupWriter<'_, impl Write + Send>,
    ) -> Result<()>;
    /// Reads some ranges of a row group's rows, which are in order.
    fn read(group: &RowGroup<'_>, selection: &[Range<usize>]) -> Result<Vec<Self>>;
}

/// Declares a struct, and makes each of its fields a column of the same name.
macro_rules! row {
    ($(#[$about:meta])* struct $name:ident { $($(#[$about_field:meta])* $field:ident: $cell:ty,)* }) => {
        $(#[$about])*
        #[derive(Clone, Default)]
        pub(crate) struct $name {
            $($(#[$about_field])* pub(crate) $field: $cell,)*
        }

        impl $crate::format::columns::Row for $name {
            fn fields() -> parquet::errors::Result<Vec<std::sync::Arc<parquet::schema::types::Type>>> {
                Ok(vec![$($crate::format::columns::field::<$cell>(stringify!($field))?),*])
            }

            fn write(rows: &mut [Self], group: &mut parquet::file::writer::SerializedRowGroupWriter<'_, impl std::io::Write + Send>) -> parquet::errors::Result<()> {
                $($crate::format::columns::write_column(group, rows.iter_mut().map(|row| std::mem::take(&mut row.$field)))?;)*
                Ok(())
            }

            fn read(
                group: &$crate::format::columns::RowGroup<'_>,
                selection: &[std::ops::Range<usize>],
            ) -> parquet::errors::Result<Vec<Self>> {
                let mut rows = vec![Self::default(); selection.iter().map(|run| run.len()).sum()];
                $(for (row, cell) in rows.iter_mut().zip(group.selected(stringify!($field), selection)?) {
                    row.$field = cell;
                })*
                Ok(rows)
            }
        }
    };
}

pub(crate) use row;

pub(crate) fn field<C: Cell>(name: &str) -> Result<Arc<Type>> {
    let repetition = if C::IS_OPTIONAL {
        Repetition::OPTIONAL
    } else {
        Repetition::REQUIRED
    };
    let builder = Type::primitive_type_builder(name, C::Physical::get_physical_type());
    builder
        .with_repetition(repetition)
        .with_logical_type(C::LOGICAL)
        .build()
        .map(Arc::new)
}

pub(crate) fn write_column<C: Cell>(
    group: &mut SerializedRowGroupWriter<'_, impl Write + Send>,
    cells: impl Iterator<Item = C>,
) -> Result<()> {
    let mut levels = Vec::new();
    let stored = cells.map(C::into_stored).inspect(|cell| {
        if C::IS_OPTIONAL {
            levels.push(i16::from(cell.is_some()));
        }
    });
    let values: Vec<_> = stored.flatten().collect();
    let mut column = group
        .next_column()?
        .ok_or_else(|| parquet_error("too many columns"))?;
    column
        .typed::<C::Physical>()
        .write_batch(&values, C::IS_OPTIONAL.then_some(&levels), None)?;
    column.close()
}

/// Writes rows of type `R` to `W` as a Parquet file.
pub(crate) struct ParquetWriter<R, W: Write + Send>(SerializedFileWriter<W>, PhantomData<R>);

impl<R: Row, W: Write + Send> ParquetWriter<R, W> {
    pub(crate) fn new(sink: W) -> Result<Self> {
        let schema = Type::group_type_builder("row")
            .with_fields(R::fields()?)
            .build()?;
        // The fuzzer could not change a compressed cell.
        let compression = if cfg!(fuzzing) {
            Compression::UNCOMPRESSED
        } else {
            Compression::ZSTD(ZstdLevel::try_new(1)?)
        };
        let mut properties = WriterProperties::builder()
            .set_compression(compression)
            .set_statistics_enabled(EnabledStatistics::None)
            .set_column_statistics_enabled(ColumnPath::from("name"), EnabledStatistics::Chunk)
            .set_offset_index_disabled(true)
            .set_column_dictionary_enabled(ColumnPath::from("file"), false);
        // These columns count up, so their differences take almost no room.
        for counting in ["file_id", "modified_ns", "changed_ns", "version"].map(ColumnPath::from) {
            properties = properties
                .set_column_dictionary_enabled(counting.clone(), false)
                .set_column_encoding(counting, Encoding::DELTA_BINARY_PACKED);
        }
        let writer = SerializedFileWriter::new(sink, schema.into(), properties.build().into())?;
        Ok(Self(writer, PhantomData))
    }

    pub(crate) fn write_group(&mut self, mut rows: Vec<R>) -> Result<()> {
        let mut group = self.0.next_row_group()?;
        R::write(&mut rows, &mut group)?;
        group.close().map(drop)
    }

    /// Writes the footer, with `metadata` as JSON.
    pub(crate) fn finish(mut self, metadata: &impl Serialize) -> Result<W> {
        let metadata = serde_json::to_string(metadata).map_err(parquet_error)?;
        self.0
            .append_key_value_metadata(KeyValue::new(METADATA_KEY.to_owned(), metadata));
        self.0.into_inner()
    }
}

fn parquet_error(reason: impl ToString) -> ParquetError {
    ParquetError::General(reason.to_string())
}

/// Parquet's decoders panic on some malformed pages. Only a forged table gets past its checksum, and it counts as damaged.
fn catching_panics<T>(decode: impl FnOnce() -> Result<T>) -> Result<T> {
    let outcome = catch_unwind(AssertUnwindSafe(decode));
    outcome.unwrap_or_else(|_| Err(parquet_error("it cannot be decoded")))
}

/// A Parquet file whose footer has been parsed.
pub(crate) struct ParquetReader(Box<dyn FileReader>);

impl ParquetReader {
    /// Fails if a row group claims more than `most_rows`.
    pub(crate) fn new(bytes: impl ChunkReader + 'static, most_rows: usize) -> Result<Self> {
        let reader = catching_panics(|| SerializedFileReader::new(bytes))?;
        let groups = reader.metadata().row_groups();
        if groups
            .iter()
            .any(|group| group.num_rows() as usize > most_rows)
        {
            return Err(parquet_error(
                "it has more rows than the manifest allows for",
            ));
        }
        Ok(Self(Box::new(reader)))
    }

    /// h5q's own JSON in the footer; empty if there is none.
    pub(crate) fn metadata(&self) -> &str {
        let pairs = self.0.metadata().file_metadata().key_value_metadata();
        let pair = pairs
            .into_iter()
            .flatten()
            .find(|pair| pair.key == METADATA_KEY);
        pair.and_then(|pair| pair.value.as_deref())
            .unwrap_or_default()
    }

    pub(crate) fn with_group<T>(
        &self,
        number: usize,
        read: impl FnOnce(&RowGroup<'_>) -> Result<T>,
    ) -> Result<T> {
        if number >= self.0.num_row_groups() {
            return Err(parquet_error("a row group is missing"));
        }
        catching_panics(|| read(&RowGroup(self.0.get_row_group(number)?)))
    }
}

/// Refuses a page that claims more values than its row group has rows. Parquet allocates a dictionary by that claim.
struct CheckedPages {
    pages: Box<dyn PageReader>,
    rows: usize,
}

impl Iterator for CheckedPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for CheckedPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        match self.pages.get_next_page()? {
            Some(page) if page.num_values() as usize > self.rows => Err(parquet_error(
                "a page has more values than its table has rows",
            )),
            page => Ok(page),
        }
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.pages.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.pages.skip_next_page()
    }
}

/// One row group.
pub(crate) struct RowGroup<'a>(Box<dyn RowGroupReader + 'a>);

impl RowGroup<'_> {
    pub(crate) fn len(&self) -> usize {
        self.0.metadata().num_rows() as usize
    }

    pub(crate) fn column<C: Cell>(&self, name: &str) -> Result<Vec<C>> {
        self.selected(name, std::slice::from_ref(&(0..self.len())))
    }

    /// The cells of some runs of rows, which are in order.
    pub(crate) fn selected<C: Cell>(
        &self,
        name: &str,
        selection: &[Range<usize>],
    ) -> Result<Vec<C>> {
        let count = selection.iter().map(Range::len).sum();
        let columns = self.0.metadata().schema_descr().columns();
        let Some(number) = columns.iter().position(|column| column.name() == name) else {
            // Format version 1 lacks some optional columns.
            let nulls = || std::iter::repeat_with(C::default).take(count).collect();
            return (C::IS_OPTIONAL.then(nulls))
                .ok_or_else(|| parquet_error(format_args!("the column {name} is missing")));
        };
        let column = &columns[number];
        if column.physical_type() != C::Physical::get_physical_type()
            || column.max_def_level() != i16::from(C::IS_OPTIONAL)
            || column.max_rep_level() != 0
        {
            return Err(parquet_error(format_args!(
                "the column {name} has another type"
            )));
        }
        let pages = CheckedPages {
            pages: self.0.get_column_page_reader(number)?,
            rows: self.len(),
        };
        let mut reader = ColumnReaderImpl::<C::Physical>::new(Arc::clone(column), Box::new(pages));
        let mut values = Vec::with_capacity(count);
        let mut levels = Vec::new();
        let mut position = 0;
        for run in selection {
            reader.skip_records(run.start - position)?;
            if reader
                .read_records(run.len(), Some(&mut levels), None, &mut values)?
                .0
                < run.len()
            {
                return Err(parquet_error(format_args!(
                    "the column {name} is too short"
                )));
            }
            position = run.end;
        }
        let mut cells = values.into_iter().map(C::from_stored);
        if !C::IS_OPTIONAL {
            return Ok(cells.collect());
        }
        let cell = |level: i16| {
            (level > 0)
                .then(|| cells.next())
                .flatten()
                .unwrap_or_default()
        };
        Ok(levels.into_iter().map(cell).collect())
    }

    /// The rows whose `file_id` is chosen.
    pub(crate) fn rows<R: Row>(&self, is_chosen: impl Fn(i64) -> bool) -> Result<Vec<R>> {
        let mut selection: Vec<Range<usize>> = Vec::new();
        for (row, file_id) in self.column("file_id")?.into_iter().enumerate() {
            match selection.last_mut() {
                _ if !is_chosen(file_id) => {}
                Some(run) if run.end == row => run.end += 1,
                _ => selection.push(row..row + 1),
            }
        }
        if selection.is_empty() {
            Ok(Vec::new())
        } else {
            R::read(self, &selection)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    row! {
        struct Sample {
            file_id: i64,
            name: Text,
            text: Option<Text>,
            is_odd: bool,
        }
    }

    fn read(bytes: Vec<u8>) -> Result<Vec<Sample>> {
        let table = ParquetReader::new(bytes::Bytes::from(bytes), 100)?;
        table.with_group(0, |group| group.rows(|file_id| file_id % 3 > 0))
    }

    /// Whoever forges a table can give it a matching checksum.
    #[test]
    fn a_table_with_any_byte_changed_is_read_or_refused() {
        let sample = |number: i64| Sample {
            file_id: number,
            name: format!("name {}", number % 4).into(),
            text: (number % 5 > 0).then(|| number.to_string().into()),
            is_odd: number % 2 == 1,
        };
        let mut writer = ParquetWriter::new(Vec::new()).unwrap();
        writer.write_group((0..30).map(sample).collect()).unwrap();
        let sound = writer.finish(&()).unwrap();
        assert_eq!(read(sound.clone()).unwrap().len(), 20);
        let mut refusals = 0;
        for offset in 0..sound.len() {
            let flips = (0..8).map(|bit| vec![sound[offset] ^ 1 << bit]);
            // The last one is a varint that stands for almost 2^31.
            for change in flips.chain([vec![0], vec![0xff], vec![0xfe, 0xff, 0xff, 0xff, 0x0f]]) {
                let forged = [&sound[..offset], &change, &sound[offset + 1..]].concat();
                refusals += usize::from(read(forged).is_err());
            }
        }
        assert!(refusals > sound.len());
    }
}
