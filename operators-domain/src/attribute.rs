//! Reading attributes as text.

use h5q_plugin_sdk::Object;

/// The text of an attribute, also if it is stored as a list of one.
pub(crate) fn text(object: &Object<'_>, name: &str) -> Option<String> {
    object
        .attribute(name)?
        .unwrapped()
        .as_text()
        .map(str::to_owned)
}

/// The spelling of the object's unit, if that is text.
pub(crate) fn unit(object: &Object<'_>) -> Option<String> {
    object.unit()?.as_text().map(str::to_owned)
}
