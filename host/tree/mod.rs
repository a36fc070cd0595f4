//! The flat tree and its views. Knows nothing of how it was parsed.

mod comments;
mod parents;
mod print;
mod view;

use crate::grammar::lowered::Grammar;
use crate::grammar::shape::{BORDER, DATA, DELETED, INSERTED, Kind, Part, Shape, ShapeForm};
use crate::text::{Error, Place, Source};
pub(crate) use comments::{Comment, gaps, with_comments, without, without_terminals};
use parents::Parents;
use rustc_hash::FxHashMap;
use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
pub use view::{Captured, Node, NodeId};
pub(crate) use view::{Visit, Walk};

/// One piece of a tree. Entries stand in post-order: each directly after all those inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Entry {
    pub kind: Kind,
    pub start: u32,
    pub end: u32,
    /// How many entries it is made of, itself included.
    pub size: u32,
}

impl Entry {
    /// An empty leaf sits at `end`, the end of the terminal before it.
    pub fn leaf(kind: Kind, start: u32, end: u32) -> Self {
        Self { kind, start: start.min(end), end, size: 1 }
    }

    pub fn data(first: u32, second: u32) -> Self {
        Self { kind: DATA, start: first, end: second, size: 1 }
    }

    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Entries, with what it takes to read them.
#[derive(Clone, Copy)]
pub(crate) struct Syntax<'a> {
    pub source: &'a Source,
    pub grammar: &'a Grammar,
    pub entries: &'a [Entry],
    /// A tree that is still being built has none.
    pub parents: Option<&'a Parents>,
}

impl<'a> Syntax<'a> {
    pub fn root(&self) -> usize {
        self.entries.len() - 1
    }

    /// The first of the entries that the one at `index` is made of.
    pub fn first(&self, index: usize) -> usize {
        index + 1 - self.entries[index].size as usize
    }

    #[inline]
    pub fn shape(&self, index: usize) -> &'a Shape {
        self.grammar.shape(self.entries[index].kind)
    }

    pub fn text(&self, index: usize) -> &'a str {
        &self.source.text()[self.entries[index].range()]
    }

    pub fn place(&self, index: usize) -> Place {
        self.source.place(self.entries[index].range())
    }

    /// The entries directly inside one, last first.
    #[inline]
    pub fn children_backwards(&self, index: usize) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let (entries, first) = (self.entries, self.first(index));
        let before = move |end: usize| (end > first).then(|| end - 1);
        std::iter::successors(before(index), move |&child| before(child + 1 - entries[child].size as usize))
    }

    /// The entries directly inside one, each with the part that it is, last first.
    #[inline]
    pub fn parts_backwards(&self, index: usize) -> impl Iterator<Item = (usize, Option<&'a Part>)> + use<'a> {
        let (children, shape) = (self.children_backwards(index), self.shape(index));
        // A repetition ends with an item, which is its first part.
        let is_repeat = matches!(shape.form, ShapeForm::Repeat);
        let part = move |back: usize| match is_repeat {
            true => shape.parts.get(back % shape.parts.len()),
            false => shape.parts.len().checked_sub(back + 1).map(|part| &shape.parts[part]),
        };
        let (entries, mut passed) = (self.entries, 0);
        children.map(move |child| {
            let is_part = !matches!(entries[child].kind, INSERTED | DELETED);
            passed += usize::from(is_part);
            (child, is_part.then(|| part(passed - 1)).flatten())
        })
    }

    /// The pieces inside one that are captured as `name`, in order.
    pub fn captured(&self, index: usize, name: &str) -> Vec<usize> {
        fn gather(syntax: &Syntax, index: usize, name: &str, found: &mut Vec<usize>) {
            for (child, part) in syntax.parts_backwards(index).filter_map(|(child, part)| Some((child, part?))) {
                if part.inner.iter().any(|capture| capture.name == name) {
                    gather(syntax, child, name, found);
                }
                found.extend((part.name.as_deref() == Some(name)).then_some(child));
            }
        }
        let mut found = Vec::new();
        gather(self, index, name, &mut found);
        found.reverse();
        found
    }

    /// The items of a repetition, without its separators.
    pub fn items(&self, index: usize) -> Vec<usize> {
        let mut items: Vec<usize> =
            self.children_backwards(index).step_by(self.shape(index).parts.len().max(1)).collect();
        items.reverse();
        items
    }

    /// The piece without the groups around it that are no more than it.
    pub fn unwrapped(&self, mut index: usize) -> usize {
        loop {
            let shape = self.shape(index);
            let is_only_a_wrapper = || {
                matches!(&shape.parts[..], [only] if !only.is_written)
                    && self.entries[index - 1].range() == self.entries[index].range()
            };
            match shape.form {
                ShapeForm::Border => index -= 1,
                ShapeForm::Group | ShapeForm::Marked(_) if is_only_a_wrapper() => index -= 1,
                _ => return index,
            }
        }
    }

    /// The piece itself; or the items of a repetition, and nothing for an option not taken.
    pub fn items_of(&self, piece: usize) -> Vec<usize> {
        let piece = self.unwrapped(piece);
        match self.shape(piece).form {
            ShapeForm::Absent => vec![],
            ShapeForm::Repeat => self.items(piece).into_iter().flat_map(|item| self.items_of(item)).collect(),
            _ => vec![piece],
        }
    }

    /// How many entries `counts`, and how deep those are nested.
    pub fn measure(&self, counts: impl Fn(&Shape) -> bool) -> (usize, usize) {
        let counted: Vec<bool> = self.grammar.shapes.iter().map(counts).collect();
        let (mut open, mut nodes, mut depth): (Vec<u32>, _, _) = (Vec::new(), 0, 0);
        for (index, entry) in self.entries.iter().enumerate().rev().filter(|(_, entry)| counted[entry.kind as usize]) {
            while open.last().is_some_and(|&first| first as usize > index) {
                open.pop();
            }
            (nodes, depth) = (nodes + 1, depth.max(open.len() + 1));
            if entry.size > 1 {
                open.push(index as u32 + 1 - entry.size);
            }
        }
        (nodes, depth)
    }
}

