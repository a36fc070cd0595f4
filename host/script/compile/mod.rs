//! Makes bytecode of [`ir`](super::ir), and works out on the way whatever is known already: a partial evaluator.
//!
//! A variable that never changes stands for its [`Operand`], which may be a constant, a node, or an array that is not
//! built. So small functions and the children of a node can be inlined, and little is left of them.

mod call;
mod control;
mod expression;
mod names;
mod node;
mod operand;
mod variable;

use super::bytecode::{Bytecode, Guard, Handler, Instruction, Label, Listing, Op, Origin, Reg, Slot};
use super::code::{Code, Mode};
use super::context::Context;
use super::function::{Capture, Function};
use super::ir::Body;
use super::library::Library;
use super::node::NodeHandle;
use super::read::STACK;
use super::value::Value;
use crate::limits::with_stack;
use operand::Operand;
use rhai::Position;
use rustc_hash::FxHashSet;
use std::sync::Arc;
use variable::Binding;

/// Past this many instructions, nothing more is inlined or unrolled.
const BUDGET: usize = 10_000;

struct Generator<'a> {
    context: &'a Context,
    listing: Listing,
    /// The first register that is not in use.
    top: Reg,
    is_reachable: bool,
    /// By label: something jumps there.
    is_wanted: Vec<bool>,
    origin: u32,
    guard: Option<u32>,
    /// The body being compiled, and then those being inlined into it.
    activations: Vec<Activation>,
    /// The node that this is the code of.
    root: Option<&'a NodeHandle>,
    /// The entries that have been inlined, and how deep that is nested by now.
    inlined: FxHashSet<usize>,
    node_depth: usize,
    /// Whether the action being inlined has so far counted operations, or may have called `fail`.
    spends: bool,
    /// How many of its loops are open.
    loops: usize,
    /// The message of an error is being made, which is not worth inlining for.
    is_cold: bool,
    /// Whether it has so far done something that asks the context for the running node.
    needs_node: bool,
    /// For each [`Op::Enter`] that is open: where its [`Op::Exit`] goes, if it turns out to be needed.
    brackets: Vec<Vec<usize>>,
    /// The regions that have been opened here, and those that must not be in registers.
    scopes: Vec<(u32, names::Home)>,
    on_heap: &'a FxHashSet<u32>,
    runs: Vec<names::Run>,
    /// How many nodes have been made as values.
    escapes: usize,
}

struct Activation {
    body: Arc<Body>,
    library: Arc<Library>,
    mode: Mode,
    /// By variable.
    bindings: Vec<Binding>,
    /// Where `return` goes, if the body is inlined.
    exit: Option<usize>,
    /// Where `break` and `continue` go.
    loops: Vec<(usize, Label)>,
    /// The ways out that are open, which the two above number.
    joins: Vec<Join>,
    /// In a `catch`, the register that has the error.
    caught: Option<Reg>,
}

/// A point where several ways meet, each with a value.
struct Join {
    label: Label,
    register: Reg,
    arrivals: usize,
    last: Operand,
}

pub(super) fn code(context: &Context, code: &Code) -> Bytecode {
    Generator::make(context, &code.library, None, &FxHashSet::default(), |this| {
        this.listing.origins[0].text = Some(code.body.text.clone());
        let inputs = code.inputs.iter().map(|_| Operand::Register(this.parameter())).collect();
        this.activate(&code.body, &code.library, code.mode);
        this.bind_inputs(code, inputs);
        this.value(&code.body.expr);
    })
}

pub(super) fn function(context: &Context, function: &Function, library: &Arc<Library>) -> Bytecode {
    let body = &function.body;
    Generator::make(context, library, None, &FxHashSet::default(), |this| {
        let origin = &mut this.listing.origins[0];
        (origin.text, origin.function) = (Some(body.text.clone()), Some((body.name.clone(), Position::NONE)));
        this.activate(body, library, Mode::Plain);
        (this.listing.has_this, this.listing.keeps_this) = (body.this.is_some(), library.changes_this(body));
        let free = body.variables.iter().enumerate().filter(|(_, variable)| variable.is_free).map(|(at, _)| at);
        let captured = free.zip(&function.captures).filter(|(_, capture)| **capture != Capture::None);
        let given = body.this.into_iter().map(|this| (this, &Capture::Value)).chain(captured);
        let mut all: Vec<_> = given.map(|it| (it, this.parameter())).collect();
        let node = function.has_node.then(|| Slot::Register(this.parameter()));
        all.extend((0..body.parameters).map(|at| ((at, &Capture::Value), this.parameter())));
        for ((variable, capture), register) in all {
            match capture {
                _ if body.this == Some(variable) => this.activation().bindings[variable] = Binding::This(register),
                Capture::Cell => this.activation().bindings[variable] = Binding::Cell(register),
                Capture::Constant => {
                    this.activation().bindings[variable] = Binding::Constant(Operand::Register(register))
                }
                _ => this.bind(variable, Operand::Register(register)),
            }
        }
        let Some(node) = node else { return drop(this.value(&body.expr)) };
        let value = this.bracket(|this| this.whole_body(body), |_, to| vec![Op::Enter { to, with: Some(node) }]);
        this.give(&value);
    })
}

