//! What a notation does with a text: parse it with its checks, run it, translate it, rewrite it.

mod ambiguity;
mod check;
mod cross_reference;
mod definitions;
mod evaluate;
mod handlers;
mod judge;
mod keep;
mod occurrences;
mod parse;
mod reads;
mod repair;
mod rewrite;
mod rope;
mod rule_value;
mod store;
mod translate;
mod writer;

use crate::engine::Engine;
use crate::grammar::demand::{Demand, Detail, Need};
use crate::grammar::lowered::{Grammar, UnitId};
use crate::names::{Namespace, Naming};
use crate::plugin::Function;
use crate::script::{Code, Scripts};
use crate::text::{Error, Result};
pub(crate) use check::Company;
pub use cross_reference::Declaration;
pub(crate) use evaluate::Parsed;
use handlers::{Handler, Plan};
pub(crate) use handlers::{Meanings, Written};
pub(crate) use occurrences::{Occurrence, Symbol};
pub(crate) use parse::Reading;
pub(crate) use repair::Repaired;
pub(crate) use rewrite::Macros;
pub(crate) use rule_value::{Link, rule_functions};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// A grammar with all its code. It never changes; a reload makes a new one.
pub(crate) struct Meaning {
    pub engine: Engine,
    /// By unit.
    pub scripts: Vec<Arc<Scripts>>,
    /// The code in rules, in the order of the grammar's scripts.
    codes: Vec<Code>,
    scanners: FxHashMap<(UnitId, String), Function>,
    /// By kind of entry.
    plans: Vec<Plan>,
    templates: Vec<Option<Handler>>,
    /// By kind of entry: a capture may lie inside another, so values must be copied and not moved.
    overlaps: Vec<bool>,
    has_lazy_actions: bool,
    pub naming: Arc<Naming>,
    /// By kind of entry: its entry in `[validate]`.
    validators: Vec<Option<Handler>>,
    has_validators: bool,
    /// Code may get from a node to any other, so no entry of a tree can be left out.
    needs_whole_trees: bool,
    /// What its fullest trees have.
    full_detail: Detail,
    keeps_comments: bool,
}

impl Meaning {
    /// `meanings` and `scripts` are by unit. Reports every mistake that it finds.
    pub fn compile(grammar: Grammar, scripts: Vec<Arc<Scripts>>, meanings: &[Meanings]) -> Result<Self> {
        let mut compiler = handlers::Compiler::new(&grammar, &scripts, meanings);
        let (codes, scanners) = (compiler.codes(), compiler.scanners());
        let (plans, templates) = (compiler.plans(), compiler.templates());
        let (validators, mut namespaces, mut exits) = (compiler.validators(), Vec::new(), Vec::new());
        for ((unit, meanings), scripts) in (0..).zip(meanings).zip(&scripts) {
            namespaces.extend(meanings.namespaces.iter().map(|namespace| Namespace { unit, ..namespace.clone() }));
            exits.extend(scripts.exits().into_iter().map(|site| (unit, site)));
        }
        let naming = Naming::new(&grammar, namespaces, &exits);
        Error::all([compiler.finish(), naming.as_ref().map(drop).map_err(Error::clone)])?;
        let (naming, has_validators) = (Arc::new(naming?), validators.iter().any(Option::is_some));
        let (keeps_comments, reads_comments) =
            (meanings[0].keeps_comments, scripts.iter().any(|it| it.read_comments()));
        let needs_whole_trees =
            has_validators || reads_comments || !naming.is_idle() || scripts.iter().any(|it| it.look_outwards());
        let has_lazy_actions = plans.iter().any(Plan::is_lazy);
        let for_values = Demand::of(&grammar, Need::Value, &reads::Plans(&plans));
        Ok(Self {
            overlaps: handlers::overlaps(&grammar),
            engine: Engine::new(grammar, for_values),
            scripts,
            codes,
            scanners,
            plans,
            templates,
            has_lazy_actions,
            naming,
            validators,
            has_validators,
            needs_whole_trees,
            full_detail: if keeps_comments || reads_comments { Detail::Terminals } else { Detail::All },
            keeps_comments,
        })
    }

    /// Whether there is work to do between a parse and its use.
    pub fn has_checks(&self) -> bool {
        self.has_validators || !self.naming.is_idle()
    }

    pub fn grammar(&self) -> &Grammar {
        &self.engine.grammar
    }
}
