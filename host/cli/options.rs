//! The options that all commands share, and the host, notation and session that they describe.

use crate::cli::output::{self, Out, Status};
use crate::cli::{exit, files, staged};
use anyhow::{Context, Result, bail};
use notare::{Diagnostic, Host, Limits, MeteredAllocator, Notation, Session};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum ErrorFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Engine {
    Auto,
    General,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Order {
    Depth,
    Breadth,
}

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Shared options")]
pub struct Options {
    /// Start with this rule expression
    #[arg(long, global = true, value_name = "EXPR", allow_hyphen_values = true)]
    pub start: Option<String>,
    /// Look names up in this catalogue, not in the nearest notations.toml
    #[arg(long, global = true, value_name = "FILE")]
    pub notations: Option<PathBuf>,
    /// Set a string in `env`
    #[arg(long, global = true, value_name = "KEY=VALUE", value_parser = pair)]
    pub set: Vec<(String, String)>,
    /// The encoding of the input, if it is not UTF-8 or UTF-16 with a mark
    #[arg(long, global = true, value_name = "NAME")]
    pub encoding: Option<String>,
    /// Change a limit: input, depth, operations, memory, expansions, search or seconds
    #[arg(long, global = true, value_name = "NAME=N", value_parser = pair)]
    pub limit: Vec<(String, String)>,
    /// How errors are written
    #[arg(long, global = true, value_enum, value_name = "FORMAT", default_value = "text")]
    pub errors: ErrorFormat,
    /// Show each rule or agent as it is tried
    #[arg(long, global = true)]
    pub trace: bool,
    /// The order in which agents act
    #[arg(long, global = true, value_enum, default_value = "depth")]
    pub order: Order,
    /// Show where the time went, by rule and by action
    #[arg(long, global = true)]
    pub profile: bool,
    /// `general` turns the fast paths off, for comparison
    #[arg(long, global = true, value_enum, default_value = "auto")]
    pub engine: Engine,
    /// Write what code emits to NAME into this file
    #[arg(long, global = true, value_name = "NAME=PATH", value_parser = pair)]
    pub stream: Vec<(String, String)>,
    /// Let code read this file as input("NAME")
    #[arg(long, global = true, value_name = "NAME=PATH", value_parser = pair)]
    pub input: Vec<(String, String)>,
    /// Look for plugins in this folder first
    #[arg(long, global = true, value_name = "DIR")]
    pub plugin_dir: Vec<PathBuf>,
    /// Refuse notations that need a plugin
    #[arg(long, global = true)]
    pub no_plugins: bool,
    /// For a stranger's notation: no plugins, no file outside its folder, and a limit on seconds
    #[arg(long, global = true)]
    pub sandbox: bool,
    /// Under `watch`, the host that outlasts each run of the command.
    #[arg(skip)]
    pub lasting_host: Option<Host>,
}

fn pair(text: &str) -> Result<(String, String)> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).context("it needs a name, `=` and a value")
}

impl Options {
    pub fn host(&self) -> Result<Host> {
        if let Some(host) = &self.lasting_host {
            return Ok(host.clone());
        }
        let mut builder = self.plugin_dir.iter().fold(Host::builder(), |builder, folder| builder.plugin_dir(folder));
        builder = builder.limits(self.limits()?);
        if let Some(catalog) = &self.notations {
            builder = builder.catalog(catalog);
        }
        if self.sandbox {
            builder = builder.sandbox();
        }
        Ok(if self.no_plugins { builder.no_plugins() } else { builder }.build()?)
    }

    /// The host's present version of a notation, with `--start` applied.
    pub fn notation_from(&self, host: &Host, name: &str) -> Result<Notation> {
        let notation = self.with_backstop(|| host.notation(name))?;
        notation.passed_over().into_iter().for_each(|warning| self.remark(warning));
        Ok(self.start.as_ref().map_or(Ok(notation.clone()), |start| notation.with_start(start))?)
    }

    pub fn notation(&self, name: &str) -> Result<Notation> {
        self.notation_from(&self.host()?, name)
    }

    pub fn limits(&self) -> Result<Limits> {
        let mut limits = Limits::default();
        self.limit.iter().try_for_each(|(name, value)| limits.set(name, value))?;
        Ok(limits)
    }

