//! Works out which entries a tree needs for what it is built for, so that the others are never made.

use super::lowered::{Grammar, Node, NodeId};
use super::shape::{Kind, Part, Shape, ShapeForm};

/// What a tree is built for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Only for the captures that code reads while parsing.
    Checks,
    /// To be shown.
    Nodes,
    /// For its actions to run.
    Values,
    #[default]
    All,
    /// All, and a leaf for every terminal, so that what lies between them is known.
    Terminals,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Need {
    Nothing,
    /// The entry must be there, for its own sake or for its siblings to be found by their places.
    Entry,
    Value,
    /// So must every entry inside it.
    Whole,
}

/// One way of reading trees.
pub(crate) trait Reader {
    /// What it needs of this kind of entry, wherever that stands.
    fn wants(&self, kind: Kind) -> Need;

    /// What it needs of one part, given what it needs of the entry around it.
    fn wants_of_part(&self, kind: Kind, need: Need, part: &Part) -> Need;

    /// Whether the one call in this kind of entry can stand in its place.
    fn sees_through(&self, _kind: Kind) -> bool {
        false
    }
}

pub(crate) struct Demand {
    /// By node: it is a mark that makes its entry.
    pub kept: Vec<bool>,
    /// By kind: something reads its value.
    pub is_read: Vec<bool>,
}

struct Recogniser;

impl Reader for Recogniser {
    fn wants(&self, _: Kind) -> Need {
        Need::Nothing
    }

    fn wants_of_part(&self, _: Kind, _: Need, _: &Part) -> Need {
        Need::Nothing
    }
}

struct Viewer<'a>(&'a Grammar);

fn has_written_part(shape: &Shape) -> bool {
    shape.parts.iter().any(|part| part.is_written)
}

impl Reader for Viewer<'_> {
    fn wants(&self, kind: Kind) -> Need {
        let shape = self.0.shape(kind);
        match shape.node() {
            // Its marks say how each call and terminal is written as XML.
            Some(node) if self.0.units[node.unit as usize].definition.has_marks => Need::Whole,
            Some(node) if !node.hidden => Need::Entry,
            _ if has_written_part(shape) => Need::Entry,
            _ => Need::Nothing,
        }
    }

    fn wants_of_part(&self, kind: Kind, _: Need, _: &Part) -> Need {
        if has_written_part(self.0.shape(kind)) { Need::Entry } else { Need::Nothing }
    }
}

impl Demand {
    pub fn for_checks(grammar: &Grammar) -> Self {
        Self::of(grammar, Need::Nothing, &Recogniser)
    }

    pub fn for_nodes(grammar: &Grammar) -> Self {
        Self::of(grammar, Need::Entry, &Viewer(grammar))
    }

    /// `of_root` is what `reader` needs of the entry that a whole text makes.
    pub fn of(grammar: &Grammar, of_root: Need, reader: &dyn Reader) -> Self {
        let mut needs: Vec<Option<Need>> = vec![None; grammar.nodes.len()];
        let mut work: Vec<(NodeId, Need)> = grammar.rules.iter().map(|rule| (rule.body, Need::Nothing)).collect();
        work.extend(grammar.entries.iter().map(|&entry| (grammar.rule(entry).body, of_root)));
        let mut demand = Self { kept: vec![false; needs.len()], is_read: vec![false; grammar.shapes.len()] };
        while let Some((id, need)) = work.pop() {
            if needs[id as usize] >= Some(need) {
                continue;
            }
            needs[id as usize] = Some(need);
            match *grammar.node(id) {
                Node::Mark { kind, item } => demand.mark(grammar, reader, (id, kind, item), need, &mut work),
                Node::Bind { item, .. } => work.push((item, Need::Whole)),
                Node::Call(call) => work.push((grammar.rule(call.rule).body, need)),
                Node::Dynamic { context, .. } => {
                    work.push((grammar.rule(grammar.dispatchers[context as usize]).body, need))
                }
                Node::Dispatch(_) => {
                    work.extend(grammar.rules.iter().filter(|rule| rule.is_value).map(|rule| (rule.body, need)))
                }
                Node::Look { .. } => {}
                ref other => work.extend(other.children().iter().map(|&child| (child, need))),
            }
        }
        demand
    }

    fn mark(
        &mut self,
        grammar: &Grammar,
        reader: &dyn Reader,
        (id, kind, item): (NodeId, Kind, NodeId),
        need: Need,
        work: &mut Vec<(NodeId, Need)>,
    ) {
        let (shape, mut pieces) = (grammar.shape(kind), Vec::new());
        pieces_of(grammar, item, &mut pieces);
        let is_border = matches!(shape.form, ShapeForm::Border);
        // Data is found as the last entry inside its owner, and a border moves the start of the nodes around it.
        let must_stay =
            pieces.iter().any(|&piece| matches!(grammar.node(piece), Node::Keep | Node::Each(_))) || is_border;
        let need = need.max(reader.wants(kind)).max(if must_stay { Need::Entry } else { Need::Nothing });
        let is_one_call = matches!(pieces[..], [only] if matches!(grammar.node(only), Node::Call(_)));
        let is_seen_through = need < Need::Whole && is_one_call && reader.sees_through(kind);
        self.kept[id as usize] = need > Need::Nothing && !is_seen_through;
        self.is_read[kind as usize] |= need >= Need::Value;
        let of_part = |part: &Part| reader.wants_of_part(kind, need, part);
        if need == Need::Whole || is_seen_through || is_border {
            work.push((item, need));
        } else if pieces.len() == shape.parts.len() && !matches!(shape.form, ShapeForm::Repeat) {
            work.extend(pieces.into_iter().zip(shape.parts.iter().map(of_part)));
        } else {
            work.push((item, shape.parts.iter().map(of_part).max().unwrap_or(Need::Nothing)));
        }
    }
}

/// Adds the items of a sequence that leave an entry.
fn pieces_of(grammar: &Grammar, node: NodeId, found: &mut Vec<NodeId>) {
    fn leaves_entry(grammar: &Grammar, node: NodeId) -> bool {
        match grammar.node(node) {
            Node::Mark { .. } | Node::Call(_) | Node::Dynamic { .. } | Node::Keep | Node::Each(_) => true,
            Node::Look { .. } => false,
            other => other.children().iter().any(|&child| leaves_entry(grammar, child)),
        }
    }
    match grammar.node(node) {
        Node::Sequence(items) => items.iter().for_each(|&item| pieces_of(grammar, item, found)),
        _ => found.extend(leaves_entry(grammar, node).then_some(node)),
    }
}
