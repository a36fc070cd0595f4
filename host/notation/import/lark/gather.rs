//! Gathers the rules and terminals of a `.lark` file and of those that it imports from.

use super::read::{self, Item, ItemForm, Statement, Symbol};
use crate::grammar::definition::Name;
use crate::notation::files::Location;
use crate::notation::import::Import;
use crate::text::{Diagnostic, Error, ErrorKind, Result, Source};
use rustc_hash::{FxHashMap, FxHashSet};

/// Files that are read for one grammar. A file is read again for each that imports it.
const MOST_FILES: usize = 500;

/// The grammars that `%import` finds without a file.
const BUILT_IN: [(&str, &str); 2] = [
    ("common", include_str!("common.lark")),
    (
        "unicode",
        r"WS_INLINE: /[ \t\u00A0]+/
WS: /[ \t\n\f\r\u00A0]+/",
    ),
];

#[derive(Default)]
pub(super) struct Gathered {
    pub symbols: Vec<Symbol>,
    positions: FxHashMap<String, usize>,
    /// The terminals that are skipped.
    pub ignored: Vec<Name>,
}

/// Gives the names in a file those that they have in the grammar.
type Rename<'a> = &'a dyn Fn(&str) -> String;

pub(super) fn gather(import: Import) -> Result<Gathered> {
    Gathered::of(import, &str::to_owned, &mut vec![], &mut 0)
}

impl Gathered {
    pub fn find(&self, name: &str) -> Option<&Symbol> {
        self.positions.get(name).map(|&position| &self.symbols[position])
    }

    /// `importing` are the files that are being read, and `files` counts all.
    fn of(import: Import, rename: Rename, importing: &mut Vec<Location>, files: &mut usize) -> Result<Self> {
        let (mut gathered, mut imports, mut others) = (Self::default(), Vec::<read::Import>::new(), Vec::new());
        for statement in read::statements(import.source)? {
            match statement {
                Statement::Import(new) => match imports.iter_mut().find(|known| known.path == new.path) {
                    Some(known) => known.names.extend(new.names),
                    None => imports.push(new),
                },
                other => others.push(other),
            }
        }
        let mut imported = Vec::new();
        for wanted in imports {
            for symbol in Self::imported(import, &wanted, rename, importing, files)? {
                imported.push(symbol.name.text.clone());
                gathered.define(symbol)?;
            }
        }
        others.into_iter().try_for_each(|statement| gathered.apply(statement, rename))?;
        // A file's own rules come first, since the first is the start unless one is named so.
        gathered.symbols.rotate_left(imported.len());
        gathered.positions = gathered.symbols.iter().map(|it| it.name.text.clone()).zip(0..).collect();
        Ok(gathered)
    }

