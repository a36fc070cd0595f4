//! Short texts that a terminal matches.

use super::{Engine, NoChecks, Parser};
use crate::grammar::Regex;
use crate::grammar::lowered::{Grammar, Node, NodeId, RuleId, TerminalForm, TerminalId};
use crate::limits::Meter;

/// How many texts there are for one terminal at most, and how long they may be.
const MOST_SAMPLES: usize = 32;
const LONGEST_SAMPLE: usize = 256;

/// What becomes of a way that passes a lookaround or a check.
#[derive(Clone, Copy)]
pub(super) enum Looks {
    Refused,
    /// Then a text may not match after all.
    Ignored,
}

struct Sampler<'a> {
    grammar: &'a Grammar,
    looks: Looks,
    /// The rules that it is inside of.
    calls: Vec<RuleId>,
}

impl Looks {
    fn samples(self) -> Vec<Sample> {
        if matches!(self, Self::Ignored) { Sample::of("") } else { vec![] }
    }
}

impl Engine {
    pub(super) fn samples(&self, terminal: TerminalId, looks: Looks) -> Vec<Sample> {
        Sampler { grammar: &self.grammar, looks, calls: vec![] }.samples_of_terminal(terminal)
    }

    /// A short text that is all one match of `terminal`.
    pub(crate) fn spelling(&self, terminal: TerminalId) -> Option<String> {
        let matches = |text: &String| {
            let mut checks = NoChecks;
            let mut parser = Parser::new(self, text, &mut checks, Meter::default());
            let end = match self.grammar.terminal(terminal).lexed {
                Some(lexed) if parser.end_of_lexeme(terminal).is_ok_and(|end| end.is_some()) => parser
                    .lexeme(lexed.unit, 0)
                    .map(|it| it.filter(|it| lexed.takes(it.kind)).map(|it| it.end as usize)),
                _ => parser.end_of(self.matcher(terminal), 0, Default::default()),
            };
            !text.is_empty() && end.is_ok_and(|end| end == Some(text.len()))
        };
        // The shortest may be a keyword, or another token.
        let longer = |text: &str| ["", "x", "0", "_x"].map(|more| format!("{text}{more}"));
        self.samples(terminal, Looks::Ignored).iter().flat_map(|sample| longer(&sample.text)).find(matches)
    }
}

impl Sampler<'_> {
    fn samples_of_terminal(&mut self, terminal: TerminalId) -> Vec<Sample> {
        match &self.grammar.terminal(terminal).form {
            TerminalForm::Literal { text, .. } => Sample::of(text),
            TerminalForm::Class(set) => samples_of_regex(&Regex::Class(set.clone()), self.looks),
            TerminalForm::Regex(pattern) => samples_of_regex(&Regex::known(pattern), self.looks),
            TerminalForm::LineEnd => Sample::of("\n"),
            _ => self.grammar.body_of(terminal).map(|rule| self.samples_of_rule(rule)).unwrap_or_default(),
        }
    }

    fn samples_of_rule(&mut self, rule: RuleId) -> Vec<Sample> {
        if self.calls.contains(&rule) || self.calls.len() > 6 {
            return vec![];
        }
        self.calls.push(rule);
        let samples = self.samples_of_node(self.grammar.rule(rule).body);
        self.calls.pop();
        samples
    }

    fn samples_of_node(&mut self, node: NodeId) -> Vec<Sample> {
        match self.grammar.node(node) {
            Node::Match { terminal, .. } => self.samples_of_terminal(*terminal),
            Node::Call(call) => self.samples_of_rule(call.rule),
            Node::Choice(items) => either(items.iter().map(|&item| self.samples_of_node(item))),
            Node::Repeat { item, min, max, .. } => repeated(|| self.samples_of_node(*item), *min, *max),
            Node::Mark { item, .. } => self.samples_of_node(*item),
            Node::Sequence(items) => in_turn(items.iter().map(|&item| self.samples_of_node(item))),
            Node::Look { .. } | Node::Assert { .. } | Node::Check(_) => self.looks.samples(),
            // What else may stand there cannot be told.
            _ => vec![],
        }
    }
}

/// A text that something matches, with as few rounds of each repetition as it allows.
#[derive(Clone, Default)]
pub(super) struct Sample {
    pub text: String,
    /// It passes a repetition, as a comment does where its text would be.
    pub has_inside: bool,
    /// It ends with one.
    pub is_open: bool,
}

impl Sample {
    fn of(text: &str) -> Vec<Self> {
        vec![Self { text: text.into(), ..Self::default() }]
    }
}

fn samples_of_regex(regex: &Regex, looks: Looks) -> Vec<Sample> {
    match regex {
        Regex::Text(text) => Sample::of(text),
        Regex::Class(set) => {
            let member =
                ['c', '0', ' '].into_iter().find(|&c| set.contains(c)).or(set.ranges().first().map(|&(low, _)| low));
            member.map(|c| Sample::of(&c.to_string())).unwrap_or_default()
        }
        Regex::Anchor(_) | Regex::Lookaround { .. } | Regex::Save(_) | Regex::Again { .. } => looks.samples(),
        Regex::Sequence(items) => in_turn(items.iter().map(|item| samples_of_regex(item, looks))),
        Regex::Choice(items) => either(items.iter().map(|item| samples_of_regex(item, looks))),
        Regex::Repeat { item, min, max, .. } => repeated(|| samples_of_regex(item, looks), *min, *max),
    }
}

fn either(options: impl Iterator<Item = Vec<Sample>>) -> Vec<Sample> {
    options.flatten().take(MOST_SAMPLES).collect()
}

fn in_turn(items: impl Iterator<Item = Vec<Sample>>) -> Vec<Sample> {
    items.fold(Sample::of(""), |heads, tails| {
        let joined = |head: &Sample, tail: &Sample| Sample {
            text: format!("{}{}", head.text, tail.text),
            has_inside: head.has_inside || tail.has_inside,
            is_open: tail.is_open || (head.is_open && tail.text.is_empty()),
        };
        let all = heads.iter().flat_map(|head| tails.iter().map(move |tail| joined(head, tail)));
        all.filter(|it| it.text.len() <= LONGEST_SAMPLE).take(MOST_SAMPLES).collect()
    })
}

fn repeated(item: impl FnOnce() -> Vec<Sample>, min: u32, max: Option<u32>) -> Vec<Sample> {
    let rounds = if min == 0 { vec![] } else { vec![item(); (min as usize).min(LONGEST_SAMPLE + 1)] };
    let is_free = max != Some(min);
    let marked =
        |it: Sample| Sample { has_inside: it.has_inside || max.is_none(), is_open: it.is_open || is_free, ..it };
    in_turn(rounds.into_iter()).into_iter().map(marked).collect()
}
