//! For a notation with a lexer: gathers its tokens, and makes the terminals of its rules match those.

use super::scope::Scope;
use super::{Lowering, bare_context};
use crate::grammar::CharSet;
use crate::grammar::definition::{Command, DEFAULT_MODE, Lexer, Name, RuleDefinition, Sort};
use crate::grammar::lexicon::*;
use crate::grammar::lowered::*;
use crate::grammar::syntax::{Expr, Form};
use crate::text::{Diagnostic, Place, quote};

impl<'a> Lowering<'a> {
    pub(super) fn has_lexer(&self, unit: UnitId) -> bool {
        self.units[unit as usize].definition.lexer.is_some()
    }

    fn lexicon(&mut self, unit: UnitId) -> &mut Lexicon {
        self.grammar.lexicons[unit as usize].as_mut().expect("only a unit with a lexer has tokens of one")
    }

    /// Gives each named token its kind. The other terminals get theirs as the rules are lowered.
    pub(super) fn gather_tokens(&mut self, unit: UnitId) {
        let definition = &*self.units[unit as usize].definition;
        self.refuse_misfits(unit);
        let Some((lexer, _)) = definition.lexer else { return self.grammar.lexicons.push(None) };
        let named: Vec<(usize, &RuleDefinition)> =
            definition.rules.iter().enumerate().filter(|(_, it)| it.is_token() && it.parameters.is_empty()).collect();
        let mut modes = vec![DEFAULT_MODE];
        for mode in named.iter().filter_map(|(_, token)| token.lexing.mode.as_deref()) {
            modes.extend((!modes.contains(&mode)).then_some(mode));
        }
        let joins_tokens = named.iter().any(|(_, it)| it.lexing.commands.iter().any(|it| matches!(it, Command::More)));
        let tokens = [END, ANYTHING].map(|terminal| Token { terminal, ..Token::default() }).into();
        self.grammar.lexicons.push(Some(Lexicon { lexer, tokens, modes: modes.len(), joins_tokens }));
        let kind_of = |name: &str| Some(named.iter().position(|(_, it)| it.name == name)? as TokenKind + FIRST_TOKEN);
        let mut patterns = Vec::new();
        for &(written, token) in &named {
            let pattern = self.raw_token(unit, written, vec![]);
            let commands = token.lexing.commands.iter().filter_map(|it| self.command(it, &modes, &kind_of)).collect();
            let mode = modes.iter().position(|&it| Some(it) == token.lexing.mode.as_deref()).unwrap_or(0) as u32;
            patterns.push(pattern);
            self.lexicon(unit).tokens.push(Token {
                pattern: (!token.lexing.is_fragment).then_some(pattern),
                rank: (Origin::Named, written),
                priority: token.priority,
                mode,
                commands,
                ..Token::default()
            });
        }
        let mut sources = vec![vec![]; named.len() + FIRST_TOKEN as usize];
        for token in &self.lexicon(unit).tokens {
            for command in &token.commands {
                if let Command::Type(kind) = *command {
                    sources[kind as usize].extend(token.pattern);
                }
            }
        }
        for ((kind, (_, token)), pattern) in (FIRST_TOKEN..).zip(named).zip(patterns) {
            self.name_token(Lexed { unit, kind }, token, pattern, &sources[kind as usize]);
        }
    }

    /// Makes the terminal of a named token. `sources` are the patterns of the others that the lexer turns into it.
    fn name_token(&mut self, lexed: Lexed, token: &RuleDefinition, pattern: TerminalId, sources: &[TerminalId]) {
        let Terminal { mut form, mut shown, .. } = self.grammar.terminal(pattern).clone();
        self.token_kinds.insert((lexed.unit, form.clone()), lexed.kind);
        // A rule may write the token as its one literal or regex.
        let alias = match &token.alternatives[..] {
            [only] if only.label.is_none() && !token.lexing.is_fragment => match &only.expr.form {
                Form::Literal { text, any_case } if !text.is_empty() => Some(literal_form(text, *any_case, None)),
                Form::Regex(pattern) => Some(TerminalForm::Regex(pattern.clone())),
                _ => None,
            },
            _ => None,
        };
        if let Some(alias) = alias {
            self.token_kinds.entry((lexed.unit, alias.clone())).or_insert(lexed.kind);
            if let TerminalForm::Literal { text, .. } = &alias {
                shown = token.expected.clone().unwrap_or_else(|| quote(text));
                form = alias;
            }
        }
        if !sources.is_empty() {
            let context = bare_context(lexed.unit);
            let all = [&[pattern], sources].concat().into_iter();
            let all = all.map(|terminal| self.node(Node::Match { terminal, context })).collect();
            let rule = self.add_rule(&token.name, &token.place, lexed.unit, context);
            self.grammar.rules[rule as usize].body = self.node(Node::Choice(all));
            form = TerminalForm::Token(rule);
        }
        let terminal = self.intern(Terminal { form, shown, lexed: Some(lexed) });
        self.lexicon(lexed.unit).tokens[lexed.kind as usize].terminal = terminal;
    }

