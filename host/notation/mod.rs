//! From files to a notation that is ready to use: the catalogue, loading and reloading.

mod catalog;
mod draft;
mod files;
pub(crate) mod import;
mod load;
mod names;
mod rules;

pub(crate) use catalog::Catalog;
pub(crate) use files::Files;
pub(crate) use load::{Loaded, Loader, Surroundings};
