//! Colour, where a terminal shows it.

use std::env;
use std::io::IsTerminal;

/// Paints text, or leaves it plain.
#[derive(Clone, Copy, Default)]
pub struct Palette {
    has_colour: bool,
}

impl Palette {
    /// Colour if the stream is a terminal, unless `NO_COLOR` or a dumb terminal declines it.
    pub fn of(stream: &impl IsTerminal) -> Self {
        let declined = env::var_os("NO_COLOR").is_some_and(|setting| !setting.is_empty())
            || env::var_os("TERM").is_some_and(|terminal| terminal == "dumb");
        Self {
            has_colour: stream.is_terminal() && !declined,
        }
    }

    /// Whether it paints at all.
    pub fn has_colour(self) -> bool {
        self.has_colour
    }

    /// The text in a style, which is the parameters of an ANSI graphics sequence.
    pub fn paint(self, style: &str, text: &str) -> String {
        if self.has_colour {
            format!("\x1b[{style}m{text}\x1b[0m")
        } else {
            text.to_owned()
        }
    }

    /// For errors.
    pub fn alarm(self, text: &str) -> String {
        self.paint("1;31", text)
    }

    /// For file names and types.
    pub fn accent(self, text: &str) -> String {
        self.paint("35", text)
    }

    /// For names and headings.
    pub fn strong(self, text: &str) -> String {
        self.paint("1", text)
    }

    /// For what only connects the rest.
    pub fn faint(self, text: &str) -> String {
        self.paint("2", text)
    }
}
