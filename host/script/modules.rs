//! Loads scripts and the files that they import, and checks that every name in them means something.

use super::code::{Code, Mode};
use super::context::{Context, with_context};
use super::library::{Kind, Library, Module};
use super::machine::Machine;
use super::read::Script;
use super::value::Str;
use super::wording::{place_of, unknown_variable};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet, Source};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Is told of each file that `import` is about to look for.
pub(super) type BeforeImport = Arc<dyn Fn(&Path) + Send + Sync>;

pub(super) struct Importer {
    /// Where `import` may read.
    folder: Option<PathBuf>,
    before_import: BeforeImport,
    imported: Mutex<BTreeMap<PathBuf, Arc<Library>>>,
}

impl Importer {
    pub fn new(folder: Option<PathBuf>, before_import: BeforeImport) -> Self {
        Self { folder, before_import, imported: Mutex::default() }
    }

    fn imported(&self) -> MutexGuard<'_, BTreeMap<PathBuf, Arc<Library>>> {
        self.imported.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn modules(&self) -> Vec<Arc<Library>> {
        self.imported().values().cloned().collect()
    }

    /// The real path of `name`, as the file `from` means it.
    fn find(&self, from: Option<&Path>, name: &str) -> std::result::Result<PathBuf, String> {
        let folder = self.folder.as_ref().and_then(|folder| folder.canonicalize().ok());
        let folder = folder.ok_or("this notation has no folder")?;
        let file = if name.ends_with(".rhai") { name.into() } else { format!("{name}.rhai") };
        let path = from.and_then(Path::parent).unwrap_or(&folder).join(file);
        let real = path.canonicalize();
        // Also of a file that is not there, or the answer would tell which are.
        let is_inside =
            path.ancestors().find_map(|it| it.canonicalize().ok()).is_some_and(|it| it.starts_with(&folder));
        if !is_inside
            || real.as_ref().is_ok_and(|real| !real.is_file() || real.extension().is_none_or(|it| it != "rhai"))
        {
            return Err("only .rhai files under the notation's folder can be imported".into());
        }
        (self.before_import)(&path);
        real.map_err(|why| why.to_string())
    }
}

impl Library {
    /// The module in the file `name`, which is run the first time.
    pub(super) fn import(self: &Arc<Self>, context: &Context, name: &str) -> Result<Arc<Library>> {
        let (root, refuse) = (self.root(), |why: &str| Error::setup(format!("cannot import `{name}`: {why}")));
        let Kind::Notation(importer) = &root.kind else { return Err(refuse("its notation is gone")) };
        let from = if let Kind::Module(path, _) = &self.kind { Some(path.as_path()) } else { None };
        let path = importer.find(from, name).map_err(|why| refuse(&why))?;
        if let Some(module) = importer.imported().get(&path) {
            return Ok(module.clone());
        }
        if context.importing.borrow().contains(&path) {
            return Err(refuse("it imports itself"));
        }
        let text = Snippet::whole(&Source::read_definition(&path)?);
        let module = Library::new(self.natives.clone(), Kind::Module(path.clone(), Arc::downgrade(&root)));
        context.importing.borrow_mut().push(path.clone());
        let loaded = crate::limits::with_stack(8 * super::read::STACK, || module.load(context, &text));
        context.importing.borrow_mut().pop();
        loaded?;
        module.seal();
        Ok(importer.imported().entry(path).or_insert(module).clone())
    }

    /// Takes in a script, and runs what it has outside its functions.
    pub(super) fn load(self: &Arc<Self>, context: &Context, text: &Snippet) -> Result<()> {
        let script = Arc::new(Script { has_lasting_variables: true, ..Script::read(text, &[])? });
        let declared: Vec<&str> = script.variables().filter(|it| it.is_declared).map(|it| it.name).collect();
        self.link(&script, &[], &declared, true)?;
        let (code, mut machine) = (Code::new(script.body.clone(), self, &[], Mode::Script), Machine::new(context));
        let mut run = || machine.run(&code, []).map_err(|fault| fault.explain());
        if matches!(self.kind, Kind::Notation(_)) { context.parsing(run) } else { run() }?;
        let contents = &mut *self.write();
        contents.constants.extend(machine.take_kept());
        for (name, alias) in &script.facts.exports {
            contents.exports.extend(contents.constants.get(name).map(|value| (alias.clone(), value.clone())));
        }
        Ok(())
    }

    /// Adds a script's functions, reads what it imports, and checks its names. It is given the variables `names`, and
    /// its functions also see `constants`.
    pub(super) fn link(
        self: &Arc<Self>,
        script: &Arc<Script>,
        names: &[&str],
        constants: &[&str],
        is_file: bool,
    ) -> Result<()> {
        let text = &script.body.text;
        for import in &script.facts.imports {
            let Some(file) = &import.file else { continue };
            let module = with_context(|context| self.import(context, file));
            let module = Arc::downgrade(&module.map_err(|error| error.or_at(&place_of(text, import.position)))?);
            let mut contents = self.write();
            contents.aliases.extend((is_file && import.is_outermost).then(|| (import.alias.clone(), module.clone())));
            contents.files.insert(file.clone(), module);
        }
        self.add(script);
        let is_known = |name: &Str| {
            names.iter().chain(constants).chain(&["env", "state"]).any(|known| name == known)
                || self.global(name).is_some()
                || self.natives.namespace(name).is_some()
        };
        let free = [&script.body].into_iter().chain(&script.functions).flat_map(|body| body.free_variables());
        if let Some(unknown) = free.filter(|variable| !is_known(&variable.name)).min_by_key(|it| it.position) {
            let namespaces = self.natives.namespaces.iter().map(|(name, _)| name.as_str());
            return Err(unknown_variable(&unknown.name, &Vec::from_iter(names.iter().copied().chain(namespaces)))
                .at(place_of(text, unknown.position))
                .of(ErrorKind::Setup));
        }
        for path in &script.facts.paths {
            let name = &path.names[0];
            if script.facts.imports.iter().all(|it| it.alias != *name) && self.module(&path.first()).is_none() {
                return Err(Diagnostic::error(format!("there is no plugin or module `{name}`"))
                    .help(format!("a plugin must be listed: plugins = [\"{name}\"]"))
                    .at(place_of(text, path.position))
                    .of(ErrorKind::Setup));
            }
        }
        for call in script.bodies().flat_map(|body| &body.calls) {
            if let Some(path) = call.module.as_ref().filter(|path| matches!(self.module(path), Some(Module::Plugin(_))))
            {
                let place = place_of(text, call.position);
                self.natives.plugin_function(&path.qualify(&call.name), Some(call.arity), &place)?;
            }
        }
        Ok(())
    }
}
