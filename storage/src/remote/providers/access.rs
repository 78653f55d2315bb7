//! What every provider works out of its settings.

use h5q_core::Fault;
use reqwest::Url;

use crate::remote::config::misconfigured;
use crate::remote::signer::Signer;

/// How to reach one bucket.
pub(crate) struct Access {
    /// The URL that keys are appended to.
    pub(crate) address: Url,
    pub(crate) region: String,
    /// Whether the address follows from the region, and was not given.
    pub(crate) is_amazon: bool,
    pub(crate) signer: Signer,
    /// What to set, if an anonymous request is denied.
    pub(crate) key_settings: &'static str,
}

/// A name becomes part of a host or a path, and must not lead anywhere else.
pub(super) fn check_name(name: &str, what: &str) -> Result<(), Fault> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:$".contains(&byte);
    if name.bytes().all(is_plain) && name.bytes().any(|byte| byte.is_ascii_alphanumeric()) {
        Ok(())
    } else {
        Err(misconfigured(format_args!("{what} is not valid")))
    }
}
