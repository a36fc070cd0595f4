//! The protocol's requests, and their answers as JSON.

use super::documents::{Documents, Lines, name_of};
use super::service::{Service, Subject};
use lsp_server::{ErrorCode, Request, Response};
use notare::editor::{COLOURS, Heading, NotationFile, Suggestion, Workspace};
use notare::{Diagnostic, Source};
use serde_json::{Map, Value, json};
use std::ops::Range;

/// More than these help nobody, and slow editors down.
const MOST_SHOWN: usize = 1_000;
const DEEPEST_OUTLINE: usize = 30;

/// The requests about one document, without `textDocument/`.
const METHODS: [&str; 12] = [
    "completion",
    "definition",
    "references",
    "documentHighlight",
    "hover",
    "prepareRename",
    "rename",
    "documentSymbol",
    "foldingRange",
    "selectionRange",
    "semanticTokens/full",
    "codeAction",
];

struct Refusal(ErrorCode, String);

impl From<notare::Error> for Refusal {
    fn from(error: notare::Error) -> Self {
        Self(ErrorCode::RequestFailed, error.diagnostics()[0].message().into())
    }
}

fn lacks(what: &str) -> Refusal {
    Refusal(ErrorCode::InvalidParams, format!("the request needs {what}"))
}

pub fn capabilities() -> Value {
    json!({
        "serverInfo": { "name": "notare", "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            "positionEncoding": "utf-16",
            "textDocumentSync": { "openClose": true, "change": 2 },
            "completionProvider": {},
            "definitionProvider": true,
            "referencesProvider": true,
            "documentHighlightProvider": true,
            "hoverProvider": true,
            "renameProvider": { "prepareProvider": true },
            "documentSymbolProvider": true,
            "workspaceSymbolProvider": true,
            "foldingRangeProvider": true,
            "selectionRangeProvider": true,
            "codeActionProvider": { "codeActionKinds": ["quickfix"] },
            "semanticTokensProvider": { "legend": { "tokenTypes": COLOURS, "tokenModifiers": [] }, "full": true },
        },
    })
}

/// One that lies in another file is shown at the start of this one.
pub fn diagnostics(documents: &Documents, source: &Source, all: &[Diagnostic]) -> Value {
    let lines = (!all.is_empty()).then(|| Lines::of(source));
    all.iter().take(MOST_SHOWN).zip(lines.iter().cycle()).map(|(it, lines)| diagnostic(documents, lines, it)).collect()
}

fn diagnostic(documents: &Documents, lines: &Lines, diagnostic: &Diagnostic) -> Value {
    let (own, other) = match diagnostic.place() {
        Some(place) if place.file() == lines.source.name() => (place.range(), None),
        other => (0..0, other),
    };
    let heading = other.map_or(String::new(), |place| format!("in {place}: ")) + diagnostic.message();
    let message = diagnostic.advice().iter().fold(heading, |text, advice| format!("{text}\nhelp: {advice}"));
    let related =
        diagnostic.related().iter().map(|(place, remark)| (place, remark.as_str())).chain(other.map(|it| (it, "here")));
    let related = related.filter_map(|(place, remark)| {
        let location = match place.file() == lines.source.name() {
            true => json!({ "uri": documents.uri_of(place.file()), "range": lines.range(&place.range()) }),
            false => documents.locations([place]).pop()?,
        };
        Some(json!({ "location": location, "message": remark }))
    });
    json!({
        "range": lines.range(&own), "severity": if diagnostic.is_error() { 1 } else { 2 }, "source": "notare",
        "message": message, "relatedInformation": related.collect::<Vec<_>>(),
    })
}

pub fn answer(service: &mut Service, Request { id, method, params }: Request) -> Response {
    let outcome = match method.strip_prefix("textDocument/").filter(|it| METHODS.contains(it)) {
        Some(method) => about_document(service, method, &params),
        None if method == "workspace/symbol" => symbols(service, params["query"].as_str().unwrap_or_default()),
        None => Err(Refusal(ErrorCode::MethodNotFound, format!("there is no method `{method}`"))),
    };
    match outcome {
        Ok(result) => Response::new_ok(id, result),
        Err(Refusal(code, why)) => Response::new_err(id, code as i32, why),
    }
}

