//! What an editor asks about texts and about notation files. The language server and the browser's editor are both
//! made of this.
//!
//! ```
//! let lox = notare::Host::builder().build()?.notation("lox")?;
//! let mut workspace = notare::editor::Workspace::new(lox, notare::Session::new());
//! workspace.set(notare::Source::new("a.lox", "var size = 1;\nprint size +;"));
//! assert_eq!(workspace.diagnostics("a.lox")?.len(), 1);
//! assert_eq!(workspace.definition("a.lox", 21)?[0].line(), 1);
//! # Ok::<(), notare::Error>(())
//! ```

mod colours;
mod completion;
mod names;
mod notation_file;
mod structure;

use crate::api::{Notation, Session};
pub use crate::notation::COLOURS;
use crate::semantics::{Company, Occurrence, Parsed, Repaired};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
pub use notation_file::NotationFile;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The texts of one notation, which may be unfinished or wrong. Each is known by the name of its [`Source`].
///
/// Offsets count the bytes of [`Self::source`]. Work is done when something is asked, and only for what has changed. A
/// question fails only if the session is interrupted, or there is no such text.
pub struct Workspace {
    notation: Notation,
    session: Session,
    documents: BTreeMap<String, Document>,
}

/// An entry in the outline of a text.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Heading {
    /// As it is written.
    pub name: String,
    /// The `kind` of its declaration, or else its rule.
    pub kind: String,
    /// All that belongs to it.
    pub range: Range<usize>,
    /// Where its name stands.
    pub name_range: Range<usize>,
    /// How many headings it lies in. Those come before it.
    pub depth: usize,
}

/// A word that can be written at some place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Suggestion {
    /// The word.
    pub text: String,
    /// One of [`COLOURS`].
    pub colour: &'static str,
    /// What it would replace: the part of it that has been typed.
    pub range: Range<usize>,
}

#[derive(Clone)]
struct Document {
    given: Source,
    /// An error is a limit that was reached.
    repaired: Option<Arc<Result<Repaired>>>,
    checked: Option<Arc<Checked>>,
}

struct Checked {
    source: Source,
    repaired: Arc<Result<Repaired>>,
    parsed: Option<Arc<Parsed>>,
    diagnostics: Vec<Diagnostic>,
    occurrences: OnceLock<Vec<Occurrence>>,
}

impl Checked {
    fn repaired(&self) -> Option<&Repaired> {
        self.repaired.as_ref().as_ref().ok()
    }

    fn occurrences(&self) -> &[Occurrence] {
        self.occurrences.get_or_init(|| self.parsed.as_ref().map_or(vec![], |parsed| parsed.occurrences()))
    }

    fn text(&self) -> &str {
        self.source.text()
    }
}

/// An interruption says nothing about the text, so it is handed on and not kept.
fn unless_interrupted<T>(outcome: Result<T>) -> Result<Result<T>> {
    match outcome {
        Err(error) if error.is_interruption() => Err(error),
        other => Ok(other),
    }
}

impl Workspace {
    /// With no texts yet. The session gives the limits, and takes what code prints.
    pub fn new(notation: Notation, session: Session) -> Self {
        Self { notation, session, documents: BTreeMap::new() }
    }

    /// Reads all texts with this one from now on.
    pub fn set_notation(&mut self, notation: Notation) {
        if std::mem::replace(&mut self.notation, notation) != self.notation {
            self.documents.values_mut().for_each(|it| (it.repaired, it.checked) = (None, None));
        }
    }

    /// Adds a text, or replaces the one of that name.
    pub fn set(&mut self, source: Source) {
        if self.documents.get(source.name()).is_none_or(|known| known.given.text() != source.text()) {
            self.remove(source.name());
            self.documents.insert(source.name().into(), Document { given: source, repaired: None, checked: None });
        }
    }

    /// Takes a text out.
    pub fn remove(&mut self, name: &str) {
        self.documents.remove(name);
        if self.notation.shares_names() {
            self.documents.values_mut().for_each(|document| document.checked = None);
        }
    }

    /// The names of its texts.
    pub fn names(&self) -> Vec<String> {
        self.documents.keys().cloned().collect()
    }

    /// The text as the notation reads it, which may be with `\n` for each line end.
    pub fn source(&mut self, name: &str) -> Result<Source> {
        Ok(self.checked(name)?.source.clone())
    }

    /// Its syntax errors, each with a repair, and what its names and `[validate]` find.
    pub fn diagnostics(&mut self, name: &str) -> Result<Vec<Diagnostic>> {
        Ok(self.checked(name)?.diagnostics.clone())
    }

    /// The texts whose names `name` may share, with itself among them.
    fn company(&mut self, name: &str) -> Result<Vec<Arc<Checked>>> {
        let own = self.checked(name)?;
        let all = self.documents.values().filter_map(|document| document.checked.clone());
        Ok(if self.notation.shares_names() { all.collect() } else { vec![own] })
    }

    fn checked(&mut self, name: &str) -> Result<Arc<Checked>> {
        let unknown = || Error::setup(format!("there is no text `{name}`"));
        if self.documents.get(name).ok_or_else(unknown)?.checked.is_none() {
            self.check(&if self.notation.shares_names() { self.names() } else { vec![name.into()] })?;
        }
        self.documents[name].checked.clone().ok_or_else(unknown)
    }

    fn check(&mut self, names: &[String]) -> Result<()> {
        let Self { notation, session, documents } = self;
        let mut all: Vec<&mut Document> =
            documents.iter_mut().filter(|(name, _)| names.binary_search(name).is_ok()).map(|(_, it)| it).collect();
        for document in all.iter_mut().filter(|it| it.repaired.is_none()) {
            session.clear();
            let repaired = session.read(notation, document.given.clone(), |mut reading| reading.repaired());
            document.repaired = Some(unless_interrupted(repaired)?.into());
        }
        let repaired: Vec<Arc<Result<Repaired>>> = all.iter().filter_map(|it| it.repaired.clone()).collect();
        let trees: Vec<_> = repaired.iter().filter_map(|it| Some(it.as_ref().as_ref().ok()?.parsed.clone())).collect();
        session.clear();
        let verdicts = unless_interrupted(session.enter(notation, |context, _| Company::verdicts(&trees, context)))?;
        let (mut verdicts, limit) = verdicts.map_or_else(|it| (vec![], it.diagnostics), |it| (it, vec![]));
        verdicts.reverse();
        for (document, repaired) in all.into_iter().zip(repaired) {
            let (source, parsed, mut diagnostics) = match &*repaired {
                Ok(it) => (it.parsed.tree.source().clone(), Some(it.parsed.clone()), [&it.errors[..], &limit].concat()),
                Err(error) => (document.given.clone(), None, error.diagnostics.clone()),
            };
            let verdict = parsed.as_ref().and_then(|_| verdicts.pop());
            diagnostics.extend(verdict.iter().flat_map(|it| it.findings()).cloned());
            let diagnostics = Error::new(ErrorKind::Input, diagnostics).in_order().diagnostics;
            let (parsed, occurrences) = (verdict.map(|it| it.0).or(parsed), OnceLock::new());
            document.checked = Some(Checked { source, repaired, parsed, diagnostics, occurrences }.into());
        }
        Ok(())
    }
}
