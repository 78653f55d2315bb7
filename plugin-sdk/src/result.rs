//! How an operator fails.

/// Any error, or text through `?` and `.into()`.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// What an operator's methods return.
pub type Result<T> = std::result::Result<T, Error>;
