//! The readings of one call, as a graph of its descriptors. It is built when asked for, and not kept.

use super::advance::{Descriptor, Move};
use super::chart::{CallId, Chart, End, EndId};
use super::trail::Event;
use crate::engine::Parser;
use crate::engine::program::Program;
use crate::text::Result;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::Cell;

pub(super) const NONE: u32 = u32::MAX;
/// Most graphs have no more vertices than this, and are searched without a table.
const SMALL: usize = 24;

#[derive(Clone, Copy)]
pub(super) enum Label {
    Event(Event),
    Callee(CallId, EndId),
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    pub label: Label,
    /// The edge before this one that leads to the same vertex.
    pub sibling: u32,
}

pub(super) struct Vertex {
    pub descriptor: Descriptor,
    pub last_edge: u32,
    /// The last search that came by.
    visitor: Cell<u32>,
}

pub(super) struct Graph {
    /// It holds no descriptor beyond this position.
    pub limit: u32,
    /// The first is where the call starts.
    pub vertices: Vec<Vertex>,
    /// Sorted by where they start, and then by preference.
    pub edges: Vec<Edge>,
    ids: FxHashMap<Descriptor, u32>,
    searches: Cell<u32>,
}

/// An end, as a vertex.
fn sink(call: CallId, end: &End) -> Descriptor {
    Descriptor {
        pc: super::advance::RETURNED,
        call,
        spot: end.spot,
        chain: end.chain,
        trail: end.trail,
        is_fresh: false,
    }
}

impl Graph {
    pub fn of(chart: &mut Chart, parser: &mut Parser, program: &Program, call: CallId, limit: u32) -> Result<Self> {
        let first =
            Vertex { descriptor: chart.first_descriptor(program, call), last_edge: NONE, visitor: Cell::new(0) };
        let mut vertices = Vec::with_capacity(SMALL / 2);
        vertices.push(first);
        let mut graph = Self {
            limit,
            vertices,
            edges: Vec::with_capacity(SMALL / 2),
            ids: FxHashMap::default(),
            searches: Cell::new(0),
        };
        let (mut moves, mut from) = (Vec::new(), 0);
        // Whoever watches has seen all this already.
        let observer = parser.observer.take();
        while let Some(&Vertex { descriptor, .. }) = graph.vertices.get(from as usize) {
            chart.advance_unless_ended(parser, program, descriptor, &mut moves)?;
            for step in moves.drain(..) {
                match step {
                    Move::Go(next, event) => graph.link(from, next, Label::Event(event)),
                    Move::Return(end) => graph.link(from, sink(call, &end), Label::Event(Event::None)),
                    Move::Call(key) => {
                        let Some(&callee) = chart.call_ids.get(&key) else { continue };
                        let ends: SmallVec<[EndId; 8]> =
                            chart.ends_of(callee).take_while(|&end| chart.end(end).spot.pos <= limit).collect();
                        for end in ends {
                            let next = chart.resume(parser, program, descriptor, *chart.end(end))?;
                            graph.link(from, next, Label::Callee(callee, end));
                        }
                    }
                }
            }
            from += 1;
            if from % 4096 == 0 {
                parser.meter.check()?;
            }
        }
        parser.observer = observer;
        Ok(graph)
    }

    fn link(&mut self, from: u32, descriptor: Descriptor, label: Label) {
        if descriptor.spot.pos > self.limit {
            return;
        }
        let to = self.find(&descriptor).unwrap_or_else(|| {
            self.vertices.push(Vertex { descriptor, last_edge: NONE, visitor: Cell::new(0) });
            if self.vertices.len() > SMALL {
                let unlisted = self.ids.len() + 1..self.vertices.len();
                self.ids.extend(unlisted.map(|id| (self.vertices[id].descriptor, id as u32)));
            }
            self.vertices.len() as u32 - 1
        });
        let sibling = std::mem::replace(&mut self.vertices[to as usize].last_edge, self.edges.len() as u32);
        self.edges.push(Edge { from, to, label, sibling });
    }

    pub fn sink(&self, chart: &Chart, call: CallId, end: EndId) -> Option<u32> {
        self.find(&sink(call, chart.end(end)))
    }

    /// Never the first vertex, so that no edge leads there.
    fn find(&self, descriptor: &Descriptor) -> Option<u32> {
        match self.vertices.len() > SMALL {
            true => self.ids.get(descriptor).copied(),
            false => {
                (1..self.vertices.len()).rfind(|&id| self.vertices[id].descriptor == *descriptor).map(|id| id as u32)
            }
        }
    }

    /// The edges from which one of these vertices can be reached, in order.
    pub fn edges_toward(&self, mut work: SmallVec<[u32; 8]>) -> Vec<u32> {
        let (search, mut found) = (self.searches.get() + 1, Vec::with_capacity(SMALL / 2));
        self.searches.set(search);
        while let Some(vertex) = work.pop() {
            for (index, edge) in self.edges_into(vertex) {
                found.push(index);
                if self.vertices[edge.from as usize].visitor.replace(search) != search {
                    work.push(edge.from);
                }
            }
        }
        if found.len() < SMALL || found.len() * 32 < self.edges.len() {
            found.sort_unstable();
            return found;
        }
        let mut is_found = vec![false; self.edges.len()];
        found.drain(..).for_each(|edge| is_found[edge as usize] = true);
        found.extend((0..).zip(is_found).filter_map(|(edge, is_found)| is_found.then_some(edge)));
        found
    }

    pub fn edges_into(&self, vertex: u32) -> impl Iterator<Item = (u32, &Edge)> {
        let known = |edge: u32| (edge != NONE).then_some(edge);
        let indexes = std::iter::successors(known(self.vertices[vertex as usize].last_edge), move |&edge| {
            known(self.edges[edge as usize].sibling)
        });
        indexes.map(|edge| (edge, &self.edges[edge as usize]))
    }
}

impl Chart {
    fn advance_unless_ended(
        &mut self,
        parser: &mut Parser,
        program: &Program,
        descriptor: Descriptor,
        moves: &mut Vec<Move>,
    ) -> Result<()> {
        if descriptor.pc == super::advance::RETURNED {
            Ok(())
        } else {
            self.advance(parser, program, descriptor, moves)
        }
    }
}
