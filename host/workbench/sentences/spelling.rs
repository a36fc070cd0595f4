//! A plain grammar over characters that matches every sentence of a notation, and perhaps more: it knows nothing
//! of checks, lookaheads or longest matches, so the notation itself judges each text that comes of it.

use crate::grammar::lowered::*;
use crate::grammar::{CharSet, Regex};
use crate::text::{Error, Result};
use crate::workbench::flatten::{Flat, Flattener};
use crate::workbench::plain::{Alternative, Plain, Shortest, Symbol};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Atom {
    /// One character of this set.
    Among(usize),
    /// A blank where one is needed, and otherwise nothing. It ends its rule, which starts with what comes before.
    Spot(usize),
}

/// Why a blank may be needed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reason {
    /// This terminal might run on without it.
    After(TerminalId),
    Lookahead,
    /// Several in a row share one blank.
    Gap,
}

/// A place that may need a blank.
#[derive(Debug)]
pub(super) struct Spot {
    pub reason: Reason,
    pub skip: TerminalId,
    /// The set that holds the blank.
    pub blank: usize,
    /// It is only ever needed before one of these.
    pub before: CharSet,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) enum Role {
    #[default]
    Part,
    /// A whole rule of the notation.
    Written,
    /// A token or a regex.
    Token,
    /// Later parts of the rule can ask for its match by these slots.
    Binds(Vec<Slot>),
    /// Matches what the slot holds.
    Echo(Slot),
    Newline,
    Indent,
    Dedent,
}

pub(super) struct Spelling {
    pub plain: Plain<Atom, Role>,
    pub start: usize,
    pub sets: Vec<CharSet>,
    pub spots: Vec<Spot>,
    pub shortest: Vec<Option<Shortest>>,
}

impl Spelling {
    pub fn of(grammar: &Grammar) -> Result<Self> {
        let spelling = Self { plain: Plain::new(), start: 0, sets: vec![], spots: vec![], shortest: vec![] };
        let (set_ids, bodies, spelled, skips) = Default::default();
        let mut speller = Speller { grammar, spelling, set_ids, bodies, spelled, skips, unknown: vec![] };
        speller.refuse_scanners()?;
        speller.spell_tokens();
        let mut flattener = Flattener::new(grammar, &|_| false);
        let start = flattener.include(grammar.entries[0]);
        speller.spelling.start = start + speller.spelling.plain.rules.len();
        speller.spell(&flattener.finish(), true);
        speller.spell_unknown();
        let mut spelling = speller.spelling;
        spelling.plain.drop_dead_alternatives();
        spelling.shortest = spelling.plain.shortest(Atom::least);
        Ok(spelling)
    }

    /// The fewest characters that `symbols` match.
    pub fn least(&self, symbols: &[Symbol<Atom>]) -> usize {
        let least = |symbol: &Symbol<Atom>| match *symbol {
            Symbol::Leaf(atom) => atom.least(),
            Symbol::Rule(rule) => self.shortest[rule].map_or(usize::MAX, |shortest| shortest.length),
        };
        symbols.iter().map(least).fold(0, usize::saturating_add)
    }

    pub fn set_of(&self, atom: Atom) -> usize {
        match atom {
            Atom::Among(set) => set,
            Atom::Spot(spot) => self.spots[spot].blank,
        }
    }

    fn union(&self, atoms: impl Iterator<Item = Atom>) -> CharSet {
        let sets: rustc_hash::FxHashSet<usize> = atoms.map(|atom| self.set_of(atom)).collect();
        CharSet::of(sets.into_iter().flat_map(|set| self.sets[set].ranges()).copied())
    }

    /// The characters that a match of `rule` can start with. A rule not yet measured may be empty.
    fn first(&self, rule: usize) -> CharSet {
        let least = |rule: usize| self.shortest.get(rule).copied().flatten().map_or(0, |shortest| shortest.length);
        let is_needed = |symbol: &Symbol<Atom>| symbol.rule().is_none_or(|rule| least(rule) > 0);
        let leading =
            |symbols: &[Symbol<Atom>]| symbols.iter().position(is_needed).map_or(symbols.len(), |last| last + 1);
        let rules = self.plain.reach(rule, |symbols| &symbols[..leading(symbols)]);
        let alternatives = rules.iter().flat_map(|&rule| &self.plain.rules[rule].alternatives);
        self.union(alternatives.flat_map(|symbols| &symbols[..leading(symbols)]).filter_map(Symbol::leaf))
    }
}

