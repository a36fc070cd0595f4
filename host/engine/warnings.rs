//! What looks like a mistake in a grammar, where that takes matching its terminals to find out.

use super::samples::{Looks, Sample};
use super::{Engine, NoChecks, Parser};
use crate::grammar::lowered::{TerminalForm, TerminalId};
use crate::grammar::main_context;
use crate::grammar::syntax::Form;
use crate::limits::Meter;
use crate::text::{Diagnostic, quote};

impl Engine {
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        let is_scannerless = self.grammar.lexicons[0].is_none();
        is_scannerless.then(|| [self.keyword_without_word(), self.skip_cut_short()]).into_iter().flatten().flatten()
    }

    /// Where blanks are skipped, `iffy` would read as `if` and `fy`.
    fn keyword_without_word(&self) -> Option<Diagnostic> {
        let (grammar, definition) = (&self.grammar, &self.grammar.units[0].definition);
        let may_be_name = |&terminal: &TerminalId| {
            let is_letter = |byte: &usize| (*byte as u8).is_ascii_alphabetic() || *byte >= 0x80;
            !matches!(grammar.terminal(terminal).form, TerminalForm::Literal { .. })
                && (0..256).filter(is_letter).any(|byte| self.first_bytes(terminal).contains(byte))
        };
        if definition.word.is_some() || definition.skip.is_none() || !grammar.outer_terminals().iter().any(may_be_name)
        {
            return None;
        }
        let mut keyword = None;
        let rules = definition.rules.iter().filter(|rule| !rule.is_token() && rule.skips);
        for alternative in rules.flat_map(|rule| &rule.alternatives) {
            alternative.expr.visit(&mut |expr| match &expr.form {
                Form::Literal { text, .. } if text.len() > 1 && text.chars().all(char::is_alphabetic) => {
                    keyword.get_or_insert((text, &expr.place));
                }
                _ => {}
            });
        }
        let (text, place) = keyword?;
        let warning =
            format!("the keyword {} also matches the start of a longer word, since there is no `word`", quote(text));
        let help = "name the token that makes keywords whole words: word = \"name\"";
        Some(Diagnostic::warning(warning).at(place.clone()).help(help))
    }

    /// One kind of comment is read as another that begins alike, and so ends in the wrong place.
    ///
    /// It shows in a short comment of the first kind, which has an end of its own: `skip` takes less than all of it,
    /// or also the text after it.
    fn skip_cut_short(&self) -> Option<Diagnostic> {
        let skip = self.grammar.context(main_context(0)).skip?;
        let skipped = |text: &str| {
            let mut checks = NoChecks;
            Parser::new(self, text, &mut checks, Meter::default()).skip(main_context(0), 0, 0).ok()
        };
        let is_misread = |sample: &&Sample| {
            let is_cut = skipped(&sample.text).is_some_and(|end| end > 0 && (end as usize) < sample.text.len());
            let runs_on = || skipped(&format!("{}x", sample.text)).is_some_and(|end| end as usize > sample.text.len());
            let is_cut_by_layout = self.grammar.units[0].definition.layout.is_some() && sample.text.contains('\n');
            !is_cut_by_layout
                && sample.has_inside
                && !sample.is_open
                && (is_cut || (runs_on() && skipped("x") == Some(0)))
        };
        let samples = self.samples(skip, Looks::Refused);
        let sample = &samples.iter().find(is_misread)?.text;
        let warning = format!(
            "an alternative of `skip` is cut short or overrun by another that begins alike: {} is not skipped as one piece",
            quote(sample)
        );
        let help = "keep the other from matching there with a lookahead, as in /--(?!\\[\\[).*/ beside --[[ … ]]";
        let place = self.grammar.units[0].definition.skip.as_ref()?.place.clone();
        Some(Diagnostic::warning(warning).at(place).help(help))
    }
}
