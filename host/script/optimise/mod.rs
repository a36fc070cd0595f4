//! Improves a listing, and makes it ready to run.
//!
//! Inlining leaves copies, tests whose answers are known, and jumps to tests. The passes take those out by turns.

mod facts;
mod jumps;
mod liveness;
mod release;

use super::bytecode::{Access, Bytecode, Handler, Listing, Op, Slot};
use super::machine::Packed;

const MOST_ROUNDS: usize = 4;

pub(super) fn finish(mut listing: Listing) -> Bytecode {
    for round in 1..=MOST_ROUNDS {
        let length = listing.instructions.len();
        let is_threaded = jumps::thread(&mut listing);
        let is_last = !is_threaded && round > 1 || round == MOST_ROUNDS;
        facts::propagate(&mut listing);
        liveness::drop_dead_code(&mut listing);
        if is_last && length == listing.instructions.len() {
            break;
        }
    }
    jumps::thread(&mut listing);
    let scalars = facts::propagate(&mut listing);
    release::release(&mut listing, &scalars);
    renumber(&mut listing);
    Bytecode { packed: Packed::new(&listing), listing }
}

/// Takes the labels out, and closes the gaps between registers.
fn renumber(listing: &mut Listing) {
    let (mut addresses, mut count) = (vec![0; listing.labels as usize], 0);
    listing.instructions.retain(|instruction| {
        match instruction.op {
            Op::Label(label) => addresses[label as usize] = count,
            _ => count += 1,
        }
        !matches!(instruction.op, Op::Label(_))
    });
    let mut is_used: Vec<bool> = (0..listing.registers).map(|register| register < listing.parameters).collect();
    for_each_register(listing, |register| is_used[*register as usize] = true);
    let numbers: Vec<u32> =
        is_used.iter().scan(0, |next, &is_used| Some(std::mem::replace(next, *next + u32::from(is_used)))).collect();
    for_each_register(listing, |register| *register = numbers[*register as usize]);
    listing.registers = is_used.iter().filter(|is_used| **is_used).count() as u32;
    let handlers = listing.guards.iter_mut().filter_map(|guard| match &mut guard.handler {
        Handler::Catch { target, .. } => Some(target),
        _ => None,
    });
    let targets = listing.instructions.iter_mut().filter_map(|instruction| instruction.op.target());
    targets.chain(handlers).for_each(|target| *target = addresses[*target as usize]);
}

fn for_each_register(listing: &mut Listing, mut visit: impl FnMut(&mut u32)) {
    for instruction in &mut listing.instructions {
        instruction.op.visit(|access| match access {
            Access::Read(Slot::Register(register) | Slot::Last(register))
            | Access::Write(register)
            | Access::Change(register) => {
                visit(register);
            }
            Access::Read(Slot::Constant(_)) => {}
        });
    }
    for guard in &mut listing.guards {
        match &mut guard.handler {
            Handler::Catch { registers, live, .. } => registers.iter_mut().chain(live).for_each(&mut visit),
            Handler::Restore(saved) => visit(saved),
            Handler::None => {}
        }
    }
}
