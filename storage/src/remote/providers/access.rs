//! The result of reading a provider's settings: a bucket's address, region and credentials.

use h5q_core::Fault;
use reqwest::Url;

use crate::remote::signer::Signer;
use crate::source::io_fault;

/// How to reach one bucket.
pub(crate) struct Access {
    /// The URL that keys are appended to.
    pub(crate) address: Url,
    pub(crate) region: String,
    /// Set if no endpoint was given, so that the address follows from the region.
    pub(crate) amazon: Option<Amazon>,
    pub(crate) signer: Signer,
    /// Continues "the request was anonymous, " in the message of a denial.
    pub(crate) how_to_sign_in: String,
}

/// The settings that choose among Amazon's own endpoints.
pub(crate) struct Amazon {
    pub(super) is_fips: bool,
    pub(super) is_dualstack: bool,
    pub(super) is_path_style: bool,
}

impl Amazon {
    pub(crate) fn address(&self, bucket: &str, region: &str) -> Result<Url, Fault> {
        check_name(region, "the region")?;
        let fips = if self.is_fips { "-fips" } else { "" };
        let dualstack = if self.is_dualstack { ".dualstack" } else { "" };
        let country = if region.starts_with("cn-") { ".cn" } else { "" };
        let host = format!("s3{fips}{dualstack}.{region}.amazonaws.com{country}");
        let address = if is_host_label(bucket) && !self.is_path_style {
            format!("https://{bucket}.{host}")
        } else {
            format!("https://{host}/{bucket}")
        };
        Url::parse(&address).map_err(io_fault)
    }
}

/// Whether a bucket's name can go before a host's. A wildcard certificate covers only one plain label.
pub(super) fn is_host_label(bucket: &str) -> bool {
    bucket
        .bytes()
        .all(|byte| byte.is_ascii_lowercase() || byte.is_ascii_digit() || byte == b'-')
}

/// Fails unless a name is safe as a part of a URL. A region such as `example.org/` would send the credentials elsewhere.
pub(super) fn check_name(name: &str, what: &str) -> Result<(), Fault> {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._:$".contains(&byte);
    if name.bytes().all(is_plain) && name.bytes().any(|byte| byte.is_ascii_alphanumeric()) {
        Ok(())
    } else {
        Err(io_fault(format_args!("{what} is not valid")))
    }
}
