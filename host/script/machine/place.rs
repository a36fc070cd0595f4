//! Reads and changes the parts of values: `a.b[c]`.

use super::{At, Machine};
use crate::names::Access;
use crate::script::bytecode::{Place, Root, Slot, Step, Unset, Variable};
use crate::script::fault::{MistakeKind, Outcome, Thrown, wrong_type};
use crate::script::natives::{Question, position};
use crate::script::operators::Binary;
use crate::script::scope::Scope;
use crate::script::value::{Counted, Shared, Value};
use crate::script::variables::{foreign_scope, no_value};
use rhai::{EvalAltResult, Position};
use smallvec::SmallVec;
use std::borrow::Cow;
use std::sync::Arc;

/// The steps of a place, each with its key.
pub(super) type Keys = SmallVec<[(Step, Value); 3]>;

/// What is done at the end of a path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Change {
    /// `=`, which does not read the old value.
    Replace,
    /// `+=` and its like.
    Update,
    /// A method. As in Rhai, it adds no key, and its change is lost where there is nowhere to store it.
    Call,
}

fn no_indexer(value: &Value, key: &Value, stored: Option<&Value>) -> Thrown {
    let stored = stored.map(|value| format!(" = {}", value.type_name())).unwrap_or_default();
    EvalAltResult::ErrorIndexingType(format!("{} [{}]{stored}", value.type_name(), key.type_name()), Position::NONE)
        .into()
}

fn out_of_bounds(length: usize, index: i64) -> Thrown {
    EvalAltResult::ErrorArrayBounds(length, index, Position::NONE).into()
}

