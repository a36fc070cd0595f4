//! The tree as users see it: nodes and captured text, without hidden rules or the entries of groups.

use super::{Syntax, Tree};
use crate::grammar::shape::{Shape, ShapeForm, capture_name};
use crate::text::Place;
use std::ops::Range;

/// The match of a rule or token, or a captured piece with no node in it.
#[derive(Clone, Copy)]
pub struct Node<'t> {
    pub(crate) syntax: Syntax<'t>,
    pub(crate) index: usize,
    /// `None` if it has yet to be looked up.
    capture: Option<Option<&'t str>>,
    role: Role,
}

/// Stands for a [`Node`] without borrowing its tree. [`Tree::node`] gives the node back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId(u32, Role);

/// What a node has under the name of a capture.
#[derive(Clone)]
pub enum Captured<'t> {
    /// It is optional, and was not there.
    Absent,
    /// The only node.
    One(Node<'t>),
    /// It is repeated, or holds several nodes.
    Many(Vec<Node<'t>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Role {
    Node,
    Text,
    /// Holds the nodes of a start that does not make exactly one.
    Start,
}

pub(crate) enum Visit<'t> {
    Enter(Node<'t>),
    Leave(Node<'t>),
}

enum Task<'t> {
    Entry(usize, Option<&'t str>),
    /// A captured piece is shown as text, unless a node was seen since.
    Captured(usize, &'t str, usize),
    Visit(Visit<'t>),
}

/// Goes through a tree without recursion.
pub(crate) struct Walk<'t> {
    syntax: Syntax<'t>,
    tasks: Vec<Task<'t>>,
    seen: usize,
    descends: bool,
}

#[inline]
pub(super) fn is_node(shape: &Shape) -> bool {
    matches!(shape.form, ShapeForm::Error | ShapeForm::Missing | ShapeForm::Hole)
        || shape.node().is_some_and(|node| !node.hidden)
}

impl<'t> Walk<'t> {
    /// Enters and leaves `node` and all under it.
    pub fn of(node: Node<'t>) -> Self {
        let mut walk =
            Self { syntax: node.syntax, tasks: vec![Task::Visit(Visit::Leave(node))], seen: 0, descends: true };
        walk.open(node);
        walk.tasks.push(Task::Visit(Visit::Enter(node)));
        walk
    }

    #[inline]
    fn open(&mut self, node: Node<'t>) {
        match node.role {
            Role::Start => self.tasks.push(Task::Entry(node.index, None)),
            Role::Node => self.open_entry(node.index, None),
            Role::Text => {}
        }
    }

    #[inline]
    fn open_entry(&mut self, index: usize, capture: Option<&'t str>) {
        for (child, part) in self.syntax.parts_backwards(index) {
            match part.filter(|part| part.is_written).and_then(|part| part.name.as_deref()) {
                Some(name) => self.tasks.extend([Task::Captured(child, name, usize::MAX)]),
                None => self.tasks.push(Task::Entry(child, capture)),
            }
        }
    }
}

impl<'t> Iterator for Walk<'t> {
    type Item = Visit<'t>;

    #[inline]
    fn next(&mut self) -> Option<Visit<'t>> {
        loop {
            let (index, capture, role) = match self.tasks.pop()? {
                Task::Visit(visit) => return Some(visit),
                Task::Captured(index, name, usize::MAX) => {
                    self.tasks.extend([Task::Captured(index, name, self.seen), Task::Entry(index, Some(name))]);
                    continue;
                }
                Task::Captured(index, name, seen) if seen == self.seen => (index, Some(name), Role::Text),
                Task::Captured(..) => continue,
                Task::Entry(index, capture) if is_node(self.syntax.shape(index)) => (index, capture, Role::Node),
                Task::Entry(index, capture) => {
                    self.open_entry(index, capture);
                    continue;
                }
            };
            let node = Node { syntax: self.syntax, index, capture: Some(capture), role };
            self.seen += 1;
            if self.descends {
                self.tasks.push(Task::Visit(Visit::Leave(node)));
                self.open(node);
            }
            return Some(Visit::Enter(node));
        }
    }
}

impl<'t> Node<'t> {
    /// Any entry, as if it were a node.
    pub(crate) fn at(syntax: Syntax<'t>, index: usize) -> Self {
        Self { syntax, index, capture: Some(None), role: Role::Node }
    }

    /// The node of the start rule, or one that stands for the start.
    pub(crate) fn root_of(syntax: Syntax<'t>) -> Self {
        let start = Node { syntax, index: syntax.root(), capture: Some(None), role: Role::Start };
        let mut children = start.children();
        match (children.next(), children.next()) {
            (Some(only), None) if only.role == Role::Node => only,
            _ => start,
        }
    }

    /// The node that it is a child of.
    pub fn parent(&self) -> Option<Node<'t>> {
        let syntax = self.syntax;
        let Some(index) = syntax.outwards(self.index).skip(1).find(|&index| is_node(syntax.shape(index))) else {
            return Some(Self::root_of(syntax)).filter(|root| root.role == Role::Start && self.role != Role::Start);
        };
        Some(Self { capture: None, ..Self::at(syntax, index) })
    }

    /// The name under which the node around it has it.
    fn look_up_capture(&self) -> Option<&'t str> {
        let (syntax, index, mut capture) = (self.syntax, self.index, None);
        for (child, around) in syntax.outwards(index).zip(syntax.outwards(index).skip(1)) {
            let part = match syntax.shape(around).form {
                ShapeForm::Repeat => syntax.shape(around).parts.first(),
                // It may have any number of children, where the entry of a repetition is left out.
                _ if syntax.shape(around).parts.iter().all(|part| !part.is_written) => None,
                _ => syntax.parts_backwards(around).find(|(it, _)| *it == child).and_then(|(_, part)| part),
            };
            capture = part.filter(|part| part.is_written).and_then(|part| part.name.as_deref());
            if capture.is_some() || is_node(syntax.shape(around)) {
                break;
            }
        }
        capture
    }

    /// The nearest node around it that has this label or rule.
    pub fn ancestor(&self, name: &str) -> Option<Node<'t>> {
        self.syntax.ancestor(self.index, name).map(|index| Self { capture: None, ..Self::at(self.syntax, index) })
    }

    /// The rule or token that matched; `None` for a captured piece of text.
    #[inline]
    pub fn rule(&self) -> Option<&'t str> {
        match (self.role, &self.syntax.shape(self.index).form) {
            (Role::Text, _) => None,
            (Role::Start, _) => Some("start"),
            (_, ShapeForm::Node(node)) => Some(&node.rule),
            (_, ShapeForm::Error) => Some("error"),
            (_, ShapeForm::Missing) => Some("missing"),
            (_, ShapeForm::Hole) => Some("hole"),
            _ => None,
        }
    }

    /// The label of the alternative that matched.
    #[inline]
    pub fn label(&self) -> Option<&'t str> {
        self.syntax.shape(self.index).node().filter(|_| self.role == Role::Node)?.label.as_deref()
    }

    /// A small number. Matches of one notation that have the same have the same rule and label.
    #[inline]
    pub fn kind(&self) -> usize {
        self.syntax.entries[self.index].kind as usize
    }

    /// Its label, or else its rule.
    pub(crate) fn head(&self) -> Option<&'t str> {
        self.label().or(self.rule())
    }

    /// The name under which it is captured, if one is written.
    #[inline]
    pub fn capture(&self) -> Option<&'t str> {
        self.capture.unwrap_or_else(|| self.look_up_capture())
    }

    /// Its children that are captured as `name`, or else are uncaptured matches of that rule. `None` if its alternative
    /// has no such name.
    pub fn captured(&self, name: &str) -> Option<Captured<'t>> {
        let (syntax, name) = (self.syntax, &*capture_name(name));
        let captures = if self.role == Role::Text { vec![] } else { syntax.shape(self.index).captures() };
        let known = captures.into_iter().find(|capture| capture.name == name);
        let mut is_many = known.as_ref().is_some_and(|capture| capture.is_many);
        let is_named = |child: &Node| match child.capture() {
            Some(capture) => capture == name,
            None => child.rule().is_some_and(|rule| capture_name(rule) == name),
        };
        let mut nodes: Vec<Node> = self.children().filter(is_named).collect();
        if known.as_ref().is_some_and(|capture| capture.is_written) {
            let is_repeat = |piece: usize| matches!(syntax.shape(syntax.unwrapped(piece)).form, ShapeForm::Repeat);
            is_many |= self.pieces_written_as(name).any(is_repeat);
            // What is shown as empty text may be an option not taken, or no round of a repetition.
            let is_void = |node: &Node| {
                is_repeat(node.index) || matches!(syntax.shape(syntax.unwrapped(node.index)).form, ShapeForm::Absent)
            };
            nodes.retain(|node| node.role == Role::Node || !node.text().is_empty() || !is_void(node));
        }
        match nodes[..] {
            [] if !is_many => known.map(|_| Captured::Absent),
            [only] if !is_many => Some(Captured::One(only)),
            _ => Some(Captured::Many(nodes)),
        }
    }

    /// Unlike [`Syntax::captured`], it needs only the entries that a tree has for being shown.
    fn pieces_written_as(&self, name: &str) -> impl Iterator<Item = usize> {
        let (syntax, mut open) = (self.syntax, Vec::from_iter(self.syntax.parts_backwards(self.index)));
        std::iter::from_fn(move || {
            loop {
                match open.pop()? {
                    (piece, Some(part)) if part.is_written && part.name.as_deref() == Some(name) => return Some(piece),
                    (piece, _) if syntax.shape(piece).node().is_none() => open.extend(syntax.parts_backwards(piece)),
                    _ => {}
                }
            }
        })
    }

    /// Which node of its tree it is.
    pub fn id(&self) -> NodeId {
        NodeId(self.index as u32, self.role)
    }

    /// From its first terminal to its last.
    pub fn text(&self) -> &'t str {
        self.syntax.text(self.index)
    }

    /// Byte offsets in the decoded text.
    #[inline]
    pub fn range(&self) -> Range<usize> {
        self.syntax.entries[self.index].range()
    }

    /// Its file, line and column.
    pub fn place(&self) -> Place {
        self.syntax.place(self.index)
    }

    /// In order.
    pub fn children(&self) -> impl Iterator<Item = Node<'t>> + use<'t> {
        let mut walk = Walk { syntax: self.syntax, tasks: vec![], seen: 0, descends: false };
        walk.open(*self);
        walk.filter_map(|visit| if let Visit::Enter(node) = visit { Some(node) } else { None })
    }

    /// As [`Self::descendants`], each with how far below this one it is.
    #[inline]
    pub fn descendants_with_depths(&self) -> impl Iterator<Item = (Node<'t>, usize)> + use<'t> {
        let mut depth = 0;
        Walk::of(*self).filter_map(move |visit| {
            let Visit::Enter(node) = visit else {
                depth -= 1;
                return None;
            };
            depth += 1;
            Some((node, depth - 1))
        })
    }

    /// Itself and all nodes under it, parents first.
    pub fn descendants(&self) -> impl Iterator<Item = Node<'t>> + use<'t> {
        Walk::of(*self).filter_map(|visit| if let Visit::Enter(node) = visit { Some(node) } else { None })
    }
}

