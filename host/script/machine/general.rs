//! Carries out any instruction, for any operands. This is what each one means; the inner loop only has shortcuts.

use super::{At, Machine};
use crate::script::bytecode::{Form, Instruction, Listing, Op, Reg, Slot};
use crate::script::fault::{Cause, Fault, Outcome, Thrown, throw, wrong_type};
use crate::script::function::Closure;
use crate::script::natives::Question;
use crate::script::node::NodeHandle;
use crate::script::scope::Scope;
use crate::script::value::{Other, Table, Value, push_shown};
use rhai::{EvalAltResult, Position};

impl<'c> Machine<'c> {
    /// Looks at the limits: one instruction can double what is held, or take as long as a pass over all of it.
    #[inline(always)]
    pub(super) fn arrive<'a>(&self, listing: &'a Listing, instruction: &Instruction) -> Outcome<At<'a>>
    where
        'c: 'a,
    {
        self.context.meter.check_room(0).map_err(throw)?;
        self.context.tick(4)?;
        Ok(At {
            context: self.context,
            origin: &listing.origins[instruction.origin as usize],
            position: instruction.position,
        })
    }

    /// The instruction before the next one of the last frame.
    #[inline(never)]
    pub(super) fn step(&mut self) -> Outcome<()> {
        let (context, listing) = (self.context, &self.frame().code().listing);
        let instruction = &listing.instructions[self.frame().next as usize - 1];
        let at = &self.arrive(listing, instruction)?;
        let (to, value) = match instruction.op {
            Op::Move { to, from } => (to, self.fetch(from)),
            Op::Unary { operator, to, from } => (to, operator.apply(at, self.fetch(from))?),
            Op::Binary { operator, to, left, right } => (to, operator.apply(at, self.fetch(left), self.fetch(right))?),
            Op::Is { to, from, types } => (to, types.has(&self.fetch(from)).into()),
            Op::Get { to, ref place } => (to, self.get(at, place)?),
            Op::Set { ref place, operator, value } => return self.set(at, place, operator, value),
            Op::Next { to, source, cursor } => (to, self.next(at, source, cursor)?.unwrap_or(Value::Absent)),
            Op::Build { to, ref form, ref items } => (to, self.build(at, form, items)?),
            Op::Call { to, ref site, ref place, ref arguments } => {
                return self.call(at, site, place.as_deref(), arguments, to);
            }
            Op::Node { to, index, option, scope, region } => {
                let scope =
                    self.scope(scope, region).cloned().inspect(|_| scope.into_iter().for_each(|it| self.release(it)));
                let Value::Node(root) = &self.frame().callee else {
                    unreachable!("only the code of a node makes nodes")
                };
                (to, NodeHandle { tree: root.tree.clone(), index: index as usize, option, scope }.into())
            }
            Op::Scope { to, parent, around, region, slots } => {
                let scope = Scope::new(&context.heap, region, slots, self.scope(parent, around).cloned());
                parent.into_iter().for_each(|parent| self.release(parent));
                (to, Value::Scope(scope))
            }
            Op::Value { to, node, is_hot } => {
                let node = self.fetch(node);
                return self.start_node(node, Default::default(), is_hot, to);
            }
            Op::Apply { to, callee, ref arguments, spread } => return self.apply(at, callee, arguments, spread, to),
            Op::Enter { to, with: None } => (to, context.fuel.replace(context.full_tank()).into()),
            Op::Enter { to, with: Some(with) } => {
                let with = self.fetch(with);
                (to, self.restore(&with))
            }
            ref other => return self.steer(at, other),
        };
        self.register(to).set(value);
        Ok(())
    }

    /// The instructions that give no value.
    fn steer(&mut self, at: &At, op: &Op) -> Outcome<()> {
        let (is_taken, target) = match *op {
            Op::Jump(target) => (true, target),
            Op::Loop(target) => self.context.spend().map(|()| (true, target))?,
            Op::Test { from, when, target } => {
                let value = self.fetch(from);
                let truth = value.as_bool().or_else(|| value.untagged()?.as_bool());
                (truth.ok_or_else(|| wrong_type("bool", &value))? == when, target)
            }
            Op::JumpIs { from, types, target } => (types.has(&self.fetch(from)), target),
            Op::Branch { operator, left, right, when, target } => {
                let holds = operator.test(at, self.peek(left), self.peek(right))?;
                [left, right].into_iter().for_each(|slot| self.release(slot));
                (holds == when, target)
            }
            Op::Throw { from, caught } => return Err(rethrown(self.fetch(from), caught.map(|slot| self.fetch(slot)))),
            Op::Clear(slot) => {
                slot.register().into_iter().for_each(|register| self.register(register).set(Value::Unit));
                (false, 0)
            }
            Op::Exit(saved) => {
                let saved = self.fetch(saved);
                self.restore(&saved);
                return self.context.failure.take().map_or(Ok(()), |message| Err(Fault::rejection(message)));
            }
            _ => unreachable!("labels are gone, and the inner loop always returns by itself"),
        };
        if is_taken {
            self.jump(target);
        }
        Ok(())
    }

    /// Makes a count of operations, a state or a node the present one, and gives the last. `false` is no node.
    pub(super) fn restore(&self, saved: &Value) -> Value {
        match (saved, saved.as_other()) {
            (Value::Int(fuel), _) => self.context.fuel.replace(*fuel).into(),
            (_, Some(Other::State(state))) => Other::State(self.context.state.replace(state.clone())).into(),
            (Value::Node(node), _) => self.context.node.replace(Some(node.clone())).map_or(Value::False, Value::Node),
            (Value::False, _) => self.context.node.take().map_or(Value::False, Value::Node),
            _ => Value::Unit,
        }
    }

    fn build(&mut self, at: &At, form: &Form, items: &[Slot]) -> Outcome {
        let values = items.iter().map(|&item| self.fetch(item));
        Ok(match form {
            Form::Array => values.collect(),
            Form::Map(keys) => keys.with_values(values).into(),
            Form::Closure(function) => Closure::of(function.clone(), values.collect(), at.library()?.home()).into(),
            Form::Text => {
                let mut text = String::new();
                values.for_each(|value| push_shown(&value, false, &mut text));
                text.into()
            }
        })
    }

    /// The cursor starts as `()`. It then holds a position, or the last number of a range.
    fn next(&mut self, at: &At, source: Reg, cursor: Reg) -> Outcome<Option<Value>> {
        let (items, last) = (self.peek(Slot::Register(source)), self.peek(Slot::Register(cursor)));
        let done = last.as_int().unwrap_or(0) as usize;
        let (item, moved) = match (items, items.as_other()) {
            (Value::Array(items), _) => (items.get(done).cloned(), (done + 1).into()),
            (Value::List(list), _) => (list.lock().as_array().and_then(|it| it.get(done).cloned()), (done + 1).into()),
            (Value::Object(object), _) => {
                let keys = object
                    .contents()
                    .as_map()
                    .into_iter()
                    .flat_map(Table::iter)
                    .map(|it| it.0.clone().into())
                    .collect();
                self.register(source).set(keys);
                return self.next(at, source, cursor);
            }
            (Value::Str(text), _) => {
                let letter = text[done..].chars().next();
                (letter.map(Value::from), (done + letter.map_or(0, char::len_utf8)).into())
            }
            (_, Some(Other::Steps(steps))) => {
                let number = steps.after(Some(last).filter(|last| !last.is_unit()));
                (number.clone(), number.into())
            }
            _ if let Some((start, end, is_inclusive)) = items.as_range() => {
                let number = last.as_int().map_or(Some(start), |last| last.checked_add(1));
                let number = number.filter(|&number| number < end || is_inclusive && number == end);
                (number.map(Value::from), number.into())
            }
            (_, Some(Other::Rhai(_))) => {
                let all =
                    items.untagged().map_or_else(|| at.ask_rhai(Question::Items, std::slice::from_ref(items)), Ok)?;
                self.register(source).set(all);
                return self.next(at, source, cursor);
            }
            _ => return Err(EvalAltResult::ErrorFor(Position::NONE).into()),
        };
        self.register(cursor).set(moved);
        Ok(item)
    }
}

/// An error that is thrown on keeps its places.
fn rethrown(value: Value, caught: Option<Value>) -> Thrown {
    match caught.as_ref().and_then(Value::as_other) {
        Some(Other::Caught(fault, _)) if value.is_unit() => fault.clone(),
        Some(Other::Caught(fault, seen)) if value.is_identical(seen) => {
            let mut fault = fault.clone();
            fault.cause = Cause::Thrown(value);
            fault
        }
        _ => Cause::Thrown(value).into(),
    }
}
