//! The REPL's own commands.

use super::Repl;
use super::entry::Entry;
use super::lines::Lines;
use super::notations::Change;
use crate::cli::output::Out;
use crate::cli::{exit, files, staged};
use anyhow::{Context, Error, Result, bail};
use std::io::Write;
use std::path::Path;

#[derive(Clone, Copy, PartialEq)]
pub enum Command {
    Switch,
    Tree,
    Translate,
    Env,
    Rule,
    Action,
    Save,
    Load,
    Graph,
    Help,
    Quit,
}

/// Each with its name, what follows that, and what it does.
pub const COMMANDS: &[(Command, &str, &str, &str)] = &[
    (Command::Switch, "%", "NAME", "switch to another notation; env and definitions stay"),
    (Command::Tree, ":tree", " TEXT", "show the tree of a text"),
    (Command::Translate, ":translate", " TEXT", "show its translation"),
    (Command::Env, ":env", "", "show env"),
    (Command::Rule, ":rule", " NAME = EXPR", "add or change a rule, in memory; `super` is what it was"),
    (Command::Action, ":action", " NAME = CODE", "add or change an action, in memory"),
    (Command::Save, ":save", " FILE", "write the accepted lines, to replay with: notare repl < FILE"),
    (Command::Load, ":load", " FILE", "run a file as one text, or replay one that :save wrote"),
    (Command::Graph, ":graph", " FILE.svg", "draw the definitions and triggers, and what each depends on"),
    (Command::Help, ":help", "", "show this"),
    (Command::Quit, ":quit", "", "leave, as Ctrl-D does"),
];

const HELP_END: &str = "Any other line is run, and so is one that starts with a blank. An incomplete line continues on
the next; at a terminal an empty line ends it and Ctrl-C drops it.";

impl Command {
    /// The command that a line is, and what follows its name.
    pub fn read(line: &str) -> Option<(Self, &str)> {
        if let Some(name) = line.strip_prefix('%') {
            return name.starts_with(|first: char| !first.is_whitespace()).then(|| (Self::Switch, name.trim_end()));
        }
        let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        COMMANDS.iter().find(|(_, name, ..)| *name == word).map(|(command, ..)| (*command, rest.trim_start()))
    }

    fn name_and_arguments(self) -> (&'static str, &'static str) {
        COMMANDS.iter().find(|row| row.0 == self).map_or(("", ""), |row| (row.1, row.2))
    }

    fn usage(self) -> String {
        let (name, arguments) = self.name_and_arguments();
        format!("write it as: {name}{arguments}")
    }
}

/// The error for a line that looks like a command, though it is none.
pub fn misspelt(line: &str) -> Option<Error> {
    let word = line.strip_prefix(':')?.split(char::is_whitespace).next()?;
    let is_word = !word.is_empty() && word.chars().all(char::is_alphabetic);
    is_word.then(|| Error::msg(format!("there is no command :{word}; :help lists them")))
}

impl Repl<'_> {
    pub(super) fn command(&mut self, command: Command, rest: &Entry) -> Result<()> {
        let (mut out, text) = (Out::standard(), rest.text.trim());
        let (name, arguments) = command.name_and_arguments();
        let head = format!("{name}{}", if arguments.starts_with(' ') { " " } else { "" });
        let assignment = || {
            let (name, value) = text.split_once('=').with_context(|| command.usage())?;
            let (name, value) = (name.trim().to_owned(), value.trim().to_owned());
            Some((name, value)).filter(|(name, value)| !name.is_empty() && !value.is_empty()).context(command.usage())
        };
        match command {
            Command::Tree => {
                return self.work_on(rest.clone(), &head, |session, notation, source| {
                    Ok(Some(session.parse(notation, source)?.outline().to_string().trim_end().into()))
                });
            }
            Command::Translate => {
                return self.work_on(rest.clone(), &head, |session, notation, source| {
                    let translation = session.translate(notation, source)?;
                    Ok(Some(translation.strip_suffix('\n').unwrap_or(&translation).into()))
                });
            }
            _ if arguments.is_empty() != text.is_empty() => bail!(command.usage()),
            Command::Save => return self.save(text.as_ref()),
            Command::Load => self.load(text.as_ref())?,
            Command::Graph => return self.graph(text.as_ref()),
            Command::Help => return Ok(help(&mut out)?),
            Command::Quit => return Ok(()),
            Command::Switch => self.notations.switch(text, None)?,
            Command::Env => writeln!(out, "{}", self.session.env().to_json())?,
            Command::Rule => assignment().and_then(|(name, body)| self.notations.change(Change::Rule(name, body)))?,
            Command::Action => {
                assignment().and_then(|(name, code)| self.notations.change(Change::Action(name, code)))?
            }
        }
        self.accept(&format!("{head}{text}"));
        Ok(())
    }

    /// A file that starts with a command, as a saved session does, holds lines. Any other is one text.
    fn load(&mut self, path: &Path) -> Result<()> {
        let whole_path = path.canonicalize().with_context(|| format!("cannot read {}", path.display()))?;
        let source = files::read(path, self.options)?;
        let first = source.text().lines().find(|line| !line.trim().is_empty()).and_then(Command::read);
        // `%` begins a comment in some notations.
        if !first
            .is_some_and(|(command, name)| command != Command::Switch || self.notations.host.notation(name).is_ok())
        {
            let notation = self.notations.current()?;
            let result = exit::interruptible(|| super::value(&mut self.session, &notation, source))?;
            return Ok(result.iter().try_for_each(|result| writeln!(Out::standard(), "{result}"))?);
        }
        if self.loading.contains(&whole_path) {
            bail!("{} loads itself", path.display());
        }
        self.loading.push(whole_path);
        let (outer, accepted) = (std::mem::replace(&mut self.lines, Lines::of_file(&source)), self.accepted.len());
        let has_failed = self.until_end();
        self.lines = outer;
        self.loading.pop();
        if has_failed? {
            bail!("some lines of {} failed; the others were run", path.display());
        }
        // The line `:load` stands for them.
        self.accepted.truncate(accepted);
        Ok(())
    }

    fn graph(&mut self, path: &Path) -> Result<()> {
        if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
            bail!("the graph is an SVG drawing, so the name of its file must end in .svg");
        }
        staged::replace(path, self.session.draw_definitions()?.as_bytes())
    }

    fn save(&self, path: &Path) -> Result<()> {
        let target = path.canonicalize().ok();
        if target.is_some() && self.notations.host.files().iter().any(|file| file.canonicalize().ok() == target) {
            bail!(
                "{} is part of a notation in use, and was left as it is; :save writes the lines typed",
                path.display()
            );
        }
        staged::replace(path, self.accepted.as_bytes())
    }
}

fn help(out: &mut Out) -> std::io::Result<()> {
    for (_, name, arguments, purpose) in COMMANDS {
        writeln!(out, "{:21}{purpose}", format!("{name}{arguments}"))?;
    }
    writeln!(out, "{HELP_END}")
}
