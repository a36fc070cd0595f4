//! The machine's operations, made from a program's steps.

use super::predict::Predictor;
use crate::engine::Engine;
use crate::engine::program::{Arguments, Certainty, FAIL, FirstFollow, Pc, Program, RoutineId, Step};
use crate::engine::spot::SkipTable;
use crate::engine::terminal::{Dfa, Matcher, Run};
use crate::grammar::lexicon::{Lexed, TokenKind};
use crate::grammar::lowered::{ContextId, TerminalForm, TerminalId};
use crate::grammar::shape::Kind;
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(super) const NO_KIND: Kind = Kind::MAX;
/// In a switch's table: take the byte, and look at the next.
pub(super) const STAY: Pc = Pc::MAX;

/// What follows a terminal: its leaf, the skip after it and the next operation.
#[derive(Clone)]
pub(crate) struct After {
    pub skip: Arc<SkipTable>,
    pub context: ContextId,
    pub kind: Kind,
    /// An entry around the leaf.
    pub outer: Kind,
    pub next: Pc,
}

pub(crate) struct Switch {
    pub table: [Pc; 257],
    /// The bytes for which it stays.
    pub run: Option<Run>,
    /// Tries every option, for messages.
    pub all: Pc,
    pub is_merge: bool,
}

#[derive(Clone)]
pub(crate) struct Prediction {
    /// By kind of lexeme, an index into `targets`.
    pub classes: Arc<[u16]>,
    pub targets: Box<[Pc]>,
    /// Tries every option, for messages.
    pub all: Pc,
    pub is_merge: bool,
}

/// An operation. Each names the one after it. One that fails makes the machine take up its last open choice.
#[derive(Clone)]
pub(crate) enum Op {
    Fail,
    /// Predicts: goes where the next byte says.
    Switch(Arc<Switch>),
    /// The same by the next lexeme.
    Predict(Box<Prediction>),
    /// Takes a lexeme as a leaf of this kind, or fails.
    Lexeme {
        lexed: Lexed,
        kind: Kind,
        next: Pc,
    },
    /// Branches on whether this lexeme stands here, and takes nothing.
    TestLexeme {
        lexed: Lexed,
        yes: Pc,
        no: Pc,
    },
    /// Goes to `first`, and leaves a choice open for `otherwise`.
    Try {
        first: Pc,
        otherwise: Pc,
        certainty: Certainty,
    },
    /// Branches on whether a terminal stands here, and takes nothing.
    Test {
        matcher: Arc<Matcher>,
        yes: Pc,
        no: Pc,
    },
    /// Goes where a later byte says.
    Letter {
        offset: u32,
        table: Arc<[Pc; 257]>,
    },
    /// Takes one byte that a switch has seen already.
    Seen(After),
    /// Takes this byte, or fails.
    Byte(u8, After),
    /// Takes a match of the table, or fails.
    Token(Arc<Dfa>, After),
    /// Takes a match of any terminal that needs no parser, or goes to `otherwise`.
    Pure {
        matcher: Arc<Matcher>,
        after: After,
        otherwise: Pc,
    },
    /// Takes only the skip.
    Skip(After),
    /// Pushes a frame that returns to `next`, and goes to `entry`.
    Call {
        entry: Pc,
        routine: RoutineId,
        next: Pc,
        /// The step that it was made of.
        step: Pc,
    },
    /// Pops a frame, and goes where that returns to.
    Return,
    /// `Wrap`, then `Return`.
    WrapReturn(Kind),
    /// Pushes a frame that only remembers where an entry begins.
    Open(Pc),
    /// Makes an entry of all that was matched since the top frame was pushed.
    Wrap(Kind, Pc),
    /// `Wrap`, then `Drop`.
    Close(Kind, Pc),
    /// Pops the frame of an `Open`.
    Drop(Pc),
    /// Notes that an operator of this level is open at the right end of the match.
    Lower(u16, Pc),
    /// Fails if one looser than this is.
    Require(u16, Pc),
    /// Notes that none is.
    Clear(Pc),
    /// Ends a call that skips otherwise than its caller: pops its extra frame, and takes the caller's skip.
    Leave {
        outer: ContextId,
        next: Pc,
    },
    /// Carries out a step that needs the parser.
    Slow(Pc),
}