fn about_document(service: &mut Service, method: &str, params: &Value) -> Result<Value, Refusal> {
    let name = name_of(params["textDocument"]["uri"].as_str().ok_or_else(|| lacks("a document"))?);
    let documents = service.documents.clone();
    let question = |source: &Source| Question { documents: &documents, name: &name, lines: Lines::of(source), params };
    match service.subject(&name) {
        Some(Subject::Text(workspace)) => question(&workspace.source(&name)?).about_text(workspace, method),
        Some(Subject::Notation(file)) => question(file.source()).about_notation(file, method),
        None => Ok(Value::Null),
    }
}

/// The protocol's numbers for a kind of symbol, and of completion.
fn kinds(kind: &str) -> (u8, u8) {
    match kind {
        "function" | "procedure" => (12, 3),
        "method" => (6, 2),
        "class" | "type" => (5, 7),
        "constant" => (14, 21),
        "property" | "field" | "member" => (7, 10),
        "namespace" | "module" => (2, 9),
        "enumMember" => (22, 20),
        "keyword" => (20, 14),
        _ => (13, 6),
    }
}

/// Those whose names have the letters of `query`, in order.
fn symbols(service: &mut Service, query: &str) -> Result<Value, Refusal> {
    let (query, mut found) = (query.to_lowercase(), Vec::new());
    let fits = |name: &str| {
        name.to_lowercase().chars().fold(query.as_str(), |rest, c| rest.strip_prefix(c).unwrap_or(rest)).is_empty()
    };
    for workspace in service.groups.values_mut().filter_map(|group| group.workspace.as_mut()) {
        for name in workspace.names() {
            let (lines, uri) = (Lines::of(&workspace.source(&name)?), service.documents.uri_of(&name));
            let headings =
                workspace.outline(&name)?.into_iter().filter(|it| fits(&it.name)).take(MOST_SHOWN - found.len());
            found.extend(headings.map(|it| {
                json!({ "name": it.name, "kind": kinds(&it.kind).0, "location": { "uri": uri, "range": lines.range(&it.name_range) } })
            }));
        }
    }
    Ok(found.into())
}

struct Question<'a> {
    documents: &'a Documents,
    name: &'a str,
    lines: Lines,
    params: &'a Value,
}

