//! What a notation says of its names, and what that means for each kind of node.

use crate::grammar::definition::Name;
use crate::grammar::lowered::{Grammar, UnitId};
use crate::grammar::shape::capture_name;
use crate::text::{Diagnostic, Error, ErrorKind, Result};
use std::borrow::Cow;

#[derive(Clone, Debug, Default)]
pub(crate) struct Namespace {
    pub unit: UnitId,
    pub name: String,
    pub scopes: Vec<Name>,
    pub uses: Vec<Name>,
    pub declares: Vec<Declare>,
    pub duplicate: Duplicate,
    pub builtin: Vec<Name>,
    pub ignores_case: bool,
    pub has_globals: bool,
    pub is_shared: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Declare {
    pub site: Name,
    pub visible: Visible,
    pub kind: Option<String>,
    /// The capture that is the name's scope.
    pub within: Option<Name>,
    /// The name, if it is not written.
    pub name: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Visible {
    After,
    Inside,
    Scope,
}

/// What a second declaration in one scope is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Duplicate {
    #[default]
    Error,
    Shadow,
    Same,
}

/// What a node does, itself or with one of its captures. Namespaces, their declarations and exits go by number.
#[derive(Clone, Copy)]
pub(super) enum Role {
    Scope(usize),
    Use(usize),
    Declare(usize, usize),
    Exit(usize),
}

pub(crate) struct Naming {
    pub namespaces: Vec<Namespace>,
    /// The sites that `leave` may be given.
    pub(super) exits: Vec<String>,
    /// By kind of entry, each with its capture.
    pub(super) roles: Vec<Vec<(Role, Option<String>)>>,
}

impl Namespace {
    /// The form in which names are compared.
    pub(super) fn folded<'a>(&self, name: &'a str) -> Cow<'a, str> {
        // Through upper case first, so that `ß` is `ss`, and both small sigmas are one.
        if self.ignores_case { name.to_uppercase().to_lowercase().into() } else { name.into() }
    }
}

type Found<T> = std::result::Result<T, Box<Diagnostic>>;

fn keys(grammar: &Grammar, unit: UnitId) -> impl Iterator<Item = &str> {
    let rules = &grammar.units[unit as usize].definition.rules;
    let labels = rules.iter().flat_map(|rule| rule.alternatives.iter().filter_map(|it| it.label.as_deref()));
    rules.iter().map(|rule| rule.written_name()).chain(labels)
}

/// Of `kinds`, those that have the capture. It is a mistake if none has.
fn capturing(grammar: &Grammar, kinds: &[usize], key: &str, capture: &str) -> Found<Vec<usize>> {
    let captures = |&kind: &usize| grammar.shapes[kind].captures().into_iter().map(|it| it.name);
    let found: Vec<usize> = kinds.iter().copied().filter(|kind| captures(kind).any(|name| name == capture)).collect();
    if found.is_empty() && !kinds.is_empty() {
        let unknown = Diagnostic::error(format!("`{key}` captures nothing called `{capture}`"));
        return Err(unknown.suggest(capture, kinds.iter().flat_map(captures)).into());
    }
    Ok(found)
}

/// The kinds of node that a site stands for, and its capture.
fn site(grammar: &Grammar, unit: UnitId, text: &str) -> Found<(Vec<usize>, Option<String>)> {
    let (key, capture) = text.split_once('.').map_or((text, None), |(key, capture)| (key, Some(capture_name(capture))));
    let is_key = |name: &str| name.len() == key.len() && capture_name(name) == capture_name(key);
    if !keys(grammar, unit).any(is_key) {
        let unknown = Diagnostic::error(format!("there is no label, rule or token `{key}`"));
        return Err(unknown.suggest(key, keys(grammar, unit)).into());
    }
    let is_meant = |&kind: &usize| {
        let node = grammar.shapes[kind].node().filter(|node| node.unit == unit);
        node.is_some_and(|node| is_key(&node.rule) || node.label.as_deref().is_some_and(is_key))
    };
    let kinds: Vec<usize> = (0..grammar.shapes.len()).filter(is_meant).collect();
    Ok((capture.as_ref().map_or(Ok(kinds.clone()), |name| capturing(grammar, &kinds, key, name))?, capture))
}

impl Naming {
    /// `strings` are those in the code of each notation that calls `leave`. Reports every mistake.
    pub fn new(grammar: &Grammar, namespaces: Vec<Namespace>, strings: &[(UnitId, String)]) -> Result<Self> {
        let (mut roles, mut exits, mut errors) = (vec![vec![]; grammar.shapes.len()], Vec::new(), Vec::new());
        let mut give = |role: Role, (kinds, capture): &(Vec<usize>, Option<String>)| {
            kinds.iter().for_each(|&kind| roles[kind].push((role, capture.clone())));
        };
        for (id, namespace) in namespaces.iter().enumerate() {
            let declares = namespace.declares.iter().enumerate();
            let all = (namespace.scopes.iter().map(|name| (Role::Scope(id), name, None)))
                .chain(namespace.uses.iter().map(|name| (Role::Use(id), name, None)))
                .chain(declares.map(|(at, it)| (Role::Declare(id, at), &it.site, it.within.as_ref())));
            for (role, name, within) in all {
                let found =
                    site(grammar, namespace.unit, &name.text).map_err(|why| Box::new(why.at(name.place.clone())));
                let found = found.and_then(|(kinds, capture)| match within {
                    None => Ok((kinds, capture)),
                    Some(within) => Ok((with_body(grammar, &kinds, name, within)?, capture)),
                });
                found.map_or_else(|error| errors.push(*error), |found| give(role, &found));
            }
        }
        for (unit, text) in strings {
            if let Ok(found) = site(grammar, *unit, text) {
                let known = exits.iter().position(|exit| exit == text);
                exits.extend(known.is_none().then(|| text.clone()));
                give(Role::Exit(known.unwrap_or(exits.len() - 1)), &found);
            }
        }
        if errors.is_empty() {
            Ok(Self { namespaces, exits, roles })
        } else {
            Err(Error::new(ErrorKind::Setup, errors))
        }
    }

    pub fn is_exit(&self, site: &str) -> bool {
        self.exits.iter().any(|exit| exit == site)
    }

    /// Whether no tree needs to be resolved.
    pub fn is_idle(&self) -> bool {
        self.namespaces.is_empty() && self.exits.is_empty()
    }
}

/// Of `kinds`, those that have the capture `within`, which must be one piece.
fn with_body(grammar: &Grammar, kinds: &[usize], site: &Name, within: &Name) -> Found<Vec<usize>> {
    let key = site.text.split('.').next().unwrap_or_default();
    let found = capturing(grammar, kinds, key, &within.text).map_err(|why| why.at(within.place.clone()))?;
    let is_many = |&kind: &usize| grammar.shapes[kind].captures().iter().any(|it| it.name == within.text && it.is_many);
    if found.iter().any(is_many) {
        return Err(Diagnostic::error(format!("`{}` is captured several times, so it is no one scope", within.text))
            .at(within.place.clone())
            .help("capture the whole repetition, as in body:statement*")
            .into());
    }
    Ok(found)
}
