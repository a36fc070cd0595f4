//! What an editor asks about a notation's own file.

use super::{Heading, Suggestion, structure};
use crate::api::Host;
use crate::document::{Item, Table, Value, read_toml};
use crate::grammar::definition::Definition;
use crate::grammar::shape::capture_name;
use crate::grammar::syntax::{Expr, Form};
use crate::text::{Diagnostic, Place, Source, is_word_part};

/// The keys whose values are rule expressions, and the tables whose keys are rules and labels and whose values are code.
const EXPRESSIONS: [&str; 10] =
    ["rules", "tokens", "agents", "start", "skip", "word", "macros", "protect", "unit", "recover"];
const CODE: [&str; 3] = ["actions", "templates", "validate"];
const LISTS: [&str; 3] = ["precedence", "names", "editor"];

/// A notation file, a catalogue or a grammar of another tool, which may be unfinished or wrong.
pub struct NotationFile {
    source: Source,
    diagnostics: Vec<Diagnostic>,
    parts: Vec<Part>,
}

/// A rule, a token or a label.
#[derive(Clone)]
struct Part {
    name: String,
    sort: &'static str,
    place: Place,
    captures: Vec<String>,
}

fn captures<'a>(exprs: impl Iterator<Item = &'a Expr>) -> Vec<String> {
    let (mut found, mut work) = (Vec::new(), Vec::from_iter(exprs.map(|expr| (expr, false))));
    while let Some((expr, in_capture)) = work.pop() {
        match &expr.form {
            Form::Capture { name, .. } => found.push(name.clone()),
            Form::Call { name, .. } if !in_capture => found.push(capture_name(name.rsplit('.').next().unwrap_or(name))),
            _ => {}
        }
        work.extend(
            expr.children().into_iter().map(|it| (it, in_capture || matches!(expr.form, Form::Capture { .. }))),
        );
    }
    found
}

fn parts_of(definition: &Definition) -> Vec<Part> {
    let mut parts = Vec::new();
    for rule in definition.rules.iter().filter(|rule| !rule.name.ends_with('\'') && !rule.name.starts_with("__")) {
        let (name, sort) = (rule.name.clone(), if rule.is_token() { "token" } else { "rule" });
        parts.push(Part {
            name,
            sort,
            place: rule.place.clone(),
            captures: captures(rule.alternatives.iter().map(|it| &it.expr)),
        });
        for (label, expr) in rule.alternatives.iter().filter_map(|it| Some((it.label.clone()?, &it.expr))) {
            parts.push(Part {
                name: label,
                sort: "label",
                place: expr.place.clone(),
                captures: captures([expr].into_iter()),
            });
        }
    }
    parts
}

/// The keys that lead to the string or key at `at`, and whether it is in a string.
fn path_in(table: &Table, at: usize) -> Option<(Vec<String>, bool)> {
    fn within(item: &Item, at: usize) -> Option<(Vec<String>, bool)> {
        match &item.value {
            Value::Table(table) => path_in(table, at),
            Value::Array(items) => items.iter().find_map(|item| within(item, at)),
            _ => (item.place.start < at && at < item.place.end).then(|| (vec![], true)),
        }
    }
    table.0.iter().find_map(|(key, item)| {
        let Some((mut path, is_value)) = within(item, at) else {
            return (key.whole_place().start..=key.whole_place().end).contains(&at).then(|| (vec![], false));
        };
        path.insert(0, key.text().into());
        Some((path, is_value))
    })
}

/// The same by the lines before `at`, for a text that is no TOML yet.
fn path_by_lines(text: &str, at: usize) -> (Vec<String>, bool) {
    let (before, line) = text[..at].rsplit_once('\n').unwrap_or(("", &text[..at]));
    let header = before.lines().rev().find_map(|line| line.strip_prefix('[')?.trim_end().strip_suffix(']'));
    let (key, is_value) =
        line.split_once('=').map_or((line.rsplit_once('.').map_or("", |it| it.0), false), |it| (it.0, true));
    let keys =
        header.into_iter().chain([key]).flat_map(|it| it.split('.')).map(|it| it.trim_matches([' ', '"']).to_owned());
    (keys.filter(|it| !it.is_empty()).collect(), is_value)
}

impl NotationFile {
    /// Whether a file of this name and text is one. Of TOML files, only those are that have a notation's tables.
    pub fn is_one(source: &Source) -> bool {
        let name = source.name().to_lowercase();
        let first_word =
            |line: &str| line.trim_start_matches('[').split(['.', ']', ' ', '=']).next().map(str::to_owned);
        let is_ours = |line: &str| {
            first_word(line).is_some_and(|it| ["rules", "tokens", "agents", "extends", "strategies"].contains(&&*it))
        };
        crate::notation::is_path(&name)
            && (!name.ends_with(".toml") || Self::is_catalog(&name) || source.text().lines().any(is_ours))
    }

    fn is_catalog(name: &str) -> bool {
        std::path::Path::new(name).file_name().is_some_and(|it| it == crate::notation::CATALOG)
    }

