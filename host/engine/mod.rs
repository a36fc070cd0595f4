//! From a grammar and a text to a tree. Knows nothing of Rhai or plugins: values come through [`Checks`].
//!
//! Work goes one way: from the grammar's analyses to a [`program`], and from that to one of two machines, [`fast`] and
//! [`general`]. Both match text through [`terminal`], or if the notation asks for one through a [`lexer`].
//! `docs/architecture.md` says what each of the words here means.

mod agents;
mod checks;
mod explain;
mod failure;
mod fast;
mod general;
mod lalr;
mod layout;
mod lexer;
mod message;
mod parser;
mod prefilter;
mod program;
mod recover;
mod samples;
mod skipped;
mod spot;
mod terminal;
mod unclosed;
mod warnings;

use crate::grammar::demand::{Demand, Detail};
use crate::grammar::lowered::{Grammar, NodeId, RuleId};
pub use agents::Order;
pub(crate) use checks::{Checks, NoChecks, Pattern, Variables, Verdict};
pub(crate) use failure::Expectation;
pub(crate) use general::{Ambiguity, Count};
pub(crate) use message::FINAL_LINE_END;
pub(crate) use parser::{Found, Goal, Observation, Observer, Parser};
pub(crate) use prefilter::Prefilter;
use program::{Mode, Program};
pub(crate) use recover::{Filler, Obstacle, Resumption, Vocabulary};
use spot::SkipTable;
pub(crate) use spot::Spot;
use std::sync::{Arc, OnceLock};
pub(crate) use terminal::ByteSet;
use terminal::Matcher;
pub(crate) use unclosed::opens_quote;

/// A program, and what the fast path has made of it.
type Stages = (Program, OnceLock<fast::Operations>);
type ByMode = [OnceLock<Box<Stages>>; Mode::COUNT];

/// A grammar, with what is compiled from it when it is first needed.
pub(crate) struct Engine {
    pub grammar: Arc<Grammar>,
    pub for_values: Demand,
    for_nodes: OnceLock<Demand>,
    for_checks: OnceLock<Demand>,
    matchers: Vec<OnceLock<Arc<Matcher>>>,
    skips: Vec<OnceLock<Arc<SkipTable>>>,
    /// For agents, by rule and by terminal.
    leads: Vec<OnceLock<Box<agents::Lead>>>,
    endings: Vec<OnceLock<Option<regex_automata::meta::Regex>>>,
    programs: Vec<OnceLock<Box<ByMode>>>,
    /// By unit.
    lexers: Vec<OnceLock<Box<lexer::Longest>>>,
    /// By the rule that a parse starts with, if there is a lexer.
    lalr_tables: Vec<OnceLock<Option<Box<lalr::Table>>>>,
}

impl Engine {
    pub fn new(grammar: Grammar, for_values: Demand) -> Self {
        fn empty<T>(length: usize) -> Vec<OnceLock<T>> {
            (0..length).map(|_| OnceLock::new()).collect()
        }
        Self {
            for_values,
            for_nodes: OnceLock::new(),
            for_checks: OnceLock::new(),
            matchers: empty(grammar.terminals.len()),
            skips: empty(grammar.contexts.len()),
            leads: empty(grammar.rules.len()),
            endings: empty(grammar.terminals.len()),
            programs: empty(grammar.rules.len()),
            lexers: empty(grammar.units.len()),
            lalr_tables: empty(if grammar.lexicons.iter().any(Option::is_some) { grammar.rules.len() } else { 0 }),
            grammar: Arc::new(grammar),
        }
    }

    /// Whether a mark makes its entry in a tree of this detail.
    fn keeps(&self, detail: Detail, mark: NodeId) -> bool {
        self.keeper(detail)(mark)
    }

    /// The same, to be asked many times.
    fn keeper(&self, detail: Detail) -> impl Fn(NodeId) -> bool + Copy {
        let demand = match detail {
            Detail::Checks if self.grammar.analysis.has_binds => {
                Some(self.for_checks.get_or_init(|| Demand::for_checks(&self.grammar)))
            }
            Detail::Nodes => Some(self.for_nodes.get_or_init(|| Demand::for_nodes(&self.grammar))),
            Detail::Values => Some(&self.for_values),
            Detail::Checks | Detail::All | Detail::Terminals => None,
        };
        let kept = demand.map_or(&[][..], |demand| &demand.kept);
        move |mark| kept.get(mark as usize).copied().unwrap_or(detail != Detail::Checks)
    }

    fn lalr_table(&self, entry: RuleId) -> Option<&lalr::Table> {
        self.lalr_tables[entry as usize].get_or_init(|| lalr::Table::of(self, entry).map(Box::new)).as_deref()
    }

    fn program(&self, entry: RuleId, mode: Mode) -> &Program {
        &self.stages(entry, mode).0
    }

    fn operations(&self, entry: RuleId, mode: Mode) -> &fast::Operations {
        debug_assert!(mode.is_fast());
        let (program, operations) = self.stages(entry, mode);
        operations.get_or_init(|| fast::Operations::of(self, program))
    }

    fn stages(&self, entry: RuleId, mode: Mode) -> &Stages {
        let modes = self.programs[entry as usize].get_or_init(|| Box::new(std::array::from_fn(|_| OnceLock::new())));
        modes[mode.index()].get_or_init(|| Box::new((Program::compile(self, entry, mode), OnceLock::new())))
    }
}
