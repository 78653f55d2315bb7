//! JUnit's XML, which CI systems show as test results.

use std::fmt::Write;

pub(crate) const START: &str =
    "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites name=\"h5q check\">\n";
pub(crate) const END: &str = "</testsuites>\n";

/// One test. It has passed if it has neither a failure nor an error.
pub(crate) struct Case {
    pub(crate) name: String,
    pub(crate) failure: Option<String>,
    pub(crate) error: Option<String>,
    pub(crate) remark: Option<String>,
}

pub(crate) fn suite(name: &str, cases: &[Case]) -> String {
    let name = escaped(name);
    let failures = cases.iter().filter(|case| case.failure.is_some()).count();
    let errors = cases.iter().filter(|case| case.error.is_some()).count();
    let mut xml = format!(
        "  <testsuite name=\"{name}\" tests=\"{}\" failures=\"{failures}\" errors=\"{errors}\">\n",
        cases.len()
    );
    for case in cases {
        _ = write!(
            xml,
            "    <testcase classname=\"{name}\" name=\"{}\">",
            escaped(&case.name)
        );
        for (tag, text) in [("failure", &case.failure), ("error", &case.error)] {
            if let Some(text) = text {
                let message = escaped(text.lines().next().unwrap_or_default());
                _ = write!(
                    xml,
                    "<{tag} message=\"{message}\">{}</{tag}>",
                    escaped(text)
                );
            }
        }
        if let Some(remark) = &case.remark {
            _ = write!(xml, "<system-out>{}</system-out>", escaped(remark));
        }
        xml.push_str("</testcase>\n");
    }
    xml + "  </testsuite>\n"
}

/// Text for an element or an attribute. The characters that XML has no room for become U+FFFD.
fn escaped(text: &str) -> String {
    let mut xml = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => xml.push_str("&amp;"),
            '<' => xml.push_str("&lt;"),
            '>' => xml.push_str("&gt;"),
            '"' => xml.push_str("&quot;"),
            '\t' | '\n' => xml.push(character),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => xml.push(char::REPLACEMENT_CHARACTER),
            _ => xml.push(character),
        }
    }
    xml
}
