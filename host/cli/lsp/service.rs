//! Keeps each document with the notation that serves it, as documents and notations change.

use super::answers;
use super::documents::Documents;
use super::shelves::{Key, Setup, Shelves, last_change};
use super::worker::Job;
use lsp_server::{Message, Notification};
use notare::editor::{NotationFile, Workspace};
use notare::{Diagnostic, Host, Session, Source};
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant, SystemTime};

/// How often the workspace is searched for files that share their names, and how many files it looks at.
const RESCAN: Duration = Duration::from_secs(3);
const MOST_FILES: usize = 20_000;

/// The texts of one notation.
#[derive(Default)]
pub struct Group {
    /// With its last good version.
    pub workspace: Option<Workspace>,
    shares_names: bool,
    /// Why it cannot be loaded now.
    failure: Vec<Diagnostic>,
    /// The files that are not open, each as it was read.
    on_disk: HashMap<String, Option<SystemTime>>,
}

pub struct Service {
    setup: Setup,
    interrupt: Arc<AtomicBool>,
    pub documents: Documents,
    shelves: Shelves,
    /// These four are by the name of a document. Each keeps its notation if a broken edit leaves it none.
    keys: HashMap<String, Key>,
    files: HashMap<String, (NotationFile, Host)>,
    stale_files: HashSet<String>,
    published: HashMap<String, (String, Value)>,
    pub groups: BTreeMap<Key, Group>,
    must_load: bool,
    scanned: Option<Instant>,
    /// Set by an editor that has asked for all symbols: every file of the workspace is read, whatever it shares.
    wants_all: bool,
}

