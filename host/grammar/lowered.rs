//! A grammar ready to run: names resolved, fixed arguments written out, and the tree's entries marked.

use super::CharSet;
use super::analysis::Analysis;
use super::definition::{Definition, Layout, RuleDefinition};
use super::lexicon::{Lexed, Lexicon};
use super::shape::{Kind, Part, Shape};
use crate::text::{Place, Snippet};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub(crate) type UnitId = u32;
pub(crate) type RuleId = u32;
pub(crate) type NodeId = u32;
pub(crate) type TerminalId = u32;
pub(crate) type ContextId = u32;
pub(crate) type SiteId = u32;
/// Where a reading keeps one parameter, `let` or captured value.
pub(crate) type Slot = u32;

/// Stands for any next character, where analysis cannot know better.
pub(crate) const ANYTHING: TerminalId = 0;
pub(crate) const END: TerminalId = 1;
/// The level of an alternative that `[precedence]` does not list.
pub(crate) const UNRANKED: u16 = u16::MAX;

/// One notation among those that call each other. The first is the one in use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Unit {
    pub definition: Arc<Definition>,
    /// The notations that it calls, by the name before the dot.
    pub uses: FxHashMap<String, UnitId>,
    /// The rules and labels that have an action or a template, and whether it reads `state`.
    pub meanings: FxHashMap<String, bool>,
}

#[derive(Debug, Default)]
pub(crate) struct Grammar {
    pub units: Vec<Unit>,
    pub rules: Vec<Rule>,
    pub nodes: Vec<Node>,
    pub terminals: Vec<Terminal>,
    pub contexts: Vec<Context>,
    pub sites: Vec<Site>,
    pub scripts: Vec<Script>,
    pub shapes: Vec<Shape>,
    /// Each written rule, with every parameter left open.
    pub named: FxHashMap<(UnitId, String), RuleId>,
    /// For each unit, its word token with no word reserved.
    pub words: Vec<Option<TerminalId>>,
    /// For each unit that has a lexer, its tokens.
    pub lexicons: Vec<Option<Lexicon>>,
    /// For each context, the rule that matches a value.
    pub dispatchers: Vec<RuleId>,
    /// The start, and then the further entries that were asked for.
    pub entries: Vec<RuleId>,
    pub agents: super::agent::Agents,
    pub analysis: Analysis,
}

