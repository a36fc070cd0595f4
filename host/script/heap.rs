//! Frees cycles of objects, lists and scopes, by trial deletion. Counting frees everything else.
//!
//! A value whose count is more than the references found to it is held from outside: by a register, by `env`, by the
//! host. So no roots need be known. What cannot be reached from such a value is emptied, which breaks its cycles.

use super::scope::Scope;
use super::value::{Counted, Shared, Value};
use rustc_hash::FxHashMap;
use std::cell::{Cell, RefCell};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Weak};

/// A collection is due after this many new candidates, or as many bytes; or else after as much again as was left.
const LEAST_CANDIDATES: usize = 2048;
const LEAST_BYTES: i64 = 8 << 20;

pub(crate) struct Heap {
    /// No other has it.
    pub(super) number: u64,
    /// All that has come to hold more than leaves. Each cycle goes through one, since it was closed by a change.
    candidates: RefCell<Vec<Candidate>>,
    /// How many candidates and bytes make the next collection due.
    due: Cell<(usize, i64)>,
}

enum Candidate {
    Shared(Weak<Shared>),
    Scope(Weak<Scope>),
}

/// What the candidates can reach. A value with one holder counts as a part of that, unless it can change.
#[derive(Default)]
struct Graph {
    vertices: Vec<Vertex>,
    numbers: FxHashMap<usize, u32>,
    /// Those of each vertex in turn.
    edges: Vec<u32>,
}

struct Vertex {
    value: Value,
    /// The references to it that have been found, the graph's own among them.
    found: usize,
    end_of_edges: usize,
    /// How many values were looked at for it.
    weight: usize,
}

impl Default for Heap {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let due = Cell::new((LEAST_CANDIDATES, crate::limits::held() + LEAST_BYTES));
        Self { number: NEXT.fetch_add(1, Relaxed), candidates: RefCell::default(), due }
    }
}

impl Heap {
    /// For when it is given a value that is no leaf.
    #[inline(always)]
    pub(super) fn track(&self, shared: &Arc<Shared>) {
        if !shared.is_tracked.load(Relaxed) {
            shared.is_tracked.store(true, Relaxed);
            self.candidates.borrow_mut().push(Candidate::Shared(Arc::downgrade(shared)));
        }
    }

    #[inline(always)]
    pub(super) fn track_scope(&self, scope: &Arc<Scope>) {
        if !scope.is_tracked.load(Relaxed) {
            scope.is_tracked.store(true, Relaxed);
            self.candidates.borrow_mut().push(Candidate::Scope(Arc::downgrade(scope)));
        }
    }

    #[inline]
    pub(super) fn collect_if_due(&self) {
        let (count, (candidates, bytes)) = (self.candidates.borrow().len(), self.due.get());
        if count >= candidates || count > 0 && crate::limits::held() >= bytes {
            self.collect();
        }
    }

    fn collect(&self) {
        let (mut graph, mut candidates) = (Graph::default(), self.candidates.take());
        graph.numbers.reserve(candidates.len());
        candidates.retain(|candidate| {
            let value = match candidate {
                Candidate::Shared(shared) => shared.upgrade().map(Value::Cell),
                Candidate::Scope(scope) => scope.upgrade().map(Value::Scope),
            };
            value.map(|value| graph.number(value.address(), || value)).is_some()
        });
        let mut done = 0;
        while done < graph.vertices.len() {
            let value = graph.vertices[done].value.take();
            let weight = graph.scan(self, &value);
            let (end_of_edges, found) = (graph.edges.len(), graph.vertices[done].found);
            graph.vertices[done] = Vertex { value, found, end_of_edges, weight };
            done += 1;
        }
        let (is_live, mut weight) = (graph.live(), 0);
        for (vertex, &is_live) in graph.vertices.iter().zip(&is_live) {
            match &vertex.value {
                _ if is_live => weight += vertex.weight,
                Value::Scope(scope) => drop(scope.exchange(self, Default::default())),
                Value::Cell(shared) | Value::Object(shared) | Value::List(shared) => {
                    let contents = shared.lock().take();
                    drop(contents);
                }
                _ => {}
            }
        }
        drop(graph);
        let mut is_live = is_live.into_iter();
        candidates.retain(|_| is_live.next().unwrap_or(true));
        let held = crate::limits::held();
        self.due.set((candidates.len() + LEAST_CANDIDATES.max(weight / 2), held + LEAST_BYTES.max(held)));
        self.candidates.replace(candidates);
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        if !self.candidates.get_mut().is_empty() {
            self.collect();
        }
    }
}