    /// A session that prints to `out`, and reports warnings and the trace there too.
    pub fn session(&self, out: &Out) -> Result<Session> {
        let mut session = Session::new();
        session.set_limits(self.limits()?);
        session.set_output(out.clone());
        let (warnings, format) = (out.clone(), self.errors);
        session.on_warning(move |warning| warnings.remark(&render(warning, format)));
        if self.trace {
            let out = out.clone();
            session.on_trace(move |line| out.remark(line));
        }
        if self.profile {
            session.take_profile();
        }
        if self.order == Order::Breadth {
            session.set_order(notare::Order::Breadth);
        }
        if self.engine == Engine::General {
            session.use_general_engine();
        }
        for (name, _) in &self.stream {
            session.take_stream(name);
        }
        for (name, path) in &self.input {
            session.set_input(name, files::read(path.as_ref(), self)?);
        }
        self.fill_env(&mut session)?;
        Ok(session)
    }

    pub fn fill_env(&self, session: &mut Session) -> Result<()> {
        Ok(self.set.iter().try_for_each(|(key, value)| session.set(key, value))?)
    }

    /// Moves what code has written to the named streams.
    pub fn drain_streams(&self, session: &mut Session, outs: &[Out]) -> Result<()> {
        let mut streams = self.stream.iter().zip(outs);
        Ok(streams.try_for_each(|((name, _), out)| out.clone().write_all(session.take_stream(name).as_bytes()))?)
    }

    /// Ends the program if a single step of `work` takes far more than the `memory` limit.
    pub fn with_backstop<T>(&self, work: impl FnOnce() -> T) -> T {
        // Limits that cannot be read have been refused by now.
        MeteredAllocator::with_backstop(&self.limits().unwrap_or_default(), stop, work)
    }

    pub fn prepare_for_early_exits(&self) {
        _ = CHOSEN_FORMAT.set(self.errors);
        MeteredAllocator::when_exhausted(&self.limits().unwrap_or_default(), stop);
    }

    /// Refuses streams that would overwrite each other, or one of the `others` that the command writes. It must then
    /// finish, whether or not what it `prints` is read.
    pub fn claim_outputs<'a>(&'a self, others: impl IntoIterator<Item = &'a Path>, prints: bool) -> Result<()> {
        for (index, (name, _)) in self.stream.iter().enumerate() {
            if self.stream[..index].iter().any(|(earlier, _)| earlier == name) {
                bail!("the stream `{name}` is given two files, and would fill only one");
            }
        }
        let outputs: Vec<&Path> = others.into_iter().chain(self.stream.iter().map(|(_, path)| path.as_ref())).collect();
        if outputs.is_empty() {
            return Ok(());
        }
        exit::must_finish();
        staged::check_distinct(outputs, prints)
    }

    /// Writes a warning or a note.
    pub fn remark(&self, diagnostic: &Diagnostic) {
        Out::standard().remark(&render(diagnostic, self.errors));
    }

    /// Writes an error, and answers with the status that it calls for.
    pub fn report(&self, error: &anyhow::Error) -> Status {
        self.report_to(&Out::standard(), error)
    }

    pub fn report_to(&self, out: &Out, error: &anyhow::Error) -> Status {
        let known = error.downcast_ref::<notare::Error>();
        // Before anything is written, which may find that the reader has gone.
        let status = exit::note(known.map_or(Status::Wrong, |error| error.kind().into()));
        match known {
            Some(error) => error.diagnostics().iter().for_each(|it| out.remark(&render(it, self.errors))),
            None => out.remark(&self.errors.plain("error", &format!("{error:#}"))),
        }
        status
    }
}

static CHOSEN_FORMAT: OnceLock<ErrorFormat> = OnceLock::new();

fn stop(error: notare::Error) -> ! {
    exit::note(Status::Limit);
    error.diagnostics().iter().for_each(|it| Out::standard().remark(&render(it, ErrorFormat::chosen())));
    exit::now(Status::Limit)
}

impl ErrorFormat {
    /// For where the options are out of reach.
    pub fn chosen() -> Self {
        CHOSEN_FORMAT.get().copied().unwrap_or(Self::Text)
    }

    /// A message that has no place.
    pub fn plain(self, severity: &str, message: &str) -> String {
        match self {
            Self::Text => format!("{severity}: {message}"),
            Self::Json => serde_json::json!({
                "file": null, "line": null, "column": null, "message": message, "expected": [], "severity": severity, "help": []
            })
            .to_string(),
        }
    }
}

pub fn render(diagnostic: &Diagnostic, format: ErrorFormat) -> String {
    match format {
        ErrorFormat::Json => diagnostic.to_json(),
        ErrorFormat::Text => diagnostic.render(output::has_colour()),
    }
}
