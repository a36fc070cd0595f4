//! How each terminal is matched, and with which bytes it can begin.

mod backreferences;
mod bounded;
mod bytes;
mod classes;
mod dfa;
mod nfa;
mod pike;
mod reserved;
mod run;

use super::{Engine, NoChecks, Parser};
use crate::grammar::definition::Reserved;
use crate::grammar::lexicon::Lexed;
use crate::grammar::lowered::*;
use crate::grammar::{CharSet, Regex};
use crate::limits::{Limits, Meter};
pub(crate) use bytes::{ByteSet, NO_BYTE};
pub(crate) use classes::Classes;
pub(crate) use dfa::Dfa;
use pike::Pike;
use regex_automata::{Anchored, Input, meta};
use reserved::ReservedWords;
pub(crate) use run::Run;
use std::ops::Range;
use std::sync::Arc;

pub(crate) enum Matcher {
    Never,
    Literal(Box<str>),
    /// ASCII, in any letter case.
    Folded(Box<str>),
    Class {
        ascii: ByteSet,
        set: CharSet,
    },
    Dfa(Arc<Dfa>),
    /// A regex that fits no table of ours, but is one for the `regex` crate, which is faster than its automaton.
    Regex(meta::Regex, Box<Pike>),
    /// Any other regex. A parse matches it within its limits.
    Pike(Box<Pike>),
    /// A literal that must be a whole word.
    Keyword {
        literal: Box<Matcher>,
        word: Arc<Matcher>,
    },
    Word {
        token: Arc<Matcher>,
        reserved: Box<ReservedWords>,
    },
    /// The longest of several.
    Longest(Vec<(TerminalId, Arc<Matcher>)>),
    /// Matched by a parse of its own.
    Nested {
        rule: RuleId,
        preferred: bool,
    },
    Variant {
        whole: TerminalId,
        alternatives: Vec<TerminalId>,
        index: usize,
    },
    Scanner {
        unit: UnitId,
        function: String,
    },
    LineEnd,
    Newline,
    Indent,
    Dedent,
}

impl Matcher {
    /// Whether [`Self::end`] can answer for it; the others need a [`Parser`].
    pub fn is_pure(&self) -> bool {
        match self {
            Self::Never | Self::Literal(_) | Self::Folded(_) | Self::Class { .. } | Self::LineEnd => true,
            Self::Dfa(_) | Self::Regex(..) => true,
            Self::Keyword { word: inner, .. } | Self::Word { token: inner, .. } => inner.is_pure(),
            Self::Longest(options) => options.iter().all(|(_, option)| option.is_pure()),
            _ => false,
        }
    }

    /// Where the match that starts at `at` ends.
    pub fn end(&self, text: &str, at: usize) -> Option<usize> {
        let rest = text.as_bytes().get(at..)?;
        match self {
            Self::Literal(literal) => {
                let is_there = rest.len() >= literal.len() && literal.bytes().zip(rest).all(|(a, b)| a == *b);
                is_there.then(|| at + literal.len())
            }
            Self::Folded(literal) => {
                rest.get(..literal.len())?.eq_ignore_ascii_case(literal.as_bytes()).then(|| at + literal.len())
            }
            Self::Class { ascii, .. } if rest.first()?.is_ascii() => {
                ascii.contains(usize::from(rest[0])).then_some(at + 1)
            }
            Self::Class { set, .. } => {
                text[at..].chars().next().filter(|&c| set.contains(c)).map(|c| at + c.len_utf8())
            }
            Self::Dfa(dfa) => dfa.end(text, at),
            Self::Pike(pike) => pike.scan(text, at, &Meter::default()).ok()?.0,
            Self::Regex(regex, _) => {
                Some(regex.search_half(&Input::new(text).range(at..).anchored(Anchored::Yes))?.offset())
            }
            Self::Keyword { literal, word } => {
                literal.end(text, at).filter(|&end| literal.is_whole_word(at..end, |at| word.end(text, at)))
            }
            Self::Word { token, reserved } => token.end(text, at).filter(|&end| !reserved.contains(&text[at..end])),
            Self::Longest(options) => options.iter().filter_map(|(_, option)| option.end(text, at)).max(),
            Self::LineEnd => match rest {
                [] => Some(at),
                [b'\r', b'\n', ..] => Some(at + 2),
                [b'\n' | b'\r', ..] => Some(at + 1),
                _ => None,
            },
            _ => None,
        }
    }

