//! Small languages from a TOML file: any grammar as written, its meaning in Rhai or a compiled plugin, and
//! all of it changed while it runs.
//!
//! A [`Host`] finds notations and reloads them. A [`Notation`] is one version of one, and parses, runs and
//! translates text. A [`Session`] keeps `env`, limits and output from one text to the next.
//!
//! ```
//! let host = notare::Host::builder().build()?;
//! let json = host.notation("json")?;
//! assert_eq!(json.run_as::<Vec<u8>>("[1, 2]")?, [1, 2]);
//! assert_eq!(json.parse("[1, 2]")?.root().children().count(), 1);
//! # Ok::<(), notare::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | use your own notations, functions and plugins | [`HostBuilder`] |
//! | follow edits while threads are at work | [`Host::reload`], [`Host::watch`] |
//! | run one text over many records | [`Notation::compile`], [`Program`] |
//! | walk a parse | [`Tree`], [`Node`] |
//! | read a result as your own type | [`Notation::run_as`], [`Value`] |
//! | bind it to another language | [`Value::contents`], [`HostBuilder::variadic`], [`Notation::with_host_actions`] |
//! | serve an editor | [`editor`] |
//! | bound the time and memory that a text may take | [`Limits`], [`MeteredAllocator`] |
//! | show what is wrong, and where | [`Error`], [`Diagnostic`], [`Source`] |
//!
//! The manual's page `docs/embedding.md` has an example of each. Turn the default feature `cli` off to leave out
//! the command line's dependencies.

#![warn(missing_docs)]

#[cfg(feature = "cli-in-library")]
extern crate self as notare;

mod api;
#[cfg(feature = "cli-in-library")]
pub mod cli;
mod document;
pub mod editor;
mod engine;
mod grammar;
mod input;
mod limits;
mod names;
mod notation;
mod plugin;
mod script;
mod semantics;
mod strategy;
mod term;
mod text;
mod tree;
mod workbench;

pub use api::*;
pub use engine::Order;
pub use limits::{Limits, MeteredAllocator};
pub use plugin::api::*;
/// The script language, whose types the functions given to [`HostBuilder::function`] use.
pub use rhai;
pub use semantics::Declaration;
pub use strategy::api::*;
pub use text::{Diagnostic, Error, ErrorKind, Limit, Place, Result, Source};
pub use tree::{Captured, Node, NodeId, Tree};
pub use workbench::api::*;

/// Runs the manual's examples of the library.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;
