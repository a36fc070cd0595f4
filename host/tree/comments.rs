//! The comments of a tree, and the nodes that they belong to.
//!
//! Only a tree that was built with all its terminals has them. They stand in order before the root's first entry,
//! each as a leaf and then a data entry with its anchor and its flags.

use super::{Entry, Syntax};
use crate::grammar::lowered::Grammar;
use crate::grammar::shape::{COMMENT, DATA, DELETED, ERROR, INSERTED, Kind, TERMINAL, TEXT};
use std::ops::Range;

const IS_AFTER: u32 = 1;
const IS_LINE: u32 = 2;

#[derive(Clone, Copy)]
pub(crate) struct Comment {
    /// The index of its leaf.
    pub entry: usize,
    pub start: usize,
    pub end: usize,
    /// It comes after the nodes that end at `anchor`, and not before those that start there.
    pub is_after: bool,
    anchor: usize,
    /// It would take in whatever followed on its line.
    pub is_line: bool,
}

/// The stretches of `range` between the terminals of a tree that has them all.
pub(crate) fn gaps(entries: &[Entry], range: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let terminals = entries.iter().filter(|it| it.size == 1 && it.kind != DATA && it.start < it.end).map(Entry::range);
    let spans = terminals.chain(std::iter::once(range.end..range.end));
    let gaps = spans.scan(range.start, |end, span| Some(std::mem::replace(end, span.end.max(*end))..span.start));
    gaps.filter(|gap| !gap.is_empty())
}

/// The same tree without the leaves that only stand for a terminal.
pub(crate) fn without_terminals(entries: &[Entry]) -> Vec<Entry> {
    without(entries, |kind| matches!(kind, TERMINAL | INSERTED | DELETED))
}

/// The same tree without some kinds of leaves.
pub(crate) fn without(entries: &[Entry], is_dropped: impl Fn(Kind) -> bool) -> Vec<Entry> {
    let (mut kept, mut kept_before) = (Vec::new(), Vec::with_capacity(entries.len()));
    for (index, entry) in entries.iter().enumerate() {
        kept_before.push(kept.len() as u32);
        if !is_dropped(entry.kind) {
            kept.push(Entry { size: kept.len() as u32 + 1 - kept_before[index + 1 - entry.size as usize], ..*entry });
        }
    }
    kept
}

/// Puts the comments before a tree. Each comes with whether it runs to the end of its line.
pub(crate) fn with_comments(
    mut entries: Vec<Entry>,
    comments: &[(Range<usize>, bool)],
    (grammar, text): (&Grammar, &str),
) -> Vec<Entry> {
    if comments.is_empty() {
        return entries;
    }
    super::move_starts_past_skip(&mut entries);
    let is_node = |it: &&Entry| matches!(it.kind, TEXT | ERROR) || grammar.shape(it.kind).node().is_some();
    let nodes = entries.iter().filter(is_node).filter(|it| it.start < it.end);
    let end_of = |node: &Entry| {
        solid_end(text, node.range(), |end| {
            comments.binary_search_by_key(&end, |it| it.0.end).ok().map(|found| comments[found].0.start)
        })
    };
    let (mut starts, mut ends): (Vec<_>, Vec<_>) = nodes.map(|it| (it.start as usize, end_of(it))).unzip();
    starts.sort_unstable();
    ends.sort_unstable();
    let mut all = Vec::with_capacity(2 * comments.len() + entries.len());
    // The start of the last comment's line, and how far that has been looked for.
    let (mut line, mut seen) = (0, 0);
    for (range, is_line) in comments {
        (line, seen) = (text[seen..range.start].rfind(['\n', '\r']).map_or(line, |end| seen + end + 1), range.start);
        let before = ends[..ends.partition_point(|&end| end <= range.start)].last().filter(|&&end| end > line);
        let next = starts.get(starts.partition_point(|&start| start < range.end));
        let flags = if before.is_some() { IS_AFTER } else { 0 } | if *is_line { IS_LINE } else { 0 };
        all.push(Entry::leaf(COMMENT, range.start as u32, range.end as u32));
        all.push(Entry::data(before.or(next).map_or(u32::MAX, |&anchor| anchor as u32), flags));
    }
    all.extend(entries);
    all
}

/// Where a node ends but for line ends that it takes, and the comments before those. `comment_until` gives the start of
/// the comment that ends at an offset.
fn solid_end(text: &str, mut node: Range<usize>, comment_until: impl Fn(usize) -> Option<usize>) -> usize {
    while text[node.clone()].ends_with(char::is_whitespace) || comment_until(node.end).is_some() {
        let before_blank = || text.floor_char_boundary(node.end - 1);
        node.end = comment_until(node.end).unwrap_or_else(before_blank);
        if node.is_empty() {
            return node.start;
        }
    }
    node.end
}

impl<'a> Syntax<'a> {
    fn comment_entries(&self) -> &'a [[Entry; 2]] {
        let has_any = self.entries.first().is_some_and(|first| first.kind == COMMENT);
        self.entries[..if has_any { self.first(self.root()) } else { 0 }].as_chunks().0
    }

    pub fn has_comments(&self) -> bool {
        !self.comment_entries().is_empty()
    }

    /// Those that start in `range`, in order.
    pub fn comments_in(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Comment> + use<'a> {
        let all = self.comment_entries();
        let [first, last] = [range.start, range.end].map(|at| all.partition_point(|[it, _]| (it.start as usize) < at));
        (first..last).map(|number| {
            let [leaf, Entry { start: anchor, end: flags, .. }] = all[number];
            let (is_after, is_line) = (flags & IS_AFTER != 0, flags & IS_LINE != 0);
            let Range { start, end } = leaf.range();
            Comment { entry: 2 * number, start, end, is_after, anchor: anchor as usize, is_line }
        })
    }

    pub fn comments_before(&self, index: usize) -> Vec<Comment> {
        let node = self.entries[index].range();
        let is_its = |it: &Comment| !it.is_after && it.anchor == node.start && !node.is_empty();
        let mut comments: Vec<_> = self.comments_in(0..node.start).rev().take_while(is_its).collect();
        comments.reverse();
        comments
    }

    /// The root also gets those that have no node after them.
    pub fn comments_after(&self, index: usize) -> Vec<Comment> {
        let (node, text) = (self.entries[index].range(), self.source.text());
        let until = |end: usize| self.comments_in(0..end).next_back().filter(|it| it.end == end).map(|it| it.start);
        let (end, is_root) = (solid_end(text, node.clone(), until), index == self.unwrapped(self.root()));
        let is_its = |it: &Comment| is_root || (it.is_after && it.anchor == end && !node.is_empty());
        self.comments_in(end..text.len()).take_while(is_its).collect()
    }
}
