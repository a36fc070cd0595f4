//! Bounded lookahead: looks three terminals down a way not taken, since a choice that is not left open costs nothing later.

use super::machine::{At, Job, Machine};
use super::ops::{Op, STAY};
use super::stack::Frame;
use crate::engine::program::{FAIL, Pc, Step};
use crate::engine::terminal::{Matcher, NO_BYTE};
use crate::engine::{Goal, Parser};
use crate::text::Result;
use rustc_hash::FxHashMap;

const TERMINALS: u8 = 3;
const OPERATIONS: u32 = 96;
/// Where more calls than this end together, the way out of them is remembered.
const LONG_ROW: usize = 8;
/// How often lookaheads may read the input again, in all.
const REREADINGS: u64 = 8;

/// What all lookaheads of a run share.
#[derive(Default)]
pub(super) struct Lookaheads {
    /// How many bytes they have read.
    read: u64,
    /// By serial, for calls in a long row that end together: the operation and frame in which work goes on.
    pub exits: FxHashMap<u32, (Pc, u32)>,
}

impl Lookaheads {
    pub fn clear(&mut self) {
        self.read = 0;
        self.exits.clear();
    }
}

/// A reading that makes no entries, and keeps its own calls beside the machine's.
#[derive(Clone, Copy)]
struct Lookahead {
    at: At,
    terminals: u8,
    depth: u8,
    resumes: [Pc; 14],
}

impl Machine {
    /// Whether the reading that goes on from `at` surely fails.
    #[inline(never)]
    pub(super) fn is_doomed(&mut self, parser: &mut Parser, job: Job, at: At) -> Result<bool> {
        if job.program.mode.is_watched() || self.lookaheads.read > REREADINGS * u64::from(at.pos - job.start) + 1024 {
            return Ok(false);
        }
        self.fails(parser, job, Lookahead { at, terminals: 0, depth: 0, resumes: [FAIL; 14] }, &mut { OPERATIONS })
    }

    fn fails(&mut self, parser: &mut Parser, job: Job, mut lookahead: Lookahead, fuel: &mut u32) -> Result<bool> {
        let text = parser.text;
        while *fuel > 0 {
            *fuel -= 1;
            let next = lookahead.at.next as usize;
            let (after, end, otherwise) = match &job.ops[lookahead.at.pc as usize] {
                Op::Seen(after) => (after, Some(next + 1), FAIL),
                Op::Byte(byte, after) => (after, (text.as_bytes().get(next) == Some(byte)).then_some(next + 1), FAIL),
                Op::Token(dfa, after) => {
                    let (end, read) = dfa.scan(text, next);
                    self.lookaheads.read += (read - next) as u64;
                    (after, end.filter(|&end| end <= text.len()), FAIL)
                }
                // What these cost is not known.
                Op::Pure { matcher, .. } if matches!(**matcher, Matcher::Regex(..) | Matcher::Longest(_)) => break,
                Op::Pure { matcher, after, otherwise } => (after, matcher.end(text, next), *otherwise),
                Op::Lexeme { lexed, next, .. } => {
                    let lexeme = parser.lexemes[lexed.unit as usize].at(lookahead.at.next);
                    lookahead.terminals += 1;
                    if !lexed.takes(lexeme.kind) || lookahead.terminals == TERMINALS {
                        return Ok(!lexed.takes(lexeme.kind));
                    }
                    lookahead.at = At { pc: *next, pos: lexeme.end, next: lexeme.next, ..lookahead.at };
                    parser.furthest = parser.furthest.max(lexeme.end);
                    continue;
                }
                Op::Fail => return Ok(true),
                Op::Slow(step) if matches!(job.program.state(*step).step, Step::Accept) => {
                    return Ok(match job.goal {
                        Goal::Whole => next != text.len(),
                        Goal::Until(end) => lookahead.at.pos != end.pos,
                        _ => false,
                    });
                }
                Op::Try { first, otherwise, .. } => {
                    if !self.fails(
                        parser,
                        job,
                        Lookahead { at: At { pc: *first, ..lookahead.at }, ..lookahead },
                        fuel,
                    )? {
                        return Ok(false);
                    }
                    lookahead.at.pc = *otherwise;
                    continue;
                }
                other => match self.pass_over(parser, job, other, &mut lookahead)? {
                    Some(pc) => {
                        lookahead.at.pc = pc;
                        continue;
                    }
                    None => return Ok(false),
                },
            };
            lookahead.at.pc = end.map_or(otherwise, |_| after.next);
            if let Some(end) = end.filter(|&end| end > next) {
                lookahead.terminals += 1;
                if lookahead.terminals == TERMINALS {
                    return Ok(false);
                }
                (lookahead.at.pos, lookahead.at.next) = (end as u32, self.past_skip(parser, after, end)?);
                parser.furthest = parser.furthest.max(lookahead.at.pos);
            }
        }
        Ok(false)
    }

