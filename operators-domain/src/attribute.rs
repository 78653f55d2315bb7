//! What operators ask about attributes.

use h5q_plugin_sdk::Object;

/// The text of an attribute, also if it is stored as a list of one.
pub(crate) fn text(object: &Object<'_>, name: &str) -> Option<String> {
    object
        .attribute(name)?
        .unwrapped()
        .as_text()
        .map(str::to_owned)
}

/// The function, such as `to(K)`, that has made the value under test. The object's units do not describe that.
pub(crate) fn last_function<'a>(object: &'a Object<'_>) -> Option<&'a str> {
    let (_, function) = object.key().rsplit_once('|')?;
    object.get(object.key()).is_none().then_some(function)
}
