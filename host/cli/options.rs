//! The options that all commands share, and the host, notation and session that they describe.

use crate::files;
use crate::output::{self, Out, Status};
use anyhow::{Context, Result};
use notare::{Diagnostic, Host, Limits, MeteredAllocator, Notation, Session};
use std::io::Write;
use std::path::PathBuf;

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
        Ok(if self.no_plugins { builder.no_plugins() } else { builder }.build()?)
    }

    /// The host's present version of a notation, with `--start` applied.
    pub fn notation_from(&self, host: &Host, name: &str) -> Result<Notation> {
        let notation = self.with_backstop(|| host.notation(name))?;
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
        let stop: fn(notare::Error) -> ! = match self.errors {
            ErrorFormat::Text => |error| stop(&error, ErrorFormat::Text),
            ErrorFormat::Json => |error| stop(&error, ErrorFormat::Json),
        };
        // Limits that cannot be read have been refused by now.
        MeteredAllocator::with_backstop(&self.limits().unwrap_or_default(), stop, work)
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
        let Some(error) = error.downcast_ref::<notare::Error>() else {
            out.remark(&self.errors.plain("error", &format!("{error:#}")));
            return Status::Wrong;
        };
        error.diagnostics().iter().for_each(|diagnostic| out.remark(&render(diagnostic, self.errors)));
        error.kind().into()
    }
}

fn stop(error: &notare::Error, format: ErrorFormat) -> ! {
    error.diagnostics().iter().for_each(|diagnostic| Out::standard().remark(&render(diagnostic, format)));
    std::process::exit(Status::Limit as i32)
}

impl ErrorFormat {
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