impl Prediction {
    #[inline(always)]
    pub fn target(&self, kind: TokenKind) -> Pc {
        self.targets[usize::from(self.classes[kind as usize])]
    }
}

impl Op {
    pub(super) fn is_return(&self) -> bool {
        matches!(self, Op::Return | Op::WrapReturn(_))
    }

    /// Where it goes on, if it looks at no text and has no choice.
    pub(super) fn onward(&mut self) -> Option<&mut Pc> {
        match self {
            Op::Call { entry: next, .. }
            | Op::Open(next)
            | Op::Wrap(_, next)
            | Op::Close(_, next)
            | Op::Drop(next)
            | Op::Lower(_, next)
            | Op::Require(_, next)
            | Op::Clear(next) => Some(next),
            _ => None,
        }
    }
}

pub(super) struct Compiler<'a> {
    pub engine: &'a Engine,
    pub program: &'a Program,
    pub ops: Vec<Op>,
    tries: FxHashMap<(Pc, Pc, Certainty), Pc>,
}

/// A program, as the machine runs it.
pub(in crate::engine) struct Operations {
    /// One for each step, under the step's number. Then one more for each, which ends it if it is a bridging call. Then
    /// those that prediction adds.
    pub ops: Vec<Op>,
    /// They pass over some readings that cannot be the preferred one.
    pub is_pruned: bool,
}

impl Operations {
    pub fn of(engine: &Engine, program: &Program) -> Self {
        let (mut compiler, first_follow) =
            (Compiler { engine, program, ops: vec![], tries: FxHashMap::default() }, FirstFollow::of(engine, program));
        compiler.ops = (0..program.states.len() as Pc).map(|pc| compiler.plain(pc)).collect();
        for state in &program.states {
            compiler.ops.push(match state.step {
                Step::Call { bridge: Some((_, outer)), .. } => Op::Leave { outer, next: state.next },
                _ => Op::Fail,
            });
        }
        if let Some(unit) = program.lexed {
            super::predict_lexemes::predict(&mut compiler, &first_follow, unit);
            return Self { ops: compiler.ops, is_pruned: false };
        }
        let mut predictor = Predictor::new(compiler, &first_follow);
        for (pc, state) in (0..).zip(&program.states) {
            if let Step::Choice { options, fork } = &state.step {
                predictor.switch(pc, options, *fork);
            }
        }
        Self { ops: predictor.compiler.ops, is_pruned: predictor.has_pruned }
    }
}

