//! Finds the end of the text that a rule passes over.

use super::Guard;
use crate::engine::layout::Due;
use crate::engine::{Goal, Parser, Spot};
use crate::grammar::lowered::{ContextId, RuleId};
use crate::text::Result;

/// One way of passing over an error.
#[derive(Clone, Copy)]
pub(super) struct Patch {
    /// Where the search for `recover` starts.
    pub from: u32,
    /// Line ends before this are inside brackets.
    pub bracketed_until: u32,
    /// Lines after it that fit no open block are read as if they did.
    adopts_block: bool,
    /// It ends before a bracket that it has not opened, which is then left to the rules around it.
    leaves_closer: bool,
    /// The bracket at `from` closes one of its own.
    closes_group: bool,
}

/// What is open at an error. It is taken down before any trial, each of which has an error of its own.
pub(super) struct Scene {
    error: usize,
    /// Where the string or comment ends that the error lies in, or else the error.
    from: usize,
    brackets: Vec<usize>,
}

/// What a patch has passed over.
#[derive(Clone, Copy)]
pub(super) struct Landing {
    pub start: Spot,
    pub end: Spot,
    /// The next line fits no open block.
    pub is_misindented: bool,
    /// It ends before a closing bracket, and with no match of `recover`.
    pub is_at_closer: bool,
}

impl Patch {
    /// The next to try, if this one did not help.
    pub fn after(self, landing: Landing) -> Option<Self> {
        if landing.is_at_closer {
            return Some(Self { leaves_closer: false, ..self });
        }
        // The lines may be indented because they belonged to what was passed over.
        (landing.is_misindented && !self.adopts_block).then_some(Self { adopts_block: true, ..self })
    }
}

impl Parser<'_> {
    pub(super) fn scene(&mut self) -> Scene {
        let error = self.error_offset() as usize;
        let from = match (self.failure.unclosed, self.open_quote()) {
            (Some(unclosed), _) if unclosed.stop == self.text.len() => unclosed.stop,
            // A string that has lost its last quote has taken in the `;` after it.
            (Some(unclosed), _) => self.text.floor_char_boundary(self.text[..unclosed.stop].trim_end().len() - 1),
            (None, Some(start)) => self.past_quote(error, self.text.as_bytes()[start].into()).unwrap_or(error),
            (None, None) => error,
        };
        Scene { error, from: from.max(error), brackets: self.open_brackets().into_iter().map(|(at, _)| at).collect() }
    }

    /// The ways in which a rule could pass over an error, the one that loses least first.
    pub(super) fn patches_for(&mut self, (start, rule): Guard, scene: &Scene) -> Result<Vec<Patch>> {
        let context = self.engine.grammar.rule(rule).context;
        let has_layout = self.engine.grammar.context(context).layout.is_some();
        let (from, leaves_closer) = (scene.from as u32, !has_layout);
        let mut plain = Patch { from, bracketed_until: 0, adopts_block: false, leaves_closer, closes_group: false };
        for &open in scene.brackets.iter().filter(|&&open| open >= start as usize) {
            if let Some(closer) = self.closer_of(context, open)?.filter(|&closer| closer >= scene.from) {
                plain = Patch { from: closer as u32, closes_group: true, ..plain };
                break;
            }
        }
        if !has_layout {
            return Ok(vec![plain]);
        }
        let line = self.broken_line(context, start as usize, scene.error)?;
        let earlier = line.may_end_at.map(|from| Patch { from: from as u32, ..plain });
        Ok(earlier.into_iter().chain([Patch { bracketed_until: line.bracketed_until as u32, ..plain }]).collect())
    }

    /// The spot after the text that `rule` passes over from here, if it does.
    pub(in crate::engine) fn patch(&mut self, rule: RuleId, start: Spot) -> Result<Option<Spot>> {
        let (guard, definition) = ((start.ahead(), rule), self.engine.grammar.rule(rule));
        let Some((&patch, recover)) = self.recovery.patches.get(&guard).zip(definition.recover) else {
            return Ok(None);
        };
        let context = definition.context;
        if self.due(context, start)? == Some(Due::Dedent) {
            return Ok(None);
        }
        let Some((mut end, is_at_closer)) = self.through_next(recover, context, start, patch)? else { return Ok(None) };
        if patch.adopts_block {
            end = self.adopt_block(context, end)?;
        }
        let has_layout = self.engine.grammar.context(context).layout.is_some();
        if has_layout && self.text[start.ahead() as usize..patch.from as usize].contains('\n') {
            self.recovery.after_orphans.insert(end.ahead());
        }
        if self.recovery.newest == Some(guard) && self.recovery.landing.is_none() {
            let is_misindented = self.due(context, end)?.is_some_and(|due| due != Due::Dedent);
            self.recovery.landing = Some(Landing { start, end, is_misindented, is_at_closer });
        }
        Ok(Some(end))
    }

    /// The spot after the next match of `recover`, or at the end of input; or else, marked so, before a closing bracket.
    ///
    /// Of a bracketed group, only its two brackets can be part of that match.
    fn through_next(
        &mut self,
        recover: RuleId,
        context: ContextId,
        start: Spot,
        patch: Patch,
    ) -> Result<Option<(Spot, bool)>> {
        let (text, settings) = (self.text, self.engine.grammar.context(context));
        let word = self.engine.grammar.words[settings.unit as usize];
        let (mut at, mut closes_group) = (patch.from as usize, patch.closes_group);
        let mut pos = text[..at].trim_end().len().max(start.ahead() as usize) as u32;
        loop {
            let is_bracketed = at < patch.bracketed_until as usize || self.layouts.in_brackets(start.layout);
            let layout = if is_bracketed { self.layouts.with_bracket(start.layout) } else { start.layout };
            let here = Spot { pos, next: self.skip(context, at as u32, layout)?, layout, ..start };
            match self.subparse(recover, here, Goal::Preferred)? {
                Some(Spot { pos, .. }) if pos > start.ahead() && is_bracketed => {
                    return Ok(Some((Spot { pos, next: self.skip(context, pos, start.layout)?, ..start }, false)));
                }
                Some(end) if end.pos > start.ahead() => {
                    return Ok(Some((Spot { variables: start.variables, ..end }, false)));
                }
                // There is nothing to pass over on this line, and the next is no part of the mistake.
                Some(_) if settings.layout.is_some() && text[here.next as usize..].starts_with('\n') => {
                    return Ok(None);
                }
                _ => {}
            }
            at = here.next as usize;
            let Some(first) = text[at..].chars().next() else {
                let end = Spot { layout: start.layout, ..here };
                let closed = if settings.layout.is_some() { self.newline(context, end)? } else { None };
                return Ok((pos > start.ahead()).then(|| (closed.unwrap_or(end), false)));
            };
            let is_closer = self.pair_of(first).is_some_and(|(_, close)| close == first);
            if is_closer && !closes_group && patch.leaves_closer && pos > start.ahead() {
                return Ok(Some((here, true)));
            }
            let closer = self.closer_of(context, at)?;
            (closes_group, at) = match closer {
                Some(closer) => (true, closer),
                None => {
                    // A keyword is not found inside a word, and nothing in a comment, even by a rule that does not skip.
                    let matchers = word.into_iter().chain(settings.skip.filter(|_| !first.is_whitespace()));
                    let mut end = self.past_token(at, first)?;
                    for terminal in matchers {
                        end = end.max(self.end_of(self.engine.matcher(terminal), at, start.variables)?.unwrap_or(0));
                    }
                    (false, end)
                }
            };
            pos = at as u32;
        }
    }
}
