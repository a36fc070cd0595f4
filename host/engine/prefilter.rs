//! Finds the places in a text where one of some rules could begin to match, without trying them.

use super::{ByteSet, Engine};
use crate::grammar::lowered::{RuleId, TerminalForm};
use regex_automata::MatchKind;
use regex_automata::util::prefilter::Prefilter as Literals;

pub(crate) struct Prefilter {
    is_first_byte: [bool; 256],
    /// Looks for whole literals, where there are few enough for that to be faster.
    literals: Option<Literals>,
}

impl Prefilter {
    pub fn of(engine: &Engine, rules: impl Iterator<Item = RuleId>) -> Self {
        let (mut any, mut needles) = (ByteSet::default(), Vec::new());
        for rule in rules {
            any = any.union(engine.starting_bytes(rule));
            needles.extend(texts_that_begin(engine, rule));
        }
        needles.sort();
        needles.dedup();
        let mut is_first_byte = [false; 256];
        first_bytes(any).for_each(|byte| is_first_byte[usize::from(byte)] = true);
        Self { is_first_byte, literals: Literals::new(MatchKind::LeftmostFirst, &needles).filter(Literals::is_fast) }
    }

    /// The first such place from `at` on.
    pub fn next(&self, text: &[u8], at: usize) -> Option<usize> {
        match &self.literals {
            Some(literals) => literals.find(text, (at..text.len()).into()).map(|found| found.start),
            None => text[at..].iter().position(|&byte| self.is_first_byte[usize::from(byte)]).map(|found| at + found),
        }
    }
}

/// Those of the bytes with which a character can begin.
fn first_bytes(bytes: ByteSet) -> impl Iterator<Item = u8> {
    (0..0x80).chain(0xC0..=0xFF).filter(move |&byte: &u8| bytes.contains(byte.into()))
}

/// Every match of `rule` that is not empty starts with one of these.
fn texts_that_begin(engine: &Engine, rule: RuleId) -> Vec<Vec<u8>> {
    let single = |bytes: ByteSet| first_bytes(bytes).map(|byte| vec![byte]).collect::<Vec<_>>();
    let bytes = engine.starting_bytes(rule);
    if bytes == ByteSet::ALL {
        return single(bytes);
    }
    let texts = |terminal| match &engine.grammar.terminal(terminal).form {
        TerminalForm::Literal { text, any_case: false, .. } if !text.is_empty() => vec![text.clone().into_bytes()],
        _ => single(engine.first_bytes(terminal)),
    };
    engine.grammar.first(rule).into_iter().flat_map(texts).collect()
}
