//! `.value()`: compiles the actions of a node that is known, and of its children, in the place of the call.

use super::expression::NOTHING;
use super::{Generator, Operand};
use crate::script::bytecode::{Op, Origin, Slot};
use crate::script::code::Code;
use crate::script::natives::{Effect, Native, intrinsics};
use crate::script::node::{Action, NodeHandle, Recipe};
use crate::script::operators::Binary;
use crate::script::site::Site;
use crate::script::state::State;
use crate::script::value::{Other, Types, Value};
use rhai::Position;
use std::mem::take;
use std::sync::Arc;

/// Deeper nodes are compiled by themselves.
const DEEPEST_NODE: usize = 64;
/// A node of up to this many entries is inlined wherever it is asked for; a larger one only once.
const TINY: u32 = 8;
/// Each child whose value is used takes a register until the action runs.
const MOST_CHILDREN: usize = 512;

fn mark_holes(value: &Value, is_used: &mut [bool]) {
    match value {
        _ if value.is_shared() => {}
        Value::Array(items) => items.iter().for_each(|item| mark_holes(item, is_used)),
        Value::Map(table) => table.iter().for_each(|(_, item)| mark_holes(item, is_used)),
        _ if let Some(Other::Hole(child)) = value.as_other() => is_used[*child] = true,
        _ => {}
    }
}

