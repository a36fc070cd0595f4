//! Makes sentences of a notation: all the short ones, random ones, or one that is ambiguous.

mod ambiguous;
mod chart;
mod derive;
mod listing;
mod oracle;
mod sampling;
mod spelling;

use crate::api::{Notation, Session};
use crate::limits::{Limits, Meter, with_stack};
use crate::text::{Diagnostic, Error, Limit, Result, quote};
use listing::{Alphabet, Listing, Step};
use oracle::Oracle;
use sampling::Sampler;
use spelling::Spelling;
use std::ops::ControlFlow;

/// A random text takes about as long to make as this many steps of a listing.
const STEPS_IN_AN_ATTEMPT: u64 = 20;
/// The search for an ambiguous sentence is bounded in steps. This is for notations whose checks make each step slow.
const SECONDS_FOR_AMBIGUITY: f64 = if cfg!(debug_assertions) { 120.0 } else { 5.0 };

/// Counts the work done since the last sentence, since checks may refuse every text that is left.
struct Patience {
    meter: Meter,
    steps: u64,
}

impl Patience {
    fn spend(&mut self, steps: u64) -> Result<()> {
        self.steps += steps;
        if self.steps > self.meter.limits.search {
            return Err(Error::limit(Limit::Search, self.meter.limits.search, "text after text is no sentence"));
        }
        self.meter.check()
    }
}

impl Session {
    fn prepare<'a>(&'a mut self, notation: &'a Notation) -> Result<(Spelling, Oracle<'a>, Patience)> {
        let patience = Patience { meter: self.meter_for(notation)?, steps: 0 };
        Ok((
            with_stack(super::STACK, || Spelling::of(notation.0.meaning.grammar()))?,
            Oracle::new(self, notation),
            patience,
        ))
    }

    /// Shows `visit` every sentence of up to `max_length` characters once, until it breaks off: shortest first, then
    /// in code point order, with a blank between terminals only where one is needed.
    pub fn each_sentence(
        &mut self,
        notation: &Notation,
        max_length: usize,
        mut visit: impl FnMut(&str) -> ControlFlow<()>,
    ) -> Result<()> {
        let (spelling, oracle, mut patience) = self.prepare(notation)?;
        let mut listing = Listing::new(&spelling, Alphabet::whole(&spelling), max_length);
        loop {
            match listing.step(&spelling, &oracle)? {
                Step::End => return Ok(()),
                Step::Nothing => patience.spend(0)?,
                // Under a layout, the margin of a last line that has nothing in it.
                Step::Text(text) if notation.has_layout() && text.ends_with(' ') => {}
                Step::Text(text) if oracle.accepts(&text)? => {
                    patience.steps = 0;
                    if visit(&text).is_break() {
                        return Ok(());
                    }
                }
                Step::Text(_) => patience.spend(1)?,
            }
        }
    }

    /// Shows `visit` random sentences until it breaks off. Each of the first uses an alternative that none before it
    /// has, until all are covered. The same seed gives the same sentences.
    pub fn each_random_sentence(
        &mut self,
        notation: &Notation,
        seed: u64,
        max_length: Option<usize>,
        mut visit: impl FnMut(&str) -> ControlFlow<()>,
    ) -> Result<()> {
        let (spelling, oracle, mut patience) = self.prepare(notation)?;
        if spelling.shortest[spelling.start].is_none_or(|least| max_length.is_some_and(|most| least.length > most)) {
            let short = max_length.map(|most| format!(" of up to {most} characters")).unwrap_or_default();
            return Err(Error::setup(format!("{} has no sentence{short}", notation.name())));
        }
        let mut sampler = Sampler::new(&spelling, seed, max_length);
        loop {
            patience.spend(STEPS_IN_AN_ATTEMPT)?;
            let Some(sentence) = sampler.attempt(&spelling, &oracle)? else { continue };
            patience.steps = 0;
            if visit(&sentence).is_break() {
                return Ok(());
            }
        }
    }
}

impl Notation {
    /// A warning that shows an ambiguous sentence, if a short search finds one.
    pub(super) fn ambiguity_warning(&self) -> Option<Diagnostic> {
        let mut session = Session::new();
        let seconds = Some(SECONDS_FOR_AMBIGUITY);
        session.set_limits(Limits { operations: 100_000, seconds, ..Limits::default() });
        let (spelling, mut oracle, patience) = session.prepare(self).ok()?;
        (oracle.refuses_ambiguity, oracle.checks) = (false, false);
        let sentence = ambiguous::search(&spelling, &oracle, patience.meter).ok()??;
        let (rule, piece) = session.read(self, sentence.as_str(), |mut reading| reading.ambiguities(1)).ok()?.pop()?;
        let warning = Diagnostic::warning(format!("the sentence {} is ambiguous", quote(&sentence)));
        let warning = warning.label(self.0.meaning.grammar().rule(rule).place.clone(), piece.message);
        Some(Diagnostic { help: piece.help, ..warning })
    }
}
