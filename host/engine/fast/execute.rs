//! The machine's inner loop.

use super::machine::{At, Flow, Job, Machine, NO_ROUTINE, RETURN, Stop};
use super::ops::{After, NO_KIND, Op, STAY};
use crate::engine::Parser;
use crate::engine::program::Pc;
use crate::engine::spot::{PENDING, Skipping};
use crate::engine::terminal::NO_BYTE;
use crate::grammar::shape::Kind;
use crate::text::Result;
use crate::tree::Entry;

impl Machine {
    #[inline(always)]
    fn wrap(&mut self, parser: &Parser, kind: Kind, at: At) -> Result<()> {
        let frame = &self.stack.frames[at.top as usize];
        let size = (self.entries.len() as u32 + 1).wrapping_sub(frame.entries);
        self.emit(parser, Entry { kind, start: (frame.start & !PENDING).min(at.pos), end: at.pos, size })
    }

    #[inline(always)]
    pub(super) fn past_skip(&self, parser: &mut Parser, after: &After, mut next: usize) -> Result<u32> {
        let bytes = parser.text.as_bytes();
        while let Some(&byte) = bytes.get(next) {
            match after.skip.by_byte[usize::from(byte)] {
                Skipping::Stops => break,
                Skipping::Plain => next = after.skip.run.as_ref().map_or(next + 1, |run| run.end(bytes, next + 1)),
                Skipping::Perhaps => return parser.skip(after.context, next as u32, self.registers.layout),
            }
        }
        Ok(next as u32)
    }

    /// Moves past a terminal that ends at `end`, and the skip after it.
    #[inline(always)]
    fn pass(&mut self, parser: &mut Parser, after: &After, end: usize, at: &mut At) -> Result<()> {
        let (start, is_empty) = (at.next, end == at.next as usize);
        at.pc = after.next;
        if !is_empty {
            (at.pos, at.next) = (end as u32, self.past_skip(parser, after, end)?);
        }
        if after.kind != NO_KIND {
            let leaf = Entry::leaf(after.kind, start & !PENDING, at.pos);
            self.emit(parser, leaf)?;
            if after.outer != NO_KIND {
                self.emit(parser, Entry { kind: after.outer, size: 2, ..leaf })?;
            }
        }
        Ok(())
    }

    /// Whether this reading may go on from a point where readings can meet.
    #[inline(always)]
    pub(super) fn merges(&mut self, job: Job, pc: Pc, at: At) -> bool {
        let is_new = || {
            at.pos >= self.failures.known_before
                || self.stack.frames[at.top as usize].serial > self.failures.known_serial
        };
        (at.top >= self.stack.floor && is_new()) || self.note_merge(job, pc, at)
    }

    #[inline(always)]
    fn leave_call(&mut self, job: Job, at: &mut At) -> bool {
        let frame = self.stack.frames[at.top as usize];
        self.registers.variables.locals = frame.locals;
        let goes_on = self.merges(job, RETURN, *at);
        (at.pc, at.top) = (frame.resume, frame.parent);
        goes_on
    }

