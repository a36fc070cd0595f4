//! For the fast path: alternatives that begin alike share their beginning.

use super::build::Builder;
use super::{Fork, Path, Pc, Step};
use crate::grammar::lowered::{Node, NodeId, SiteId};
use crate::grammar::shape::Kind;

/// An alternative is a flat list of these. All its entries that begin where it begins are wraps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Piece {
    Node(NodeId),
    /// Any more rounds of an item.
    Rounds(NodeId),
    Wrap(Kind),
    Bind(SiteId),
    Forget,
}

/// The rest of an alternative, and the step after it.
pub(super) type Branch<'p> = (&'p [Piece], Pc);

impl Builder<'_> {
    pub fn flatten(&self, node: NodeId, pieces: &mut Vec<Piece>) {
        match self.grammar.node(node) {
            Node::Sequence(items) => items.iter().for_each(|&item| self.flatten(item, pieces)),
            Node::Mark { item, .. } if !self.keeps(node) => self.flatten(*item, pieces),
            Node::Mark { kind, item } if pieces.is_empty() => {
                self.flatten(*item, pieces);
                pieces.push(Piece::Wrap(*kind));
            }
            _ => pieces.push(Piece::Node(node)),
        }
    }

    pub fn flattened(&self, items: &[NodeId]) -> Vec<Vec<Piece>> {
        let flat = |&item: &NodeId| {
            let mut pieces = Vec::new();
            self.flatten(item, &mut pieces);
            pieces
        };
        items.iter().map(flat).collect()
    }

    /// A choice inside a routine, if any of its branches begin alike.
    pub fn factored(&mut self, items: &[NodeId], next: Pc) -> Option<Pc> {
        let lists = self.flattened(items);
        let (alike, _) = self.alike(lists.iter().map(|pieces| (&pieces[..], next)).collect(), false);
        if alike.len() == lists.len() {
            return None;
        }
        let wraps = lists.iter().flatten().any(|piece| matches!(piece, Piece::Wrap(_)));
        let end = if wraps { self.add(Step::Drop, next) } else { next };
        let inside = self.among(lists.iter().map(|pieces| (&pieces[..], end)).collect(), false);
        Some(if wraps { self.add(Step::Open, inside) } else { inside })
    }

    /// Grammars that are written for a lexer count on the order of their alternatives, and are ambiguous in many places.
    /// Probing late choices then costs more than reading again, which is cheap with lexemes.
    pub fn makes_late_choices(&self) -> bool {
        self.grammar.lexicons[self.grammar.rule(self.key.rule).unit as usize].is_none()
            && self.program.mode.path != Path::FastInOrder
    }

    /// Whether there is just one way to match the piece, so that sharing it keeps the order of readings.
    fn has_one_reading(&self, piece: Piece) -> bool {
        let Piece::Node(mut node) = piece else { return !matches!(piece, Piece::Rounds(_)) };
        while let Node::Mark { item, .. } = self.grammar.node(node) {
            node = *item;
        }
        self.engine.lone_terminal(node).is_some()
            || matches!(self.grammar.node(node), Node::Assert { .. } | Node::Look { .. })
    }

    /// Groups the branches by their first piece, and says whether that has changed their order. A costly piece
    /// is shared even past branches in between; so is any, if it `is_shuffled` already.
    fn alike<'p>(&self, branches: Vec<Branch<'p>>, is_shuffled: bool) -> (Vec<Vec<Branch<'p>>>, bool) {
        let (mut groups, mut is_changed): (Vec<Vec<Branch>>, _) = (Vec::new(), false);
        for branch in branches {
            let reach = match branch.0.first() {
                None => 0,
                Some(&piece) if self.has_one_reading(piece) && !is_shuffled => 1,
                Some(_) if !self.makes_late_choices() => 0,
                Some(_) => groups.len(),
            };
            match groups
                .iter_mut()
                .rev()
                .take(reach)
                .enumerate()
                .find(|(_, group)| group[0].0.first() == branch.0.first())
            {
                Some((passed, group)) => {
                    is_changed |= passed > 0;
                    group.push(branch);
                }
                None => groups.push(vec![branch]),
            }
        }
        (groups, is_changed)
    }

    /// The options of a choice among `branches`, and whether their order is in doubt.
    pub fn options(&mut self, branches: Vec<Branch>, is_shuffled: bool) -> (Vec<Pc>, bool) {
        let (groups, is_changed) = self.alike(branches, is_shuffled);
        self.program.is_factored |= is_changed && !is_shuffled;
        let option = |group| crate::limits::deeper(|| self.group(group, is_shuffled));
        (groups.into_iter().map(option).collect(), is_shuffled || is_changed)
    }

    /// A choice among `branches`.
    pub fn among(&mut self, branches: Vec<Branch>, is_shuffled: bool) -> Pc {
        let (options, is_shuffled) = self.options(branches, is_shuffled);
        self.choice_of(options, Fork { is_shuffled, ..Fork::default() })
    }

    fn group(&mut self, group: Vec<Branch>, is_shuffled: bool) -> Pc {
        let (first, next) = group[0];
        if group.len() == 1 {
            return self.pieces(first, next);
        }
        let is_shared = |index: &usize| group.iter().all(|(pieces, _)| pieces.get(*index) == first.get(*index));
        let shared = &first[..(0..first.len())
            .take_while(is_shared)
            .take_while(|&i| self.makes_late_choices() || self.has_one_reading(first[i]))
            .count()];
        // The choice now comes after any decisions inside the shared pieces, which it outranks.
        let is_late = !shared.iter().all(|&piece| self.has_one_reading(piece));
        self.program.is_factored |= is_late;
        let rests = group.iter().map(|&(pieces, next)| (&pieces[shared.len()..], next)).collect();
        let (options, is_shuffled) = self.options(rests, is_shuffled);
        let rest = self.choice_of(options, Fork { is_merge: is_late, is_late, is_shuffled });
        self.pieces(shared, rest)
    }

    pub fn pieces(&mut self, pieces: &[Piece], next: Pc) -> Pc {
        pieces.iter().rev().fold(next, |next, piece| match *piece {
            Piece::Node(node) => self.emit(node, next),
            Piece::Rounds(item) => self.repeat(item, (0, None), false, next),
            Piece::Wrap(kind) => self.add(Step::Wrap(kind), next),
            Piece::Bind(site) => self.add(Step::Bind(site), next),
            Piece::Forget => self.add(Step::Forget, next),
        })
    }
}
