//! The LALR(1) table: the LR(0) automaton, with lookaheads by the method of DeRemer and Pennello.

use super::productions::{Productions, Symbol};
use crate::engine::Engine;
use crate::engine::lexer::Scanner;
use crate::grammar::lexicon::{AT_END, TokenKind};
use crate::grammar::lowered::{RuleId, TerminalId, UnitId};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::OnceLock;

/// A grammar that needs more cells than this gets no table.
const MOST_CELLS: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Action {
    Refuse,
    /// To this state. After a nonterminal, it is the goto.
    Shift(u32),
    Reduce(u32),
}

pub(in crate::engine) struct Table {
    pub(super) productions: Productions,
    unit: UnitId,
    /// A row for each state, with a cell for each symbol.
    cells: Vec<Action>,
    /// All tokens, in the order in which they are tried.
    order: Vec<(TokenKind, TerminalId)>,
    /// By state, an index into `scanners`, which has one for each set of kinds that some state takes.
    scanner_ids: Vec<usize>,
    scanners: Vec<OnceLock<Box<Scanner>>>,
}

/// A production, and how many of its symbols have been read.
type Item = (u32, u32);

/// Grows each set by those of the vertices that have an edge to it.
fn propagate(sets: &mut [FixedBitSet], edges: &[Vec<usize>]) {
    let mut work: Vec<usize> = (0..sets.len()).collect();
    while let Some(from) = work.pop() {
        let set = sets[from].clone();
        for &to in &edges[from] {
            if !set.is_subset(&sets[to]) {
                sets[to].union_with(&set);
                work.push(to);
            }
        }
    }
}

impl Table {
    /// `None` if two productions can be reduced before one token and no priority decides, or the rules fit no table.
    pub fn of(engine: &Engine, entry: RuleId) -> Option<Self> {
        let (grammar, unit) = (&*engine.grammar, engine.grammar.rule(entry).unit);
        let lexicon = grammar.lexicons[unit as usize].as_ref()?;
        let productions =
            crate::limits::with_stack(4 << 20, || Productions::of(grammar, entry, lexicon.tokens.len() as u32))?;
        let mut by_left = vec![vec![]; productions.symbols as usize];
        (0..).zip(&productions.all).for_each(|(number, it)| by_left[it.left as usize].push(number));
        let (order, (cells, scanner_ids, scanners)) = (Scanner::order(grammar, lexicon), Default::default());
        let mut table = Self { productions, unit, cells, order, scanner_ids, scanners };
        table.add_shifts(&by_left)?;
        table.add_reductions(&by_left)?;
        let mut ids = FxHashMap::default();
        for row in table.cells.chunks(table.productions.symbols as usize) {
            let taken: Vec<bool> = row[..lexicon.tokens.len()].iter().map(|&it| it != Action::Refuse).collect();
            let next = ids.len();
            table.scanner_ids.push(*ids.entry(taken).or_insert(next));
        }
        table.scanners.resize_with(ids.len(), OnceLock::new);
        Some(table)
    }

    fn cell(&self, state: u32, symbol: Symbol) -> usize {
        state as usize * self.productions.symbols as usize + symbol as usize
    }

    #[inline]
    pub(super) fn action(&self, state: u32, symbol: Symbol) -> Action {
        self.cells[self.cell(state, symbol)]
    }

    #[inline]
    pub(super) fn after(&self, state: u32, symbol: Symbol) -> u32 {
        let Action::Shift(next) = self.action(state, symbol) else { unreachable!("the state has an item for it") };
        next
    }

    #[inline]
    pub(super) fn scanner(&self, engine: &Engine, state: u32) -> &Scanner {
        self.scanners[self.scanner_ids[state as usize]].get_or_init(|| {
            let lexicon = engine.grammar.lexicons[self.unit as usize].as_ref().expect("the table was made for it");
            let is_tried =
                |kind: TokenKind| lexicon.token(kind).is_skipped || self.action(state, kind) != Action::Refuse;
            let tokens: Vec<_> = self.order.iter().copied().filter(|&(kind, _)| is_tried(kind)).collect();
            Box::new(Scanner::of(engine, lexicon, &tokens))
        })
    }

