//! The tokens of a notation that has a lexer, as that lexer needs them.

use super::definition::{Command, Lexer};
use super::lowered::{TerminalId, UnitId};

/// An index into a lexicon's tokens.
pub(crate) type TokenKind = u32;

/// The first two kinds are no tokens: the end of the text, and text that no token matches.
pub(crate) const AT_END: TokenKind = 0;
pub(crate) const INVALID: TokenKind = 1;
pub(crate) const FIRST_TOKEN: TokenKind = 2;
/// What `.` takes in a rule.
pub(crate) const ANY_TOKEN: TokenKind = TokenKind::MAX;
/// So that a table by kind can hold 16-bit numbers.
pub(crate) const MOST_KINDS: usize = 60_000;

/// What makes a terminal match a token of a lexer, and not just any text of its form.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lexed {
    pub unit: UnitId,
    pub kind: TokenKind,
}

#[derive(Clone, Debug)]
pub(crate) struct Lexicon {
    pub lexer: Lexer,
    pub tokens: Vec<Token>,
    /// How many there are. The lexer starts in the first.
    pub modes: usize,
    /// A token may begin with the text of another, which has the command `more`.
    pub joins_tokens: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Token {
    /// What the lexer tries; `None` if it never makes this token by itself.
    pub pattern: Option<TerminalId>,
    /// What rules match.
    pub terminal: TerminalId,
    /// Of two that match equally well, the lesser wins.
    pub rank: (Origin, usize),
    pub priority: i32,
    pub mode: u32,
    pub is_skipped: bool,
    /// With modes and tokens by their numbers.
    pub commands: Vec<Command<u32>>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Origin {
    /// A literal in a rule.
    Literal,
    #[default]
    Named,
    /// Any other terminal in a rule, or in `skip`.
    Unnamed,
}

impl Lexed {
    pub fn takes(self, kind: TokenKind) -> bool {
        kind == self.kind || (self.kind == ANY_TOKEN && kind >= FIRST_TOKEN)
    }
}

impl Lexicon {
    pub fn token(&self, kind: TokenKind) -> &Token {
        &self.tokens[kind as usize]
    }

    /// The tokens that the lexer tries, each with its pattern, the preferred first.
    pub fn in_order(&self) -> Vec<(TokenKind, TerminalId)> {
        let mut tried: Vec<_> = (0..).zip(&self.tokens).filter_map(|(kind, it)| Some((kind, it.pattern?))).collect();
        tried.sort_by_key(|&(kind, _)| (std::cmp::Reverse(self.token(kind).priority), self.token(kind).rank));
        tried
    }
}
