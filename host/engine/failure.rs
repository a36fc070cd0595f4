//! Why a text has no parse. It is found by a second pass that watches the furthest point.

use super::recover::Guard;
use super::spot::PENDING;
use super::unclosed::{QUOTES, Unclosed};
use super::{Goal, Parser, Spot};
use crate::grammar::lowered::{Assertion, END, RuleId, SiteId, TerminalForm, TerminalId};
use crate::text::{Diagnostic, Result, Source, quote};
use std::cmp::Reverse;
use std::sync::Arc;

pub(super) const NO_BLANK: &str = "no blank";

pub(super) const BRACKETS: [(char, char); 3] = [('(', ')'), ('[', ']'), ('{', '}')];
/// How many bytes before an error a token may open, to be blamed for it.
const NEAR: u32 = 1024;

#[derive(Clone, PartialEq, Eq)]
enum Wanted {
    Terminal(TerminalId),
    Text(String),
    Assertion(Assertion),
    /// Anything but what stands there.
    Other,
}

#[derive(Default)]
pub(super) struct Failure {
    /// The furthest that any reading consumes, while that is being watched.
    watched: Option<u32>,
    /// Only that point is watched, though readings may get further.
    is_pinned: bool,
    /// The reading that got furthest, after skip.
    pub spot: Spot,
    wanted: Vec<Wanted>,
    pub refusal: Option<(SiteId, Option<Arc<str>>)>,
    /// Where the terminal that ends at the furthest point starts.
    pub last_terminal: Option<u32>,
    /// Where some reading matched a bracket or a quote by itself.
    brackets: Vec<u32>,
    /// The terminals that were tried near the error, each after its place.
    pub attempts: Vec<(u32, TerminalId)>,
    /// The token that the error comes from.
    pub unclosed: Option<Unclosed>,
    /// Rules that can recover and were under way there.
    pub guards: Vec<Guard>,
}

/// Something that may come next.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Expectation {
    /// As messages show it.
    pub name: String,
    /// Its text and whether any letter case will do, if it is a literal.
    pub literal: Option<(String, bool)>,
}

impl Failure {
    pub fn watching(furthest: u32) -> Self {
        Self { watched: Some(furthest), ..Self::default() }
    }

    pub fn pinned(at: u32) -> Self {
        Self { is_pinned: true, ..Self::watching(at) }
    }

    /// What was wanted as a computed text, and a blank where one was.
    pub fn texts(&self) -> impl Iterator<Item = &str> {
        self.wanted.iter().filter_map(|wanted| match wanted {
            Wanted::Text(text) => Some(&**text),
            Wanted::Assertion(Assertion::Gap) => Some(" "),
            _ => None,
        })
    }

    pub fn terminals(&self) -> impl Iterator<Item = TerminalId> {
        self.wanted.iter().filter_map(|wanted| if let Wanted::Terminal(it) = wanted { Some(*it) } else { None })
    }

    pub fn is_on(&self) -> bool {
        self.watched.is_some()
    }

    pub fn watched_from(&self) -> usize {
        self.watched.map_or(usize::MAX, |from| from as usize)
    }

    #[inline]
    pub fn watches(&self, spot: Spot) -> bool {
        self.watched.is_some_and(|from| spot.ahead() >= from)
    }

    pub fn pause(&mut self) -> Option<u32> {
        self.watched.take()
    }

    pub fn resume(&mut self, watched: Option<u32>) {
        self.watched = watched;
    }

    fn want(&mut self, wanted: impl FnOnce() -> Wanted, spot: Spot) {
        // Before one line, the reading that has closed more blocks got further.
        let progress = |spot: Spot| (spot.ahead(), Reverse((spot.next & PENDING != 0).then_some(spot.layout)));
        if !self.watches(spot) || (!self.wanted.is_empty() && progress(spot) < progress(self.spot)) {
            return;
        }
        if self.is_pinned && self.watched != Some(spot.ahead()) {
            return;
        }
        if self.wanted.is_empty() || progress(spot) > progress(self.spot) {
            self.wanted.clear();
            self.spot = spot;
        }
        let wanted = wanted();
        if !self.wanted.contains(&wanted) {
            self.wanted.push(wanted);
        }
    }

