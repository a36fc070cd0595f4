//! The keywords and names that can be written at a place.

use super::{Checked, Suggestion, Workspace, colours};
use crate::grammar::lowered::TerminalForm;
use crate::grammar::shape::{DATA, DELETED};
use crate::semantics::Repaired;
use crate::text::{Result, is_word_part};

/// The text before `at`, with the repairs that it needs for what comes after them to be read. Those after its last
/// terminal were made for what follows `at`, so they count only if it `takes_all`, and then only if they delete.
fn beginning(checked: &Checked, repaired: &Repaired, at: usize, takes_all: bool) -> String {
    let leaves =
        repaired.entries.iter().filter(|it| it.size == 1 && it.start < it.end && !matches!(it.kind, DATA | DELETED));
    let last = leaves.take_while(|it| it.end as usize <= at).last().map_or(0, |it| it.end as usize);
    let (mut text, mut copied) = (String::new(), 0);
    for (range, new) in
        repaired.edits.iter().take_while(|(range, _)| range.end < last || (takes_all && range.start < at))
    {
        text.extend([&checked.text()[copied..range.start], if range.end < last { new } else { " " }]);
        copied = range.end.min(at);
    }
    text + &checked.text()[copied..at]
}

impl Workspace {
    /// The keywords that can stand at an offset, and the names that are in scope there if one can. They are not filtered
    /// by what has been typed of the word.
    pub fn completions(&mut self, name: &str, at: usize) -> Result<Vec<Suggestion>> {
        let checked = self.checked(name)?;
        let (text, Some(repaired)) = (checked.text(), checked.repaired()) else { return Ok(vec![]) };
        let at = text.floor_char_boundary(at);
        let start = text[..at].trim_end_matches(is_word_part).len();
        let is_in_comment = repaired.comments.iter().any(|it| {
            it.start < start && (start < it.end || (at == it.end && !text[it.clone()].ends_with(['/', ')', '}'])))
        });
        let is_in_token = repaired
            .entries
            .iter()
            .any(|it| it.size == 1 && it.kind != DATA && it.range().start < start && at < it.range().end);
        if is_in_comment || is_in_token {
            return Ok(vec![]);
        }
        // Some word stands in for the one to come, so that its line counts and its place in the tree is known. It is no
        // keyword, since what matches is not among what was expected.
        let is_keyword = |word: &str| {
            let mut forms = self.notation.0.meaning.grammar().terminals.iter().map(|terminal| &terminal.form);
            forms.any(|form| matches!(form, TerminalForm::Literal { text, .. } if text.eq_ignore_ascii_case(word)))
        };
        let names = checked.occurrences().iter().take(1).map(|it| &text[it.range.clone()]);
        let word = names.chain(["x", "q", "zq"]).find(|word| !is_keyword(word)).unwrap_or("qzq");
        let mut found = Vec::new();
        for takes_all in [false, true] {
            let before = beginning(&checked, repaired, start, takes_all);
            let (offset, probe) = (before.len(), checked.source.with_text(before + word));
            let expected =
                self.session.read(&self.notation, probe.clone(), |mut reading| reading.expectations_at(offset))?;
            if expected.is_empty() {
                continue;
            }
            let takes_name = expected.iter().any(|it| it.literal.is_none());
            let literals = expected.into_iter().filter_map(|it| it.literal).map(|(text, _)| text);
            found.extend(literals.filter(|it| it.starts_with(char::is_alphabetic)).map(|it| (it, "keyword")));
            let has_names = takes_name && !self.notation.0.meaning.naming.namespaces.is_empty();
            let probe = has_names
                .then(|| self.session.read(&self.notation, probe, |mut reading| reading.repaired()))
                .transpose()?;
            if let Some(((namespace, mut names), whole)) =
                probe.and_then(|it| it.parsed.visible_at_use(offset)).zip(checked.parsed.as_ref())
            {
                let others = whole.visible_from(namespace, start).into_iter();
                names.extend(others.filter(|(.., declared)| declared.is_none_or(|declared| declared > at)));
                found.extend(names.into_iter().map(|(name, kind, _)| (name, colours::of_kind(kind.as_deref()))));
            }
            break;
        }
        found.sort_by(|a, b| a.0.cmp(&b.0));
        found.dedup_by(|a, b| a.0 == b.0);
        Ok(found.into_iter().map(|(text, colour)| Suggestion { text, colour, range: start..at }).collect())
    }
}
