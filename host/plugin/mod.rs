//! The C ABI and the loader. Knows nothing of TOML or the command line.

#[path = "../../plugins/sdk/abi.rs"]
mod abi;
mod entry;
mod function;
#[cfg(not(target_family = "wasm"))]
mod library;
mod search;
mod value;
#[cfg(not(target_family = "wasm"))]
mod whole;

#[cfg(target_family = "wasm")]
mod library {
    pub(super) fn open(_: &std::path::Path) -> Result<*const super::abi::Plugin, String> {
        Err("cannot be loaded in WebAssembly".into())
    }
}

pub(crate) use entry::{Plugin, load};
pub(crate) use function::{PluginFunction as Function, Returned};
pub(crate) use search::{file_name, find};
pub(crate) use value::Plain;

pub(crate) mod api {
    pub use super::entry::Plugin;
    pub use super::function::PluginFunction;
}
