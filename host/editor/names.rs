//! From a name to its declaration and its uses; hovering over it; and renaming it.

use super::{Checked, Workspace};
use crate::semantics::{Occurrence, Symbol};
use crate::text::{Diagnostic, Error, ErrorKind, Place, Result};
use crate::tree::Node;
use rustc_hash::FxHashMap;
use std::ops::Range;
use std::sync::Arc;

/// Characters of a declaration, or of a type, that a hover shows.
const LONGEST_SHOWN: usize = 300;

impl Checked {
    /// The name at an offset, or right before it.
    fn name_at(&self, at: usize) -> Option<&Occurrence> {
        let before = &self.occurrences()[..self.occurrences().partition_point(|it| it.range.start <= at)];
        let last = before.last().filter(|it| at <= it.range.end)?;
        before.iter().rev().take_while(|it| it.range == last.range).last()
    }

    /// The comments that stand right before `at`, on lines of their own.
    fn comments_before(&self, mut at: usize) -> Vec<&str> {
        let (text, all) = (self.text(), self.repaired().map_or(&[][..], |it| &it.comments));
        let mut found = Vec::new();
        for comment in all[..all.partition_point(|it| it.end <= at)].iter().rev() {
            let (between, before) = (&text[comment.end..at], text[..comment.start].trim_end_matches([' ', '\t']));
            if !between.trim().is_empty()
                || between.matches('\n').count() > 1
                || !(before.is_empty() || before.ends_with('\n'))
            {
                break;
            }
            found.insert(0, &text[comment.clone()]);
            at = comment.start;
        }
        found
    }
}

fn occurrences_of<'a>(company: &'a [Arc<Checked>], symbol: &Symbol) -> Vec<(&'a Checked, &'a Occurrence)> {
    let all = company.iter().flat_map(|text| text.occurrences().iter().map(move |it| (&**text, it)));
    all.filter(|(_, it)| it.symbol == *symbol).collect()
}

fn cut(text: &str) -> String {
    let shown = &text[..text.floor_char_boundary(LONGEST_SHOWN)];
    format!("{shown}{}", if shown.len() < text.len() { "..." } else { "" })
}

/// For each name in the texts: its entry, and the first name that means the same. And how many errors there are.
fn meanings(company: &[Arc<Checked>]) -> (Vec<(usize, usize)>, usize) {
    let (mut firsts, names) = (FxHashMap::default(), company.iter().flat_map(|text| text.occurrences()));
    let meanings =
        names.enumerate().map(|(index, it)| (it.entry, *firsts.entry(&it.symbol).or_insert(index))).collect();
    (meanings, company.iter().flat_map(|text| &text.diagnostics).filter(|it| it.is_error()).count())
}

impl Workspace {
    /// Wherever the name at an offset is written, each place with whether it is declared there.
    pub fn references(&mut self, name: &str, at: usize) -> Result<Vec<(Place, bool)>> {
        let (checked, company) = (self.checked(name)?, self.company(name)?);
        let all = checked.name_at(at).map_or(vec![], |it| occurrences_of(&company, &it.symbol));
        Ok(all.into_iter().map(|(text, it)| (text.source.place(it.range.clone()), it.is_declaration)).collect())
    }

    /// Where the name at an offset is declared.
    pub fn definition(&mut self, name: &str, at: usize) -> Result<Vec<Place>> {
        Ok(self.references(name, at)?.into_iter().filter(|(_, declares)| *declares).map(|(place, _)| place).collect())
    }

    /// Plain text about what stands at an offset: its declaration with the comments before that, and its type.
    pub fn hover(&mut self, name: &str, at: usize) -> Result<Option<(Range<usize>, String)>> {
        let (checked, company) = (self.checked(name)?, self.company(name)?);
        let (named, nodes, mut paragraphs) = (checked.name_at(at), checked.nodes_around(at), Vec::new());
        let declared =
            named.and_then(|it| occurrences_of(&company, &it.symbol).into_iter().find(|it| it.1.is_declaration));
        let owner = declared.and_then(|(text, it)| Some((text, it, text.owner(it.entry)?)));
        if let Some((text, it, owner)) = owner {
            let line = text.text()[..it.range.start].rfind('\n').map_or(0, |end| end + 1).max(owner.range().start);
            let mut lines = if it.is_parameter { vec![] } else { text.comments_before(line) };
            lines.extend(text.text()[line..owner.range().end].lines().next());
            paragraphs.push(lines.into_iter().map(cut).collect::<Vec<_>>().join("\n"));
        }
        let Some(range) = named.map(|it| it.range.clone()).or(nodes.first().map(Node::range)) else { return Ok(None) };
        let own = nodes.iter().filter(|node| node.range() == range).map(|node| (&*checked, *node));
        let declaring = owner.filter(|(_, it, _)| !it.is_parameter).map(|(text, _, owner)| (text, owner));
        let kind = self.session.enter(&self.notation, |context, _| {
            own.chain(declaring).find_map(|(text, node)| text.parsed.as_ref()?.type_in_words(node, context))
        });
        paragraphs.extend(kind.map(|kind| format!("type: {}", cut(&kind))));
        Ok((!paragraphs.is_empty()).then(|| (range, paragraphs.join("\n\n"))))
    }

    /// The places at which `new` is to be written for the name at an offset to become that.
    ///
    /// It makes the change in a copy, and fails unless each name then means what it did and there is no new error.
    pub fn rename(&mut self, name: &str, at: usize, new: &str) -> Result<Vec<Place>> {
        let refusal = |why: String| Diagnostic::error(why).of(ErrorKind::Input);
        let (references, company) = (self.references(name, at)?, self.company(name)?);
        if !references.iter().any(|(_, declares)| *declares) {
            return Err(refusal("only a name that is declared in a text can be renamed".into()));
        }
        let places: Vec<Place> = references.into_iter().map(|(place, _)| place).collect();
        let saved = self.documents.clone();
        for same in places.chunk_by(|a, b| a.source.is(&b.source)) {
            let (mut text, mut copied, old) = (String::new(), 0, same[0].source.text());
            for place in same {
                text.extend([&old[copied.min(place.start)..place.start], new]);
                copied = place.end;
            }
            self.set(same[0].source.with_text(text + &old[copied..]));
        }
        let renamed = self.company(name);
        self.documents = saved;
        let (renamed, first) = (renamed?, &places[0]);
        let syntax_errors =
            |all: &[Arc<Checked>]| all.iter().filter_map(|it| it.repaired()).map(|it| it.errors.len()).sum::<usize>();
        let home = renamed.iter().find(|it| it.source.name() == first.file());
        let is_name = home
            .and_then(|it| it.name_at(first.start))
            .is_some_and(|it| it.range == (first.start..first.start + new.len()));
        let (before, after) = (meanings(&company), meanings(&renamed));
        if !is_name || syntax_errors(&renamed) > syntax_errors(&company) {
            let is_keyword =
                self.notation.0.meaning.grammar().terminals.iter().any(|it| it.shown == crate::text::quote(new));
            return Err(refusal(format!("`{new}` is {}", if is_keyword { "a keyword" } else { "no name" })));
        }
        if before.0 != after.0 || after.1 > before.1 {
            return Err::<_, Error>(refusal(format!("`{new}` is taken: some name would not mean what it does now")));
        }
        Ok(places)
    }
}
