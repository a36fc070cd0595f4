//! A grammar as a graph of small steps, which is what both engines run. It knows nothing of either.
//!
//! `build` lays the steps out. For the fast path it calls on three optimising passes as it goes: `corners` and
//! `factor` (left factoring), and `left_corner` (left recursion as loops). `first_follow` and `possessive` analyse the
//! finished program. `climb` lays out written precedence, for both engines.

mod build;
mod climb;
mod corners;
mod factor;
mod first_follow;
mod left_corner;
mod listing;
mod possessive;
mod shortest;

use super::terminal::ByteSet;
use super::{Engine, Observation};
use crate::grammar::definition::Lexer;
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{Assertion, ContextId, RuleId, SiteId, TerminalId, UnitId};
use crate::grammar::shape::Kind;
pub(super) use first_follow::{FirstFollow, Terminals};
use fixedbitset::FixedBitSet;
pub(super) use left_corner::Fallback;
pub(super) use possessive::Possessive;
use rustc_hash::FxHashMap;
pub(super) use shortest::Shortest;
use std::sync::Arc;

/// The index of a step.
pub(super) type Pc = u32;
pub(super) type RoutineId = u32;

/// Every program begins with these three steps.
pub(super) const FAIL: Pc = 0;
pub(super) const ACCEPT: Pc = 1;
pub(super) const NOTE_END: Pc = 2;

/// What a program is for. A rule has a program for each mode in which it starts a parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Mode {
    pub path: Path,
    pub ending: Ending,
    pub detail: Detail,
    pub watch: Watch,
}

/// The machine that runs it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Path {
    General,
    Fast,
    /// The fast path, with the readings that cannot be the preferred one left in.
    FastInFull,
    /// The fast path with no left factoring that changes the order of readings, for a text that has many.
    FastInOrder,
}

/// Where a match may end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    WithText,
    Anywhere,
}

/// The extra steps that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Watch {
    Nothing,
    /// Those for messages and recovery.
    Failures,
    /// Those too that tell an observer of every rule.
    Rules,
}

/// An instruction. Unless it says otherwise, it either fails or goes on at its state's `next`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    /// This reading ends.
    Fail,
    /// The start rule has matched. It is the goal that says whether this end will do.
    Accept,
    /// On the fast path: notes an end of the call that is being explored, and fails.
    NoteEnd,
    /// Takes a terminal, and the skip after it. `kind` makes the match a leaf.
    Match {
        terminal: TerminalId,
        context: ContextId,
        kind: Option<Kind>,
    },
    /// Tests for a terminal, and takes nothing.
    Peek {
        terminal: TerminalId,
        context: ContextId,
        negative: bool,
    },
    /// Tests the place, as `bol` or `~` does.
    Assert {
        assertion: Assertion,
        context: ContextId,
    },
    /// Tests by a subparse whether `rule` matches here, and takes nothing.
    Look {
        rule: RuleId,
        negative: bool,
    },
    /// Goes on at each option, in order of preference. It has no `next`.
    Choice {
        options: Vec<Pc>,
        fork: Fork,
    },
    /// Pushes a frame and runs a routine. `bridge` holds the callee's and the caller's context, where they skip differently.
    Call {
        routine: RoutineId,
        arguments: Arguments,
        bridge: Option<(ContextId, ContextId)>,
    },
    /// Pops the frame, and goes on after its call.
    Return,
    /// Takes the skip after a call that has consumed something and skips nothing itself.
    Skip(ContextId),
    /// Remembers where an entry begins.
    Open,
    /// Makes an entry from the last `Open`, or from the start of the routine.
    Wrap(Kind),
    /// Forgets the last `Open`.
    Drop,
    /// `Wrap`, then `Drop`.
    Close(Kind),
    /// Begins a round that could be empty.
    Round,
    /// Fails if the round was empty.
    Progress,
    /// Runs code, which may fail or change the variables.
    Check(SiteId),
    /// Until the matching `Unrecord`, readings that differ in their trees are kept apart.
    Record,
    /// Stores the captures of the last entry in variables.
    Bind(SiteId),
    Unrecord,
    /// Makes an entry that holds the variables, for an action.
    Keep,
    /// Clears the variables, as a new call would.
    Forget,
    /// Goes on once for each item of an array, with an entry for it.
    Each(SiteId),
    /// Computes a value and matches it. `routine` is the dispatcher.
    Dynamic {
        site: SiteId,
        context: ContextId,
        routine: RoutineId,
    },
    /// Matches the value that stands in the place of the variables; a pair goes on at `pair`.
    Dispatch {
        context: ContextId,
        pair: Pc,
    },
    /// Calls the dispatcher for one half of a pair.
    Half {
        is_first: bool,
    },
    /// Takes a terminal as often as the site says.
    Times {
        site: SiteId,
        terminal: TerminalId,
        context: ContextId,
    },
    /// An operator of this level is open at the right end of what was just matched.
    Lower(u16),
    /// No operator looser than this is.
    Require(u16),
    /// None is.
    Clear,
    /// Stands for the routine in messages, which goes on at `empty` if it could match nothing.
    Expect {
        terminal: TerminalId,
        empty: Pc,
    },
    /// Passes over text where recovery says so.
    Patch(RuleId),
    /// Fails, so that an error right after a rule counts as inside it.
    Stumble,
    /// Tells the observer.
    Observe(Observation, RuleId),
}

