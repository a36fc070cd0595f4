//! What an editor asks about one text, or about one notation file.

use crate::describe::{self, byte_offset, span};
use crate::failure::Outcome;
use crate::load::{Recipe, bounded};
use crate::objects;
use crate::session::{Bounded, session_for};
use crate::wire::{Reader, Writer};
use notare::editor::{NotationFile, Suggestion, Workspace};
use notare::{Diagnostic, Source};
use serde_json::{Value as Json, json};
use std::cell::RefCell;
use std::ops::Range;

/// More than these help nobody, and slow editors down.
const MOST_SHOWN: usize = 1_000;

enum Subject {
    Text(Box<Workspace>, String),
    /// With the text that was last asked about, and what is known of that.
    Notation(Box<Recipe>, Option<(Source, NotationFile)>),
}

pub fn for_text(request: &mut Reader) -> Outcome<usize> {
    let (mut session, loaded, limits) = session_for(request)?;
    session.set_output(std::io::sink());
    let inner = Subject::Text(Workspace::new(loaded.notation.clone(), session).into(), request.text().into());
    Ok(objects::add(RefCell::new(Bounded { inner, limits })))
}

pub fn for_notation(request: &mut Reader) -> Outcome<usize> {
    let recipe = Recipe::read(request)?;
    Ok(objects::add(RefCell::new(Bounded { limits: recipe.limits()?, inner: Subject::Notation(recipe.into(), None) })))
}

pub fn answer(question: &str, request: &mut Reader, reply: &mut Writer) -> Outcome {
    objects::change(request, |Bounded { inner, limits }: &mut Bounded<Subject>, request| {
        let (text, at) = (request.text(), request.count());
        reply.json(&bounded(limits, || match inner {
            Subject::Text(workspace, name) => about_text(workspace, Source::without_mark(&*name, text), question, at),
            Subject::Notation(recipe, known) => {
                let source = Source::without_mark(&recipe.name, text);
                let file = match known.take() {
                    Some((old, file)) if is_same(&old, &source) => file,
                    old => NotationFile::new(&recipe.host(Some(source.clone()))?, source.clone(), old.map(|it| it.1)),
                };
                Ok(about_notation(&known.insert((source, file)).1, question, at))
            }
        })?);
        Ok(())
    })
}

fn is_same(a: &Source, b: &Source) -> bool {
    (a.text(), a.has_mark()) == (b.text(), b.has_mark())
}

fn about_text(workspace: &mut Workspace, given: Source, question: &str, at: usize) -> Outcome<Json> {
    let name = given.name();
    workspace.set(given.clone());
    // A workspace takes two texts for the same if only their marks differ.
    if workspace.source(name)?.has_mark() != given.has_mark() {
        workspace.remove(name);
        workspace.set(given.clone());
    }
    let source = workspace.source(name)?;
    let at = byte_offset(&source, at);
    Ok(match question {
        "analyse" => analysis(&source, workspace.colours(name)?, &workspace.diagnostics(name)?),
        "complete" => suggestions(&source, workspace.completions(name, at)?),
        _ => workspace.hover(name, at)?.map(|(range, text)| span(&source, range, json!({ "text": text }))).into(),
    })
}

fn about_notation(file: &NotationFile, question: &str, at: usize) -> Json {
    let source = file.source();
    match question {
        "analyse" => analysis(source, vec![], file.diagnostics()),
        "complete" => suggestions(source, file.completions(byte_offset(source, at))),
        _ => Json::Null,
    }
}

fn analysis(source: &Source, colours: Vec<(Range<usize>, &str)>, diagnostics: &[Diagnostic]) -> Json {
    let colours = colours.into_iter().map(|(range, colour)| span(source, range, json!({ "colour": colour })));
    let diagnostics = describe::diagnostics(&diagnostics[..diagnostics.len().min(MOST_SHOWN)]);
    Json::from_iter([("file", source.name().into()), ("colours", colours.collect()), ("diagnostics", diagnostics)])
}

fn suggestions(source: &Source, all: Vec<Suggestion>) -> Json {
    all.into_iter().map(|it| span(source, it.range, json!({ "text": it.text, "colour": it.colour }))).collect()
}