    /// How far from `at` on the text could be the start of a match, if it has an automaton to tell.
    pub fn reach(&self, text: &str, at: usize) -> Option<usize> {
        match self {
            Self::Dfa(dfa) => Some(dfa.scan(text, at).1),
            Self::Regex(_, pike) | Self::Pike(pike) => Some(pike.scan(text, at, &Meter::default()).ok()?.1),
            Self::Word { token, .. } => token.reach(text, at),
            Self::Longest(options) => options.iter().filter_map(|(_, option)| option.reach(text, at)).max(),
            _ => None,
        }
    }

    /// Whether [`Self::reach`] knows all of it.
    pub fn has_tables(&self) -> bool {
        match self {
            Self::Word { token, .. } => token.has_tables(),
            Self::Longest(options) => options.iter().all(|(_, option)| option.has_tables()),
            _ => !matches!(self, Self::Nested { .. } | Self::Variant { .. } | Self::Scanner { .. }),
        }
    }

    pub fn may_begin_with(&self, text: &str) -> bool {
        self.reach(text, 0) == Some(text.len())
    }

    /// Whether this keyword, found at `span`, is a whole word. `word_end` matches the word token at an offset.
    #[inline]
    pub fn is_whole_word(&self, span: Range<usize>, mut word_end: impl FnMut(usize) -> Option<usize>) -> bool {
        match word_end(span.start) {
            Some(end) if end >= span.end => end == span.end,
            // One in any letter case may be written in a case that the word token does not know.
            _ => !matches!(self, Self::Literal(_)) && word_end(span.end) <= Some(span.end),
        }
    }
}

impl Engine {
    pub(crate) fn matcher(&self, terminal: TerminalId) -> &Arc<Matcher> {
        self.matchers[terminal as usize].get_or_init(|| crate::limits::deeper(|| self.build_matcher(terminal)))
    }

    fn build_matcher(&self, terminal: TerminalId) -> Arc<Matcher> {
        Arc::new(match &self.grammar.terminal(terminal).form {
            TerminalForm::Name => Matcher::Never,
            TerminalForm::Literal { text, any_case, word } => {
                let literal = match (any_case, text.is_ascii()) {
                    (false, _) => Matcher::Literal(text.as_str().into()),
                    (true, true) => Matcher::Folded(text.as_str().into()),
                    (true, false) => self.regex(&format!("(?i){}", regex_syntax::escape(text))),
                };
                match word.and_then(|unit| self.word_for(unit, text, *any_case)) {
                    Some(word) => Matcher::Keyword { literal: Box::new(literal), word: self.matcher(word).clone() },
                    None => literal,
                }
            }
            TerminalForm::Class(set) => Matcher::Class { ascii: ByteSet::leading(set), set: set.clone() },
            TerminalForm::Regex(pattern) => self.regex(pattern),
            TerminalForm::Token(rule) => return self.token_matcher(*rule),
            TerminalForm::Word { token, unit } => {
                Matcher::Word { token: self.matcher(*token).clone(), reserved: Box::new(self.reserved_words(*unit)) }
            }
            TerminalForm::Variant { whole, alternatives, index } => {
                Matcher::Variant { whole: *whole, alternatives: alternatives.clone(), index: *index }
            }
            TerminalForm::Scanner { unit, function } => Matcher::Scanner { unit: *unit, function: function.clone() },
            TerminalForm::LineEnd => Matcher::LineEnd,
            TerminalForm::Newline => Matcher::Newline,
            TerminalForm::Indent => Matcher::Indent,
            TerminalForm::Dedent => Matcher::Dedent,
        })
    }

