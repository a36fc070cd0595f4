//! Jump threading: a jump goes straight to where it would end up.

use crate::script::bytecode::{Handler, Instruction, Label, Listing, Op};

/// Chains of jumps are followed this far, since one may be a circle.
const LONGEST_CHAIN: usize = 16;

/// Says whether it has copied a test, which later passes may be able to answer.
pub(super) fn thread(listing: &mut Listing) -> bool {
    // By label: the first instruction after it that is no label.
    let (mut starts, mut next) = (vec![0; listing.labels as usize], listing.instructions.len());
    for (index, instruction) in listing.instructions.iter().enumerate().rev() {
        match instruction.op {
            Op::Label(label) => starts[label as usize] = next,
            _ => next = index,
        }
    }
    let mut old = std::mem::take(&mut listing.instructions);
    for index in 0..old.len() {
        let Some(&mut written) = old[index].op.target() else { continue };
        let onward = |&label: &Label| match old.get(starts[label as usize])?.op {
            Op::Jump(target) => Some(target),
            _ => None,
        };
        let last = std::iter::successors(Some(written), onward).take(LONGEST_CHAIN).last();
        old[index].op.target().into_iter().zip(last).for_each(|(target, last)| *target = last);
    }
    // A jump to a test becomes that test, and a jump to what follows it. So each way there is judged by itself.
    let (mut copies, mut labels_after): (Vec<Vec<Instruction>>, Vec<Option<Label>>) =
        (vec![vec![]; old.len()], vec![None; old.len()]);
    let mut has_copied = false;
    for (index, instruction) in old.iter().enumerate() {
        let Op::Jump(target) = instruction.op else { continue };
        let start = starts[target as usize];
        let is_next =
            old[index + 1..].iter().take_while(|it| matches!(it.op, Op::Label(_))).count() + index + 1 == start;
        match old.get(start) {
            _ if is_next => {}
            Some(end @ Instruction { op: Op::Return(_), .. }) => copies[index] = vec![end.clone()],
            Some(test @ Instruction { op: Op::Test { .. } | Op::JumpIs { .. }, .. }) if start > index => {
                let after = *labels_after[start].get_or_insert_with(|| listing.label());
                copies[index] = vec![test.clone(), Instruction { op: Op::Jump(after), ..test.clone() }];
                has_copied = true;
            }
            _ => {}
        }
    }
    for ((instruction, copies), after) in old.into_iter().zip(copies).zip(labels_after) {
        let label = after.map(|label| Instruction { op: Op::Label(label), ..instruction.clone() });
        listing
            .instructions
            .extend(if copies.is_empty() { vec![instruction] } else { copies }.into_iter().chain(label));
    }
    tidy(listing);
    has_copied
}

/// Drops jumps to the next instruction and labels that nothing needs, and joins neighbouring jumps.
pub(super) fn tidy(listing: &mut Listing) {
    let mut kept: Vec<Instruction> = Vec::with_capacity(listing.instructions.len());
    // Backwards, so that `kept` ends with what follows.
    for mut instruction in std::mem::take(&mut listing.instructions).into_iter().rev() {
        let is_next = |kept: &[Instruction], target: Label| {
            kept.iter()
                .rev()
                .map_while(|it| if let Op::Label(label) = it.op { Some(label) } else { None })
                .any(|it| it == target)
        };
        match (&mut instruction.op, kept.last().map(|next| &next.op)) {
            (&mut (Op::Jump(target) | Op::JumpIs { target, .. }), _) if is_next(&kept, target) => continue,
            (Op::JumpIs { from, types, target }, Some(&Op::JumpIs { from: same, types: more, target: there }))
                if (*from, *target) == (same, there) =>
            {
                *types = *types | more;
                kept.pop();
            }
            (
                &mut (Op::JumpIs { target, .. } | Op::Test { target, .. } | Op::Branch { target, .. }),
                Some(&Op::Jump(other)),
            ) if is_next(&kept[..kept.len() - 1], target) => {
                match &mut instruction.op {
                    Op::JumpIs { types, target, .. } => (*types, *target) = (!*types, other),
                    Op::Test { when, target, .. } | Op::Branch { when, target, .. } => {
                        (*when, *target) = (!*when, other)
                    }
                    _ => {}
                }
                kept.pop();
            }
            _ => {}
        }
        kept.push(instruction);
    }
    let mut is_wanted = vec![false; listing.labels as usize];
    kept.iter_mut().filter_map(|it| it.op.target()).for_each(|target| is_wanted[*target as usize] = true);
    for guard in &listing.guards {
        if let Handler::Catch { target, .. } = guard.handler {
            is_wanted[target as usize] = true;
        }
    }
    let is_kept = |it: &Instruction| !matches!(it.op, Op::Label(label) if !is_wanted[label as usize]);
    listing.instructions = kept.into_iter().rev().filter(is_kept).collect();
}