/// How a choice stands to the order of preference.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Fork {
    /// Readings can meet here, as at the head of a loop.
    pub is_merge: bool,
    /// Left factoring has moved it after decisions that it outranks.
    pub is_late: bool,
    /// Its own options may be out of order.
    pub is_shuffled: bool,
}

/// Whether the first reading found from a choice on is surely preferred to those from its later options.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Certainty {
    /// As far as its own routine goes.
    Sure,
    BeforeLateChoice,
    Shuffled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Arguments {
    None,
    /// The callee shares the caller's variables.
    Shared,
    From(SiteId),
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub step: Step,
    pub next: Pc,
    pub routine: RoutineId,
    /// The rule that it comes from, which may have been put in the place of its call.
    pub rule: RuleId,
}

/// A rule, as it is called between two operators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub rule: RuleId,
    /// The loosest level allowed at its left end, and at its right.
    pub left: u16,
    pub right: u16,
    /// On the fast path: it is an operand, so what is open at its right end matters to the caller.
    pub is_operand: bool,
    /// It is reached through a rule value, so anything may follow.
    pub via_value: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Routine {
    pub key: Key,
    pub entry: Pc,
    /// The fast path leaves it to the general engine.
    pub fallback: Option<Fallback>,
}

pub(super) struct Program {
    pub mode: Mode,
    /// It makes any entries at all.
    pub has_marks: bool,
    /// Left factoring has changed the order in which it tries readings.
    pub is_factored: bool,
    pub states: Vec<State>,
    /// The first calls the entry, and accepts.
    pub routines: Vec<Routine>,
    pub routine_ids: FxHashMap<Key, RoutineId>,
    /// The unit whose lexer cuts all the text that it reads, so that the next lexeme says more than the next byte.
    pub lexed: Option<UnitId>,
    /// For the general engine.
    pub viable: Viable,
    /// For the fast path, by step: a late choice of its routine can be reached from it.
    before_late_choice: Vec<bool>,
}

/// By step: what must come next for it to lead anywhere.
pub(super) enum Viable {
    Bytes(Vec<ByteSet>),
    Kinds(UnitId, Vec<Arc<FixedBitSet>>),
}

impl Mode {
    pub const COUNT: usize = 5 * 4 * 2 * 3;

    pub fn index(self) -> usize {
        ((self.detail as usize * 4 + self.path as usize) * 2 + self.ending as usize) * 3 + self.watch as usize
    }

    /// The same for the general engine.
    pub fn general(self) -> Self {
        Self { path: Path::General, ..self }
    }

    pub fn is_fast(self) -> bool {
        self.path != Path::General
    }

    pub fn is_watched(self) -> bool {
        self.watch != Watch::Nothing
    }

