//! Runs nodes: `value` and `apply`.

use super::{Arguments, At, Machine, STACK};
use crate::limits::with_stack;
use crate::script::bytecode::{Bytecode, Reg, Slot};
use crate::script::fault::{Outcome, throw, wrong_type};
use crate::script::node::NodeHandle;
use crate::script::value::Value;

fn spread(arguments: Value) -> Outcome<Arguments> {
    match arguments {
        Value::List(list) => spread(list.contents()),
        Value::Array(_) => Ok(arguments.into_items().into_iter().collect()),
        other => Err(wrong_type("array", &other)),
    }
}

fn parameters(node: &NodeHandle) -> usize {
    node.tree.names().map_or(0, |names| names.parameters(node.index).len())
}

fn check_count(node: &NodeHandle, given: usize) -> Outcome<()> {
    if parameters(node) == given {
        return Ok(());
    }
    // Whoever reads this has written neither those parameters nor their arguments.
    let region = node.tree.names().and_then(|names| Some(&names.regions[names.region_opened_by(node.index)? as usize]));
    let hidden = region.map_or(0, |region| region.unwritten).min(given);
    let (wanted, given) = (parameters(node) - hidden, given - hidden);
    Err(format!("expected {wanted} argument{}, found {given}", if wanted == 1 { "" } else { "s" }).into())
}

impl Machine<'_> {
    /// Compiled code counts on having its arguments.
    fn code_of<'n>(&self, node: &'n NodeHandle, given: usize, is_hot: bool) -> Option<&'n Bytecode> {
        (parameters(node) == given).then(|| node.warm_up(self.context, is_hot))?
    }

    /// `node.value()`, for a caller that needs the value before it can go on. If `is_hot`, it is compiled at once.
    pub fn value_of(&mut self, node: &Value, is_hot: bool) -> Outcome {
        self.run_node(node, Arguments::new(), is_hot)
    }

    fn run_node(&mut self, node: &Value, arguments: Arguments, is_hot: bool) -> Outcome {
        let Value::Node(handle) = node else { return Ok(node.clone()) };
        let Some(code) = self.code_of(handle, arguments.len(), is_hot) else {
            return self.interpret(handle, arguments.into_vec());
        };
        let outcome = self.push(code, node.clone(), arguments, 0).and_then(|()| with_stack(STACK, || self.execute()));
        self.context.depth.set(self.outer_depth + self.frames.len());
        outcome
    }

    /// `callee.apply(arguments)`, for such a caller.
    pub(in crate::script) fn apply_alone(&mut self, at: &At, callee: &Value, arguments: Value) -> Outcome {
        let arguments = spread(arguments)?;
        match callee {
            Value::Node(node) => {
                check_count(node, arguments.len()).and_then(|()| self.run_node(callee, arguments, false))
            }
            Value::Closure(closure) => self.invoke(at, closure, None, arguments),
            other => Err(wrong_type("node", other)),
        }
    }

    pub(in crate::script) fn interpret(&mut self, node: &NodeHandle, arguments: Vec<Value>) -> Outcome {
        self.check_depth(true)?;
        self.context.meter.check_room(0).map_err(throw)?;
        self.context.depth.set(self.outer_depth + self.frames.len());
        with_stack(STACK, || node.tree.clone().interpret(node, arguments, self.context))
    }

    /// Opens a frame for the node if it has code, and else makes the whole run.
    pub(super) fn start_node(&mut self, node: Value, arguments: Arguments, is_hot: bool, to: Reg) -> Outcome<()> {
        let Value::Node(handle) = &node else { unreachable!("its type has been tested") };
        match self.code_of(handle, arguments.len(), is_hot) {
            Some(code) => self.push(code, node.clone(), arguments, self.frame().base + to),
            None => self.interpret(handle, arguments.into_vec()).map(|value| self.register(to).set(value)),
        }
    }

    pub(super) fn apply(&mut self, at: &At, callee: Slot, slots: &[Slot], is_spread: bool, to: Reg) -> Outcome<()> {
        let mut arguments: Arguments = slots.iter().map(|&slot| self.fetch(slot)).collect();
        let callee = self.fetch(callee);
        if is_spread {
            arguments = spread(arguments[0].take())?;
        }
        match callee {
            Value::Node(ref node) => {
                check_count(node, arguments.len())?;
                self.start_node(callee, arguments, false, to)
            }
            Value::Closure(closure) => self.start_closure(at, closure, arguments, to),
            other => Err(format!("expected a function, found {}", other.type_name()).into()),
        }
    }
}
