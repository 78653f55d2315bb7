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

/// The unit, such as `ns`, in which a `datetime64` or a `timedelta64` that pandas wrote counts. `kind` says which is meant.
///
/// The type is in the attribute `kind` of an index, `value_type` of a block, and `t_kind` or `t_dtype` for a table's column `t`.
pub(crate) fn pandas_time_step(dataset: &Object<'_>, kind: &str) -> Option<String> {
    let key = dataset.unit_source().key;
    let names = match key
        .split('.')
        .nth(1)
        .filter(|column| column.parse::<u64>().is_err())
    {
        Some(column) => [format!("{column}_kind"), format!("{column}_dtype")],
        None => ["kind".to_owned(), "value_type".to_owned()],
    };
    names.iter().find_map(|name| {
        let numpy_type = text(dataset, name)?;
        let details = numpy_type.strip_prefix(kind)?.trim_matches(['[', ']']);
        // A time zone may follow the step, and the numbers are in UTC all the same.
        let step = details.split(',').next().filter(|step| !step.is_empty());
        Some(step.unwrap_or("ns").to_owned())
    })
}