    fn regex(&self, pattern: &str) -> Matcher {
        let (nfa, start) = nfa::of_regex(self, &Regex::known(pattern));
        if let Some(dfa) = nfa.is_simple().then(|| Dfa::of(&nfa, start, true)).flatten() {
            return Matcher::Dfa(dfa.into());
        }
        let pike = Box::new(Pike::new(nfa, start));
        match meta::Regex::new(pattern) {
            Ok(regex) => Matcher::Regex(regex, pike),
            Err(_) => Matcher::Pike(pike),
        }
    }

    fn token_matcher(&self, rule: RuleId) -> Arc<Matcher> {
        let grammar = &self.grammar;
        let body = grammar.rule(rule).body;
        if let Some(only) = self.lone_terminal(body) {
            return self.matcher(only).clone();
        }
        let preferred = self.holds_lazy_repetition(rule);
        if let Some(dfa) = nfa::token_dfa(self, body, preferred) {
            return Arc::new(Matcher::Dfa(dfa.into()));
        }
        if let Node::Choice(items) = grammar.node(body)
            && !preferred
            && let Some(terminals) = items.iter().map(|&item| self.lone_terminal(item)).collect::<Option<Vec<_>>>()
        {
            return Arc::new(Matcher::Longest(
                terminals.into_iter().map(|it| (it, self.matcher(it).clone())).collect(),
            ));
        }
        Arc::new(Matcher::Nested { rule, preferred })
    }

    /// The terminal that `node` is, if it is nothing more than one or a call of a token.
    pub(crate) fn lone_terminal(&self, node: NodeId) -> Option<TerminalId> {
        match self.grammar.node(node) {
            Node::Match { terminal, .. } => Some(*terminal),
            Node::Call(Call { rule, arguments: None, context, .. }) if !self.grammar.crosses(*context, *rule) => {
                let Node::Mark { item, .. } = self.grammar.node(self.grammar.rule(*rule).body) else { return None };
                if let Node::Match { terminal, .. } = self.grammar.node(*item) { Some(*terminal) } else { None }
            }
            _ => None,
        }
    }

    /// In the token itself or the rules that it calls; another token is whole already.
    fn holds_lazy_repetition(&self, rule: RuleId) -> bool {
        let (mut rules, mut done, mut is_lazy) = (vec![rule], 0, false);
        while let Some(&rule) = rules.get(done) {
            done += 1;
            is_lazy |= self.grammar.rule(rule).is_lazy;
            self.grammar.visit(self.grammar.rule(rule).body, &mut |node| match node {
                Node::Call(call) if !rules.contains(&call.rule) => rules.push(call.rule),
                _ => {}
            });
        }
        is_lazy
    }

    /// The unit's word token, if it could match `text`.
    pub(crate) fn word_for(&self, unit: UnitId, text: &str, any_case: bool) -> Option<TerminalId> {
        let word = self.grammar.words[unit as usize]?;
        let matches = |text: &str| {
            let mut checks = NoChecks;
            let mut parser = Parser::new(self, text, &mut checks, Meter::start(Limits::default()));
            matches!(parser.end_of(self.matcher(word), 0, Default::default()), Ok(Some(end)) if end == text.len())
        };
        (matches(text) || (any_case && (matches(&text.to_lowercase()) || matches(&text.to_uppercase()))))
            .then_some(word)
    }

