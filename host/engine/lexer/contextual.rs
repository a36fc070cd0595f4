//! The lexer that tries only the tokens which the parser can take next, and takes the first that matches.
//!
//! They are tried by priority, then the one that could match most, then in written order. If a literal of the same
//! priority is exactly what matched, it is that literal: so a keyword is one only where it can stand.

use crate::engine::terminal::Matcher;
use crate::engine::{Engine, Parser, Variables};
use crate::grammar::Regex;
use crate::grammar::lexicon::{AT_END, INVALID, Lexicon, TokenKind};
use crate::grammar::lowered::{Grammar, Node, NodeId, TerminalForm, TerminalId};
use crate::text::Result;
use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;

/// The tokens for one state of the parser.
pub(in crate::engine) struct Scanner {
    /// By first byte: where its candidates begin. Those of the next byte end them.
    starts: [u32; 257],
    candidates: Vec<Candidate>,
}

struct Candidate {
    kind: TokenKind,
    matcher: Arc<Matcher>,
    /// Asked once, since this is the inner loop.
    is_pure: bool,
    is_skipped: bool,
    /// The literals that it may turn out to be, each after its length.
    keywords: Vec<(usize, TokenKind, Arc<Matcher>)>,
}

/// How many characters a match has at most. Calls are followed `depth` deep.
fn width(grammar: &Grammar, terminal: TerminalId, depth: u32) -> u64 {
    fn of_node(grammar: &Grammar, node: NodeId, depth: u32) -> u64 {
        let inside = grammar.node(node).children().iter().map(|&child| of_node(grammar, child, depth));
        match *grammar.node(node) {
            Node::Choice(_) => inside.max().unwrap_or(0),
            Node::Repeat { max: Some(max), .. } => inside.sum::<u64>().saturating_mul(max.into()),
            Node::Match { terminal, .. } => width(grammar, terminal, depth),
            Node::Call(call) if depth > 0 => of_node(grammar, grammar.rule(call.rule).body, depth - 1),
            Node::Look { .. } => 0,
            Node::Repeat { .. } | Node::Call(_) | Node::Dynamic { .. } | Node::Counted { .. } => u64::MAX,
            _ => inside.fold(0, u64::saturating_add),
        }
    }
    match &grammar.terminal(terminal).form {
        TerminalForm::Literal { text, .. } => text.chars().count() as u64,
        TerminalForm::Class(_) => 1,
        TerminalForm::Regex(pattern) => Regex::known(pattern).width().1,
        TerminalForm::Token(rule) => of_node(grammar, grammar.rule(*rule).body, depth),
        _ => u64::MAX,
    }
}

impl Scanner {
    /// The tokens in the order in which they are tried.
    pub fn order(grammar: &Grammar, lexicon: &Lexicon) -> Vec<(TokenKind, TerminalId)> {
        let mut tokens = lexicon.in_order();
        tokens
            .sort_by_cached_key(|&(kind, pattern)| Reverse((lexicon.token(kind).priority, width(grammar, pattern, 6))));
        tokens
    }

    /// `tokens` are in that order.
    pub fn of(engine: &Engine, lexicon: &Lexicon, tokens: &[(TokenKind, TerminalId)]) -> Self {
        let literal = |kind: TokenKind| match &engine.grammar.terminal(lexicon.token(kind).terminal).form {
            TerminalForm::Literal { text, .. } => Some(text),
            _ => None,
        };
        let firsts: Vec<_> = tokens.iter().map(|&(_, pattern)| engine.first_bytes(pattern)).collect();
        let mut scanner = Self { starts: [0; 257], candidates: vec![] };
        for byte in 0..256 {
            let here = tokens.iter().zip(&firsts).filter(|(_, first)| first.contains(byte)).map(|(token, _)| *token);
            let here: Vec<_> = here.collect();
            for &(kind, pattern) in &here {
                let (matcher, token) = (engine.matcher(pattern).clone(), lexicon.token(kind));
                let keyword = |&(other, pattern): &(TokenKind, TerminalId)| {
                    let text = literal(other).filter(|_| lexicon.token(other).priority == token.priority)?;
                    let fits = !matcher.is_pure() && !matches!(*matcher, Matcher::Pike(_));
                    (fits || matcher.end(text, 0) == Some(text.len()))
                        .then(|| (text.len(), other, engine.matcher(pattern).clone()))
                };
                let keywords = here.iter().filter(|_| literal(kind).is_none()).filter_map(keyword).collect();
                scanner.candidates.push(Candidate {
                    kind,
                    is_pure: matcher.is_pure(),
                    matcher,
                    is_skipped: token.is_skipped,
                    keywords,
                });
            }
            scanner.starts[byte + 1] = scanner.candidates.len() as u32;
        }
        scanner
    }

    /// The first lexeme from `at` on. If no token matches, it is [`INVALID`] and empty.
    #[inline]
    pub fn next(&self, parser: &mut Parser, mut at: usize) -> Result<(TokenKind, Range<usize>)> {
        let text = parser.text;
        'lexemes: while let Some(byte) = text.as_bytes().get(at).map(|&byte| usize::from(byte)) {
            for candidate in &self.candidates[self.starts[byte] as usize..self.starts[byte + 1] as usize] {
                let end = match candidate.is_pure {
                    true => candidate.matcher.end(text, at),
                    false => parser.end_of(&candidate.matcher, at, Variables::default())?,
                };
                let Some(end) = end.filter(|&end| end > at) else { continue };
                if candidate.is_skipped {
                    at = end;
                    continue 'lexemes;
                }
                let mut keywords = candidate.keywords.iter().filter(|(length, ..)| *length == end - at);
                let keyword = keywords.find(|(.., matcher)| matcher.end(text, at) == Some(end));
                return Ok((keyword.map_or(candidate.kind, |(_, kind, _)| *kind), at..end));
            }
            return Ok((INVALID, at..at));
        }
        Ok((AT_END, at..at))
    }
}
