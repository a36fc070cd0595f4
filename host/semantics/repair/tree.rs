//! The tree of a repaired text, with its places in the original.

use super::Repairer;
use super::edit::Shifts;
use crate::engine::Goal;
use crate::grammar::demand::Detail;
use crate::grammar::shape::{DATA, DELETED, ERROR, INSERTED, MISSING, TERMINAL};
use crate::semantics::judge::Judge;
use crate::semantics::{Parsed, Reading};
use crate::text::{Diagnostic, Error, ErrorKind, Result};
use crate::tree::{Entry, Tree, gaps, with_comments, without, without_terminals};
use std::ops::Range;
use std::sync::Arc;

/// A parse of any text.
pub(crate) struct Repaired {
    /// Its tree has the shape that the rules give, so code can read it. It has not been checked.
    pub parsed: Arc<Parsed>,
    /// The same with a leaf for each terminal, and for what was deleted.
    pub entries: Vec<Entry>,
    pub comments: Vec<Range<usize>>,
    pub errors: Vec<Diagnostic>,
    /// What was put in the place of each stretch of the text.
    pub edits: Vec<(Range<usize>, String)>,
}

fn in_original(entries: &mut [Entry], shifts: &Shifts) {
    for entry in entries.iter_mut().filter(|entry| entry.kind != DATA) {
        if entry.size == 1 && shifts.has_made_up(entry.range()) {
            entry.kind = if entry.kind == TERMINAL { INSERTED } else { MISSING };
        }
        // What is empty sits at the end of the terminal before it.
        let end = shifts.back(entry.end as usize, false) as u32;
        (entry.start, entry.end) = (end.min(shifts.back(entry.start as usize, true) as u32), end);
    }
}

/// Puts each deleted stretch in as a leaf, in the smallest entry around it.
fn with_deleted(entries: &[Entry], deleted: &[Range<usize>]) -> Vec<Entry> {
    let (mut all, mut deleted) = (Vec::<Entry>::new(), deleted.iter().peekable());
    // For each old entry: how long the new tree is without it, and the leaves put in before it.
    let mut before = Vec::with_capacity(entries.len());
    for (index, entry) in entries.iter().enumerate() {
        let (is_root, is_solid) =
            (index + 1 == entries.len(), entry.kind != DATA && entry.size == 1 && entry.start < entry.end);
        while let Some(range) = deleted.next_if(|it| is_root || (is_solid && it.start < entry.end as usize)) {
            // One inside a token stays part of that.
            let is_outside = is_root || range.end <= entry.start as usize;
            all.extend(is_outside.then(|| Entry::leaf(DELETED, range.start as u32, range.end as u32)));
        }
        before.push(all.len());
        let first = if is_root { 0 } else { before[index + 1 - entry.size as usize] };
        let mut entry = Entry { size: (all.len() + 1 - first) as u32, ..*entry };
        if is_root {
            for leaf in all.iter().filter(|it| it.kind == DELETED) {
                (entry.start, entry.end) = (entry.start.min(leaf.start), entry.end.max(leaf.end));
            }
        }
        all.push(entry);
    }
    all
}

impl Reading<'_> {
    /// The preferred parse, of the text as it is or else as it is repaired.
    pub fn repaired(&mut self) -> Result<Repaired> {
        let (source, length) = (self.source.clone(), self.source.text().len() as u32);
        let (mut errors, mut shifts, mut edits) = (Vec::new(), Shifts::default(), Vec::new());
        self.detail = if self.has_agents() { self.detail } else { Detail::Terminals };
        let mut found = self.as_it_is(&mut errors)?;
        if found.is_none() && errors.is_empty() {
            let mut repairer = Repairer::new(self)?;
            let (said, is_whole) = repairer.run()?;
            let changed = repairer.changed();
            (errors, shifts, edits) = (said, repairer.shifts, repairer.edits);
            self.source = changed;
            let outcome = if is_whole { self.as_it_is(&mut vec![]) } else { Ok(None) };
            (self.source, found) = (source.clone(), outcome?);
        }
        let solid = |range: &Range<usize>| {
            let text = &source.text()[range.clone()];
            let start = range.end - text.trim_start().len();
            Some(start..start + text.trim().len()).filter(|it| !it.is_empty())
        };
        let entries = match found {
            Some(entries) if edits.is_empty() => entries,
            Some(mut entries) => {
                in_original(&mut entries, &shifts);
                with_deleted(&entries, &Vec::from_iter(edits.iter().filter_map(|edit| solid(&edit.range))))
            }
            None => vec![Entry::leaf(ERROR, 0, length)],
        };
        let mut comments = Vec::new();
        let mut judge = Judge::new(self.meaning, self.context, &source, &self.store);
        let gaps = gaps(&entries, 0..length as usize).filter(|_| self.detail == Detail::Terminals);
        judge.comments_in(gaps, &mut comments)?;
        let mut regular = without_terminals(&entries);
        if self.meaning.full_detail == Detail::Terminals {
            regular = with_comments(regular, &comments, (self.meaning.grammar(), source.text()));
        }
        self.detail = Detail::All;
        let mut parsed = Parsed::copy(&*self.whole(regular, None)?);
        parsed.repairs = edits.iter().filter(|it| !it.fillers.is_empty()).map(|it| it.range.start as u32).collect();
        let edits = edits.into_iter().map(|edit| (edit.range, edit.text)).collect();
        Ok(Repaired {
            parsed: parsed.into(),
            entries,
            comments: comments.into_iter().map(|it| it.0).collect(),
            errors,
            edits,
        })
    }

    /// `None` with no `errors` if it is for repair to say what is wrong.
    fn as_it_is(&mut self, errors: &mut Vec<Diagnostic>) -> Result<Option<Vec<Entry>>> {
        let outcome = match self.has_agents() {
            true => self.by_agents(self.source.text().len(), true).map(|(entries, _)| Some(entries)),
            false => self.with_parser(|this, parser, spot| {
                let found = parser.find(this.rule, spot, Goal::Whole, true)?;
                if found.is_some()
                    && this.must_be_unique
                    && let Err(error) = this.refuse_ambiguity(parser, spot)
                {
                    errors.extend(if error.kind() == ErrorKind::Input {
                        error.diagnostics
                    } else {
                        return Err(error);
                    });
                }
                Ok(found.map(|found| found.entries))
            }),
        };
        outcome.or_else(|error| match error.kind() {
            ErrorKind::Input => {
                errors.extend(error.diagnostics);
                Ok(None)
            }
            _ => Err(error),
        })
    }

    /// The tree to show, with all the errors; and the checked tree that stands behind it.
    pub fn repaired_tree(&mut self) -> Result<(Tree, Arc<Parsed>)> {
        let Repaired { mut parsed, entries, mut errors, .. } = self.repaired()?;
        if self.meaning.has_checks() {
            let verdict = self.check(&parsed)?;
            errors.extend(verdict.error(self.context).into_iter().flat_map(|error| error.diagnostics));
            parsed = verdict.0;
        }
        let errors = (!errors.is_empty()).then(|| Error::new(ErrorKind::Input, errors).in_order());
        let shown = without(&entries, |kind| kind == TERMINAL);
        Ok((Tree::new(self.source.clone(), self.meaning.engine.grammar.clone(), shown, errors), parsed))
    }
}
