//! Makes notations, and lists the bundled ones.

use crate::failure::Outcome;
use crate::javascript::{self, Callback};
use crate::wire::Reader;
use notare::{ActionSite, Host, Limits, MeteredAllocator, Notation, Source, Value};
use serde::Deserialize;
use serde_json::{Value as Json, json};
use std::sync::LazyLock;

const SANDBOX_SECONDS: f64 = 10.0;

/// An edited copy of a bundled notation finds the files beside it among these.
static BUNDLED: LazyLock<Vec<Source>> =
    LazyLock::new(|| Host::bundled_files().iter().map(|&(path, text)| Source::new(path, text)).collect());

/// The limits that a call sets, each as `--limit` takes it.
#[derive(Deserialize)]
pub struct Overrides(Vec<(String, String)>);

impl Overrides {
    pub fn over(&self, mut limits: Limits) -> Outcome<Limits> {
        self.0.iter().try_for_each(|(name, value)| limits.set(name, value))?;
        Ok(limits)
    }
}

/// Runs `work` so that not even one step of it can take far more memory than the limit.
pub fn bounded<T>(limits: &Limits, work: impl FnOnce() -> T) -> T {
    MeteredAllocator::with_backstop(limits, |error| javascript::abandon(error.into()), work)
}

pub struct Loaded {
    pub notation: Notation,
    pub limits: Limits,
}

/// The `Recipe` of `src/notation.ts`.
#[derive(Deserialize)]
pub struct Recipe {
    pub name: String,
    start: Option<String>,
    limits: Overrides,
    sandbox: bool,
    files: Vec<(String, String)>,
    /// The group that its callbacks are in.
    group: usize,
    functions: Vec<(String, usize)>,
    /// Actions in Rhai.
    codes: Vec<(String, String)>,
    /// Actions in JavaScript, each with its callback and whether that takes the node.
    actions: Vec<(String, usize, bool)>,
}

impl Recipe {
    pub fn read(request: &mut Reader) -> Outcome<Self> {
        request.json()
    }

    pub fn limits(&self) -> Outcome<Limits> {
        let mut limits = crate::default_limits();
        // There are no files and no plugins to keep from it, so this is all that is left of a sandbox.
        limits.seconds = self.sandbox.then_some(SANDBOX_SECONDS);
        self.limits.over(limits)
    }

    /// `edited` hides any other file of its name.
    pub fn host(&self, edited: Option<Source>) -> Outcome<Host> {
        let files = self.files.iter().map(|(path, text)| Source::without_mark(path, text));
        let mut builder = Host::builder().no_plugins().limits(self.limits()?);
        for file in edited.into_iter().chain(files).chain(BUNDLED.iter().cloned()) {
            builder = builder.file(file);
        }
        for &(ref name, index) in &self.functions {
            let callback = Callback { group: self.group, index, is_read_by_code: true };
            builder = builder.variadic(name, move |arguments| callback.call(arguments));
        }
        Ok(builder.build()?)
    }

    pub fn load(&self) -> Outcome<Loaded> {
        let limits = self.limits()?;
        bounded(&limits, || {
            let mut notation = self.host(None)?.notation(&self.name)?;
            if let Some(start) = &self.start {
                notation = notation.with_start(start)?;
            }
            for (name, code) in &self.codes {
                notation = notation.with_action(name, code)?;
            }
            Ok(Loaded { notation: self.with_actions(notation)?, limits })
        })
    }

    /// Each is called with a map of its captures and `text`, and then the node if it takes that.
    fn with_actions(&self, notation: Notation) -> Outcome<Notation> {
        if self.actions.is_empty() {
            return Ok(notation);
        }
        let names: Vec<&str> = self.actions.iter().map(|(name, ..)| name.as_str()).collect();
        let make = |site: ActionSite| {
            let &(_, index, takes_node) = self.actions.iter().find(|it| it.0 == site.name).expect("it was asked for");
            let callback = Callback { group: self.group, index, is_read_by_code: site.is_read_by_code };
            let mut keys = site.captures.to_vec();
            keys.extend((!keys.iter().any(|key| key == "text")).then(|| "text".into()));
            let inputs = keys.iter().cloned().chain(takes_node.then(|| "node".into())).collect();
            (inputs, move |values: &[Value]| {
                let captures: Value = keys.iter().zip(values.iter().cloned()).collect();
                callback.call(&[&[captures], &values[keys.len()..]].concat())
            })
        };
        Ok(notation.with_host_actions(&names, make)?)
    }
}

pub fn bundled() -> Outcome<Json> {
    let text_of = |path: &str| BUNDLED.iter().find(|it| it.name() == path).map_or("", Source::text);
    let table_of = |path: &str| text_of(path).parse::<toml::Table>().unwrap_or_default();
    let catalog = table_of("notations.toml");
    let describe = |listing: notare::Listing| {
        let path = catalog.get(&listing.name)?.get("file")?.as_str()?;
        let table = table_of(path);
        let examples = table.get("examples").and_then(|it| it.as_array()).map_or(&[][..], Vec::as_slice);
        let all = |key: &str| {
            let sound = examples.iter().filter(|it| it.get("error").or(it.get("start")).is_none());
            let mut found = Vec::new();
            for text in sound.filter_map(|it| it.get(key)?.as_str()) {
                found.extend((!found.contains(&text)).then_some(text));
            }
            found
        };
        Some(json!({
            "name": listing.name, "description": listing.description, "path": path, "text": text_of(path),
            "inputs": all("input"), "problems": all("term"),
        }))
    };
    Ok(Host::builder().build()?.list()?.into_iter().filter_map(describe).collect())
}
