//! Counts readings without listing them, and finds the smallest pieces that have several.

use super::Readings;
use super::chart::{CallId, EndId};
use super::graph::{Graph, Label};
use super::trees::Trees;
use crate::engine::{Found, Parser};
use crate::grammar::lowered::RuleId;
use crate::text::Result;
use dashu_int::UBig;
use rustc_hash::FxHashMap;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Count {
    Finite(UBig),
    Infinite,
}

/// A piece that has several readings, though no piece inside it has.
pub(crate) struct Ambiguity {
    pub rule: RuleId,
    /// The first two; only one if the others hold a cycle.
    pub readings: Vec<Found>,
}

/// What is known of the readings from the start of a call to one vertex.
#[derive(Clone, Default)]
struct Ways {
    count: UBig,
    is_endless: bool,
    /// A callee on the way has several readings.
    has_ambiguous_callee: bool,
}

struct Tally {
    graph: Graph,
    ways: Vec<Option<Ways>>,
}

impl Ways {
    fn is_ambiguous(&self) -> bool {
        self.is_endless || self.count > UBig::ONE
    }
}

impl Readings<'_> {
    /// The ways to each end of each call that some reading uses.
    fn tally(&mut self, parser: &mut Parser) -> Result<FxHashMap<(CallId, EndId), Ways>> {
        let (mut tallies, mut totals): (FxHashMap<CallId, Tally>, FxHashMap<(CallId, EndId), Ways>) =
            Default::default();
        let mut work: Vec<(CallId, Option<u32>, EndId)> = self.ends.iter().map(|&end| (self.call, None, end)).collect();
        let mut rounds = 0u32;
        while let Some(&(call, vertex, end)) = work.last() {
            rounds = rounds.wrapping_add(1);
            if rounds.is_multiple_of(1024) {
                parser.meter.check()?;
            }
            let tally = match tallies.entry(call) {
                std::collections::hash_map::Entry::Occupied(known) => known.into_mut(),
                free => {
                    let graph = Graph::of(&mut self.chart, parser, self.program, call, u32::MAX)?;
                    free.or_insert(Tally { ways: vec![None; graph.vertices.len()], graph })
                }
            };
            let (is_sink, vertex) =
                (vertex.is_none(), vertex.or_else(|| tally.graph.sink(&self.chart, call, end)).unwrap_or(0));
            if tally.ways[vertex as usize].is_none() {
                let waiting = work.len();
                for (_, edge) in tally.graph.edges_into(vertex) {
                    work.extend(tally.ways[edge.from as usize].is_none().then_some((call, Some(edge.from), 0)));
                    if let Label::Callee(callee, end) = edge.label {
                        work.extend((!totals.contains_key(&(callee, end))).then_some((callee, None, end)));
                    }
                }
                if work.len() > waiting {
                    continue;
                }
                let descriptor = tally.graph.vertices[vertex as usize].descriptor;
                let is_endless = self.chart.endless.contains(&(call, descriptor.pc, descriptor.spot.pos));
                let mut ways = Ways { count: UBig::from(vertex == 0), is_endless, has_ambiguous_callee: false };
                for (_, edge) in tally.graph.edges_into(vertex) {
                    let Some(before) = &tally.ways[edge.from as usize] else { continue };
                    let callee =
                        if let Label::Callee(callee, end) = edge.label { totals.get(&(callee, end)) } else { None };
                    ways.count += callee.map_or_else(|| before.count.clone(), |callee| &before.count * &callee.count);
                    ways.is_endless |= before.is_endless || callee.is_some_and(|callee| callee.is_endless);
                    ways.has_ambiguous_callee |= before.has_ambiguous_callee || callee.is_some_and(Ways::is_ambiguous);
                }
                tally.ways[vertex as usize] = Some(ways);
            }
            if is_sink {
                totals.insert((call, end), tally.ways[vertex as usize].clone().unwrap_or_default());
            }
            work.pop();
        }
        Ok(totals)
    }

    pub fn count(&mut self, parser: &mut Parser) -> Result<Count> {
        let totals = self.tally(parser)?;
        let ends: Vec<&Ways> = self.ends.iter().filter_map(|&end| totals.get(&(self.call, end))).collect();
        Ok(match ends.iter().any(|ways| ways.is_endless) {
            true => Count::Infinite,
            false => Count::Finite(ends.iter().map(|ways| &ways.count).sum()),
        })
    }

    /// In order of position, `most` at most.
    pub fn ambiguities(&mut self, parser: &mut Parser, most: usize) -> Result<Vec<Ambiguity>> {
        let totals = self.tally(parser)?;
        let smallest = totals.iter().filter(|(_, ways)| ways.is_ambiguous() && !ways.has_ambiguous_callee);
        let mut pieces: Vec<(CallId, Vec<EndId>)> = smallest.map(|(&(call, end), _)| (call, vec![end])).collect();
        if pieces.is_empty() && self.ends.len() > 1 {
            pieces.push((self.call, self.ends.clone()));
        }
        let place = |(call, ends): &(CallId, Vec<EndId>)| {
            let key = self.chart.gss[*call as usize].key;
            (key.spot.pos, self.chart.end(ends[0]).spot.pos, self.program.routine(key.routine).key.rule)
        };
        pieces.sort_by_key(place);
        pieces.dedup_by_key(|piece| place(piece));
        let mut found = Vec::new();
        for (call, ends) in pieces.into_iter().take(most) {
            let (mut trees, mut readings) = (Trees::new(call, ends, true), Vec::new());
            for _ in 0..2 {
                readings.extend(trees.next(&mut self.chart, parser, self.program)?.map(|(_, reading)| reading));
            }
            found.push(Ambiguity {
                rule: self.program.routine(self.chart.gss[call as usize].key.routine).key.rule,
                readings,
            });
        }
        Ok(found)
    }
}