    #[inline]
    pub fn expect(&mut self, terminal: TerminalId, spot: Spot) {
        self.want(|| Wanted::Terminal(terminal), spot);
    }

    pub fn expect_other(&mut self, spot: Spot) {
        self.want(|| Wanted::Other, spot);
    }

    pub fn expect_text(&mut self, text: &str, spot: Spot) {
        self.want(|| Wanted::Text(text.into()), spot);
    }

    pub fn expect_assertion(&mut self, assertion: Assertion, spot: Spot) {
        self.want(
            || if assertion == Assertion::InputEnd { Wanted::Terminal(END) } else { Wanted::Assertion(assertion) },
            spot,
        );
    }

    pub fn refuse(&mut self, site: SiteId, message: Option<Arc<str>>, spot: Spot) {
        if self.watched == Some(spot.pos)
            && self.refusal.as_ref().is_none_or(|(_, known)| known.is_none() && message.is_some())
        {
            self.refusal = Some((site, message));
        }
    }

    #[inline]
    pub fn attempt(&mut self, terminal: TerminalId, spot: Spot) {
        if self.watched.is_some_and(|from| spot.ahead().saturating_add(NEAR) >= from) {
            if self.attempts.len() == self.attempts.capacity() {
                self.attempts.sort_unstable();
                self.attempts.dedup();
                self.attempts.reserve(self.attempts.len());
            }
            self.attempts.push((spot.ahead(), terminal));
        }
    }

    #[inline]
    pub fn passed(&mut self, text: &str, before: Spot, after: Spot) {
        let Some(furthest) = self.watched.filter(|_| after.pos > before.pos) else { return };
        if after.pos == furthest {
            self.last_terminal = Some(self.last_terminal.map_or(before.ahead(), |known| known.min(before.ahead())));
        }
        if after.pos == before.ahead() + 1 && b"()[]{}\"'`".contains(&text.as_bytes()[before.ahead() as usize]) {
            self.brackets.push(before.ahead());
        }
    }
}