    /// Loads and checks the file that `source` is named after, and runs its examples. `host` must have been given its
    /// text with [`HostBuilder::file`](crate::HostBuilder::file), and for a catalogue be set to that. If nothing can be
    /// made of the text, the rules of the `earlier` version stay known.
    pub fn new(host: &Host, source: Source, earlier: Option<Self>) -> Self {
        let (source, mut diagnostics, mut parts) = (source.with_plain_line_ends(), Vec::new(), Vec::new());
        let names = match Self::is_catalog(source.name()).then(|| read_toml(&source)) {
            Some(Ok(table)) => {
                table.0.iter().filter(|it| it.0.text() != "format").map(|it| it.0.text().to_owned()).collect()
            }
            Some(Err(error)) => {
                diagnostics = error.diagnostics;
                vec![]
            }
            None => vec![source.name().to_owned()],
        };
        for name in &names {
            let outcome = host.notation(name).and_then(|notation| {
                parts.extend(parts_of(&notation.0.drafts[0].definition));
                diagnostics.extend(notation.warnings());
                notation.test(notation.0.surroundings.limits)
            });
            match outcome {
                Ok(trials) => diagnostics.extend(trials.into_iter().filter(|it| !it.passed).map(|it| {
                    Diagnostic::error(format!("this example fails: it gives {}", it.actual.trim_end())).at(it.place)
                })),
                Err(error) => {
                    diagnostics.extend(error.diagnostics);
                    parts.extend(host.definition_of(name).iter().flat_map(parts_of));
                }
            }
        }
        // Warnings about what it extends belong to that file.
        diagnostics.retain(|it| it.is_error() || it.place().is_some_and(|place| place.file() == source.name()));
        let parts = if parts.is_empty() { earlier.map_or(parts, |it| it.parts) } else { parts };
        Self { source, diagnostics, parts }
    }

    /// Its text, with `\n` for each line end. Offsets count the bytes of that.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// What `check` finds, and the examples that fail. An error may lie in another file that it needs.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Its rules and tokens.
    pub fn outline(&self) -> Vec<Heading> {
        let own = self.parts.iter().filter(|it| it.sort != "label" && it.place.source.text() == self.source.text());
        let heading = |it: &Part| Heading {
            name: it.name.clone(),
            kind: if it.sort == "rule" { "function" } else { "constant" }.into(),
            range: it.place.range(),
            name_range: it.place.range(),
            depth: 0,
        };
        structure::nested(own.map(heading).collect())
    }

    /// Where the rule, token or label at an offset is defined.
    pub fn definition(&self, at: usize) -> Option<Place> {
        let text = self.source.text();
        let at = text.floor_char_boundary(at);
        [&is_word_part as &dyn Fn(char) -> bool, &|c| is_word_part(c) || c == '-'].into_iter().rev().find_map(
            |belongs| {
                let (start, rest) =
                    (text[..at].trim_end_matches(belongs).len(), text[at..].trim_start_matches(belongs));
                let word = capture_name(text[start..text.len() - rest.len()].trim_matches('-'));
                self.parts.iter().find(|part| capture_name(&part.name) == word).map(|part| part.place.clone())
            },
        )
    }

    /// The rules, labels or captures that can be written at an offset.
    pub fn completions(&self, at: usize) -> Vec<Suggestion> {
        let text = self.source.text();
        let at = text.floor_char_boundary(at);
        let start = text[..at].trim_end_matches(is_word_part).len();
        let by_toml = read_toml(&self.source).ok().and_then(|table| path_in(&table, at));
        let (mut path, is_value) = by_toml.unwrap_or_else(|| path_by_lines(text, at));
        path.drain(..usize::from(Self::is_catalog(self.source.name())).min(path.len()));
        let captures_of = |key: &str| {
            let parts = self.parts.iter().filter(|part| capture_name(&part.name) == capture_name(key));
            parts.flat_map(|part| &part.captures).map(|name| (name.clone(), "parameter")).collect::<Vec<_>>()
        };
        let parts = |has_labels: bool| {
            let colour = |sort| match sort {
                "rule" => "function",
                "token" => "type",
                _ => "enumMember",
            };
            self.parts
                .iter()
                .filter(|it| has_labels || it.sort != "label")
                .map(|it| (it.name.clone(), colour(it.sort)))
                .collect()
        };
        let owner =
            text[..start].strip_suffix('.').map(|before| &before[before.trim_end_matches(is_word_part).len()..]);
        let mut found = match (path.first().map_or("", String::as_str), path.get(1)) {
            (table, Some(key)) if CODE.contains(&table) && is_value => {
                [captures_of(key), ["text", "node", "env"].map(|it| (it.into(), "variable")).into()].concat()
            }
            ("names", _) if let Some(owner) = owner.filter(|it| self.parts.iter().any(|part| part.name == *it)) => {
                captures_of(owner)
            }
            (table, _) if CODE.contains(&table) || LISTS.contains(&table) => parts(true),
            (table, _) if EXPRESSIONS.contains(&table) && is_value && !text[..start].trim_end().ends_with("->") => {
                parts(false)
            }
            _ => vec![],
        };
        found.sort();
        found.dedup_by(|a, b| a.0 == b.0);
        found.into_iter().map(|(text, colour)| Suggestion { text, colour, range: start..at }).collect()
    }
}
