//! Finds where each call can end.

use super::advance::{Descriptor, Move};
use super::trail::Trails;
use super::trees::Trees;
use crate::engine::program::{Pc, Program, RoutineId, Step};
use crate::engine::{Found, Parser, Spot, Variables};
use crate::grammar::lowered::RuleId;
use crate::text::{Error, Limit, Result};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::collections::BTreeMap;
use std::collections::hash_map::Entry;

pub(in crate::engine) type CallId = u32;
pub(in crate::engine) type EndId = u32;
/// Names what waiting descriptors have in common if they differ only in where their callees began.
type Sequel = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct CallKey {
    pub routine: RoutineId,
    pub spot: Spot,
    /// Its readings are told apart by their values.
    pub is_valued: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct End {
    pub spot: Spot,
    /// The calls that may be part of a cycle and span all of this match.
    pub chain: u32,
    pub trail: u32,
}

/// A node of the graph-structured stack: one call, which all its callers share.
pub(super) struct GssNode {
    pub key: CallKey,
    depth: u32,
    /// Its edges: the descriptors that wait at a call of it.
    waiting: SmallVec<[(Descriptor, Option<Sequel>); 1]>,
    /// In order of position.
    ends: SmallVec<[EndId; 4]>,
}

#[derive(Default)]
pub(in crate::engine) struct Chart {
    pub(super) gss: Vec<GssNode>,
    pub(super) call_ids: FxHashMap<CallKey, CallId>,
    ends: Vec<End>,
    pub(super) trails: Trails,
    pub(super) chains: Chains,
    /// Steps that a reading could pass any number of times at one position.
    pub(super) endless: FxHashSet<(CallId, Pc, u32)>,
    /// Code is run once for each case, so that walking a call again finds the same.
    pub(super) answers: FxHashMap<(Pc, Spot, u32), Option<Variables>>,
    sequels: FxHashMap<Descriptor, Sequel>,
    /// By sequel: the last end from which it went on. Checking this is what makes the cubic case cheap.
    resumed_from: Vec<End>,
    /// Steps taken to find ends, and to take trees out.
    solving: u64,
    pub(super) extracting: u64,
}

/// Sets of calls, each a rule and its arguments. 0 names the empty set.
#[derive(Default)]
pub(super) struct Chains {
    sets: Vec<Vec<(RuleId, u32)>>,
    names: FxHashMap<Vec<(RuleId, u32)>, u32>,
}

/// The descriptors of the present position, and those of later ones.
#[derive(Default)]
struct Agenda {
    pos: u32,
    now: Vec<Descriptor>,
    later: BTreeMap<u32, Vec<Descriptor>>,
    /// An empty buffer, for the next position that is reached.
    spare: Vec<Descriptor>,
    seen: FxHashSet<Descriptor>,
    /// Calls made here whose arguments or state were computed.
    instances: u64,
    /// The size of all values when the last instance was made.
    size_of_values: usize,
    first_call: usize,
    /// How many values each capture that code reads has been given here.
    binds: FxHashMap<(CallId, Pc), u64>,
}

impl Chains {
    pub fn members(&self, chain: u32) -> &[(RuleId, u32)] {
        chain.checked_sub(1).map_or(&[], |index| &self.sets[index as usize])
    }

    pub fn with(&mut self, chain: u32, more: &[(RuleId, u32)]) -> u32 {
        let mut set = [self.members(chain), more].concat();
        set.sort_unstable();
        set.dedup();
        *self.names.entry(set).or_insert_with_key(|set| {
            self.sets.push(set.clone());
            self.sets.len() as u32
        })
    }
}

impl Agenda {
    fn add(&mut self, descriptor: Descriptor) {
        debug_assert!(descriptor.spot.pos >= self.pos, "work goes in order of position, which `seen` counts on");
        match descriptor.spot.pos == self.pos {
            true => self.now.push(descriptor),
            false => self
                .later
                .entry(descriptor.spot.pos)
                .or_insert_with(|| std::mem::take(&mut self.spare))
                .push(descriptor),
        }
    }

    fn next(&mut self, calls: usize) -> Option<Descriptor> {
        if self.now.is_empty() {
            let (pos, descriptors) = self.later.pop_first()?;
            (self.pos, self.spare) = (pos, std::mem::replace(&mut self.now, descriptors));
            (self.instances, self.first_call) = (0, calls);
            if !self.binds.is_empty() {
                self.binds = FxHashMap::default();
            }
            match self.seen.capacity() > 8 * self.seen.len().max(32) {
                true => self.seen = FxHashSet::default(),
                false => self.seen.clear(),
            }
        }
        self.now.pop()
    }
}

impl Chart {
    pub(super) fn end(&self, end: EndId) -> &End {
        &self.ends[end as usize]
    }

    pub fn spot_at(&self, end: EndId) -> Spot {
        self.end(end).spot
    }

    /// Whether so many trees were taken out and given up that one parse of the whole text would be cheaper.
    pub fn is_wasteful(&self) -> bool {
        self.extracting > 16 * self.solving + (1 << 18)
    }

    pub fn ends_of(&self, call: CallId) -> impl DoubleEndedIterator<Item = EndId> + '_ {
        self.gss[call as usize].ends.iter().copied()
    }

    /// Finds all ends of a call.
    pub fn solve(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        routine: RoutineId,
        spot: Spot,
        is_valued: bool,
    ) -> Result<CallId> {
        program.lexed.map(|unit| parser.lexeme(unit, spot.next)).transpose()?;
        let mut agenda = Agenda { pos: spot.pos, first_call: self.gss.len(), ..Agenda::default() };
        let root = self.open(parser, program, CallKey { routine, spot, is_valued }, 0, &mut agenda)?;
        let (mut moves, mut failed, mut work) = (Vec::new(), Vec::new(), 0u32);
        while let Some(mut descriptor) = agenda.next(self.gss.len()) {
            (work, self.solving) = (work.wrapping_add(1), self.solving + 1);
            if work % 4096 == 0 {
                parser.meter.check()?;
            }
            parser.furthest = parser.furthest.max(descriptor.spot.pos);
            while !is_meeting_point(&program.state(descriptor.pc).step) || agenda.seen.insert(descriptor) {
                if let Step::Bind(_) = program.state(descriptor.pc).step {
                    let values = agenda.binds.entry((descriptor.call, descriptor.pc)).or_default();
                    *values += 1;
                    parser.check_values(*values, descriptor.spot)?;
                }
                self.advance(parser, program, descriptor, &mut moves)?;
                if moves.is_empty() && parser.failure.watches(descriptor.spot) {
                    failed.push(descriptor.call);
                }
                if let [Move::Go(next, _)] = moves[..]
                    && next.spot.pos == agenda.pos
                {
                    moves.clear();
                    descriptor = next;
                    continue;
                }
                for step in moves.drain(..) {
                    match step {
                        Move::Go(next, _) => agenda.add(next),
                        Move::Call(key) => self.wait(parser, program, descriptor, key, &mut agenda)?,
                        Move::Return(end) => self.finish(parser, program, descriptor, end, &mut agenda)?,
                    }
                }
                break;
            }
        }
        self.note_guards(parser, program, failed);
        Ok(root)
    }

    fn open(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        key: CallKey,
        depth: u32,
        agenda: &mut Agenda,
    ) -> Result<CallId> {
        let call = self.gss.len() as CallId;
        match self.call_ids.entry(key) {
            Entry::Occupied(known) => return Ok(*known.get()),
            Entry::Vacant(free) => free.insert(call),
        };
        if u64::from(depth) > parser.meter.limits.depth.saturating_add(1) {
            return Err(parser.too_deep(key.spot.next));
        }
        self.gss.push(GssNode { key, depth, waiting: SmallVec::new(), ends: SmallVec::new() });
        if key.spot.variables != Variables::default() {
            let before = std::mem::replace(&mut agenda.size_of_values, parser.checks.size_of_values());
            agenda.instances = crate::limits::expansions_after(agenda.instances, agenda.size_of_values - before);
        }
        if agenda.instances > parser.meter.limits.expansions + program.routines.len() as u64 {
            return Err(self.too_many_instances(parser, program, agenda));
        }
        agenda.now.push(self.first_descriptor(program, call));
        Ok(call)
    }

    fn too_many_instances(&self, parser: &mut Parser, program: &Program, agenda: &Agenda) -> Error {
        let rules = self.gss[agenda.first_call..].iter().rev().take(100);
        let rules = rules.map(|call| parser.engine.grammar.rule(program.routine(call.key.routine).key.rule));
        let mut names: Vec<String> =
            rules.filter(|rule| rule.written.is_some()).map(|rule| format!("`{}`", rule.name)).collect();
        names.sort();
        names.dedup();
        parser.stopped_at = Some(agenda.pos);
        Error::limit(
            Limit::Expansions,
            parser.meter.limits.expansions,
            format!("there are ever more instances of {} at one place", names.join(", ")),
        )
    }

    fn wait(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        descriptor: Descriptor,
        key: CallKey,
        agenda: &mut Agenda,
    ) -> Result<()> {
        let callee = self.open(parser, program, key, self.gss[descriptor.call as usize].depth + 1, agenda)? as usize;
        let sequel = (!self.gss[callee].waiting.is_empty()).then(|| self.sequel_of(descriptor));
        self.gss[callee].waiting.push((descriptor, sequel));
        for index in 0..self.gss[callee].ends.len() {
            let end = self.gss[callee].ends[index];
            agenda.add(self.resume(parser, program, descriptor, *self.end(end))?);
        }
        Ok(())
    }

    fn sequel_of(&mut self, descriptor: Descriptor) -> Sequel {
        let spot = Spot { variables: Variables { state: 0, ..descriptor.spot.variables }, ..Spot::default() };
        *self.sequels.entry(Descriptor { spot, chain: 0, is_fresh: false, ..descriptor }).or_insert_with(|| {
            self.resumed_from.push(End { spot, chain: u32::MAX, trail: 0 });
            self.resumed_from.len() as Sequel - 1
        })
    }

    fn finish(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        descriptor: Descriptor,
        end: End,
        agenda: &mut Agenda,
    ) -> Result<()> {
        let as_descriptor = Descriptor {
            pc: Pc::MAX,
            call: descriptor.call,
            spot: end.spot,
            chain: end.chain,
            trail: end.trail,
            is_fresh: false,
        };
        if !agenda.seen.insert(as_descriptor) {
            return Ok(());
        }
        let call = descriptor.call as usize;
        self.gss[call].ends.push(self.ends.len() as EndId);
        self.ends.push(end);
        self.solving += self.gss[call].waiting.len() as u64;
        for index in 0..self.gss[call].waiting.len() {
            let (waiting, sequel) = self.gss[call].waiting[index];
            if let Some(sequel) = sequel.filter(|_| end.chain == 0 && end.spot.pos > waiting.spot.ahead()) {
                if self.resumed_from[sequel as usize] == end {
                    continue;
                }
                self.resumed_from[sequel as usize] = end;
            }
            agenda.add(self.resume(parser, program, waiting, end)?);
        }
        Ok(())
    }

    /// Tells the parser of the innermost rules around failures that can recover.
    fn note_guards(&self, parser: &mut Parser, program: &Program, failed: Vec<CallId>) {
        let mut work: Vec<(CallId, u8)> =
            failed.into_iter().filter(|_| parser.recovery.is_possible).map(|call| (call, 3)).collect();
        let mut seen = FxHashSet::default();
        while let Some((call, wanted)) = work.pop() {
            if wanted > 0 && seen.insert((call, wanted)) {
                let GssNode { key, waiting, .. } = &self.gss[call as usize];
                let rule = program.routine(key.routine).key.rule;
                let is_guard = key.routine != 0 && parser.engine.grammar.rule(rule).recover.is_some();
                parser.failure.guards.extend(is_guard.then_some((key.spot.ahead(), rule)));
                work.extend(waiting.iter().map(|(descriptor, _)| (descriptor.call, wanted - u8::from(is_guard))));
            }
        }
    }

    /// The best reading of `call` with one of these ends. Those that are as good as its own to a caller are
    /// moved to the front, and counted.
    pub fn take_best(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        call: CallId,
        ends: &mut [EndId],
        is_ordered: bool,
    ) -> Result<Option<(Found, usize)>> {
        let best = match ends.first() {
            Some(_) if is_ordered => Trees::new(call, ends.to_vec(), false).next(self, parser, program)?,
            first => first.map(|&end| (end, Found { spot: self.end(end).spot, entries: vec![] })),
        };
        let Some((best, found)) = best else { return Ok(None) };
        let (place, mut taken) = (|end: EndId| End { chain: 0, ..*self.end(end) }, 0);
        for index in 0..if is_ordered { ends.len() } else { 1 } {
            if place(ends[index]) == place(best) {
                ends.swap(taken, index);
                taken += 1;
            }
        }
        Ok(Some((found, taken)))
    }
}

/// Work is shared wherever it could multiply.
fn is_meeting_point(step: &Step) -> bool {
    matches!(
        step,
        Step::Choice { .. }
            | Step::Call { .. }
            | Step::Each(_)
            | Step::Dynamic { .. }
            | Step::Dispatch { .. }
            | Step::Half { .. }
            | Step::Bind(_)
    )
}
