//! What a NeXus file says should be plotted: an NXdata group's `signal`.

use h5q_engine::{Kind, Subject, text};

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

fn text_attribute(object: &Subject<'_>, name: &str) -> Option<String> {
    object
        .attribute(name)?
        .unwrapped()
        .as_text()
        .map(str::to_owned)
}