/// What a text parsed to. Cheap to clone.
#[derive(Clone)]
pub struct Tree(Arc<Contents>, Option<Arc<dyn Any + Send + Sync>>, Option<Arc<Error>>);

struct Contents {
    source: Source,
    grammar: Arc<Grammar>,
    entries: Vec<Entry>,
    parents: Parents,
}

impl Tree {
    pub(crate) fn new(
        source: Source,
        grammar: Arc<Grammar>,
        mut entries: Vec<Entry>,
        recovered: Option<Error>,
    ) -> Self {
        if grammar.analysis.has_borders {
            move_starts_past_skip(&mut entries);
        }
        Self(
            Arc::new(Contents { source, grammar, entries, parents: Parents::default() }),
            None,
            recovered.map(Arc::new),
        )
    }

    /// The same tree, with what a layer above needs to run it.
    pub(crate) fn with_lineage(&self, lineage: impl Any + Send + Sync) -> Self {
        Self(self.0.clone(), Some(Arc::new(lineage)), self.2.clone())
    }

    pub(crate) fn with_errors(&self, errors: Error) -> Self {
        Self(self.0.clone(), self.1.clone(), Some(errors.into()))
    }

    pub(crate) fn lineage<T: Any>(&self) -> Option<&T> {
        self.1.as_ref()?.downcast_ref()
    }

    pub(crate) fn syntax(&self) -> Syntax<'_> {
        Syntax {
            source: &self.0.source,
            grammar: &self.0.grammar,
            entries: &self.0.entries,
            parents: Some(&self.0.parents),
        }
    }

    /// The text that was parsed.
    pub fn source(&self) -> &Source {
        &self.0.source
    }

    /// What is wrong with the text, if this tree is from [`Session::parse_recovering`](crate::Session::parse_recovering)
    /// or [`Session::repair`](crate::Session::repair).
    pub fn errors(&self) -> Option<&Error> {
        self.2.as_deref()
    }
}

/// A node that begins with a call into a notation with more skip begins after that skip.
fn move_starts_past_skip(entries: &mut [Entry]) {
    let mut moved: FxHashMap<u32, u32> = FxHashMap::default();
    for index in 0..entries.len() {
        let Entry { kind, start, end, .. } = entries[index];
        if kind == BORDER && entries[index - 1].start > start {
            moved.insert(start, entries[index - 1].start);
        }
        if let Some(&later) = moved.get(&start).filter(|_| kind != DATA && start < end) {
            entries[index].start = later;
        }
    }
}
