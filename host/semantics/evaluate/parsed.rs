//! A tree that can be run.

use super::Evaluation;
use crate::grammar::demand::Detail;
use crate::script::{Compiled, Context, Evaluate, Machine, NodeHandle, Outcome, Recipe, Scripts, Value};
use crate::semantics::Meaning;
use crate::semantics::store::Store;
use crate::tree::{Syntax, Tree};
use std::sync::{Arc, Mutex, Weak};

/// A tree, with its notation and what its parse computed.
pub(crate) struct Parsed {
    pub tree: Tree,
    pub(in crate::semantics) meaning: Arc<Meaning>,
    pub(in crate::semantics) detail: Detail,
    /// Weak, because while parsing the store may come to hold a node of this very tree.
    pub(in crate::semantics) store: Weak<Mutex<Store>>,
    pub(in crate::semantics) _keeps_store: Option<Arc<Mutex<Store>>>,
    pub(in crate::semantics) compiled: Compiled,
}

impl Evaluate for Parsed {
    fn syntax(&self) -> Syntax<'_> {
        self.tree.syntax()
    }

    fn scripts(&self) -> &Scripts {
        &self.meaning.scripts[0]
    }

    fn compiled(&self) -> &Compiled {
        &self.compiled
    }

    fn interpret(self: Arc<Self>, index: usize, context: &Context) -> Outcome {
        Evaluation::of(&self, context).value(index)
    }

    fn recipe(self: Arc<Self>, index: usize, context: &Context) -> Option<Recipe> {
        Evaluation::of(&self, context).recipe(index)
    }
}

impl Parsed {
    pub fn root(self: &Arc<Self>) -> NodeHandle {
        NodeHandle::new(self.clone(), self.tree.syntax().root())
    }

    /// For a tree that is run once.
    pub fn value_of_root(self: &Arc<Self>, context: &Context) -> Outcome {
        self.clone().interpret(self.tree.syntax().root(), context)
    }

    /// For one that may be run again and again.
    pub fn value_again(self: &Arc<Self>, context: &Context) -> Outcome {
        Machine::new(context).value_of(&Value::from(self.root()), false)
    }

    /// Whether it has every entry that its actions need.
    pub fn can_run(&self) -> bool {
        matches!(self.detail, Detail::Values | Detail::All)
    }
}