impl At<'_> {
    /// `value[key]` or `value.key`
    #[inline]
    pub(in crate::script) fn part<'v>(
        &self,
        value: &'v Value,
        key: &Value,
        is_property: bool,
    ) -> Outcome<Cow<'v, Value>> {
        match (value, key) {
            (Value::Map(table), Value::Str(key)) => Ok(table.get(key).map_or(Cow::Owned(Value::Unit), Cow::Borrowed)),
            (Value::Array(items), &Value::Int(index)) => match position(items.len(), index) {
                Some(at) => Ok(Cow::Borrowed(&items[at])),
                None => Err(out_of_bounds(items.len(), index)),
            },
            (Value::Object(shared) | Value::List(shared), _) => {
                self.part(&shared.contents(), key, is_property).map(|part| Cow::Owned(part.into_owned()))
            }
            _ if let Some(names) = value.as_namespace() => {
                self.context.variable(names, key, Access::Read).map(Cow::Owned)
            }
            _ if value.is_state() => Ok(Cow::Owned(self.context.state.borrow().get(key).cloned().into())),
            (_, Value::Str(name)) if is_property => self.property(value, name).map(Cow::Owned),
            _ => self.item(value, key).map(Cow::Owned),
        }
    }

    fn property(&self, value: &Value, name: &str) -> Outcome {
        Ok(match (value, name) {
            (Value::Node(node), _) => node.property(name, self.context)?,
            (Value::Array(items), "len") => items.len().into(),
            (Value::Array(items), "is_empty") => items.is_empty().into(),
            (Value::Str(text), "len") => text.chars().count().into(),
            (Value::Closure(closure), "name") => closure.name().clone().into(),
            (Value::Closure(closure), "is_anonymous") => crate::script::read::is_closure(closure.name()).into(),
            _ => match self.call_rhai(&format!("get${name}"), &mut [value.clone()], false) {
                Err(fault) if fault.is_not_found() => {
                    let said = format!(
                        "Unknown property '{name}' - a getter is not registered for type '{}'",
                        value.type_name()
                    );
                    return Err(EvalAltResult::ErrorDotExpr(said, Position::NONE).into());
                }
                other => other?,
            },
        })
    }

    fn item(&self, value: &Value, key: &Value) -> Outcome {
        match (value, key) {
            (Value::Node(node), Value::Str(name)) => Ok(node.at(name).into()),
            (Value::Str(text), &Value::Int(index @ 0..)) if let Some(letter) = text.chars().nth(index as usize) => {
                Ok(letter.into())
            }
            (_, &Value::Int(index))
                if let Some(bytes) = value.as_rhai().and_then(rhai::Dynamic::read_lock::<rhai::Blob>)
                    && let Some(at) = position(bytes.len(), index) =>
            {
                Ok(i64::from(bytes[at]).into())
            }
            _ if let Some(key) = key.untagged() => self.part(value, &key, false).map(Cow::into_owned),
            (Value::Array(_), _) => Err(wrong_type("i64", key)),
            (Value::Map(_), _) => Err(wrong_type("string", key)),
            _ if has_items(value) => self.ask_rhai(Question::Index, &[value.clone(), key.clone()]),
            _ => Err(no_indexer(value, key, None)),
        }
    }

    fn walk<'k>(&self, value: &Value, mut keys: impl Iterator<Item = (&'k Step, &'k Value)>) -> Outcome {
        let Some((step, key)) = keys.next() else { return Ok(value.copy()) };
        let part = self.part(value, key, step.is_property).map_err(|fault| fault.at(step.position))?;
        self.walk(&part, keys)
    }

    /// Has `work` change the part of `value` at the end of `keys`. What is shared on the way is copied first.
    fn change(
        &self,
        value: &mut Value,
        keys: &[(Step, Value)],
        how: Change,
        work: &mut dyn FnMut(&mut Value) -> Outcome,
    ) -> Outcome {
        let [(step, key), rest @ ..] = keys else { return work(value) };
        let is_assigned = rest.is_empty() && how != Change::Call;
        let part = match (&mut *value, key) {
            (Value::Map(table), Value::Str(key)) if is_assigned => Counted::make_mut(table).entry(key),
            (Value::Map(table), Value::Str(key)) => match Counted::make_mut(table).get_mut(key) {
                Some(part) => part,
                None => &mut Value::Unit,
            },
            (Value::Array(items), &Value::Int(index)) => {
                let at =
                    position(items.len(), index).ok_or_else(|| out_of_bounds(items.len(), index).at(step.position))?;
                &mut Counted::make_mut(items)[at]
            }
            (Value::Object(shared) | Value::List(shared), _) => return self.change_shared(shared, keys, how, work),
            (names, _) if let Some(names) = names.as_namespace() => {
                let place = |fault: Thrown| fault.at(step.position);
                let is_read = !(is_assigned && how == Change::Replace);
                let mut part = if is_read {
                    self.context.variable(names, key, Access::Write).map_err(place)?
                } else {
                    Value::Unit
                };
                // It is taken out, so that it is not copied.
                self.context.set_variable(names, key, Value::Unit).map_err(place)?;
                let outcome = self.change(&mut part, rest, how, work);
                return self.context.set_variable(names, key, part).and(outcome);
            }
            // The rest hand out a copy of their part, and take the new one back.
            _ => {
                let is_read = !(is_assigned && how == Change::Replace);
                let old = if is_read {
                    self.part(value, key, step.is_property).map(Cow::into_owned)
                } else {
                    Ok(Value::Unit)
                };
                let old = old.map_err(|fault| fault.at(step.position))?;
                let mut new = old.clone();
                let result = self.change(&mut new, rest, how, work)?;
                if is_assigned || !new.is_identical(&old) && (value.is_state() || !step.is_property && has_items(value))
                {
                    self.store(value, key, step.is_property, new).map_err(|fault| fault.at(step.position))?;
                }
                return Ok(result);
            }
        };
        self.change(part, rest, how, work)
    }

    /// The part is taken out meanwhile, as no code may run under the lock.
    fn change_shared(
        &self,
        shared: &Arc<Shared>,
        keys: &[(Step, Value)],
        how: Change,
        work: &mut dyn FnMut(&mut Value) -> Outcome,
    ) -> Outcome {
        let (first, rest) = keys.split_at(1);
        let reach = if rest.is_empty() { how } else { Change::Call };
        let lend = |part: &mut Value| {
            if part.is_scalar() || part.as_reference().is_some() { part.clone() } else { part.take() }
        };
        let mut part = self.change(&mut shared.lock(), first, reach, &mut |part| Ok(lend(part)))?;
        // The path may lead back here and change this very part.
        let is_put_back = rest.is_empty() || part.as_reference().is_none();
        let outcome = self.change(&mut part, rest, how, work);
        if !part.is_leaf() {
            self.context.heap.track(shared);
        }
        if is_put_back {
            let old = self.change(&mut shared.lock(), first, reach, &mut |old| Ok(std::mem::replace(old, part.take())));
            drop(old);
        }
        outcome
    }

    fn store(&self, value: &mut Value, key: &Value, is_property: bool, new: Value) -> Outcome<()> {
        match (&*value, key) {
            _ if value.is_state() => self.context.state.borrow_mut().set(key.clone(), new),
            (_, Value::Str(name)) if is_property && name == "tag" => {
                let mut both = [value.clone(), new];
                self.call_rhai("set_tag", &mut both, true)?;
                *value = both[0].take();
            }
            (_, Value::Str(name)) if is_property => {
                let (kind, new) = (value.type_name(), new.type_name());
                let said = format!(
                    "No writable property '{name}' - a setter is not registered for type '{kind}' to handle '{new}'"
                );
                return Err(EvalAltResult::ErrorDotExpr(said, Position::NONE).into());
            }
            (Value::Array(_), _) => return Err(wrong_type("i64", key)),
            (Value::Map(_), _) => return Err(wrong_type("string", key)),
            _ if has_items(value) => {
                *value = self.ask_rhai(Question::WithIndexSet, &[value.clone(), key.clone(), new])?
            }
            _ => return Err(no_indexer(value, key, Some(&new))),
        }
        Ok(())
    }
}

