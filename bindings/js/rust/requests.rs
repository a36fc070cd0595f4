//! Hands each request to its part, and answers those about a notation itself.

use crate::failure::{Failure, Outcome};
use crate::load::{self, Loaded, Recipe};
use crate::wire::{Reader, Writer};
use crate::{describe, editor, objects, session};
use notare::{GrammarForm, Session};
use serde_json::{Value as Json, json};
use std::ops::ControlFlow;

pub fn serve(request: &mut Reader, reply: &mut Writer) -> Outcome {
    match request.text() {
        "free" => objects::free(request.count()),
        "bundled" => _ = reply.json(&load::bundled()?),
        "load" => _ = reply.count(objects::add(Recipe::read(request)?.load()?)),
        "session" => _ = reply.count(session::open(request)?),
        "tutor" => _ = reply.count(session::begin_tutor(request)?),
        "editor" => _ = reply.count(editor::for_text(request)?),
        "notationEditor" => _ = reply.count(editor::for_notation(request)?),
        "compile" => session::compile(request, reply)?,
        "runProgram" => session::run_program(request, reply)?,
        name @ ("run" | "show" | "translate" | "rewrite" | "parse" | "repair" | "readings") => {
            session::about_text(name, request, reply)?
        }
        name @ ("env" | "set" | "input" | "stream" | "keepNames" | "drawDefinitions" | "clear") => {
            session::about_session(name, request, reply)?
        }
        name @ ("answer" | "reload") => session::about_tutor(name, request, reply)?,
        name @ ("analyse" | "complete" | "hover") => editor::answer(name, request, reply)?,
        name => {
            let loaded = objects::get::<Loaded>(request)?;
            reply.json(&load::bounded(&loaded.limits, || about_notation(name, &loaded, request))?);
        }
    }
    Ok(())
}

fn one_of<T: Copy>(request: &mut Reader, choices: &[(&str, T)]) -> Outcome<T> {
    let given: String = request.json()?;
    choices.iter().find(|(name, _)| *name == given).map(|&(_, choice)| choice).ok_or_else(|| {
        let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
        Failure::Call(format!("there is no form `{given}`: the forms are {}", names.join(", ")))
    })
}

fn about_notation(name: &str, Loaded { notation, limits }: &Loaded, request: &mut Reader) -> Outcome<Json> {
    let mut session = Session::new();
    session.set_limits(*limits);
    Ok(match name {
        "summary" => json!({
            "name": notation.name(),
            "description": notation.description(),
            "hasRules": notation.has_rules(),
            "hasTemplates": notation.has_templates(),
            "hasMacros": notation.has_macros(),
            "hasStrategies": notation.has_strategies(),
        }),
        "warnings" => describe::diagnostics(&notation.warnings()),
        "test" => Json::from_iter(notation.test(*limits)?.into_iter().map(|it| {
            let place = describe::place(&it.place);
            json!({ "place": place, "expected": it.expected, "actual": it.actual, "passed": it.passed })
        })),
        "railroad" => match one_of(request, &[("svg", true), ("html", false)])? {
            true => notation.railroad_svg()?.into(),
            false => notation.railroad_html()?.into(),
        },
        "convert" => {
            use GrammarForm::*;
            let form = one_of(request, &[("toml", Toml), ("bnf", Bnf), ("chomsky", Chomsky), ("greibach", Greibach)])?;
            session.convert(notation, form)?.into()
        }
        "generate" => {
            let (count, seed, max_length): (usize, _, _) = (request.json()?, request.json()?, request.json()?);
            let mut sentences = Vec::new();
            session.each_random_sentence(notation, seed, max_length, |sentence| {
                sentences.push(sentence.to_owned());
                if sentences.len() < count { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            })?;
            sentences.into_iter().take(count).collect()
        }
        _ => return Err(Failure::Call(format!("the WebAssembly knows no `{name}`: it is of another version"))),
    })
}