    /// The LR(0) automaton. Its root has the start and then the end of the text, whose shift accepts.
    fn add_shifts(&mut self, by_left: &[Vec<u32>]) -> Option<()> {
        let (all, width) = (&self.productions.all, self.productions.symbols as usize);
        let root = [self.productions.kinds, AT_END];
        let symbols = |production: u32| all.get(production as usize).map_or(&root[..], |it| &it.symbols);
        let mut kernels: Vec<Vec<Item>> = vec![vec![(all.len() as u32, 0)]];
        let (mut ids, mut work) = (FxHashMap::default(), 0);
        while let Some(mut items) = kernels.get(self.cells.len() / width).cloned() {
            let mut after: BTreeMap<Symbol, Vec<Item>> = BTreeMap::new();
            while let Some((production, read)) = items.pop() {
                let Some(&symbol) = symbols(production).get(read as usize) else { continue };
                work += 1;
                let kernel = after.entry(symbol).or_insert_with(|| {
                    items.extend(by_left[symbol as usize].iter().map(|&production| (production, 0)));
                    vec![]
                });
                kernel.push((production, read + 1));
            }
            let row = self.cells.len();
            self.cells.resize(row + width, Action::Refuse);
            for (symbol, mut kernel) in after {
                kernel.sort_unstable();
                self.cells[row + symbol as usize] = Action::Shift(*ids.entry(kernel).or_insert_with_key(|kernel| {
                    kernels.push(kernel.clone());
                    kernels.len() as u32 - 1
                }));
            }
            if self.cells.len().max(work) > MOST_CELLS {
                return None;
            }
        }
        Some(())
    }

    fn nullable(&self) -> Vec<bool> {
        let mut known = vec![false; self.productions.symbols as usize];
        let is_empty = |symbols: &[Symbol], known: &[bool]| symbols.iter().all(|&it| known[it as usize]);
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for production in self.productions.all.iter().rev() {
                if is_empty(&production.symbols, &known) {
                    has_grown |= !std::mem::replace(&mut known[production.left as usize], true);
                }
            }
        }
        known
    }

    fn add_reductions(&mut self, by_left: &[Vec<u32>]) -> Option<()> {
        let (Productions { all, kinds, symbols, .. }, nullable) = (&self.productions, self.nullable());
        let states = (self.cells.len() / *symbols as usize) as u32;
        let has = |state: u32, symbol: Symbol| self.action(state, symbol) != Action::Refuse;
        let pairs = (0..states).flat_map(|state| (*kinds..*symbols).map(move |symbol| (state, symbol)));
        let gotos: Vec<(u32, Symbol)> = pairs.filter(|&(state, symbol)| has(state, symbol)).collect();
        let id = |goto: (u32, Symbol)| gotos.binary_search(&goto).expect("an item has it after its dot");
        let mut follow = vec![FixedBitSet::with_capacity(*kinds as usize); gotos.len()];
        let (mut reads, mut includes, mut lookback) =
            (vec![vec![]; gotos.len()], vec![vec![]; gotos.len()], Vec::new());
        for (goto, &(from, left)) in gotos.iter().enumerate() {
            let to = self.after(from, left);
            follow[goto].extend((0..*kinds).filter(|&kind| has(to, kind)).map(|kind| kind as usize));
            for symbol in (*kinds..*symbols).filter(|&symbol| nullable[symbol as usize] && has(to, symbol)) {
                reads[id((to, symbol))].push(goto);
            }
            for &production in &by_left[left as usize] {
                let (right, mut state) = (&all[production as usize].symbols, from);
                let last_needed = right.iter().rposition(|&it| !nullable[it as usize]).unwrap_or(0);
                for (index, &symbol) in right.iter().enumerate() {
                    includes[goto].extend((symbol >= *kinds && index >= last_needed).then(|| id((state, symbol))));
                    state = self.after(state, symbol);
                }
                lookback.push((state, production, goto));
            }
        }
        propagate(&mut follow, &reads);
        propagate(&mut follow, &includes);
        // The highest priority comes first, so a later production that ties with it is a conflict.
        let priority = |production: u32| all[production as usize].priority;
        lookback.sort_by_key(|&(_, production, _)| std::cmp::Reverse(priority(production)));
        let mut reductions = FxHashMap::default();
        for (state, production, goto) in lookback {
            for kind in follow[goto].ones() {
                let first = *reductions.entry(self.cell(state, kind as Symbol)).or_insert(production);
                if first != production && priority(first) == priority(production) {
                    return None;
                }
            }
        }
        for (cell, production) in reductions {
            if self.cells[cell] == Action::Refuse {
                self.cells[cell] = Action::Reduce(production);
            }
        }
        Some(())
    }
}