/// What serves a document.
pub enum Subject<'a> {
    Text(&'a mut Workspace),
    Notation(&'a NotationFile),
}

impl Service {
    pub fn new(setup: Setup, interrupt: Arc<AtomicBool>) -> Self {
        let (documents, shelves, keys, files, stale_files, published, groups) = Default::default();
        let (must_load, scanned, wants_all) = (true, None, false);
        Self {
            setup,
            interrupt,
            documents,
            shelves,
            keys,
            files,
            stale_files,
            published,
            groups,
            must_load,
            scanned,
            wants_all,
        }
    }

    pub fn work(&mut self, job: Job, documents: Documents) -> Vec<Message> {
        match job {
            Job::Answer(request) => {
                if request.method == "workspace/symbol" && !std::mem::replace(&mut self.wants_all, true) {
                    self.scanned = None;
                }
                self.follow(documents);
                vec![answers::answer(self, request).into()]
            }
            // This worker has taken the place of one that was lost, and nothing has happened since.
            Job::Poll if self.documents.0.is_empty() => vec![],
            Job::Poll | Job::Publish => {
                let is_poll = matches!(job, Job::Poll);
                self.must_load |=
                    is_poll && (self.shelves.have_changed() || self.files.values().any(|(_, host)| host.is_stale()));
                let is_due = is_poll && self.scanned.is_some_and(|it| it.elapsed() > RESCAN);
                if is_poll && !self.must_load && !is_due {
                    return vec![];
                }
                if is_due {
                    // A file that had no notation may have one now.
                    self.must_load |= self
                        .documents
                        .0
                        .keys()
                        .any(|name| !self.keys.contains_key(name) && !self.files.contains_key(name));
                    self.scanned = None;
                }
                self.follow(documents);
                self.publish()
            }
        }
    }

    /// Takes in what has changed.
    fn follow(&mut self, documents: Documents) {
        let is_same = |a: &Source, b: &Source| a.name() == b.name() && a.text() == b.text();
        let sources = documents.0.values().map(|it| it.source.clone());
        let unsaved: Vec<Source> =
            sources.filter(|it| NotationFile::is_one(it) || it.name().ends_with(".rhai")).collect();
        self.must_load |= unsaved.len() != self.shelves.unsaved.len()
            || unsaved.iter().zip(&self.shelves.unsaved).any(|(a, b)| !is_same(a, b));
        self.shelves.unsaved = unsaved;
        for name in self.documents.0.keys().filter(|name| !documents.0.contains_key(*name)) {
            let group = self.keys.remove(name).and_then(|key| self.groups.get_mut(&key)?.workspace.as_mut());
            group.into_iter().for_each(|workspace| workspace.remove(name));
            (_, self.scanned) = (self.files.remove(name), None);
        }
        self.documents = documents;
        let must_load = std::mem::take(&mut self.must_load);
        if must_load {
            self.shelves.clear();
            self.stale_files = self.documents.0.keys().cloned().collect();
            self.groups.keys().cloned().collect::<Vec<_>>().iter().for_each(|key| self.load(key));
        }
        for (name, document) in self.documents.clone().0 {
            let is_notation = NotationFile::is_one(&document.source);
            let key = self.shelves.key_of(&self.setup, &name).filter(|_| !is_notation);
            let Some(key) = key.or(self.keys.get(&name).cloned().filter(|_| !is_notation)) else { continue };
            if let Some(old) = self.keys.insert(name.clone(), key.clone()).filter(|old| *old != key) {
                self.groups
                    .get_mut(&old)
                    .and_then(|it| it.workspace.as_mut())
                    .into_iter()
                    .for_each(|it| it.remove(&name));
            }
            let group = self.group(&key);
            group.on_disk.remove(&name);
            group.workspace.iter_mut().for_each(|workspace| workspace.set(document.source.clone()));
        }
        if self.scanned.is_none() {
            self.scan();
        }
    }

    fn group(&mut self, key: &Key) -> &mut Group {
        if !self.groups.contains_key(key) {
            self.load(key);
        }
        self.groups.entry(key.clone()).or_default()
    }

    fn load(&mut self, key: &Key) {
        let (loaded, group) = (self.shelves.notation(&self.setup, key), self.groups.entry(key.clone()).or_default());
        group.failure = loaded.as_ref().err().map_or(vec![], |error| error.diagnostics().to_vec());
        let Ok(notation) = loaded else { return };
        (group.shares_names, self.scanned) = (notation.shares_names(), None);
        let mut session = Session::new();
        session.set_limits(self.setup.limits);
        session.set_output(std::io::sink());
        let interrupt = self.interrupt.clone();
        session.interrupt_when(move || interrupt.load(Ordering::Relaxed));
        group.workspace.get_or_insert_with(|| Workspace::new(notation.clone(), session)).set_notation(notation);
    }

    /// Reads the files of the workspace that are not open, where their names matter to those that are.
    fn scan(&mut self) {
        let is_needed = self.wants_all || self.groups.values().any(|group| group.shares_names);
        let walks = self.setup.folders.iter().filter(|_| is_needed).flat_map(ignore::Walk::new);
        let files = walks.flatten().take(MOST_FILES).filter(|it| it.file_type().is_some_and(|it| it.is_file()));
        let names: Vec<String> = files.filter_map(|it| Some(it.path().to_str()?.to_owned())).collect();
        let kinds: HashSet<_> =
            self.keys.keys().map(|name| Path::new(name).extension().map(ToOwned::to_owned)).collect();
        let mut found = HashSet::new();
        for name in names.into_iter().filter(|name| !self.documents.0.contains_key(name)).collect::<Vec<_>>() {
            // With one notation for all documents, only files like those that are open count.
            let is_alike =
                !self.setup.serves_all() || kinds.contains(&Path::new(&name).extension().map(ToOwned::to_owned));
            let Some(key) = self.shelves.key_of(&self.setup, &name).filter(|_| is_alike) else { continue };
            if !self.wants_all && !self.groups.get(&key).is_some_and(|group| group.shares_names) {
                continue;
            }
            let (changed, limits) = (last_change(Path::new(&name)), self.setup.limits);
            let Group { workspace: Some(workspace), on_disk, .. } = self.group(&key) else { continue };
            if on_disk.insert(name.clone(), changed) != Some(changed) {
                let is_small = std::fs::metadata(&name).is_ok_and(|it| it.len() <= limits.memory / 64);
                let bytes = is_small.then(|| std::fs::read(&name).ok()).flatten();
                bytes.and_then(|it| Source::decode(&name, it, None).ok()).into_iter().for_each(|it| workspace.set(it));
            }
            found.insert((key, name));
        }
        for (key, Group { workspace, on_disk, .. }) in &mut self.groups {
            for (gone, _) in on_disk.extract_if(|name, _| !found.contains(&(key.clone(), name.clone()))) {
                workspace.iter_mut().for_each(|workspace| workspace.remove(&gone));
            }
        }
        self.scanned = Some(Instant::now());
    }

    pub fn subject(&mut self, name: &str) -> Option<Subject<'_>> {
        let source = &self.documents.0.get(name)?.source;
        if !NotationFile::is_one(source) {
            self.files.remove(name);
            return self.groups.get_mut(self.keys.get(name)?)?.workspace.as_mut().map(Subject::Text);
        }
        if self.stale_files.remove(name) {
            let (path, catalog) = (Path::new(name), self.setup.catalog_of(name));
            let catalog = if path.ends_with("notations.toml") { Some(path) } else { catalog.as_deref() };
            let build = |catalog| self.setup.host(catalog, Some(path), &self.shelves.unsaved);
            let host = build(catalog).or_else(|_| build(None)).ok()?;
            let file = NotationFile::new(&host, source.clone(), self.files.remove(name).map(|(earlier, _)| earlier));
            self.files.insert(name.into(), (file, host));
        }
        self.files.get(name).map(|(file, _)| Subject::Notation(file))
    }

    /// `None` if the work was interrupted.
    fn diagnostics(&mut self, name: &str) -> Option<Value> {
        let failure = self.keys.get(name).and_then(|key| self.groups.get(key)).map(|it| it.failure.clone());
        let (source, found) = match self.subject(name) {
            Some(Subject::Text(workspace)) => (workspace.source(name).ok()?, workspace.diagnostics(name).ok()?),
            Some(Subject::Notation(file)) => (file.source().clone(), file.diagnostics().to_vec()),
            None => (self.documents.0[name].source.clone(), failure.unwrap_or_default()),
        };
        Some(answers::diagnostics(&self.documents, &source, &found))
    }

    fn publish(&mut self) -> Vec<Message> {
        let closed = self.published.extract_if(|name, _| !self.documents.0.contains_key(name));
        let mut all: Vec<Value> = closed.map(|(_, (uri, _))| json!({ "uri": uri, "diagnostics": [] })).collect();
        for (name, document) in self.documents.clone().0 {
            let Some(diagnostics) = self.diagnostics(&name) else { break };
            let params = json!({ "uri": document.uri, "version": document.version, "diagnostics": diagnostics });
            if self.published.insert(name, (document.uri, params.clone())).is_none_or(|(_, known)| known != params) {
                all.push(params);
            }
        }
        all.into_iter()
            .map(|params| Notification::new("textDocument/publishDiagnostics".into(), params).into())
            .collect()
    }
}