impl Tree {
    /// The node of the start rule. A start that makes no node, or several, gives one named `start`.
    pub fn root(&self) -> Node<'_> {
        Node::root_of(self.syntax())
    }

    /// The matches of rules and tokens, each after those inside it. It is the quickest way through a tree.
    #[inline]
    pub fn nodes(&self) -> impl DoubleEndedIterator<Item = Node<'_>> {
        let syntax = self.syntax();
        let indices = (0..syntax.entries.len()).filter(move |&index| is_node(syntax.shape(index)));
        indices.map(move |index| Node { capture: None, ..Node::at(syntax, index) })
    }

    /// The node that has this id. That of another tree's node gives any node, or none.
    pub fn node(&self, NodeId(index, role): NodeId) -> Option<Node<'_>> {
        let (syntax, index) = (self.syntax(), index as usize);
        let is_there = syntax.entries.get(index).is_some_and(|entry| entry.kind != crate::grammar::shape::DATA);
        is_there.then_some(Node { syntax, index, capture: None, role })
    }

    /// How many nodes there are, and how deep they are nested.
    pub fn size(&self) -> (usize, usize) {
        let ((nodes, depth), extra) = (self.syntax().measure(is_node), usize::from(self.root().role == Role::Start));
        (nodes + extra, depth + extra)
    }
}
