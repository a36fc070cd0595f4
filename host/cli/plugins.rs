//! `notare plugins`

use crate::cli::options::Options;
use crate::cli::output::{Out, Status};
use anyhow::{Result, bail};
use notare::{Plugin, PluginFunction};
use std::io::Write;
use std::path::{Path, PathBuf};

/// List the plugins in reach, with their functions
///
/// They are those in --plugin-dir, NOTARE_PLUGIN_PATH and plugins/. Each is loaded, which runs its code.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare plugins target/release")]
pub struct Args {
    /// Look in this folder first, and in its plugins/ rather than the working folder's
    #[arg(value_name = "DIR")]
    folder: Option<PathBuf>,
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        if let Some(folder) = self.folder.as_ref().filter(|folder| !folder.is_dir()) {
            bail!("{} is not a folder", folder.display());
        }
        let plugin_dir = self.folder.iter().chain(&options.plugin_dir).cloned().collect();
        let host = Options { plugin_dir, ..options.clone() }.host()?;
        let (plugins, mut status) = (host.plugins(self.folder.as_deref().unwrap_or(Path::new(""))), Status::Done);
        if plugins.is_empty() {
            Out::standard().remark("no plugins are in reach; start one with: notare new plugin NAME");
        }
        for plugin in plugins {
            match plugin {
                Ok(plugin) => describe(&plugin)?,
                Err(error) => status = options.report(&error.into()),
            }
        }
        Ok(status)
    }
}

fn describe(plugin: &Plugin) -> std::io::Result<()> {
    let (mut out, title) = (Out::standard(), format!("{} {}", plugin.name(), plugin.version()));
    let colon = if plugin.description().is_empty() { "" } else { ": " };
    writeln!(out, "{}{colon}{} ({})", title.trim_end(), plugin.description(), plugin.path().display())?;
    let calls: Vec<String> = plugin.functions().iter().map(call).collect();
    let width = calls.iter().map(String::len).max().unwrap_or(0);
    let mut lines = calls.iter().zip(plugin.functions()).map(|(call, it)| format!("  {call:width$}  {}", it.doc()));
    lines.try_for_each(|line| writeln!(out, "{}", line.trim_end()))
}

fn call(function: &PluginFunction) -> String {
    match function.arity() {
        _ if function.is_scanner() => format!("{} (scanner)", function.name()),
        Some(arity @ ..=16) => format!("{}({})", function.name(), vec!["_"; arity].join(", ")),
        _ => format!("{}(...)", function.name()),
    }
}
