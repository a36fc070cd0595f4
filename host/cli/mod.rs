//! The `notare` command. It is a client of the public API, and uses nothing else.

mod batch;
mod check;
mod complete;
mod completions;
mod convert;
mod diff;
mod draw;
mod each;
mod exit;
mod files;
mod generate;
mod list;
mod lsp;
mod man;
mod new;
mod new_plugin;
mod options;
mod output;
mod parse;
mod plugins;
mod records;
mod repl;
mod rewrite;
mod run;
mod staged;
mod test;
mod translate;
mod tutor;
mod watch;

use clap::{Parser, Subcommand};
use options::Options;
use output::Status;
use std::ffi::OsString;

/// Small languages from a TOML file: parse, run, translate and rewrite text with any grammar
#[derive(Parser)]
#[command(name = "notare", version, after_help = AFTER_HELP)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

const AFTER_HELP: &str = "Example:
  notare run calc -e '1 + 2 * 3'

Exit status: 0 done; 1 the input was refused; 2 the call, a notation or a file is wrong; 3 a limit was reached.";

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Translate(translate::Args),
    Parse(parse::Args),
    Rewrite(rewrite::Args),
    Tutor(tutor::Args),
    Check(check::Args),
    Test(test::Args),
    List(list::Args),
    New(new::Args),
    Generate(generate::Args),
    Convert(convert::Args),
    Draw(draw::Args),
    Complete(complete::Args),
    Lsp(lsp::Args),
    Repl(repl::Args),
    Watch(watch::Args),
    Plugins(plugins::Args),
    Completions(completions::Args),
    Man(man::Args),
}

impl Command {
    fn run(&self, options: &Options) -> anyhow::Result<Status> {
        match self {
            Self::Run(args) => args.run(options),
            Self::Translate(args) => args.run(options),
            Self::Parse(args) => args.run(options),
            Self::Rewrite(args) => args.run(options),
            Self::Tutor(args) => args.run(options),
            Self::Check(args) => args.run(options),
            Self::Test(args) => args.run(options),
            Self::List(args) => args.run(options),
            Self::New(args) => args.run(),
            Self::Generate(args) => args.run(options),
            Self::Convert(args) => args.run(options),
            Self::Draw(args) => args.run(options),
            Self::Complete(args) => args.run(options),
            Self::Lsp(args) => args.run(options),
            Self::Repl(args) => args.run(options),
            Self::Watch(args) => args.run(),
            Self::Plugins(args) => args.run(options),
            Self::Completions(args) => args.run(),
            Self::Man(args) => args.run(),
        }
    }
}

/// Carries out a command line, whose first word is the program's name, and gives its exit status. It takes the process
/// for its own: it handles signals, and may exit.
pub fn run(words: Vec<OsString>) -> u8 {
    let Cli { mut command, options } = Cli::parse_from(&words);
    if let Command::Watch(args) = &mut command {
        args.words = words;
    }
    options.prepare_for_early_exits();
    let status = exit::note(command.run(&options).unwrap_or_else(|error| options.report(&error)));
    output::flush();
    status as u8
}
