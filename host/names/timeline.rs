//! Which variable a name means at each moment of a walk through the tree.

use crate::tree::Syntax;

/// A moment of a walk that enters and leaves each entry in the order of the text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Time(u32, u32);

impl Time {
    pub const START: Self = Self(0, 0);
    pub const END: Self = Self(u32::MAX, 0);

    /// Of the entries that start with the same one, the outer come later in the tree and are entered first.
    pub fn entering(syntax: &Syntax, entry: usize) -> Self {
        Self(syntax.first(entry) as u32, u32::MAX - 2 - entry as u32)
    }

    /// All in it has been walked, and its own scope is still open.
    pub fn leaving(entry: usize) -> Self {
        Self(entry as u32, u32::MAX - 1)
    }

    pub fn after(entry: usize) -> Self {
        Self(entry as u32, u32::MAX)
    }
}

/// The stretch in which one declaration is visible, unless one in a deeper scope hides it.
pub(super) struct Span {
    pub from: Time,
    pub until: Time,
    pub depth: u32,
    pub variable: u32,
}

/// Each change of meaning of one name, in order. A look-up then costs the same however deep the scopes are.
#[derive(Default)]
pub(super) struct Timeline(Vec<(Time, Option<u32>)>);

impl Timeline {
    pub fn of(mut spans: Vec<Span>) -> Self {
        spans.sort_by_key(|span| span.from);
        // Scopes nest, so with the deepest on top, the top of `open` is what ends first.
        let (mut changes, mut open) = (Vec::new(), Vec::<&Span>::new());
        for span in spans.iter().map(Some).chain([None]) {
            while let Some(ended) = open.pop_if(|top| span.is_none_or(|span| top.until <= span.from)) {
                changes.push((ended.until, open.last().map(|top| top.variable)));
            }
            let Some(span) = span.filter(|span| span.from < span.until) else { continue };
            open.insert(open.partition_point(|other| other.depth <= span.depth), span);
            changes.push((span.from, open.last().map(|top| top.variable)));
        }
        debug_assert!(changes.is_sorted_by_key(|(time, _)| *time));
        Self(changes)
    }

    pub fn at(&self, time: Time) -> Option<u32> {
        self.0[..self.0.partition_point(|(change, _)| *change <= time)].last()?.1
    }
}