    pub fn is_observed(self) -> bool {
        self.watch == Watch::Rules
    }
}

impl Key {
    pub fn of(rule: RuleId) -> Self {
        Self { rule, left: 0, right: 0, is_operand: false, via_value: false }
    }
}

impl Program {
    pub fn compile(engine: &Engine, entry: RuleId, mode: Mode) -> Self {
        let mut program = build::build(engine, entry, mode);
        debug_assert!(program.stays_within_routines());
        program.lexed = program.only_lexer(engine, entry);
        if mode.is_fast() {
            program.find_steps_before_late_choices();
        } else {
            let first_follow = FirstFollow::of(engine, &program);
            program.viable = match program.lexed {
                Some(unit) => Viable::Kinds(unit, first_follow.kinds(&engine.grammar, &program, unit)),
                None => Viable::Bytes(first_follow.bytes(engine, &program)),
            };
        }
        program
    }

    fn only_lexer(&self, engine: &Engine, entry: RuleId) -> Option<UnitId> {
        let grammar = &engine.grammar;
        let context = grammar.context(grammar.rule(entry).outer);
        let lexicon = grammar.lexicons[context.unit as usize].as_ref().filter(|_| context.takes_skip)?;
        let is_lexed = |state: &State| match state.step {
            Step::Match { terminal, .. } | Step::Peek { terminal, .. } | Step::Times { terminal, .. } => {
                grammar.terminal(terminal).lexed.is_some_and(|lexed| lexed.unit == context.unit)
            }
            Step::Dynamic { .. } | Step::Dispatch { .. } => false,
            _ => true,
        };
        let is_only = lexicon.lexer == Lexer::Longest && !self.has_bridges() && self.states.iter().all(is_lexed);
        is_only.then_some(context.unit)
    }

    /// Only a call leads into another routine. FOLLOW and the search for late choices count on that.
    fn stays_within_routines(&self) -> bool {
        self.states.iter().all(|state| {
            let options = if let Step::Choice { options, .. } = &state.step { &options[..] } else { &[] };
            options.iter().chain([&state.next]).all(|&pc| pc <= NOTE_END || self.state(pc).routine == state.routine)
        })
    }

    fn find_steps_before_late_choices(&mut self) {
        let (mut before, mut work) = (vec![vec![]; self.states.len()], Vec::new());
        for (pc, state) in self.states.iter().enumerate() {
            before[state.next as usize].push(pc);
            if let Step::Choice { options, fork } = &state.step {
                options.iter().for_each(|&option| before[option as usize].push(pc));
                work.extend(fork.is_late.then_some(pc));
            }
        }
        self.before_late_choice = vec![false; self.states.len()];
        while let Some(pc) = work.pop() {
            self.before_late_choice[pc] = true;
            work.append(&mut before[pc]);
        }
    }

    /// `pc` is a step, or the operation that ends a bridging call.
    pub fn is_before_late_choice(&self, pc: Pc) -> bool {
        self.before_late_choice[pc as usize % self.states.len()]
    }

    /// For a choice whose options are in order, and all go on at `pc`.
    pub fn certainty_before(&self, pc: Pc) -> Certainty {
        if self.is_before_late_choice(pc) { Certainty::BeforeLateChoice } else { Certainty::Sure }
    }

    pub fn certainty_of(&self, options: &[Pc], fork: Fork) -> Certainty {
        match () {
            _ if fork.is_shuffled => Certainty::Shuffled,
            _ if options.iter().any(|&it| self.is_before_late_choice(it)) => Certainty::BeforeLateChoice,
            _ => Certainty::Sure,
        }
    }

    pub fn has_bridges(&self) -> bool {
        self.states.iter().any(|state| matches!(state.step, Step::Call { bridge: Some(_), .. } | Step::Skip(_)))
    }

    pub fn state(&self, pc: Pc) -> &State {
        &self.states[pc as usize]
    }

    pub fn routine(&self, routine: RoutineId) -> &Routine {
        &self.routines[routine as usize]
    }
}
