//! The names of a checked text as an editor asks for them: by their places.

use super::evaluate::Parsed;
use crate::names::{Outermost, ROOT, Resolution, Variable};
use crate::script::{Context, Value, text_of};
use crate::tree::Node;
use std::ops::Range;
use std::sync::Arc;

/// What a name means. It is the same in all the texts that were checked together.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    /// By namespace and name.
    Shared(usize, Arc<str>),
    /// By text and variable.
    Variable(usize, usize),
    /// By text and entry: what only `link` has made a declaration.
    Linked(usize, usize),
}

/// One name, where it is declared or used.
#[derive(Clone, Debug)]
pub(crate) struct Occurrence {
    pub range: Range<usize>,
    pub entry: usize,
    pub symbol: Symbol,
    pub is_declaration: bool,
    /// It is declared for the inside of a body.
    pub is_parameter: bool,
    /// Of the declaration, if that is in the same text.
    pub kind: Option<Arc<str>>,
}

/// A name that can be written at some place, with its kind and where it is declared in this text.
pub(crate) type Visible = (String, Option<String>, Option<usize>);

impl Parsed {
    fn symbol_of(&self, names: &Resolution, number: usize) -> Symbol {
        let variable = &names.variables[number];
        match variable.address.region == ROOT && names.naming.namespaces[variable.namespace].is_shared {
            true => Symbol::Shared(variable.namespace, variable.name.clone()),
            false => Symbol::Variable(self.text, number),
        }
    }

    /// In the order of the text.
    pub fn occurrences(&self) -> Vec<Occurrence> {
        let (Some(names), Some(checked)) = (&self.names, self.checked.upgrade()) else { return vec![] };
        let (entries, mut all) = (self.tree.syntax().entries, Vec::new());
        let kinds: Vec<Vec<Option<Arc<str>>>> = (names.naming.namespaces.iter())
            .map(|namespace| namespace.declares.iter().map(|it| it.kind.as_deref().map(Arc::from)).collect())
            .collect();
        let kind_of = |variable: &Variable| {
            kinds[variable.namespace][names.declarations[variable.declaration? as usize].rule].clone()
        };
        let plain = |entry: usize, symbol: Symbol| Occurrence {
            range: entries[entry].range(),
            entry,
            symbol,
            is_declaration: false,
            is_parameter: false,
            kind: None,
        };
        for declaration in names.declarations.iter().filter(|it| names.rule_of(it).name.is_none()) {
            let (variable, is_parameter) = (declaration.variable as usize, names.rule_of(declaration).within.is_some());
            let kind = kinds[names.variables[variable].namespace][declaration.rule].clone();
            let occurrence = plain(declaration.entry as usize, self.symbol_of(names, variable));
            all.push(Occurrence { is_declaration: true, is_parameter, kind, ..occurrence });
        }
        for (number, variable) in names.variables.iter().enumerate() {
            let is_unwritten =
                variable.declaration.is_some_and(|it| names.rule_of(&names.declarations[it as usize]).name.is_some());
            let (symbol, kind) = (self.symbol_of(names, number), kind_of(variable));
            let uses = variable.uses.iter().filter(|_| !is_unwritten);
            all.extend(uses.map(|&entry| Occurrence { kind: kind.clone(), ..plain(entry as usize, symbol.clone()) }));
        }
        for (&(home, entry), uses) in &checked.findings().linked {
            let other = &checked.texts[home];
            let declared = other.names.as_ref().and_then(|names| {
                let declaration = names.declarations.iter().find(|it| it.entry as usize == entry)?;
                Some(other.symbol_of(names, declaration.variable as usize))
            });
            let symbol = declared.clone().unwrap_or(Symbol::Linked(home, entry));
            let own = (home == self.text && declared.is_none()).then(|| plain(entry, symbol.clone()));
            all.extend(own.map(|it| Occurrence { is_declaration: true, ..it }));
            all.extend(uses.iter().filter(|it| it.0 == self.text).map(|it| plain(it.1, symbol.clone())));
        }
        all.retain(|it| !it.range.is_empty());
        all.sort_by_key(|it| (it.range.start, it.range.end, !it.is_declaration));
        all.dedup_by(|a, b| a.range == b.range && a.symbol == b.symbol);
        all
    }

    fn visible(&self, names: &Resolution, namespace: usize, entry: usize) -> Vec<Visible> {
        let syntax = self.tree.syntax();
        let described = |variable: &Variable| {
            let Some(declaration) = variable.declaration.map(|at| &names.declarations[at as usize]) else {
                let builtin = names.naming.namespaces[namespace].builtin.iter();
                let builtin = { builtin }.find(|it| names.key(namespace, &it.text).1 == variable.name);
                return builtin.map(|it| (it.text.clone(), Some("builtin".into()), None));
            };
            let (rule, at) = (names.rule_of(declaration), syntax.entries[declaration.entry as usize].start as usize);
            rule.name.is_none().then(|| (syntax.text(declaration.entry as usize).into(), rule.kind.clone(), Some(at)))
        };
        let own = names.visible_at(&syntax, entry).filter(|it| it.namespace == namespace).filter_map(described);
        let outer = names.outermost.names.iter().filter(|(key, _)| key.0 == names.naming.namespaces[namespace].name);
        let outer = outer.filter_map(|(_, it)| it.declaration.as_ref().filter(|it| it.0 != self.text));
        own.chain(outer.map(|(.., place)| (place.text().into(), None, None))).collect()
    }

    /// For a text that has not been checked: if a use of a name begins at `offset`, its namespace and what it can mean.
    pub fn visible_at_use(&self, offset: usize) -> Option<(usize, Vec<Visible>)> {
        let syntax = self.tree.syntax();
        let names = Resolution::of(&self.meaning.naming, syntax, Outermost::default(), 0);
        let known = names.variables.iter().flat_map(|it| it.uses.iter().map(|&entry| (entry, it.namespace)));
        let mut uses = known.chain(names.undeclared.iter().copied());
        let (entry, namespace) = uses.find(|(entry, _)| syntax.entries[*entry as usize].start as usize == offset)?;
        Some((namespace, self.visible(&names, namespace, entry as usize)))
    }

    /// The names of a namespace that are visible at the first leaf from `offset` on.
    pub fn visible_from(&self, namespace: usize, offset: usize) -> Vec<Visible> {
        let entries = self.tree.syntax().entries;
        let is_leaf = |it: &crate::tree::Entry| {
            it.size == 1 && it.start < it.end && self.meaning.grammar().shape(it.kind).node().is_some()
        };
        let entry = entries.iter().position(|it| is_leaf(it) && it.end as usize >= offset).unwrap_or(entries.len() - 1);
        self.names.as_ref().map_or(vec![], |names| self.visible(names, namespace, entry))
    }

    /// What `[validate]` gives for the node, if that is anything.
    pub fn type_in_words(&self, node: Node, context: &Context) -> Option<String> {
        let checked = self.checked.upgrade().filter(|_| self.meaning.has_validators)?;
        let value = checked.type_of(self.text, node.index, context).ok().filter(|it| !matches!(it, Value::Unit))?;
        Some(text_of(&value).to_string())
    }
}
