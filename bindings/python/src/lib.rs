//! The native module of the Python package. It uses Notare's public API alone.

mod callbacks;
mod lark;
mod node;
mod notation;
mod python;
mod run;
mod session;
mod values;

#[global_allocator]
static ALLOCATOR: notare::MeteredAllocator = notare::MeteredAllocator;

#[pyo3::pymodule(gil_used = true)]
mod _notare {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        lark::{LarkParser, LarkPlan},
        node::Node,
        notation::{Notation, load},
        session::{Program, Session, Tutor},
        values::Opaque,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Carries out a command line, and gives its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<std::ffi::OsString>) -> u8 {
        py.detach(|| notare::cli::run(words))
    }
}
