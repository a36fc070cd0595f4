//! What the names in one tree mean, and where a run keeps each variable.

use super::Naming;
use super::timeline::{Time, Timeline};
use crate::text::{Diagnostic, Place};
use crate::tree::Syntax;
use rustc_hash::FxHashMap;
use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;

/// The region of the outermost scope.
pub(crate) const ROOT: u32 = 0;

/// The entry of a scope that has variables, in any namespace. Regions are numbered with the outer ones first.
pub(crate) struct Region {
    pub entry: u32,
    pub parent: u32,
    pub slots: u32,
    /// The slots that `apply` fills.
    pub parameters: Vec<u32>,
    /// How many of those are for names that are not written, such as `this`.
    pub unwritten: usize,
}

/// Where a run keeps a variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Address {
    pub region: u32,
    pub slot: u32,
}

pub(crate) struct Variable {
    pub namespace: usize,
    /// As names are compared.
    pub name: Arc<str>,
    pub address: Address,
    /// Its first one in this tree.
    pub declaration: Option<u32>,
    /// The entries that use it, in order.
    pub uses: Vec<u32>,
    /// Another text has it too.
    pub is_outer: bool,
    pub is_builtin: bool,
}

pub(crate) struct Declaration {
    pub entry: u32,
    pub variable: u32,
    /// Among the `declares` of its namespace.
    pub rule: usize,
    /// Its number in its namespace, from 0.
    pub number: u32,
}

/// A name in the outermost scope, as other texts see it.
#[derive(Clone)]
pub(crate) struct Outer {
    /// If its value is kept too.
    pub slot: Option<u32>,
    /// The number of the text among those that are checked together, the declaration in it, and its place.
    pub declaration: Option<(usize, u32, Place)>,
    /// Those texts, if they were checked earlier.
    pub texts: Option<Arc<dyn Any + Send + Sync>>,
}

/// The outermost scope as other texts have left it.
#[derive(Clone, Default)]
pub(crate) struct Outermost {
    /// By the names of the namespace and of the variable.
    pub names: rpds::HashTrieMapSync<(String, Arc<str>), Outer>,
    pub slots: u32,
}

/// A node may both declare a name and use an outer one that is spelt the same, as in `let x = x`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Write,
}

pub(crate) struct Resolution {
    pub naming: Arc<Naming>,
    pub outermost: Outermost,
    pub regions: Vec<Region>,
    pub variables: Vec<Variable>,
    /// By namespace, and then in the order of the text.
    pub declarations: Vec<Declaration>,
    pub mistakes: Vec<Diagnostic>,
    /// The uses that mean nothing, each by its entry and namespace.
    pub undeclared: Vec<(u32, usize)>,
    /// By entry: the innermost region that holds it, or that it is.
    pub(super) region_of: Vec<u32>,
    /// By namespace: the number of each name. The input chooses these keys, hence the keyed hash.
    pub(super) symbols: Vec<HashMap<Arc<str>, u32>>,
    /// By symbol.
    pub(super) timelines: Vec<Timeline>,
    /// By namespace and entry: the variable of a name, or of the first name of a node; and whether it is the name.
    pub(super) sites: FxHashMap<(u32, u32), (u32, bool)>,
    /// By node, symbol and whether it declares: its own names that do not mean what they would just after it.
    pub(super) exceptions: FxHashMap<(u32, u32, bool), Option<u32>>,
    /// By entry: it is a scope that a capture makes, or `leave` may end it.
    pub(super) is_whole: fixedbitset::FixedBitSet,
    /// By entry, with the number of an exit.
    pub(super) exits: rustc_hash::FxHashSet<(u32, u32)>,
    pub(super) is_exit: fixedbitset::FixedBitSet,
    /// By entry: it is a name that is not declared, or has one as its own.
    pub(super) is_undeclared: fixedbitset::FixedBitSet,
}

impl Resolution {
    /// The innermost region that holds the entry, or that it is.
    #[inline]
    pub fn region_at(&self, entry: usize) -> u32 {
        self.region_of[entry]
    }

