//! The settings for buckets and web servers that a user can give by name.

use std::collections::BTreeMap;
use std::fmt;

/// The type of an option's value.
#[derive(Clone, Copy, PartialEq)]
enum ValueType {
    Text,
    Secret,
    Switch,
    Seconds,
    /// A whole number that is at least this.
    Count(u32),
}

/// Each option, and the names that other libraries have for it. A provider's prefix, such as `aws_`, is dropped first.
const OPTIONS: [(&str, ValueType, &[&str]); 23] = [
    ("endpoint_url", ValueType::Text, &["endpoint"]),
    (
        "region",
        ValueType::Text,
        &["region_name", "default_region"],
    ),
    ("profile", ValueType::Text, &[]),
    ("access_key_id", ValueType::Secret, &["key"]),
    ("secret_access_key", ValueType::Secret, &["secret"]),
    ("session_token", ValueType::Secret, &["token"]),
    ("requester_pays", ValueType::Switch, &["request_payer"]),
    ("account_name", ValueType::Text, &[]),
    ("account_key", ValueType::Secret, &["access_key"]),
    ("sas_token", ValueType::Secret, &["sas_key"]),
    ("connection_string", ValueType::Secret, &[]),
    (
        "service_account",
        ValueType::Text,
        &["service_account_path"],
    ),
    (
        "project",
        ValueType::Text,
        &["user_project", "billing_project"],
    ),
    ("bearer_token", ValueType::Secret, &[]),
    ("anonymous", ValueType::Switch, &["anon", "skip_signature"]),
    ("instance_credentials", ValueType::Switch, &[]),
    ("allow_http", ValueType::Switch, &[]),
    ("timeout", ValueType::Seconds, &[]),
    ("retry_time", ValueType::Seconds, &[]),
    (
        "connections",
        ValueType::Count(1),
        &["max_pool_connections"],
    ),
    ("temporary_space", ValueType::Count(0), &[]),
    ("unpack_limit", ValueType::Count(1), &[]),
    ("consolidated", ValueType::Switch, &[]),
];

/// A storage option is unknown or has an invalid value. The message never shows its value.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum OptionError {
    /// No option has this name.
    #[error("there is no storage option {0:?}; there are {names}", names = OPTIONS.map(|option| option.0).join(", "))]
    Unknown(String),
    /// The value is of the wrong sort.
    #[error("the storage option {name} must be {expected}")]
    #[non_exhaustive]
    Value {
        /// The option.
        name: &'static str,
        /// What it takes.
        expected: &'static str,
    },
}

/// How to reach buckets and web servers. What is not set here comes from the providers' usual variables and files.
///
/// ```
/// let mut options = h5q_storage::StorageOptions::default();
/// options.set("AWS_SECRET_ACCESS_KEY", "hush")?;
/// assert_eq!(format!("{options:?}"), r#"{"secret_access_key"}"#);
/// # Ok::<(), h5q_storage::OptionError>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq)]
pub struct StorageOptions(BTreeMap<&'static str, String>);

impl StorageOptions {
    /// Sets an option by its own name, or by that of s3fs, `object_store` or the environment.
    ///
    /// # Errors
    ///
    /// Fails if no option has this name, or the value is not of its type.
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), OptionError> {
        let lower = name.to_ascii_lowercase();
        let prefixes = ["aws_", "azure_storage_", "azure_", "google_"];
        let bare = prefixes
            .iter()
            .find_map(|prefix| lower.strip_prefix(prefix))
            .unwrap_or(&lower);
        let &(name, value_type, _) = OPTIONS
            .iter()
            .find(|(own, _, others)| *own == bare || others.contains(&bare))
            .ok_or_else(|| OptionError::Unknown(printable_name(name).to_owned()))?;
        let expected = match value_type {
            ValueType::Switch if switch(value).is_none() => "true or false",
            ValueType::Seconds if seconds(value).is_none() => "a number of seconds, up to a day",
            ValueType::Count(least) if !value.parse().is_ok_and(|count: u32| count >= least) => {
                ["a whole number", "a whole number above 0"][least as usize]
            }
            _ => {
                self.0.insert(name, value.to_owned());
                return Ok(());
            }
        };
        Err(OptionError::Value { name, expected })
    }

    /// The options that hold no secret, which can be kept with a result.
    pub fn public(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let names = OPTIONS
            .iter()
            .filter(|option| option.1 != ValueType::Secret);
        // An endpoint can hold a password or a signature, and `service_account` the key itself as JSON.
        names.filter_map(|&(name, ..)| {
            Some((
                name,
                self.text(name)
                    .filter(|text| !text.contains(['@', '?', '{']))?,
            ))
        })
    }

    /// The most bytes that one gzip file or one member of a zip may unpack to.
    pub(crate) fn unpack_limit(&self) -> u64 {
        const DEFAULT_MIB: u64 = 16 << 10;
        let given = self.text("unpack_limit").and_then(|text| text.parse().ok());
        given.unwrap_or(DEFAULT_MIB) << 20
    }

    /// Whether the consolidated metadata of a store at a URL is read.
    pub(crate) fn trusts_consolidated(&self) -> bool {
        self.text("consolidated").and_then(switch) != Some(false)
    }

    pub(crate) fn text(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }
}

impl fmt::Debug for StorageOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_set().entries(self.0.keys()).finish()
    }
}

/// An unknown option's name, unless it may be a secret: `secret:a2V5=` and `a2V5=` both split at their `=`.
fn printable_name(name: &str) -> &str {
    let is_word = |byte: u8| byte.is_ascii_alphabetic() || b"_-. ".contains(&byte);
    let has_one_case = name == name.to_lowercase() || name == name.to_uppercase();
    if name.bytes().all(is_word) && has_one_case {
        name
    } else {
        "***"
    }
}

/// Parses a boolean in any of its usual spellings.
pub(crate) fn switch(value: &str) -> Option<bool> {
    match &*value.to_ascii_lowercase() {
        "true" | "1" | "yes" | "on" => Some(true),
        "false" | "0" | "no" | "off" => Some(false),
        _ => None,
    }
}

/// Parses `1.5` or `1.5s`, up to a day.
pub(crate) fn seconds(value: &str) -> Option<std::time::Duration> {
    let seconds: f64 = value.strip_suffix('s').unwrap_or(value).parse().ok()?;
    (0.0..=86_400.0)
        .contains(&seconds)
        .then(|| std::time::Duration::from_secs_f64(seconds))
}
