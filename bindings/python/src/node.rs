//! The nodes of a tree, which are made as they are asked for.

use crate::run::{diagnostic, index};
use notare::{Captured, NodeId, Tree};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::OnceLock;

/// A notebook shows a larger tree by its `repr`.
const MOST_NODES_DRAWN: usize = 2000;
const MOST_CHARACTERS_SHOWN: usize = 40;

/// The match of a rule or token, or a captured piece of text.
#[pyclass(frozen, sequence, module = "notare")]
pub struct Node {
    tree: Tree,
    id: NodeId,
    /// Once they are asked for by number.
    children: OnceLock<Vec<NodeId>>,
}

impl Node {
    pub fn new(tree: Tree, id: NodeId) -> Self {
        Self { tree, id, children: OnceLock::new() }
    }

    fn node(&self) -> notare::Node<'_> {
        self.tree.node(self.id).expect("the id is from this tree")
    }

    fn other(&self, node: notare::Node) -> Self {
        Self::new(self.tree.clone(), node.id())
    }

    fn child_ids(&self) -> &[NodeId] {
        self.children.get_or_init(|| self.node().children().map(|child| child.id()).collect())
    }

    fn captured<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        let object = |captured| match captured {
            Captured::Absent => Ok(py.None().into_bound(py)),
            Captured::One(node) => self.other(node).into_bound_py_any(py),
            Captured::Many(nodes) => Ok(PyList::new(py, nodes.into_iter().map(|it| self.other(it)))?.into_any()),
        };
        self.node().captured(name).map(object).transpose()
    }
}

#[pymethods]
impl Node {
    #[classattr]
    #[pyo3(name = "__match_args__")]
    const MATCH_ARGS: (&str, &str) = ("name", "children");

    /// The rule or token that matched; `None` for a captured piece of text.
    #[getter]
    fn rule(&self) -> Option<&str> {
        self.node().rule()
    }

    /// The label of the alternative that matched.
    #[getter]
    fn label(&self) -> Option<&str> {
        self.node().label()
    }

    /// Its label, or else its rule.
    #[getter]
    fn name(&self) -> Option<&str> {
        self.label().or(self.rule())
    }

    /// The name under which it is captured, if one is written.
    #[getter]
    fn capture(&self) -> Option<&str> {
        self.node().capture()
    }

    /// From its first terminal to its last, with `\n` for any line end unless the notation reads them exactly.
    #[getter]
    fn text(&self) -> &str {
        self.node().text()
    }

    /// Its first index in the `str` that was parsed.
    #[getter]
    fn start(&self) -> usize {
        index(self.tree.source(), self.node().range().start)
    }

    /// The index after its last.
    #[getter]
    fn end(&self) -> usize {
        index(self.tree.source(), self.node().range().end)
    }

    /// Where it starts, from 1.
    #[getter]
    fn line(&self) -> usize {
        self.node().place().line()
    }

    /// Where it starts, from 1, in characters.
    #[getter]
    fn column(&self) -> usize {
        self.node().place().column()
    }

    /// In order.
    #[getter]
    fn children(&self) -> Vec<Self> {
        self.node().children().map(|child| self.other(child)).collect()
    }

    /// `None` for the root.
    #[getter]
    fn parent(&self) -> Option<Self> {
        self.node().parent().map(|parent| self.other(parent))
    }

    /// What is wrong with the whole text, if it was parsed with `repair`.
    #[getter]
    fn errors<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.tree.errors().iter().flat_map(|it| it.diagnostics()).map(|it| diagnostic(py, it)).collect()
    }

    /// Itself and all nodes under it, parents first.
    fn descendants(&self) -> Descendants {
        Descendants { root: self.other(self.node()), waiting: vec![self.id] }
    }

    /// As `node[name]`, but gives `default` for what is absent, or is no capture of this alternative.
    #[pyo3(signature = (name, default = None))]
    fn get<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        default: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.captured(py, name)?.filter(|found| !found.is_none()).or(default))
    }

    /// A drawing of it, as SVG.
    fn svg(&self, py: Python<'_>) -> String {
        py.detach(|| self.node().svg())
    }

    fn _repr_svg_(&self, py: Python<'_>) -> Option<String> {
        self.node().descendants().nth(MOST_NODES_DRAWN).is_none().then(|| self.svg(py))
    }

    fn __getitem__<'py>(&self, key: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        match key.cast::<PyString>() {
            Ok(name) => {
                self.captured(key.py(), name.to_str()?)?.ok_or_else(|| PyKeyError::new_err(key.clone().unbind()))
            }
            Err(_) if let Ok(number) = key.extract::<isize>() => {
                let ids = self.child_ids();
                let id = ids.get(if number < 0 { ids.len().wrapping_add_signed(number) } else { number as usize });
                let id = id.ok_or_else(|| PyIndexError::new_err("the node has no child of this number"))?;
                Self::new(self.tree.clone(), *id).into_bound_py_any(key.py())
            }
            Err(_) => PyList::new(key.py(), self.children())?.into_any().get_item(key),
        }
    }

    fn __len__(&self) -> usize {
        self.child_ids().len()
    }

    /// A leaf is true too, so that `if node["x"]` asks whether there is one.
    fn __bool__(&self) -> bool {
        true
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(PyList::new(py, self.children())?.try_iter()?.into_any())
    }

    fn __contains__(&self, py: Python<'_>, name: &str) -> PyResult<bool> {
        Ok(self.get(py, name, None)?.is_some())
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.id == other.id && std::ptr::eq(self.tree.source(), other.tree.source())
    }

    fn __hash__(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self.id)
    }

    fn __str__(&self) -> String {
        self.node().sexp().to_string()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let text = self.text();
        let cut = text.char_indices().nth(MOST_CHARACTERS_SHOWN).map(|(at, _)| format!("{}…", &text[..at]));
        let shown = PyString::new(py, cut.as_deref().unwrap_or(text)).repr()?;
        Ok(format!("<{} {shown} at {}:{}>", self.name().unwrap_or("text"), self.line(), self.column()))
    }
}

#[pyclass(module = "notare")]
struct Descendants {
    root: Node,
    /// The next is last.
    waiting: Vec<NodeId>,
}

#[pymethods]
impl Descendants {
    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__(&mut self) -> Option<Node> {
        let (node, others) = (self.root.tree.node(self.waiting.pop()?)?, self.waiting.len());
        self.waiting.extend(node.children().map(|child| child.id()));
        self.waiting[others..].reverse();
        Some(self.root.other(node))
    }
}
