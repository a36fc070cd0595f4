//! The inner loop. A shortcut either does all of its instruction or touches nothing, and then the general code runs.

use super::packed::{Operand, Shortcut, Target};
use super::window::{Window, with_contents, with_items, with_table};
use super::{Frame, Machine};
use crate::script::bytecode::Bytecode;
use crate::script::fault::Outcome;
use crate::script::natives::position;
use crate::script::operators::Binary;
use crate::script::value::{Counted, Value};
use std::ptr::NonNull;

impl Machine<'_> {
    /// Runs the last frame to its end.
    pub(super) fn execute(&mut self) -> Outcome {
        let (context, floor, most_frames) = (self.context, self.frames.len() - 1, self.most_frames());
        'frame: loop {
            let frame = self.frame();
            let (code, base, mut next) = (frame.code(), frame.base, frame.next as usize);
            let around = frame.around();
            let registers = self.registers.as_mut_ptr().wrapping_add(base as usize);
            let (w, shortcuts) =
                (Window { registers, constants: code.listing.constants.as_ptr() }, code.packed.shortcuts.as_ptr());

            macro_rules! arithmetic {
                ($operator:ident, $to:expr, $left:expr, $right:expr) => {
                    match (w.peek($left), w.peek($right)) {
                        (&Value::Int(a), &Value::Int(b)) => match Binary::$operator.of_integers(a, b) {
                            Some(number) => w.set($to, number.into()),
                            None => break,
                        },
                        (a, b) => match Binary::$operator.of_numbers(a, b) {
                            Some(number) => w.set($to, number),
                            None => break,
                        },
                    }
                };
            }
            macro_rules! jump_if {
                ($condition:expr, $target:expr) => {
                    if $condition {
                        next = $target as usize;
                        // Or else this becomes a conditional move, and the processor cannot run ahead of the test.
                        std::hint::black_box(());
                    }
                };
            }
            macro_rules! branch {
                ($operator:ident, $when:expr, $floats:expr, $left:expr, $right:expr, $target:expr) => {
                    match Binary::$operator.compare_numbers($floats, w.peek($left), w.peek($right)) {
                        Some(holds) => jump_if!(holds == $when, $target),
                        None => break,
                    }
                };
            }
            // Where the frame of `$callee` would start, if there is room for it and no need to look at the meter.
            macro_rules! room_for {
                ($callee:expr) => {{
                    let (start, poll) = (base + code.listing.registers, context.poll.get() - 1);
                    let end = (start + $callee.listing.registers) as usize;
                    if end > self.registers.len() || self.frames.len() >= most_frames || poll < 0 {
                        break;
                    }
                    context.poll.set(poll);
                    start
                }};
            }

            // There is room for the parameters, which are the callee's first registers.
            let pass = |arguments: &[Operand]| {
                let first = code.listing.registers * size_of::<Value>() as u32;
                for (offset, &argument) in (first..).step_by(size_of::<Value>()).zip(arguments) {
                    w.set(Target(offset), w.fetch(argument));
                }
            };
            macro_rules! call_native {
                () => {{
                    let instruction = &code.listing.instructions[next - 1];
                    self.jump(next as u32);
                    if let Err(fault) = self.call_plain(&code.listing, instruction) {
                        self.unwind(fault, floor)?;
                    }
                    continue 'frame;
                }};
            }
            macro_rules! run_node {
                ($to:expr, $node:expr, $arguments:expr) => {{
                    let (Value::Node(handle), arguments): (_, &[Operand]) = (w.peek($node), $arguments) else { break };
                    let fits = |callee: &&Bytecode| callee.listing.parameters as usize == arguments.len();
                    let Some(callee) = handle.compiled().filter(fits).filter(|_| handle.may_run_compiled(context))
                    else {
                        break;
                    };
                    let (start, callee) = (room_for!(callee), NonNull::from(callee));
                    pass(arguments);
                    self.open_frame(next, callee, w.fetch($node), start, base + $to);
                    continue 'frame;
                }};
            }

            loop {
                // SAFETY: `Packed::new` has checked that every jump stays inside, and that the last does not go on.
                let shortcut = unsafe { &*shortcuts.add(next) };
                next += 1;
                match *shortcut {
                    Shortcut::None => break,
                    Shortcut::Copy(to, from) => w.set(to, w.peek(from).copy()),
                    Shortcut::Take(to, from) => w.set(to, w.register(from).take()),
                    Shortcut::Clear(register) => w.set(register, Value::Unit),
                    Shortcut::Add(to, left, right) => arithmetic!(Add, to, left, right),
                    Shortcut::Subtract(to, left, right) => arithmetic!(Subtract, to, left, right),
                    Shortcut::Multiply(to, left, right) => arithmetic!(Multiply, to, left, right),
                    Shortcut::Divide(to, left, right) => arithmetic!(Divide, to, left, right),
                    Shortcut::Remainder(to, left, right) => arithmetic!(Remainder, to, left, right),
                    Shortcut::Compare(operator, floats, to, left, right) => {
                        let Some(holds) = operator.compare_numbers(floats, w.peek(left), w.peek(right)) else { break };
                        w.set(to, holds.into());
                    }
                    Shortcut::Negate(to, from) => match *w.peek(from) {
                        Value::Int(number) if number != i64::MIN => w.set(to, (-number).into()),
                        Value::Float(number) => w.set(to, (-number.get()).into()),
                        _ => break,
                    },
                    Shortcut::Is(types, to, from) => {
                        let holds = types.has(w.peek(from));
                        w.release(from);
                        w.set(to, holds.into());
                    }
                    Shortcut::GetEnv(to, key) => {
                        let Value::Map(env) = &*context.env.0.borrow() else { break };
                        w.set(to, env.field(&code.packed.keys[key as usize]).map_or(Value::Unit, Value::copy));
                    }
                    Shortcut::SetEnv(key, from) | Shortcut::AddToEnv(key, from) => {
                        let Value::Map(env) = &mut *context.env.0.borrow_mut() else { break };
                        let env = Counted::get_mut(env).filter(|_| !context.is_parsing());
                        let Some(old) = env.and_then(|env| env.field_mut(&code.packed.keys[key as usize])) else {
                            break;
                        };
                        match shortcut {
                            Shortcut::SetEnv(..) => old.set(w.fetch(from)),
                            _ if let Some(sum) = Binary::Add.of_numbers(old, w.peek(from)) => old.set(sum),
                            _ => break,
                        }
                    }
                    Shortcut::GetEnvAt(to, key) => {
                        let (Value::Map(env), Value::Str(name)) = (&*context.env.0.borrow(), w.peek(key)) else {
                            break;
                        };
                        let value = env.get(name).map_or(Value::Unit, Value::copy);
                        w.release(key);
                        w.set(to, value);
                    }
                    Shortcut::SetEnvAt(key, from) => {
                        let (Value::Map(env), Value::Str(name)) = (&mut *context.env.0.borrow_mut(), w.peek(key))
                        else {
                            break;
                        };
                        let env = Counted::get_mut(env).filter(|_| !context.is_parsing());
                        let Some(old) = env.and_then(|env| env.get_mut(name)) else { break };
                        old.set(w.fetch(from));
                        w.release(key);
                    }
                    Shortcut::Load(to, region, slot) => {
                        match around.and_then(|scope| scope.find(region)?.get(&context.heap, slot)) {
                            None | Some(Value::Absent) => break,
                            Some(value) => w.set(to, value),
                        }
                    }
                    Shortcut::Store(region, slot, from) => {
                        let Some(scope) = around.and_then(|it| it.find(region)).filter(|it| it.is_for(&context.heap))
                        else {
                            break;
                        };
                        scope.replace(&context.heap, slot, w.fetch(from)).into_iter().for_each(Value::discard);
                    }
                    Shortcut::AddTo(region, slot, from) => {
                        let Some(scope) = around.and_then(|scope| scope.find(region)) else { break };
                        let old = scope.get(&context.heap, slot);
                        let Some(sum) = old.and_then(|old| Binary::Add.of_numbers(&old, w.peek(from))) else { break };
                        scope.replace(&context.heap, slot, sum).into_iter().for_each(Value::discard);
                    }
                    Shortcut::LoadFrom(to, holder, slot) => {
                        let Value::Scope(scope) = w.peek(holder) else { break };
                        let Some(value) = scope.get(&context.heap, slot).filter(|it| !matches!(it, Value::Absent))
                        else {
                            break;
                        };
                        w.release(holder);
                        w.set(to, value);
                    }
                    Shortcut::StoreIn(holder, slot, from) => {
                        let Value::Scope(scope) = w.peek(holder) else { break };
                        scope.replace(&context.heap, slot, w.fetch(from)).into_iter().for_each(Value::discard);
                        w.release(holder);
                    }
                    Shortcut::GetField(to, from, key) => {
                        let key = &code.packed.keys[key as usize];
                        let Some(value) = with_table(w.peek(from), |it| it.field(key).map_or(Value::Unit, Value::copy))
                        else {
                            break;
                        };
                        w.release(from);
                        w.set(to, value);
                    }
                    Shortcut::HasField(to, from, key) => {
                        let Some(has) =
                            with_table(w.peek(from), |it| it.field(&code.packed.keys[key as usize]).is_some())
                        else {
                            call_native!()
                        };
                        w.release(from);
                        w.set(to, has.into());
                    }
                    Shortcut::SetField(whole, key, from) => {
                        let set = |map: &mut Value| {
                            Some(map.map_mut()?.set_field(&code.packed.keys[key as usize], w.fetch(from)))
                        };
                        let old = match w.register(whole) {
                            Value::Object(object) => {
                                if !w.peek(from).is_leaf() {
                                    context.heap.track(object);
                                }
                                set(&mut object.lock())
                            }
                            other if other.is_shared() => break,
                            other => set(other),
                        };
                        let Some(old) = old else { break };
                        old.discard();
                    }
                    Shortcut::GetItem(to, from, index) => {
                        let item = |whole: &Value| match (whole, w.peek(index)) {
                            (Value::Array(items), &Value::Int(at)) => {
                                position(items.len(), at).map(|at| items[at].copy())
                            }
                            (Value::Map(table), Value::Str(key)) => {
                                Some(table.get(key).map_or(Value::Unit, Value::copy))
                            }
                            _ => None,
                        };
                        let Some(value) = with_contents(w.peek(from), item) else { break };
                        w.release(index);
                        w.release(from);
                        w.set(to, value);
                    }
                    Shortcut::SetItem(items, index, from) => {
                        let is_apart = from.0 & !Operand::LAST != items.0;
                        let Some(index) = w.peek(index).as_int().filter(|_| is_apart) else { break };
                        let old = with_items(context, w.register(items), w.peek(from).is_leaf(), |items| {
                            position(items.len(), index).map(|at| std::mem::replace(&mut items[at], w.fetch(from)))
                        });
                        let Some(old) = old else { break };
                        old.discard();
                    }
                    Shortcut::Length(to, from) => {
                        let Some(length) = with_contents(w.peek(from), |it| Some(it.as_array()?.len())) else { break };
                        w.release(from);
                        w.set(to, length.into());
                    }
                    Shortcut::Push(to, items, from) if from.0 & !Operand::LAST != items.0 => {
                        let pushed = with_items(context, w.register(items), w.peek(from).is_leaf(), |items| {
                            (items.len() < items.capacity()).then(|| items.push_back(w.fetch(from)))
                        });
                        let Some(()) = pushed else { break };
                        w.set(to, Value::Unit);
                    }
                    Shortcut::Push(..) => break,
                    Shortcut::Next(to, source, cursor) => {
                        let done = w.register(cursor).as_int().unwrap_or(0) as usize;
                        let Value::Array(items) = w.register(source) else { break };
                        let item = items.get(done).map_or(Value::Absent, Value::copy);
                        w.set(cursor, (done + 1).into());
                        w.set(to, item);
                    }
                    Shortcut::Value(to, node) => run_node!(to, node, &[]),
                    Shortcut::Apply(to, node, call) => run_node!(to, node, &code.packed.calls[call as usize].1),
                    Shortcut::Call(to, call) => {
                        let (function, arguments) = &code.packed.calls[call as usize];
                        let Some(closure) = function.upgrade().filter(|_| context.fuel.get() > 0) else { break };
                        let function = closure.function().filter(|function| function.body.this.is_none());
                        let Some(callee) = function.and_then(|function| function.compiled()) else { break };
                        let (start, callee) = (room_for!(callee), NonNull::from(callee));
                        context.fuel.set(context.fuel.get() - 1);
                        pass(arguments);
                        self.open_frame(next, callee, Value::Closure(closure), start, base + to);
                        continue 'frame;
                    }
                    Shortcut::Native => call_native!(),
                    Shortcut::Return(from) => {
                        let value = w.fetch(from);
                        debug_assert!(self.is_clean(code));
                        let Some(Frame { to, callee, .. }) = self.frames.pop() else { return Ok(value) };
                        callee.discard();
                        if self.frames.len() == floor {
                            return Ok(value);
                        }
                        self.registers[to as usize].set(value);
                        continue 'frame;
                    }
                    Shortcut::Jump(target) => next = target as usize,
                    Shortcut::Loop(target) => {
                        let (fuel, poll) = (context.fuel.get() - 1, context.poll.get() - 1);
                        if (fuel | poll) < 0 {
                            break;
                        }
                        context.fuel.set(fuel);
                        context.poll.set(poll);
                        next = target as usize;
                    }
                    Shortcut::Test(when, from, target) => match w.peek(from).as_bool() {
                        Some(truth) => jump_if!(truth == when, target),
                        None => break,
                    },
                    Shortcut::JumpIs(types, from, target) => jump_if!(types.has(w.register(from)), target),
                    Shortcut::JumpIsLast(types, from, target) => {
                        jump_if!(types.has(w.register(from)), target);
                        w.set(from, Value::Unit);
                    }
                    Shortcut::Less(when, floats, left, right, target) => {
                        branch!(Less, when, floats, left, right, target)
                    }
                    Shortcut::AtMost(when, floats, left, right, target) => {
                        branch!(AtMost, when, floats, left, right, target)
                    }
                    Shortcut::Equal(when, floats, left, right, target) => {
                        branch!(Equal, when, floats, left, right, target)
                    }
                    Shortcut::Enter(to) => w.set(to, context.fuel.replace(context.full_tank()).into()),
                    Shortcut::Exit(saved) => match *w.peek(saved) {
                        Value::Int(fuel) if context.failure.borrow().is_none() => context.fuel.set(fuel),
                        _ => break,
                    },
                }
            }
            self.jump(next as u32);
            if let Err(fault) = self.step() {
                self.unwind(fault, floor)?;
            }
        }
    }

    #[inline(always)]
    fn open_frame(&mut self, next: usize, code: NonNull<Bytecode>, callee: Value, base: u32, to: u32) {
        self.jump(next as u32);
        self.frames.push(Frame { code, callee, next: 0, base, to });
    }

    /// Whether the frame that is ending has left nothing behind.
    fn is_clean(&self, code: &Bytecode) -> bool {
        let registers = &self.registers[self.frame().base as usize..][..code.listing.registers as usize];
        registers.iter().skip(code.listing.keeps_this.into()).all(Value::is_scalar)
    }
}
