//! Nodes as code sees them, and the compiled code of those that run again and again.

use super::bytecode::Bytecode;
use super::code::{Code, Scripts};
use super::context::{Context, with_context};
use super::fault::Outcome;
use super::scope::Scope;
use super::state::State;
use super::value::Value;
use crate::grammar::shape::ShapeForm;
use crate::names::Resolution;
use crate::plugin::Function;
use crate::text::Snippet;
use crate::tree::{Node, Syntax};
use std::any::Any;
use std::sync::atomic::{AtomicI64, AtomicU8, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

/// A node is compiled when it has run this often. Compiling costs as much as some tens of runs.
const WARM_RUNS: u8 = 3;
/// The entries of a tree that may be compiled before they have run, because they stand in a loop.
const CREDIT: i64 = 8192;

/// A tree that knows its actions.
pub(crate) trait Evaluate: Any + Send + Sync {
    fn syntax(&self) -> Syntax<'_>;

    /// Those of the notation in use.
    fn scripts(&self) -> &Scripts;

    fn compiled(&self) -> &Compiled;

    /// If its notation has names or can leave, and all of the text is parsed.
    fn names(&self) -> Option<&Resolution>;

    /// `None` if its notation has no `[validate]`.
    fn type_of(&self, index: usize, context: &Context) -> Option<Outcome>;

    /// Runs the actions of one of its pieces one by one. The arguments are for the parameters of that.
    fn interpret(self: Arc<Self>, node: &NodeHandle, arguments: Vec<Value>, context: &Context) -> Outcome;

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

/// A node or a captured piece. It keeps its tree, its version of the notation and the variables around it alive.
#[derive(Clone)]
pub(crate) struct NodeHandle {
    pub tree: Arc<dyn Evaluate>,
    pub index: usize,
    pub(super) option: u32,
    /// The region around it has this scope, or one around this. `None` where nothing is running.
    pub scope: Option<Arc<Scope>>,
}

impl NodeHandle {
    pub fn new(tree: Arc<dyn Evaluate>, index: usize, scope: Option<Arc<Scope>>) -> Self {
        Self { option: tree.syntax().shape(index).option, tree, index, scope }
    }

    pub fn is_in(&self, tree: &dyn Evaluate) -> bool {
        std::ptr::eq(self.tree.syntax().entries, tree.syntax().entries)
    }

    /// A captured piece: an array of nodes for a repetition, `()` for an option not taken, and else a node.
    fn piece(&mut self, piece: usize) -> Value {
        let (syntax, index) = (self.tree.syntax(), self.tree.syntax().unwrapped(piece));
        let option =
            syntax.shape(if matches!(syntax.shape(piece).form, ShapeForm::Group) { piece } else { index }).option;
        match syntax.shape(index).form {
            ShapeForm::Absent => Value::Unit,
            // One that is a scope, or can be left, must run as a whole.
            ShapeForm::Repeat if !self.tree.names().is_some_and(|names| names.is_whole(index)) => {
                syntax.items(index).into_iter().map(|item| self.piece(item)).collect()
            }
            _ => self.go_to(index, option),
        }
    }

    /// Another piece of the same tree. A scope on the way there that is not running is opened.
    pub fn other(&self, index: usize, option: u32) -> Self {
        let reach = |scope: &Arc<Scope>| {
            let Some(names) = self.tree.names() else { return scope.clone() };
            let own = scope.find(names.region_at(index)).cloned();
            own.unwrap_or_else(|| {
                with_context(|it| Scope::reach(Some(scope), &it.heap, names, names.region_around(index)))
            })
        };
        Self { tree: self.tree.clone(), index, option, scope: self.scope.as_ref().map(reach) }
    }

    /// The same, so that the next piece shares the scopes that were opened for this one.
    fn go_to(&mut self, index: usize, option: u32) -> Value {
        let node = self.other(index, option);
        self.scope.clone_from(&node.scope);
        node.into()
    }

    /// The same with no variables, as it is known before anything runs.
    pub(super) fn at_entry(&self, index: usize) -> Self {
        Self::new(self.tree.clone(), index, None)
    }

    pub fn capture(&self, name: &str, is_many: bool) -> Value {
        let mut cursor = self.clone();
        let mut pieces = self.tree.syntax().captured(self.index, name).into_iter().map(|piece| cursor.piece(piece));
        if is_many { pieces.collect() } else { pieces.next().unwrap_or_default() }
    }

    pub(super) fn related(&self, node: Option<Node>) -> Value {
        node.map(|it| self.other(it.index, it.syntax.shape(it.index).option)).into()
    }

    pub fn text(&self) -> &str {
        self.node().text()
    }

    pub fn node(&self) -> Node<'_> {
        Node::at(self.tree.syntax(), self.index)
    }

    /// Equal for the same piece of the same text, read the same way, and with the same variables around it.
    pub(super) fn identity(&self) -> (usize, Option<usize>, &[crate::tree::Entry]) {
        let (syntax, around) = (self.tree.syntax(), self.tree.names().map(|names| names.region_around(self.index)));
        let scope = around.filter(|&it| it != crate::names::ROOT).and_then(|it| self.scope.as_ref()?.find(it));
        let entries = &syntax.entries[syntax.first(self.index)..=self.index];
        (syntax.source.text().as_ptr().addr(), scope.map(|scope| Arc::as_ptr(scope).addr()), entries)
    }

    /// `node["name"]`, if it has such a capture.
    pub(super) fn at(&self, name: &str) -> Option<Value> {
        let captures = self.tree.syntax().shape(self.index).captures();
        let capture = captures.iter().find(|capture| capture.name == crate::grammar::shape::capture_name(name));
        capture.map(|capture| self.capture(&capture.name, capture.is_many))
    }

    /// `node.name`
    pub(super) fn property(&self, name: &str, context: &Context) -> Outcome {
        let (node, syntax) = (self.node(), self.tree.syntax());
        Ok(match name {
            "text" => node.text().into(),
            "start" => node.range().start.into(),
            "end" => node.range().end.into(),
            "line" => node.place().line().into(),
            "column" => node.place().column().into(),
            "rule" => node.rule().into(),
            "label" => node.label().into(),
            "option" => i64::from(self.option).into(),
            "children" => {
                let mut cursor = self.clone();
                node.children().map(|it| cursor.go_to(it.index, syntax.shape(it.index).option)).collect()
            }
            "type" if let Some(found) = self.tree.type_of(self.index, context) => found?,
            // A notation may have had a capture of this name before nodes had parents.
            "parent" if self.tree.scripts().natives().has_checks || self.at(name).is_none() => {
                self.related(node.parent())
            }
            "comments_before" | "comments_after" if self.at(name).is_none() => {
                let find = if name == "comments_before" { Syntax::comments_before } else { Syntax::comments_after };
                find(&syntax, self.index).iter().map(|comment| Value::from(self.at_entry(comment.entry))).collect()
            }
            _ => self.at(name).into(),
        })
    }

    #[inline]
    pub(super) fn compiled(&self) -> Option<&Bytecode> {
        self.tree.compiled().bytecodes.get()?[self.index].get().map(|bytecode| &**bytecode)
    }

    pub(super) fn compile(&self, context: &Context) -> &Bytecode {
        let none = || self.tree.syntax().entries.iter().map(|_| OnceLock::new()).collect();
        self.tree.compiled().bytecodes.get_or_init(none)[self.index]
            .get_or_init(|| super::compile::node(context, &self.at_entry(self.index)).into())
    }

    /// Compiled code counts on the scopes around it being there.
    #[inline(always)]
    pub(super) fn may_run_compiled(&self, context: &Context) -> bool {
        context.compiles_nodes() && (self.scope.is_some() || self.tree.names().is_none())
    }

    /// Counts a run, and gives its code if that is worth having by now.
    pub(super) fn warm_up(&self, context: &Context, is_hot: bool) -> Option<&Bytecode> {
        if !self.may_run_compiled(context) {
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
        !self.general_only && self.profile.is_none() && !self.is_validating.get()
    }
}