    fn reserved_words(&self, unit: UnitId) -> ReservedWords {
        let keywords = self.grammar.terminals.iter().filter_map(|terminal| match &terminal.form {
            TerminalForm::Literal { text, any_case, word } if *word == Some(unit) => Some((text.as_str(), *any_case)),
            _ => None,
        });
        match &self.grammar.units[unit as usize].definition.reserved {
            Reserved::Only(words) => ReservedWords::of(words.iter().map(|word| {
                (
                    word.as_str(),
                    keywords.clone().any(|(text, any_case)| any_case && text.to_lowercase() == word.to_lowercase()),
                )
            })),
            _ => ReservedWords::of(keywords),
        }
    }

    /// The bytes with which a match of it that is not empty can begin, or before which it is the layout's.
    pub(crate) fn first_bytes(&self, terminal: TerminalId) -> ByteSet {
        let grammar = &self.grammar;
        let is_joined = |lexed: Lexed| grammar.lexicons[lexed.unit as usize].as_ref().is_some_and(|it| it.joins_tokens);
        match &grammar.terminal(terminal).form {
            _ if grammar.terminal(terminal).lexed.is_some_and(is_joined) => ByteSet::ALL,
            TerminalForm::Name if terminal == ANYTHING => ByteSet::ALL,
            TerminalForm::Name | TerminalForm::Indent | TerminalForm::Dedent => ByteSet::from_iter([NO_BYTE]),
            TerminalForm::LineEnd | TerminalForm::Newline => ByteSet::from_iter([10, 13, NO_BYTE]),
            TerminalForm::Literal { text, any_case: false, .. } => text.bytes().take(1).map(usize::from).collect(),
            TerminalForm::Literal { text, .. } => {
                ByteSet::leading(&text.chars().next().map(CharSet::any_case).unwrap_or_default())
            }
            TerminalForm::Class(set) => ByteSet::leading(set),
            TerminalForm::Word { token, .. } | TerminalForm::Variant { whole: token, .. } => self.first_bytes(*token),
            TerminalForm::Scanner { .. } => ByteSet::ALL,
            TerminalForm::Regex(pattern) => match &**self.matcher(terminal) {
                Matcher::Dfa(dfa) => dfa.first_bytes(),
                _ => ByteSet::leading(&Regex::known(pattern).first()),
            },
            // It may never need a matcher of its own.
            TerminalForm::Token(rule) if grammar.terminal(terminal).lexed.is_some() => self.starting_bytes(*rule),
            TerminalForm::Token(rule) => match &**self.matcher(terminal) {
                Matcher::Dfa(dfa) => dfa.first_bytes(),
                _ => self.starting_bytes(*rule),
            },
        }
    }

    /// The bytes that can stand anywhere in a match of it, or more.
    pub(crate) fn all_bytes(&self, terminal: TerminalId) -> ByteSet {
        match &**self.matcher(terminal) {
            Matcher::Dfa(dfa) => dfa.all_bytes(),
            Matcher::Literal(text) => text.bytes().map(usize::from).collect(),
            Matcher::Class { ascii, set } if set.ranges().iter().all(|(_, last)| last.is_ascii()) => *ascii,
            _ => ByteSet::ALL,
        }
    }

    /// The bytes that are by themselves a whole match of it, whatever follows.
    pub(crate) fn single_bytes(&self, terminal: TerminalId) -> ByteSet {
        match &**self.matcher(terminal) {
            _ if self.grammar.terminal(terminal).lexed.is_some() => ByteSet::default(),
            Matcher::Literal(text) | Matcher::Folded(text) if text.len() == 1 => {
                let first = self.first_bytes(terminal);
                (0..128).filter(|&byte| first.contains(byte)).collect()
            }
            Matcher::Class { ascii, .. } => (0..128).filter(|&byte| ascii.contains(byte)).collect(),
            _ => ByteSet::default(),
        }
    }

    /// The bytes with which a match of `rule` that is not empty can begin.
    pub(crate) fn starting_bytes(&self, rule: RuleId) -> ByteSet {
        let each = self.grammar.first(rule).into_iter().map(|terminal| self.first_bytes(terminal));
        each.fold(ByteSet::default(), ByteSet::union)
    }
}
