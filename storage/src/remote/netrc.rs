//! Users and passwords from `~/.netrc`, read as curl reads them.

use std::iter::Peekable;
use std::str::Chars;

/// What a backslash means outside double quotes. The tools that read netrc disagree.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Backslash {
    /// It escapes a space, a `#` or another backslash, as in wget and in Earthdata's instructions.
    Escapes,
    /// It is an ordinary character, as in curl.
    Literal,
}

#[derive(Default)]
pub(super) struct Entry {
    /// The host in lower case, or `None` for the `default` entry.
    pub(super) machine: Option<String>,
    pub(super) login: String,
    pub(super) password: Option<String>,
}

pub(super) fn parse(text: &str, backslash: Backslash) -> Vec<Entry> {
    let mut entries: Vec<Entry> = Vec::new();
    let rest = &mut text.chars().peekable();
    while let Some(keyword) = next_keyword(rest) {
        match (&*keyword, entries.last_mut()) {
            ("machine", _) => entries.push(Entry {
                machine: Some(next_word(rest, backslash).to_ascii_lowercase()),
                ..Entry::default()
            }),
            ("default", _) => entries.push(Entry::default()),
            ("login", Some(entry)) => entry.login = next_word(rest, backslash),
            ("password", Some(entry)) => entry.password = Some(next_word(rest, backslash)),
            ("account", _) => _ = next_word(rest, backslash),
            // A macro for the ftp program ends at an empty line.
            ("macdef", _) => {
                rest_of_line(rest);
                while !rest_of_line(rest).trim().is_empty() {}
            }
            _ => {}
        }
    }
    entries
}

/// The next word outside comments, in lower case. A `#` starts a comment only here, so a password may begin with one.
fn next_keyword(rest: &mut Peekable<Chars<'_>>) -> Option<String> {
    loop {
        while rest.next_if(char::is_ascii_whitespace).is_some() {}
        if *rest.peek()? != '#' {
            return Some(next_word(rest, Backslash::Literal).to_ascii_lowercase());
        }
        rest_of_line(rest);
    }
}

fn rest_of_line(rest: &mut Peekable<Chars<'_>>) -> String {
    rest.take_while(|&character| character != '\n').collect()
}

fn next_word(rest: &mut Peekable<Chars<'_>>, backslash: Backslash) -> String {
    while rest.next_if(char::is_ascii_whitespace).is_some() {}
    let is_quoted = rest.next_if_eq(&'"').is_some();
    let is_inside = |next: &char| {
        if is_quoted {
            *next != '\n'
        } else {
            !next.is_ascii_whitespace()
        }
    };
    let mut word = String::new();
    while let Some(character) = rest.next_if(is_inside) {
        word.push(match character {
            '"' if is_quoted => break,
            '\\' if is_quoted => match rest.next() {
                Some('n') => '\n',
                Some('r') => '\r',
                Some('t') => '\t',
                other => other.unwrap_or('\\'),
            },
            '\\' if backslash == Backslash::Escapes => rest
                .next_if(|next| matches!(next, ' ' | '#' | '\\'))
                .unwrap_or('\\'),
            other => other,
        });
    }
    word
}
