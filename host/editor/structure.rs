//! The outline of a text, what can be folded, and how a selection grows.

use super::{Checked, Heading, Workspace};
use crate::grammar::definition::Name;
use crate::text::Result;
use crate::tree::Node;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// A selection grows this many times at most.
const MOST_SELECTIONS: usize = 100;

fn is_among(names: &[Name], node: Node) -> bool {
    names.iter().any(|name| [node.rule(), node.label()].contains(&Some(&name.text)))
}

/// Sets the depth of each heading, and puts them in order.
pub(super) fn nested(mut headings: Vec<Heading>) -> Vec<Heading> {
    headings.sort_by_key(|it| (it.range.start, std::cmp::Reverse(it.range.end)));
    let mut open: Vec<Range<usize>> = Vec::new();
    for heading in &mut headings {
        while open.pop_if(|outer| outer.end < heading.range.end || *outer == heading.range).is_some() {}
        heading.depth = open.len();
        open.push(heading.range.clone());
    }
    headings
}

impl Checked {
    /// The node whose declaration the name at `entry` is.
    pub(super) fn owner(&self, entry: usize) -> Option<Node<'_>> {
        Node::at(self.parsed.as_ref()?.tree.syntax(), entry).parent()
    }

    /// The nodes around `at`, the innermost first.
    pub(super) fn nodes_around(&self, at: usize) -> Vec<Node<'_>> {
        let inner = |node: &Node<'_>| -> Option<usize> {
            let around = node.children().filter(|it| (it.range().start..=it.range().end).contains(&at));
            around.filter(|it| !it.range().is_empty() && it.rule().is_some()).last().map(|it| it.index)
        };
        let Some(parsed) = &self.parsed else { return vec![] };
        let next = |node: &Node<'_>| inner(node).map(|index| Node::at(parsed.tree.syntax(), index));
        let mut nodes: Vec<Node> = std::iter::successors(Some(parsed.tree.root()), next).collect();
        nodes.reverse();
        nodes
    }

    fn declared(&self) -> Vec<Heading> {
        let declarations = self.occurrences().iter().filter(|it| it.is_declaration && !it.is_parameter);
        let owned: Vec<_> = declarations.filter_map(|it| Some((it, self.owner(it.entry)?))).collect();
        let mut counts: FxHashMap<usize, usize> = FxHashMap::default();
        owned.iter().for_each(|(_, owner)| *counts.entry(owner.index).or_default() += 1);
        let headings = owned.iter().map(|(it, owner)| Heading {
            name: self.text()[it.range.clone()].into(),
            kind: it.kind.as_deref().unwrap_or("variable").into(),
            range: if counts[&owner.index] == 1 { owner.range() } else { it.range.clone() },
            name_range: it.range.clone(),
            depth: 0,
        });
        headings.collect()
    }
}

/// The node as a heading, if it has a name: a child that is called so, or else if it `must` its first line.
fn heading_of(node: Node, must: bool) -> Option<Heading> {
    let is_name =
        |word: Option<&str>| word.is_some_and(|it| ["name", "key", "id", "identifier"].contains(&&*it.to_lowercase()));
    let child = node.children().take(3).find(|it| is_name(it.capture()) || is_name(it.rule()));
    let line = node.range().start
        ..node.range().start + node.text().lines().next()?.len().min(node.text().floor_char_boundary(60));
    let name_range = child.map(|it| it.range()).filter(|it| !it.is_empty()).or(must.then_some(line))?;
    let name = node.syntax.source.text()[name_range.clone()].to_owned();
    Some(Heading { name, kind: node.head()?.into(), range: node.range(), name_range, depth: 0 })
}

impl Workspace {
    /// What it declares, and the nodes of several lines that have a name. Each comes before those inside it.
    pub fn outline(&mut self, name: &str) -> Result<Vec<Heading>> {
        let checked = self.checked(name)?;
        let Some(parsed) = &checked.parsed else { return Ok(vec![]) };
        let nodes = parsed.tree.root().descendants();
        if let Some(chosen) = &self.notation.0.drafts[0].editor.outline {
            return Ok(nested(
                nodes.filter(|&it| is_among(chosen, it)).filter_map(|it| heading_of(it, true)).collect(),
            ));
        }
        let mut headings = checked.declared();
        let is_known = |it: &Heading| {
            checked.occurrences().binary_search_by_key(&it.name_range.start, |it| it.range.start).is_ok()
        };
        let line = |at: usize| checked.source.line_and_column(at).0;
        let long =
            nodes.skip(1).filter(|it| !it.range().is_empty() && line(it.range().start) < line(it.range().end - 1));
        let mut more: Vec<_> = long.filter_map(|it| heading_of(it, false)).filter(|it| !is_known(it)).collect();
        more.dedup_by_key(|it| it.name_range.start);
        headings.extend(more);
        Ok(nested(headings))
    }

    /// For each line on which something of several lines begins: from there to the end of what can be hidden. A last line
    /// that begins by closing a bracket stays in view.
    pub fn folds(&mut self, name: &str) -> Result<Vec<Range<usize>>> {
        let (checked, chosen) = (self.checked(name)?, self.notation.0.drafts[0].editor.fold.as_ref());
        let (Some(parsed), Some(repaired)) = (&checked.parsed, checked.repaired()) else { return Ok(vec![]) };
        let (text, line) = (checked.text(), |at: usize| checked.source.line_and_column(at).0);
        // A node that only lists others has no line of its own to stay in view.
        let has_head = |node: Node| {
            node.children().next().is_none_or(|first| {
                first.range().start > node.range().start
                    || line(first.range().end) == line(node.range().start)
                        && node.children().nth(1).is_some_and(|it| line(it.range().start) == line(node.range().start))
            })
        };
        let nodes = parsed.tree.root().descendants().filter(|&node| match chosen {
            Some(chosen) => is_among(chosen, node),
            None => line(node.range().start) < line(node.range().end) && has_head(node),
        });
        let mut comments = repaired.comments.clone();
        comments.dedup_by(|next, run| {
            let joins = text[run.end..next.start].trim_matches([' ', '\t', '\r']) == "\n"
                && text[..run.start].trim_end_matches([' ', '\t']).chars().next_back().is_none_or(|c| c == '\n');
            run.end = if joins { next.end } else { run.end };
            joins
        });
        let mut by_line: BTreeMap<usize, Range<usize>> = BTreeMap::new();
        for range in nodes.map(|node| node.range()).chain(comments) {
            let piece = text[range.clone()].trim_end();
            let Some((before, last)) = piece.rsplit_once('\n') else { continue };
            let hidden =
                if last.trim_start().starts_with([')', ']', '}']) { before.trim_end_matches('\r') } else { piece };
            let fold = range.start..range.start + hidden.len();
            if line(fold.start) < line(fold.end) {
                let known = by_line.entry(line(fold.start)).or_insert(fold.clone());
                *known = if fold.end < known.end { fold } else { known.clone() };
            }
        }
        Ok(by_line.into_values().collect())
    }

    /// The ever larger pieces around an offset.
    pub fn selections(&mut self, name: &str, at: usize) -> Result<Vec<Range<usize>>> {
        let checked = self.checked(name)?;
        let mut ranges: Vec<_> =
            checked.nodes_around(at).iter().map(Node::range).filter(|it| it.start <= at && at <= it.end).collect();
        ranges.push(0..checked.text().len());
        ranges.dedup();
        ranges.truncate(MOST_SELECTIONS);
        Ok(ranges)
    }
}
