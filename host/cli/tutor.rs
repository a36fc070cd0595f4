//! `notare tutor`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use crate::cli::{exit, files, staged};
use anyhow::{Result, bail};
use notare::{ErrorKind, Host, SavedWork, Source, Tutor};
use rustyline::error::ReadlineError;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// In words
    Text,
    /// One object a line, for a front end
    Json,
}

/// Follow a student's steps from standard input: diagnose them, and give hints
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare tutor linear '3 * x + 2 = 11'\n\nEnter :help to see what a line may be.")]
pub struct Args {
    /// A name from the catalogue, or a path ending in .toml
    pub notation: String,
    /// The problem
    #[arg(allow_hyphen_values = true, required_unless_present_any = ["random", "resume"])]
    term: Option<String>,
    /// Set a problem that the exercise makes
    #[arg(long, conflicts_with_all = ["term", "resume"])]
    random: bool,
    /// With --random: the same number gives the same problem
    #[arg(long, value_name = "N", requires = "random", conflicts_with_all = ["term", "resume"])]
    seed: Option<u64>,
    /// Go on with the work that :save wrote to this file
    #[arg(long, value_name = "FILE", conflicts_with = "term")]
    resume: Option<PathBuf>,
    /// How answers are written
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
}

struct Sitting<'a> {
    args: &'a Args,
    options: &'a Options,
    host: Host,
    tutor: Tutor,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (host, mut session) = (options.host()?, options.session(&Out::standard())?);
        session.interrupt_when(exit::interrupt());
        let notation = options.notation_from(&host, &self.notation)?;
        let tutor = match (&self.term, &self.resume) {
            (Some(term), _) => Tutor::new(&notation, Source::new("<term>", term), session),
            (_, Some(path)) => Tutor::resume(&notation, files::read(path, options)?, session),
            _ => Tutor::random(&notation, self.seed.unwrap_or_else(|| fastrand::u64(..)), session),
        }?;
        let mut sitting = Sitting { args: self, options, host, tutor };
        sitting.answer("")?;
        match std::io::stdin().is_terminal() && self.format == Format::Text {
            true => sitting.converse(),
            false => sitting.read_pipe(),
        }?;
        Ok(Status::Done)
    }
}

impl Sitting<'_> {
    fn converse(&mut self) -> Result<()> {
        Out::standard().remark("Enter `>` and your next line of working, or :hint, :help or :quit.");
        let mut editor = rustyline::DefaultEditor::new()?;
        loop {
            match editor.readline("? ") {
                Ok(line) if self.answer(&line)? => drop(editor.add_history_entry(line)),
                Ok(_) | Err(ReadlineError::Eof) => return Ok(()),
                Err(ReadlineError::Interrupted) => {}
                Err(error) => return Err(error.into()),
            }
        }
    }

    fn read_pipe(&mut self) -> Result<()> {
        for line in
            Source::lines("<stdin>", std::io::stdin(), self.options.encoding.as_deref(), &self.options.limits()?)?
        {
            let text = match line {
                Ok(line) => line.text().to_owned(),
                Err(error) if error.kind() == ErrorKind::Limit => return Err(error.into()),
                // A front end waits for an answer to this line too.
                Err(error) => {
                    self.options.report(&error.into());
                    format!("> {}", char::REPLACEMENT_CHARACTER)
                }
            };
            if !self.answer(&text)? {
                break;
            }
        }
        Ok(())
    }

    /// A broken edit is reported, and the last good version stays.
    fn reload(&mut self) -> Result<()> {
        if !self.host.reload()?.is_empty() {
            self.tutor.reload(&self.options.notation_from(&self.host, &self.args.notation)?)?;
        }
        Ok(())
    }

    /// It takes the place of saved work only, and of no other file.
    fn save(&self, SavedWork { file, text, .. }: &SavedWork) -> Result<()> {
        let path = Path::new(file);
        let is_work = |old: Source| old.text().split_whitespace().next() == text.split_whitespace().next();
        if path.metadata().is_ok_and(|old| old.len() > 0) && !files::read(path, self.options).is_ok_and(is_work) {
            bail!("{file} holds something other than saved work, and was left as it is");
        }
        staged::replace(path, text.as_bytes())
    }

    /// Says whether to go on.
    fn answer(&mut self, line: &str) -> Result<bool> {
        if line.trim() == ":quit" {
            return Ok(false);
        }
        if let Err(error) = self.reload() {
            self.options.report(&error);
        }
        let mut answer = exit::interruptible(|| self.tutor.answer(line));
        if let Some(Err(error)) =
            answer.drawing.as_ref().map(|drawing| staged::replace(drawing.file.as_ref(), drawing.svg.as_bytes()))
        {
            (answer.drawing, answer.message) = (None, Some(format!("{error:#}")));
        }
        if let Some(Err(error)) = answer.saved.as_ref().map(|saved| self.save(saved)) {
            (answer.saved, answer.message) = (None, Some(format!("{error:#}")));
        }
        let mut out = Out::standard();
        match self.args.format {
            Format::Text => writeln!(out, "{answer}"),
            Format::Json => writeln!(out, "{}", answer.to_json()),
        }?;
        out.flush()?;
        Ok(true)
    }
}
