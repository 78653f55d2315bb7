//! Parquet and Arrow files, in bounded memory. Both end in a footer, so one that is cut short does not open.

use std::io::{self, Write};

use arrow_array::RecordBatch;
use arrow_schema::{ArrowError, DataType, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::basic::{Compression, ZstdLevel};
use parquet::errors::ParquetError;
use parquet::file::properties::{EnabledStatistics, WriterProperties};

/// Batches are joined up to this size, since readers pay for each.
const SMALLEST_BATCH_BYTES: usize = 1 << 20;
/// A row group is held in memory until it is written.
const LARGEST_ROW_GROUP_BYTES: usize = 48 << 20;

/// Joins small record batches, such as those of many tables with one row each.
#[derive(Default)]
pub struct Coalescer {
    pending: Vec<RecordBatch>,
    bytes: usize,
}

impl Coalescer {
    /// Takes a batch, and returns all that are pending as one once that is large enough.
    ///
    /// # Errors
    ///
    /// Fails if the batches have different schemas.
    pub fn push(&mut self, batch: RecordBatch) -> Result<Option<RecordBatch>, ArrowError> {
        self.bytes += batch.get_array_memory_size();
        self.pending.push(batch);
        if self.bytes < SMALLEST_BATCH_BYTES {
            Ok(None)
        } else {
            self.flush()
        }
    }

    /// Returns the pending batches as one.
    ///
    /// # Errors
    ///
    /// As for [`push`](Self::push).
    pub fn flush(&mut self) -> Result<Option<RecordBatch>, ArrowError> {
        let Self { mut pending, .. } = std::mem::take(self);
        match &pending[..] {
            [] | [_] => Ok(pending.pop()),
            [first, ..] => {
                arrow_select::concat::concat_batches(first.schema_ref(), &pending).map(Some)
            }
        }
    }
}

/// What a [`FileWriter`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// Parquet, compressed with zstd.
    Parquet,
    /// Arrow's IPC file format, which is also called Feather, without compression.
    Arrow,
}

/// Writes record batches of one schema.
pub struct FileWriter<W: Write + Send> {
    encoder: Encoder<W>,
    coalescer: Coalescer,
}

enum Encoder<W: Write + Send> {
    Parquet(Box<ArrowWriter<W>>),
    Arrow(Box<arrow_ipc::writer::FileWriter<W>>),
}

impl<W: Write + Send> FileWriter<W> {
    /// Starts a file.
    ///
    /// # Errors
    ///
    /// This and the other methods fail if `out` does.
    pub fn new(out: W, format: FileFormat, schema: SchemaRef) -> io::Result<Self> {
        let encoder = match format {
            FileFormat::Arrow => Encoder::Arrow(Box::new(
                arrow_ipc::writer::FileWriter::try_new(out, &schema).map_err(from_arrow)?,
            )),
            FileFormat::Parquet => {
                let properties = parquet_properties(&schema);
                Encoder::Parquet(Box::new(
                    ArrowWriter::try_new(out, schema, Some(properties)).map_err(from_parquet)?,
                ))
            }
        };
        Ok(Self {
            encoder,
            coalescer: Coalescer::default(),
        })
    }

    /// Adds some rows.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn write(&mut self, batch: RecordBatch) -> io::Result<()> {
        self.coalescer
            .push(batch)
            .map_err(from_arrow)?
            .map_or(Ok(()), |joined| self.encoder.write(&joined))
    }

    /// Writes the rest and the footer.
    ///
    /// # Errors
    ///
    /// As for [`new`](Self::new).
    pub fn finish(mut self) -> io::Result<W> {
        self.coalescer
            .flush()
            .map_err(from_arrow)?
            .map_or(Ok(()), |joined| self.encoder.write(&joined))?;
        match self.encoder {
            Encoder::Arrow(writer) => writer.into_inner().map_err(from_arrow),
            Encoder::Parquet(writer) => writer.into_inner().map_err(from_parquet),
        }
    }
}

impl<W: Write + Send> Encoder<W> {
    fn write(&mut self, batch: &RecordBatch) -> io::Result<()> {
        match self {
            Self::Arrow(writer) => writer.write(batch).map_err(from_arrow),
            Self::Parquet(writer) => {
                writer.write(batch).map_err(from_parquet)?;
                if writer.memory_size() > LARGEST_ROW_GROUP_BYTES {
                    writer.flush().map_err(from_parquet)
                } else {
                    Ok(())
                }
            }
        }
    }
}

/// Measured numbers rarely repeat, so only text gets a dictionary. Statistics for each row group let readers skip it.
fn parquet_properties(schema: &SchemaRef) -> WriterProperties {
    let properties = WriterProperties::builder()
        .set_compression(Compression::ZSTD(ZstdLevel::default()))
        .set_statistics_enabled(EnabledStatistics::Chunk)
        .set_dictionary_enabled(false);
    let texts = schema
        .fields()
        .iter()
        .filter(|field| *field.data_type() == DataType::Utf8);
    texts
        .fold(properties, |properties, field| {
            properties.set_column_dictionary_enabled(field.name().as_str().into(), true)
        })
        .build()
}

fn from_arrow(error: ArrowError) -> io::Error {
    match error {
        ArrowError::IoError(_, cause) => cause,
        other => io::Error::other(other),
    }
}

fn from_parquet(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(cause) => cause
            .downcast()
            .map_or_else(io::Error::other, |cause| *cause),
        other => io::Error::other(other),
    }
}