#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub name: String,
    pub place: Place,
    pub unit: UnitId,
    /// Its index among the unit's written rules; `None` for one made of an expression.
    pub written: Option<usize>,
    pub body: NodeId,
    /// What is skipped after its terminals.
    pub context: ContextId,
    /// What is skipped around it, when a parse starts with it.
    pub outer: ContextId,
    /// Where the arguments that are only known while parsing go.
    pub parameters: Vec<Slot>,
    pub has_variables: bool,
    pub is_agent: bool,
    /// It holds a lazy repetition.
    pub is_lazy: bool,
    /// It has written precedence, and an alternative that begins with itself.
    pub climbs: bool,
    /// A rule value may stand for it.
    pub is_value: bool,
    /// Stands for all of it in messages.
    pub expected: Option<TerminalId>,
    pub recover: Option<RuleId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Sequence(Vec<NodeId>),
    Choice(Vec<NodeId>),
    /// Rounds past `min` must consume something.
    Repeat {
        item: NodeId,
        min: u32,
        max: Option<u32>,
        lazy: bool,
    },
    Match {
        terminal: TerminalId,
        context: ContextId,
    },
    Assert {
        assertion: Assertion,
        context: ContextId,
    },
    Call(Call),
    /// `rule` has `item` as its body, and shares the variables of the rule around it.
    Look {
        item: NodeId,
        rule: RuleId,
        negative: bool,
    },
    /// Makes one entry in the tree, around those that `item` makes.
    Mark {
        kind: Kind,
        item: NodeId,
    },
    /// Hands the value of the one entry that `item` makes to later code.
    Bind {
        site: SiteId,
        item: NodeId,
    },
    Check(SiteId),
    /// Makes an entry that remembers the variables and the state.
    Keep,
    /// Forks over an array, making an entry for the item.
    Each(SiteId),
    /// Matches a value, making one entry.
    Dynamic {
        site: SiteId,
        context: ContextId,
    },
    /// The body of a dispatcher.
    Dispatch(ContextId),
    /// `item` as often as `site` says. The next three sites start, lower and test a counter.
    Counted {
        site: SiteId,
        item: NodeId,
    },
    /// In an agent, `last(item)`.
    Last(NodeId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Call {
    pub rule: RuleId,
    pub arguments: Option<SiteId>,
    /// The caller's.
    pub context: ContextId,
    pub edge: Option<Edge>,
}

/// A call of a rule with precedence at one end of its own alternative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub is_left: bool,
    /// The alternative's.
    pub level: u16,
    /// The loosest level that may face the alternative's operator from inside this operand.
    pub bound: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Assertion {
    Adjacent,
    Gap,
    InputStart,
    InputEnd,
    LineStart,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Terminal {
    pub form: TerminalForm,
    /// Its name in messages.
    pub shown: String,
    pub lexed: Option<Lexed>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TerminalForm {
    /// Never matches; it only has a name.
    Name,
    /// `word` is the unit whose keyword it may be.
    Literal {
        text: String,
        any_case: bool,
        word: Option<UnitId>,
    },
    Class(CharSet),
    Regex(String),
    Token(RuleId),
    /// A token that refuses the unit's reserved words.
    Word {
        token: TerminalId,
        unit: UnitId,
    },
    /// The token `whole`, where the alternative at `index` is the first to match as much.
    Variant {
        whole: TerminalId,
        alternatives: Vec<TerminalId>,
        index: usize,
    },
    Scanner {
        unit: UnitId,
        function: String,
    },
    LineEnd,
    Newline,
    Indent,
    Dedent,
}

/// What is skipped between terminals.
#[derive(Clone, Debug)]
pub(crate) struct Context {
    pub unit: UnitId,
    /// The unit's `skip`, which `~` and `gap` look for even where it is not taken.
    pub skip: Option<TerminalId>,
    pub takes_skip: bool,
    pub layout: Option<Layout>,
}

/// A place where the parse asks for values.
#[derive(Clone, Debug)]
pub(crate) enum Site {
    Code(Script),
    /// Stores these captures of the part.
    Bind {
        part: Part,
        slots: Vec<(String, Slot)>,
    },
    Arguments(Vec<(Slot, Term)>),
    Value {
        term: Term,
        wanted: Wanted,
        place: Place,
    },
    StartCount {
        count: SiteId,
        slot: Slot,
    },
    CountDown(Slot),
    CountDone(Slot),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wanted {
    Pattern,
    Count,
    Array,
}

/// Code in a rule, with the variables that it reads and those that it may set.
#[derive(Clone, Debug)]
pub(crate) struct Script {
    /// The same for all instances of its rule; an index into the grammar's scripts.
    pub id: usize,
    pub unit: UnitId,
    pub code: Snippet,
    pub reads: Vec<(String, Term)>,
    pub sets: Vec<(String, Slot)>,
    /// Every name in reach, to suggest one.
    pub in_reach: Vec<String>,
}

/// Something that has a value while parsing.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Integer(i64),
    Text(String),
    /// A rule value, which takes the present variables along if it is a closure.
    Rule {
        rule: RuleId,
        is_closure: bool,
    },
    /// One value, or an array of all; a slot marked true holds several already.
    Slots(Vec<(Slot, bool)>),
    Code(Box<Script>),
}

impl Node {
    /// The nodes directly inside this one.
    pub fn children(&self) -> &[NodeId] {
        match self {
            Node::Sequence(items) | Node::Choice(items) => items,
            Node::Repeat { item, .. }
            | Node::Look { item, .. }
            | Node::Mark { item, .. }
            | Node::Bind { item, .. }
            | Node::Counted { item, .. }
            | Node::Last(item) => std::slice::from_ref(item),
            _ => &[],
        }
    }
}

impl TerminalForm {
    /// The characters that it matches, if it always matches exactly one.
    pub fn one_character(&self) -> Option<CharSet> {
        match self {
            Self::Class(set) => Some(set.clone()),
            Self::Literal { text, any_case: false, .. } => text.parse().ok().map(|c: char| CharSet::of([(c, c)])),
            _ => None,
        }
    }
}

impl Context {
    pub fn skips(&self) -> bool {
        self.takes_skip && (self.skip.is_some() || self.layout.is_some())
    }
}

impl Grammar {
    pub fn node(&self, node: NodeId) -> &Node {
        &self.nodes[node as usize]
    }

    pub fn rule(&self, rule: RuleId) -> &Rule {
        &self.rules[rule as usize]
    }

    pub fn written(&self, rule: RuleId) -> Option<&RuleDefinition> {
        let Rule { unit, written, .. } = self.rule(rule);
        Some(&self.units[*unit as usize].definition.rules[(*written)?])
    }

    pub fn terminal(&self, terminal: TerminalId) -> &Terminal {
        &self.terminals[terminal as usize]
    }

    pub fn context(&self, context: ContextId) -> &Context {
        &self.contexts[context as usize]
    }

    #[inline]
    pub fn shape(&self, kind: Kind) -> &Shape {
        &self.shapes[kind as usize]
    }

    /// Visits `node` and all inside it, but not the rules that it calls.
    pub fn visit(&self, node: NodeId, visitor: &mut impl FnMut(&Node)) {
        visitor(self.node(node));
        self.node(node).children().iter().for_each(|&child| self.visit(child, visitor));
    }

    /// Whether skipping changes between a caller in `context` and `rule`.
    pub fn crosses(&self, context: ContextId, rule: RuleId) -> bool {
        let inner = self.rule(rule).context;
        inner != context && (self.context(inner).skips() || self.context(context).skips())
    }
}
