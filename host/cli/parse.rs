//! `notare parse`

use crate::cli::batch::{Inputs, Task};
use crate::cli::exit;
use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::Result;
use notare::{Declaration, Notation, Place, Session, Tree};
use serde_json::json;
use std::io::Write;
use std::ops::ControlFlow;

/// A picture is written only when it is whole, and there may be more readings than memory holds.
const MOST_DRAWN: u64 = 100;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    /// An indented outline
    Tree,
    /// One line of nested brackets
    Sexp,
    /// One line, with places
    Json,
    /// A drawing
    Svg,
    /// An element for each node; for an .ixml grammar, what Invisible XML defines
    Xml,
    /// The number of nodes, and their depth
    Stats,
}

/// Print the tree
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare parse calc -e '1 + 2 * 3' --format sexp")]
pub struct Args {
    #[command(flatten)]
    pub inputs: Inputs,
    /// How a tree is printed
    #[arg(long, value_enum, default_value = "tree")]
    format: Format,
    /// Only recognise the input
    #[arg(short, long, group = "mode")]
    quiet: bool,
    /// Print every parse, the preferred one first
    #[arg(long, group = "mode")]
    all: bool,
    /// Print the exact number of parses
    #[arg(long, group = "mode")]
    count: bool,
    /// For every parse of every prefix, print the prefix, a tab and the rest
    #[arg(long, group = "mode")]
    prefixes: bool,
    /// Show each smallest piece that has several readings, and fail if there is one
    #[arg(long, group = "mode")]
    ambiguity: bool,
    /// List each declared name with its uses
    #[arg(long, group = "mode")]
    names: bool,
    /// Give a tree and all the errors for any text, by inserting and deleting terminals
    #[arg(long, conflicts_with_all = ["all", "count", "prefixes", "ambiguity"])]
    repair: bool,
    /// Stop after this many parses, prefixes or ambiguous pieces
    #[arg(long, value_name = "N")]
    max: Option<u64>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let notation = self.inputs.notation(options)?;
        self.inputs.each(options, None, &|task| self.parse(options, &notation, task))
    }

    fn print_name(&self, declaration: &Declaration, out: &mut Out) -> std::io::Result<()> {
        let (place, uses) = (declaration.place(), declaration.uses().iter());
        if self.format == Format::Json {
            let json = |at: &Place| json!({ "file": at.file(), "line": at.line(), "column": at.column() });
            let entry = json!({
                "namespace": declaration.namespace(), "name": declaration.name(), "kind": declaration.kind(),
                "file": place.file(), "line": place.line(), "column": place.column(),
                "uses": uses.map(json).collect::<Vec<_>>(),
            });
            return writeln!(out, "{entry}");
        }
        let shown = |at: &Place| {
            let file = if at.file() == place.file() { String::new() } else { format!("{}:", at.file()) };
            format!("{file}{}:{}", at.line(), at.column())
        };
        let words = [declaration.namespace(), declaration.kind(), Some(declaration.name())];
        let uses = if uses.len() == 0 {
            "unused".into()
        } else {
            format!("used at {}", Vec::from_iter(uses.map(shown)).join(", "))
        };
        writeln!(out, "{} {}: {uses}", shown(place), Vec::from_iter(words.into_iter().flatten()).join(" "))
    }

    fn print(&self, session: &mut Session, notation: &Notation, tree: &Tree, out: &mut Out) -> Result<()> {
        match self.format {
            _ if self.names => tree.declarations().iter().try_for_each(|it| self.print_name(it, out))?,
            Format::Tree => write!(out, "{}", tree.outline())?,
            Format::Sexp => writeln!(out, "{}", tree.sexp())?,
            Format::Json => writeln!(out, "{}", tree.json())?,
            Format::Svg => write!(out, "{}", tree.svg())?,
            Format::Xml => writeln!(out, "{}", session.xml(notation, tree)?)?,
            Format::Stats => {
                let (nodes, depth) = tree.size();
                writeln!(out, "nodes {nodes}\ndepth {depth}")?;
            }
        }
        Ok(())
    }

    fn parse(
        &self,
        options: &Options,
        notation: &Notation,
        Task { session, source, mut out, .. }: Task,
    ) -> Result<Status> {
        let (mut left, mut outcome) = (self.max.unwrap_or(u64::MAX), Ok(()));
        let mut list = |print: &mut dyn FnMut() -> Result<()>| {
            if left > 0 {
                (left, outcome) = (left - 1, print());
            }
            if left > 0 && outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        if self.quiet && self.repair {
            session.repair(notation, source)?.errors().cloned().map_or(Ok(()), Err)?;
        } else if self.quiet {
            session.recognize(notation, source)?;
        } else if self.count {
            writeln!(out, "{}", session.count(notation, source)?)?;
        } else if self.ambiguity {
            let pieces =
                session.ambiguities(notation, source, self.max.map_or(usize::MAX, |max| max.max(1) as usize))?;
            exit::note(if pieces.is_empty() { Status::Done } else { Status::Refused });
            pieces.iter().try_for_each(|piece| writeln!(out, "{}", piece.render(false)))?;
            if let Some(first) = pieces.first() {
                out.remark(&options.errors.plain("error", &format!("the input is ambiguous: {}", first.message())));
                return Ok(Status::Refused);
            }
        } else if self.all && self.format == Format::Svg {
            let (most, mut trees) = (self.max.unwrap_or(MOST_DRAWN) as usize, Vec::new());
            session.each_parse(notation, source, |tree| {
                trees.push(tree);
                if trees.len() > most { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })?;
            if trees.len() > most && self.max.is_none() {
                out.remark(
                    &options
                        .errors
                        .plain("warning", &format!("only the first {most} readings are drawn; --max N draws more")),
                );
            }
            write!(out, "{}", Tree::svg_of_all(&trees[..most.min(trees.len())]))?;
        } else if self.all {
            // The session is busy listing, so another one serves the printing.
            let mut other = options.session(&out)?;
            session
                .each_parse(notation, source, |tree| list(&mut || self.print(&mut other, notation, &tree, &mut out)))?;
        } else if self.prefixes {
            session.each_prefix(notation, source, |tree, end| {
                let (prefix, rest) = tree.source().text().split_at(end);
                list(&mut || Ok(writeln!(out, "{prefix}\t{rest}")?))
            })?;
        } else {
            let tree =
                if self.repair { session.repair(notation, source) } else { session.parse_recovering(notation, source) };
            let error = tree.as_ref().map_or_else(Some, Tree::errors);
            exit::note(error.map_or(Status::Done, |error| error.kind().into()));
            if let (Err(error), Format::Xml) = (&tree, self.format) {
                notation.xml_of_failure(error).map_or(Ok(()), |document| writeln!(out, "{document}"))?;
            }
            let tree = tree?;
            self.print(session, notation, &tree, &mut out)?;
            tree.errors().cloned().map_or(Ok(()), Err)?;
        }
        outcome.map(|()| Status::Done)
    }
}
