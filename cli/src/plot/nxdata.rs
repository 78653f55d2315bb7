//! What a NeXus file says should be plotted: an NXdata group's `signal` against its `axes`.

use h5q_core::{Subject, Value, text};
use h5q_engine::Kind;

/// A root names an entry as its `default`, and that names an NXdata group. More steps than this are a cycle.
const MAX_DEFAULTS: usize = 8;

/// The path of the dataset that a group stands for, if it names one.
pub(super) fn signal_path(group: &Subject<'_>) -> Option<String> {
    find_signal(group, MAX_DEFAULTS)
}

fn find_signal(group: &Subject<'_>, defaults_left: usize) -> Option<String> {
    if group.kind() != Kind::Group {
        return None;
    }
    if let Some(signal) = signal_name(group) {
        return group.with_object_at(&signal, |signal| signal.name().to_owned());
    }
    let default = text_attribute(group, "default").filter(|_| defaults_left > 0)?;
    group.with_object_at(&default, |next| find_signal(next, defaults_left - 1))?
}

/// Older files mark the dataset itself, with `signal=1`.
fn signal_name(group: &Subject<'_>) -> Option<String> {
    let is_marked = |dataset: &Subject<'_>| {
        dataset
            .attribute("signal")
            .is_some_and(|mark| mark.unwrapped().to_string() == "1")
    };
    text_attribute(group, "signal").or_else(|| {
        let links = group.links();
        let mut names = links
            .iter()
            .map(|(name, _)| text::decode(name).into_owned());
        names.find(|name| group.with_object_at(name, is_marked) == Some(true))
    })
}

/// The name of the dataset beside a signal that holds the coordinates of one of its axes.
pub(super) fn axis_name(signal: &Subject<'_>, axis: usize) -> Option<String> {
    let own_name = signal.name().rsplit('/').next()?;
    let in_group = |group: &Subject<'_>| {
        let axes = group
            .attribute("axes")
            .filter(|_| text_attribute(group, "signal").as_deref() == Some(own_name));
        let names =
            axis_names(&axes.or_else(|| signal.attribute("signal").and(signal.attribute("axes")))?);
        let stated_axis = |name: &str| {
            group
                .attribute(&format!("{name}_indices"))?
                .unwrapped()
                .as_int()
        };
        let is_on_axis = |(position, name): &(usize, String)| {
            stated_axis(name).unwrap_or(*position as i128) == axis as i128
        };
        names
            .into_iter()
            .enumerate()
            .filter(|(_, name)| name != ".")
            .find(is_on_axis)
            .map(|(_, name)| name)
    };
    signal.with_object_at("..", in_group)?
}

/// `axes` is a list of names, or one text with `:` or `,` between them.
fn axis_names(axes: &Value<'_>) -> Vec<String> {
    match axes {
        Value::List(items) => items.iter().flat_map(axis_names).collect(),
        text => text
            .to_string()
            .trim_matches(['[', ']'])
            .split([':', ','])
            .map(|name| name.trim().to_owned())
            .collect(),
    }
}

fn text_attribute(object: &Subject<'_>, name: &str) -> Option<String> {
    object
        .attribute(name)?
        .unwrapped()
        .as_text()
        .map(str::to_owned)
}