    /// The region that a run of the entry opens. The root is open before anything runs.
    #[inline]
    pub fn region_opened_by(&self, entry: usize) -> Option<u32> {
        Some(self.region_of[entry]).filter(|&it| it != ROOT && self.regions[it as usize].entry as usize == entry)
    }

    #[inline]
    pub fn region_around(&self, entry: usize) -> u32 {
        self.region_opened_by(entry).map_or(self.region_of[entry], |own| self.regions[own as usize].parent)
    }

    pub fn parameters(&self, entry: usize) -> &[u32] {
        self.region_opened_by(entry).map_or(&[], |own| &self.regions[own as usize].parameters)
    }

    /// Whether the piece runs as one, though it may be no node.
    #[inline]
    pub fn is_whole(&self, entry: usize) -> bool {
        self.is_whole[entry]
    }

    pub fn is_exit(&self, entry: usize) -> bool {
        self.is_exit[entry]
    }

    pub fn is_undeclared(&self, entry: usize) -> bool {
        self.is_undeclared[entry]
    }

    /// The variable that the entry names. Unless it must be `the_name`, a node that has the name as a capture will do.
    pub fn variable_of(&self, namespace: usize, entry: usize, the_name: bool) -> Option<&Variable> {
        let &(variable, is_name) = self.sites.get(&(namespace as u32, entry as u32))?;
        (is_name || !the_name).then(|| &self.variables[variable as usize])
    }

    /// The variable that `name` means to the code of a node: its own name, or else what is visible at its end.
    pub fn look_up(&self, namespace: usize, name: &str, node: usize, access: Access) -> Option<&Variable> {
        let &symbol = self.symbols[namespace].get(&*self.naming.namespaces[namespace].folded(name))?;
        let own = |declares: bool| self.exceptions.get(&(node as u32, symbol, declares)).copied();
        let found = own(access == Access::Write).or_else(|| own(access == Access::Read));
        Some(
            &self.variables[found.unwrap_or_else(|| self.timelines[symbol as usize].at(Time::leaving(node)))? as usize],
        )
    }

    /// The variables that a name at `entry` could mean, in any namespace.
    pub fn visible_at(&self, syntax: &Syntax, entry: usize) -> impl Iterator<Item = &Variable> {
        let time = Time::entering(syntax, entry);
        self.timelines.iter().filter_map(move |it| Some(&self.variables[it.at(time)? as usize]))
    }

    /// How [`Outermost`] knows a name.
    pub fn key(&self, namespace: usize, name: &str) -> (String, Arc<str>) {
        let namespace = &self.naming.namespaces[namespace];
        (namespace.name.clone(), namespace.folded(name).into())
    }

    /// Whether it is an error to read the variable while it has no value.
    pub fn needs_value(&self, variable: &Variable) -> bool {
        let namespace = &self.naming.namespaces[variable.namespace];
        variable.address.region == ROOT && (namespace.has_globals || namespace.is_shared && variable.is_outer)
    }

    /// The innermost piece around `entry`, or that itself, which is one of the sites.
    pub fn exit(&self, syntax: &Syntax, entry: usize, sites: &[&str]) -> Option<usize> {
        let exits = self.naming.exits.iter().enumerate().filter(|(_, exit)| sites.contains(&exit.as_str()));
        let is_one = |entry: usize| exits.clone().any(|(exit, _)| self.exits.contains(&(entry as u32, exit as u32)));
        syntax.outwards(entry).find(|&entry| self.is_exit[entry] && is_one(entry))
    }

    /// The name as the declaration writes it.
    pub fn written<'a>(&'a self, syntax: &Syntax<'a>, declaration: &Declaration) -> &'a str {
        self.rule_of(declaration).name.as_deref().unwrap_or(syntax.text(declaration.entry as usize))
    }

    pub fn rule_of(&self, declaration: &Declaration) -> &super::Declare {
        &self.naming.namespaces[self.variables[declaration.variable as usize].namespace].declares[declaration.rule]
    }
}
