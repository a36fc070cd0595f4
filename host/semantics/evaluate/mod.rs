//! Runs actions over a tree: one pass in post-order, with the values of nodes waiting on a stack.

mod parsed;
mod pieces;
mod plugin;
mod recipe;

use super::Meaning;
use super::handlers::{Body, Handler, Input, Plan};
use super::store::{Store, lock};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::Term;
use crate::grammar::shape::DATA;
use crate::names::Resolution;
use crate::script::{
    Code, Context, Counted, Evaluate, Fault, Machine, NodeHandle, Outcome, Scope, State, Thrown, Value, throw,
};
use crate::text::{Diagnostic, ErrorKind};
use crate::tree::{Syntax, Tree};
pub(crate) use parsed::Parsed;
use std::sync::{Arc, Mutex, Weak};

pub(super) struct Evaluation<'a> {
    pub meaning: &'a Arc<Meaning>,
    pub context: &'a Context,
    pub syntax: Syntax<'a>,
    pub machine: Machine<'a>,
    store: Weak<Mutex<Store>>,
    /// The tree that nodes point into, and which of these entries is its first.
    owner: Option<(Arc<dyn Evaluate>, usize)>,
    /// Nodes whose values wait for the node around them, in order.
    stack: Vec<(u32, Value)>,
    /// Those from here on lie inside the node being worked on.
    base: usize,
    copies: bool,
    /// By kind, where values that nothing reads are left out.
    is_read: Option<&'a [bool]>,
    /// Of the action that is about to run.
    pub inputs: Vec<Value>,
    names: Option<&'a Resolution>,
    /// Nodes get the variables around them. A check and the compiler have none.
    has_scopes: bool,
    /// That of the last node that needed one. No entry is run twice, so a scope that is passed is over.
    scope: Option<Arc<Scope>>,
    /// The entries that are still to run, if a `leave` has passed over some.
    remaining: std::ops::Range<usize>,
}

impl<'a> Evaluation<'a> {
    pub fn of(parsed: &'a Arc<Parsed>, context: &'a Context, has_scopes: bool) -> Self {
        let mut evaluation = Self::new(&parsed.meaning, context, parsed.tree.syntax(), parsed.store.clone());
        evaluation.owner = Some((parsed.clone(), 0));
        (evaluation.names, evaluation.has_scopes) = (parsed.names.as_deref(), has_scopes);
        evaluation.is_read = (parsed.detail == Detail::Values).then_some(&parsed.meaning.engine.for_values.is_read);
        evaluation
    }

    /// For the last of the entries, which is still part of a parse.
    pub fn while_parsing(
        meaning: &'a Arc<Meaning>,
        context: &'a Context,
        syntax: Syntax<'a>,
        store: &Arc<Mutex<Store>>,
    ) -> Self {
        Self::new(meaning, context, syntax, Arc::downgrade(store))
    }

    fn new(meaning: &'a Arc<Meaning>, context: &'a Context, syntax: Syntax<'a>, store: Weak<Mutex<Store>>) -> Self {
        Self {
            meaning,
            context,
            syntax,
            store,
            owner: None,
            stack: vec![],
            base: 0,
            copies: false,
            is_read: None,
            inputs: vec![],
            names: None,
            has_scopes: false,
            scope: None,
            remaining: 0..0,
            machine: Machine::new(context),
        }
    }