    /// Takes an operation that is no terminal, and answers with the next; `None` where only the machine can tell.
    #[inline(always)]
    fn pass_over(&mut self, parser: &mut Parser, job: Job, op: &Op, lookahead: &mut Lookahead) -> Result<Option<Pc>> {
        let (bytes, at) = (parser.text.as_bytes(), &mut lookahead.at);
        Ok(Some(match op {
            Op::Switch(switch) => loop {
                match switch.table[bytes.get(at.next as usize).map_or(NO_BYTE, |&byte| byte.into())] {
                    STAY => {
                        (at.pos, at.next, self.lookaheads.read) = (at.next + 1, at.next + 1, self.lookaheads.read + 1)
                    }
                    target => {
                        parser.furthest = parser.furthest.max(at.pos);
                        break target;
                    }
                }
            },
            Op::Predict(prediction) => {
                prediction.target(parser.lexemes[job.program.lexed.unwrap_or(0) as usize].at(at.next).kind)
            }
            Op::TestLexeme { lexed, yes, no } => {
                *if lexed.takes(parser.lexemes[lexed.unit as usize].at(at.next).kind) { yes } else { no }
            }
            Op::Test { matcher, yes, no } => matcher.end(parser.text, at.next as usize).map_or(*no, |_| *yes),
            Op::Letter { offset, table } => table[parser.byte_at(at.next + offset)],
            Op::Skip(after) => {
                at.next = self.past_skip(parser, after, at.pos as usize)?;
                after.next
            }
            Op::Call { entry: inside, next, .. } | Op::Open(inside @ next) => {
                let Some(resume) = lookahead.resumes.get_mut(usize::from(lookahead.depth)) else { return Ok(None) };
                (*resume, lookahead.depth) = (*next, lookahead.depth + 1);
                *inside
            }
            Op::Return | Op::WrapReturn(_) if lookahead.depth == 0 => {
                (at.pc, at.top) = self.way_out(job.ops, at.top);
                at.pc
            }
            Op::Return | Op::WrapReturn(_) => self.pop(lookahead),
            Op::Close(_, next) | Op::Drop(next) => {
                self.pop(lookahead);
                *next
            }
            Op::Wrap(_, next) | Op::Lower(_, next) | Op::Clear(next) => *next,
            _ => return Ok(None),
        }))
    }

    /// The first operation after the call in `top` that does more than end a call or an entry, and its frame.
    fn way_out(&mut self, ops: &[Op], top: u32) -> (Pc, u32) {
        let after = |frames: &[Frame], top: u32| {
            let (mut pc, mut top) = (frames[top as usize].resume, frames[top as usize].parent);
            loop {
                match ops[pc as usize] {
                    Op::Wrap(_, next) | Op::Lower(_, next) | Op::Clear(next) => pc = next,
                    Op::Close(_, next) | Op::Drop(next) => (pc, top) = (next, frames[top as usize].parent),
                    _ => return (pc, top),
                }
            }
        };
        let (mut calls, mut call) = (0, top);
        let way = loop {
            if let Some(&known) = self.lookaheads.exits.get(&self.stack.frames[call as usize].serial) {
                break known;
            }
            let (pc, above) = after(&self.stack.frames, call);
            if !ops[pc as usize].is_return() {
                break (pc, above);
            }
            (calls, call) = (calls + 1, above);
        };
        if calls > LONG_ROW {
            let row = std::iter::successors(Some(top), |&call| Some(after(&self.stack.frames, call).1));
            self.lookaheads.exits.extend(row.take(calls).map(|call| (self.stack.frames[call as usize].serial, way)));
        }
        way
    }

    fn pop(&self, lookahead: &mut Lookahead) -> Pc {
        if let Some(below) = lookahead.depth.checked_sub(1) {
            lookahead.depth = below;
            return lookahead.resumes[usize::from(below)];
        }
        let frame = &self.stack.frames[lookahead.at.top as usize];
        lookahead.at.top = frame.parent;
        frame.resume
    }
}
