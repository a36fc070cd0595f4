//! `notare repl`

mod commands;
mod entry;
mod keyboard;
mod lines;
mod notations;
mod retype;
mod tab;

use crate::cli::options::Options;
use crate::cli::output::{self, Out, Status};
use crate::cli::{exit, staged};
use anyhow::Result;
use commands::Command;
use entry::Entry;
use lines::{Lines, Read};
use notare::{Session, Source};
use notations::Notations;
use std::io::Write;

/// Run line after line with one `env`, following edits to the notation
///
/// Type :help for its own commands. On a pipe it prints results alone, and exits 1 if any line failed.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare repl calc")]
pub struct Args {
    /// The notation to begin with; a line %NAME switches
    notation: Option<String>,
}

struct Repl<'a> {
    options: &'a Options,
    notations: Notations,
    session: Session,
    lines: Lines,
    /// What `:save` writes.
    accepted: String,
    /// What the accepted lines wrote to each of `--stream`.
    streams: Vec<String>,
    /// The files whose lines `:load` is replaying.
    loading: Vec<std::path::PathBuf>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let mut repl = Repl {
            options,
            notations: Notations::new(options.host()?),
            session: options.session(&Out::standard())?,
            lines: Lines::open(options)?,
            accepted: String::new(),
            streams: vec![String::new(); options.stream.len()],
            loading: vec![],
        };
        options.claim_outputs([], true)?;
        repl.session.keep_names();
        repl.session.interrupt_when(exit::interrupt());
        if let Some(name) = &self.notation {
            repl.notations.switch(name, options.start.as_deref())?;
            repl.accept(&format!("%{name}"));
        }
        if repl.lines.is_terminal() {
            Out::standard().remark(&format!("Notare {}. :help lists the commands.", env!("CARGO_PKG_VERSION")));
        }
        if repl.until_end()? && !repl.lines.is_terminal() {
            return Ok(Status::Refused);
        }
        let mut streams = options.stream.iter().zip(&repl.streams);
        streams.try_for_each(|((_, path), text)| staged::replace(path.as_ref(), text.as_bytes()))?;
        Ok(Status::Done)
    }
}

impl Repl<'_> {
    /// Answers with whether any line failed.
    fn until_end(&mut self) -> Result<bool> {
        let mut has_failed = false;
        loop {
            let outcome = match self.read(&format!("{}> ", self.notations.name()), "") {
                Ok(Read::Line(line)) if matches!(Command::read(&line.text), Some((Command::Quit, _))) => break,
                Ok(Read::Line(line)) if !line.text.trim().is_empty() => self.obey(line),
                Ok(Read::End) => break,
                Ok(_) => continue,
                Err(error) => Err(error),
            };
            for ((name, _), stream) in self.options.stream.iter().zip(&mut self.streams) {
                stream.extend(Some(self.session.take_stream(name)).filter(|_| outcome.is_ok()));
            }
            has_failed |= outcome.map_err(|error| self.options.report(&error)).is_err();
            if self.options.profile {
                Out::standard().remark(self.session.take_profile().to_string().trim_end());
            }
            output::flush();
        }
        Ok(has_failed)
    }

    /// The next line, with the notation as its files are once the line is there. It follows the text `before`.
    fn read(&mut self, prompt: &str, before: &str) -> Result<Read> {
        let completion =
            keyboard::Completion { notation: self.notations.current().ok(), before, session: &mut self.session };
        let read = self.lines.read(prompt, completion)?;
        if matches!(read, Read::Line(_)) {
            self.notations.refresh().iter().for_each(|error| _ = self.options.report(error));
        }
        Ok(read)
    }

    fn obey(&mut self, line: Entry) -> Result<()> {
        if let Some((command, rest)) = Command::read(&line.text) {
            return self.command(command, &Entry { text: rest.into(), ..line });
        }
        if let Some(unknown) = commands::misspelt(&line.text)
            && !self.notations.current().is_ok_and(|notation| self.could_start(&notation, &line))
        {
            return Err(unknown);
        }
        self.work_on(line, "", value)
    }

    /// Completes an entry, does `job` on it and prints the result. `command` is what stood before it on its line.
    fn work_on(&mut self, first: Entry, command: &str, job: Job) -> Result<()> {
        let (mut entry, mut outcome) = (first.clone(), self.run(job, &first)?);
        if outcome.as_ref().is_err_and(notare::Error::is_incomplete) {
            let Some(whole) = self.complete(first)? else { return Ok(()) };
            outcome = self.run(job, &whole)?;
            entry = whole;
        }
        let Some(outcome) = self.retype(&mut entry, outcome, job)? else { return Ok(()) };
        if let Some(result) = outcome? {
            writeln!(Out::standard(), "{result}")?;
        }
        self.accept(&format!("{command}{}", entry.text));
        Ok(())
    }

    fn run(&mut self, job: Job, entry: &Entry) -> Result<notare::Result<Option<String>>> {
        let notation = self.notations.current()?;
        Ok(exit::interruptible(|| job(&mut self.session, &notation, entry.source())))
    }

    fn accept(&mut self, line: &str) {
        self.accepted.extend([line, "\n"]);
    }
}

fn value(session: &mut Session, notation: &notare::Notation, source: Source) -> notare::Result<Option<String>> {
    let value = session.run(notation, source)?;
    let text = value.to_string();
    if text.contains("null") && !value.is_finite() {
        Out::standard().remark(&format!("warning: {}", crate::cli::run::LOST_IN_JSON));
    }
    Ok((!value.is_nothing()).then_some(text))
}

/// What is done with a text; it gives what to print.
type Job = fn(&mut Session, &notare::Notation, Source) -> notare::Result<Option<String>>;