/// Whether Rhai may know how to index it: the characters of a string, the bits of an integer, and so on.
fn has_items(value: &Value) -> bool {
    matches!(value, Value::Str(_) | Value::Int(_)) || value.as_rhai().is_some()
}

impl Machine<'_> {
    pub(super) fn keys(&mut self, place: &Place) -> Keys {
        place.steps.iter().map(|step| (*step, self.fetch(step.key))).collect()
    }

    /// The scope of `region`, which `holder` has or is around the running code.
    #[inline]
    pub(super) fn scope(&self, holder: Option<Slot>, region: u32) -> Option<&Arc<Scope>> {
        match holder.map_or(&self.frame().callee, |holder| self.peek(holder)) {
            Value::Scope(scope) => Some(scope),
            Value::Node(node) => node.scope.as_ref()?.find(region),
            _ => None,
        }
    }

    fn load(&self, Variable { holder, region, slot, unset }: Variable) -> Outcome {
        let value = self.scope(holder, region).and_then(|scope| scope.get(&self.context.heap, slot));
        match (value.ok_or_else(foreign_scope)?, unset) {
            (Value::Absent, Unset::Unit) => Ok(Value::Unit),
            (Value::Absent, Unset::Error(name)) => Err(no_value(self.peek(name).as_str().unwrap_or_default())),
            (value, _) => Ok(value),
        }
    }

    fn with_root(&self, root: Root, work: impl FnOnce(&Value) -> Outcome) -> Outcome {
        match root {
            Root::Declared(variable) => work(&self.load(variable)?),
            Root::Value(slot) => work(self.peek(slot)),
            Root::Register(register) => work(self.peek(Slot::Register(register))),
            Root::Env => work(&self.context.env.0.borrow()),
            Root::Cell(slot) => match self.peek(slot) {
                Value::Cell(cell) => work(&cell.contents()),
                _ => unreachable!("the variable is a cell"),
            },
        }
    }

    pub(super) fn release_root(&mut self, root: Root) {
        if let Root::Value(slot) | Root::Cell(slot) | Root::Declared(Variable { holder: Some(slot), .. }) = root {
            self.release(slot);
        }
    }

    pub(super) fn get(&mut self, at: &At, place: &Place) -> Outcome {
        let keys = place.steps.iter().map(|step| (step, self.peek(step.key)));
        let value = self.with_root(place.root, |root| at.walk(root, keys))?;
        place.steps.iter().for_each(|step| self.release(step.key));
        self.release_root(place.root);
        Ok(value)
    }

    pub(super) fn read(&self, at: &At, root: Root, keys: &Keys) -> Outcome {
        self.with_root(root, |root| at.walk(root, keys.iter().map(|(step, key)| (step, key))))
    }

    pub(super) fn set(&mut self, at: &At, place: &Place, operator: Option<Binary>, value: Slot) -> Outcome<()> {
        let (mut value, keys) = (self.fetch(value), self.keys(place));
        if let Some(refusal) =
            self.refusal(place, |name| EvalAltResult::ErrorAssignmentToConstant(name, Position::NONE))
        {
            return Err(refusal);
        }
        if place.root == Root::Env && keys.is_empty() && value.as_map().is_none() {
            return Err(wrong_type("map", &value));
        }
        let how = if operator.is_some() { Change::Update } else { Change::Replace };
        self.change(at, place.root, &keys, how, |_, target| {
            match operator {
                Some(operator) => operator.update(at, target, value.take())?,
                None => target.set(value.take()),
            }
            Ok(Value::Unit)
        })?;
        self.release_root(place.root);
        Ok(())
    }

    /// The error for changing this place, if it must not change.
    pub(super) fn refusal(&self, place: &Place, error: impl FnOnce(String) -> EvalAltResult) -> Option<Thrown> {
        let is_parsing = self.context.is_parsing();
        let name = place.constant.as_deref().or((place.root == Root::Env && is_parsing).then_some("env"))?;
        Some(Thrown::from(error(name.into())).of_kind(if is_parsing {
            MistakeKind::Frozen
        } else {
            MistakeKind::Other
        }))
    }

    /// The variable is taken out meanwhile, so `work` must run no code that can reach it.
    pub(super) fn change(
        &mut self,
        at: &At,
        root: Root,
        keys: &Keys,
        how: Change,
        mut work: impl FnMut(&mut Self, &mut Value) -> Outcome,
    ) -> Outcome {
        if let Root::Declared(variable) = root {
            let is_read = how != Change::Replace || !keys.is_empty();
            self.load(Variable { unset: if is_read { variable.unset } else { Unset::Unit }, ..variable })?;
        }
        let mut value =
            Some(self.exchange(root, Value::Unit)).filter(|it| !matches!(it, Value::Absent)).unwrap_or_default();
        let outcome = at.change(&mut value, keys, how, &mut |part| work(self, part));
        if root == Root::Env && value.as_map().is_none() {
            value = crate::script::Table::default().into();
        }
        self.exchange(root, value);
        outcome
    }

    #[inline]
    fn exchange(&mut self, root: Root, new: Value) -> Value {
        match root {
            Root::Register(register) => std::mem::replace(self.register(register), new),
            Root::Env => self.context.env.0.replace(new),
            Root::Cell(slot) if let Value::Cell(cell) = self.peek(slot) => {
                if !new.is_leaf() {
                    self.context.heap.track(cell);
                }
                std::mem::replace(&mut cell.lock(), new)
            }
            Root::Declared(Variable { holder, region, slot, .. }) => {
                self.scope(holder, region).and_then(|it| it.replace(&self.context.heap, slot, new)).unwrap_or_default()
            }
            _ => unreachable!("only a variable is changed"),
        }
    }
}