impl Parser<'_> {
    /// After [`Self::watch`]: where the message stands.
    pub(super) fn error_offset(&self) -> u32 {
        let Failure { refusal, wanted, last_terminal, spot, .. } = &self.failure;
        match refusal {
            Some((_, message)) if message.is_some() || wanted.iter().all(|it| *it == Wanted::Other) => {
                last_terminal.unwrap_or(self.furthest)
            }
            _ => spot.ahead().max(self.furthest),
        }
    }

    /// The brackets that are open at the error, outermost first, each after its place and as the sign that would close
    /// it. A quote counts as one if the grammar has it as a literal.
    pub(super) fn open_brackets(&mut self) -> Vec<(usize, char)> {
        self.failure.brackets.sort_unstable();
        self.failure.brackets.dedup();
        let (error, mut open) = (self.error_offset(), Vec::<(usize, char)>::new());
        let is_expected = |sign: &char| self.expected().iter().any(|it| it.name == quote(&sign.to_string()));
        let quotes: Vec<char> = QUOTES.into_iter().filter(is_expected).collect();
        for place in self.failure.brackets.iter().filter(|&&place| place < error).map(|&place| place as usize) {
            let (sign, innermost) = (char::from(self.text.as_bytes()[place]), open.last().map(|it| it.1));
            match BRACKETS.iter().find(|(opening, _)| *opening == sign) {
                _ if quotes.contains(&sign) && self.text[..place].ends_with('\\') => {}
                _ if innermost == Some(sign) => _ = open.pop(),
                _ if innermost.is_some_and(|it| quotes.contains(&it)) => {}
                Some(&(_, close)) => open.push((place, close)),
                None => open.extend(quotes.contains(&sign).then_some((place, sign))),
            }
        }
        open
    }

    /// Runs the parse again, to see what happens from `furthest` on.
    pub(super) fn watch(&mut self, rule: RuleId, spot: Spot, furthest: u32) -> Result<()> {
        self.failure = Failure::watching(furthest);
        let observer = self.observer.take();
        let outcome = self.find(rule, spot, Goal::Whole, false);
        (self.failure.watched, self.observer, self.furthest) = (None, observer, furthest);
        outcome.map(drop)
    }

    /// After [`Self::find`] found no whole match: says why. `source` holds the text.
    pub fn diagnose(&mut self, source: &Source, rule: RuleId, spot: Spot) -> Result<Diagnostic> {
        self.watch(rule, spot, self.furthest)?;
        let mut diagnostic = self.describe(source, rule)?;
        self.hint_at_line_ends(rule, spot, &mut diagnostic)?;
        Ok(diagnostic)
    }

    /// What may follow the whole text, or what it ends inside of and how many bytes of that it has.
    /// `None` if no reading gets to its end.
    pub fn expectations(&mut self, rule: RuleId, spot: Spot) -> Result<Option<(Vec<Expectation>, usize)>> {
        let whole = self.find(rule, spot, Goal::Whole, false)?;
        let furthest = whole.as_ref().map_or(self.furthest, |found| found.spot.pos.max(self.furthest));
        self.watch(rule, spot, furthest)?;
        let is_refused = whole.is_none() && self.failure.wanted.is_empty();
        self.failure.wanted.retain(|wanted| !matches!(wanted, Wanted::Assertion(_) | Wanted::Terminal(END)));
        let rest = &self.text[self.failure.spot.ahead().max(furthest) as usize..];
        if rest.is_empty() {
            return Ok((!is_refused).then(|| (self.expected(), 0)));
        }
        let is_begun = |wanted: &Wanted| match wanted {
            Wanted::Terminal(it) => self.engine.matcher(*it).may_begin_with(rest),
            Wanted::Text(text) => text.starts_with(rest),
            _ => false,
        };
        self.failure.wanted.retain(is_begun);
        Ok(Some((self.expected(), rest.len())).filter(|(expected, _)| !expected.is_empty()))
    }

    /// What readings look for at the offset `at`, with all the text in view.
    pub fn expectations_at(&mut self, rule: RuleId, spot: Spot, at: u32) -> Result<Vec<Expectation>> {
        self.failure = Failure::pinned(at);
        self.find(rule, spot, Goal::Whole, false)?;
        self.spell_out_named_rules();
        Ok(self.expected())
    }

    /// A rule with `expected` is wanted as one name. This adds the terminals that it can begin with.
    pub(super) fn spell_out_named_rules(&mut self) {
        let grammar = &*self.engine.grammar;
        for (rule, named) in (0..).zip(&grammar.rules) {
            if named.expected.is_some_and(|name| self.failure.terminals().any(|it| it == name)) {
                let first = grammar.first(rule).into_iter().filter(|&it| it != crate::grammar::lowered::ANYTHING);
                self.failure.wanted.extend(first.map(Wanted::Terminal));
            }
        }
    }

    pub(super) fn expected(&self) -> Vec<Expectation> {
        let expectation = |wanted: &Wanted| {
            let named = |name: &str| Expectation { name: name.into(), literal: None };
            Some(match wanted {
                Wanted::Other => return None,
                Wanted::Terminal(terminal) => {
                    let terminal = self.engine.grammar.terminal(*terminal);
                    let literal = if let TerminalForm::Literal { text, any_case, .. } = &terminal.form {
                        Some((text.clone(), *any_case))
                    } else {
                        None
                    };
                    Expectation { name: terminal.shown.clone(), literal }
                }
                Wanted::Text(text) => Expectation { name: quote(text), literal: Some((text.clone(), false)) },
                Wanted::Assertion(Assertion::Adjacent) => named(NO_BLANK),
                Wanted::Assertion(Assertion::Gap) => named("a blank"),
                Wanted::Assertion(Assertion::LineStart) => named("the start of a line"),
                Wanted::Assertion(_) => named("the start of input"),
            })
        };
        let mut expected: Vec<Expectation> = self.failure.wanted.iter().filter_map(expectation).collect();
        expected.sort();
        expected.dedup_by(|a, b| a.name == b.name);
        expected
    }
}
