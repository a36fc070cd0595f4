//! Code: reads Rhai, compiles it for a register machine, and runs it. Knows nothing of TOML.
//!
//! `read` makes [`ir`] of Rhai's syntax tree, `compile` makes [`bytecode`] of that, `optimise` improves it, and
//! `machine` runs it, with the functions in `natives`.

mod bytecode;
mod code;
mod compile;
mod context;
mod definitions;
mod equality;
mod fault;
mod fields;
mod function;
mod heap;
mod ir;
mod library;
mod lint;
mod machine;
mod modules;
mod natives;
mod node;
mod operators;
mod optimise;
mod profile;
mod read;
mod scope;
mod site;
mod state;
mod streams;
mod template;
mod trace;
mod value;
mod variables;
mod wording;

pub(crate) use code::{Code, Mode, ScriptFunction, Scripts, ScriptsBuilder};
pub(crate) use context::{Context, with_context};
pub(crate) use definitions::{Procedure, Role, Vertex};
pub(crate) use fault::{Fault, Outcome, Thrown, throw};
pub(crate) use machine::Machine;
pub(crate) use natives::{Effect, Hosted, Native, NativeTable, Natives, call_plugin, failure, natives};
pub(crate) use node::{Action, Compiled, Evaluate, NodeHandle, Recipe};
pub(crate) use operators::Floats;
pub(crate) use profile::ActionTimes;
pub(crate) use read::{Script, is_variable_name, names_in, variable_for};
pub(crate) use scope::Scope;
pub(crate) use state::State;
pub(crate) use streams::STANDARD_STREAM;
pub(crate) use template::{Template, TemplatePiece};
pub(crate) use value::{
    Counted, Fields, Fingerprinted, Foreign, Opaque, Other, RecordSeed, Shared, Str, Table, Types, Value, deeper,
    fingerprint, fingerprint_and_size, free, push_text, text_of, to_json,
};