    fn command(
        &mut self,
        command: &Command<Name>,
        modes: &[&str],
        kind_of: &dyn Fn(&str) -> Option<TokenKind>,
    ) -> Option<Command<u32>> {
        let mut mode = |name: &Name| {
            let found = modes.iter().position(|&it| it == name.text);
            let unknown = || Diagnostic::error(format!("no token has the mode `{}`", name.text)).at(name.place.clone());
            self.errors.extend(found.is_none().then(|| unknown().suggest(&name.text, modes)));
            Some(found? as u32)
        };
        Some(match command {
            Command::More => Command::More,
            Command::Pop => Command::Pop,
            Command::Push(name) => Command::Push(mode(name)?),
            Command::Mode(name) => Command::Mode(mode(name)?),
            Command::Type(name) => Command::Type(kind_of(&name.text).or_else(|| {
                self.error(&name.place, format!("there is no token `{}`", name.text));
                None
            })?),
        })
    }

    fn refuse_misfits(&mut self, unit: UnitId) {
        let definition = &*self.units[unit as usize].definition;
        let lexer = definition.lexer.as_ref().map(|(lexer, _)| *lexer);
        for rule in &definition.rules {
            let has_modes = rule.lexing.mode.is_some() || !rule.lexing.commands.is_empty();
            let message = match lexer {
                Some(_) if rule.sort == Sort::Agent => "agents cut the text themselves, so they cannot have a `lexer`",
                Some(Lexer::Contextual) | None if has_modes => "`mode` and `then` need lexer = \"longest\"",
                None if rule.priority != 0 => "`priority` needs a `lexer`",
                _ => continue,
            };
            self.error(&rule.place, message.into());
        }
        let Some((_, place)) = &definition.lexer else { return };
        if let Some(word) = &definition.word {
            self.error(&word.place, "with a `lexer` there is no `word`: the lexer tells keywords from names".into());
        }
        if definition.layout.is_some() {
            self.error(place, "a notation cannot have both a `lexer` and a `layout`".into());
        }
    }

    /// Each alternative of `skip` is a token that the lexer drops.
    pub(super) fn skip_tokens(&mut self, unit: UnitId, expr: &Expr) {
        let own = |name: &str| self.indexes[unit as usize].get(name).copied();
        let pattern = match &expr.form {
            Form::Choice(items) => return items.iter().for_each(|item| self.skip_tokens(unit, item)),
            Form::Call { name, arguments }
                if let Some(written) = own(name).filter(|&it| self.written(unit, it).is_token())
                    && arguments.is_empty() =>
            {
                self.raw_token(unit, written, vec![])
            }
            _ => self.skip(expr, &Scope::new(unit, bare_context(unit), true)),
        };
        let kind = self.kind_of(unit, pattern, &expr.place);
        let token = &mut self.lexicon(unit).tokens[kind as usize];
        (token.is_skipped, token.pattern) = (true, Some(pattern));
    }

    fn kind_of(&mut self, unit: UnitId, pattern: TerminalId, place: &Place) -> TokenKind {
        let terminal = self.grammar.terminal(pattern).clone();
        let next = self.lexicon(unit).tokens.len() as TokenKind;
        let kind = *self.token_kinds.entry((unit, terminal.form.clone())).or_insert(next);
        if kind == next {
            let origin =
                if matches!(terminal.form, TerminalForm::Literal { .. }) { Origin::Literal } else { Origin::Unnamed };
            // The lexer has no arguments to give.
            let is_open = self.grammar.body_of(pattern).is_some_and(|it| !self.grammar.rule(it).parameters.is_empty());
            let terminal = self.intern(Terminal { lexed: Some(Lexed { unit, kind }), ..terminal });
            let (pattern, rank) = ((!is_open).then_some(pattern), (origin, place.start));
            self.lexicon(unit).tokens.push(Token { pattern, terminal, rank, ..Token::default() });
        }
        kind
    }

    /// What a rule in `context` matches where it has `terminal`, which is written at `place`.
    pub(super) fn lexed(&mut self, terminal: TerminalId, context: ContextId, place: &Place) -> TerminalId {
        let (unit, written) = (self.grammar.context(context).unit, self.grammar.terminal(terminal).clone());
        let kind = match &written.form {
            _ if !self.has_lexer(unit) => return terminal,
            TerminalForm::Class(set) if *set == CharSet::any() => ANY_TOKEN,
            TerminalForm::Variant { whole, .. } => self.kind_of(unit, *whole, place),
            _ => {
                let kind = self.kind_of(unit, terminal, place);
                return self.lexicon(unit).token(kind).terminal;
            }
        };
        let shown = if kind == ANY_TOKEN { "any token".into() } else { written.shown };
        self.intern(Terminal { lexed: Some(Lexed { unit, kind }), shown, ..written })
    }

    pub(super) fn refuse_too_many_tokens(&mut self) {
        for (unit, lexicon) in self.units.iter().zip(&self.grammar.lexicons) {
            if let Some((_, place)) = &unit.definition.lexer
                && lexicon.as_ref().is_some_and(|it| it.tokens.len() > MOST_KINDS)
            {
                self.errors
                    .push(Diagnostic::error(format!("a lexer has {MOST_KINDS} tokens at most")).at(place.clone()));
            }
        }
    }
}

pub(super) fn literal_form(text: &str, any_case: bool, word: Option<UnitId>) -> TerminalForm {
    TerminalForm::Literal { text: text.into(), any_case: any_case && text.to_lowercase() != text.to_uppercase(), word }
}
