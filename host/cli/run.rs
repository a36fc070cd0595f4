//! `notare run`

use crate::cli::batch::{Inputs, Task};
use crate::cli::each::Each;
use crate::cli::options::{ErrorFormat, Options};
use crate::cli::output::{Out, Status};
use crate::cli::records;
use anyhow::{Result, ensure};
use notare::Value;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

pub const LOST_IN_JSON: &str = "JSON has no infinity and no NaN, so this value has null in their place";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// A string as it is, nothing for (), and anything else as JSON
    Text,
    Json,
}

/// Evaluate the actions, and print the value
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  notare run calc -e '1 + 2 * 3'\n  notare run where -e 'price > 4' --each orders.csv --filter"
)]
pub struct Args {
    #[command(flatten)]
    pub inputs: Inputs,
    /// How the value is printed
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Print each distinct value of an ambiguous input once
    #[arg(long)]
    all: bool,
    /// Run the input once for each record of this file, with the fields in `env`; `-` is standard input
    #[arg(long, value_name = "FILE", conflicts_with_all = ["all", "lines"])]
    pub each: Option<PathBuf>,
    /// What the records are [default: by the name of the file]
    #[arg(long, value_enum, value_name = "FORMAT", requires = "each")]
    records: Option<records::Format>,
    /// Copy the records for which the value is true
    #[arg(long, requires = "each", conflicts_with = "format")]
    filter: bool,
}

/// Prints values, and says once if JSON has lost something of one.
pub struct Printer {
    format: Format,
    errors: ErrorFormat,
    has_warned: AtomicBool,
}

impl Printer {
    pub fn new(format: Format, options: &Options) -> Self {
        Self { format, errors: options.errors, has_warned: AtomicBool::new(false) }
    }

    pub fn print(&self, value: &Value, results: &mut dyn Write, remarks: &Out) -> Result<()> {
        let mut text = match self.format {
            Format::Json => value.to_json(),
            Format::Text if value.is_nothing() => return Ok(()),
            Format::Text => value.to_string(),
        };
        if text.contains("null") && !value.is_finite() && !self.has_warned.swap(true, Ordering::Relaxed) {
            remarks.remark(&self.errors.plain("warning", LOST_IN_JSON));
        }
        text.push('\n');
        Ok(results.write_all(text.as_bytes())?)
    }
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let (notation, printer) = (self.inputs.notation(options)?, Printer::new(self.format, options));
        if let Some(path) = &self.each {
            let Inputs { files, texts, .. } = &self.inputs;
            ensure!(files.len() + texts.len() <= 1, "--each runs one text; give it with -e, or as one file");
            let is_piped = |path: &Path| path == Path::new("-");
            let is_text_piped = texts.is_empty() && files.iter().all(|file| is_piped(file));
            ensure!(!is_piped(path) || !is_text_piped, "the records are on standard input, so give the text with -e");
            let format = self.records.map_or_else(|| records::Format::of(path), Ok)?;
            return self.inputs.each(options, None, &|task| {
                let (program, printer) =
                    (task.session.compile(&notation, task.source.clone())?, (!self.filter).then_some(&printer));
                Each { options, program, path, format, printer }.run(task, self.inputs.jobs())
            });
        }
        self.inputs.each(options, None, &|Task { session, source, out, .. }| {
            let values =
                if self.all { session.run_all(&notation, source)? } else { vec![session.run(&notation, source)?] };
            values.iter().try_for_each(|value| printer.print(value, &mut out.clone(), &out)).map(|()| Status::Done)
        })
    }
}
