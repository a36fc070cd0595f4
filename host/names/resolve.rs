//! Finds the variable of each name in a tree, in a few passes over the names alone.

use super::naming::{Duplicate, Naming, Role, Visible};
use super::resolution::{Address, Declaration, Outer, Outermost, ROOT, Region, Resolution, Variable};
use super::timeline::{Span, Time, Timeline};
use crate::text::{Diagnostic, Place};
use crate::tree::{Node, Syntax};
use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Advice takes a look at every name, so only so many mistakes get it.
const MOST_ADVISED: usize = 100;

/// A name in the tree.
struct Site {
    namespace: usize,
    /// The node whose capture it is, or itself.
    owner: usize,
    entry: usize,
    symbol: u32,
    /// Among the `declares` of its namespace; `None` for a use.
    rule: Option<usize>,
    within: Option<usize>,
    variable: Option<u32>,
}

struct Resolver<'a> {
    syntax: Syntax<'a>,
    naming: &'a Naming,
    /// Its number among the texts that are checked together.
    text: usize,
    result: Resolution,
    sites: Vec<Site>,
    /// By namespace, without the root.
    scopes: Vec<Vec<usize>>,
    /// By symbol.
    names: Vec<Arc<str>>,
    spans: Vec<Vec<Span>>,
    /// By variable: the entry of its scope, or `None` for the outermost.
    homes: Vec<Option<usize>>,
}

impl Resolution {
    /// `text` is the number of this one among those that are checked together.
    pub fn of(naming: &Arc<Naming>, syntax: Syntax, outermost: Outermost, text: usize) -> Self {
        let (none, count) = (FixedBitSet::with_capacity(syntax.entries.len()), naming.namespaces.len());
        let result = Self {
            naming: naming.clone(),
            outermost,
            regions: vec![],
            variables: vec![],
            declarations: vec![],
            mistakes: vec![],
            undeclared: vec![],
            region_of: vec![],
            symbols: vec![Default::default(); count],
            timelines: vec![],
            sites: Default::default(),
            exceptions: Default::default(),
            is_whole: none.clone(),
            exits: Default::default(),
            is_exit: none.clone(),
            is_undeclared: none,
        };
        let (scopes, sites, names, spans, homes) = (vec![vec![]; count], vec![], vec![], vec![], vec![]);
        let mut resolver = Resolver { syntax, naming, text, result, sites, scopes, names, spans, homes };
        resolver.gather();
        (0..count).for_each(|namespace| resolver.declare(namespace));
        resolver.result.timelines = std::mem::take(&mut resolver.spans).into_iter().map(Timeline::of).collect();
        resolver.connect();
        resolver.allot();
        resolver.result
    }
}

