//! A tree that can be run.

use super::Evaluation;
use crate::grammar::demand::Detail;
use crate::names::{ROOT, Resolution};
use crate::script::{Compiled, Context, Evaluate, Machine, NodeHandle, Outcome, Recipe, Scope, Scripts, Value};
use crate::semantics::Meaning;
use crate::semantics::check::Checked;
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
    /// Once it has been checked: its names, the texts that it was checked with, and its number among those.
    pub(in crate::semantics) names: Option<Arc<Resolution>>,
    pub(in crate::semantics) checked: Weak<Checked>,
    pub(in crate::semantics) _keeps_checked: Option<Arc<Checked>>,
    pub(in crate::semantics) text: usize,
    /// The offsets at which repair has put something in, in order.
    pub(in crate::semantics) repairs: Arc<[u32]>,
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

    fn names(&self) -> Option<&Resolution> {
        self.names.as_deref()
    }

    fn type_of(&self, index: usize, context: &Context) -> Option<Outcome> {
        let unknown = || Err("types are only known once the whole text is parsed".into());
        self.meaning
            .has_validators
            .then(|| self.checked.upgrade().map_or_else(unknown, |it| it.type_of(self.text, index, context)))
    }

    fn interpret(self: Arc<Self>, node: &NodeHandle, arguments: Vec<Value>, context: &Context) -> Outcome {
        let mut evaluation = Evaluation::of(&self, context, true);
        evaluation.scope = self.names().map(|names| {
            let around = Scope::reach(node.scope.as_ref(), &context.heap, names, names.region_around(node.index));
            match names.region_opened_by(node.index) {
                Some(region) => Scope::open(around, &context.heap, names, region, arguments),
                None => around,
            }
        });
        evaluation.value(node.index)
    }

    fn recipe(self: Arc<Self>, index: usize, context: &Context) -> Option<Recipe> {
        Evaluation::of(&self, context, false).recipe(index)
    }
}

impl Parsed {
    pub(in crate::semantics) fn new(tree: Tree, meaning: &Arc<Meaning>, store: Weak<Mutex<Store>>) -> Self {
        let (meaning, detail, compiled, checked) = (meaning.clone(), Detail::All, Compiled::default(), Weak::new());
        Self {
            tree,
            meaning,
            detail,
            store,
            _keeps_store: None,
            compiled,
            names: None,
            checked,
            _keeps_checked: None,
            text: 0,
            repairs: Arc::default(),
        }
    }

    /// Without its compiled code.
    pub(in crate::semantics) fn copy(&self) -> Self {
        Self {
            detail: self.detail,
            _keeps_store: self._keeps_store.clone(),
            names: self.names.clone(),
            checked: self.checked.clone(),
            _keeps_checked: self._keeps_checked.clone(),
            text: self.text,
            repairs: self.repairs.clone(),
            ..Self::new(self.tree.clone(), &self.meaning, self.store.clone())
        }
    }

    /// With an outermost scope of its own.
    pub fn root(self: &Arc<Self>, context: &Context) -> NodeHandle {
        let scope = self.names().map(|names| Scope::reach(None, &context.heap, names, ROOT));
        NodeHandle::new(self.clone(), self.tree.syntax().root(), scope)
    }

    /// For a tree that is run once.
    pub fn value_of_root(self: &Arc<Self>, context: &Context) -> Outcome {
        self.clone().interpret(&self.root(context), vec![], context)
    }

    /// The same, in the outermost scope that the session keeps.
    pub fn value_in_session(self: &Arc<Self>, context: &Context) -> Outcome {
        self.clone().interpret(&self.root_in_session(context), vec![], context)
    }

    /// For one that may be run again and again. If `is_hot`, it surely will.
    pub fn value_again(self: &Arc<Self>, context: &Context, is_hot: bool) -> Outcome {
        Machine::new(context).value_of(&Value::from(self.root(context)), is_hot)
    }

    /// Whether it has every entry that its actions need.
    pub fn can_run(&self) -> bool {
        matches!(self.detail, Detail::Values | Detail::All | Detail::Terminals)
    }
}
