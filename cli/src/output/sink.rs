//! Where a search's matches go.

use std::io::{self, Write};

/// Takes a search's matches on the main thread.
pub(crate) trait Sink<T> {
    fn take(&mut self, found: T) -> io::Result<()>;

    /// Writes what is buffered, so that a slow search shows its results as they come.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<T, F: FnMut(T) -> io::Result<()>> Sink<T> for F {
    fn take(&mut self, found: T) -> io::Result<()> {
        self(found)
    }
}

/// Converts each match for another sink.
pub(crate) struct Mapped<F, S>(pub(crate) F, pub(crate) S);

impl<T, U, F: FnMut(T) -> U, S: Sink<U>> Sink<T> for Mapped<F, S> {
    fn take(&mut self, found: T) -> io::Result<()> {
        self.1.take(self.0(found))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.flush()
    }
}

/// Writes lines that the search's threads have formatted.
pub(crate) struct LineSink<W>(pub(crate) W);

impl<W: Write> Sink<Vec<u8>> for LineSink<W> {
    fn take(&mut self, line: Vec<u8>) -> io::Result<()> {
        self.0.write_all(&line)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Keeps the matches, for a format that can be written only once all are known.
pub(crate) struct Collect<'a, T>(pub(crate) &'a mut Vec<T>);

impl<T> Sink<T> for Collect<'_, T> {
    fn take(&mut self, found: T) -> io::Result<()> {
        self.0.push(found);
        Ok(())
    }
}
