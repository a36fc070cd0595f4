//! Asks again for just the pieces that agents refused, or that were put off.

use super::entry::Entry;
use super::keyboard::Completion;
use super::lines::Read;
use super::{Job, Repl};
use anyhow::Result;
use notare::{Diagnostic, Error};
use std::ops::Range;

type Outcome = notare::Result<Option<String>>;

impl Repl<'_> {
    /// Mends `entry` piece by piece for as long as that is all that is wrong, and gives what `job` makes of it
    /// then. `None` if the user gives it up.
    pub(super) fn retype(&mut self, entry: &mut Entry, mut outcome: Outcome, job: Job) -> Result<Option<Outcome>> {
        while let Err(error) = &outcome
            && self.lines.is_terminal()
            && let Some(pieces) = pieces(error, entry)
        {
            let are_put_off = error.diagnostics().iter().all(Diagnostic::is_put_off);
            if !are_put_off {
                self.options.report(&error.clone().into());
            }
            let (mut text, mut copied) = (String::new(), 0);
            for (range, wanted) in pieces {
                let completion = Completion { notation: None, before: "", session: &mut self.session };
                let old = if are_put_off { "" } else { &entry.text[range.clone()] };
                let Read::Line(new) = self.lines.edit(&format!("{wanted}? "), old, completion)? else {
                    return Ok(None);
                };
                // An empty piece sits right behind what is before it, which may be a keyword.
                let follows_word = range.is_empty() && entry.text[..range.start].ends_with(char::is_alphanumeric);
                let has_blank = follows_word && entry.text[range.end..].starts_with(' ');
                text.extend([&entry.text[copied..range.start], if has_blank { " " } else { "" }, &new.text]);
                copied = range.end;
            }
            entry.text = text + &entry.text[copied..];
            outcome = self.run(job, entry)?;
        }
        Ok(Some(outcome))
    }
}

/// From left to right, without any that overlaps the one before; `None` if an error is about no piece.
fn pieces(error: &Error, entry: &Entry) -> Option<Vec<(Range<usize>, String)>> {
    let piece = |diagnostic: &Diagnostic| {
        let (place, wanted) = diagnostic.piece()?;
        (entry.text.get(place.range()) == Some(place.text())).then(|| (place.range(), wanted.to_owned()))
    };
    let mut pieces = error.diagnostics().iter().map(piece).collect::<Option<Vec<_>>>()?;
    pieces.sort_by_key(|(range, _)| range.start);
    pieces.dedup_by(|(next, _), (before, _)| next.start < before.end);
    Some(pieces)
}
