//! Looking up a setting in the storage options, the environment and the files in the home folder.

use std::collections::{BTreeSet, HashMap};
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;

use h5q_core::Fault;
use reqwest::Url;

use crate::locking::lock;
use crate::options::{StorageOptions, seconds, switch};
use crate::source::io_fault;

/// The options, and the environment as it was at the first URL.
#[derive(Default)]
pub(super) struct Config {
    options: StorageOptions,
    variables: HashMap<String, String>,
    /// A remark on each settings file that exists but cannot be read.
    unreadable: Mutex<BTreeSet<String>>,
}

impl Config {
    pub(super) fn new(options: &StorageOptions) -> Self {
        let as_text = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            Some((name.into_string().ok()?, value.into_string().ok()?))
        };
        Self {
            options: options.clone(),
            variables: std::env::vars_os().filter_map(as_text).collect(),
            ..Self::default()
        }
    }

    /// Options and variables as `NAME=VALUE` words, told apart by their case.
    #[cfg(test)]
    pub(super) fn of(words: &str) -> Self {
        let mut config = Self::default();
        for (name, value) in words
            .split_whitespace()
            .filter_map(|word| word.split_once('='))
        {
            if name.starts_with(char::is_uppercase) {
                config.variables.insert(name.into(), value.into());
            } else {
                config.options.set(name, value).unwrap();
            }
        }
        config
    }

    pub(super) fn option(&self, name: &str) -> Option<&str> {
        self.options.text(name).filter(|text| !text.is_empty())
    }

    /// The first of these variables that is set.
    pub(super) fn variable(&self, names: &[&str]) -> Option<&str> {
        let mut values = names.iter().filter_map(|&name| self.variables.get(name));
        values.find(|value| !value.is_empty()).map(String::as_str)
    }

    /// The option if it is set, and otherwise the first of the variables.
    pub(super) fn get(&self, option: &str, variables: &[&str]) -> Option<&str> {
        self.option(option).or_else(|| self.variable(variables))
    }

    pub(super) fn is_on(&self, option: &str, variables: &[&str]) -> bool {
        self.get(option, variables).and_then(switch) == Some(true)
    }

    pub(super) fn trusts_consolidated(&self) -> bool {
        self.options.trusts_consolidated()
    }

    pub(super) fn duration(&self, option: &str) -> Option<Duration> {
        self.option(option).and_then(seconds)
    }

    pub(super) fn count(&self, option: &str) -> Option<usize> {
        self.option(option)?.parse().ok()
    }

    /// The file that one of `variables` names, or else `in_home` in the home folder.
    pub(super) fn file(&self, variables: &[&str], in_home: &str) -> Option<PathBuf> {
        let below_home =
            |path| Some(PathBuf::from(self.variable(&["HOME", "USERPROFILE"])?).join(path));
        match self.variable(variables) {
            Some(named) => named
                .strip_prefix("~/")
                .map_or(Some(named.into()), below_home),
            None => below_home(in_home),
        }
    }

    /// The text of such a file, whatever its encoding and line ends.
    pub(super) fn read(&self, variables: &[&str], in_home: &str) -> Option<String> {
        let path = self.file(variables, in_home)?;
        let note = |error: &std::io::Error| {
            if error.kind() != std::io::ErrorKind::NotFound {
                lock(&self.unreadable)
                    .insert(format!("; {} cannot be read: {error}", path.display()));
            }
        };
        let bytes = std::fs::read(&path).inspect_err(note).ok()?;
        let text = h5q_core::text::decode_unicode(&bytes)
            .unwrap_or_else(|_| h5q_core::text::decode(&bytes));
        Some(text.replace("\r\n", "\n").replace('\r', "\n"))
    }

    /// The remarks on unreadable settings files, to append to a denial. Public data is read in spite of such a file.
    pub(super) fn unreadable_files(&self) -> String {
        lock(&self.unreadable).iter().cloned().collect()
    }

    /// The address of a bucket below an endpoint, which is taken as HTTPS if it has no scheme.
    pub(super) fn bucket_url(&self, endpoint: &str, bucket: &str) -> Result<Url, Fault> {
        let scheme = if endpoint.contains("://") {
            ""
        } else {
            "https://"
        };
        let url = Url::parse(&format!(
            "{scheme}{}/{bucket}",
            endpoint.trim().trim_end_matches('/')
        ));
        let url = url.map_err(|error| io_fault(format_args!("the endpoint is no URL: {error}")))?;
        let allows_http = self.option("allow_http").and_then(switch) != Some(false);
        match url.scheme() {
            _ if !url.username().is_empty() || url.query().is_some() => {
                Err(io_fault("an endpoint can have neither a user nor a query"))
            }
            "https" => Ok(url),
            "http" if allows_http => Ok(url),
            other => Err(io_fault(format_args!("the endpoint may not use {other}"))),
        }
    }
}

/// Trims a key or token, and fails if it cannot go into an HTTP header. The error names `setting`, and never the value.
pub(super) fn checked_for_header(text: &str, setting: &str) -> Result<String, Fault> {
    let text = text.trim();
    if text.bytes().all(|byte| byte.is_ascii_graphic()) {
        Ok(text.to_owned())
    } else {
        Err(io_fault(format_args!(
            "{setting} holds a space or an unprintable character"
        )))
    }
}
