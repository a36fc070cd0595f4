//! The one grammar model: a notation's rules and settings, with `extends` already applied.

use super::syntax::{Alternative, Expr, Form, Mark};
use crate::text::{Diagnostic, Place};

/// The mode in which a lexer starts.
pub(crate) const DEFAULT_MODE: &str = "default";

#[derive(Clone, Debug, Default)]
pub(crate) struct Definition {
    /// Rules, tokens and agents, in written order.
    pub rules: Vec<RuleDefinition>,
    /// The first rule, if absent.
    pub start: Option<Expr>,
    pub skip: Option<Expr>,
    /// The token that makes keywords whole words.
    pub word: Option<Name>,
    pub reserved: Reserved,
    /// With where it is asked for.
    pub lexer: Option<(Lexer, Place)>,
    pub precedence: Vec<Precedence>,
    pub layout: Option<Layout>,
    /// Input is read with its line ends as they are.
    pub exact_newlines: bool,
    /// Read from ABNF: what is laid over it may write its rules' names in any letter case.
    pub has_names_in_any_case: bool,
    /// A repetition that could take an empty round has endlessly many readings.
    pub counts_empty_rounds: bool,
    /// Marks say how each call and terminal is written as XML, as Invisible XML defines.
    pub has_marks: bool,
    /// What Invisible XML puts in `ixml:state` whatever the input, such as `version-mismatch`.
    pub ixml_state: Option<String>,
    /// What agents' searches can pass over.
    pub blocks: Vec<Block>,
    /// The blocks that an agent passes over, unless it names its own.
    pub ignore: Vec<Name>,
    /// A piece that is only this text is put off.
    pub placeholder: Option<String>,
    /// Why it cannot be run until a notation that extends it has the table `[predicates]`.
    pub needs_predicates: Option<Diagnostic>,
    /// The warning that its file has code in another language, which does not run.
    pub passed_over: Option<Diagnostic>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lexer {
    /// Takes the longest match of any token.
    Longest,
    /// Tries only the tokens that can come next.
    Contextual,
}

/// What a token says to a lexer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lexing {
    /// `None` for the default mode.
    pub mode: Option<String>,
    /// It is only a part of other tokens.
    pub is_fragment: bool,
    pub commands: Vec<Command<Name>>,
}

/// What a lexer does when a token has matched. `Id` names a mode or a token.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Command<Id> {
    /// Makes the text the beginning of the next token.
    More,
    /// Makes it this token.
    Type(Id),
    Mode(Id),
    Push(Id),
    Pop,
}

/// A name and where it is written.
#[derive(Clone, Debug)]
pub(crate) struct Name {
    pub text: String,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub(crate) struct RuleDefinition {
    pub name: String,
    pub place: Place,
    pub sort: Sort,
    /// Without their `$`.
    pub parameters: Vec<String>,
    pub alternatives: Vec<Alternative>,
    /// False if nothing is skipped between its own terminals.
    pub skips: bool,
    /// It says `skip = true`, so a rule that does not skip may call it with no warning.
    pub skips_on_purpose: bool,
    /// It leaves no node.
    pub hidden: bool,
    /// Its name in error messages.
    pub expected: Option<String>,
    pub recover: Option<Expr>,
    /// How it is written as XML where a call has no mark of its own.
    pub mark: Mark,
    /// For an agent: the blocks it passes over, in place of the notation's.
    pub ignore: Option<Vec<Name>>,
    pub lexing: Lexing,
    /// Decides for a lexer between tokens, and for a contextual one between rules too.
    pub priority: i32,
    /// Its alternatives bind in written order, the tightest first.
    pub has_written_precedence: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Sort {
    Rule,
    Token,
    /// A token matched by the plugin function of this name.
    Scanner(String),
    Agent,
}

#[derive(Clone, Debug, Default)]
pub(crate) enum Reserved {
    #[default]
    Nothing,
    AllKeywords,
    Only(Vec<String>),
}

/// The levels of one rule, loosest first.
#[derive(Clone, Debug)]
pub(crate) struct Precedence {
    pub rule: Name,
    pub levels: Vec<(Associativity, Vec<Name>)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Associativity {
    Left,
    Right,
    None,
}

#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// Opening and closing characters, between which line ends are skipped.
    pub brackets: Vec<(char, char)>,
    pub tab: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub name: Name,
    pub open: String,
    pub close: String,
    pub escape: Option<String>,
    /// The blocks that can stand inside this one.
    pub contains: Vec<Name>,
}

impl RuleDefinition {
    /// With no parameters or settings. A name that starts with `_` hides it.
    pub fn new(name: String, place: Place, sort: Sort, alternatives: Vec<Alternative>) -> Self {
        let hidden = name.starts_with('_');
        Self {
            name,
            place,
            sort,
            parameters: vec![],
            alternatives,
            skips: true,
            skips_on_purpose: false,
            hidden,
            expected: None,
            recover: None,
            mark: Mark::Element,
            ignore: None,
            lexing: Lexing::default(),
            priority: 0,
            has_written_precedence: false,
        }
    }

    /// A rule that is kept for `super` has apostrophes after its name.
    pub fn written_name(&self) -> &str {
        self.name.trim_end_matches('\'')
    }

    pub fn is_token(&self) -> bool {
        matches!(self.sort, Sort::Token | Sort::Scanner(_))
    }
}

impl Definition {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.rules.iter().position(|rule| rule.name == name)
    }

    /// Spells `name` as the rule that it means does.
    pub fn respell(&self, name: &mut String) {
        let mut candidates = self.rules.iter().take_while(|_| self.has_names_in_any_case);
        if let Some(rule) = candidates.find(|rule| rule.name.eq_ignore_ascii_case(name)) {
            name.clone_from(&rule.name);
        }
    }

    pub fn respell_calls(&self, expr: &mut Expr) {
        expr.edit(&mut |inner| {
            if let Form::Call { name, .. } = &mut inner.form {
                self.respell(name);
            }
        });
    }
}
