//! A plugin's options and its data folder.

use std::cell::RefCell;
use std::fmt::Display;
use std::path::PathBuf;
use std::str::FromStr;

use crate::{Result, Value};

/// What the user has set with `--plugin-option PLUGIN.KEY=VALUE`, and the files that were installed with the plugin.
///
/// ```
/// use h5q_plugin_sdk::{Result, Settings};
///
/// struct Saturated(f64);
///
/// fn bind() -> Result<Saturated> {
///     let level = Settings::current()?.option("level")?;
///     Ok(Saturated(level.unwrap_or(65535.0)))
/// }
/// ```
#[derive(Clone, Debug, Default)]
pub struct Settings {
    pub(crate) options: Vec<(String, String)>,
    pub(crate) data_folder: Option<PathBuf>,
}

thread_local! {
    /// One process can use one plugin with several settings at once, so they are tied to a call of `bind`.
    static CURRENT: RefCell<Option<Settings>> = const { RefCell::new(None) };
}

impl Settings {
    /// The settings for the `bind` that is running. Keep what you need of them in the value that it returns.
    ///
    /// # Errors
    ///
    /// If it is called outside `bind`.
    pub fn current() -> Result<Self> {
        let current = CURRENT.with_borrow(Clone::clone);
        Ok(current.ok_or("Settings::current works only in bind")?)
    }

    /// The value of an option that [`export_plugin!`](crate::export_plugin) lists, if the user has set it.
    ///
    /// # Errors
    ///
    /// If its text is no `T`. The message names the option.
    pub fn option<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>> {
        let Some((_, text)) = self.options.iter().rfind(|(name, _)| name == key) else {
            return Ok(None);
        };
        let value = text
            .parse()
            .map_err(|error| format!("the option {key} is {text:?}: {error}"))?;
        Ok(Some(value))
    }

    /// The path of a file in the data folder: `data/` in the crate, and `PLUGIN.data/` beside the installed library.
    ///
    /// # Errors
    ///
    /// If the plugin is linked into a program, or the host is older than SDK 1.2.
    pub fn data_path(&self, name: &str) -> Result<PathBuf> {
        let folder = self.data_folder.as_ref();
        let folder = folder
            .ok_or("there is no data folder: the plugin is linked in, or needs a newer h5q")?;
        Ok(folder.join(name))
    }

    /// The text of a file in the data folder.
    ///
    /// # Errors
    ///
    /// As for [`data_path`](Self::data_path), and if the file cannot be read or is no UTF-8. The message names it.
    pub fn read_data(&self, name: &str) -> Result<String> {
        let path = self.data_path(name)?;
        let text = std::fs::read_to_string(&path)
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        Ok(text.strip_prefix('\u{feff}').unwrap_or(&text).to_owned())
    }

    /// Holds these settings for the next `bind` on this thread.
    pub(crate) fn hold_for_bind(self) {
        CURRENT.set(Some(self));
    }

    /// Runs `bind`, which must not unwind, with the settings that are held. An older host has sent none.
    pub(crate) fn during<T>(bind: impl FnOnce() -> T) -> T {
        CURRENT.with_borrow_mut(|current| _ = current.get_or_insert_default());
        let bound = bind();
        CURRENT.set(None);
        bound
    }

    pub(crate) fn to_value(&self) -> Value<'_> {
        let options = self
            .options
            .iter()
            .map(|(key, value)| (key.into(), value.as_str().into()));
        let folder = self
            .data_folder
            .as_ref()
            .map(|folder| Value::Text(folder.to_string_lossy()));
        Value::Object(vec![
            ("options".into(), Value::Object(options.collect())),
            ("data_folder".into(), folder.unwrap_or(Value::Null)),
        ])
    }

    pub(crate) fn from_value(value: &Value<'_>) -> Self {
        let options = value.member("options").and_then(Value::as_object);
        let options = options.unwrap_or_default().iter();
        Self {
            options: options
                .filter_map(|(key, value)| Some((key.to_string(), value.as_text()?.to_owned())))
                .collect(),
            data_folder: value
                .member("data_folder")
                .and_then(Value::as_text)
                .map(PathBuf::from),
        }
    }
}
