//! Guesses what each terminal of a text is, for colouring it.

use super::{COLOURS, Workspace};
use crate::grammar::lowered::{Grammar, Node, TerminalForm};
use crate::grammar::shape::{DATA, DELETED, ERROR, Kind, TERMINAL};
use crate::notation::EditorHints;
use crate::text::{Result, is_word_part};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

/// The colour for the `kind` of a name.
pub(super) fn of_kind(kind: Option<&str>) -> &'static str {
    match kind.unwrap_or_default() {
        "procedure" | "builtin" => "function",
        "field" | "attribute" | "member" => "property",
        "module" | "package" => "namespace",
        "argument" => "parameter",
        "record" => "struct",
        kind => COLOURS.into_iter().find(|colour| *colour == kind).unwrap_or("variable"),
    }
}

struct Guesser<'a> {
    grammar: &'a Grammar,
    /// The literals of rules, in small letters.
    literals: FxHashSet<String>,
    is_fixed: FxHashMap<Kind, bool>,
}

impl Guesser<'_> {
    /// Whether the token has only so many spellings, as a keyword has that is written as a token.
    fn is_fixed(&mut self, kind: Kind) -> bool {
        let grammar = self.grammar;
        *self.is_fixed.entry(kind).or_insert_with(|| {
            let node = grammar.shape(kind).node();
            let rule = node.and_then(|it| grammar.named.get(&(it.unit, it.rule.clone())));
            let (reached, mut is_fixed) = (grammar.reachable(rule.copied().as_slice()), rule.is_some());
            for (rule, _) in grammar.rules.iter().zip(reached).filter(|(_, is_reached)| *is_reached) {
                grammar.visit(rule.body, &mut |node| match node {
                    Node::Match { terminal, .. } => {
                        is_fixed &= !matches!(
                            grammar.terminal(*terminal).form,
                            TerminalForm::Regex(_) | TerminalForm::Scanner { .. }
                        )
                    }
                    other => is_fixed &= !matches!(other, Node::Repeat { .. }),
                });
            }
            is_fixed
        })
    }

    fn guess(&mut self, kind: Kind, text: &str, range: Range<usize>) -> Option<&'static str> {
        let (written, rule) = (&text[range.clone()], self.grammar.shape(kind).node().map(|it| it.rule.to_lowercase()));
        let is_word = written.starts_with(is_word_part);
        let is_alone = !text[..range.start].ends_with(is_word_part) && !text[range.end..].starts_with(is_word_part);
        let is_literal = match &rule {
            Some(_) => self.is_fixed(kind) && (written.len() > 1 || !is_word),
            None => self.literals.contains(&written.to_lowercase()),
        };
        let is_named = |part: &str| rule.as_ref().is_some_and(|rule| rule.contains(part));
        let digits = written.trim_start_matches(['-', '+', '.']);
        Some(match () {
            _ if digits.starts_with(|c: char| c.is_ascii_digit()) => "number",
            _ if is_literal && is_word => return is_alone.then_some("keyword"),
            _ if is_literal && written.ends_with(char::is_alphabetic) => "keyword",
            _ if is_literal => {
                return written
                    .chars()
                    .all(|c| {
                        c.is_ascii_punctuation() && !"()[]{},;.:\"'".contains(c) || (c == ':' && written.len() > 1)
                    })
                    .then_some("operator");
            }
            _ if is_named("comment") => "comment",
            _ if crate::engine::opens_quote(written) || is_named("string") => "string",
            _ => return None,
        })
    }
}

/// By kind of entry: the colour that the notation gives it, which may be none.
fn given(grammar: &Grammar, hints: &EditorHints) -> Vec<Option<Option<&'static str>>> {
    let of = |name: Option<&String>| {
        let is_it = |written: &str| Some(written.rsplit('.').next().unwrap_or(written)) == name.map(String::as_str);
        hints.colours.iter().find(|(it, _)| is_it(&it.text)).map(|(_, colour)| *colour)
    };
    grammar
        .shapes
        .iter()
        .map(|shape| shape.node().and_then(|it| of(it.label.as_ref()).or(of(Some(&it.rule)))))
        .collect()
}

impl Workspace {
    /// The pieces that have one of the [`COLOURS`], in order. None overlaps another.
    pub fn colours(&mut self, name: &str) -> Result<Vec<(Range<usize>, &'static str)>> {
        let (checked, company) = (self.checked(name)?, self.company(name)?);
        let Some(repaired) = checked.repaired() else { return Ok(vec![]) };
        let (grammar, text, occurrences) = (self.notation.0.meaning.grammar(), checked.text(), checked.occurrences());
        let literal = |form: &TerminalForm| {
            if let TerminalForm::Literal { text, .. } = form { Some(text.to_lowercase()) } else { None }
        };
        let literals = grammar.outer_terminals().iter().filter_map(|&it| literal(&grammar.terminal(it).form)).collect();
        let mut guesser = Guesser { grammar, literals, is_fixed: FxHashMap::default() };
        let others = company.iter().filter(|it| it.source.name() != name).flat_map(|it| it.occurrences());
        let kinds: FxHashMap<_, _> =
            others.filter(|it| it.is_declaration).map(|it| (&it.symbol, it.kind.as_deref())).collect();
        let (given, mut around) = (given(grammar, &self.notation.0.drafts[0].editor), Vec::new());
        let mut colours: Vec<_> = repaired.comments.iter().map(|range| (range.clone(), "comment")).collect();
        for (index, entry) in repaired.entries.iter().enumerate().rev() {
            while around.pop_if(|(first, _)| *first > index).is_some() {}
            around.extend(given[entry.kind as usize].map(|colour| (index + 1 - entry.size as usize, colour)));
            if entry.size > 1 || entry.start >= entry.end || matches!(entry.kind, DATA | ERROR) {
                continue;
            }
            let range = entry.range();
            let named =
                occurrences.binary_search_by_key(&range.start, |it| it.range.start).ok().map(|at| &occurrences[at]);
            let colour = match (around.last(), named.filter(|it| it.range == range)) {
                (Some((_, colour)), _) => *colour,
                (_, Some(it)) => Some(of_kind(it.kind.as_deref().or_else(|| *kinds.get(&it.symbol)?))),
                _ => guesser.guess(if entry.kind == DELETED { TERMINAL } else { entry.kind }, text, range.clone()),
            };
            colours.extend(colour.map(|colour| (range, colour)));
        }
        colours.sort_by_key(|(range, _)| range.start);
        Ok(colours)
    }
}
