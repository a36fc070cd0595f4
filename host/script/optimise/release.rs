//! Lets go of each value where it is last used. That is what makes `items = grown(items)` copy nothing.

use super::facts::Scalars;
use super::liveness::Liveness;
use crate::script::bytecode::{Access, Handler, Instruction, Listing, Op, Slot};
use fixedbitset::FixedBitSet;

/// Marks last uses, and clears each register that dies in any other way, unless it holds a scalar.
pub(super) fn release(listing: &mut Listing, scalars: &[Scalars]) {
    let liveness = Liveness::of(listing, false);
    let (mut live, mut kept, mut detours) = (liveness.always.clone(), Vec::new(), Vec::new());
    for (mut instruction, scalars) in std::mem::take(&mut listing.instructions).into_iter().zip(scalars).rev() {
        let (goes_on, on) = (instruction.op.falls_through(), live.clone());
        liveness.after(&mut live, &mut instruction.op);
        let (mut needed, written) = (live.clone(), instruction.op.written().map(|to| *to as usize));
        written.into_iter().for_each(|to| needed.set(to, liveness.always[to]));
        liveness.add_for_errors(&mut needed, &instruction, &listing.guards, &listing.constants);
        liveness.before(&mut live, &mut instruction, &listing.guards, &listing.constants);

        // What holds a value once the instruction is done.
        let mut held = live.clone();
        mark_last_uses(&mut instruction.op, &needed, &mut held);
        held.extend(written);
        let template = Instruction { op: Op::Label(0), ..instruction };
        let at = |op: Op| Instruction { op, ..template };
        let clears = |wanted: &FixedBitSet, scalars: u128| -> Vec<Instruction> {
            let dying = held.difference(wanted).filter(|&it| it >= 128 || scalars >> it & 1 == 0);
            dying.map(|register| at(Op::Clear(Slot::Last(register as u32)))).collect()
        };
        if let Some(target) = instruction.op.target()
            && let clears @ [_, ..] = &clears(&liveness.at[*target as usize], scalars[1])[..]
        {
            let detour = listing.label();
            let back = Op::Jump(std::mem::replace(target, detour));
            detours.extend([at(Op::Label(detour))].into_iter().chain(clears.to_vec()).chain([at(back)]));
        }
        kept.extend(if goes_on { clears(&on, scalars[0]) } else { vec![] });
        kept.push(instruction);
    }
    let unread = (0..listing.parameters).filter(|&register| !live[register as usize]);
    let first = kept.last().map(|first| Instruction { op: Op::Label(0), ..*first });
    kept.extend(
        unread.filter_map(|register| Some(Instruction { op: Op::Clear(Slot::Last(register)), ..first.clone()? })),
    );
    listing.instructions = kept.into_iter().rev().chain(detours).collect();
    for guard in &mut listing.guards {
        if let Handler::Catch { target, live, .. } = &mut guard.handler {
            *live = liveness.at[*target as usize].ones().map(|register| register as u32).collect();
        }
    }
}

/// Of a register that an instruction reads twice, neither use is marked: it does not say which it reads first.
fn mark_last_uses(op: &mut Op, needed: &FixedBitSet, held: &mut FixedBitSet) {
    let (mut seen, mut twice) = (FixedBitSet::with_capacity(needed.len()), needed.clone());
    op.visit(|access| match access {
        Access::Read(&mut Slot::Register(register)) if seen.put(register as usize) => twice.insert(register as usize),
        Access::Change(register) => twice.insert(*register as usize),
        _ => {}
    });
    op.visit(|access| {
        if let Access::Read(slot) = access
            && let Some(register) = slot.register().filter(|&register| !twice[register as usize])
        {
            *slot = Slot::Last(register);
            held.remove(register as usize);
        }
    });
}
