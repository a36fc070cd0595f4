//! The requests that need a session: work on a text, programs and the tutor.

use crate::failure::{Failure, Outcome};
use crate::load::{Loaded, Overrides, bounded};
use crate::wire::{Reader, Writer};
use crate::{describe, javascript, objects, values};
use notare::{Contents, ErrorKind, Limits, Notation, Program, Session, Source, Tutor, Value};
use serde_json::{Value as Json, json};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::rc::Rc;

/// A session of the user's. The limits that it does not set are those of each notation.
pub struct Open(Session, Overrides);

/// Something that works in a session of its own.
pub struct Bounded<T> {
    pub inner: T,
    pub limits: Limits,
}

fn new_session(limits: Limits) -> Session {
    let mut session = Session::new();
    session.set_limits(limits);
    session.set_output(javascript::Output);
    session.on_warning(javascript::warn);
    session
}

/// Reads limits and a notation, and makes a session for the two.
pub fn session_for(request: &mut Reader) -> Outcome<(Session, Rc<Loaded>, Limits)> {
    let (overrides, loaded) = (request.json::<Overrides>()?, objects::get::<Loaded>(request)?);
    let limits = overrides.over(loaded.limits)?;
    Ok((new_session(limits), loaded, limits))
}

fn set_env(session: &mut Session, env: &Value) {
    if let Contents::Entries(entries) = env.contents() {
        entries.into_iter().for_each(|(key, value)| session.set_value(&key, value));
    }
}

pub fn open(request: &mut Reader) -> Outcome<usize> {
    let overrides: Overrides = request.json()?;
    Ok(objects::add(RefCell::new(Open(new_session(overrides.over(crate::default_limits())?), overrides))))
}

pub fn about_session(name: &str, request: &mut Reader, reply: &mut Writer) -> Outcome {
    objects::change(request, |Open(session, _), request| {
        match name {
            "env" => _ = values::write(reply, &session.env()),
            "set" => set_env(session, &values::read(request)),
            "input" => session.set_input(request.text(), request.text()),
            "stream" => _ = reply.text(&session.take_stream(request.text())),
            "keepNames" => session.keep_names(),
            "drawDefinitions" => _ = reply.text(&session.draw_definitions()?),
            _ => session.clear(),
        }
        Ok(())
    })
}

pub fn about_text(name: &str, request: &mut Reader, reply: &mut Writer) -> Outcome {
    objects::change(request, |Open(session, overrides), request| {
        let loaded = objects::get::<Loaded>(request)?;
        let (notation, limits) = (&loaded.notation, overrides.over(loaded.limits)?);
        session.set_limits(limits);
        set_env(session, &values::read(request));
        let text = request.source();
        bounded(&limits, || {
            match name {
                "run" => _ = values::write(reply, &session.run(notation, text)?),
                "show" => _ = reply.text(&values::shown(&session.run(notation, text)?)?),
                "translate" => _ = reply.text(&session.translate(notation, text)?),
                "rewrite" => {
                    let mark = if text.has_mark() { "\u{FEFF}" } else { "" };
                    reply.text(&[mark, &session.rewrite(notation, text)?].concat());
                }
                "parse" => describe::tree(reply, &session.parse(notation, text.clone())?, Some(&text), &mut |_, _| ()),
                "repair" => {
                    describe::tree(reply, &session.repair(notation, text.clone())?, Some(&text), &mut |_, _| ())
                }
                _ => readings(session, notation, text, (request.count(), limits), reply)?,
            }
            Ok(())
        })
    })
}

fn readings(
    session: &mut Session,
    notation: &Notation,
    text: Source,
    (most, limits): (usize, Limits),
    reply: &mut Writer,
) -> Outcome {
    let (count, mut trees) = (session.count(notation, text.clone())?, Vec::new());
    if most > 0 {
        session.each_parse(notation, text.clone(), |tree| {
            trees.push(tree);
            if trees.len() < most { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
    }
    reply.text(&count.to_string()).count(trees.len());
    for tree in &trees {
        // No reading may see what another has stored, or print.
        let mut apart = new_session(limits);
        apart.set_output(std::io::sink());
        set_env(&mut apart, &session.env());
        let value = match apart.run_tree(tree) {
            Err(error) if error.kind() == ErrorKind::Limit => return Err(error.into()),
            outcome => outcome.ok().and_then(|value| values::shown(&value).ok()),
        };
        describe::tree(reply, tree, Some(&text), &mut |_, _| ());
        reply.text(&tree.svg()).json(&value.into());
    }
    let pieces = if count.is_ambiguous() { session.ambiguities(notation, text, most)? } else { vec![] };
    reply.json(&describe::diagnostics(&pieces));
    Ok(())
}

pub fn compile(request: &mut Reader, reply: &mut Writer) -> Outcome {
    let ((mut session, loaded, limits), text) = (session_for(request)?, request.source());
    set_env(&mut session, &values::read(request));
    let program = bounded(&limits, || session.compile(&loaded.notation, text))?;
    let mut fields = program.fields();
    fields.iter_mut().for_each(|fields| fields.sort_unstable());
    let fields = json!(fields);
    reply.count(objects::add(Bounded { inner: (program, RefCell::new(Some(session))), limits })).json(&fields);
    Ok(())
}

pub fn run_program(request: &mut Reader, reply: &mut Writer) -> Outcome {
    let object = objects::get::<Bounded<(Program, RefCell<Option<Session>>)>>(request)?;
    let Bounded { inner: (program, spare), limits } = &*object;
    // The spare session is away if a function that the program calls runs it again.
    let mut session = spare.take().unwrap_or_else(|| new_session(*limits));
    session.clear();
    for _ in 0..request.count() {
        session.set_value(request.text(), values::read(request));
    }
    let outcome = bounded(limits, || {
        session.run_program(program, &BTreeMap::<&str, ()>::new()).map(|value| _ = values::write(reply, &value))
    });
    spare.replace(Some(session));
    Ok(outcome?)
}

pub fn begin_tutor(request: &mut Reader) -> Outcome<usize> {
    let ((mut session, loaded, limits), kind, text) = (session_for(request)?, request.text(), request.text());
    set_env(&mut session, &values::read(request));
    let notation = &loaded.notation;
    let tutor = bounded(&limits, || match kind {
        "term" => Tutor::new(notation, Source::new("<term>", text), session),
        "resume" => Tutor::resume(notation, Source::new("<work>", text), session),
        _ => Tutor::random(notation, text.parse().unwrap_or_default(), session),
    })?;
    Ok(objects::add(RefCell::new(Bounded { inner: tutor, limits })))
}

pub fn about_tutor(name: &str, request: &mut Reader, reply: &mut Writer) -> Outcome {
    objects::change(request, |Bounded { inner: tutor, limits }: &mut Bounded<Tutor>, request| {
        bounded(limits, || {
            if name == "reload" {
                return tutor.reload(&objects::get::<Loaded>(request)?.notation).map_err(Failure::from);
            }
            let answer = tutor.answer(request.text());
            let mut json: Json = answer.to_json().parse().unwrap_or_default();
            json["text"] = answer.to_string().into();
            answer.drawing.into_iter().for_each(|drawing| json["svg"] = drawing.svg.into());
            answer.saved.into_iter().for_each(|saved| json["work"] = saved.text.into());
            reply.json(&json);
            Ok(())
        })
    })
}
