//! Finds a run at the end of a piece. It is read backwards to see where it could start, which costs no more
//! than its own length, and then matched forwards from there.

use super::Team;
use super::search::{AtEach, Gap, Sighting};
use crate::engine::{Engine, Goal, Pattern, Variables, Verdict};
use crate::grammar::agent::Run;
use crate::grammar::lowered::{Node, NodeId, SiteId, TerminalForm, TerminalId};
use crate::text::Result;
use regex_automata::{Input, meta::Regex};
use regex_syntax::hir::{Hir, Look};
use rustc_hash::FxHashSet;

#[derive(Clone, Copy)]
struct Backward {
    outlook: usize,
    gap: Gap,
    /// `None` if what the run computes cannot be known beforehand.
    variables: Option<Variables>,
}

impl Engine {
    /// A regex terminal that must match up to the end. `None` for one that the `regex` crate cannot take.
    fn ending(&self, terminal: TerminalId, pattern: &str) -> Option<&Regex> {
        let build = || {
            let ending = Hir::concat(vec![regex_syntax::parse(pattern).ok()?, Hir::look(Look::End)]);
            Regex::builder().build_from_hir(&ending).ok()
        };
        self.endings[terminal as usize].get_or_init(build).as_ref()
    }
}

impl Team<'_, '_> {
    /// The longest match that ends with `gap`.
    pub(super) fn suffix(
        &mut self,
        run: &Run,
        outlook: usize,
        mut gap: Gap,
        variables: Variables,
        at_each: AtEach<Self>,
    ) -> Result<Option<Sighting>> {
        gap.end = gap.end.max(gap.start);
        let backward = Backward { outlook, gap, variables: (!run.is_self_reading).then_some(variables) };
        let has_words = self.grammar.words[self.grammar.rule(run.rule).unit as usize].is_some();
        for start in self.starts(self.grammar.rule(run.rule).body, vec![gap.end], backward)? {
            if has_words && self.survey(outlook)?.is_in_word(start) && self.is_keyword_at(run, start)? {
                continue;
            }
            let before = if start == gap.start { gap.after } else { self.trim_back(outlook, start)?.max(gap.after) };
            if let Some(variables) = at_each(self, before)?
                && let Some(found) = self.sight(run, gap, (before, start), variables, Goal::Whole)?
            {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// In order, every place from which `node` matches up to one of `ends`, and perhaps more.
    fn starts(&mut self, node: NodeId, mut ends: Vec<u32>, backward: Backward) -> Result<Vec<u32>> {
        let (grammar, mut starts) = (self.grammar, Vec::new());
        match *grammar.node(node) {
            _ if ends.is_empty() => {}
            Node::Look { .. } => starts = ends,
            Node::Choice(ref items) => {
                for &item in items {
                    starts.extend(self.starts(item, ends.clone(), backward)?);
                }
            }
            Node::Repeat { item, min, max, .. } => starts = self.rounds(item, (min, max), ends, backward)?,
            Node::Counted { site, item } => {
                let count = match self.computed(site, backward)? {
                    Some(Pattern::Integer(count)) => u32::try_from(count).ok(),
                    _ => None,
                };
                starts = self.rounds(item, (count.unwrap_or(0), count), ends, backward)?;
            }
            Node::Match { terminal, .. } => {
                for end in ends {
                    let end = self.trim_back(backward.outlook, end)?.max(backward.gap.start);
                    self.terminal_starts(terminal, backward.gap.start, end, &mut starts);
                }
            }
            Node::Dynamic { site, .. } => {
                let texts = self.computed(site, backward)?.and_then(|pattern| self.texts(pattern));
                for end in ends.into_iter().rev() {
                    let end = self.trim_back(backward.outlook, end)?.max(backward.gap.start);
                    let Some(texts) = &texts else {
                        starts.extend(self.boundaries(backward.gap.start, end));
                        break;
                    };
                    let rest = self.text_of(&(backward.gap.start..end));
                    starts.extend(texts.iter().filter(|it| rest.ends_with(&***it)).map(|it| end - it.len() as u32));
                }
            }
            ref other => {
                for &item in other.children().iter().rev() {
                    ends = self.starts(item, ends, backward)?;
                }
                return Ok(ends);
            }
        }
        starts.sort_unstable();
        starts.dedup();
        Ok(starts)
    }

    fn rounds(
        &mut self,
        item: NodeId,
        (min, max): (u32, Option<u32>),
        mut ends: Vec<u32>,
        backward: Backward,
    ) -> Result<Vec<u32>> {
        for _ in 0..min {
            let starts = self.starts(item, ends.clone(), backward)?;
            if std::mem::replace(&mut ends, starts) == ends {
                break;
            }
        }
        let mut all = FxHashSet::from_iter(ends.iter().copied());
        for _ in min..max.unwrap_or(u32::MAX) {
            ends = self.starts(item, ends, backward)?;
            ends.retain(|&start| all.insert(start));
            if ends.is_empty() {
                break;
            }
        }
        Ok(all.into_iter().collect())
    }

    fn terminal_starts(&self, terminal: TerminalId, from: u32, end: u32, starts: &mut Vec<u32>) {
        let rest = self.text_of(&(from..end));
        let back = |count: usize| rest.char_indices().nth_back(count - 1).map(|(start, _)| from + start as u32);
        match &self.grammar.terminal(terminal).form {
            TerminalForm::Literal { text, any_case: false, .. } => {
                starts.extend(rest.strip_suffix(text).map(|before| from + before.len() as u32));
            }
            TerminalForm::Literal { text, .. } => starts.extend(back(text.chars().count())),
            TerminalForm::Class(set) => starts.extend(back(1).filter(|_| rest.ends_with(|last| set.contains(last)))),
            TerminalForm::Regex(pattern) => {
                let input = Input::new(&self.text[..end as usize]).range(from as usize..);
                let ending = self.parser.engine.ending(terminal, pattern);
                if let Some(first) = ending.map_or(Some(from), |regex| Some(regex.find(input)?.start() as u32)) {
                    starts.extend(self.boundaries(first, end));
                }
            }
            // A line end, or nothing.
            _ => starts.extend([back(2), back(1), Some(end)].into_iter().flatten()),
        }
    }

    fn boundaries(&self, from: u32, end: u32) -> impl Iterator<Item = u32> {
        (from..=end).filter(|&at| self.text.is_char_boundary(at as usize))
    }

    fn computed(&mut self, site: SiteId, backward: Backward) -> Result<Option<Pattern>> {
        let Some(variables) = backward.variables else { return Ok(None) };
        Ok(Some(match self.parser.checks.answer(site, variables, &[])? {
            Verdict::Passed(value) => self.parser.checks.inspect(value.locals),
            Verdict::Failed(_) => Pattern::Array([].into()),
        }))
    }

    /// The strings that a value matches, if it holds nothing else.
    fn texts(&mut self, pattern: Pattern) -> Option<Vec<std::sync::Arc<str>>> {
        let text = |pattern| if let Pattern::Text(text) = pattern { Some(text) } else { None };
        match pattern {
            Pattern::Array(items) => items.iter().map(|&item| text(self.parser.checks.inspect(item))).collect(),
            other => text(other).map(|text| vec![text]),
        }
    }
}