pub(super) fn node(context: &Context, node: &NodeHandle) -> Bytecode {
    let (names, mut on_heap) = (node.tree.names(), FxHashSet::default());
    loop {
        let bytecode = Generator::make(context, &node.tree.scripts().0, Some(node), &on_heap, |this| {
            let parameters = names.map_or(&[][..], |names| names.parameters(node.index));
            let arguments: Vec<_> = parameters.iter().map(|_| Operand::Register(this.parameter())).collect();
            let value = this.inline_node(node.index, &arguments);
            this.give(&value);
        });
        let Some(names) = names else { return bytecode };
        // A node or a scope needs all the scopes around it, out to those that are there already.
        let (known, outer) = (on_heap.len(), names.region_around(node.index));
        for instruction in &bytecode.listing.instructions {
            let (Op::Node { region, .. } | Op::Scope { around: region, .. }) = instruction.op else { continue };
            let mut region = region;
            while region != outer && region != crate::names::ROOT && on_heap.insert(region) {
                region = names.regions[region as usize].parent;
            }
        }
        if on_heap.len() == known {
            return bytecode;
        }
    }
}

impl<'a> Generator<'a> {
    fn make(
        context: &'a Context,
        library: &Arc<Library>,
        root: Option<&'a NodeHandle>,
        on_heap: &'a FxHashSet<u32>,
        work: impl FnOnce(&mut Self),
    ) -> Bytecode {
        let mut generator = Self {
            context,
            listing: Listing { origins: vec![Origin::of(library)], ..Listing::default() },
            top: 0,
            is_reachable: true,
            is_wanted: vec![],
            origin: 0,
            guard: None,
            activations: vec![],
            root,
            inlined: FxHashSet::default(),
            node_depth: 0,
            spends: false,
            loops: 0,
            is_cold: false,
            needs_node: false,
            brackets: vec![],
            scopes: vec![],
            on_heap,
            runs: vec![],
            escapes: 0,
        };
        // Other threads may be waiting for this code, so the host is not asked meanwhile: it may need a lock that they hold.
        let poll = context.poll.replace(i64::MAX);
        with_stack(STACK, || work(&mut generator));
        context.poll.set(poll);
        super::optimise::finish(generator.listing)
    }

    fn activate(&mut self, body: &Arc<Body>, library: &Arc<Library>, mode: Mode) {
        let (body, library, bindings) = (body.clone(), library.clone(), vec![Binding::Free; body.variables.len()]);
        let (loops, joins) = (vec![], vec![]);
        self.activations.push(Activation { body, library, mode, bindings, exit: None, loops, joins, caught: None });
    }

    fn activation(&mut self) -> &mut Activation {
        self.activations.last_mut().expect("a body is being compiled")
    }

    fn library(&mut self) -> Arc<Library> {
        self.activation().library.clone()
    }

    /// Compiles a body in the place of a call of it. `bind` gives its variables their values.
    fn inline(&mut self, body: &Arc<Body>, library: &Arc<Library>, bind: impl FnOnce(&mut Self)) -> Operand {
        self.activate(body, library, Mode::Plain);
        bind(self);
        let value = self.whole_body(body);
        self.activations.pop();
        value
    }

    /// Compiles the active body so that a `return` goes on with what follows.
    fn whole_body(&mut self, body: &Body) -> Operand {
        let exit = self.open_join();
        self.activation().exit = Some(exit);
        with_stack(STACK, || self.value(&body.expr));
        self.close_join()
    }

    fn give(&mut self, value: &Operand) {
        let value = self.slot(value);
        self.emit(Op::Return(value), Position::NONE);
    }