impl Atom {
    fn least(self) -> usize {
        usize::from(matches!(self, Self::Among(_)))
    }
}

/// What a unit's `skip` looks like.
#[derive(Clone)]
struct Skip {
    blank: char,
    first: CharSet,
}

struct Speller<'a> {
    grammar: &'a Grammar,
    spelling: Spelling,
    set_ids: FxHashMap<CharSet, usize>,
    /// The plain rule for the inside of each token.
    bodies: FxHashMap<RuleId, usize>,
    /// By leaf, and whether it is outside any token.
    spelled: FxHashMap<(NodeId, bool), Alternative<Atom>>,
    skips: FxHashMap<TerminalId, Skip>,
    /// Rules that match a value, and so are spelled last.
    unknown: Vec<usize>,
}

impl Speller<'_> {
    fn refuse_scanners(&self) -> Result<()> {
        let reached = self.grammar.reachable(&self.grammar.entries[..1]);
        for (rule, _) in self.grammar.rules.iter().zip(reached).filter(|&(_, is_reached)| is_reached) {
            let mut has_scanner = false;
            self.grammar.visit(rule.body, &mut |node| {
                has_scanner |= matches!(node, Node::Match { terminal, .. }
                    if matches!(self.grammar.terminal(*terminal).form, TerminalForm::Scanner { .. }));
            });
            if has_scanner {
                let message =
                    format!("cannot generate the token `{}`: only its plugin knows what it matches", rule.name);
                return Err(Error::setup_at(rule.place.clone(), message));
            }
        }
        Ok(())
    }

    fn add(&mut self, role: Role, alternatives: Vec<Alternative<Atom>>) -> Alternative<Atom> {
        vec![Symbol::Rule(self.spelling.plain.add(role, alternatives))]
    }

    fn set_id(&mut self, set: CharSet) -> usize {
        *self.set_ids.entry(set).or_insert_with_key(|set| {
            self.spelling.sets.push(set.clone());
            self.spelling.sets.len() - 1
        })
    }

    fn among(&mut self, set: CharSet) -> Alternative<Atom> {
        if set.ranges().is_empty() {
            self.add(Role::Part, vec![])
        } else {
            vec![Symbol::Leaf(Atom::Among(self.set_id(set)))]
        }
    }

    fn text(&mut self, text: &str, any_case: bool) -> Alternative<Atom> {
        text.chars()
            .flat_map(|c| self.among(if any_case { CharSet::any_case(c) } else { CharSet::of([(c, c)]) }))
            .collect()
    }

    fn spell_tokens(&mut self) {
        let mut flattener = Flattener::new(self.grammar, &|_| false);
        let insides =
            (0..self.grammar.terminals.len() as TerminalId).filter_map(|terminal| self.grammar.body_of(terminal));
        self.bodies = insides.map(|rule| (rule, flattener.include(rule))).collect();
        self.spell(&flattener.finish(), false);
        self.spelling.shortest = self.spelling.plain.shortest(Atom::least);
        for skip in self.grammar.contexts.iter().filter_map(|context| context.skip) {
            let first = self.body(skip).map(|body| self.spelling.first(body)).unwrap_or_default();
            let usual = [' ', '\t', '\n'].into_iter().chain(first.ranges().first().map(|&(low, _)| low));
            if let Some(blank) = { usual }.find(|&c| first.contains(c)) {
                self.skips.insert(skip, Skip { blank, first });
            }
        }
    }

    fn body(&self, terminal: TerminalId) -> Option<usize> {
        self.grammar.body_of(terminal).map(|rule| self.bodies[&rule])
    }

    /// Appends the rules of `flat`, in their order.
    fn spell(&mut self, flat: &Flat, is_outside: bool) {
        let offset = self.spelling.plain.rules.len();
        for rule in &flat.rules {
            let role = match rule.note.part.map(|part| self.grammar.node(part)) {
                None => Role::Written,
                Some(Node::Bind { site, .. }) => match &self.grammar.sites[*site as usize] {
                    Site::Bind { slots, .. } => Role::Binds(slots.iter().map(|&(_, slot)| slot).collect()),
                    _ => Role::Part,
                },
                Some(_) => Role::Part,
            };
            self.add(role, vec![]);
        }
        for (index, rule) in flat.rules.iter().enumerate() {
            let mut spell = |symbol: &Symbol<NodeId>| match *symbol {
                Symbol::Rule(rule) => vec![Symbol::Rule(offset + rule)],
                Symbol::Leaf(node) => self.leaf(node, is_outside),
            };
            let alternatives =
                rule.alternatives.iter().map(|symbols| symbols.iter().flat_map(&mut spell).collect()).collect();
            self.spelling.plain.rules[offset + index].alternatives = alternatives;
        }
    }

    fn leaf(&mut self, node: NodeId, is_outside: bool) -> Alternative<Atom> {
        if let Some(known) = self.spelled.get(&(node, is_outside)) {
            return known.clone();
        }
        let skip_in = |context: ContextId| {
            let skip = self.grammar.context(context).skip.filter(|_| is_outside)?;
            Some((skip, self.skips.get(&skip)?.clone()))
        };
        let symbols = match *self.grammar.node(node) {
            Node::Match { terminal, context } => match skip_in(context) {
                Some((id, skip)) => self.spaced(terminal, id, &skip),
                None => self.terminal(terminal),
            },
            Node::Assert { assertion: Assertion::Gap, context } => match skip_in(context) {
                Some((id, skip)) => self.before_spot(vec![], Reason::Gap, id, &skip, CharSet::any()),
                None => vec![],
            },
            Node::Look { rule, .. } => match skip_in(self.grammar.rule(rule).context) {
                Some((id, skip)) => self.before_spot(vec![], Reason::Lookahead, id, &skip, CharSet::any()),
                None => vec![],
            },
            Node::Dynamic { site, .. } => self.value(site),
            _ => vec![],
        };
        self.spelled.insert((node, is_outside), symbols.clone());
        symbols
    }

    fn terminal(&mut self, terminal: TerminalId) -> Alternative<Atom> {
        match &self.grammar.terminal(terminal).form {
            TerminalForm::Literal { text, any_case, .. } => self.text(text, *any_case),
            TerminalForm::Class(set) => self.among(set.clone()),
            TerminalForm::Regex(pattern) => {
                let alternatives = vec![self.regex(&Regex::known(pattern))];
                self.add(Role::Token, alternatives)
            }
            TerminalForm::Variant { alternatives, index, .. } => self.terminal(alternatives[*index]),
            TerminalForm::LineEnd => {
                let line_end = self.text("\n", false);
                self.add(Role::Part, vec![line_end, vec![]])
            }
            TerminalForm::Newline => {
                let (line_end, blank) = (self.text("\n", false), self.text(" ", false));
                let margin = self.spelling.plain.repeat(&Role::Part, &blank, 0, None);
                self.add(Role::Newline, vec![[line_end, margin].concat(), vec![]])
            }
            TerminalForm::Indent => self.add(Role::Indent, vec![vec![]]),
            TerminalForm::Dedent => self.add(Role::Dedent, vec![vec![]]),
            _ => self.add(Role::Token, self.body(terminal).map(|body| vec![Symbol::Rule(body)]).into_iter().collect()),
        }
    }

    fn regex(&mut self, regex: &Regex) -> Alternative<Atom> {
        match regex {
            Regex::Anchor(_) | Regex::Lookaround { .. } | Regex::Save(_) => vec![],
            Regex::Again { .. } => {
                let character = self.among(CharSet::any());
                self.spelling.plain.repeat(&Role::Part, &character, 0, None)
            }
            Regex::Text(text) => self.text(text, false),
            Regex::Class(set) => self.among(set.clone()),
            Regex::Sequence(items) => items.iter().flat_map(|item| self.regex(item)).collect(),
            Regex::Choice(items) => {
                let alternatives = items.iter().map(|item| self.regex(item)).collect();
                self.add(Role::Part, alternatives)
            }
            Regex::Repeat { item, min, max, .. } => {
                let item = self.regex(item);
                self.spelling.plain.repeat(&Role::Part, &item, *min, *max)
            }
        }
    }

    /// The terminal, and a spot after it if it could run on into what follows, or be taken for skip with it.
    fn spaced(&mut self, terminal: TerminalId, skip_id: TerminalId, skip: &Skip) -> Alternative<Atom> {
        let symbols = self.terminal(terminal);
        let whole = self.spelling.plain.add(Role::Part, vec![symbols.clone()]);
        let first = self.spelling.first(whole);
        let greedy = match self.grammar.terminal(terminal).form {
            TerminalForm::Literal { word, .. } => word.and_then(|unit| self.grammar.words[unit as usize]),
            TerminalForm::Regex(_)
            | TerminalForm::Token(_)
            | TerminalForm::Word { .. }
            | TerminalForm::Variant { .. } => Some(terminal),
            TerminalForm::Class(_) => None,
            _ => return symbols,
        };
        let before = match greedy {
            _ if first.without(&skip.first) != first || self.grammar.terminal(terminal).lexed.is_some() => {
                CharSet::any()
            }
            Some(greedy) if self.looks_ahead(greedy) => CharSet::any(),
            Some(greedy) => self.spelling.union(self.spelling.plain.leaves(self.body(greedy).unwrap_or(whole))),
            None => return symbols,
        };
        self.before_spot(symbols, Reason::After(terminal), skip_id, skip, before)
    }

    /// Whether the terminal's match can depend on characters that it could never take.
    fn looks_ahead(&self, terminal: TerminalId) -> bool {
        let regex_looks = |terminal: TerminalId| match &self.grammar.terminal(terminal).form {
            TerminalForm::Regex(pattern) => {
                Regex::known(pattern).any(&|it| matches!(it, Regex::Anchor(_) | Regex::Lookaround { .. }))
            }
            _ => false,
        };
        let mut looks = regex_looks(terminal);
        let reached = self.grammar.reachable(self.grammar.body_of(terminal).as_slice());
        for (rule, _) in self.grammar.rules.iter().zip(reached).filter(|&(_, is_reached)| is_reached) {
            self.grammar.visit(rule.body, &mut |node| match node {
                Node::Match { terminal, .. } => looks |= regex_looks(*terminal),
                other => looks |= matches!(other, Node::Look { .. }),
            });
        }
        looks
    }

    fn before_spot(
        &mut self,
        mut symbols: Alternative<Atom>,
        reason: Reason,
        skip_id: TerminalId,
        skip: &Skip,
        before: CharSet,
    ) -> Alternative<Atom> {
        let blank = self.set_id(CharSet::of([(skip.blank, skip.blank)]));
        symbols.push(Symbol::Leaf(Atom::Spot(self.spelling.spots.len())));
        self.spelling.spots.push(Spot { reason, skip: skip_id, blank, before });
        self.add(Role::Part, vec![symbols])
    }

    fn value(&mut self, site: SiteId) -> Alternative<Atom> {
        let role = match &self.grammar.sites[site as usize] {
            Site::Value { term: Term::Text(text), .. } => return self.text(text, false),
            Site::Value { term: Term::Slots(slots), .. } if !slots.is_empty() => Role::Echo(slots[0].0),
            _ => Role::Part,
        };
        self.unknown.push(self.spelling.plain.rules.len());
        self.add(role, vec![])
    }

    /// A capture is taken to be what it could have matched, and any other value to be made of the notation's characters.
    fn spell_unknown(&mut self) {
        let alphabet = self.spelling.union(self.spelling.plain.leaves(self.spelling.start));
        for rule in std::mem::take(&mut self.unknown) {
            let rules = &self.spelling.plain.rules;
            let is_source = |other: &usize| matches!((&rules[*other].note, &rules[rule].note), (Role::Binds(slots), Role::Echo(slot)) if slots.contains(slot));
            let mut alternatives: Vec<_> =
                (0..rules.len()).filter(is_source).map(|source| vec![Symbol::Rule(source)]).collect();
            if alternatives.is_empty() {
                let character = self.among(alphabet.clone());
                alternatives.push(self.spelling.plain.repeat(&Role::Part, &character, 0, None));
            }
            self.spelling.plain.rules[rule].alternatives = alternatives;
        }
    }
}
