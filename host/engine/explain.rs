//! Says which rules leave the fast path, why, and what to change.

use super::Engine;
use super::fast::Op;
use super::program::{Ending, Fallback, Mode, Path, Pc, Step, Watch};
use super::terminal::Matcher;
use crate::grammar::definition::Lexer;
use crate::grammar::demand::Detail;
use crate::grammar::lowered::{Node, NodeId, RuleId, UNRANKED};
use crate::text::Diagnostic;

/// That of `notare parse`.
const MODE: Mode = Mode { path: Path::Fast, ending: Ending::WithText, detail: Detail::Nodes, watch: Watch::Nothing };

/// What is slow about a rule, and what to change.
type Advice = (&'static str, &'static str);

const UNRANKED_OPERATOR: Advice = (
    "wherever two of its operators meet, since nothing says which binds first",
    "label each operator's alternative, and list the labels under [precedence]",
);
const RULE_VALUE: Advice =
    ("where the value that it matches is a rule", "strings, and arguments known at load time, stay on it");
const NESTED_TOKEN: Advice = (
    "it is matched by a parse of its own, not by a table",
    "a table has no recursion, code or lookahead of several characters; write it as one regex if you can",
);

fn advice_on(fallback: Fallback) -> Option<Advice> {
    Some(match fallback {
        Fallback::Value => return None,
        Fallback::Cycle => {
            ("it can stand inside itself over the same text", "make each round of the recursion consume something")
        }
        Fallback::HiddenLeftRecursion => (
            "it is left recursive behind something that can be empty",
            "write the recursive call first in an alternative of its own",
        ),
        Fallback::LeftRecursionWithArguments => (
            "it is left recursive with arguments that are only known while parsing",
            "write the recursion as a repetition",
        ),
        Fallback::IndirectPrecedence => (
            "it has precedence, and is left recursive through another rule",
            "write the operators as the rule's own alternatives",
        ),
        Fallback::Ambiguous => (
            "it is two of itself in a row, which is ambiguous",
            "write a repetition, or give the alternative a label and a level under [precedence]",
        ),
    })
}

impl Engine {
    /// The program that `entry` is parsed with, a step on each line.
    pub fn listing(&self, entry: RuleId) -> String {
        self.program(entry, MODE).listing(&self.grammar)
    }

    /// A note for each rule that leaves the fast path, and one for all that backtrack on it.
    pub fn explain(&self, entry: RuleId) -> Vec<Diagnostic> {
        let (program, grammar) = (self.program(entry, MODE), &self.grammar);
        if let Some((Lexer::Contextual, place)) = &grammar.units[0].definition.lexer {
            let note = match self.lalr_table(entry) {
                Some(_) => return vec![],
                None => {
                    "the rules are not LALR(1), so no lexer is steered by them: each token is matched where a rule asks for it"
                }
            };
            return vec![
                Diagnostic::note(note).at(place.clone()).help("a `priority` decides between two rules that end alike"),
            ];
        }
        let (mut slow, mut undecided) = (Vec::new(), Vec::new());
        for routine in &program.routines[1..] {
            let rule = routine.key.rule;
            let unranked = || self.has_unranked_operator(rule).then_some(UNRANKED_OPERATOR);
            slow.extend(routine.fallback.map_or_else(unranked, advice_on).map(|advice| (rule, advice)));
        }
        for (pc, state) in (0..).zip(&program.states) {
            match state.step {
                _ if program.routine(state.routine).fallback.is_some() => {}
                Step::Choice { .. } if !slow.iter().any(|(rule, _)| *rule == state.rule) => {
                    let ops = &self.operations(entry, MODE).ops;
                    let lexicon = program.lexed.and_then(|unit| grammar.lexicons[unit as usize].as_ref());
                    let shown = |kind: usize| Some(grammar.terminal(lexicon?.tokens[kind].terminal).shown.clone());
                    undecided.extend(open_before(ops, pc, shown).map(|next| (&*grammar.rule(state.rule).name, next)));
                }
                Step::Dynamic { .. } => slow.push((state.rule, RULE_VALUE)),
                Step::Match { .. } if program.lexed.is_some() => {}
                Step::Match { terminal, .. } if let Matcher::Nested { rule, .. } = **self.matcher(terminal) => {
                    slow.push((rule, NESTED_TOKEN));
                }
                _ => {}
            }
        }
        slow.sort_by_key(|&(rule, advice)| (grammar.rule(rule).place.start, advice));
        slow.dedup_by_key(|&mut (rule, advice)| (grammar.rule(rule).place.start, advice));
        let note = |(rule, (why, remedy)): (RuleId, Advice)| {
            let rule = grammar.rule(rule);
            Diagnostic::note(format!("`{}` leaves the fast path: {why}", rule.name)).at(rule.place.clone()).help(remedy)
        };
        slow.into_iter().map(note).chain(backtracking_note(undecided)).collect()
    }

