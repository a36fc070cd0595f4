//! Prediction: turns each choice into a table by next byte, with tests for keywords, so that few choices stay open.

use super::ops::{Compiler, NO_KIND, Op, STAY, Switch};
use crate::engine::program::{Certainty, FAIL, FirstFollow, Fork, Pc, Possessive, Step, Terminals};
use crate::engine::terminal::{ByteSet, Matcher, NO_BYTE, Run};
use crate::grammar::lowered::{ANYTHING, END, TerminalForm, TerminalId};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Literals are tested for one by one if there are no more than this; else told apart letter by letter.
const MOST_TESTS: usize = 16;
const FEW: usize = 4;

/// Bytes that all terminals treat alike.
struct Class {
    bytes: Vec<usize>,
    /// The terminals that can begin with them.
    starts: Terminals,
    /// Those of which one such byte is a whole match.
    whole: Terminals,
}

/// An option, and the terminals with which it could go on.
type Candidate = (Pc, Vec<TerminalId>);

pub(super) struct Predictor<'a> {
    pub compiler: Compiler<'a>,
    first_follow: &'a FirstFollow,
    possessive: Option<Possessive>,
    pub has_pruned: bool,
    classes: Vec<Class>,
    ahead: FxHashMap<Pc, Terminals>,
    /// Where to go from a step, knowing the class of the next byte.
    shortcuts: FxHashMap<(Pc, usize), Pc>,
    tests: FxHashMap<(TerminalId, Pc, Pc), Pc>,
    joined: FxHashMap<(Pc, Pc), Pc>,
    seen: FxHashMap<Pc, Pc>,
}

impl<'a> Predictor<'a> {
    pub fn new(compiler: Compiler<'a>, first_follow: &'a FirstFollow) -> Self {
        let (engine, program) = (compiler.engine, compiler.program);
        let mut used = Terminals::default();
        [ANYTHING, END]
            .into_iter()
            .chain(engine.grammar.contexts.iter().filter(|_| program.has_bridges()).filter_map(|it| it.skip))
            .for_each(|it| used.insert(it));
        for state in &program.states {
            if let Step::Match { terminal, .. } | Step::Peek { terminal, .. } | Step::Times { terminal, .. } =
                state.step
            {
                used.insert(terminal);
            }
        }
        let sets: Vec<(TerminalId, ByteSet, ByteSet)> =
            used.iter().map(|it| (it, engine.first_bytes(it), engine.single_bytes(it))).collect();
        let mut classes: Vec<Class> = Vec::new();
        for byte in 0..=NO_BYTE {
            let (mut starts, mut whole) = (Terminals::default(), Terminals::default());
            for (terminal, _, single) in sets.iter().filter(|(_, first, _)| first.contains(byte)) {
                starts.insert(*terminal);
                if single.contains(byte) {
                    whole.insert(*terminal);
                }
            }
            match classes.iter_mut().rev().find(|class| class.starts == starts && class.whole == whole) {
                Some(class) => class.bytes.push(byte),
                None => classes.push(Class { bytes: vec![byte], starts, whole }),
            }
        }
        let (ahead, shortcuts, tests, joined, seen) = Default::default();
        let possessive = Possessive::of(engine, program, first_follow);
        Self { compiler, first_follow, possessive, has_pruned: false, classes, ahead, shortcuts, tests, joined, seen }
    }

    pub fn switch(&mut self, pc: Pc, options: &[Pc], fork: Fork) {
        let (mut table, certainty) = ([FAIL; 257], self.compiler.program.certainty_of(options, fork));
        for class in 0..self.classes.len() {
            let options = self.worth_trying(pc, options, class);
            let mut target = self.predict(options, class, certainty);
            if let Op::Seen(after) = &self.compiler.ops[target as usize]
                && (after.next, after.kind, fork.is_late) == (pc, NO_KIND, false)
                && !self.compiler.engine.grammar.context(after.context).skips()
            {
                target = STAY;
            }
            self.classes[class].bytes.iter().for_each(|&byte| table[byte] = target);
        }
        let is_watched = self.compiler.program.mode.is_watched();
        let all = if is_watched { self.compiler.in_turn(options.to_vec(), certainty) } else { FAIL };
        let run = Run::of(|byte| table[byte] == STAY);
        self.compiler.ops[pc as usize] = Op::Switch(Arc::new(Switch { table, run, all, is_merge: fork.is_merge }));
    }

