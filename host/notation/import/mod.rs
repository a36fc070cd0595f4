//! Grammars in other formats, read into the one grammar model.

mod abnf;
mod antlr;
mod ixml;
mod lark;
mod scanner;
#[cfg(test)]
mod tests;

use super::files::Location;
use crate::grammar::definition::Definition;
use crate::text::{Result, Source};

/// Reads a file that a grammar asks for. `None` if there is no such file.
pub(super) type Fetch<'a> = &'a dyn Fn(&Location) -> Result<Option<Source>>;

/// A file that is being read, with the means to read others.
#[derive(Clone, Copy)]
pub(super) struct Import<'a> {
    pub source: &'a Source,
    pub folder: &'a Location,
    pub fetch: Fetch<'a>,
}

pub(super) type Read = fn(Import) -> Result<Definition>;

/// Each by the extension of its files.
const FORMATS: [(&str, Read); 4] = [
    (".abnf", |file| abnf::read_abnf(file.source)),
    (".ixml", |file| ixml::read_ixml(file.source)),
    (".g4", antlr::read_antlr),
    (".lark", lark::read_lark),
];

/// The reader for a file of this name.
pub(super) fn reader_for(name: &str) -> Option<Read> {
    let name = name.to_lowercase();
    FORMATS.iter().find(|(extension, _)| name.ends_with(extension)).map(|&(_, read)| read)
}
