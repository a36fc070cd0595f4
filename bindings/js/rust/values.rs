//! Code's values to JavaScript's and back, without recursion. `src/values.ts` is the other end, and explains the tags.

use crate::describe;
use crate::failure::{Failure, Outcome};
use crate::javascript::Foreign;
use crate::wire::{Reader, Writer};
use notare::rhai::ImmutableString;
use notare::{Contents, NodeId, Tree, Value};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;

const NOTHING: usize = 0;
const FALSE: usize = 1;
const TRUE: usize = 2;
const INTEGER: usize = 3;
const LARGE_INTEGER: usize = 4;
const FLOAT: usize = 5;
const TEXT: usize = 6;
const ARRAY: usize = 7;
const MAP: usize = 8;
const FOREIGN: usize = 9;
const GIVEN: usize = 10;
const REPEATED: usize = 11;
const BYTES: usize = 12;
const NODE: usize = 13;

const LARGEST_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// What has crossed during one call.
#[derive(Default)]
struct Crossing {
    /// The arrays and maps from JavaScript, in order. While a copy is here, one that code changes gets another
    /// identity.
    given: Vec<Value>,
    /// The number of each by its identity.
    numbers: FxHashMap<usize, usize>,
    /// The trees that JavaScript has, with the row of each node.
    trees: Vec<(Tree, FxHashMap<NodeId, usize>)>,
}

thread_local! {
    // A function that code calls has nothing of the request in hand.
    static CROSSING: RefCell<Crossing> = RefCell::default();
}

/// A callback may make a call of its own, so that of the outer call is put aside.
pub fn during_call<T>(work: impl FnOnce() -> T) -> T {
    let outer = CROSSING.take();
    let result = work();
    drop(CROSSING.replace(outer));
    result
}

/// An array or a map that is being read.
struct Open<'a> {
    number: usize,
    length: usize,
    items: Vec<Value>,
    keys: Option<Vec<&'a str>>,
}

pub fn read(from: &mut Reader) -> Value {
    CROSSING.with_borrow_mut(|crossing| crossing.read(from))
}

pub fn write<'w>(to: &'w mut Writer, value: &Value) -> &'w mut Writer {
    let (mut pending, mut written) = (Vec::new(), Written::default());
    written.write(to, value, &mut pending);
    while let Some((key, value)) = pending.pop() {
        if let Some(key) = key {
            to.text(&key);
        }
        written.write(to, &value, &mut pending);
    }
    to
}

/// As `notare run` shows it. Notare does that by recursion, and no run is under way whose limits could stop it.
pub fn shown(value: &Value) -> Outcome<String> {
    const DEEPEST: usize = 500;
    let (mut pending, mut seen) = (vec![(value.clone(), 0)], FxHashSet::default());
    while let Some((value, depth)) = pending.pop() {
        if depth > DEEPEST {
            return Err(Failure::TooDeep);
        }
        match value.contents() {
            _ if value.identity().is_some_and(|identity| !seen.insert(identity)) => {}
            Contents::Items(items) => pending.extend(items.into_iter().map(|item| (item, depth + 1))),
            Contents::Entries(entries) => pending.extend(entries.into_iter().map(|(_, item)| (item, depth + 1))),
            _ => {}
        }
    }
    Ok(value.to_string())
}

impl Crossing {
    fn read(&mut self, from: &mut Reader) -> Value {
        let mut open: Vec<Open> = Vec::new();
        loop {
            let value = if let Some(whole) = open.pop_if(|top| top.items.len() == top.length) {
                self.close(whole)
            } else {
                if let Some(Open { keys: Some(keys), .. }) = open.last_mut() {
                    keys.push(from.text());
                }
                match from.count() {
                    tag @ (ARRAY | MAP) => {
                        let (number, keys) = (self.given.len(), (tag == MAP).then(Vec::new));
                        self.given.push(Value::default());
                        open.push(Open { number, length: from.count(), items: Vec::new(), keys });
                        continue;
                    }
                    tag => self.leaf(tag, from),
                }
            };
            match open.last_mut() {
                Some(top) => top.items.push(value),
                None => return value,
            }
        }
    }