impl Resolver<'_> {
    fn symbol(&mut self, namespace: usize, name: &str) -> u32 {
        let (name, symbols) = (self.naming.namespaces[namespace].folded(name), &mut self.result.symbols[namespace]);
        symbols.get(&*name).copied().unwrap_or_else(|| {
            self.names.push(name.into());
            self.spans.push(vec![]);
            symbols.insert(self.names[self.names.len() - 1].clone(), self.names.len() as u32 - 1);
            self.names.len() as u32 - 1
        })
    }

    /// Lists the scopes, the exits and the names.
    fn gather(&mut self) {
        let (syntax, naming) = (self.syntax, self.naming);
        for (owner, entry) in syntax.entries.iter().enumerate() {
            for (role, capture) in &naming.roles[entry.kind as usize] {
                let pieces = capture.as_ref().map_or(vec![owner], |name| syntax.captured(owner, name));
                for piece in pieces.into_iter().map(|piece| syntax.unwrapped(piece)) {
                    match *role {
                        Role::Scope(namespace) => self.open(namespace, piece),
                        Role::Use(namespace) => self.add_names(namespace, owner, piece, None),
                        Role::Declare(namespace, rule) => self.add_names(namespace, owner, piece, Some(rule)),
                        Role::Exit(exit) => {
                            self.result.exits.insert((piece as u32, exit as u32));
                            self.result.is_exit.insert(piece);
                            self.result.is_whole.insert(piece);
                        }
                    }
                }
            }
        }
        self.sites.sort_by_key(|site| Time::entering(&syntax, site.entry));
    }

    fn open(&mut self, namespace: usize, entry: usize) {
        self.scopes[namespace].push(entry);
        self.result.is_whole.insert(entry);
    }

    fn add_names(&mut self, namespace: usize, owner: usize, piece: usize, rule: Option<usize>) {
        let (syntax, declare) = (self.syntax, rule.map(|rule| &self.naming.namespaces[namespace].declares[rule]));
        let body = declare.and_then(|it| syntax.captured(owner, &it.within.as_ref()?.text).pop());
        let within = body.map(|body| syntax.unwrapped(body));
        within.into_iter().for_each(|body| self.open(namespace, body));
        for entry in syntax.items_of(piece) {
            let name = declare.and_then(|it| it.name.as_deref()).unwrap_or(syntax.text(entry));
            if !name.is_empty() {
                let symbol = self.symbol(namespace, name);
                self.sites.push(Site { namespace, owner, entry, symbol, rule, within, variable: None });
            }
        }
    }

    /// For each declaration of the namespace, by its site: its scope, and how deep that is. The outermost is 1 deep.
    fn scopes_of_declarations(&mut self, namespace: usize) -> Vec<(usize, Option<usize>, u32)> {
        let (syntax, root) = (self.syntax, Node::root_of(self.syntax).index);
        let sites = self.sites.iter().enumerate().filter(|(_, it)| it.namespace == namespace && it.rule.is_some());
        // A node is passed before its own scope opens, and a body after that.
        let sites = sites.map(|(at, it)| (it.within.unwrap_or(it.owner), if it.within.is_some() { 2 } else { 0 }, at));
        let scopes = self.scopes[namespace].iter().filter(|&&entry| entry < root).map(|&entry| (entry, 1, 0));
        let mut events: Vec<_> = sites.chain(scopes).collect();
        events.sort_by_key(|&(entry, phase, _)| (std::cmp::Reverse(entry), phase));
        let (mut open, mut found) = (Vec::<usize>::new(), Vec::new());
        for (entry, phase, site) in events {
            while open.pop_if(|scope| syntax.first(*scope) > entry).is_some() {}
            match phase {
                1 => open.extend(Some(entry).filter(|entry| open.last() != Some(entry))),
                _ => found.push((site, open.last().copied(), open.len() as u32 + 1)),
            }
        }
        found.sort_unstable();
        found
    }

    fn outer(&self, namespace: usize, symbol: u32) -> Option<&Outer> {
        let names = Some(&self.result.outermost.names).filter(|names| !names.is_empty())?;
        let is_own = |it: &Outer| it.texts.is_none() && it.declaration.as_ref().is_some_and(|it| it.0 == self.text);
        let key = (self.naming.namespaces[namespace].name.clone(), self.names[symbol as usize].clone());
        names.get(&key).filter(|outer| !is_own(outer))
    }

    fn add_variable(&mut self, namespace: usize, symbol: u32, home: Option<usize>) -> u32 {
        let (name, address) = (self.names[symbol as usize].clone(), Address { region: ROOT, slot: 0 });
        let (declaration, uses) = (None, vec![]);
        let variable = Variable { namespace, name, address, declaration, uses, is_outer: false, is_builtin: false };
        self.result.variables.push(variable);
        self.homes.push(home);
        self.homes.len() as u32 - 1
    }

    /// A variable around the root, which is visible wherever nothing hides it.
    fn add_surrounding(&mut self, namespace: usize, symbol: u32) -> u32 {
        let variable = self.add_variable(namespace, symbol, None);
        self.result.variables[variable as usize].is_outer = self.outer(namespace, symbol).is_some();
        self.spans[symbol as usize].push(Span { from: Time::START, until: Time::END, depth: 0, variable });
        variable
    }

    fn declare(&mut self, id: usize) {
        let (syntax, namespace) = (self.syntax, &self.naming.namespaces[id]);
        let mut around: FxHashMap<u32, u32> = FxHashMap::default();
        for name in &namespace.builtin {
            let symbol = self.symbol(id, &name.text);
            let variable = *around.entry(symbol).or_insert_with(|| self.add_surrounding(id, symbol));
            self.result.variables[variable as usize].is_builtin = true;
        }
        for symbol in self.sites.iter().filter(|it| it.namespace == id).map(|it| it.symbol).collect::<Vec<_>>() {
            if !around.contains_key(&symbol) && (namespace.has_globals || self.outer(id, symbol).is_some()) {
                around.insert(symbol, self.add_surrounding(id, symbol));
            }
        }
        let mut declared: FxHashMap<(Option<usize>, u32), u32> = FxHashMap::default();
        for (number, (at, scope, depth)) in (0..).zip(self.scopes_of_declarations(id)) {
            let Site { owner, entry, symbol, rule, within, .. } = self.sites[at];
            let (rule, is_global) = (rule.unwrap_or_default(), scope.is_none() && namespace.has_globals);
            let duplicate = if is_global { Duplicate::Same } else { namespace.duplicate };
            let known = declared.get(&(scope, symbol)).copied();
            let outer = self.outer(id, symbol).filter(|_| scope.is_none()).cloned();
            // A text that comes later in a session may declare again what an earlier one has.
            let rival = outer.as_ref().filter(|it| it.texts.is_none()).and_then(|it| it.declaration.clone());
            let rival = rival.filter(|(text, ..)| *text < self.text).map(|(.., place)| place);
            if duplicate == Duplicate::Error
                && let Some(first) = known.and_then(|variable| self.place_of(variable)).or(rival)
            {
                let name = namespace.declares[rule].name.as_deref().unwrap_or(syntax.text(entry));
                let twice = Diagnostic::error(format!("`{name}` is declared twice")).at(syntax.place(entry));
                self.result.mistakes.push(twice.label(first, "first declared here"));
            }
            let variable = match known {
                Some(variable) if duplicate != Duplicate::Shadow => variable,
                _ if is_global || outer.is_some() && duplicate == Duplicate::Same => around[&symbol],
                _ => self.add_variable(id, symbol, scope),
            };
            declared.insert((scope, symbol), variable);
            let from = match namespace.declares[rule].visible {
                _ if within.is_some() => None,
                Visible::After => Some(Time::after(owner)),
                Visible::Inside => Some(Time::entering(&syntax, entry)),
                Visible::Scope => None,
            };
            let from = from.or(scope.map(|scope| Time::entering(&syntax, scope))).unwrap_or(Time::START);
            let until = scope.map_or(Time::END, Time::after);
            self.spans[symbol as usize].push(Span { from, until, depth, variable });
            self.sites[at].variable = Some(variable);
            let Resolution { variables, declarations, .. } = &mut self.result;
            variables[variable as usize].declaration.get_or_insert(declarations.len() as u32);
            declarations.push(Declaration { entry: entry as u32, variable, rule, number });
        }
    }

    fn place_of(&self, variable: u32) -> Option<Place> {
        let declaration = self.result.variables[variable as usize].declaration?;
        Some(self.syntax.place(self.result.declarations[declaration as usize].entry as usize))
    }

    /// Gives each use its variable, and notes what the names of each node mean to its code.
    fn connect(&mut self) {
        let mut sites = std::mem::take(&mut self.sites);
        for site in sites.iter_mut().filter(|site| site.rule.is_none()) {
            site.variable = self.result.timelines[site.symbol as usize].at(Time::entering(&self.syntax, site.entry));
            match site.variable {
                Some(variable) => self.result.variables[variable as usize].uses.push(site.entry as u32),
                None => {
                    self.result.is_undeclared.extend([site.owner, site.entry]);
                    self.result.undeclared.push((site.entry as u32, site.namespace));
                    self.result.mistakes.push(self.undeclared(site));
                }
            }
        }
        // Declarations come first: where one is an exception, a use of the same name must be noted too.
        for site in [true, false].iter().flat_map(|&is| sites.iter().filter(move |site| site.rule.is_some() == is)) {
            let Resolution { timelines, exceptions, sites, .. } = &mut self.result;
            let (namespace, owner) = (site.namespace as u32, site.owner as u32);
            let is_usual = timelines[site.symbol as usize].at(Time::leaving(site.owner)) == site.variable;
            if site.within.is_none() && (!is_usual || exceptions.contains_key(&(owner, site.symbol, true))) {
                exceptions.insert((owner, site.symbol, site.rule.is_some()), site.variable);
            }
            let Some(variable) = site.variable else { continue };
            let is_written =
                site.rule.is_none_or(|it| self.naming.namespaces[site.namespace].declares[it].name.is_none());
            if is_written {
                sites.insert((namespace, site.entry as u32), (variable, true));
                sites.entry((namespace, owner)).or_insert((variable, false));
            }
        }
        self.sites = sites;
    }

    fn undeclared(&self, site: &Site) -> Diagnostic {
        let name = self.syntax.text(site.entry);
        let mistake = Diagnostic::error(format!("`{name}` is not declared")).at(self.syntax.place(site.entry));
        if self.result.mistakes.len() >= MOST_ADVISED {
            return mistake;
        }
        let result = &self.result;
        let is_same = |it: &&Variable| it.namespace == site.namespace && it.name == self.names[site.symbol as usize];
        if let Some(declaration) = result.variables.iter().filter(is_same).find_map(|it| it.declaration) {
            let place = self.syntax.place(result.declarations[declaration as usize].entry as usize);
            return mistake.label(place, "this one is not visible there");
        }
        let written = |variable: &'_ Variable| match variable.declaration {
            Some(at) => result.written(&self.syntax, &result.declarations[at as usize]).to_owned(),
            None => variable.name.to_string(),
        };
        let visible = result.visible_at(&self.syntax, site.entry);
        let namespace = &self.naming.namespaces[site.namespace].name;
        let outer = result.outermost.names.keys().filter(|key| key.0 == *namespace).map(|key| key.1.to_string());
        let mut known: Vec<_> = visible.filter(|it| it.namespace == site.namespace).map(written).chain(outer).collect();
        known.sort_unstable();
        mistake.suggest(name, known)
    }

    /// Numbers the scopes that have variables, and the variables in each.
    fn allot(&mut self) {
        let (syntax, result) = (self.syntax, &mut self.result);
        let mut entries: Vec<usize> = self.homes.iter().flatten().copied().collect();
        entries.sort_unstable();
        entries.dedup();
        let root = Region { entry: syntax.root() as u32, parent: ROOT, slots: 0, parameters: vec![], unwritten: 0 };
        // Slot 0 of the root holds the globals that only code names.
        result.regions.push(Region { slots: result.outermost.slots.max(1), ..root });
        result.region_of.resize(syntax.entries.len(), ROOT);
        let mut region = ROOT;
        for entry in (0..syntax.entries.len()).rev() {
            while syntax.first(result.regions[region as usize].entry as usize) > entry && region != ROOT {
                region = result.regions[region as usize].parent;
            }
            if entries.pop_if(|scope| *scope == entry).is_some() {
                result.regions.push(Region {
                    entry: entry as u32,
                    parent: region,
                    slots: 0,
                    parameters: vec![],
                    unwritten: 0,
                });
                region = result.regions.len() as u32 - 1;
            }
            result.region_of[entry] = region;
        }
        for (variable, home) in result.variables.iter_mut().zip(&self.homes) {
            let region = home.map_or(ROOT, |entry| result.region_of[entry]);
            let key = || (self.naming.namespaces[variable.namespace].name.clone(), variable.name.clone());
            let kept = variable.is_outer.then(|| result.outermost.names.get(&key())?.slot).flatten();
            let slots = &mut result.regions[region as usize].slots;
            variable.address = Address { region, slot: kept.unwrap_or_else(|| std::mem::replace(slots, *slots + 1)) };
        }
        for site in self.sites.iter().filter(|site| site.within.is_some()) {
            let (Some(variable), Some(rule)) = (site.variable, site.rule) else { continue };
            let Address { region, slot } = result.variables[variable as usize].address;
            let region = &mut result.regions[region as usize];
            region.parameters.push(slot);
            region.unwritten += usize::from(self.naming.namespaces[site.namespace].declares[rule].name.is_some());
        }
    }
}
