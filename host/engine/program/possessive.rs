//! Finds the repetitions that can be possessive: those that need never give a character back.
//!
//! In `ws "," ws ws "["`, blanks can be shared out in many ways, and a text with a late mistake would try them all.
//! But if only another repetition could take the character, a parse in which this one takes it exists too, and is
//! preferred.

use super::{FirstFollow, Path, Pc, Program, Step, Terminals};
use crate::engine::Engine;
use crate::grammar::lowered::TerminalId;
use rustc_hash::FxHashMap;

/// A loop with more ways to begin a round is not looked into.
const MOST_WAYS: usize = 64;

/// For each loop that has rounds of one character: the steps with which its other ways begin.
pub(super) type OtherWays = FxHashMap<Pc, Vec<Pc>>;

pub(in crate::engine) struct Possessive {
    /// For those loops: the terminals that are a whole round.
    rounds: FxHashMap<Pc, Terminals>,
    /// What can come next, but for such rounds.
    needed: FirstFollow,
}

impl Possessive {
    /// `None` if no loop shares a character with what follows it.
    pub fn of(engine: &Engine, program: &Program, first_follow: &FirstFollow) -> Option<Self> {
        let analysis = &engine.grammar.analysis;
        if program.mode.path == Path::FastInFull || analysis.has_binds || analysis.cyclic.contains(&true) {
            return None;
        }
        let (mut rounds, mut others, mut is_shared) = (FxHashMap::default(), OtherWays::default(), false);
        for (head, state) in (0..).zip(&program.states) {
            let Step::Choice { options, fork } = &state.step else { continue };
            let [first, last] = options[..] else { continue };
            let Some(ways) = ways_from(program, first).filter(|_| fork.is_merge && !fork.is_late) else { continue };
            let (mut whole, mut rest) = (Terminals::default(), vec![last]);
            for way in ways {
                match whole_round(engine, program, way, head) {
                    Some(terminal) => whole.insert(terminal),
                    None => rest.push(way),
                }
            }
            if whole != Terminals::default() {
                let ahead = first_follow.ahead(program, last);
                let meets = |ours| ahead.iter().any(|next| engine.first_bytes(next).meets(engine.first_bytes(ours)));
                is_shared = is_shared || whole.iter().any(meets);
                rounds.insert(head, whole);
                others.insert(head, rest);
            }
        }
        is_shared.then(|| Self { rounds, needed: FirstFollow::without_rounds(engine, program, &others) })
    }

    /// Whether the loop at `head` need not leave by `exit` before a byte, which is all of the terminals `whole` and can
    /// begin those in `starts`.
    pub fn must_go_on(&self, program: &Program, head: Pc, exit: Pc, whole: &Terminals, starts: &Terminals) -> bool {
        self.rounds.get(&head).is_some_and(|rounds| rounds.meets(whole))
            && !self.needed.ahead(program, exit).meets(starts)
    }
}

/// The first steps from `pc` on that neither choose nor open an entry.
fn ways_from(program: &Program, pc: Pc) -> Option<Vec<Pc>> {
    let (mut work, mut ways) = (vec![pc], Vec::new());
    for _ in 0..MOST_WAYS {
        let Some(pc) = work.pop() else { return Some(ways) };
        match &program.state(pc).step {
            Step::Choice { options, fork } if !fork.is_merge => work.extend(options),
            Step::Open => work.push(program.state(pc).next),
            _ => ways.push(pc),
        }
    }
    None
}

/// The terminal at `pc`, if it takes any ASCII character alone and then leads straight back to `head`.
fn whole_round(engine: &Engine, program: &Program, pc: Pc, head: Pc) -> Option<TerminalId> {
    let Step::Match { terminal, context, .. } = program.state(pc).step else { return None };
    let mut after = std::iter::successors(Some(pc), |&pc| Some(program.state(pc).next)).skip(1);
    let end = after.find(|&pc| !matches!(program.state(pc).step, Step::Close(_) | Step::Wrap(_) | Step::Drop))?;
    let context = engine.grammar.context(context);
    let is_single = || {
        let (first, single) = (engine.first_bytes(terminal), engine.single_bytes(terminal));
        (0..128).all(|byte| first.contains(byte) == single.contains(byte))
    };
    let is_plain = !context.skips() && context.layout.is_none() && !engine.grammar.is_nullable_terminal(terminal);
    (end == head && is_plain && is_single()).then_some(terminal)
}