    fn close(&mut self, Open { number, items, keys, .. }: Open) -> Value {
        let value: Value = match keys {
            Some(keys) => keys.into_iter().zip(items).collect(),
            None => items.into_iter().collect(),
        };
        self.given[number] = value.clone();
        self.numbers.extend(value.identity().map(|identity| (identity, number)));
        value
    }

    fn leaf(&self, tag: usize, from: &mut Reader) -> Value {
        match tag {
            FALSE | TRUE => (tag == TRUE).into(),
            INTEGER => (from.float() as i64).into(),
            LARGE_INTEGER => from.integer().into(),
            FLOAT => from.float().into(),
            TEXT => from.text().into(),
            GIVEN => self.given[from.count()].clone(),
            FOREIGN => {
                let number = from.count();
                Value::foreign(number, Foreign(number))
            }
            _ => Value::default(),
        }
    }

    /// The first node of a tree takes the whole tree along.
    fn write_node(&mut self, to: &mut Writer, tree: Tree, id: NodeId) {
        let is_same = |known: &Tree| std::ptr::eq(known.source(), tree.source());
        let number = self.trees.iter().rposition(|(known, _)| is_same(known)).unwrap_or(self.trees.len());
        to.count(NODE).count(number);
        if number == self.trees.len() {
            let (source, mut rows) = (tree.source(), FxHashMap::default());
            to.count(notare_js_rows::offset(source, source.text().len())).text(source.name()).text(source.text());
            describe::tree(to, &tree, None, &mut |id, row| _ = rows.insert(id, row));
            self.trees.push((tree, rows));
        }
        let (tree, rows) = &self.trees[number];
        // A hidden rule has no row, so the nearest node around it stands in.
        let mut outwards = std::iter::successors(tree.node(id), |node| node.parent());
        to.count(outwards.find_map(|node| rows.get(&node.id()).copied()).unwrap_or(0));
    }
}

/// The arrays and maps of one value, so that a part that it holds many times, or that holds itself, is written once.
#[derive(Default)]
struct Written {
    count: usize,
    numbers: FxHashMap<usize, usize>,
}

impl Written {
    fn write(&mut self, to: &mut Writer, value: &Value, pending: &mut Vec<(Option<ImmutableString>, Value)>) {
        if let Some(identity) = value.identity() {
            let given = CROSSING.with_borrow(|crossing| crossing.numbers.get(&identity).copied());
            let known = given.map(|it| (GIVEN, it)).or_else(|| self.numbers.get(&identity).map(|&it| (REPEATED, it)));
            if let Some((tag, number)) = known {
                to.count(tag).count(number);
                return;
            }
        }
        match value.contents() {
            Contents::Nothing => _ = to.count(NOTHING),
            Contents::Bool(truth) => _ = to.count(if truth { TRUE } else { FALSE }),
            Contents::Int(it) if it.unsigned_abs() <= LARGEST_SAFE_INTEGER => _ = to.count(INTEGER).float(it as f64),
            Contents::Int(it) => _ = to.count(LARGE_INTEGER).integer(it),
            Contents::Float(it) => _ = to.count(FLOAT).float(it),
            Contents::Text(text) => _ = to.count(TEXT).text(&text),
            Contents::Bytes(bytes) => _ = to.count(BYTES).bytes(&bytes),
            Contents::Items(items) => {
                self.note(value);
                to.count(ARRAY).count(items.len());
                pending.extend(items.into_iter().rev().map(|item| (None, item)));
            }
            Contents::Entries(entries) => {
                self.note(value);
                to.count(MAP).count(entries.len());
                pending.extend(entries.into_iter().rev().map(|(key, item)| (Some(key), item)));
            }
            Contents::Node(tree, id) => CROSSING.with_borrow_mut(|it| it.write_node(to, tree, id)),
            Contents::Foreign(it) if let Some(Foreign(number)) = it.downcast_ref() => {
                _ = to.count(FOREIGN).count(*number)
            }
            _ => _ = to.count(TEXT).text(&value.to_string()),
        }
    }

    fn note(&mut self, value: &Value) {
        self.numbers.extend(value.identity().map(|identity| (identity, self.count)));
        self.count += 1;
    }
}
