//! Backward data flow: which registers may still be read. What is only written goes, and an instruction whose value
//! only the next one reads is joined with that.

use crate::script::bytecode::{Access, Guard, Handler, Instruction, Listing, Op, Slot, guards_from};
use crate::script::value::{Types, Value};
use fixedbitset::FixedBitSet;

pub(super) struct Liveness {
    /// By label.
    pub at: Vec<FixedBitSet>,
    /// What is live everywhere: a `this` that the caller takes back.
    pub always: FixedBitSet,
    /// Whether an instruction that is pure and whose value is dead is going to be dropped.
    drops_dead: bool,
}

impl Liveness {
    pub fn of(listing: &mut Listing, drops_dead: bool) -> Self {
        let mut always = FixedBitSet::with_capacity(listing.registers as usize);
        always.extend(listing.keeps_this.then_some(0));
        let mut liveness = Self { at: vec![always.clone(); listing.labels as usize], always, drops_dead };
        loop {
            let (mut live, mut is_stable) = (liveness.always.clone(), true);
            for instruction in listing.instructions.iter_mut().rev() {
                liveness.after(&mut live, &mut instruction.op);
                liveness.before(&mut live, instruction, &listing.guards, &listing.constants);
                if let Op::Label(label) = instruction.op
                    && liveness.at[label as usize] != live
                {
                    (liveness.at[label as usize], is_stable) = (live.clone(), false);
                }
            }
            if is_stable {
                return liveness;
            }
        }
    }

    /// From what is live before the next instruction, to what is live after this one.
    pub fn after(&self, live: &mut FixedBitSet, op: &mut Op) {
        if !op.falls_through() {
            live.clone_from(&self.always);
        }
        op.target().into_iter().for_each(|target| live.union_with(&self.at[*target as usize]));
    }

    fn is_dead(&self, live: &FixedBitSet, op: &mut Op, constants: &[Value]) -> bool {
        self.drops_dead && op.written().is_some_and(|to| !live[*to as usize]) && op.is_pure(constants)
    }

    /// From what is live after the instruction, to what is live before it.
    pub fn before(&self, live: &mut FixedBitSet, instruction: &mut Instruction, guards: &[Guard], constants: &[Value]) {
        if self.is_dead(live, &mut instruction.op, constants) {
            return;
        }
        instruction.op.written().into_iter().for_each(|to| live.remove(*to as usize));
        live.union_with(&self.always);
        instruction.op.visit(|access| match access {
            Access::Read(slot) => live.extend(slot.register().map(|register| register as usize)),
            Access::Change(register) => live.insert(*register as usize),
            Access::Write(_) => {}
        });
        self.add_for_errors(live, instruction, guards, constants);
    }

    /// Adds what is read if the instruction fails.
    pub fn add_for_errors(
        &self,
        live: &mut FixedBitSet,
        instruction: &Instruction,
        guards: &[Guard],
        constants: &[Value],
    ) {
        for guard in guards_from(guards, instruction.guard.filter(|_| instruction.op.can_fail(constants))) {
            match guard.handler {
                Handler::None => {}
                Handler::Restore(saved) => live.insert(saved as usize),
                // The error itself writes these registers. What gets past a `catch` is never caught.
                Handler::Catch { target, registers, .. } => {
                    live.extend(self.at[target as usize].ones().filter(|&it| !registers.contains(&(it as u32))));
                }
            }
        }
    }
}

/// `first` and then `second` as one instruction, if nothing else reads what the first writes.
fn joined(first: &Op, second: &Op) -> Option<Op> {
    let mut first = first.clone();
    let written = Slot::Register(*first.written()?);
    Some(match (&mut first, second) {
        // `Next` and `Enter` write one more register than their result.
        (Op::Next { .. } | Op::Enter { .. }, _) => return None,
        (op, &Op::Move { to, from }) if from == written => {
            *op.written()? = to;
            first
        }
        (_, &(Op::JumpIs { from, .. } | Op::Is { from, .. } | Op::Test { from, .. })) if from != written => {
            return None;
        }
        (&mut Op::Is { from, types, .. }, &Op::Is { to, types: wanted, .. }) => {
            Op::Is { to, from, types: if truth(wanted)? { types } else { !types } }
        }
        (&mut Op::Is { from, types, .. }, &Op::JumpIs { types: wanted, target, .. }) => {
            Op::JumpIs { from, types: if truth(wanted)? { types } else { !types }, target }
        }
        (&mut Op::Binary { operator, left, right, .. }, &Op::JumpIs { types, target, .. }) if operator.is_test() => {
            Op::Branch { operator, left, right, when: truth(types)?, target }
        }
        _ => return None,
    })
}

/// Which of the two truths has one of these types, if just one does.
fn truth(types: Types) -> Option<bool> {
    (types.meets(Types::TRUE) != types.meets(Types::FALSE)).then(|| types.meets(Types::TRUE))
}

pub(super) fn drop_dead_code(listing: &mut Listing) {
    super::jumps::tidy(listing);
    let liveness = Liveness::of(listing, true);
    // `later` is what is live after the last instruction in `kept`.
    let (mut live, mut later, mut kept) = (liveness.always.clone(), liveness.always.clone(), Vec::<Instruction>::new());
    for mut instruction in std::mem::take(&mut listing.instructions).into_iter().rev() {
        liveness.after(&mut live, &mut instruction.op);
        if liveness.is_dead(&live, &mut instruction.op, &listing.constants) {
            continue;
        }
        let written = instruction.op.written().map(|to| *to as usize);
        let next = kept.last_mut().filter(|_| written.is_some());
        let is_unread =
            |next: &mut Op| written.is_some_and(|it| !later[it] || next.written().is_some_and(|to| *to as usize == it));
        match next.and_then(|next| is_unread(&mut next.op).then(|| joined(&instruction.op, &next.op))?) {
            Some(op) => {
                instruction.op = op;
                kept.pop();
                live.clone_from(&later);
            }
            None => later.clone_from(&live),
        }
        liveness.before(&mut live, &mut instruction, &listing.guards, &listing.constants);
        kept.push(instruction);
    }
    kept.reverse();
    listing.instructions = kept;
}