fn holders(value: &Value) -> usize {
    match value {
        Value::Array(items) => Counted::strong_count(items),
        Value::Map(table) => Counted::strong_count(table),
        Value::Node(node) => Counted::strong_count(node),
        Value::Closure(closure) => Arc::strong_count(closure),
        Value::Cell(shared) | Value::Object(shared) | Value::List(shared) => Arc::strong_count(shared),
        Value::Scope(scope) => Arc::strong_count(scope),
        _ => usize::MAX,
    }
}

impl Graph {
    fn number(&mut self, address: Option<usize>, value: impl FnOnce() -> Value) -> u32 {
        *self.numbers.entry(address.unwrap_or_default()).or_insert_with(|| {
            self.vertices.push(Vertex { value: value(), found: 1, end_of_edges: 0, weight: 0 });
            self.vertices.len() as u32 - 1
        })
    }

    fn add_edge(&mut self, address: Option<usize>, value: impl FnOnce() -> Value) {
        let number = self.number(address, value);
        self.vertices[number as usize].found += 1;
        self.edges.push(number);
    }

    fn add_scope(&mut self, scope: &Option<Arc<Scope>>) {
        if let Some(scope) = scope {
            self.add_edge(Some(Arc::as_ptr(scope).addr()), || Value::Scope(scope.clone()));
        }
    }

    /// Adds the edges of a vertex, and gives its weight. What cannot be looked into only seems to be held from outside.
    fn scan(&mut self, heap: &Heap, value: &Value) -> usize {
        match value {
            Value::Cell(shared) | Value::Object(shared) | Value::List(shared) => {
                shared.try_lock().map_or(1, |contents| self.meet(&contents, 0))
            }
            Value::Scope(scope) => {
                self.add_scope(&scope.parent);
                let Some(slots) = scope.exchange(heap, Default::default()) else { return 1 };
                let weight = slots.iter().map(|value| self.meet(value, 0)).sum::<usize>();
                scope.exchange(heap, slots);
                weight + 1
            }
            _ => self.look_into(value, 0),
        }
    }

    fn look_into(&mut self, value: &Value, depth: usize) -> usize {
        1 + match value {
            Value::Array(items) => items.iter().map(|item| self.meet(item, depth)).sum(),
            Value::Map(table) => table.iter().map(|(_, item)| self.meet(item, depth)).sum(),
            Value::Closure(closure) => closure.curry.iter().map(|item| self.meet(item, depth)).sum(),
            Value::Node(node) => {
                self.add_scope(&node.scope);
                0
            }
            _ => 0,
        }
    }

    #[inline]
    fn meet(&mut self, value: &Value, depth: usize) -> usize {
        let is_fixed = matches!(value, Value::Array(_) | Value::Map(_) | Value::Closure(_) | Value::Node(_));
        match holders(value) {
            usize::MAX => {}
            1 if is_fixed && depth < 8 => return self.look_into(value, depth + 1),
            _ => self.add_edge(value.address(), || value.clone()),
        }
        1
    }

    /// By vertex.
    fn live(&self) -> Vec<bool> {
        let mut is_live: Vec<bool> = self.vertices.iter().map(|it| holders(&it.value) > it.found).collect();
        let mut work: Vec<usize> = (0..is_live.len()).filter(|&vertex| is_live[vertex]).collect();
        while let Some(vertex) = work.pop() {
            let start = vertex.checked_sub(1).map_or(0, |before| self.vertices[before].end_of_edges);
            let next = self.edges[start..self.vertices[vertex].end_of_edges].iter().map(|&it| it as usize);
            work.extend(next.filter(|&it| !std::mem::replace(&mut is_live[it], true)));
        }
        is_live
    }
}
