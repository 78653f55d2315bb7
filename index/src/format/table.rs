//! One Parquet file of a segment, with the checksum that the manifest keeps for it.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::PathBuf;
use std::sync::Mutex;

use bytes::{Buf, Bytes};
use parquet::errors::Result as ParquetResult;
use parquet::file::reader::{ChunkReader, Length};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::columns::{ParquetReader, ParquetWriter, Row, RowGroup};
use super::draft::Draft;
use super::folder::Folder;
use super::rows;
use crate::error::{Error, WithPath};
use crate::parallel::lock;

/// A table up to this size is read into memory at once. A larger one is read a column chunk at a time.
const MOST_BYTES_IN_MEMORY: u64 = 4 << 20;

/// A table's length and checksum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Checksum {
    pub(crate) length: u64,
    xxh3: u64,
}

/// Passes bytes on to `W`, and works out their [`Checksum`].
struct Hashing<W> {
    inner: W,
    length: u64,
    hasher: XxHash3_64,
}

impl<W> Hashing<W> {
    fn new(inner: W) -> Self {
        Self {
            inner,
            length: 0,
            hasher: XxHash3_64::new(),
        }
    }

    fn checksum(&self) -> Checksum {
        Checksum {
            length: self.length,
            xxh3: std::hash::Hasher::finish(&self.hasher),
        }
    }
}

impl<W: Write> Write for Hashing<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let count = self.inner.write(bytes)?;
        std::hash::Hasher::write(&mut self.hasher, &bytes[..count]);
        self.length += count as u64;
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.inner.flush()
    }
}

/// Streams row groups to a table on the disk.
pub(super) struct TableWriter<R> {
    parquet: ParquetWriter<R, Hashing<Draft>>,
    path: PathBuf,
}

impl<R: Row> TableWriter<R> {
    pub(super) fn create(folder: &Folder, table: &str, segment: u64) -> Result<Self, Error> {
        let path = folder.table(table, segment);
        let parquet = ParquetWriter::new(Hashing::new(folder.draft(&path)?)).at(&path)?;
        Ok(Self { parquet, path })
    }

    pub(super) fn write_group(&mut self, rows: Vec<R>) -> Result<(), Error> {
        self.parquet.write_group(rows).at(&self.path)
    }

    /// Puts `metadata` into the footer as JSON, and the file in its place.
    pub(super) fn finish(self, metadata: &impl Serialize) -> Result<Checksum, Error> {
        let written = self.parquet.finish(metadata).at(&self.path)?;
        let checksum = written.checksum();
        written.inner.persist("table").map(|()| checksum)
    }
}

/// Where Parquet gets a table's bytes from.
enum TableBytes {
    Memory(Bytes),
    Disk { file: Mutex<File>, length: u64 },
}

impl TableBytes {
    /// Reads through the file once, and returns its bytes with their checksum.
    fn read(mut file: File) -> io::Result<(Self, Checksum)> {
        let length = file.metadata()?.len();
        let mut hashing = Hashing::new(io::sink());
        if length > MOST_BYTES_IN_MEMORY {
            io::copy(
                &mut io::BufReader::with_capacity(1 << 18, &file),
                &mut hashing,
            )?;
            let file = Mutex::new(file);
            return Ok((Self::Disk { file, length }, hashing.checksum()));
        }
        let mut content = Vec::new();
        file.read_to_end(&mut content)?;
        hashing.write_all(&content)?;
        Ok((Self::Memory(content.into()), hashing.checksum()))
    }
}

impl Length for TableBytes {
    fn len(&self) -> u64 {
        match self {
            Self::Memory(bytes) => bytes.len() as u64,
            Self::Disk { length, .. } => *length,
        }
    }
}

impl ChunkReader for TableBytes {
    type T = bytes::buf::Reader<Bytes>;

    fn get_read(&self, start: u64) -> ParquetResult<Self::T> {
        // Parquet reads only page headers and the file's last bytes this way.
        const LONGEST_HEADER: u64 = 1 << 10;
        let length = self.len().saturating_sub(start).min(LONGEST_HEADER);
        self.get_bytes(start, length as usize).map(Buf::reader)
    }

    fn get_bytes(&self, start: u64, length: usize) -> ParquetResult<Bytes> {
        if start.saturating_add(length as u64) > self.len() {
            return Err(io::Error::from(ErrorKind::UnexpectedEof).into());
        }
        match self {
            Self::Memory(bytes) => bytes.get_bytes(start, length),
            Self::Disk { file, .. } => {
                let mut file = lock(file);
                let mut bytes = vec![0; length];
                file.seek(SeekFrom::Start(start))?;
                file.read_exact(&mut bytes)?;
                Ok(bytes.into())
            }
        }
    }
}

/// A table whose checksum has been verified. Whatever fails in reading it is reported as damage.
pub(crate) struct Table {
    parquet: ParquetReader,
    path: PathBuf,
}

impl Table {
    /// Opens the table at `path`, none of whose row groups may have more than `most_rows`.
    pub(super) fn open(path: PathBuf, checksum: Checksum, most_rows: usize) -> Result<Self, Error> {
        let damaged = |reason: &dyn ToString| Error::DamagedTable(path.clone(), reason.to_string());
        let (bytes, found) = match File::open(&path).and_then(TableBytes::read) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                return Err(damaged(&"this file is missing"));
            }
            read => read.at(&path)?,
        };
        // Whoever hands over an index can give it any checksums, so the fuzzer has to get past them.
        if found != checksum && !cfg!(fuzzing) {
            return Err(damaged(&"this file's checksum does not match"));
        }
        let parquet = ParquetReader::new(bytes, most_rows).map_err(|error| damaged(&error))?;
        Ok(Self { parquet, path })
    }

    pub(crate) fn damaged(&self, reason: impl ToString) -> Error {
        Error::DamagedTable(self.path.clone(), reason.to_string())
    }

    /// The JSON in the footer; the default if there is none.
    pub(super) fn metadata<T: DeserializeOwned + Default>(&self) -> Result<T, Error> {
        match self.parquet.metadata() {
            "" => Ok(T::default()),
            metadata => serde_json::from_str(metadata).map_err(|error| self.damaged(error)),
        }
    }

    /// Runs `read` on a row group.
    pub(crate) fn with_group<T>(
        &self,
        number: usize,
        read: impl FnOnce(&RowGroup<'_>) -> ParquetResult<T>,
    ) -> Result<T, Error> {
        let outcome = self.parquet.with_group(number, read);
        outcome.map_err(|error| self.damaged(error))
    }

    /// The rows of one row group that belong to the `chosen` files, which are given by their ordinal in the segment.
    pub(crate) fn rows<R: Row>(&self, group: usize, chosen: &[bool]) -> Result<Vec<R>, Error> {
        let is_chosen = |file_id| rows::is_chosen(chosen, file_id);
        self.with_group(group, |group| group.rows(is_chosen))
    }
}
