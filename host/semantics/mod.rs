//! What a notation does with a text: parse it with its checks, run it, translate it, rewrite it.

mod definitions;
mod evaluate;
mod handlers;
mod judge;
mod parse;
mod reads;
mod rewrite;
mod rope;
mod rule_value;
mod store;
mod translate;

use crate::engine::Engine;
use crate::grammar::demand::{Demand, Need};
use crate::grammar::lowered::{Grammar, UnitId};
use crate::plugin::Function;
use crate::script::{Code, Scripts};
use crate::text::Result;
pub(crate) use evaluate::Parsed;
use handlers::{Handler, Plan};
pub(crate) use handlers::{Meanings, Written};
pub(crate) use parse::Reading;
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
}

impl Meaning {
    /// `meanings` and `scripts` are by unit. Reports every mistake that it finds.
    pub fn compile(grammar: Grammar, scripts: Vec<Arc<Scripts>>, meanings: &[Meanings]) -> Result<Self> {
        let mut compiler = handlers::Compiler::new(&grammar, &scripts, meanings);
        let (codes, scanners) = (compiler.codes(), compiler.scanners());
        let (plans, templates) = (compiler.plans(), compiler.templates());
        compiler.finish()?;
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
        })
    }

    pub fn grammar(&self) -> &Grammar {
        &self.engine.grammar
    }
}
