//! The rules as plain productions. Options and groups are multiplied out, and only a repetition gets a nonterminal of
//! its own, which equal repetitions share. That is how Lark does it, and it decides which conflicts there are.

use crate::grammar::lexicon::ANY_TOKEN;
use crate::grammar::lowered::*;
use crate::grammar::shape::Kind;
use rustc_hash::{FxHashMap, FxHashSet};

/// A grammar that comes to more symbols and events than this gets no table.
const LARGEST: usize = 4_000_000;

/// A kind of token, or from the number of kinds on a nonterminal.
pub(super) type Symbol = u32;

pub(super) struct Production {
    pub left: Symbol,
    pub symbols: Vec<Symbol>,
    /// Which of the productions of `left` it is.
    index: u32,
    pub priority: i32,
}

/// What a production stands for in the tree. Each mark comes with its node, since not every tree keeps it.
#[derive(Clone, Copy)]
pub(super) enum Event {
    /// A lexeme, perhaps as a leaf.
    Token(Option<(NodeId, Kind)>),
    /// A nonterminal, with the template for its productions.
    Inner(u32),
    Open(NodeId),
    Close(NodeId, Kind),
}

pub(super) struct Productions {
    pub all: Vec<Production>,
    pub kinds: u32,
    pub symbols: u32,
    /// For a rule or a repetition, the events of each production. Two that share a nonterminal differ in these.
    templates: Vec<Vec<Vec<Event>>>,
    /// They say all that the rules do: no check or lookahead was left out.
    pub is_exact: bool,
}

#[derive(Clone, Default)]
struct Expansion {
    symbols: Vec<Symbol>,
    events: Vec<Event>,
}

struct Builder<'a> {
    grammar: &'a Grammar,
    productions: Productions,
    rules: FxHashMap<RuleId, Expansion>,
    waiting: Vec<(RuleId, Symbol, u32)>,
    repetitions: FxHashMap<Vec<Vec<Symbol>>, Symbol>,
    size: usize,
}

impl Productions {
    /// The first nonterminal and the first template are those of `entry`. `None` if the rules need more than
    /// productions can say.
    pub fn of(grammar: &Grammar, entry: RuleId, kinds: u32) -> Option<Self> {
        let productions = Self { all: vec![], kinds, symbols: kinds, templates: vec![], is_exact: true };
        let (rules, waiting, repetitions) = Default::default();
        let mut builder = Builder { grammar, productions, rules, waiting, repetitions, size: 0 };
        builder.call(entry);
        while let Some((id, left, template)) = builder.waiting.pop() {
            let rule = grammar.rule(id);
            if grammar.analysis.cyclic[id as usize] {
                return None;
            }
            let expansions = builder.expand(rule.body)?;
            let priority = grammar.written(id).map_or(0, |written| written.priority);
            builder.produce(left, expansions.iter().map(|it| it.symbols.clone()), priority);
            builder.productions.templates[template as usize] = expansions.into_iter().map(|it| it.events).collect();
        }
        Some(builder.productions)
    }

    pub fn events(&self, template: u32, production: u32) -> &[Event] {
        &self.templates[template as usize][self.all[production as usize].index as usize]
    }
}

impl Expansion {
    fn of(symbol: Symbol, event: Event) -> Self {
        Self { symbols: vec![symbol], events: vec![event] }
    }

    fn then(&self, other: &Self) -> Self {
        Self {
            symbols: [&self.symbols[..], &other.symbols].concat(),
            events: [&self.events[..], &other.events].concat(),
        }
    }
}

