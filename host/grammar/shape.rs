//! What each kind of entry in a tree stands for.

use super::lowered::{Term, UnitId};
use super::syntax::Mark;

/// An index into the grammar's shapes.
pub(crate) type Kind = u32;

/// Shapes that every grammar has, in this order.
pub(crate) const BUILT_IN: [ShapeForm; 13] = [
    ShapeForm::Text,
    ShapeForm::Absent,
    ShapeForm::Data,
    ShapeForm::Item,
    ShapeForm::Joined,
    ShapeForm::Border,
    ShapeForm::Error,
    ShapeForm::Hole,
    ShapeForm::Text,
    ShapeForm::Text,
    ShapeForm::Missing,
    ShapeForm::Missing,
    ShapeForm::Error,
];
pub(crate) const TEXT: Kind = 0;
pub(crate) const ABSENT: Kind = 1;
pub(crate) const DATA: Kind = 2;
pub(crate) const ITEM: Kind = 3;
pub(crate) const JOINED: Kind = 4;
pub(crate) const BORDER: Kind = 5;
pub(crate) const ERROR: Kind = 6;
pub(crate) const HOLE: Kind = 7;
/// A terminal that makes no other entry. It is taken out of the tree once the comments are found.
pub(crate) const TERMINAL: Kind = 8;
pub(crate) const COMMENT: Kind = 9;
/// A leaf that repair has put in.
pub(crate) const MISSING: Kind = 10;
/// A terminal that it has put in, and text that it has taken out. Unlike all other entries, these are no part of the
/// entry around them, so a tree that code reads has none.
pub(crate) const INSERTED: Kind = 11;
pub(crate) const DELETED: Kind = 12;

#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub form: ShapeForm,
    /// Each child entry is one part, in order. The children of a repetition go round them.
    pub parts: Vec<Part>,
    /// Which alternative it is, from 1.
    pub option: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum ShapeForm {
    /// The match of a rule, token or agent.
    Node(Box<NodeShape>),
    /// A sequence in brackets, or one branch of a choice.
    Group,
    /// Its parts are the item, and the separator if that makes an entry.
    Repeat,
    /// A captured piece with no call or capture in it.
    Text,
    /// An option not taken.
    Absent,
    /// No text: `start` and `end` name values that the parse computed.
    Data,
    /// One item of `each`, around its data.
    Item,
    /// Two matches of a `seq` value.
    Joined,
    /// Around a call that skips more than its caller.
    Border,
    /// Text passed over by recovery or repair.
    Error,
    Missing,
    /// A piece that was put off.
    Hole,
    /// Says how its one part, or its text, is written as XML.
    Marked(Mark),
}

#[derive(Clone, Debug)]
pub(crate) struct NodeShape {
    pub unit: UnitId,
    /// Its index among the unit's written rules.
    pub written: usize,
    pub rule: String,
    pub label: Option<String>,
    pub hidden: bool,
    pub mark: Mark,
    /// The parameters and `let` variables that reach its action.
    pub variables: Vec<(String, Term)>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Part {
    pub name: Option<String>,
    /// The name was written as a capture, and is not just that of a rule.
    pub is_written: bool,
    /// The names captured inside it.
    pub inner: Vec<Capture>,
    pub holds: Holds,
}

/// Whether a part counts when a sequence with no action takes its value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Holds {
    #[default]
    Nothing,
    /// It matches a value, which may be plain text.
    Perhaps,
    /// A call or a capture.
    Value,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Capture {
    pub name: String,
    pub is_written: bool,
    /// Its value is an array.
    pub is_many: bool,
}

impl Part {
    /// Its own name and those inside it.
    pub fn captures(&self) -> Vec<Capture> {
        let own = self.name.clone().map(|name| Capture { name, is_written: self.is_written, is_many: false });
        merge(own.into_iter().chain(self.inner.iter().cloned()), true)
    }
}

impl Shape {
    pub fn node(&self) -> Option<&NodeShape> {
        if let ShapeForm::Node(node) = &self.form { Some(node) } else { None }
    }

    pub fn captures(&self) -> Vec<Capture> {
        let is_repeat = matches!(self.form, ShapeForm::Repeat);
        let all = self.parts.iter().flat_map(Part::captures);
        merge(all.map(|capture| Capture { is_many: capture.is_many || is_repeat, ..capture }), true)
    }
}

/// Joins captures of one name, which stand `in_sequence` or else in alternatives.
pub(crate) fn merge(captures: impl IntoIterator<Item = Capture>, in_sequence: bool) -> Vec<Capture> {
    let mut merged: Vec<Capture> = Vec::new();
    for capture in captures {
        match merged.iter_mut().find(|known| known.name == capture.name) {
            Some(known) => {
                known.is_many |= in_sequence || capture.is_many;
                known.is_written |= capture.is_written;
            }
            None => merged.push(capture),
        }
    }
    merged
}

/// The name under which a call of `rule` is captured.
pub(crate) fn capture_name(rule: &str) -> String {
    rule.replace(['-', '.'], "_")
}
