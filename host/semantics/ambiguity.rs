//! Finds the pieces of a text that have several readings, and puts them into words.

use super::Reading;
use crate::engine::{Ambiguity, Goal, Parser, Spot};
use crate::grammar::demand::Detail;
use crate::grammar::lowered::RuleId;
use crate::text::{Diagnostic, Error, ErrorKind, Result};
use crate::tree::{Entry, Tree};

const MOST_AMBIGUITIES: usize = 100;
/// A reading in a message is cut to this many characters.
const LONGEST_READING: usize = 400;

impl Reading<'_> {
    /// The first `most` of the smallest pieces that have several readings, each with its rule.
    pub fn ambiguities(&mut self, most: usize) -> Result<Vec<(RuleId, Diagnostic)>> {
        if self.has_agents() {
            return Ok(vec![]);
        }
        self.with_parser(|this, parser, spot| match parser.find(this.rule, spot, Goal::Whole, false)? {
            Some(_) if !parser.is_surely_unique => this.ambiguous_pieces(parser, spot, most),
            _ => Ok(vec![]),
        })
    }

    /// For a match from `spot` to `end`, in a longer text.
    pub(super) fn refuse_ambiguous_match(&self, parser: &mut Parser, spot: Spot, end: usize) -> Result<()> {
        let (text, start) = (parser.text, parser.start);
        parser.narrow(&text[..end], start);
        let outcome = self.context.parsing(|| self.refuse_ambiguity(parser, spot));
        parser.narrow(text, start);
        outcome
    }

    pub(super) fn refuse_ambiguity(&self, parser: &mut Parser, spot: Spot) -> Result<()> {
        let pieces: Vec<_> =
            self.ambiguous_pieces(parser, spot, MOST_AMBIGUITIES)?.into_iter().map(|it| it.1).collect();
        if pieces.is_empty() { Ok(()) } else { Err(Error::new(ErrorKind::Input, pieces)) }
    }

    fn ambiguous_pieces(&self, parser: &mut Parser, spot: Spot, most: usize) -> Result<Vec<(RuleId, Diagnostic)>> {
        let detail = std::mem::replace(&mut parser.detail, Detail::All);
        let pieces = parser.readings(self.rule, spot, Goal::Whole, false)?.ambiguities(parser, most)?;
        parser.detail = detail;
        let describe = |Ambiguity { rule, readings }: Ambiguity| {
            let range = readings.first().and_then(|found| found.entries.last()).map_or(0..0, Entry::range);
            let text: String = self.source.text()[range.clone()].chars().take(60).collect();
            let (name, cut) =
                (&self.meaning.grammar().rule(rule).name, if text.len() < range.len() { "..." } else { "" });
            let mut diagnostic =
                Diagnostic::error(format!("{}{cut} has several readings as `{name}`", crate::text::quote(&text)))
                    .at(self.source.place(range));
            let tree = |entries| Tree::new(self.source.clone(), self.meaning.engine.grammar.clone(), entries, None);
            let trees = readings.into_iter().map(|found| tree(found.entries).sexp().to_string());
            let trees: Vec<String> = trees.map(|tree| tree.chars().take(LONGEST_READING).collect()).collect();
            diagnostic
                .help
                .extend(trees.iter().zip(["one is", "another is"]).map(|(tree, which)| format!("{which} {tree}")));
            match &trees[..] {
                [_] => diagnostic.help("the others go round a cycle, or repeat an empty match"),
                [one, other] if one == other => {
                    diagnostic.help("they differ in the alternatives or repetitions taken, which leave no node")
                }
                _ => diagnostic,
            }
        };
        Ok(pieces.into_iter().map(|piece| (piece.rule, describe(piece))).collect())
    }
}
