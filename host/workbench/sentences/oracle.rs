//! Asks the notation itself about the texts that its spelling suggests.

use super::spelling::{Reason, Spot};
use crate::api::{Notation, Session};
use crate::grammar::lowered::TerminalId;
use crate::semantics::Reading;
use crate::text::{ErrorKind, Result};
use std::cell::RefCell;

pub(super) struct Oracle<'a> {
    session: RefCell<&'a mut Session>,
    notation: &'a Notation,
    /// A text with several readings is no sentence.
    pub refuses_ambiguity: bool,
    /// Nor is one that its names or `[validate]` refuse.
    pub checks: bool,
}

impl<'a> Oracle<'a> {
    pub fn new(session: &'a mut Session, notation: &'a Notation) -> Self {
        let refuses_ambiguity = notation.0.drafts[0].refuses_ambiguity;
        Self { session: RefCell::new(session), notation, refuses_ambiguity, checks: notation.0.meaning.has_checks() }
    }

    /// A text that is refused with an error, as by an action that a check runs, does not pass.
    fn passes(&self, text: &str, test: impl FnOnce(&mut Reading) -> Result<bool>) -> Result<bool> {
        let outcome = self.session.borrow_mut().read(self.notation, text, |mut reading| {
            (reading.must_be_unique, reading.observer) = (false, None);
            test(&mut reading)
        });
        outcome.or_else(|error| if error.kind() == ErrorKind::Input { Ok(false) } else { Err(error) })
    }

    pub fn accepts(&self, text: &str) -> Result<bool> {
        let is_good = |reading: &mut Reading| Ok(reading.matches()? && (!self.checks || reading.passes_checks()?));
        Ok(self.passes(text, is_good)? && !(self.refuses_ambiguity && self.is_ambiguous(text)?))
    }

    pub fn is_ambiguous(&self, text: &str) -> Result<bool> {
        self.passes(text, |reading| Ok(!reading.ambiguities(1)?.is_empty()))
    }

    /// Whether the terminal before `spot`, which matched `before`, would be read otherwise with `after` right behind it.
    pub fn runs_on(&self, spot: &Spot, before: &str, after: &str) -> Result<bool> {
        self.passes(&[before, after].concat(), |reading| {
            reading.with_parser(|_, parser, start| {
                let engine = parser.engine;
                if let Reason::After(terminal) = spot.reason
                    && let Some(end) = parser.end_of_lexeme(terminal)?
                {
                    return Ok(end != before.len());
                }
                let mut end = |terminal: TerminalId| parser.end_of(engine.matcher(terminal), 0, start.variables);
                let is_skipped = !before.is_empty() && end(spot.skip)?.is_some_and(|end| end > before.len());
                let Reason::After(terminal) = spot.reason else { return Ok(is_skipped) };
                Ok(is_skipped || end(terminal)? != Some(before.len()))
            })
        })
    }
}
