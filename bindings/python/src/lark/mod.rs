//! Parses for `notare.lark`, and makes Lark's objects.
//!
//! `_lark_grammar.py` writes the grammar in plain BNF, with the label `p7` on production 7 and the name `T7` for terminal 7.
//! So a node has a child for each symbol of its production, which says what becomes of that child.

mod build;
mod class;

use crate::run::{self, Lock, Run};
use class::Class;
use notare::{Host, Limits, Notation, Source, Tree};
use pyo3::prelude::*;
use pyo3::types::{PyString, PyType};
use pyo3::{PyTraverseError, PyVisit};

#[derive(FromPyObject)]
struct Production {
    /// The `data` of its tree.
    data: Py<PyAny>,
    /// Makes its value from its children, if that is no plain tree.
    callback: Option<Py<PyAny>>,
    /// Its children stand in its place.
    is_inlined: bool,
    /// An only child stands in its place.
    is_inlined_alone: bool,
    /// How many `None`s stand before its first symbol.
    placeholders_first: u32,
    symbols: Vec<Symbol>,
}

#[derive(Clone, Copy, FromPyObject)]
struct Symbol {
    is_kept: bool,
    placeholders_after: u32,
}

#[derive(FromPyObject)]
struct Terminal {
    name: Py<PyAny>,
    callback: Option<Py<PyAny>>,
}

/// How the trees of one `Lark` are made.
#[pyclass(frozen, module = "notare._notare")]
pub struct LarkPlan {
    productions: Vec<Production>,
    terminals: Vec<Terminal>,
    has_positions: bool,
    /// A token that ends with a line end ends on that line, as with the dynamic lexer.
    ends_on_last_character: bool,
    /// No code of the user's runs.
    is_plain: bool,
    tree: Class<3>,
    token: Class<8>,
    meta: Class<7>,
}

#[pymethods]
impl LarkPlan {
    #[new]
    fn new(
        py: Python<'_>,
        productions: Vec<Production>,
        terminals: Vec<Terminal>,
        has_positions: bool,
        ends_on_last_character: bool,
    ) -> PyResult<Self> {
        let class = |module: &str, name: &str| PyResult::Ok(py.import(module)?.getattr(name)?.cast_into::<PyType>()?);
        let (object, text) = (py.get_type::<PyAny>(), py.get_type::<PyString>());
        let of_token = ["type", "value", "start_pos", "line", "column", "end_pos", "end_line", "end_column"];
        let of_meta = ["empty", "start_pos", "line", "column", "end_pos", "end_line", "end_column"];
        let plan = Self {
            productions,
            terminals,
            has_positions,
            ends_on_last_character,
            is_plain: false,
            tree: Class::new(class("lark.tree", "Tree")?, &object, ["data", "children", "_meta"])?,
            token: Class::new(class("lark.lexer", "Token")?, &text, of_token)?,
            meta: Class::new(class("lark.tree", "Meta")?, &object, of_meta)?,
        };
        let is_plain = plan.callbacks().next().is_none();
        Ok(Self { is_plain, ..plan })
    }

    fn __traverse__(&self, visit: PyVisit<'_>) -> Result<(), PyTraverseError> {
        self.callbacks().try_for_each(|callback| visit.call(callback))
    }
}

/// One node, with what its parent's production says of it.
struct Step {
    /// Of its production or terminal.
    number: u32,
    is_token: bool,
    symbol: Symbol,
    start: u32,
    end: u32,
}

impl LarkPlan {
    fn callbacks(&self) -> impl Iterator<Item = &Py<PyAny>> {
        let of_terminals = self.terminals.iter().flat_map(|it| &it.callback);
        self.productions.iter().flat_map(|it| &it.callback).chain(of_terminals)
    }

    /// Parents first and from right to left, which is the reverse of the order in which Lark makes things.
    fn steps(&self, tree: &Tree) -> Vec<Step> {
        let nodes = tree.nodes().rev();
        let mut steps = Vec::with_capacity(nodes.size_hint().1.unwrap_or(0));
        // What each node that is still to come will be told, and by kind what a node is.
        let (mut waiting, mut known) = (vec![Symbol { is_kept: true, placeholders_after: 0 }], Vec::new());
        for node in nodes {
            if known.len() <= node.kind() {
                known.resize(node.kind() + 1, None);
            }
            let (number, is_token) = *known[node.kind()].get_or_insert_with(|| number_of(&node));
            let (symbol, range) = (waiting.pop().expect("it is a symbol of its parent's production"), node.range());
            if !is_token {
                self.productions[number as usize].symbols.iter().for_each(|&symbol| waiting.push(symbol));
            }
            steps.push(Step { number, is_token, symbol, start: range.start as u32, end: range.end as u32 });
        }
        debug_assert!(waiting.is_empty());
        steps
    }
}

/// With whether it is a token.
#[cold]
fn number_of(node: &notare::Node) -> (u32, bool) {
    let number = node.label().or(node.rule()).and_then(|name| name[1..].parse().ok());
    (number.expect("its name is a letter and a number"), node.label().is_none())
}

/// A grammar with one start.
#[pyclass(frozen, module = "notare._notare")]
pub struct LarkParser(Notation);

#[pymethods]
impl LarkParser {
    /// `notation` extends `grammar`, which it calls `<grammar>.lark`.
    #[new]
    fn new(py: Python<'_>, grammar: &str, notation: &str) -> PyResult<Self> {
        let builder = Host::builder().file(Source::new("<grammar>.lark", grammar));
        let load = || builder.build()?.notation_from(notation).map(Self);
        Run::enter(Lock::Released, Limits::default()).work(py, load)
    }

    /// `None` if the text is refused, and else a tuple of its value.
    fn parse<'py>(&self, text: &Bound<'py, PyString>, plan: &LarkPlan) -> PyResult<Option<(Bound<'py, PyAny>,)>> {
        let (py, Ok(text)) = (text.py(), text.to_str()) else { return Ok(None) };
        let mut session = run::session(Limits::default(), None);
        session.use_only_lalr();
        let parse = || Ok(session.parse(&self.0, text).ok().map(|tree| plan.steps(&tree)));
        let steps = Run::enter(Lock::Released, Limits::default()).work(py, parse)?;
        steps.map(|steps| Ok((build::value(py, plan, text, &steps)?,))).transpose()
    }
}