impl Compiler<'_> {
    pub fn add(&mut self, op: Op) -> Pc {
        self.ops.push(op);
        self.ops.len() as Pc - 1
    }

    /// Tries the targets one after the other.
    pub fn in_turn(&mut self, targets: Vec<Pc>, certainty: Certainty) -> Pc {
        let chain = |otherwise: Pc, first: Pc| {
            *self.tries.entry((first, otherwise, certainty)).or_insert_with(|| {
                self.ops.push(Op::Try { first, otherwise, certainty });
                self.ops.len() as Pc - 1
            })
        };
        targets.into_iter().rev().reduce(chain).unwrap_or(FAIL)
    }

    /// What the lexeme must be, if its kind alone says whether it is `terminal`.
    fn lexed(&self, terminal: TerminalId) -> Option<Lexed> {
        let terminal = self.engine.grammar.terminal(terminal);
        let is_plain = !self.program.mode.is_watched() && !matches!(terminal.form, TerminalForm::Variant { .. });
        terminal.lexed.filter(|_| is_plain && self.program.lexed.is_some())
    }

    /// Whether the text alone says if `terminal` matches.
    pub fn is_pure(&self, terminal: TerminalId) -> bool {
        self.engine.grammar.terminal(terminal).lexed.is_none() && self.engine.matcher(terminal).is_pure()
    }

    fn plain(&self, pc: Pc) -> Op {
        let (state, is_watched) = (self.program.state(pc), self.program.mode.is_watched());
        let next = state.next;
        match state.step {
            Step::Fail | Step::Choice { .. } => Op::Fail,
            Step::Match { terminal, kind, .. } if let Some(lexed) = self.lexed(terminal) => {
                Op::Lexeme { lexed, kind: kind.unwrap_or(NO_KIND), next }
            }
            Step::Peek { terminal, negative, .. } if let Some(lexed) = self.lexed(terminal) => {
                let (yes, no) = if negative { (FAIL, next) } else { (next, FAIL) };
                Op::TestLexeme { lexed, yes, no }
            }
            Step::Match { terminal, .. } if let Some(after) = self.after(pc) => {
                match &**self.engine.matcher(terminal) {
                    Matcher::Literal(text) if text.len() == 1 => Op::Byte(text.as_bytes()[0], after),
                    Matcher::Dfa(dfa) => Op::Token(dfa.clone(), after),
                    _ => Op::Pure { matcher: self.engine.matcher(terminal).clone(), after, otherwise: FAIL },
                }
            }
            Step::Peek { terminal, negative, .. } if !is_watched && self.is_pure(terminal) => {
                let (yes, no) = if negative { (FAIL, next) } else { (next, FAIL) };
                Op::Test { matcher: self.engine.matcher(terminal).clone(), yes, no }
            }
            Step::Call { routine, arguments: Arguments::None, bridge: None }
                if self.program.routine(routine).fallback.is_none() =>
            {
                Op::Call { entry: self.program.routine(routine).entry, routine, next, step: pc }
            }
            Step::Skip(context) if self.has_plain_skip(context) => Op::Skip(self.then(context, None, next)),
            Step::Return => Op::Return,
            Step::Wrap(kind) if self.program.state(next).step == Step::Return => Op::WrapReturn(kind),
            Step::Open => Op::Open(next),
            Step::Wrap(kind) => Op::Wrap(kind, next),
            Step::Close(kind) => Op::Close(kind, next),
            Step::Drop => Op::Drop(next),
            Step::Lower(level) => Op::Lower(level, next),
            Step::Require(bound) => Op::Require(bound, next),
            Step::Clear => Op::Clear(next),
            _ => Op::Slow(pc),
        }
    }

    /// For a match that the machine can make alone.
    pub fn after(&self, pc: Pc) -> Option<After> {
        let state = self.program.state(pc);
        let Step::Match { terminal, context, kind } = state.step else { return None };
        let is_plain =
            !self.program.mode.is_watched() && self.is_pure(terminal) && !self.may_be_bracket(terminal, context);
        is_plain.then(|| self.then(context, kind, state.next))
    }

    fn has_plain_skip(&self, context: ContextId) -> bool {
        let context = self.engine.grammar.context(context);
        context.layout.is_none() && self.engine.grammar.lexicons[context.unit as usize].is_none()
    }

    fn then(&self, context: ContextId, kind: Option<Kind>, next: Pc) -> After {
        let skip = self.engine.skip_table(context).clone();
        After { skip, context, kind: kind.unwrap_or(NO_KIND), outer: NO_KIND, next }
    }

    /// `op`, which consumes nothing, going on at `target`. A call or an entry that is one terminal becomes that.
    pub fn joined(&self, mut op: Op, target: Pc) -> Op {
        let mut terminal = self.ops[target as usize].clone();
        if let Op::Seen(after) | Op::Byte(_, after) | Op::Token(_, after) | Op::Pure { after, otherwise: FAIL, .. } =
            &mut terminal
        {
            let ending = match (&op, &self.ops[after.next as usize]) {
                (Op::Call { next, .. }, Op::Return) => Some((NO_KIND, *next)),
                (Op::Call { next, .. }, Op::WrapReturn(kind)) | (Op::Open(_), Op::Close(kind, next)) => {
                    Some((*kind, *next))
                }
                _ => None,
            };
            if let Some((kind, next)) = ending.filter(|_| after.outer == NO_KIND) {
                *(if after.kind == NO_KIND { &mut after.kind } else { &mut after.outer }) = kind;
                after.next = next;
                return terminal;
            }
        }
        op.onward().into_iter().for_each(|onward| *onward = target);
        op
    }

    fn may_be_bracket(&self, terminal: TerminalId, context: ContextId) -> bool {
        let grammar = &self.engine.grammar;
        let Some(layout) = &grammar.context(context).layout else { return false };
        let mut brackets = layout.brackets.iter().flat_map(|&(open, close)| [open, close]);
        match &grammar.terminal(terminal).form {
            TerminalForm::Literal { text, .. } => brackets.any(|bracket| text.contains(bracket)),
            _ => brackets.any(|bracket| {
                self.engine.matcher(terminal).end(bracket.encode_utf8(&mut [0; 4]), 0).is_some_and(|end| end > 0)
            }),
        }
    }
}
