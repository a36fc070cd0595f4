//! Declarations and their uses, as code asks for them and as a tree lists them.

use super::check::Checked;
use super::evaluate::Parsed;
use crate::names::{Access, ROOT, Variable};
use crate::script::{Context, Fault, NativeTable, NodeHandle, Outcome, Table, Value, natives, text_of};
use crate::text::{Diagnostic, Place};
use std::any::Any;
use std::sync::Arc;

/// Where a name is declared, and where it is used.
#[derive(Clone, Debug)]
pub struct Declaration {
    namespace: Option<String>,
    name: String,
    kind: Option<String>,
    place: Place,
    uses: Vec<Place>,
}

impl Declaration {
    /// `None` for one that only `link` has named.
    pub fn namespace(&self) -> Option<&str> {
        self.namespace.as_deref()
    }

    /// As it is written.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The `kind` that the notation gives it.
    pub fn kind(&self) -> Option<&str> {
        self.kind.as_deref()
    }

    /// Of the name.
    pub fn place(&self) -> &Place {
        &self.place
    }

    /// In order.
    pub fn uses(&self) -> &[Place] {
        &self.uses
    }
}

fn parsed_of(node: &NodeHandle) -> Outcome<(&Parsed, Arc<Checked>)> {
    let parsed = (&*node.tree as &dyn Any).downcast_ref::<Parsed>();
    let found = parsed.and_then(|parsed| Some((parsed, parsed.checked.upgrade()?)));
    found.ok_or_else(|| "names are only known once the whole text is parsed".into())
}

impl Checked {
    /// The piece at `entry` of a text; with the variables around `from`, if that is in the same one.
    fn node(&self, (text, entry): (usize, usize), from: &NodeHandle) -> NodeHandle {
        let node = NodeHandle::new(self.texts[text].clone(), entry, None);
        if from.is_in(&*node.tree) { from.other(entry, node.tree.syntax().shape(entry).option) } else { node }
    }

    /// The text and entry of each use of a variable of `text`, and of each that is linked to `declaration`.
    fn uses(&self, text: usize, variable: Option<&Variable>, declaration: Option<usize>) -> Vec<(usize, usize)> {
        let of = |text: usize, variable: &Variable| Vec::from_iter(variable.uses.iter().map(|&it| (text, it as usize)));
        let mut uses = variable.map_or(vec![], |variable| of(text, variable));
        let shared = variable.filter(|it| it.address.region == ROOT);
        for &(other, at) in
            shared.and_then(|it| self.shared.get(&(it.namespace, it.name.clone()))).into_iter().flatten()
        {
            let variable = self.texts[other].names.as_ref().map(|names| &names.variables[at]);
            uses.extend(variable.filter(|it| other != text && it.is_outer).into_iter().flat_map(|it| of(other, it)));
        }
        let findings = self.findings();
        uses.extend(declaration.and_then(|entry| findings.linked.get(&(text, entry))).into_iter().flatten());
        uses.sort_unstable();
        uses.dedup();
        uses
    }

    fn describe(&self, text: usize, declaration: u32, from: &NodeHandle) -> Outcome {
        let names = self.texts[text].names.as_ref().ok_or("it has no names")?;
        let (declaration, variables) = (&names.declarations[declaration as usize], &names.variables);
        let namespace = variables[declaration.variable as usize].namespace;
        // Declarations stand by namespace.
        let count = |parsed: &Arc<Parsed>| {
            let Some(names) = &parsed.names else { return 0 };
            let before =
                |end| names.declarations.partition_point(|it| names.variables[it.variable as usize].namespace < end);
            before(namespace + 1) - before(namespace)
        };
        let index = declaration.number as usize + self.texts[..text].iter().map(count).sum::<usize>();
        let node = self.node((text, declaration.entry as usize), from);
        Ok(description(node.into(), names.rule_of(declaration).kind.as_deref(), Some(index)))
    }
}

fn description(node: Value, kind: Option<&str>, index: Option<usize>) -> Value {
    let entries = [("node", node), ("kind", kind.into()), ("index", index.into())];
    entries.into_iter().map(|(key, value)| (key.into(), value)).collect::<Table>().into()
}

/// Gives `work` the node that `key` is, or else the running one, and the variable that is meant.
fn with_variable(
    context: &Context,
    names: &Value,
    key: &Value,
    work: impl FnOnce(&NodeHandle, Option<&Variable>) -> Outcome,
) -> Outcome {
    let namespace = names.as_namespace().unwrap_or_default();
    let Value::Node(node) = key else {
        let node = context.running_node()?;
        return work(&node, node.variable(namespace, key, Access::Write));
    };
    let names = node.names()?;
    let variable = names.variable_of(namespace, node.index, false);
    if variable.is_none() && names.is_undeclared(node.index) {
        return Err(Fault::untyped());
    }
    let is_linked = |(parsed, checked): (&Parsed, Arc<Checked>)| {
        let (findings, entry) = (checked.findings(), (parsed.text, node.index));
        findings.links.contains_key(&entry) || findings.linked.contains_key(&entry)
    };
    match variable {
        None if !is_linked(parsed_of(node)?) => work(node, node.variable(namespace, key, Access::Read)),
        _ => work(node, variable),
    }
}

