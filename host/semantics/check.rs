//! What comes between a parse and its use: resolving the names, and running `[validate]`.

use super::evaluate::{Evaluation, Parsed};
use crate::names::{Outer, Outermost, ROOT, Resolution};
use crate::script::{Context, Fault, NodeHandle, Outcome, Scope, Value, free, throw};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use crate::tree::Node;
use rustc_hash::FxHashMap;
use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Native stack for one more entry that waits for the type of another.
const STACK: usize = if cfg!(debug_assertions) { 2 << 20 } else { 512 << 10 };

/// The number of a text, and that of an entry or a variable in it.
type InText = (usize, usize);

/// Texts that were checked together; most often just one.
pub(crate) struct Checked {
    /// Copies that do not keep this alive, so that a type may hold a node.
    pub(super) texts: Vec<Arc<Parsed>>,
    /// By namespace and name: the texts that have it in a shared scope, each with its variable.
    pub(super) shared: HashMap<(usize, Arc<str>), Vec<InText>>,
    findings: Mutex<Findings>,
}

#[derive(Default)]
pub(super) struct Findings {
    /// By text and entry.
    types: FxHashMap<InText, Type>,
    /// By text and entry of a use: its declaration.
    pub links: FxHashMap<InText, NodeHandle>,
    /// The other way round.
    pub linked: FxHashMap<InText, Vec<InText>>,
    /// What each entry that is under way has said so far.
    pub pending: Vec<Vec<Diagnostic>>,
    /// By text.
    said: Vec<Vec<Diagnostic>>,
}

#[derive(Clone)]
enum Type {
    UnderWay,
    Known(Value),
    None,
}

/// A text that has been checked, and all that was found, in order.
#[derive(Clone)]
pub(crate) struct Verdict(pub Arc<Parsed>, Vec<Diagnostic>);

/// Texts that share their outermost scope.
pub(crate) struct Company {
    /// By the name of the file.
    verdicts: HashMap<String, Vec<Verdict>>,
    pub(super) outermost: Outermost,
}

impl Verdict {
    pub fn is_good(&self) -> bool {
        !self.1.iter().any(Diagnostic::is_error)
    }

    pub fn findings(&self) -> &[Diagnostic] {
        &self.1
    }

    /// If there is no error, the warnings are given now.
    pub fn error(&self, context: &Context) -> Option<Error> {
        if !self.is_good() {
            return Some(Error::new(ErrorKind::Input, self.1.clone()));
        }
        context.warnings.borrow_mut().iter_mut().for_each(|sink| self.1.iter().for_each(sink));
        None
    }

    pub fn passed(self, context: &Context) -> Result<Arc<Parsed>> {
        self.error(context).map_or(Ok(self.0), Err)
    }
}

/// The variables of the outermost scope, with what other texts must know of each.
fn outer_names(parsed: &Parsed, names: &Resolution, text: usize) -> Vec<(usize, (String, Arc<str>), Outer)> {
    let own =
        names.variables.iter().filter(|it| it.address.region == ROOT && (!it.is_outer || it.declaration.is_some()));
    let outer = own.map(|variable| {
        let place = |at: u32| parsed.tree.syntax().place(names.declarations[at as usize].entry as usize);
        let declaration = variable.declaration.map(|at| (text, at, place(at)));
        let outer = Outer { slot: Some(variable.address.slot), declaration, texts: None };
        (variable.namespace, names.key(variable.namespace, &variable.name), outer)
    });
    outer.collect()
}

impl Company {
    /// The verdict on each of some texts of one notation, which are checked together.
    pub fn verdicts(all: &[Arc<Parsed>], context: &Context) -> Result<Vec<Verdict>> {
        match all {
            [first, _, ..] if first.meaning.has_checks() => check(all, &Self::shared_names(all), context),
            _ => all.iter().map(|parsed| parsed.check(&Outermost::default(), context)).collect(),
        }
    }

