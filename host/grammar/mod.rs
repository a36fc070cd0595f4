//! The one grammar model, its analyses and transformations. Knows nothing of TOML, and of Rhai only where it ends.

pub(crate) mod agent;
mod analysis;
mod charset;
pub(crate) mod definition;
pub(crate) mod demand;
pub(crate) mod lexicon;
mod lower;
pub(crate) mod lowered;
mod read;
mod read_code;
mod read_terminal;
mod regex;
pub(crate) mod shape;
pub(crate) mod syntax;
mod warnings;

pub(crate) use charset::CharSet;
pub(crate) use lower::{CodeNames, call_of, lower, main_context};
pub(crate) use read::{DEEPEST_NESTING, Dialect, read_alternatives, read_expr, read_head};
pub(crate) use read_code::code_length;
pub(crate) use regex::Regex;
