//! A text that is parsed once, and run many times.

use super::{Notation, Session, Value};
use crate::grammar::demand::Detail;
use crate::script::{Context, Fields, RecordSeed};
use crate::semantics::{Declaration, Parsed};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::tree::Tree;
use serde::de::DeserializeOwned;
use serde::{Deserializer, Serialize};
use std::sync::{Arc, OnceLock};

/// A text, parsed and compiled, to be run over many records. Cheap to clone, and usable from many threads.
///
/// A record is any serde struct or map. Its fields go into `env`, over the defaults of `[env]`.
///
/// ```
/// let query = notare::Host::builder().build()?.notation("where")?.compile("price * count > 100")?;
/// assert!(query.run_as::<bool>(&serde_json::json!({ "price": 30, "count": 4 }))?);
/// # Ok::<(), notare::Error>(())
/// ```
#[derive(Clone)]
pub struct Program(Arc<Contents>);

struct Contents {
    notation: Notation,
    parsed: Arc<Parsed>,
    fields: Fields,
}

/// Where a tree came from.
pub(super) struct Lineage {
    notation: Notation,
    /// Left empty if the tree lacks entries that actions need, until those are wanted.
    runnable: OnceLock<Arc<Parsed>>,
}

impl Program {
    /// Its value for one record, in a new [`Session`].
    pub fn run(&self, record: &(impl Serialize + ?Sized)) -> Result<Value> {
        self.0.notation.session().run_program(self, record)
    }

    /// The same, as any serde type.
    pub fn run_as<T: DeserializeOwned>(&self, record: &(impl Serialize + ?Sized)) -> Result<T> {
        self.run(record)?.deserialize()
    }

    /// The keys of `env` that it may use, in no set order. `None` if only running it can tell.
    pub fn fields(&self) -> Option<Vec<&str>> {
        let Fields::Only(_, fields) = &self.0.fields else { return None };
        Some(fields.iter().map(|(key, _)| key.text.as_str()).collect())
    }
}

impl std::fmt::Debug for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "Program({:?})", self.0.notation.name())
    }
}

impl Notation {
    /// Parses and compiles a text, to run it many times.
    pub fn compile(&self, text: impl Into<Source>) -> Result<Program> {
        self.session().compile(self, text)
    }
}

fn bad_record(why: impl std::fmt::Display) -> Error {
    Diagnostic::error(why.to_string()).of(ErrorKind::Input)
}

#[inline]
fn value_again(parsed: &Arc<Parsed>, context: &Context, is_program: bool) -> Result<Value> {
    let value = || parsed.value_again(context, is_program).map(Value).map_err(|fault| fault.explain());
    context.all_or_nothing(|| context.conclude(value()))
}

/// Programs.
impl Session {
    /// As [`Notation::compile`]. Code blocks run now, and see this session's `env`.
    pub fn compile(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Program> {
        self.read(notation, text, |reading| {
            let mut reading = reading.with(Detail::Values);
            reading.is_in_session = false;
            let parsed = reading.finished_tree()?;
            let fields = parsed.root(reading.context).fields_read(reading.context);
            Ok(Program(Contents { notation: notation.clone(), parsed, fields }.into()))
        })
    }

    /// Puts the fields of a record into `env`, and runs the program. A field that it cannot read is left out.
    ///
    /// `env` keeps what it held, so call [`Self::clear`] first unless every record has the same fields.
    pub fn run_program(&mut self, program: &Program, record: &(impl Serialize + ?Sized)) -> Result<Value> {
        self.run_with(program, |seed| {
            record.serialize(seed).map_err(|why| match *why {
                rhai::EvalAltResult::ErrorRuntime(why, _) => bad_record(why),
                other => bad_record(other),
            })
        })
    }

    /// The same for a record that has yet to be read, such as a line of JSON. The outer error is the reader's.
    pub fn run_program_from<'de, D: Deserializer<'de>>(
        &mut self,
        program: &Program,
        record: D,
    ) -> std::result::Result<Result<Value>, D::Error> {
        let mut unreadable = None;
        let outcome = self
            .run_with(program, |seed| record.deserialize_map(seed).map_err(|why| bad_record(unreadable.insert(why))));
        unreadable.map_or(Ok(outcome), Err)
    }

    fn run_with(&mut self, program: &Program, fill: impl FnOnce(RecordSeed) -> Result<()>) -> Result<Value> {
        let Contents { notation, parsed, fields } = &*program.0;
        self.enter(notation, |context, _| {
            context.with_env(|env| fill(RecordSeed { fields, env })).transpose()?;
            value_again(parsed, context, true)
        })
    }

    /// As [`Tree::run`], with this session's `env`, limits and output.
    pub fn run_tree(&mut self, tree: &Tree) -> Result<Value> {
        tree.errors().cloned().map_or(Ok(()), Err)?;
        let Some(Lineage { notation, runnable }) = tree.lineage() else {
            return Err(Error::setup("this tree does not come from a parse"));
        };
        let parsed = match runnable.get() {
            Some(parsed) => parsed,
            // The grammar has no code, so the text reads the same way again.
            None => {
                let parsed =
                    self.read(notation, tree.source().clone(), |reading| reading.with(Detail::Values).finished_tree())?;
                runnable.get_or_init(|| parsed)
            }
        };
        self.enter(notation, |context, _| {
            let parsed = parsed.check(&Default::default(), context)?.passed(context)?;
            value_again(&parsed, context, false)
        })
    }
}

impl Tree {
    /// The names that it declares, in order, each with its uses.
    pub fn declarations(&self) -> Vec<Declaration> {
        self.lineage().and_then(|it: &Lineage| it.runnable.get()).map_or(vec![], |parsed| parsed.declarations())
    }

    /// The value that the actions give it, in a new [`Session`].
    pub fn run(&self) -> Result<Value> {
        self.lineage().map_or_else(Session::new, |it: &Lineage| it.notation.session()).run_tree(self)
    }
}

impl Notation {
    /// What its trees need if they are to be shown, and perhaps run.
    ///
    /// Entries that only actions need would slow down every parse, so they are made when a tree is first run. That
    /// takes a second parse, which is only sure to agree with the first if no code takes part.
    pub(super) fn detail_of_trees(&self) -> Detail {
        if self.0.meaning.grammar().scripts.is_empty() { Detail::Nodes } else { Detail::All }
    }

    pub(super) fn tree_of(&self, parsed: Arc<Parsed>) -> Tree {
        self.tree_for(parsed.tree.clone(), parsed)
    }

    /// `shown`, with `parsed` as what runs in its place.
    pub(super) fn tree_for(&self, shown: Tree, parsed: Arc<Parsed>) -> Tree {
        let runnable = if parsed.can_run() { parsed.into() } else { OnceLock::new() };
        shown.with_lineage(Lineage { notation: self.clone(), runnable })
    }
}