    /// Whether an alternative that precedence does not list both begins and ends with the rule itself.
    fn has_unranked_operator(&self, rule: RuleId) -> bool {
        let body = self.grammar.rule(rule).body;
        let alternatives = if let Node::Choice(items) = self.grammar.node(body) { &items[..] } else { &[body] };
        let ends_with_itself = |alternative: NodeId, end: fn(&[NodeId]) -> Option<&NodeId>| {
            let inward = |node: &NodeId| end(self.grammar.node(*node).children()).copied();
            let last = std::iter::successors(Some(alternative), inward).last().map(|node| self.grammar.node(node));
            matches!(last, Some(Node::Call(call)) if call.rule == rule && call.edge.is_none_or(|it| it.level == UNRANKED))
        };
        alternatives.iter().any(|&it| ends_with_itself(it, <[_]>::first) && ends_with_itself(it, <[_]>::last))
    }
}

fn backtracking_note(mut undecided: Vec<(&str, String)>) -> Option<Diagnostic> {
    undecided.sort_by_key(|(name, _)| *name);
    undecided.dedup_by_key(|(name, _)| *name);
    let rules: Vec<String> = undecided.iter().map(|(name, byte)| format!("`{name}` before {byte}")).collect();
    (!rules.is_empty()).then(|| {
        Diagnostic::note(format!("the next terminal does not always decide, so these backtrack: {}", rules.join(", ")))
            .help("that is cheap where the terminal after it decides; where the text is ambiguous, it can leave the fast path")
            .help("--profile shows a rule that is tried much more often than it matches; write a common beginning once")
    })
}

/// A byte or token before which the choice at `pc` stays open. `shown` names a kind of token.
fn open_before(ops: &[Op], pc: Pc, shown: impl Fn(usize) -> Option<String>) -> Option<String> {
    fn stays_open(ops: &[Op], pc: Pc) -> bool {
        match ops.get(pc as usize) {
            Some(Op::Try { .. }) => true,
            Some(Op::Test { yes, no, .. }) => stays_open(ops, *yes) || stays_open(ops, *no),
            Some(Op::Letter { table, .. }) => table.iter().any(|&target| stays_open(ops, target)),
            Some(Op::Pure { otherwise, .. }) => stays_open(ops, *otherwise),
            _ => false,
        }
    }
    if let Op::Predict(it) = &ops[pc as usize] {
        return shown((0..it.classes.len()).find(|&kind| stays_open(ops, it.target(kind as u32)))?);
    }
    let Op::Switch(switch) = &ops[pc as usize] else { return None };
    let byte = (33..=256).chain(0..33).find(|&byte| stays_open(ops, switch.table[byte]))?;
    Some(match u8::try_from(byte) {
        Ok(byte) if byte.is_ascii() => crate::text::quote(&char::from(byte).to_string()),
        Ok(_) => "characters outside ASCII".into(),
        Err(_) => "the end".into(),
    })
}
