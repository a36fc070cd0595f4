//! What may come next in a text.

use crate::api::{Notation, Session};
use crate::engine::Expectation;
use crate::grammar::lowered::TerminalForm;
use crate::text::{Result, Source};
use std::collections::BTreeSet;

/// Something that may come next in a text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Completion {
    name: String,
    literal: Option<String>,
    typed: usize,
}

impl Completion {
    /// As error messages name it: a literal in its quotes, a token by its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its text, if it is a literal.
    pub fn literal(&self) -> Option<&str> {
        self.literal.as_deref()
    }

    /// How many bytes at the end of the text are its beginning already.
    pub fn typed(&self) -> usize {
        self.typed
    }
}

/// The length of each end of `text` that is a beginning of `literal`, but not all of it.
fn begun<'a>(text: &'a str, literal: &'a str, any_case: bool) -> impl Iterator<Item = usize> + 'a {
    let ends = text.char_indices().rev().map(|(at, _)| &text[at..]);
    let beginnings = literal.char_indices().skip(1).map(|(at, _)| &literal[..at]);
    let is_same = move |end: &str, beginning: &str| {
        end == beginning || (any_case && end.to_lowercase() == beginning.to_lowercase())
    };
    ends.zip(beginnings).filter(move |(end, beginning)| is_same(end, beginning)).map(|(end, _)| end.len())
}

impl Session {
    /// What may come next after `text`, sorted by name, with each literal that it ends inside of.
    /// A text that nothing more could put right is refused.
    pub fn complete(&mut self, notation: &Notation, text: impl Into<Source>) -> Result<Vec<Completion>> {
        self.read(notation, text, |mut reading| {
            let source = reading.source.clone();
            let mut lengths = BTreeSet::new();
            for terminal in &reading.meaning.grammar().terminals {
                if let TerminalForm::Literal { text, any_case, .. } = &terminal.form {
                    lengths.extend(begun(source.text(), text, *any_case));
                }
            }
            let completion = |Expectation { name, literal }, typed| Completion {
                name,
                literal: literal.map(|(text, _)| text),
                typed,
            };
            let mut found = Vec::new();
            for typed in lengths.into_iter().rev() {
                let expected = reading.expectations_at(source.text().len() - typed)?;
                let is_begun = |(text, any_case): &(String, bool)| {
                    begun(source.text(), text, *any_case).any(|length| length == typed)
                };
                let fitting =
                    expected.into_iter().filter(|expectation| expectation.literal.as_ref().is_some_and(is_begun));
                found.extend(fitting.map(|expectation| completion(expectation, typed)));
            }
            match reading.expectations()? {
                Some((expected, typed)) => found.extend(expected.into_iter().map(|it| completion(it, typed))),
                None if found.is_empty() => reading.recognize()?,
                None => {}
            }
            found.sort_by(|a, b| a.name.cmp(&b.name));
            found.dedup_by(|a, b| a.name == b.name);
            Ok(found)
        })
    }
}