    fn worth_trying<'o>(&mut self, pc: Pc, options: &'o [Pc], class: usize) -> &'o [Pc] {
        let (program, Class { starts, whole, .. }) = (self.compiler.program, &self.classes[class]);
        match (&self.possessive, options) {
            (Some(possessive), &[_, exit]) if possessive.must_go_on(program, pc, exit, whole, starts) => {
                self.has_pruned |= self.first_follow.ahead(program, exit).meets(starts);
                &options[..1]
            }
            _ => options,
        }
    }

    fn predict(&mut self, options: &[Pc], class: usize, certainty: Certainty) -> Pc {
        let mut candidates: Vec<Candidate> = Vec::new();
        for &option in options {
            let ahead =
                self.ahead.entry(option).or_insert_with(|| self.first_follow.ahead(self.compiler.program, option));
            let starts = &self.classes[class].starts;
            if ahead.meets(starts) {
                let terminals = ahead.iter().filter(|&terminal| starts.contains(terminal)).collect();
                let target = crate::limits::deeper(|| self.shortcut(option, class));
                candidates.extend((target != FAIL).then_some((target, terminals)));
            }
        }
        self.by_literals(candidates, (class, certainty), 1)
    }

    fn shortcut(&mut self, pc: Pc, class: usize) -> Pc {
        if let Some(&known) = self.shortcuts.get(&(pc, class)) {
            return known;
        }
        let (program, engine) = (self.compiler.program, self.compiler.engine);
        let (state, Class { starts, whole, .. }) = (program.state(pc), &self.classes[class]);
        let target = match state.step {
            _ if program.mode.is_watched() => pc,
            Step::Choice { ref options, fork } if !fork.is_merge => {
                self.predict(options, class, self.compiler.program.certainty_of(options, fork))
            }
            Step::Peek { terminal, negative, .. } if whole.contains(terminal) => {
                if negative {
                    FAIL
                } else {
                    self.shortcut(state.next, class)
                }
            }
            Step::Peek { terminal, negative: true, .. }
                if !starts.contains(terminal) && !engine.grammar.is_nullable_terminal(terminal) =>
            {
                self.shortcut(state.next, class)
            }
            Step::Match { terminal, .. }
                if whole.contains(terminal)
                    && let Some(after) = self.compiler.after(pc) =>
            {
                *self.seen.entry(pc).or_insert_with(|| self.compiler.add(Op::Seen(after)))
            }
            _ => self.through(pc, class),
        };
        self.shortcuts.insert((pc, class), target);
        target
    }

    /// Carries what is known of the next byte past a step that does not look at it.
    fn through(&mut self, pc: Pc, class: usize) -> Pc {
        let mut op = self.compiler.ops[pc as usize].clone();
        let Some(&mut onward) = op.onward() else { return pc };
        match crate::limits::deeper(|| self.shortcut(onward, class)) {
            FAIL => FAIL,
            target => {
                *self.joined.entry((pc, target)).or_insert_with(|| self.compiler.add(self.compiler.joined(op, target)))
            }
        }
    }

    /// Tells candidates apart by testing for the literals that only some of them take, longest first. All
    /// literals are known to agree with the text before `offset`.
    fn by_literals(
        &mut self,
        mut candidates: Vec<Candidate>,
        (class, certainty): (usize, Certainty),
        offset: usize,
    ) -> Pc {
        let is_telling = |terminal: TerminalId| {
            !self.classes[class].whole.contains(terminal)
                && self.compiler.is_pure(terminal)
                && !candidates.iter().all(|(_, terminals)| terminals.binary_search(&terminal).is_ok())
        };
        let is_crowded = candidates.iter().map(|(_, terminals)| terminals.len()).sum::<usize>() > MOST_TESTS;
        let tested =
            candidates.iter().filter(|(_, terminals)| !is_crowded || terminals.len().max(candidates.len()) <= FEW);
        let literals = tested.flat_map(|(_, terminals)| terminals).filter(|&&terminal| is_telling(terminal));
        let Some((_, literal)) = literals.filter_map(|&it| Some((self.literal(it)?.len(), it))).max() else {
            if is_crowded
                && candidates.len() > 1
                && let Some(pc) = self.by_letter(&candidates, (class, certainty), offset)
            {
                return pc;
            }
            return self.compiler.in_turn(candidates.into_iter().map(|(target, _)| target).collect(), certainty);
        };
        let fitting = candidates
            .iter()
            .filter(|(_, terminals)| terminals.iter().any(|&other| self.may_both_match(literal, other)));
        let yes = self.compiler.in_turn(fitting.map(|(target, _)| *target).collect(), certainty);
        candidates.retain_mut(|(_, terminals)| {
            terminals.retain(|&terminal| terminal != literal);
            !terminals.is_empty()
        });
        let no = self.by_literals(candidates, (class, certainty), offset);
        if yes == no { yes } else { self.test(literal, yes, no) }
    }

    /// Its text, if it is a literal whose bytes are known but for their case.
    fn literal(&self, terminal: TerminalId) -> Option<&'a [u8]> {
        let terminal = self.compiler.engine.grammar.terminal(terminal);
        match &terminal.form {
            _ if terminal.lexed.is_some() => None,
            TerminalForm::Literal { text, any_case, .. } if !any_case || text.is_ascii() => Some(text.as_bytes()),
            _ => None,
        }
    }

    /// Splits the candidates by the byte at `offset`, unless no literal is so long.
    fn by_letter(&mut self, candidates: &[Candidate], known: (usize, Certainty), offset: usize) -> Option<Pc> {
        let letter =
            |this: &Self, terminal: TerminalId| this.literal(terminal)?.get(offset).map(u8::to_ascii_lowercase);
        let terminals = candidates.iter().flat_map(|(_, terminals)| terminals);
        let letters: BTreeSet<u8> = terminals.filter_map(|&terminal| letter(self, terminal)).collect();
        letters.first()?;
        let mut branch = |byte: Option<u8>| {
            let fits = |terminal: &TerminalId| letter(self, *terminal).is_none_or(|letter| Some(letter) == byte);
            let narrowed = candidates
                .iter()
                .map(|(target, terminals)| (*target, terminals.iter().copied().filter(fits).collect()));
            let narrowed = narrowed.filter(|(_, terminals): &Candidate| !terminals.is_empty()).collect();
            crate::limits::deeper(|| self.by_literals(narrowed, known, offset + 1))
        };
        let mut table = [branch(None); 257];
        for byte in letters {
            let target = branch(Some(byte));
            (table[usize::from(byte)], table[usize::from(byte.to_ascii_uppercase())]) = (target, target);
        }
        Some(self.compiler.add(Op::Letter { offset: offset as u32, table: Arc::new(table) }))
    }

    fn test(&mut self, literal: TerminalId, yes: Pc, no: Pc) -> Pc {
        let matcher = self.compiler.engine.matcher(literal).clone();
        let op = match &self.compiler.ops[yes as usize] {
            Op::Pure { matcher: taken, after, .. } if Arc::ptr_eq(taken, &matcher) => {
                Op::Pure { matcher, after: after.clone(), otherwise: no }
            }
            _ => Op::Test { matcher, yes, no },
        };
        *self.tests.entry((literal, yes, no)).or_insert_with(|| self.compiler.add(op))
    }

    /// Whether `other` could match where `literal` does.
    fn may_both_match(&self, literal: TerminalId, other: TerminalId) -> bool {
        let engine = self.compiler.engine;
        if engine.grammar.terminal(other).lexed.is_some() {
            return true;
        }
        let exact = |matcher: &'a Matcher| match matcher {
            Matcher::Keyword { literal, word } => (&**literal, Some(word)),
            other => (other, None),
        };
        let ((ours, our_word), (theirs, their_word)) = (exact(engine.matcher(literal)), exact(engine.matcher(other)));
        let (Matcher::Literal(text) | Matcher::Folded(text)) = ours else { return true };
        match theirs {
            Matcher::Literal(other) | Matcher::Folded(other) => {
                let are_words = our_word.zip(their_word).is_some_and(|(a, b)| Arc::ptr_eq(a, b));
                let are_exact = matches!((ours, theirs), (Matcher::Literal(_), Matcher::Literal(_)));
                let agree = text.bytes().zip(other.bytes()).all(|(a, b)| a.eq_ignore_ascii_case(&b));
                agree && !(are_words && are_exact && text != other)
            }
            Matcher::Word { token, reserved } if our_word.is_some_and(|word| Arc::ptr_eq(word, token)) => {
                !(matches!(ours, Matcher::Literal(_)) && reserved.contains(text))
            }
            _ => true,
        }
    }
}