    fn shared_names(all: &[Arc<Parsed>]) -> Outermost {
        let mut outermost = Outermost::default();
        for (text, parsed) in all.iter().enumerate() {
            let names = Resolution::of(&parsed.meaning.naming, parsed.tree.syntax(), Outermost::default(), text);
            for (namespace, key, outer) in outer_names(parsed, &names, text) {
                let is_shared = names.naming.namespaces[namespace].is_shared && outer.declaration.is_some();
                if is_shared && !outermost.names.contains_key(&key) {
                    outermost.names.insert_mut(key, Outer { slot: None, ..outer });
                }
            }
        }
        outermost
    }

    pub fn of(all: &[Arc<Parsed>], context: &Context) -> Result<Self> {
        let outermost = Self::shared_names(all);
        let (all, mut verdicts) = (check(all, &outermost, context)?, HashMap::<String, Vec<Verdict>>::new());
        let texts = all.first().and_then(|first| first.0._keeps_checked.clone()).map(|it| it as _);
        let earlier =
            outermost.names.iter().map(|(key, it)| (key.clone(), Outer { texts: texts.clone(), ..it.clone() }));
        let outermost = Outermost { names: earlier.collect(), slots: 0 };
        all.into_iter().for_each(|it| verdicts.entry(it.0.tree.source().name().into()).or_default().push(it));
        Ok(Self { verdicts, outermost })
    }

    pub(super) fn verdict(&self, source: &Source) -> Option<&Verdict> {
        self.verdicts.get(source.name())?.iter().find(|it| it.0.tree.source().text() == source.text())
    }
}

/// Fails only if a limit is reached.
fn check(all: &[Arc<Parsed>], outermost: &Outermost, context: &Context) -> Result<Vec<Verdict>> {
    let checked = Arc::new_cyclic(|checked| {
        let twin = |(text, parsed): (usize, &Arc<Parsed>)| {
            let names = Resolution::of(&parsed.meaning.naming, parsed.tree.syntax(), outermost.clone(), text);
            Arc::new(Parsed { names: Some(names.into()), checked: checked.clone(), text, ..parsed.copy() })
        };
        let (texts, mut shared) = (Vec::from_iter(all.iter().enumerate().map(twin)), HashMap::<_, Vec<_>>::new());
        for (text, names) in texts.iter().filter_map(|it| it.names.as_ref()).enumerate().filter(|_| all.len() > 1) {
            for (at, it) in names.variables.iter().enumerate().filter(|(_, it)| it.address.region == ROOT) {
                if names.naming.namespaces[it.namespace].is_shared {
                    shared.entry((it.namespace, it.name.clone())).or_default().push((text, at));
                }
            }
        }
        Checked { texts, shared, findings: Findings { said: vec![vec![]; all.len()], ..Findings::default() }.into() }
    });
    for twin in checked.texts.iter().filter(|it| it.meaning.has_validators && it.tree.errors().is_none()) {
        let entries = twin.tree.syntax().entries.iter().enumerate();
        for (index, _) in entries.filter(|(_, entry)| twin.meaning.validators[entry.kind as usize].is_some()) {
            context.meter.check()?;
            if let Some(fatal) = checked.type_of(twin.text, index, context).err().filter(|it| !it.is_untyped()) {
                return Err(fatal.explain());
            }
        }
    }
    let said = std::mem::take(&mut checked.findings().said);
    let verdict = |(twin, mut said): (&Arc<Parsed>, Vec<Diagnostic>)| {
        said.extend(twin.names.iter().flat_map(|names| names.mistakes.clone()));
        let parsed = Parsed { _keeps_checked: Some(checked.clone()), ..twin.copy() };
        Verdict(parsed.into(), Error::new(ErrorKind::Input, said).in_order().diagnostics)
    };
    Ok(checked.texts.iter().zip(said).map(verdict).collect())
}

impl Parsed {
    /// Whether repair has put the node in, or one of its children.
    fn is_made_up(&self, index: usize) -> bool {
        let is_new =
            |node: Node| node.range().is_empty() && self.repairs.binary_search(&(node.range().end as u32)).is_ok();
        let node = Node::at(self.tree.syntax(), index);
        let first = self.repairs.partition_point(|&at| (at as usize) < node.range().start);
        self.repairs.get(first).is_some_and(|&at| at as usize <= node.range().end)
            && (is_new(node) || node.children().any(is_new))
    }

