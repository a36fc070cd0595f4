//! Takes an error outwards, to a `catch` or out of the machine.

use super::Machine;
use crate::script::bytecode::{Handler, Listing, Op, Slot, guards_from};
use crate::script::fault::{Outcome, Thrown};
use crate::script::value::{Other, Value};

/// The error leaves the inlined functions from the origin `from` up to `until`.
fn leave(mut fault: Thrown, listing: &Listing, from: u32, until: Option<u32>) -> Thrown {
    let origins = std::iter::successors(Some(from), |&origin| listing.origins[origin as usize].parent);
    for origin in origins.take_while(|&origin| Some(origin) != until) {
        if let Some((name, call)) = &listing.origins[origin as usize].function {
            fault.leave_function(name);
            fault = fault.at(*call);
        }
    }
    fault
}

impl Machine<'_> {
    /// Ends frames until one catches the error, or only `floor` are left.
    #[inline(never)]
    pub(super) fn unwind(&mut self, mut fault: Thrown, floor: usize) -> Outcome<()> {
        while self.frames.len() > floor {
            let listing = &self.frame().code().listing;
            let instruction = &listing.instructions[self.frame().next as usize - 1];
            let origin = &listing.origins[instruction.origin as usize];
            origin.text.iter().for_each(|text| fault.note_code(text, instruction.position));
            if matches!(instruction.op, Op::Value { .. } | Op::Apply { .. }) {
                fault.leave_node(matches!(instruction.op, Op::Apply { .. }));
            }
            if let (Some(entry), Value::Node(root)) = (origin.node, &self.frame().callee) {
                fault = fault.or_input(|| root.tree.syntax().place(entry as usize));
            }
            let mut guards = guards_from(&listing.guards, instruction.guard);
            let catch = guards.find_map(|guard| match &guard.handler {
                Handler::Catch { target, registers, live, leaving } => {
                    let is_taken = match (leaving, &self.frame().callee) {
                        (Some(entry), Value::Node(root)) => {
                            fault.leaving(&*root.tree).is_some_and(|it| it.0 == *entry as usize)
                        }
                        _ => fault.is_catchable(),
                    };
                    is_taken.then_some((guard, *target, *registers, live))
                }
                Handler::None => None,
                Handler::Restore(saved) => {
                    self.restore(self.peek(Slot::Register(*saved)));
                    None
                }
            });
            fault = leave(fault, listing, instruction.origin, catch.map(|(guard, ..)| guard.origin));
            let is_kept = |register: &u32| match catch {
                Some((.., live)) => live.contains(register),
                None => *register == 0 && listing.keeps_this,
            };
            (0..listing.registers)
                .filter(|it| !is_kept(it))
                .for_each(|register| self.register(register).set(Value::Unit));
            if let Some((_, target, [value, error], live)) = catch {
                let seen = if live.contains(&value) || live.contains(&error) { fault.caught() } else { Value::Unit };
                if live.contains(&error) {
                    self.register(error).set(Other::Caught(fault, seen.clone()).into());
                }
                if live.contains(&value) {
                    self.register(value).set(seen);
                }
                self.jump(target);
                return Ok(());
            }
            self.frames.pop();
        }
        Err(fault)
    }
}
