//! Mistakes in a filter, shown with a caret.

use std::fmt;

/// A position in a filter's text, if it had one. All places are equal, so that filters compare by meaning.
#[derive(Clone, Copy, Debug, Default)]
pub struct Place(Option<usize>);

impl Place {
    pub(crate) fn at(offset: usize) -> Self {
        Self(Some(offset))
    }

    /// The place this many bytes further on.
    pub(crate) fn after(self, bytes: usize) -> Self {
        Self(self.0.map(|offset| offset + bytes))
    }
}

impl PartialEq for Place {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// Why a filter was refused.
#[derive(Clone, Debug)]
pub struct FilterError {
    message: String,
    place: Place,
    excerpt: Option<String>,
}

impl FilterError {
    pub(crate) fn new(message: impl Into<String>, place: Place) -> Self {
        Self {
            message: message.into(),
            place,
            excerpt: None,
        }
    }

    /// The same mistake at `place`, if it has no place of its own.
    pub(crate) fn or_at(self, place: Place) -> Self {
        if self.place.0.is_some() {
            self
        } else {
            Self { place, ..self }
        }
    }

    /// The same mistake, for a text that stands at `start` in a longer one.
    pub(crate) fn nested_at(self, start: Place) -> Self {
        Self::new(self.message, start.after(self.place.0.unwrap_or(0)))
    }

    pub(crate) fn into_message(self) -> String {
        self.message
    }

    /// Adds the line of `text` that holds the mistake, with a caret under it.
    pub fn in_text(mut self, text: &str) -> Self {
        const CONTEXT: usize = 60;
        let Some((before, after)) = self
            .place
            .0
            .and_then(|offset| text.split_at_checked(offset))
        else {
            return self;
        };
        let visible = |character: char| {
            if character.is_control() {
                ' '
            } else {
                character
            }
        };
        let left: Vec<char> = before
            .chars()
            .rev()
            .take_while(|&character| character != '\n')
            .take(CONTEXT)
            .collect();
        let right = after
            .chars()
            .take_while(|&character| character != '\n')
            .take(CONTEXT);
        let line: String = left
            .iter()
            .rev()
            .copied()
            .chain(right)
            .map(visible)
            .collect();
        let label = if text.trim_end().contains('\n') {
            format!("line {}: ", before.matches('\n').count() + 1)
        } else {
            String::new()
        };
        self.excerpt = Some(format!(
            "  {label}{}\n  {}^",
            line.trim_end(),
            " ".repeat(label.len() + left.len())
        ));
        self
    }
}

impl fmt::Display for FilterError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&crate::text::escape(&self.message))?;
        self.excerpt
            .iter()
            .try_for_each(|excerpt| write!(formatter, "\n{excerpt}"))
    }
}

impl std::error::Error for FilterError {}

/// "; did you mean ...?" with the known name nearest to `name`, or nothing if none is near.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> String {
    crate::text::nearest(name, known)
        .map_or_else(String::new, |nearest| format!("; did you mean {nearest}?"))
}
