//! The spelling of a key that has a path or functions: `./*[NX_class=NXsample]/temperature@$max|to(K)`.

/// A call such as `|to(K)` at the end of a key.
pub(crate) struct FunctionCall<'a> {
    /// The key before the `|`.
    pub(crate) input: &'a str,
    pub(crate) name: &'a str,
    pub(crate) argument: Option<&'a str>,
}

impl<'a> FunctionCall<'a> {
    /// The call that `key` ends in. Reading from the end keeps a `|` or a bracket in a name from mattering.
    pub(crate) fn ending(key: &'a str) -> Option<Self> {
        let (before_argument, argument) = match key.strip_suffix(')') {
            Some(unclosed) => {
                let opening = opening_of_quoted(key).or_else(|| unmatched_opening(unclosed))?;
                (&unclosed[..opening], Some(unclosed[opening + 1..].trim()))
            }
            None => (key, None),
        };
        let (input, name) = before_argument.rsplit_once('|')?;
        (!input.is_empty() && is_function_name(name)).then_some(Self {
            input,
            name,
            argument,
        })
    }
}

pub(crate) fn is_function_name(name: &str) -> bool {
    name.starts_with(char::is_alphabetic) && name.chars().all(is_name_character)
}

fn is_name_character(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

/// Where the brackets open, if the key ends in a quoted argument. That may hold brackets of its own: `|match("[(]")`.
fn opening_of_quoted(key: &str) -> Option<usize> {
    const MOST_TRIES: usize = 16;
    let start = ["(\"", "('"]
        .into_iter()
        .find(|start| key[..key.len() - 1].ends_with(&start[1..]))?;
    let ends_key =
        |&opening: &usize| bracketed_length(&key[opening..]) == Some(key.len() - opening);
    key.match_indices(start)
        .map(|(opening, _)| opening)
        .take(MOST_TRIES)
        .find(ends_key)
}

fn unmatched_opening(text: &str) -> Option<usize> {
    let mut depth = 0;
    text.bytes().rposition(|byte| {
        depth += i32::from(byte == b')') - i32::from(byte == b'(');
        depth < 0
    })
}

/// The key without any of its functions.
pub(crate) fn without_functions(mut key: &str) -> &str {
    while let Some(call) = FunctionCall::ending(key) {
        key = call.input;
    }
    key
}

/// The key and the name in `KEY as NAME`.
pub(crate) fn split_alias(text: &str) -> Option<(&str, &str)> {
    let mut from = 0;
    let mut last = None;
    while let Some(space) =
        find_outside_brackets(&text[from..], is_path(text), |character| character == ' ')
    {
        last = text[from + space..]
            .starts_with(" as ")
            .then_some(from + space)
            .or(last);
        from += space + 1;
    }
    let (key, name) = (
        text[..last?].trim_end(),
        text[last? + " as ".len()..].trim(),
    );
    (!key.is_empty() && !name.is_empty()).then_some((key, name))
}

/// Whether the key starts as a path does: with `/`, or with `.` or `..` as a whole step.
pub(crate) fn is_path(key: &str) -> bool {
    let after_dots = key.strip_prefix("..").or(key.strip_prefix('.'));
    key.starts_with('/')
        || after_dots.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '@', '[', '|']))
}

/// The length of the `[...]` or `(...)` that `text` starts with, if that is closed.
pub(crate) fn bracketed_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let (opening, closing) = match bytes.first()? {
        b'[' => (b'[', b']'),
        b'(' => (b'(', b')'),
        _ => return None,
    };
    let mut depth = 0;
    let mut position = 0;
    while let Some(&byte) = bytes.get(position) {
        depth += i32::from(byte == opening) - i32::from(byte == closing);
        if depth == 0 {
            return Some(position + 1);
        }
        // An apostrophe inside a word starts no quotation.
        let may_quote = position > 0 && !bytes[position - 1].is_ascii_alphanumeric();
        position += quoted_length(&bytes[position..])
            .filter(|_| may_quote)
            .unwrap_or(1);
    }
    None
}

fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let quote = *bytes
        .first()
        .filter(|first| matches!(first, b'"' | b'\''))?;
    let mut position = 1;
    while *bytes.get(position)? != quote {
        position += if bytes[position] == b'\\' { 2 } else { 1 };
    }
    Some(position + 1)
}

/// Where the first character is that `ends` something, outside a path's filters, an expression and a function's argument.
pub(crate) fn find_outside_brackets(
    text: &str,
    has_filters: bool,
    mut ends: impl FnMut(char) -> bool,
) -> Option<usize> {
    let mut position = 0;
    while let Some(character) = text[position..].chars().next() {
        let follows_function = || {
            let before_name = text[..position].trim_end_matches(is_name_character);
            before_name.len() < position && before_name.ends_with('|')
        };
        let opens = character == '[' && has_filters
            || character == '(' && (&text[..position] == "expr" || follows_function());
        match opens.then(|| bracketed_length(&text[position..])).flatten() {
            Some(length) => position += length,
            None if ends(character) => return Some(position),
            None => position += character.len_utf8(),
        }
    }
    None
}