    /// The same tree with its names resolved, if it has any and they are not yet.
    pub fn check(self: &Arc<Self>, outermost: &Outermost, context: &Context) -> Result<Verdict> {
        if !self.meaning.has_checks() || self.names.is_some() {
            return Ok(Verdict(self.clone(), vec![]));
        }
        Ok(check(std::slice::from_ref(self), outermost, context)?.remove(0))
    }

    /// Its root, inside the outermost scope that the session keeps, which gains its variables.
    pub(super) fn root_in_session(self: &Arc<Self>, context: &Context) -> NodeHandle {
        let mut kept = context.outermost.borrow_mut();
        let (Some((outermost, scope)), Some(names)) = (&mut *kept, &self.names) else { return self.root(context) };
        for (_, key, outer) in outer_names(self, names, self.text) {
            outermost.names.insert_mut(key, Outer { texts: self._keeps_checked.clone().map(|it| it as _), ..outer });
        }
        outermost.slots = names.regions[ROOT as usize].slots;
        let scope = scope.get_or_insert_with(|| Scope::reach(None, &context.heap, names, ROOT));
        context.extend_outermost(scope, names);
        NodeHandle::new(self.clone(), self.tree.syntax().root(), Some(scope.clone()))
    }
}

impl Checked {
    pub(super) fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Runs the node's entry, unless that has been done.
    pub(super) fn type_of(&self, text: usize, mut index: usize, context: &Context) -> Outcome {
        let (parsed, syntax) = (&self.texts[text], self.texts[text].tree.syntax());
        let handler = loop {
            if parsed.names.as_ref().is_some_and(|names| names.is_undeclared(index)) || parsed.tree.errors().is_some() {
                return Err(Fault::untyped());
            }
            if parsed.is_made_up(index) {
                return Err(Fault::untyped());
            }
            if let Some(handler) = &parsed.meaning.validators[syntax.entries[index].kind as usize] {
                break handler;
            }
            let mut children = Node::at(syntax, index).children().filter(|child| child.rule().is_some());
            let (Some(only), None) = (children.next(), children.next()) else { return Ok(Value::Unit) };
            index = only.index;
        };
        let mut findings = self.findings();
        match findings.types.get(&(text, index)) {
            Some(Type::Known(value)) => return Ok(value.clone()),
            Some(Type::None) => return Err(Fault::untyped()),
            Some(Type::UnderWay) => {
                findings.said[text]
                    .push(Diagnostic::error("the type of this depends on itself").at(syntax.place(index)));
                return Err(Fault::untyped());
            }
            None => drop(findings.types.insert((text, index), Type::UnderWay)),
        }
        findings.pending.push(vec![]);
        drop(findings);

        let was_validating = context.is_validating.replace(true);
        let outer = context.node.replace(Some(NodeHandle::new(parsed.clone(), index, None).into()));
        let run = || context.parsing(|| Evaluation::of(parsed, context, false).act(handler, index));
        let outcome = context.meter.check_room(0).map_err(throw).and_then(|()| crate::limits::with_stack(STACK, run));
        context.is_validating.set(was_validating);
        context.node.replace(outer);

        let findings = &mut *self.findings();
        let said = findings.pending.pop().unwrap_or_default();
        findings.types.insert((text, index), outcome.clone().map_or(Type::None, Type::Known));
        match outcome {
            Err(fault) if fault.is_untyped() => Err(fault),
            Err(fault) => match fault.or_input(|| syntax.place(index)).explain() {
                fatal if fatal.kind() != ErrorKind::Input => Err(throw(fatal)),
                error => {
                    findings.said[text].extend(said.into_iter().chain(error.diagnostics));
                    Err(Fault::untyped())
                }
            },
            Ok(value) => {
                findings.said[text].extend(said);
                Ok(value)
            }
        }
    }
}

impl Drop for Checked {
    /// Each text of a session holds those before it.
    fn drop(&mut self) {
        free(std::mem::take(&mut self.texts));
    }
}
