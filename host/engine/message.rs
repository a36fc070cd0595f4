//! Puts a syntax error into words.

use super::layout::Due;
use super::lexer::Lexeme;
use super::terminal::Matcher;
use super::unclosed::opens_quote;
use super::{Goal, Parser, Spot};
use crate::grammar::definition::Associativity;
use crate::grammar::lexicon::FIRST_TOKEN;
use crate::grammar::lowered::{END, Grammar, Node, NodeId, RuleId, Site, TerminalForm, TerminalId, UNRANKED};
use crate::text::{Diagnostic, Result, Source, is_word_part, quote};

pub(crate) const FINAL_LINE_END: &str = "only the final line end is in the way: remove it, or let the notation take it";
const MISFIT: &str = "the string cannot hold this here";
/// A message names this many things that were expected; `expected` has them all.
const MOST_NAMED: usize = 8;
/// More operators than this are summed up.
const MOST_OPERATORS: usize = 3;
/// Characters shown of what was found.
const LONGEST_FOUND: usize = 30;

impl Parser<'_> {
    pub(super) fn describe(&mut self, source: &Source, rule: RuleId) -> Result<Diagnostic> {
        let (at, furthest) = (self.error_offset() as usize, self.furthest as usize);
        let expected: Vec<String> = self.expected().into_iter().map(|expectation| expectation.name).collect();
        match self.failure.refusal.clone() {
            Some((_, Some(message))) => return Ok(Diagnostic::error(&*message).at(source.place(at..furthest))),
            Some((site, None)) if expected.is_empty() => {
                let refused = |message| Diagnostic::error(message).at(source.place(at..furthest));
                return Ok(match &self.engine.grammar.sites[site as usize] {
                    Site::Code(script) => {
                        refused("a check refuses this").label(script.code.whole_place(), "this check")
                    }
                    Site::Value { place, .. } => {
                        refused("no text can match a value that the rule computes").label(place.clone(), "this value")
                    }
                    _ => refused("a check refuses this"),
                });
            }
            _ => {}
        }
        self.failure.unclosed = self.find_unclosed(rule)?;
        if let Some(unclosed) = self.failure.unclosed {
            return Ok(Diagnostic { expected, ..self.describe_unclosed(source, unclosed) });
        }
        let (found, length) = self.found(rule, at)?;
        let message = if expected.is_empty() {
            format!("unexpected {found}")
        } else {
            format!("expected {}, found {found}", in_words(summed_up(&self.engine.grammar, &expected)))
        };
        let unclosed = self.open_brackets().pop().map(|(open, close)| (open, quote(&close.to_string())));
        let unclosed = unclosed.filter(|(_, close)| expected.contains(close));
        let remark = match (&unclosed, &expected[..]) {
            (Some((_, close)), _) => format!("expected {close}"),
            (None, [only]) => format!("expected {only}"),
            _ => String::new(),
        };
        let mut diagnostic = Diagnostic::error(message).label(source.place(at..at + length), remark);
        if let Some((open, _)) = unclosed {
            diagnostic = diagnostic.label(source.place(open..open + 1), "opened here");
        }
        if let Some(end) = self.unfinished_line(furthest, at) {
            diagnostic = diagnostic.label(source.place(end..end), "it may be missing here");
        }
        if let Some(bad) = self.misfit_in_string(at)? {
            diagnostic = diagnostic.label(source.place(bad..self.text.ceil_char_boundary(bad + 1)), MISFIT);
        }
        diagnostic.is_incomplete = at == self.text.len() || self.may_go_on_in_next_line(rule, at);
        diagnostic.expected = expected;
        match self
            .hint_at_lexer(rule, at)?
            .or_else(|| self.hint_at_skip(furthest, at).or_else(|| self.hint_at_chain(at)))
        {
            Some(hint) => Ok(diagnostic.help(hint)),
            None => Ok(self.with_advice(diagnostic, &self.text[at..at + length])),
        }
    }

    /// The end of the last terminal, if the error stands on a later line and the text could not have ended there.
    fn unfinished_line(&self, furthest: usize, at: usize) -> Option<usize> {
        let (read, skipped) = (&self.text[self.start.min(furthest)..furthest], self.text.get(furthest..at)?);
        // Where rules take line ends, a line that was taken is whole.
        let is_on_earlier_line = if read.ends_with('\n') { at == self.text.len() } else { skipped.contains('\n') };
        let is_whole = self.failure.terminals().any(|terminal| terminal == END);
        (is_on_earlier_line && !is_whole && !read.trim_end().is_empty())
            .then(|| furthest - (read.len() - read.trim_end().len()))
    }

    /// Where the string that opens at `at` goes wrong, if it is no token.
    fn misfit_in_string(&mut self, at: usize) -> Result<Option<usize>> {
        let (engine, mut furthest) = (self.engine, at);
        for &terminal in engine.grammar.outer_terminals().iter().filter(|_| opens_quote(&self.text[at..])) {
            if self.has_opening(terminal) {
                let (matcher, reach) = (engine.matcher(terminal), self.reach(engine.matcher(terminal), at)?);
                if self.end_of(matcher, at, Default::default())? == Some(reach) && reach > at {
                    return Ok(None);
                }
                furthest = furthest.max(reach);
            }
        }
        Ok(Some(furthest).filter(|&stop| stop < self.text.len() && opens_quote(&self.text[at..stop])))
    }

    /// The lexeme that starts at `at`, if it is a token, with its terminal.
    fn token_at(&mut self, rule: RuleId, at: usize) -> Result<Option<(Lexeme, TerminalId)>> {
        let (grammar, unit) = (&*self.engine.grammar, self.engine.grammar.rule(rule).unit);
        let lexeme = self.lexeme(unit, at as u32)?.filter(|it| it.start as usize == at && it.kind >= FIRST_TOKEN);
        Ok(lexeme
            .zip(grammar.lexicons[unit as usize].as_ref())
            .map(|(it, lexicon)| (it, lexicon.token(it.kind).terminal)))
    }

    /// Says so if something that was expected stands at `at`, but the lexer has made another token of it.
    fn hint_at_lexer(&mut self, rule: RuleId, at: usize) -> Result<Option<String>> {
        let Some((lexeme, taken)) = self.token_at(rule, at)? else { return Ok(None) };
        let (engine, written) = (self.engine, &self.text[at..lexeme.end as usize]);
        for wanted in self.failure.terminals().collect::<Vec<_>>() {
            if self.end_of(engine.matcher(wanted), at, Default::default())? == Some(lexeme.end as usize) {
                let [taken, wanted] = [taken, wanted].map(|it| engine.grammar.terminal(it));
                let written: String = written.chars().take(LONGEST_FOUND).collect();
                return Ok(Some(match taken.form {
                    TerminalForm::Literal { .. } => {
                        format!("`{written}` is a token of its own, so it is no {}", wanted.shown)
                    }
                    _ => format!("the lexer reads `{written}` as {}, which goes before {}", taken.shown, wanted.shown),
                }));
            }
        }
        Ok(None)
    }

    /// Says so if `skip` took what was wanted between `furthest` and `at`, or was written as a rule.
    fn hint_at_skip(&self, furthest: usize, at: usize) -> Option<String> {
        let grammar = &self.engine.grammar;
        let definition = &grammar.units[0].definition;
        if definition.skip.is_none()
            && definition.find("skip").is_some()
            && self.text[at..].starts_with([' ', '\t', '\n'])
        {
            return Some("`skip` is a rule here; if the setting is meant, move it above the first [table]".into());
        }
        let skipped = self.text.get(furthest..at)?;
        if !skipped.is_empty() && self.expected().iter().any(|it| it.name == super::failure::NO_BLANK) {
            return Some("nothing may stand between this and what comes before it".into());
        }
        let taken = self.failure.terminals().map(|terminal| grammar.terminal(terminal)).find(|it| match &it.form {
            TerminalForm::Literal { text, .. } => !text.is_empty() && text.trim().is_empty() && skipped.contains(text),
            TerminalForm::LineEnd => skipped.contains('\n'),
            _ => false,
        })?;
        Some(format!("the notation's `skip` took the {} before this", taken.shown))
    }

    /// Says so if an operator with the level `none` stands at `at`, where other operators could.
    fn hint_at_chain(&self, at: usize) -> Option<String> {
        let (grammar, text) = (&self.engine.grammar, self.text);
        let operators = operators(grammar);
        let is_expected = |terminal| self.failure.terminals().any(|expected| expected == terminal);
        let refused = operators.iter().filter(|it| !it.chains && !is_expected(it.terminal));
        let refused =
            refused.filter(|it| operators.iter().any(|other| other.rule == it.rule && is_expected(other.terminal)));
        let end = refused.filter_map(|it| self.engine.matcher(it.terminal).end(text, at)).max()?;
        Some(format!("`{}` cannot follow another operator of its level: group one of them", &text[at..end]))
    }

    /// Whether the text from `at` on is the start of an expected token, or of skip, that can hold a line end.
    fn may_go_on_in_next_line(&self, rule: RuleId, at: usize) -> bool {
        let grammar = &self.engine.grammar;
        let terminals = self.failure.terminals().chain(grammar.context(grammar.rule(rule).outer).skip);
        let mut matchers = terminals.map(|terminal| self.engine.matcher(terminal));
        let rest = &self.text[at..];
        matchers.any(|matcher| matcher.may_begin_with(rest) && matcher.may_begin_with(&format!("{rest}\n")))
    }

    fn with_advice(&self, diagnostic: Diagnostic, written: &str) -> Diagnostic {
        let (engine, grammar) = (self.engine, &self.engine.grammar);
        let is_reserved = |terminal| match &**engine.matcher(terminal) {
            Matcher::Word { token, reserved } => {
                reserved.contains(written) && token.end(written, 0) == Some(written.len())
            }
            _ => false,
        };
        if let Some(word) = self.failure.terminals().find(|&terminal| is_reserved(terminal)) {
            return diagnostic.help(format!("`{written}` is reserved, so it is no {}", grammar.terminal(word).shown));
        }
        if self.text.bytes().take(4).filter(|&byte| byte == 0).count() == 2 {
            return diagnostic.help("if this is UTF-16 without a byte order mark, say --encoding utf-16le or utf-16be");
        }
        if written.chars().count() > 2 && written.chars().all(char::is_alphabetic) {
            let keywords = self.expected().into_iter().filter_map(|it| it.literal).map(|(text, _)| text);
            return diagnostic.suggest(written, keywords.filter(|keyword| keyword != written));
        }
        diagnostic
    }

    /// What stands at `at`, in words, and its length.
    fn found(&mut self, rule: RuleId, at: usize) -> Result<(String, usize)> {
        let Some(first) = self.text[at..].chars().next() else { return Ok(("end of input".into(), 0)) };
        if let Some(due) = self.due(self.engine.grammar.rule(rule).outer, self.failure.spot)? {
            let what = match due {
                Due::Indent => "an indent",
                Due::Dedent => "a dedent",
                Due::Misfit => "an indentation that no outer block has",
            };
            return Ok((what.into(), first.len_utf8()));
        }
        let text = self.text;
        let is_long = is_word_part(first) || opens_quote(&text[at..]);
        let token = &text[at..match self.token_at(rule, at)? {
            Some((lexeme, _)) => lexeme.end as usize,
            None if is_long => self.past_token(at, first)?,
            None => at + first.len_utf8(),
        }];
        let start: String = token.chars().take(LONGEST_FOUND).take_while(|&c| c != '\n').collect();
        let shown = match first {
            '\n' => "a line end".into(),
            '\u{A0}' | '\u{AD}' | '\u{2000}'..='\u{200F}' | '\u{2028}'..='\u{202F}' | '\u{2060}' | '\u{FEFF}' => {
                format!("the invisible character U+{:04X}", u32::from(first))
            }
            _ => quote(&start) + if start.len() < token.len() { "..." } else { "" },
        };
        Ok((shown, start.len().max(first.len_utf8())))
    }

    /// Says so if the text would parse with other line ends.
    pub fn hint_at_line_ends(&mut self, rule: RuleId, spot: Spot, diagnostic: &mut Diagnostic) -> Result<()> {
        let (text, rest) = (self.text, &self.text[self.error_offset() as usize..]);
        let grammar = &self.engine.grammar;
        let is_exact = grammar.units[0].definition.exact_newlines;
        let wants_return = diagnostic.expected.iter().any(|name| name.contains("\\r") || name.starts_with("CR"));
        if wants_return && !is_exact {
            diagnostic.help.push("every line end is read as \\n, unless the notation says newlines = \"exact\"".into());
            return Ok(());
        }
        let line = text.strip_suffix('\n').map(|line| line.strip_suffix('\r').unwrap_or(line));
        let is_on_last_line = !rest.trim_end().contains('\n');
        let with_lf = || text.replace("\r\n", "\n").replace('\r', "\n");
        let changes: [(bool, &dyn Fn() -> String, &str); 5] = [
            (
                is_on_last_line && line.is_some() && !(wants_return && rest == "\n"),
                &|| line.unwrap_or(text).into(),
                FINAL_LINE_END,
            ),
            (is_on_last_line && line.is_none(), &|| format!("{text}\n"), "only a final line end is missing"),
            (
                is_on_last_line && line.is_none() && is_exact,
                &|| format!("{text}\r\n"),
                "only a final line end is missing: a CRLF",
            ),
            (rest.contains('\r'), &with_lf, "only the kind of line end is in the way: the notation wants LF alone"),
            (
                is_exact && rest.contains(['\r', '\n']),
                &|| with_lf().replace('\n', "\r\n"),
                "only the kind of line end is in the way: the notation wants CRLF",
            ),
        ];
        for (_, change, hint) in changes.into_iter().filter(|(may_help, ..)| *may_help && self.start == 0) {
            let other = change();
            // Code that reads captures would read them from the text as it is.
            if grammar.analysis.has_binds && !text.starts_with(&other) {
                continue;
            }
            let mut parser = Parser::new(self.engine, &other, &mut *self.checks, self.meter.clone());
            let start = parser.begin(rule, 0, spot.variables)?;
            if parser.find(rule, start, Goal::Whole, false)?.is_some() {
                diagnostic.help.push(hint.into());
                break;
            }
        }
        Ok(())
    }
}

