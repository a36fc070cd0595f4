//! `vars[name]` and `leave`, for code that learns only as it runs which node it is for.

use super::context::Context;
use super::fault::{Cause, Outcome, Thrown, wrong_type};
use super::node::NodeHandle;
use super::scope::Scope;
use super::value::{Counted, Str, Table, Value};
use crate::names::{Access, Address, ROOT, Resolution, Variable};
use std::sync::Arc;

/// The slot of the outermost scope that holds, as a map, the globals that no text names.
const UNWRITTEN: u32 = 0;

/// A variable, as found from some node.
struct Found {
    scope: Arc<Scope>,
    slot: u32,
    /// Its key in the map in that slot.
    key: Option<Str>,
    needs_value: bool,
}

pub(super) fn no_value(name: &str) -> Thrown {
    format!("`{name}` is not defined").into()
}

pub(super) fn foreign_scope() -> Thrown {
    "this node belongs to another session, and so do its variables".into()
}

fn unwritten_key((namespace, name): &(String, Arc<str>)) -> Str {
    format!("{namespace} {name}").into()
}

/// What `key` is written as.
pub(super) fn name_in(key: &Value) -> Option<&str> {
    if let Value::Node(node) = key { Some(node.text()) } else { key.as_str() }
}

impl NodeHandle {
    pub fn names(&self) -> Outcome<&Resolution> {
        self.tree.names().ok_or_else(|| "names are only known once the whole text is parsed".into())
    }

    /// The variable that `key` means to the code of this node.
    pub fn variable(&self, namespace: usize, key: &Value, access: Access) -> Option<&Variable> {
        let names = self.tree.names()?;
        let own = if let Value::Node(key) = key { Some(key).filter(|key| key.is_in(&*self.tree)) } else { None };
        own.and_then(|key| names.variable_of(namespace, key.index, true))
            .or_else(|| names.look_up(namespace, name_in(key)?, self.index, access))
    }

    /// The piece that `leave` ends, if it is given `sites` here.
    pub(super) fn exit(&self, sites: &Value) -> Outcome<usize> {
        let all = sites.as_array().map_or(vec![sites], |items| items.iter().collect());
        let all = all.into_iter().map(|site| site.as_str().ok_or_else(|| wrong_type("string", site)));
        let (all, names) = (all.collect::<Outcome<Vec<_>>>()?, self.tree.names());
        if let Some(unknown) = all.iter().find(|site| !names.is_some_and(|names| names.naming.is_exit(site))) {
            return Err(format!("cannot leave `{unknown}`: no label, rule or capture is written so in the code").into());
        }
        let found = names.and_then(|names| names.exit(&self.tree.syntax(), self.index, &all));
        found.ok_or_else(|| format!("there is no `{}` around this to leave", all.join("` or `")).into())
    }
}

impl Context {
    /// The one whose action, template or check is running.
    pub fn running_node(&self) -> Outcome<Counted<NodeHandle>> {
        self.node.borrow().clone().ok_or_else(|| "only the code of a node has names, or can leave".into())
    }

    fn find(&self, namespace: usize, key: &Value, access: Access) -> Outcome<Option<Found>> {
        let (node, name) = (self.running_node()?, name_in(key).ok_or_else(|| wrong_type("string", key))?);
        let names = node.names()?;
        let is_global = names.naming.namespaces[namespace].has_globals;
        let root = |slot| Address { region: ROOT, slot };
        let (address, unwritten, needs_value) = match node.variable(namespace, key, access) {
            Some(variable) => (variable.address, None, names.needs_value(variable)),
            None => match (names.key(namespace, name), &names.outermost.names) {
                (key, outer) if let Some(slot) = outer.get(&key).and_then(|it| it.slot) => {
                    (root(slot), None, is_global)
                }
                (key, _) if is_global => (root(UNWRITTEN), Some(unwritten_key(&key)), true),
                _ => return Ok(None),
            },
        };
        // A name that is kept as a node has the variables that were around it.
        let is_name =
            |key: &NodeHandle| key.is_in(&*node.tree) && names.variable_of(namespace, key.index, true).is_some();
        let holder = if let Value::Node(key) = key
            && is_name(key)
        {
            key
        } else {
            &node
        };
        let scope = [holder, &node].into_iter().find_map(|it| it.scope.as_ref()?.find(address.region));
        let scope = scope.ok_or_else(|| format!("`{name}` has no value here, as its scope is not running"))?;
        Ok(Some(Found { scope: scope.clone(), slot: address.slot, key: unwritten, needs_value }))
    }

    fn declared(&self, namespace: usize, key: &Value, access: Access) -> Outcome<Found> {
        let undeclared = || format!("`{}` is not declared", name_in(key).unwrap_or_default()).into();
        self.find(namespace, key, access)?.ok_or_else(undeclared)
    }

    fn value_in(&self, found: &Found) -> Outcome {
        let value = found.scope.get(&self.heap, found.slot).ok_or_else(foreign_scope)?;
        let Some(key) = &found.key else { return Ok(value) };
        Ok(value.as_map().and_then(|unwritten| unwritten.get(key)).cloned().unwrap_or(Value::Absent))
    }

    pub(super) fn has_variable(&self, namespace: usize, key: &Value) -> Outcome<bool> {
        let value = self.find(namespace, key, Access::Read)?.map(|found| self.value_in(&found)).transpose()?;
        Ok(value.is_some_and(|value| !matches!(value, Value::Absent)))
    }

    pub(super) fn variable(&self, namespace: usize, key: &Value, access: Access) -> Outcome {
        let found = self.declared(namespace, key, access)?;
        match self.value_in(&found)? {
            Value::Absent if found.needs_value => Err(no_value(name_in(key).unwrap_or_default())),
            Value::Absent => Ok(Value::Unit),
            value => Ok(value),
        }
    }

    pub(super) fn set_variable(&self, namespace: usize, key: &Value, mut value: Value) -> Outcome<()> {
        if self.is_parsing() {
            return Err("a check cannot change a variable".into());
        }
        let Found { scope, slot, key, .. } = self.declared(namespace, key, Access::Write)?;
        if let Some(key) = key {
            let old = scope.replace(&self.heap, slot, Value::Unit).filter(|old| old.as_map().is_some());
            let mut unwritten = old.unwrap_or_else(|| Table::default().into());
            unwritten.map_mut().into_iter().for_each(|unwritten| unwritten.insert(key.clone(), value.take()));
            value = unwritten;
        }
        scope.replace(&self.heap, slot, value).map(drop).ok_or_else(foreign_scope)
    }

    /// Gives the outermost scope the variables of one more text, which may name globals that only code did before.
    pub fn extend_outermost(&self, root: &Arc<Scope>, names: &Resolution) {
        root.grow(&self.heap, names.regions[ROOT as usize].slots);
        let Some(mut unwritten @ Value::Map(_)) = root.replace(&self.heap, UNWRITTEN, Value::Absent) else { return };
        for variable in names.variables.iter().filter(|variable| variable.address.region == ROOT) {
            let key = unwritten_key(&names.key(variable.namespace, &variable.name));
            if let Some(value) = unwritten.map_mut().and_then(|unwritten| unwritten.remove(&key)) {
                root.replace(&self.heap, variable.address.slot, value);
            }
        }
        root.replace(&self.heap, UNWRITTEN, unwritten);
    }

    pub(super) fn leave(&self, sites: &Value, value: Value) -> Outcome {
        let node = self.running_node()?;
        Err(Cause::Leave(node.other(node.exit(sites)?, 0), value).into())
    }
}