    /// Puts `work` between an [`Op::Enter`] and its [`Op::Exit`], if `enter` then gives one. It may give one
    /// instruction before that, which writes the same register.
    fn bracket(
        &mut self,
        work: impl FnOnce(&mut Self) -> Operand,
        enter: impl FnOnce(&mut Self, Reg) -> Vec<Op>,
    ) -> Operand {
        let (saved, guard, starts) = (self.fresh(), self.listing.guards.len(), [self.blank(), self.blank()]);
        self.brackets.push(vec![]);
        let value = self.guarded(Handler::None, work);
        self.close_bracket(self.brackets.len() - 1);
        let (ends, ops) = (self.brackets.pop().unwrap_or_default(), enter(self, saved));
        if !ops.is_empty() {
            self.listing.guards[guard].handler = Handler::Restore(saved);
            let ends = ends.into_iter().map(|end| (end, Op::Exit(Slot::Register(saved))));
            for (at, op) in starts.into_iter().flatten().zip(ops).chain(ends) {
                self.listing.instructions[at].op = op;
            }
        }
        value
    }

    fn close_bracket(&mut self, bracket: usize) {
        let end = self.blank();
        self.brackets[bracket].extend(end);
    }

    /// An instruction that does nothing, unless another takes its place.
    fn blank(&mut self) -> Option<usize> {
        let (unused, at) = (self.label(), self.listing.instructions.len());
        self.emit(Op::Label(unused), Position::NONE);
        self.is_reachable.then_some(at)
    }

    /// Blames `origin` for what `work` emits.
    fn within<T>(&mut self, origin: Origin, work: impl FnOnce(&mut Self) -> T) -> T {
        self.listing.origins.push(Origin { parent: Some(self.origin), ..origin });
        let outer = std::mem::replace(&mut self.origin, self.listing.origins.len() as u32 - 1);
        let result = work(self);
        self.origin = outer;
        result
    }

    fn guarded<T>(&mut self, handler: Handler, work: impl FnOnce(&mut Self) -> T) -> T {
        self.listing.guards.push(Guard { parent: self.guard, origin: self.origin, handler });
        let outer = self.guard.replace(self.listing.guards.len() as u32 - 1);
        let result = work(self);
        self.guard = outer;
        result
    }

    fn has_room(&self) -> bool {
        self.listing.instructions.len() < BUDGET + self.listing.labels as usize / 2
            && self.listing.origins.len() < BUDGET
    }

    fn fresh(&mut self) -> Reg {
        self.top += 1;
        self.listing.registers = self.listing.registers.max(self.top);
        self.top - 1
    }

    fn parameter(&mut self) -> Reg {
        self.listing.parameters += 1;
        self.fresh()
    }

    fn emit(&mut self, mut op: Op, position: Position) {
        if self.is_reachable {
            op.target().into_iter().for_each(|target| self.is_wanted[*target as usize] = true);
            self.is_reachable = op.falls_through();
            self.listing.instructions.push(Instruction { op, position, origin: self.origin, guard: self.guard });
        }
    }

    /// Frees the registers from `mark` on, and emits an instruction that has read them into a new one.
    fn result(&mut self, mark: Reg, position: Position, op: impl FnOnce(Reg) -> Op) -> Operand {
        self.top = mark;
        let to = self.fresh();
        self.emit(op(to), position);
        Operand::Register(to)
    }

    fn label(&mut self) -> Label {
        self.is_wanted.push(false);
        self.listing.label()
    }

    fn place(&mut self, label: Label) {
        self.is_reachable |= self.is_wanted[label as usize];
        self.emit(Op::Label(label), Position::NONE);
    }

    fn jump(&mut self, target: Label) {
        self.emit(Op::Jump(target), Position::NONE);
    }

    /// Gives its number.
    fn open_join(&mut self) -> usize {
        let join = Join { label: self.label(), register: self.fresh(), arrivals: 0, last: Value::Unit.into() };
        let joins = &mut self.activation().joins;
        joins.push(join);
        joins.len() - 1
    }

    fn arrive(&mut self, join: usize, value: Operand) {
        if self.is_reachable {
            let Join { label, register, .. } = self.activation().joins[join];
            self.copy(register, &value);
            self.jump(label);
            let join = &mut self.activation().joins[join];
            (join.arrivals, join.last) = (join.arrivals + 1, value);
        }
    }

    /// Goes on at the innermost join. If one way leads there, all that is known of its value stays known.
    fn close_join(&mut self) -> Operand {
        let Join { label, register, arrivals, last } = self.activation().joins.pop().expect("one is open");
        self.place(label);
        let value =
            if arrivals > 1 || matches!(last, Operand::Register(_)) { Operand::Register(register) } else { last };
        self.keep_only(register, &value);
        value
    }

    /// Frees the registers from `mark` on, as far as `value` does not need them.
    fn keep_only(&mut self, mark: Reg, value: &Operand) {
        self.top = mark.max(value.end());
    }
}