    fn plan(&self, index: usize) -> &'a Plan {
        &self.meaning.plans[self.syntax.entries[index].kind as usize]
    }

    pub fn has_own_value(&self, index: usize) -> bool {
        !matches!(self.plan(index), Plan::Nothing) || self.is_whole(index)
    }

    #[inline(always)]
    fn is_whole(&self, index: usize) -> bool {
        self.names.is_some_and(|names| names.is_whole(index))
    }

    /// Whether it puts a value on the stack.
    #[inline(always)]
    fn is_run(&self, index: usize) -> bool {
        match self.plan(index) {
            Plan::Nothing => self.is_whole(index),
            Plan::Default | Plan::PassOn => {
                self.is_read.is_none_or(|is_read| is_read[self.syntax.entries[index].kind as usize])
            }
            Plan::Act(_) | Plan::Refuse => true,
        }
    }

    pub fn value(&mut self, piece: usize) -> Outcome {
        self.run_actions(piece, vec![])?;
        Ok(self.piece(piece))
    }

    /// Runs the actions in `piece`. `known` has the values of some nodes, last first.
    pub fn run_actions(&mut self, piece: usize, mut known: Vec<(usize, Value)>) -> Outcome<()> {
        let (syntax, first) = (self.syntax, self.syntax.first(piece));
        self.remaining = first..piece + 1;
        // Nothing inside these is visited.
        let mut passed_over: Vec<usize> = Vec::new();
        let (mut index, mut is_known) = (piece + 1, known.iter().map(|(index, _)| *index).peekable());
        while index > first && (self.meaning.has_lazy_actions || is_known.peek().is_some()) {
            index -= 1;
            while is_known.next_if(|&known| known > index).is_some() {}
            if is_known.peek() == Some(&index) || self.plan(index).is_lazy() {
                passed_over.push(index);
                index = syntax.first(index);
            }
        }
        let mut index = first;
        while let Some(&node) = passed_over.last() {
            self.run_each(index..syntax.first(node))?;
            while known.pop_if(|(index, _)| *index < node).is_some() {}
            match known.pop_if(|(index, _)| *index == node) {
                Some((_, value)) => self.stack.push((node as u32, value)),
                None => self.run_each(node..node + 1)?,
            }
            index = node + 1;
            passed_over.pop();
        }
        self.run_each(index..piece + 1)?;
        (self.base, self.copies) =
            (0, self.meaning.overlaps[syntax.entries[piece].kind as usize] && !self.has_own_value(piece));
        Ok(())
    }

    fn run_each(&mut self, indexes: std::ops::Range<usize>) -> Outcome<()> {
        let mut indexes = indexes.start.max(self.remaining.start)..indexes.end;
        while let Some(index) = indexes.next() {
            let plan = self.plan(index);
            if !self.is_run(index) {
                continue;
            }
            if let (Plan::PassOn, Some((child, _))) = (plan, self.stack.last_mut())
                && *child as usize + 1 == index
            {
                *child += 1;
                continue;
            }
            let first = self.syntax.first(index) as u32;
            self.base = self.stack.iter().rposition(|(entry, _)| *entry < first).map_or(0, |outside| outside + 1);
            if index % 4096 == 0 {
                self.context.meter.check().map_err(throw)?;
            }
            self.copies = self.meaning.overlaps[self.syntax.entries[index].kind as usize];
            let value = match plan {
                Plan::Act(handler) => {
                    let (context, syntax) = (self.context, self.syntax);
                    let outcome = context.timed(&handler.work.key, || self.act(handler, index));
                    match outcome {
                        Ok(value) => value,
                        Err(fault) => {
                            self.leave(fault.or_input(|| syntax.place(index)), index)?;
                            indexes.start = self.remaining.start;
                            continue;
                        }
                    }
                }
                // The node around it may want the captures in it too.
                Plan::Nothing => {
                    self.copies = true;
                    let value = self.unplanned(index);
                    self.stack.push((index as u32, value));
                    continue;
                }
                Plan::Refuse => {
                    let refused = Diagnostic::error("this piece was put off, so nothing can be run yet")
                        .at(self.syntax.place(index));
                    return Err(throw(refused.of(ErrorKind::Input)));
                }
                _ => self.sequence(index),
            };
            while self.stack.len() > self.base {
                self.stack.pop().into_iter().for_each(|(_, inner)| inner.discard());
            }
            self.stack.push((index as u32, value));
        }
        Ok(())
    }

    /// If the fault is a `leave` of a piece that is being run here around `index`, gives that its value.
    #[cold]
    fn leave(&mut self, fault: Thrown, index: usize) -> Outcome<()> {
        let is_running = |&(piece, _): &(usize, &Value)| {
            piece < self.remaining.end && (self.syntax.first(piece)..=piece).contains(&index)
        };
        let left = self.owner.as_ref().and_then(|(tree, _)| fault.leaving(&**tree)).filter(is_running);
        let Some((piece, value)) = left else { return Err(fault) };
        while self.stack.pop_if(|(entry, _)| *entry as usize >= self.syntax.first(piece)).is_some() {}
        self.stack.push((piece as u32, value.clone()));
        self.remaining.start = piece + 1;
        Ok(())
    }

    /// The child that has `back` others after it.
    #[inline(always)]
    fn child(&self, index: usize, back: usize) -> usize {
        (0..back).fold(index - 1, |child, _| self.syntax.first(child) - 1)
    }

    #[inline(always)]
    fn gather(&mut self, handler: &Handler, index: usize) {
        for (input, name) in handler.inputs.iter().zip(&handler.work.names) {
            let value = match input {
                Input::Text => self.syntax.text(index).into(),
                Input::Child(back) if !handler.work.is_lazy => self.piece(self.child(index, *back)),
                _ => self.input(input, name, index, handler.work.is_lazy),
            };
            self.inputs.push(value);
        }
    }

    #[inline(always)]
    pub fn act(&mut self, handler: &Handler, index: usize) -> Outcome {
        let code = match &handler.work.body {
            Body::Code(code) => code,
            Body::Plugin(function, name) => {
                return self.call_plugin(function, handler, index).map_err(|fault| fault.in_foreign_code(name));
            }
            Body::Template(_) => unreachable!("it is an action"),
        };
        // One that has parameters has been given its arguments already.
        if handler.work.is_lazy && code.repeats_nodes() && self.names.is_none_or(|it| it.parameters(index).is_empty()) {
            let node = self.node(index);
            if node.is_worth_a_bet(self.context) {
                return self.machine.value_of(&node.into(), true);
            }
        }
        self.gather(handler, index);
        if let Some(value) = self.machine.calculate(code, &self.inputs) {
            self.inputs.drain(..).for_each(Value::discard);
            return Ok(value);
        }
        self.run(code, index)
    }

    /// Runs code of the node at `index` on [`Self::inputs`].
    #[inline(always)]
    pub fn run(&mut self, code: &Code, index: usize) -> Outcome {
        let outer = self.state_for(code.sees_state(), index).map(|state| self.context.state.replace(state));
        let outcome = if code.needs_node() {
            let outer = self.context.node.replace(Some(Counted::new(self.node(index))));
            let outcome = self.machine.run(code, self.inputs.drain(..));
            self.context.node.replace(outer);
            outcome
        } else {
            self.machine.run(code, self.inputs.drain(..))
        };
        if let Some(outer) = outer {
            self.context.state.replace(outer);
        }
        // After the parse there is no other reading to try.
        self.context.failure.take().map_or(outcome, |message| Err(Fault::rejection(message)))
    }

    /// The state as it was at the end of the node, if that is wanted and was kept.
    #[inline(always)]
    fn state_for(&self, is_wanted: bool, index: usize) -> Option<State> {
        let (_, state) = is_wanted.then(|| self.data(index))??;
        Some(lock(&*self.store.upgrade()?).state(state))
    }

    /// The numbers that the parse left at the end of an entry.
    #[inline]
    fn data(&self, index: usize) -> Option<(u32, u32)> {
        let last = self.syntax.entries[..index]
            .last()
            .filter(|last| last.kind == DATA && self.syntax.entries[index].size > 1)?;
        Some((last.start, last.end))
    }

    pub fn variable(&self, term: &Term, index: usize) -> Value {
        let locals = self.data(index).map_or(0, |(locals, _)| locals);
        lock(&self.store.upgrade().unwrap_or_default()).term(self.syntax.grammar, term, locals)
    }

    fn node(&mut self, index: usize) -> NodeHandle {
        let (tree, first) = self.owner.get_or_insert_with(|| {
            let first = if self.syntax.has_comments() { 0 } else { self.syntax.first(self.syntax.root()) };
            let tree = Tree::new(
                self.syntax.source.clone(),
                self.meaning.engine.grammar.clone(),
                self.syntax.entries[first..].to_vec(),
                None,
            );
            (Arc::new(Parsed::new(tree, self.meaning, self.store.clone())), first)
        });
        if let Some(names) = self.names.filter(|_| self.has_scopes) {
            self.scope = Some(Scope::reach(self.scope.as_ref(), &self.context.heap, names, names.region_at(index)));
        }
        NodeHandle::new(tree.clone(), index - *first, self.scope.clone())
    }
}
