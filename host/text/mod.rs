//! Decoding, places and diagnostics. Knows nothing of grammars.

mod decode;
mod edit;
mod error;
mod escape;
mod render;
mod snippet;
mod source;
pub(crate) mod svg;

pub(crate) use decode::{LineEnds, encoding_named, line_ends, undecodable};
pub(crate) use edit::Edited;
pub(crate) use error::Severity;
pub(crate) use error::suggestion;
pub use error::{Diagnostic, Error, ErrorKind, Limit, Result};
pub(crate) use escape::{
    escape_xml, escape_xml_content, indented, is_forbidden_in_xml, push_quoted, quote, quote_shell,
};
pub(crate) use snippet::Snippet;
pub use source::{Place, Source};

/// A letter, a digit, a combining mark or `_`, of any script.
pub(crate) fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || regex_syntax::is_word_character(c)
}