fn declaration(node: &NodeHandle, variable: Option<&Variable>) -> Outcome {
    let ((parsed, checked), names) = (parsed_of(node)?, node.names()?);
    let Some(variable) = variable else {
        let linked = checked.findings().links.get(&(parsed.text, node.index)).cloned();
        return Ok(linked.map(|node| description(node.into(), None, None)).into());
    };
    let outer = names.outermost.names.get(&names.key(variable.namespace, &variable.name)).filter(|_| variable.is_outer);
    // The first text of a company declares it, but the last of a session.
    let outer = outer.filter(|outer| outer.texts.is_none() || variable.declaration.is_none());
    match (outer.and_then(|outer| Some((outer, outer.declaration.as_ref()?))), variable.declaration) {
        (Some((outer, (text, at, _))), _) => {
            let earlier = outer.texts.as_ref().and_then(|texts| texts.downcast_ref::<Checked>());
            earlier.unwrap_or(&checked).describe(*text, *at, node)
        }
        (None, Some(at)) => checked.describe(parsed.text, at, node),
        (None, None) => Ok(variable.is_builtin.then(|| description(Value::Unit, Some("builtin"), None)).into()),
    }
}

fn uses(node: &NodeHandle, variable: Option<&Variable>) -> Outcome {
    let ((parsed, checked), names) = (parsed_of(node)?, node.names()?);
    let declared = variable.and_then(|it| it.declaration).map(|at| names.declarations[at as usize].entry as usize);
    let uses = checked.uses(parsed.text, variable, declared.or(Some(node.index)));
    Ok(uses.into_iter().map(|entry| checked.node(entry, node).into()).collect())
}

/// The texts that the running entry of `[validate]` is for.
fn validating(context: &Context, function: &str, node: &NodeHandle) -> Outcome<(usize, Arc<Checked>)> {
    let running = context.is_validating.get().then(|| context.running_node().ok()).flatten();
    let running = running.ok_or_else(|| format!("`{function}` is for [validate]; elsewhere, use `reject`"))?;
    Ok((parsed_of(node)?.0.text, parsed_of(&running)?.1))
}

fn say(context: &Context, function: &str, node: &NodeHandle, diagnostic: Diagnostic) -> Outcome<()> {
    let (_, checked) = validating(context, function, node)?;
    checked
        .findings()
        .pending
        .last_mut()
        .into_iter()
        .for_each(|it| it.push(diagnostic.clone().at(node.node().place())));
    Ok(())
}

/// `declaration` is a node, or what `vars.declaration` gives.
fn link(context: &Context, node: &NodeHandle, declaration: &Value) -> Outcome<()> {
    let Value::Node(declaration) = declaration.as_map().and_then(|it| it.get("node")).unwrap_or(declaration) else {
        return Err(format!("`link` needs the node of a declaration, but this is {}", declaration.type_name()).into());
    };
    let ((text, checked), (home, texts)) = (validating(context, "link", node)?, parsed_of(declaration)?);
    let findings = &mut *checked.findings();
    findings.links.insert((text, node.index), NodeHandle::new(texts.texts[home.text].clone(), declaration.index, None));
    if Arc::ptr_eq(&texts, &checked) {
        findings.linked.entry((home.text, declaration.index)).or_default().push((text, node.index));
    }
    Ok(())
}

pub(super) fn add_functions(table: &mut NativeTable) {
    use Value::Node;
    natives! { table, call;
        Impure "declaration" OTHER [names, key] if names.as_namespace().is_some() => {
            with_variable(call.context(), names, key, declaration)?
        };
        Impure "uses" OTHER [names, key] if names.as_namespace().is_some() => with_variable(call.context(), names, key, uses)?;
        Impure "error" NODE [Node(node), message] => say(call.context(), "error", node, Diagnostic::error(text_of(message)))?;
        Impure "warn" NODE [Node(node), message] => say(call.context(), "warn", node, Diagnostic::warning(text_of(message)))?;
        Impure "link" NODE [Node(node), declaration] => link(call.context(), node, declaration)?;
    }
}

impl Parsed {
    /// In the order of the text.
    pub fn declarations(&self) -> Vec<Declaration> {
        let (Some(names), Some(checked)) = (&self.names, self.checked.upgrade()) else { return vec![] };
        let (syntax, mut all, mut listed) = (self.tree.syntax(), Vec::new(), rustc_hash::FxHashSet::default());
        let uses = |variable: Option<&Variable>, entry: usize| {
            let uses = checked.uses(self.text, variable, Some(entry)).into_iter();
            let mut uses: Vec<_> =
                uses.map(|(text, entry)| (text, checked.texts[text].tree.syntax().place(entry))).collect();
            uses.sort_by_key(|(text, place)| (*text, place.start));
            uses.into_iter().map(|(_, place)| place).collect()
        };
        for (at, declaration) in (0..).zip(&names.declarations) {
            let (variable, entry) = (&names.variables[declaration.variable as usize], declaration.entry as usize);
            listed.insert(entry);
            all.push(Declaration {
                namespace: Some(names.naming.namespaces[variable.namespace].name.clone()),
                name: names.written(&syntax, declaration).into(),
                kind: names.rule_of(declaration).kind.clone(),
                place: syntax.place(entry),
                uses: uses(Some(variable).filter(|it| it.declaration == Some(at)), entry),
            });
        }
        let mut linked: Vec<_> = checked.findings().linked.keys().copied().collect();
        linked.retain(|(text, entry)| *text == self.text && !listed.contains(entry));
        linked.sort_unstable();
        all.extend(linked.into_iter().map(|(_, entry)| {
            let (name, place) = (syntax.text(entry).into(), syntax.place(entry));
            Declaration { namespace: None, name, kind: None, place, uses: uses(None, entry) }
        }));
        all.sort_by_key(|declaration| declaration.place.start);
        all
    }
}
