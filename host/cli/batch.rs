//! Does one job on each input: texts, files in parallel, or lines as they arrive.

use crate::cli::files;
use crate::cli::options::Options;
use crate::cli::output::{self, Out, Status};
use crate::cli::staged::Staged;
use anyhow::{Context, Result};
use indicatif::ProgressBar;
use notare::{Limits, Notation, Session, Source};
use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::Scope;

/// More than most runs ask for: adding a stack for each line or small file is slow.
const WORKER_STACK: usize = 16 << 20;

/// Ends the program with the message for that, if the system has no memory for a worker's stack.
fn require_stack() {
    drop(std::hint::black_box(Vec::<u8>::with_capacity(WORKER_STACK + (1 << 20))));
}

pub fn spawn_worker<'scope>(scope: &'scope Scope<'scope, '_>, work: impl FnOnce() + Send + 'scope) -> Result<()> {
    let worker = std::thread::Builder::new().stack_size(WORKER_STACK).spawn_scoped(scope, work);
    worker.map(drop).inspect_err(|_| require_stack()).context("cannot start a thread; try --jobs 1")
}

#[derive(Clone, clap::Args)]
pub struct Inputs {
    /// A name from the catalogue, or a path ending in .toml, .g4, .lark, .abnf or .ixml
    pub notation: String,
    /// The input; standard input if there is none, or for `-`
    #[arg(value_name = "INPUT")]
    pub files: Vec<PathBuf>,
    /// Take this text as the input
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub texts: Vec<String>,
    /// Take each line that is not empty as an input of its own
    #[arg(long)]
    pub lines: bool,
    /// How many files or records to work on at once [default: one for each processor]
    #[arg(short, long, value_name = "N")]
    pub jobs: Option<NonZeroUsize>,
}

enum Input<'a> {
    Text(&'a str),
    File(&'a Path),
}

/// One input, ready to be worked on.
pub struct Task<'a> {
    pub session: &'a mut Session,
    pub source: Source,
    /// The file that it is all of.
    pub path: Option<&'a Path>,
    pub out: Out,
    /// Where the named streams go.
    pub streams: &'a [Out],
}

pub type Job<'a> = &'a (dyn Fn(Task) -> Result<Status> + Sync);

/// Where the results go, and then each of the named streams.
type Outs = Vec<Out>;

/// What is the same for every input.
struct Batch<'a> {
    options: &'a Options,
    limits: Limits,
    by_lines: bool,
    job: Job<'a>,
}

/// Shows the results so far before it waits for more input.
pub struct Prompt(pub Box<dyn Read>);

impl Read for Prompt {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        output::flush();
        self.0.read(buffer)
    }
}

impl Inputs {
    /// If it shares names, it has seen all the inputs. One that cannot be read is reported when its turn comes.
    pub fn notation(&self, options: &Options) -> Result<Notation> {
        let notation = options.notation(&self.notation)?;
        if !notation.shares_names() || self.lines || self.texts.len() + self.files.len() < 2 {
            return Ok(notation);
        }
        // A pipe can be read only once. It sees the names of the others, but they do not see its own.
        let files = self.files.iter().filter(|path| path.is_file()).filter_map(|path| files::read(path, options).ok());
        let texts = self.texts.iter().map(|text| text.as_str().into()).chain(files);
        let mut session = options.session(&Out::held())?;
        Ok(options.with_backstop(|| session.share_names(&notation, texts))?)
    }

    /// Results go to standard output, or to `to_file` if all goes well; so do the named streams to their files.
    pub fn each(&self, options: &Options, to_file: Option<&Path>, job: Job) -> Result<Status> {
        let mut inputs: Vec<Input> = self
            .texts
            .iter()
            .map(|text| Input::Text(text))
            .chain(self.files.iter().map(|path| Input::File(path)))
            .collect();
        if inputs.is_empty() {
            inputs.push(Input::File(Path::new("-")));
        }
        let batch = Batch { options, limits: options.limits()?, by_lines: self.lines, job };
        let streams = options.stream.iter().map(|(_, path)| Some(Path::new(path)));
        let paths: Vec<Option<&Path>> = [to_file].into_iter().chain(streams).collect();
        options.claim_outputs(to_file, to_file.is_none())?;
        let outs: Outs = paths.iter().map(|path| path.map_or_else(Out::standard, |_| Out::spooled())).collect();
        // Lines are streamed, so their files take turns.
        let status = if inputs.len() == 1 || self.lines {
            let work = || inputs.iter().map(|input| batch.work(input, &outs)).fold(Status::Done, Status::max);
            self.lines.then(require_stack).map_or_else(work, |()| stacker::grow(WORKER_STACK, work))
        } else {
            batch.in_parallel(&inputs, self.jobs(), &outs)?
        };
        if status == Status::Done {
            let staged = outs.iter().zip(paths).filter_map(|(out, path)| out.stage(path?).transpose());
            staged.collect::<Result<Vec<_>>>()?.into_iter().try_for_each(Staged::commit)?;
        }
        Ok(status)
    }