impl Question<'_> {
    fn offset(&self, position: &Value) -> Result<usize, Refusal> {
        self.lines.offset(position).ok_or_else(|| lacks("a position"))
    }

    fn at(&self) -> Result<usize, Refusal> {
        self.offset(&self.params["position"])
    }

    fn about_notation(&self, file: &NotationFile, method: &str) -> Result<Value, Refusal> {
        Ok(match method {
            "completion" => self.completions(file.completions(self.at()?)),
            "definition" => self.documents.locations(&file.definition(self.at()?)).into(),
            "documentSymbol" => self.outline(file.outline()),
            _ => Value::Null,
        })
    }

    fn about_text(&self, workspace: &mut Workspace, method: &str) -> Result<Value, Refusal> {
        let Self { documents, name, lines, params } = self;
        Ok(match method {
            "completion" => self.completions(workspace.completions(name, self.at()?)?),
            "definition" => documents.locations(&workspace.definition(name, self.at()?)?).into(),
            "references" => {
                let all = workspace.references(name, self.at()?)?;
                let wanted = all.iter().filter(|(_, declares)| !declares || params["context"]["includeDeclaration"] != false);
                documents.locations(wanted.map(|(place, _)| place)).into()
            }
            "documentHighlight" => {
                let own = workspace.references(name, self.at()?)?.into_iter().filter(|(place, _)| place.file() == *name);
                own.map(|(it, declares)| json!({ "range": lines.range(&it.range()), "kind": 2 + u8::from(declares) })).collect()
            }
            "hover" => workspace.hover(name, self.at()?)?.map_or(Value::Null, |(range, text)| {
                json!({ "range": lines.range(&range), "contents": { "kind": "plaintext", "value": text } })
            }),
            "prepareRename" => {
                let (at, all) = (self.at()?, workspace.references(name, self.at()?)?);
                let own = all.iter().find(|(it, _)| it.file() == *name && (it.range().start..=it.range().end).contains(&at));
                own.filter(|_| all.iter().any(|(_, declares)| *declares)).map_or(Value::Null, |(it, _)| lines.range(&it.range()))
            }
            "rename" => {
                let (new, mut changes) = (params["newName"].as_str().ok_or_else(|| lacks("a new name"))?, Map::new());
                for location in documents.locations(&workspace.rename(name, self.at()?, new)?) {
                    let edits = changes.entry(location["uri"].as_str().unwrap_or_default()).or_insert(json!([]));
                    edits.as_array_mut().into_iter().for_each(|it| it.push(json!({ "range": location["range"], "newText": new })));
                }
                json!({ "changes": changes })
            }
            "documentSymbol" => self.outline(workspace.outline(name)?),
            "foldingRange" => {
                let line = |at: usize| lines.line_and_column(at).0;
                workspace.folds(name)?.iter().map(|it| json!({ "startLine": line(it.start), "endLine": line(it.end) })).collect()
            }
            "selectionRange" => {
                let mut selection = |position: &Value| {
                    let ranges = workspace.selections(name, self.offset(position)?)?;
                    let mut ranges = ranges.iter().rev().map(|range| json!({ "range": lines.range(range) }));
                    let outermost = ranges.next().unwrap_or_default();
                    Ok(ranges.fold(outermost, |parent, it| Map::from_iter([("range".into(), it["range"].clone()), ("parent".into(), parent)]).into()))
                };
                params["positions"].as_array().ok_or_else(|| lacks("positions"))?.iter().map(&mut selection).collect::<Result<_, Refusal>>()?
            }
            "codeAction" => {
                let (start, end) = (self.offset(&params["range"]["start"])?, self.offset(&params["range"]["end"])?);
                let line = |at: usize| lines.line_and_column(at).0;
                let is_near = |it: &notare::Place| line(it.range().start) <= line(end) && line(start) <= line(it.range().end);
                let all = workspace.diagnostics(name)?;
                let near = all.iter().filter(|it| it.place().into_iter().chain(it.repair().iter().map(|it| &it.0)).any(is_near));
                near.filter_map(|it| self.quick_fix(it)).collect()
            }
            _ => json!({ "data": self.semantic_tokens(&workspace.colours(name)?) }),
        })
    }

    fn quick_fix(&self, diagnostic: &Diagnostic) -> Option<Value> {
        let title = diagnostic.advice().last().filter(|_| !diagnostic.repair().is_empty())?;
        let edit = |(place, text): &(notare::Place, String)| json!({ "range": self.lines.range(&place.range()), "newText": text });
        let changes =
            Map::from_iter([(self.documents.uri_of(self.name), diagnostic.repair().iter().map(edit).collect())]);
        let fixed = [self::diagnostic(self.documents, &self.lines, diagnostic)];
        Some(json!({ "title": title, "kind": "quickfix", "diagnostics": fixed, "edit": { "changes": changes } }))
    }

    fn completions(&self, suggestions: Vec<Suggestion>) -> Value {
        let item = |it: Suggestion| {
            let edit = json!({ "range": self.lines.range(&it.range), "newText": it.text });
            json!({ "label": it.text, "kind": kinds(it.colour).1, "textEdit": edit })
        };
        suggestions.into_iter().map(item).collect()
    }

    fn outline(&self, headings: Vec<Heading>) -> Value {
        // Last first, so that the children of each are complete when it is met.
        let mut levels = vec![Vec::new(); DEEPEST_OUTLINE + 1];
        for heading in headings.into_iter().rev().filter(|it| it.depth < DEEPEST_OUTLINE) {
            let (range, name) = (self.lines.range(&heading.range), self.lines.range(&heading.name_range));
            let mut symbol =
                json!({ "name": heading.name, "kind": kinds(&heading.kind).0, "range": range, "selectionRange": name });
            symbol["children"] = levels[heading.depth + 1].drain(..).rev().collect();
            levels[heading.depth].push(symbol);
        }
        levels[0].drain(..).rev().collect()
    }

    /// A piece of several lines becomes one token for each, which every editor can show.
    fn semantic_tokens(&self, colours: &[(Range<usize>, &str)]) -> Vec<usize> {
        let (mut data, mut last) = (Vec::new(), (0, 0));
        for (range, colour) in colours {
            let (colour, mut at) = (COLOURS.iter().position(|it| it == colour).unwrap_or(0), range.start);
            for piece in self.lines.source.text()[range.clone()].split(['\n', '\r']) {
                let (line, column) = self.lines.line_and_column(at);
                at += piece.len() + 1;
                if !piece.is_empty() {
                    let right = if line == last.0 { column - last.1 } else { column };
                    data.extend([line - last.0, right, piece.encode_utf16().count(), colour, 0]);
                    last = (line, column);
                }
            }
        }
        data
    }
}