    pub(super) fn execute(&mut self, parser: &mut Parser, job: Job, mut at: At) -> Result<Stop> {
        let (ops, text) = (job.ops, parser.text);
        let bytes = text.as_bytes();
        // Switches see no byte from where messages are being gathered.
        let visible = &bytes[..bytes.len().min(parser.failure.watched_from())];
        let unit = job.program.lexed.unwrap_or(0) as usize;
        loop {
            let goes_on = match &ops[at.pc as usize] {
                Op::Predict(prediction) => {
                    let (head, kind) = (at.pc, parser.lexemes[unit].at(at.next).kind);
                    at.pc = match parser.failure.watches(self.spot(at)) {
                        true => prediction.all,
                        false => prediction.target(kind),
                    };
                    !prediction.is_merge || self.merges(job, head, at)
                }
                Op::Lexeme { lexed, kind, next } => {
                    let lexeme = parser.lexemes[unit].at(at.next);
                    let is_there = lexed.takes(lexeme.kind);
                    if is_there {
                        (at.pc, at.pos, at.next) = (*next, lexeme.end, lexeme.next);
                        if *kind != NO_KIND {
                            self.emit(parser, Entry::leaf(*kind, lexeme.start, lexeme.end))?;
                        }
                    }
                    is_there
                }
                Op::TestLexeme { lexed, yes, no } => {
                    at.pc = if lexed.takes(parser.lexemes[unit].at(at.next).kind) { *yes } else { *no };
                    true
                }
                Op::Switch(switch) => {
                    let (head, start) = (at.pc, at.next);
                    at.pc = loop {
                        match visible.get(at.next as usize).map(|&byte| switch.table[usize::from(byte)]) {
                            Some(STAY) => {
                                let next = at.next as usize + 1;
                                at.next = switch.run.as_ref().map_or(next, |run| run.end(visible, next)) as u32;
                            }
                            Some(target) => break target,
                            None if parser.failure.watches(self.spot(at)) => break switch.all,
                            None => break switch.table[NO_BYTE],
                        }
                    };
                    if at.next != start {
                        at.pos = at.next;
                    }
                    !switch.is_merge || self.merges(job, head, at)
                }
                Op::Seen(after) => self.pass(parser, after, at.next as usize + 1, &mut at).map(|()| true)?,
                Op::Byte(byte, after) => match bytes.get(at.next as usize) == Some(byte) {
                    true => self.pass(parser, after, at.next as usize + 1, &mut at).map(|()| true)?,
                    false => false,
                },
                Op::Token(dfa, after) => match dfa.end(text, at.next as usize).filter(|&end| end <= bytes.len()) {
                    Some(end) => self.pass(parser, after, end, &mut at).map(|()| true)?,
                    None => false,
                },
                Op::Pure { matcher, after, otherwise } => match matcher.end(text, at.next as usize) {
                    Some(end) => self.pass(parser, after, end, &mut at).map(|()| true)?,
                    None => {
                        at.pc = *otherwise;
                        true
                    }
                },
                Op::Skip(after) => {
                    (at.next, at.pc) = (self.past_skip(parser, after, at.pos as usize)?, after.next);
                    true
                }
                Op::Test { matcher, yes, no } => {
                    at.pc = if matcher.end(text, at.next as usize).is_some() { *yes } else { *no };
                    true
                }
                Op::Letter { offset, table } => {
                    at.pc = table[parser.byte_at(at.next + offset)];
                    true
                }
                Op::Try { first, otherwise, certainty } => {
                    at = self.choose(parser, job, at, [*first, *otherwise], *certainty)?;
                    true
                }
                Op::Call { entry, routine, next, .. } if at.next >= self.handover.hard_before => {
                    (at.top, at.pc) = (self.push(parser, at, *next, *routine)?, *entry);
                    self.registers.variables.locals = 0;
                    true
                }
                Op::Return => self.leave_call(job, &mut at),
                Op::WrapReturn(kind) => {
                    self.wrap(parser, *kind, at)?;
                    self.leave_call(job, &mut at)
                }
                Op::Open(next) => {
                    (at.top, at.pc) = (self.push(parser, at, 0, NO_ROUTINE)?, *next);
                    true
                }
                Op::Wrap(kind, next) => {
                    self.wrap(parser, *kind, at)?;
                    at.pc = *next;
                    true
                }
                Op::Close(kind, next) => {
                    self.wrap(parser, *kind, at)?;
                    (at.top, at.pc) = (self.stack.frames[at.top as usize].parent, *next);
                    true
                }
                Op::Drop(next) => {
                    (at.top, at.pc) = (self.stack.frames[at.top as usize].parent, *next);
                    true
                }
                Op::Lower(level, next) => {
                    let open = if self.registers.open_at == at.pos { self.registers.open_level } else { u16::MAX };
                    (self.registers.open_at, self.registers.open_level, at.pc) = (at.pos, open.min(*level), *next);
                    true
                }
                Op::Require(bound, next) => {
                    at.pc = *next;
                    self.registers.open_at != at.pos || *bound <= self.registers.open_level
                }
                Op::Clear(next) => {
                    (self.registers.open_at, at.pc) = (u32::MAX, *next);
                    true
                }
                Op::Leave { outer, next } => {
                    let frame = self.stack.frames[at.top as usize];
                    at.next = parser.leave(*outer, frame.start, self.spot(at))?.next;
                    (at.top, at.pc) = (frame.parent, *next);
                    true
                }
                Op::Slow(step) | Op::Call { step, .. } => match self.slow_step(parser, job, At { pc: *step, ..at })? {
                    Flow::Go(after) => {
                        at = if self.choices.len() < self.tidying.at { after } else { self.tidy(parser, job, after)? };
                        true
                    }
                    Flow::Fail => false,
                    Flow::Stop(stop) => return Ok(stop),
                },
                Op::Fail => false,
            };
            if !goes_on {
                match self.backtrack(parser, job, at)? {
                    Flow::Stop(stop) => return Ok(stop),
                    Flow::Go(resumed) => at = resumed,
                    Flow::Fail => return Ok(Stop::Exhausted),
                }
            }
        }
    }
}
