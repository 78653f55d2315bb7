//! Rewrites a pattern of Python's `re` where Rust's engines would read it differently.

pub(crate) struct Translated {
    pub(crate) pattern: String,
    /// Whether it has a possessive repeat such as `a*+`, which the linear engine would misread as `(a*)+`.
    pub(crate) needs_backtracking: bool,
}

pub(crate) fn translate(pattern: &str) -> Translated {
    let mut translator = Translator {
        rest: pattern,
        ..Translator::default()
    };
    while let Some(character) = translator.next() {
        translator.token(character);
    }
    Translated {
        pattern: translator.out,
        needs_backtracking: translator.has_possessive_repeat,
    }
}

/// The flags and the context of the group that is being translated.
#[derive(Clone, Copy, Default)]
struct Mode {
    is_verbose: bool,
    is_multiline: bool,
    is_in_lookbehind: bool,
}

#[derive(Default)]
struct Translator<'a> {
    rest: &'a str,
    out: String,
    mode: Mode,
    /// The modes of the groups around the current one.
    outer_modes: Vec<Mode>,
    has_possessive_repeat: bool,
}

impl Translator<'_> {
    fn next(&mut self) -> Option<char> {
        let character = self.rest.chars().next()?;
        self.rest = &self.rest[character.len_utf8()..];
        Some(character)
    }

    /// Moves `length` bytes to the output as they are.
    fn copy(&mut self, length: usize) {
        let (copied, rest) = self.rest.split_at(length);
        self.out.push_str(copied);
        self.rest = rest;
    }

    fn skip_past(&mut self, end: char) {
        self.rest = self.rest.split_once(end).map_or("", |(_, after)| after);
    }

    /// Translates the construct that starts with `character`, outside a character class.
    fn token(&mut self, character: char) {
        match character {
            // Rust's verbose mode also drops the space inside a class, so it is never turned on.
            '#' if self.mode.is_verbose => self.skip_past('\n'),
            space if self.mode.is_verbose && space.is_ascii_whitespace() => {}
            '\\' => self.escape(false),
            '[' => self.class(),
            '(' => self.open_group(),
            ')' => {
                self.mode = self.outer_modes.pop().unwrap_or(self.mode);
                self.out.push(')');
            }
            '$' if !self.mode.is_multiline => self.end_anchor(),
            '{' => self.brace(),
            '*' | '+' | '?' => {
                self.out.push(character);
                self.has_possessive_repeat |= self.rest.starts_with('+');
            }
            other => self.out.push(other),
        }
    }

    /// Translates what follows a backslash. Python has octal escapes and `\Z`, and its `\<` is no word boundary.
    fn escape(&mut self, is_in_class: bool) {
        let digits = self
            .rest
            .bytes()
            .take(3)
            .take_while(|digit| (b'0'..b'8').contains(digit))
            .count();
        let is_octal = digits == 3 || digits > 0 && (is_in_class || self.rest.starts_with('0'));
        if is_octal && let Ok(code) = u32::from_str_radix(&self.rest[..digits], 8) {
            self.rest = &self.rest[digits..];
            self.out.push_str(&format!(r"\x{{{code:x}}}"));
            return;
        }
        match self.next() {
            Some('Z') => self.out.push_str(r"\z"),
            Some('-') => self.out.push_str(r"\x2d"),
            Some('b') if is_in_class => self.out.push_str(r"\x08"),
            Some(plain) if "<>".contains(plain) || !plain.is_ascii() || plain.is_whitespace() => {
                self.out.push(plain)
            }
            Some(named @ ('p' | 'P')) if self.rest.starts_with('{') => {
                self.out.extend(['\\', named]);
                self.copy(self.rest.find('}').map_or(0, |end| end + 1));
            }
            escaped => self.out.extend(std::iter::once('\\').chain(escaped)),
        }
    }

    /// Python's classes do not nest, and have no set operations such as `&&` and `--`.
    fn class(&mut self) {
        self.out.push('[');
        self.copy(usize::from(self.rest.starts_with('^')));
        let start = self.out.len();
        while let Some(character) = self.next() {
            let is_first = self.out.len() == start;
            match character {
                ']' if !is_first => return self.out.push(']'),
                '\\' => self.escape(true),
                '[' | ']' | '&' | '~' => self.out.extend(['\\', character]),
                '-' if is_first || self.out.ends_with('-') => self.out.push_str(r"\x2d"),
                other => self.out.push(other),
            }
        }
    }

    /// Translates what follows `(`: a comment, flags, or the start of a group.
    fn open_group(&mut self) {
        if self.rest.starts_with("?#") {
            return self.skip_past(')');
        }
        let outer = self.mode;
        if let Some((flags, end)) = self.leading_flags() {
            self.rest = &self.rest[flags.len() + 2..];
            let kept = self.apply_flags(&flags);
            if end == ')' {
                // These flags hold for the rest of the enclosing group.
                self.out
                    .extend((!kept.is_empty()).then(|| format!("(?{kept})")));
                return;
            }
            self.out.push_str(&format!("(?{kept}:"));
        } else {
            self.mode.is_in_lookbehind |=
                self.rest.starts_with("?<=") || self.rest.starts_with("?<!");
            self.out.push('(');
            self.copy(usize::from(self.rest.starts_with('?')));
        }
        self.outer_modes.push(outer);
    }

    /// The flags of `(?flags)` or `(?flags:`, and the character that ends them.
    fn leading_flags(&self) -> Option<(String, char)> {
        let body = self.rest.strip_prefix('?')?;
        let flags: String = body
            .chars()
            .take_while(|flag| flag.is_ascii_lowercase() || *flag == '-')
            .collect();
        let end = body[flags.len()..]
            .chars()
            .next()
            .filter(|end| matches!(end, ')' | ':'))?;
        (!flags.is_empty()).then_some((flags, end))
    }

    /// Sets the mode, and returns the flags that the engine has to see.
    fn apply_flags(&mut self, flags: &str) -> String {
        let (on, off) = flags.split_once('-').unwrap_or((flags, ""));
        let holds = |flag, before| on.contains(flag) || before && !off.contains(flag);
        self.mode.is_verbose = holds('x', self.mode.is_verbose);
        self.mode.is_multiline = holds('m', self.mode.is_multiline);
        flags.replace('x', "").trim_end_matches('-').to_owned()
    }

    /// Python's `$` also matches before a newline that ends the text.
    fn end_anchor(&mut self) {
        let ends_pattern = self.rest.trim_start_matches(')').is_empty();
        let ends_alternative = self.outer_modes.is_empty() && self.rest.starts_with('|');
        // Where nothing follows, the newline can be consumed, which spares the backtracking engine.
        let may_consume = (ends_pattern || ends_alternative) && !self.mode.is_in_lookbehind;
        self.out
            .push_str(if may_consume { r"\n?\z" } else { r"(?=\n?\z)" });
    }

    /// A brace that starts no repeat stands for itself, and a repeat may lack its lower bound.
    fn brace(&mut self) {
        let length = self
            .rest
            .bytes()
            .take_while(|byte| byte.is_ascii_digit() || *byte == b',')
            .count();
        let (bounds, after) = self.rest.split_at(length);
        if bounds.is_empty() || bounds.matches(',').count() > 1 || !after.starts_with('}') {
            return self.out.push_str(r"\{");
        }
        self.out
            .push_str(if bounds.starts_with(',') { "{0" } else { "{" });
        self.copy(length + 1);
        self.has_possessive_repeat |= self.rest.starts_with('+');
    }
}
