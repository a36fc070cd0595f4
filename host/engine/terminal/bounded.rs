//! Tries an automaton by plain backtracking, on a budget. Most tokens are short and leave few choices, and for those this
//! is several times as fast as Pike's machine, which takes over when the budget is spent.
//!
//! Ways are tried in order of preference, so the first to be accepted is the match that the machine would find. The
//! machine drops a way that comes back to a state without reading; here that goes round until the budget ends.

use super::nfa::State;
use super::pike::Pike;
use smallvec::SmallVec;

const STEPS_AT_FIRST: usize = 128;
/// The machine must read as far as any way here has, so what is wasted is in proportion to its own work.
const STEPS_FOR_A_BYTE: usize = 32;
/// Bounds the stack, and the time between two looks at the limits.
const MOST_STEPS: usize = 1 << 16;

pub(super) struct OverBudget;

pub(super) struct Attempt<'a> {
    pike: &'a Pike,
    text: &'a str,
    began: usize,
    /// How far some way has read, outside lookarounds.
    pub furthest: usize,
    steps: usize,
    /// The ways not yet tried, the preferred one last.
    open: SmallVec<[(u32, u32); 64]>,
}

impl<'a> Attempt<'a> {
    pub fn new(pike: &'a Pike, text: &'a str, at: usize) -> Self {
        Self { pike, text, began: at, furthest: at, steps: 0, open: SmallVec::new() }
    }

    /// Where the preferred match from `state` ends. `looks` is the direction of a lookaround: whether it goes backwards.
    pub fn run(&mut self, mut state: u32, mut at: usize, looks: Option<bool>) -> Result<Option<usize>, OverBudget> {
        let (pike, text, base) = (self.pike, self.text, self.open.len());
        loop {
            self.steps += 1;
            let next = match pike.nfa.states[state as usize] {
                State::Accept => {
                    self.open.truncate(base);
                    return Ok(Some(at));
                }
                State::Step { set, next } if looks == Some(true) => {
                    let taken = text[..at].chars().next_back().filter(|&c| pike.holds(set, c));
                    taken.map(|c| (next, at - c.len_utf8()))
                }
                State::Step { set, next } => {
                    let taken = text[at..].chars().next().filter(|&c| pike.holds(set, c));
                    let after = taken.map(|c| at + c.len_utf8());
                    self.furthest = self.furthest.max(after.filter(|_| looks.is_none()).unwrap_or(0));
                    after.map(|after| (next, after))
                }
                // Every loop has a fork, so this is the one place to look at the budget.
                State::Fork(_) if self.steps > self.budget() => return Err(OverBudget),
                State::Fork(ref options) => {
                    options.iter().skip(1).rev().for_each(|&option| self.open.push((option, at as u32)));
                    options.first().map(|&first| (first, at))
                }
                State::Lookaround { start, is_behind, negative, next } => {
                    (self.run(start, at, Some(is_behind))?.is_some() != negative).then_some((next, at))
                }
                ref test => pike.test(test, text, at).map(|next| (next, at)),
            };
            (state, at) = match next {
                Some(next) => next,
                None if self.open.len() > base
                    && let Some((state, at)) = self.open.pop() =>
                {
                    (state, at as usize)
                }
                None => return Ok(None),
            };
        }
    }

    fn budget(&self) -> usize {
        MOST_STEPS.min(STEPS_AT_FIRST + STEPS_FOR_A_BYTE * (self.furthest - self.began))
    }
}