    pub fn jobs(&self) -> usize {
        self.jobs.or_else(|| std::thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get)
    }

    /// Writes the text that `source` became; a line gets its line end back.
    pub fn write_text(&self, mut out: Out, source: &Source, text: &str) -> Result<Status> {
        write!(out, "{text}{}", if self.lines { source.line_end() } else { "" })?;
        Ok(Status::Done)
    }
}

impl Batch<'_> {
    fn in_parallel(&self, inputs: &[Input], jobs: usize, outs: &Outs) -> Result<Status> {
        let (jobs, next, progress) =
            (jobs.min(inputs.len()), AtomicUsize::new(0), ProgressBar::new(inputs.len() as u64));
        let (sender, receiver) = std::sync::mpsc::sync_channel(jobs);
        std::thread::scope(|scope| {
            for sender in vec![sender; jobs] {
                let next = &next;
                spawn_worker(scope, move || {
                    let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                    _ = indexes.map_while(|index| Some((index, inputs.get(index)?))).try_for_each(|(index, input)| {
                        let held: Outs = outs.iter().map(|_| Out::held()).collect();
                        sender.send((index, self.work(input, &held), held)).ok()
                    });
                })?;
            }
            let (mut waiting, mut shown, mut status) = (BTreeMap::new(), 0, Status::Done);
            for (index, outcome, held) in receiver {
                waiting.insert(index, held);
                status = status.max(outcome);
                progress.inc(1);
                while let Some(held) = waiting.remove(&shown) {
                    progress
                        .suspend(|| held.iter().zip(outs).try_for_each(|(held, out)| held.release(&mut out.clone())))?;
                    shown += 1;
                }
            }
            progress.finish_and_clear();
            Ok(status)
        })
    }

    fn work(&self, input: &Input, outs: &Outs) -> Status {
        let (options, out) = (self.options, &outs[0]);
        let attempt = || -> Result<Status> {
            let session = &mut options.session(out)?;
            let status = match (input, self.by_lines) {
                (Input::File(path), _) if files::looks_like_text(path) => {
                    anyhow::bail!("cannot read {}: there is no such file; put -e before a text", path.display())
                }
                (Input::Text(text), false) => self.one(session, (*text).into(), None, outs)?,
                (Input::File(path), false) => {
                    let source = files::read(path, options)?;
                    self.one(session, source, Some(*path).filter(|path| *path != Path::new("-")), outs)?
                }
                (Input::Text(text), true) => self.each_line(session, ("<input>", text.as_bytes(), None), outs)?,
                (Input::File(path), true) => {
                    let (name, reader, _) = files::open(path)?;
                    self.each_line(session, (&name, Prompt(reader), options.encoding.as_deref()), outs)?
                }
            };
            if options.profile {
                out.remark(session.take_profile().to_string().trim_end());
            }
            Ok(status)
        };
        attempt().unwrap_or_else(|error| options.report_to(out, &error))
    }

    fn each_line(
        &self,
        session: &mut Session,
        (name, reader, encoding): (&str, impl Read, Option<&str>),
        outs: &Outs,
    ) -> Result<Status> {
        let mut status = Status::Done;
        let lines = Source::lines(name, reader, encoding, &self.limits)?;
        for line in lines.filter(|line| !line.as_ref().is_ok_and(|line| line.text().is_empty())) {
            let outcome = line.map_err(Into::into).and_then(|source| self.one(session, source, None, outs));
            status = status.max(outcome.unwrap_or_else(|error| self.options.report_to(&outs[0], &error)));
            session.clear();
            self.options.fill_env(session)?;
        }
        Ok(status)
    }

    fn one(&self, session: &mut Session, source: Source, path: Option<&Path>, outs: &Outs) -> Result<Status> {
        let task = Task { session, source, path, out: outs[0].clone(), streams: &outs[1..] };
        let outcome = self.options.with_backstop(|| (self.job)(task));
        self.options.drain_streams(session, &outs[1..]).and(outcome)
    }
}
