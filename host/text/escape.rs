//! Escapes that keep text text.

use std::fmt::Write;

/// Appends `text` as a JSON string.
pub(crate) fn push_quoted(text: &str, out: &mut String) {
    out.push('"');
    let mut copied = 0;
    for (at, byte) in text.bytes().enumerate().filter(|&(_, byte)| byte < 0x20 || byte == b'"' || byte == b'\\') {
        out.push_str(&text[copied..at]);
        copied = at + 1;
        match byte {
            b'"' => out.push_str("\\\""),
            b'\\' => out.push_str("\\\\"),
            b'\n' => out.push_str("\\n"),
            b'\r' => out.push_str("\\r"),
            b'\t' => out.push_str("\\t"),
            8 => out.push_str("\\b"),
            12 => out.push_str("\\f"),
            _ => drop(write!(out, "\\u{byte:04x}")),
        }
    }
    out.push_str(&text[copied..]);
    out.push('"');
}

/// `text` as a JSON string.
pub(crate) fn quote(text: &str) -> String {
    let mut out = String::with_capacity(text.len() + 2);
    push_quoted(text, &mut out);
    out
}

/// No XML document can hold it, not even as a reference.
pub(crate) fn is_forbidden_in_xml(c: char) -> bool {
    matches!(c, '\0'..='\x08' | '\x0B' | '\x0C' | '\x0E'..='\x1F' | '\u{FFFE}' | '\u{FFFF}')
}

/// Safe as element content. A character that XML cannot hold becomes U+FFFD.
pub(crate) fn escape_xml_content(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' => out.push_str("&amp;"),
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '"' => out.push_str("&quot;"),
            '\'' => out.push_str("&#39;"),
            // A reader would turn it into a line feed.
            '\r' => out.push_str("&#13;"),
            _ => out.push(if is_forbidden_in_xml(c) { char::REPLACEMENT_CHARACTER } else { c }),
        }
    }
    out
}

/// Also safe inside either kind of attribute quotes, where a reader would turn tabs and line ends into blanks.
pub(crate) fn escape_xml(text: &str) -> String {
    let content = escape_xml_content(text);
    if content.contains(['\n', '\t']) { content.replace('\n', "&#10;").replace('\t', "&#9;") } else { content }
}

/// `text` with `prefix` before each line that is not empty.
pub(crate) fn indented(text: &str, prefix: &str) -> String {
    let is_empty = |line: &str| line.trim_end_matches(['\n', '\r']).is_empty();
    text.split_inclusive('\n').flat_map(|line| [if is_empty(line) { "" } else { prefix }, line]).collect()
}

/// One word for a POSIX shell.
pub(crate) fn quote_shell(text: &str) -> String {
    format!("'{}'", text.replace('\'', r"'\''"))
}