    /// What is asked for and all that it needs. The latter get the name of their file before their own.
    fn imported(
        import: Import,
        wanted: &read::Import,
        rename: Rename,
        importing: &mut Vec<Location>,
        files: &mut usize,
    ) -> Result<Vec<Symbol>> {
        let (place, location) =
            (&wanted.names[0].0.place, import.folder.join(&format!("{}.lark", wanted.path.join("/"))));
        let built_in = BUILT_IN.iter().find(|(name, _)| wanted.path == [*name]);
        let built_in = built_in.map(|(name, text)| Source::new(format!("<{name}.lark>"), *text));
        let source = match built_in {
            Some(source) if !wanted.is_relative => Some(source),
            _ => (import.fetch)(&location).map_err(|error| error.or_at(place))?.or(built_in),
        };
        let refusal =
            |why: &str| Error::setup_at(place.clone(), format!("cannot import {}: {why}", location.path.display()));
        let source = source.ok_or_else(|| refusal("there is no such file"))?;
        *files += 1;
        if importing.contains(&location.identity()) || *files > MOST_FILES {
            return Err(refusal(if *files > MOST_FILES {
                "there are too many imports"
            } else {
                "it imports from itself"
            }));
        }
        let prefix = wanted.path.join("__");
        let inner = |name: &str| match (wanted.names.iter().rfind(|(it, _)| it.text == name), name.strip_prefix('_')) {
            (Some((_, alias)), _) => rename(alias),
            (None, Some(name)) => rename(&format!("_{prefix}__{name}")),
            (None, None) => rename(&format!("{prefix}__{name}")),
        };
        importing.push(location.identity());
        let mut other =
            Self::of(Import { source: &source, folder: &location.folder(), ..import }, &inner, importing, files)?;
        importing.pop();
        let (mut needed, mut work) = (FxHashSet::default(), Vec::new());
        for (name, _) in &wanted.names {
            let missing = || Error::setup_at(name.place.clone(), format!("{} has no `{}`", source.name(), name.text));
            work.push(*other.positions.get(&inner(&name.text)).ok_or_else(missing)?);
        }
        while let Some(position) = work.pop() {
            for (item, _) in other.symbols[position].alternatives.iter_mut().filter(|_| !needed.contains(&position)) {
                item.edit(&mut |item| {
                    if let ItemForm::Name(name, _) = &item.form {
                        work.extend(other.positions.get(name));
                    }
                });
            }
            needed.insert(position);
        }
        Ok((0..).zip(other.symbols).filter(|(position, _)| needed.contains(position)).map(|(_, it)| it).collect())
    }

    fn define(&mut self, symbol: Symbol) -> Result<()> {
        if let Some(first) = self.positions.insert(symbol.name.text.clone(), self.symbols.len()) {
            let twice = Diagnostic::error(format!("`{}` is defined twice", symbol.name.text)).at(symbol.name.place);
            let twice = twice.label(self.symbols[first].name.place.clone(), "first here");
            return Err(twice.help("%override replaces a definition, and %extend adds to it").of(ErrorKind::Setup));
        }
        self.symbols.push(symbol);
        Ok(())
    }

    fn apply(&mut self, statement: Statement, rename: Rename) -> Result<()> {
        let rename_all = |item: &mut Item| {
            item.edit(&mut |item| {
                if let ItemForm::Name(name, _) = &mut item.form {
                    *name = rename(name);
                }
            })
        };
        let renamed = |mut symbol: Symbol| {
            for (item, alias) in &mut symbol.alternatives {
                rename_all(item);
                *alias = alias.as_deref().map(rename);
            }
            symbol.parameters.iter_mut().chain([&mut symbol.name.text]).for_each(|name| *name = rename(name));
            symbol
        };
        let (symbol, replaces) = match statement {
            Statement::Define(symbol) => return self.define(renamed(symbol)),
            Statement::Import(_) => return Ok(()),
            Statement::Ignore(Item { form: ItemForm::Name(text, _), place }) => {
                self.ignored.push(Name { text, place });
                return Ok(());
            }
            Statement::Ignore(mut item) => {
                rename_all(&mut item);
                let name = Name { text: format!("__IGNORE_{}", self.ignored.len()), place: item.place.clone() };
                self.ignored.push(name.clone());
                return self.define(Symbol::new(name, true, vec![(item, None)]));
            }
            Statement::Override(symbol) => (renamed(symbol), true),
            Statement::Extend(symbol) => (renamed(symbol), false),
        };
        let Some(old) = self.positions.get(&symbol.name.text).map(|&position| &mut self.symbols[position]) else {
            let message = format!("`{}` is not defined before this", symbol.name.text);
            return Err(Error::setup_at(symbol.name.place, message));
        };
        if replaces {
            *old = symbol;
        } else if old.parameters == symbol.parameters {
            old.alternatives.splice(..0, symbol.alternatives);
        } else {
            return Err(Error::setup_at(
                symbol.name.place,
                "this has other parameters than the template that it extends",
            ));
        }
        Ok(())
    }
}