impl Builder<'_> {
    fn nonterminal(&mut self) -> Symbol {
        self.productions.symbols += 1;
        self.productions.symbols - 1
    }

    fn template(&mut self) -> u32 {
        self.productions.templates.push(vec![]);
        self.productions.templates.len() as u32 - 1
    }

    fn produce(&mut self, left: Symbol, all: impl Iterator<Item = Vec<Symbol>>, priority: i32) {
        self.productions.all.extend((0..).zip(all).map(|(index, symbols)| Production {
            left,
            symbols,
            index,
            priority,
        }));
    }

    fn call(&mut self, rule: RuleId) -> Expansion {
        if !self.rules.contains_key(&rule) {
            let (symbol, template) = (self.nonterminal(), self.template());
            self.waiting.push((rule, symbol, template));
            self.rules.insert(rule, Expansion::of(symbol, Event::Inner(template)));
        }
        self.rules[&rule].clone()
    }

    /// `item+`, which is left recursive.
    fn repetition(&mut self, rounds: &[Expansion]) -> Expansion {
        let key: Vec<_> = rounds.iter().map(|round| round.symbols.clone()).collect();
        let (known, template) = (self.repetitions.get(&key).copied(), self.template());
        let symbol = known.unwrap_or_else(|| self.nonterminal());
        let whole = Expansion::of(symbol, Event::Inner(template));
        let all: Vec<_> = rounds.iter().cloned().chain(rounds.iter().map(|round| whole.then(round))).collect();
        if self.repetitions.insert(key, symbol).is_none() {
            self.produce(symbol, all.iter().map(|it| it.symbols.clone()), 0);
        }
        self.productions.templates[template as usize] = all.into_iter().map(|it| it.events).collect();
        whole
    }

    fn product(&mut self, heads: &[Expansion], tails: &[Expansion]) -> Option<Vec<Expansion>> {
        let size = |all: &[Expansion]| all.iter().map(|it| it.events.len() + 1).sum::<usize>();
        self.size += size(heads) * tails.len() + size(tails) * heads.len();
        (self.size <= LARGEST).then(|| heads.iter().flat_map(|head| tails.iter().map(|tail| head.then(tail))).collect())
    }

    /// The ways to match `node`, each with other symbols, the preferred first.
    fn expand(&mut self, node: NodeId) -> Option<Vec<Expansion>> {
        let (grammar, empty) = (self.grammar, || vec![Expansion::default()]);
        let mut all = match *grammar.node(node) {
            Node::Sequence(ref items) => items.iter().try_fold(empty(), |heads, &item| {
                let tails = self.expand(item)?;
                self.product(&heads, &tails)
            })?,
            Node::Choice(ref items) => {
                items.iter().map(|&item| self.expand(item)).collect::<Option<Vec<_>>>()?.concat()
            }
            Node::Repeat { item, .. } if grammar.is_nullable(item) => return None,
            Node::Repeat { item, min, max, .. } => {
                let rounds = self.expand(item)?;
                let fixed = if max.is_some() { min } else { min.saturating_sub(1) };
                let mut all = (0..fixed).try_fold(empty(), |heads, _| self.product(&heads, &rounds))?;
                let mut longest = all.clone();
                for _ in min..max.unwrap_or(min) {
                    longest = self.product(&longest, &rounds)?;
                    all.extend(longest.iter().cloned());
                }
                if max.is_none() {
                    let more = self.repetition(&rounds);
                    all = [self.product(&all, &[more])?, if min == 0 { all } else { vec![] }].concat();
                }
                all
            }
            Node::Match { terminal, context } => {
                let Terminal { lexed, form, .. } = grammar.terminal(terminal);
                let lexed = lexed.filter(|it| it.kind != ANY_TOKEN && grammar.context(context).takes_skip)?;
                self.productions.is_exact &= !matches!(form, TerminalForm::Variant { .. });
                vec![Expansion::of(lexed.kind, Event::Token(None))]
            }
            Node::Call(call) if call.context != grammar.rule(call.rule).context => return None,
            Node::Call(call) if grammar.written(call.rule).is_some_and(|it| it.is_token()) => {
                self.expand(grammar.rule(call.rule).body)?
            }
            Node::Call(call) => {
                self.productions.is_exact &= call.arguments.is_none() && call.edge.is_none();
                vec![self.call(call.rule)]
            }
            Node::Mark { kind, item } => {
                let mut all = self.expand(item)?;
                for Expansion { events, .. } in &mut all {
                    *events = match grammar.node(item) {
                        Node::Match { .. } => vec![Event::Token(Some((node, kind)))],
                        _ => [&[Event::Open(node)], &events[..], &[Event::Close(node, kind)]].concat(),
                    };
                }
                all
            }
            Node::Bind { item, .. } => {
                self.productions.is_exact = false;
                self.expand(item)?
            }
            Node::Check(_) | Node::Look { .. } | Node::Assert { .. } | Node::Keep | Node::Each(_) => {
                self.productions.is_exact = false;
                empty()
            }
            Node::Dynamic { .. } | Node::Dispatch(_) | Node::Counted { .. } | Node::Last(_) => return None,
        };
        let mut seen = FxHashSet::default();
        all.retain(|it| seen.insert(it.symbols.clone()));
        Some(all)
    }
}