/// A terminal that follows the left operand of an alternative with a level under `[precedence]`.
struct Operator {
    terminal: TerminalId,
    rule: RuleId,
    /// Its level is not `none`.
    chains: bool,
}

fn operators(grammar: &Grammar) -> Vec<Operator> {
    let mut operators = Vec::new();
    for node in &grammar.nodes {
        if let Node::Sequence(items) = node
            && let [operand, operator, ..] = items[..]
            && let [Node::Call(call)] = first_nodes(grammar, operand)[..]
            && let Some(edge) = call.edge.filter(|edge| edge.level != UNRANKED)
        {
            let rule = grammar.rule(call.rule);
            let tables = &grammar.units[rule.unit as usize].definition.precedence;
            let level = tables
                .iter()
                .find(|table| table.rule.text == rule.name)
                .and_then(|table| table.levels.get(usize::from(edge.level)));
            let chains = level.is_none_or(|(associativity, _)| *associativity != Associativity::None);
            operators.extend(first_nodes(grammar, operator).into_iter().filter_map(|node| match node {
                Node::Match { terminal, .. } => Some(Operator { terminal: *terminal, rule: call.rule, chains }),
                _ => None,
            }));
        }
    }
    operators
}

/// `names`, with "an operator" in the place of many operators.
fn summed_up<'n>(grammar: &Grammar, names: &'n [String]) -> Vec<&'n str> {
    let operators: Vec<&String> = operators(grammar).iter().map(|it| &grammar.terminal(it.terminal).shown).collect();
    let mut others: Vec<&str> = names.iter().filter(|name| !operators.contains(name)).map(String::as_str).collect();
    if names.len() - others.len() <= MOST_OPERATORS {
        return names.iter().map(String::as_str).collect();
    }
    others.retain(|&name| name != "an operator");
    others.push("an operator");
    others
}

/// The calls and terminals with which `node` begins.
fn first_nodes(grammar: &Grammar, node: NodeId) -> Vec<&Node> {
    match grammar.node(node) {
        Node::Mark { item, .. } | Node::Bind { item, .. } => first_nodes(grammar, *item),
        Node::Sequence(items) if !items.is_empty() => first_nodes(grammar, items[0]),
        Node::Choice(items) => items.iter().flat_map(|&item| first_nodes(grammar, item)).collect(),
        other => vec![other],
    }
}

fn in_words(mut names: Vec<&str>) -> String {
    if names.len() > MOST_NAMED + 1 {
        // What ends something is most often what is missing, and a name says more than a literal.
        let ends = |name: &str| name.trim_matches('"').chars().all(|c| ")]},;:".contains(c));
        names.sort_by_key(|name| (!ends(name), name.starts_with('"')));
        return format!("{} or one of {} more", names[..MOST_NAMED].join(", "), names.len() - MOST_NAMED);
    }
    match &names[..] {
        [rest @ .., last] if !rest.is_empty() => format!("{} or {last}", rest.join(", ")),
        _ => names.concat(),
    }
}
