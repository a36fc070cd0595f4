//! Reads what the student enters.

use crate::grammar::read_head;
use crate::limits::Limits;
use crate::strategy::Exercise;
use crate::strategy::bindings::{Bindings, Portable};
use crate::strategy::program::Meaning;
use crate::term::read::{Slots, read_argument, read_term};
use crate::term::{Position, Term};
use crate::text::{Diagnostic, Error, ErrorKind, Result, Snippet};

const COMMANDS: [&str; 9] = [":hint", ":next", ":solve", ":rewrites", ":undo", ":state", ":tree", ":save", ":help"];

pub(super) const HELP: &str = "\
Enter one of:
  > TERM           your next line of working
  STEP             a step by name, perhaps with its place: fold at [1, 2]
  :hint            a step to take
  :next            all the steps that keep you on track
  :solve           the remaining steps
  :undo            take a step back
  :rewrites STEP   what a step can give
  :state           where the strategy stands
  :tree FILE.svg   draw the derivation
  :save FILE       keep your work, to take it up with --resume FILE
The steps are: ";

pub(super) enum Line<'a> {
    Blank,
    Step(Wanted),
    Working(Term),
    Hint,
    Next,
    Solve,
    Rewrites(Wanted),
    Undo,
    State,
    Tree(&'a str),
    Save(&'a str),
    Help,
}

/// A step with its arguments, and its place if that was given.
pub(super) struct Wanted {
    pub call: Portable,
    pub position: Option<Position>,
}

pub(super) fn read_line<'a>(line: &'a str, exercise: &Exercise, limits: Limits) -> Result<Line<'a>> {
    limits.check_input("the line", line.len())?;
    let line = line.trim_start_matches('\u{FEFF}').trim();
    if let Some(term) = line.strip_prefix('>') {
        return exercise.criteria.read(&Snippet::named("<line>", term.trim_start()), limits).map(Line::Working);
    }
    let (word, rest) = line.split_once(char::is_whitespace).map_or((line, ""), |(word, rest)| (word, rest.trim()));
    Ok(match (word, rest) {
        ("", _) => Line::Blank,
        (":hint", "") => Line::Hint,
        (":next", "") => Line::Next,
        (":solve", "") => Line::Solve,
        (":undo", "") => Line::Undo,
        (":state", "") => Line::State,
        (":help", "") => Line::Help,
        (":rewrites", "") => return Err(Error::setup("name a step: `:rewrites STEP`")),
        (":rewrites", step) => Line::Rewrites(read_step(step, exercise, limits, true)?),
        (":save", "") => return Err(Error::setup("name a file: `:save FILE`")),
        (":save", file) => Line::Save(file),
        (":tree", file) if file.to_ascii_lowercase().ends_with(".svg") => Line::Tree(file),
        (":tree", _) => return Err(Error::setup("name a file that ends in .svg: `:tree FILE.svg`")),
        _ if COMMANDS.contains(&word) => return Err(Error::setup(format!("nothing may follow `{word}`"))),
        _ if word.starts_with(':') => {
            let unknown = Diagnostic::error(format!("there is no command `{word}`")).suggest(word, COMMANDS);
            return Err(unknown.help("`:help` lists them").of(ErrorKind::Input));
        }
        _ => Line::Step(read_step(line, exercise, limits, false).map_err(|error| {
            let is_call = read_head(&Snippet::named("<line>", line)).is_ok();
            match exercise.criteria.read(&Snippet::named("<line>", line), limits) {
                Ok(term) if term.name().is_none() || !is_call => Error::setup("a line of working starts with `>`"),
                _ => error,
            }
        })?),
    })
}

/// If it `may_be_open`, an argument can be a variable, and a name alone leaves all of them open.
fn read_step(text: &str, exercise: &Exercise, limits: Limits, may_be_open: bool) -> Result<Wanted> {
    let program = &exercise.program;
    let is_keyword = |&(at, _): &(usize, &str)| {
        text[..at].ends_with(|c: char| c.is_whitespace() || c == ')') && text[at + 2..].trim_start().starts_with('[')
    };
    let (call, position) = match text.rmatch_indices("at").find(is_keyword) {
        Some((at, _)) => {
            let position = read_term(&Snippet::named("<line>", &text[at + 2..]), limits)?.as_position();
            (&text[..at], Some(position.ok_or_else(|| Error::setup("a place lists argument numbers from 1: [1, 2]"))?))
        }
        None => (text, None),
    };
    let (name, args) = read_head(&Snippet::named("<line>", call)).map_err(|_| {
        Error::setup("expected a step such as `name`, `name(2, x)` or `name at [1]`, or `>` and a term, or `:help`")
    })?;
    if !matches!(program.names.get(&*name), Some(Meaning::Steps(_))) {
        let unknown = Diagnostic::error(format!("there is no step `{name}`"));
        return Err(unknown.suggest(&name, exercise.offered_steps().map(|step| &step.name)).of(ErrorKind::Input));
    }
    if may_be_open
        && args.is_empty()
        && let Some(step) = program.steps_named(&name).min_by_key(|step| step.head.args().len())
    {
        return Ok(Wanted { call: step.open_call(), position });
    }
    let mut slots = Slots::default();
    let argument = |arg: &Snippet| match may_be_open && arg.text().contains('$') {
        true => read_argument(arg, &mut slots),
        false => exercise.criteria.read_argument(arg, limits),
    };
    let call = Term::call(name.into(), args.iter().map(argument).collect::<Result<_>>()?);
    match program.misfit(&call) {
        Some(misfit) => Err(misfit.of(ErrorKind::Input)),
        None => Ok(Wanted { call: Bindings::blank(slots.0.len(), &[]).export(&call).0, position }),
    }
}
