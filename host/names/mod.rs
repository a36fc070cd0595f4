//! Scopes, declarations and uses in a tree. Knows nothing of code or TOML.
//!
//! A [`Naming`] says what each kind of node does for names. With a tree it gives a [`Resolution`].

mod naming;
mod resolution;
mod resolve;
mod timeline;

pub(crate) use naming::{Declare, Duplicate, Namespace, Naming, Visible};
pub(crate) use resolution::{Access, Address, Outer, Outermost, ROOT, Resolution, Variable};
