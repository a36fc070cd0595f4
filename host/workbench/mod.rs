//! Tools for the author of a grammar.

mod complete;
mod convert;
mod draw_definitions;
mod draw_rules;
mod draw_tree;
mod flatten;
mod plain;
mod print;
mod sentences;
mod warnings;
mod xml;

use crate::api::{Notation, Session};
use crate::limits::Meter;
use crate::text::Result;

pub(crate) mod api {
    pub use super::complete::Completion;
    pub use super::convert::GrammarForm;
}

/// Passes over expressions recurse as deep as those may be nested.
const STACK: usize = if cfg!(debug_assertions) { 32 << 20 } else { 4 << 20 };

impl Session {
    /// A meter for work on the notation itself, which must have rules.
    fn meter_for(&mut self, notation: &Notation) -> Result<Meter> {
        self.read(notation, "", |reading| Ok(reading.context.meter.clone()))
    }
}
