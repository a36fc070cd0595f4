//! Nodes as code sees them, and the compiled code of those that run again and again.

use super::bytecode::Bytecode;
use super::code::{Code, Scripts};
use super::context::Context;
use super::fault::Outcome;
use super::state::State;
use super::value::Value;
use crate::grammar::shape::ShapeForm;
use crate::plugin::Function;
use crate::text::Snippet;
use crate::tree::{Node, Syntax};
use std::sync::atomic::{AtomicI64, AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A node is compiled when it has run this often. Compiling costs as much as some tens of runs.
const WARM_RUNS: u8 = 3;
/// The entries of a tree that may be compiled before they have run, because they stand in a loop.
const CREDIT: i64 = 8192;

/// A tree that knows its actions.
pub(crate) trait Evaluate: Send + Sync {
    fn syntax(&self) -> Syntax<'_>;

    /// Those of the notation in use.
    fn scripts(&self) -> &Scripts;

    fn compiled(&self) -> &Compiled;

    /// Runs the actions of the piece at `index` one by one.
    fn interpret(self: Arc<Self>, index: usize, context: &Context) -> Outcome;

    /// How the piece at `index` gets its value, unless only running it can tell.
    fn recipe(self: Arc<Self>, index: usize, context: &Context) -> Option<Recipe>;
}

/// Run the children in order, and then give the inputs to the action.
pub(crate) struct Recipe {
    pub children: Vec<usize>,
    /// With a [`Hole`](super::Other::Hole) wherever the value of a child goes.
    pub inputs: Vec<Value>,
    pub action: Action,
}

pub(crate) enum Action {
    /// The one input is the value.
    None,
    /// With the state that it must see.
    Code(Arc<Code>, Option<State>),
    /// With its name as it is written.
    Plugin(Function, Arc<Snippet>),
}

/// By entry: how often each has run, and its code. A tree that runs once allocates neither.
#[derive(Default)]
pub(crate) struct Compiled {
    runs: OnceLock<Box<[AtomicU8]>>,
    bytecodes: OnceLock<Box<[OnceLock<Box<Bytecode>>]>>,
    debt: AtomicI64,
}

/// A node or a captured piece. It keeps its tree and its version of the notation alive.
#[derive(Clone)]
pub(crate) struct NodeHandle {
    pub(super) tree: Arc<dyn Evaluate>,
    pub(super) index: usize,
    pub(super) option: u32,
}

impl NodeHandle {
    pub fn new(tree: Arc<dyn Evaluate>, index: usize) -> Self {
        Self { option: tree.syntax().shape(index).option, tree, index }
    }

    /// A captured piece: an array of nodes for a repetition, `()` for an option not taken, and else a node.
    fn piece(&self, piece: usize) -> Value {
        let syntax = self.tree.syntax();
        let (mut index, option) = (piece, syntax.shape(piece).option);
        loop {
            let shape = syntax.shape(index);
            // A group that is no more than a call is that call's node.
            let is_only_a_wrapper = || {
                matches!(&shape.parts[..], [only] if !only.is_written)
                    && syntax.entries[index - 1].range() == syntax.entries[index].range()
            };
            match shape.form {
                ShapeForm::Absent => return Value::Unit,
                ShapeForm::Repeat => return syntax.items(index).into_iter().map(|item| self.piece(item)).collect(),
                ShapeForm::Border => index -= 1,
                ShapeForm::Group | ShapeForm::Marked(_) if is_only_a_wrapper() => index -= 1,
                _ => {
                    let is_branch = matches!(syntax.shape(piece).form, ShapeForm::Group);
                    return self.other(index, if is_branch { option } else { shape.option }).into();
                }
            }
        }
    }

    /// Another piece of the same tree.
    pub(super) fn other(&self, index: usize, option: u32) -> Self {
        Self { tree: self.tree.clone(), index, option }
    }

    pub fn capture(&self, name: &str, is_many: bool) -> Value {
        let mut pieces = self.tree.syntax().captured(self.index, name).into_iter().map(|piece| self.piece(piece));
        if is_many { pieces.collect() } else { pieces.next().unwrap_or_default() }
    }

    pub fn text(&self) -> &str {
        self.node().text()
    }

    pub fn node(&self) -> Node<'_> {
        Node::at(self.tree.syntax(), self.index)
    }

    /// Equal for the same piece of the same text, read the same way.
    pub(super) fn identity(&self) -> (usize, &[crate::tree::Entry]) {
        let syntax = self.tree.syntax();
        (syntax.source.text().as_ptr().addr(), &syntax.entries[syntax.first(self.index)..=self.index])
    }

    /// `node["name"]`
    pub(super) fn at(&self, name: &str) -> Value {
        let captures = self.tree.syntax().shape(self.index).captures();
        let capture = captures.iter().find(|capture| capture.name == crate::grammar::shape::capture_name(name));
        capture.map_or(Value::Unit, |capture| self.capture(&capture.name, capture.is_many))
    }

    /// `node.name`
    pub(super) fn property(&self, name: &str) -> Value {
        let (node, syntax) = (self.node(), self.tree.syntax());
        match name {
            "text" => node.text().into(),
            "start" => node.range().start.into(),
            "end" => node.range().end.into(),
            "line" => node.place().line().into(),
            "column" => node.place().column().into(),
            "rule" => node.rule().into(),
            "label" => node.label().into(),
            "option" => i64::from(self.option).into(),
            "children" => {
                node.children().map(|it| self.other(it.index, syntax.shape(it.index).option).into()).collect()
            }
            _ => self.at(name),
        }
    }

    #[inline]
    pub(super) fn compiled(&self) -> Option<&Bytecode> {
        self.tree.compiled().bytecodes.get()?[self.index].get().map(|bytecode| &**bytecode)
    }

    pub(super) fn compile(&self, context: &Context) -> &Bytecode {
        let none = || self.tree.syntax().entries.iter().map(|_| OnceLock::new()).collect();
        self.tree.compiled().bytecodes.get_or_init(none)[self.index]
            .get_or_init(|| super::compile::node(context, self).into())
    }

    /// Counts a run, and gives its code if that is worth having by now.
    pub(super) fn warm_up(&self, context: &Context, is_hot: bool) -> Option<&Bytecode> {
        if !context.compiles_nodes() {
            return None;
        }
        let none = || self.tree.syntax().entries.iter().map(|_| AtomicU8::new(0)).collect();
        self.compiled().or_else(|| {
            let is_warm = || self.tree.compiled().runs.get_or_init(none)[self.index].fetch_add(1, Relaxed) >= WARM_RUNS;
            (is_hot || is_warm()).then(|| self.compile(context))
        })
    }

    /// Whether to compile it before its first run, since its action has a loop. A loop may well end at once, so only
    /// so much is spent on that: past it, the nodes in a loop warm up one by one.
    pub fn is_worth_a_bet(&self, context: &Context) -> bool {
        let (debt, size) = (&self.tree.compiled().debt, self.tree.syntax().entries[self.index].size);
        context.compiles_nodes()
            && (self.compiled().is_some() || debt.fetch_add(size.min(1024).into(), Relaxed) < CREDIT)
    }
}

impl Context {
    /// A profile times each action by itself, and the general engine is there to be compared with.
    #[inline]
    pub(super) fn compiles_nodes(&self) -> bool {
        !self.general_only && self.profile.is_none()
    }
}
