//! The fewest terminals that lead from each step to the end of its routine.

use super::{Pc, Program, Step};
use crate::grammar::lowered::{ContextId, TerminalId};

/// A terminal costs this much, and any other step 1. So a cheapest way never goes round in a circle.
const TERMINAL: u64 = 1 << 16;

pub(in crate::engine) struct Shortest<'a> {
    program: &'a Program,
    costs: Vec<u64>,
}

impl<'a> Shortest<'a> {
    /// Only ways whose terminals are all `usable` count.
    pub fn of(program: &'a Program, mut is_usable: impl FnMut(TerminalId) -> bool) -> Self {
        let own = |step: &Step| match *step {
            Step::Match { terminal, .. } if is_usable(terminal) => TERMINAL,
            Step::Match { .. } | Step::Fail | Step::NoteEnd | Step::Patch(_) | Step::Stumble => u64::MAX,
            Step::Dynamic { .. } | Step::Dispatch { .. } | Step::Times { .. } | Step::Round => u64::MAX,
            _ => 1,
        };
        let own: Vec<u64> = program.states.iter().map(|state| &state.step).map(own).collect();
        let (mut costs, mut has_changed) = (vec![u64::MAX; own.len()], true);
        while std::mem::take(&mut has_changed) {
            for (pc, state) in program.states.iter().enumerate() {
                let cost = |pc: Pc| costs[pc as usize];
                let rest = match &state.step {
                    Step::Return | Step::Accept => 0,
                    Step::Choice { options, .. } => options.iter().map(|&it| cost(it)).min().unwrap_or(u64::MAX),
                    Step::Call { routine, .. } => {
                        cost(program.routine(*routine).entry).saturating_add(cost(state.next))
                    }
                    _ => cost(state.next),
                };
                let new = rest.saturating_add(own[pc]);
                has_changed |= std::mem::replace(&mut costs[pc], new) != new;
            }
        }
        Self { program, costs }
    }

    /// For a reading that goes on at each of `steps` in turn. `None` if it cannot end.
    pub fn cost(&self, steps: &[Pc]) -> Option<u64> {
        Some(steps.iter().map(|&pc| self.costs[pc as usize]).fold(0, u64::saturating_add)).filter(|&it| it < u64::MAX)
    }

    /// The terminals with which it ends, of which there are at most `most`.
    pub fn terminals(&self, steps: &[Pc], most: u64) -> Option<Vec<(TerminalId, ContextId)>> {
        self.cost(steps).filter(|cost| cost / TERMINAL <= most)?;
        let (mut work, mut terminals) = (Vec::from_iter(steps.iter().rev().copied()), Vec::new());
        while let Some(pc) = work.pop() {
            let state = self.program.state(pc);
            match state.step {
                Step::Return | Step::Accept => {}
                Step::Choice { ref options, .. } => {
                    work.extend(options.iter().min_by_key(|&&it| self.costs[it as usize]))
                }
                Step::Call { routine, .. } => work.extend([state.next, self.program.routine(routine).entry]),
                Step::Match { terminal, context, .. } => {
                    terminals.push((terminal, context));
                    work.push(state.next);
                }
                _ => work.push(state.next),
            }
        }
        Some(terminals)
    }
}
