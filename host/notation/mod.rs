//! From files to a notation that is ready to use: the catalogue, loading and reloading.

mod catalog;
mod compile;
mod draft;
mod editor;
mod files;
pub(crate) mod import;
mod lexing;
mod load;
mod names;
mod rules;

pub(crate) use catalog::{CATALOG, Catalog, is_path};
pub use editor::COLOURS;
pub(crate) use editor::EditorHints;
pub(crate) use files::{BUNDLED, Files};
pub(crate) use load::{Loaded, Loader, Surroundings};