impl Generator<'_> {
    /// `site` is that of `value`, for whatever is no node.
    pub(super) fn value_of(&mut self, captured: &Operand, site: &Arc<Site>, position: Position) -> Operand {
        match captured {
            Operand::Node(node) => self.child(node.index, position),
            Operand::Known(Value::Unit) => NOTHING,
            Operand::Known(Value::Array(items)) if items.is_empty() => captured.clone(),
            Operand::Array(array)
                if array.items.iter().all(|item| item.types().is_within(Types::NODE | Types::ARRAY | Types::UNIT)) =>
            {
                let items = array.items.iter().map(|item| self.value_of(item, site, position)).collect();
                self.array(items)
            }
            _ => self.unknown_value(captured, site, position),
        }
    }

    /// A node, and the nodes in an array, are called by the machine itself, which takes no native stack.
    fn unknown_value(&mut self, captured: &Operand, site: &Arc<Site>, position: Position) -> Operand {
        let (captured, exit) = (Operand::Register(self.own(captured)), self.open_join());
        let [not_a_node, not_an_array, start, end] = [(); 4].map(|()| self.label());
        self.jump_if_is(&captured, !Types::NODE, not_a_node);
        let value = self.call_node(&captured, false, position);
        self.arrive(exit, value);

        self.place(not_a_node);
        self.jump_if_is(&captured, !Types::ARRAY, not_an_array);
        let values = self.own(&Value::from(Vec::new()).into());
        let (item, [nested, ready]) =
            (self.start_items(&captured, [start, end], position), [(); 2].map(|()| self.label()));
        let value = self.own(&item);
        self.jump_if_is(&item, Types::ARRAY, nested);
        self.jump_if_is(&item, !Types::NODE, ready);
        let of_node = self.call_node(&item, false, position);
        self.copy(value, &of_node);
        self.jump(ready);
        self.place(nested);
        let of_array = self.call_value(&item, site, position);
        self.copy(value, &of_array);
        self.place(ready);
        let (left, right) = (Slot::Register(values), Slot::Register(value));
        self.emit(Op::Binary { operator: Binary::Push, to: values, left, right }, position);
        // The array is finite, so its rounds need not count.
        self.jump(start);
        self.place(end);
        self.arrive(exit, Operand::Register(values));

        self.place(not_an_array);
        let value = self.call_value(&captured, site, position);
        self.arrive(exit, value);
        self.close_join()
    }

    /// Nodes count their own operations.
    fn call_value(&mut self, captured: &Operand, site: &Arc<Site>, position: Position) -> Operand {
        let (mark, site, arguments) = (self.top, site.clone(), vec![self.slot(captured)]);
        self.result(mark, position, |to| Op::Call { to, site, place: None, arguments })
    }

    /// `callee.apply(arguments)`
    pub(super) fn apply(&mut self, callee: &Operand, arguments: &Operand, position: Position) -> Operand {
        let items = arguments.items();
        if let (Operand::Node(node), Some(items)) = (callee, &items)
            && self.names().map_or(0, |names| names.parameters(node.index).len()) == items.len()
            && self.is_worth_inlining_node(node)
        {
            let items: Vec<_> = items.iter().map(|item| Operand::Register(self.own(item))).collect();
            return self.inline_node(node.index, &items);
        }
        let (mark, callee, spread) = (self.top, self.slot(callee), items.is_none());
        let arguments = self.slots(&items.unwrap_or_else(|| vec![arguments.clone()]));
        self.result(mark, position, |to| Op::Apply { to, callee, arguments, spread })
    }

    fn call_node(&mut self, node: &Operand, is_hot: bool, position: Position) -> Operand {
        let (mark, node) = (self.top, self.slot(node));
        self.result(mark, position, |to| Op::Value { to, node, is_hot })
    }

    fn handle(&self, index: usize) -> NodeHandle {
        self.root.expect("only the code of a node knows nodes").at_entry(index)
    }

    fn is_worth_inlining_node(&self, node: &NodeHandle) -> bool {
        let is_again = self.inlined.contains(&node.index) && node.tree.syntax().entries[node.index].size > TINY;
        // A node that asks for its own value is always met again, and so is cut off by the depth.
        let is_itself = self.listing.origins[self.origin as usize].node == Some(node.index as u32);
        self.is_reachable && self.has_room() && self.node_depth < DEEPEST_NODE && !is_again && !is_itself
    }

    fn child(&mut self, index: usize, position: Position) -> Operand {
        let node = self.handle(index);
        match self.is_worth_inlining_node(&node) {
            true => self.inline_node(index, &[]),
            false => self.call_node(&Operand::Node(node), true, position),
        }
    }

    /// The arguments are for its parameters.
    pub(super) fn inline_node(&mut self, index: usize, arguments: &[Operand]) -> Operand {
        let (node, mark) = (self.handle(index), self.top);
        let recipe = node.tree.clone().recipe(index, self.context);
        let mut is_used = vec![false; recipe.as_ref().map_or(0, |recipe| recipe.children.len())];
        recipe.iter().flat_map(|recipe| &recipe.inputs).for_each(|input| mark_holes(input, &mut is_used));
        // Its own scope will be open by the time that its inputs are used.
        let own = self.names().and_then(|names| names.region_opened_by(index));
        self.scopes.extend(own.map(|region| (region, super::names::Home::Registers(0))));
        let is_in_reach = recipe.iter().flat_map(|recipe| &recipe.inputs).all(|input| self.is_in_reach(input));
        self.scopes.truncate(self.scopes.len() - usize::from(own.is_some()));
        let is_plain = |recipe: &Recipe| {
            is_in_reach
                && !matches!(&recipe.action, Action::Code(code, _) if code.reach().exits)
                && is_used.iter().filter(|it| **it).count() <= MOST_CHILDREN
        };
        let Some(recipe) = recipe.filter(is_plain) else {
            let arguments = [&[Operand::Node(node)], arguments].concat();
            return self.intrinsic(Effect::Runs, intrinsics::interpret, &arguments, Position::NONE);
        };
        self.inlined.insert(index);
        self.node_depth += 1;
        let value =
            self.leavable(index, |this| this.in_scope(index, arguments, |this| this.follow(index, recipe, is_used)));
        self.node_depth -= 1;
        self.keep_only(mark, &value);
        value
    }

    fn follow(&mut self, index: usize, Recipe { children, inputs, action }: Recipe, is_used: Vec<bool>) -> Operand {
        let value_of_child = |(child, is_used): (usize, bool)| {
            let (mark, value) = (self.top, crate::script::deeper(|| self.child(child, Position::NONE)));
            let value = if is_used { value } else { NOTHING };
            self.keep_only(mark, &value);
            value
        };
        let children: Vec<Operand> = children.into_iter().zip(is_used).map(value_of_child).collect();
        let mut inputs: Vec<Operand> = inputs.iter().map(|input| self.operand_of(input, &children)).collect();
        let node = Some(index as u32);
        match action {
            _ if !self.is_reachable => NOTHING,
            Action::None => inputs.remove(0),
            Action::Plugin(function, text) => {
                let origin = Origin { text: Some(text), node, function: None, ..self.listing.origins[0].clone() };
                self.within(origin, |this| {
                    this.emit_call(Site::of(Native::of_plugin(function)), None, &inputs, Position::NONE)
                })
            }
            Action::Code(code, state) => {
                let origin = Origin { text: Some(code.body.text.clone()), node, ..Origin::of(&code.library) };
                self.within(origin, |this| this.with_state(state, |this| this.action(&code, inputs)))
            }
        }
    }

    fn with_state(&mut self, state: Option<State>, work: impl FnOnce(&mut Self) -> Operand) -> Operand {
        let Some(state) = state else { return work(self) };
        let with = Some(self.listing.constant(Other::State(state).into()));
        self.bracket(work, |_, to| vec![Op::Enter { to, with }])
    }

    /// An action has its own count of operations, and its node is the running one. Only when it is compiled does it
    /// show whether it needs either.
    fn action(&mut self, code: &Code, inputs: Vec<Operand>) -> Operand {
        let outer = (take(&mut self.spends), take(&mut self.needs_node), take(&mut self.loops));
        let inline = |this: &mut Self| this.inline(&code.body, &code.library, |this| this.bind_inputs(code, inputs));
        let count = |this: &mut Self, to| Vec::from_iter(this.spends.then_some(Op::Enter { to, with: None }));
        let enter_node = |this: &mut Self, to| match this.here().filter(|_| this.needs_node) {
            Some(node) => vec![this.node_op(&node, to), Op::Enter { to, with: Some(Slot::Register(to)) }],
            None => vec![],
        };
        let value = match code.needs_node() {
            true => self.bracket(|this| this.bracket(inline, count), enter_node),
            false => self.bracket(inline, count),
        };
        (self.spends, self.needs_node, self.loops) = outer;
        value
    }
}
