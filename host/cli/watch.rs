//! `notare watch`

use crate::cli::options::ErrorFormat;
use crate::cli::output::{self, Out, Status};
use crate::cli::{Cli, Command};
use anyhow::{Result, bail};
use clap::Parser;
use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::{Path, PathBuf};

/// Run a command, and again whenever the notation, a script, a plugin or the input changes
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare watch run shop.toml order.txt\n  notare watch test shop.toml")]
pub struct Args {
    /// Any command with its arguments, such as: run NOTATION INPUT...
    #[arg(required = true, trailing_var_arg = true, num_args = 1..)]
    command: Vec<OsString>,
    /// The whole command line.
    #[arg(skip)]
    pub words: Vec<OsString>,
}

impl Args {
    pub fn run(&self) -> Result<Status> {
        let Cli { command, mut options } = self.watched();
        let inputs = inputs_of(&command)?;
        options.limits()?;
        let host = options.host()?;
        options.lasting_host = Some(host.clone());
        let (sender, outcomes) = std::sync::mpsc::channel();
        let watcher = host.watch(move |outcome| _ = sender.send(outcome))?;
        let note = |text: &str| {
            if options.errors == ErrorFormat::Text && std::io::stderr().is_terminal() {
                Out::standard().remark(text);
            }
        };
        loop {
            let named = options.input.iter().map(|(_, path)| PathBuf::from(path));
            watcher.also(inputs.iter().flat_map(|input| with_all_inside(input)).chain(named));
            let status = command.run(&options).unwrap_or_else(|error| options.report(&error));
            output::flush();
            if output::is_closed() {
                return Ok(status);
            }
            if inputs.is_empty() && options.input.is_empty() && host.files().is_empty() {
                Out::standard().remark("nothing to watch: the command reads no file");
                return Ok(status);
            }
            note(&format!("-- status {}; waiting for a change", status as u8));
            let mut is_due = false;
            while !is_due {
                for outcome in std::iter::once(outcomes.recv()?).chain(outcomes.try_iter()) {
                    is_due |= outcome.map_err(|error| options.report(&error.into())).is_ok();
                }
                if !is_due {
                    note("-- the edit was not taken; waiting for a change");
                }
            }
        }
    }

    /// The command line without the word `watch`, so that shared options count wherever they stand.
    fn watched(&self) -> Cli {
        let mut words = self.words.clone();
        let own = words.len() - self.command.len();
        if let Some(watch) = words[..own].iter().rposition(|word| word == "watch") {
            words.remove(watch);
        }
        Cli::parse_from(words)
    }
}

fn inputs_of(command: &Command) -> Result<Vec<PathBuf>> {
    let inputs = match command {
        Command::Run(args) => &args.inputs,
        Command::Translate(args) => &args.inputs,
        Command::Parse(args) => &args.inputs,
        Command::Complete(args) => &args.inputs,
        Command::Rewrite(args) if args.in_place => {
            bail!("`--in-place` cannot be watched: each run would set off the next")
        }
        Command::Rewrite(args) => &args.inputs,
        Command::Repl(_) => bail!("`repl` follows changes by itself, and needs no `watch`"),
        Command::Lsp(_) => bail!("`lsp` follows changes by itself, and needs no `watch`"),
        Command::Watch(_) | Command::New(_) | Command::Tutor(_) => bail!("that command cannot be watched"),
        _ => return Ok(vec![]),
    };
    let records = if let Command::Run(args) = command { args.each.clone() } else { None };
    let files: Vec<PathBuf> = inputs.files.iter().cloned().chain(records).collect();
    if files.iter().any(|file| file == Path::new("-")) || (inputs.files.is_empty() && inputs.texts.is_empty()) {
        bail!("standard input cannot be read again: give `watch` a file, or -e TEXT");
    }
    Ok(files)
}

/// A folder changes when a file is added to it, so folders are watched as well as files.
fn with_all_inside(input: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let inside = ignore::WalkBuilder::new(input).require_git(false).build().flatten().map(ignore::DirEntry::into_path);
    std::iter::once(input.to_owned()).chain(inside)
}
