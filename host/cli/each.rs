//! `notare run --each`: one text over many records, on several threads, with the results in order.

use crate::cli::batch::{Prompt, Task, spawn_worker};
use crate::cli::options::Options;
use crate::cli::output::{self, Out, Status};
use crate::cli::records::{self, Format, Layout, Record, Records};
use crate::cli::run::Printer;
use anyhow::Result;
use notare::{Program, Session};
use std::io::Write;
use std::path::Path;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// The records that go to a thread at once.
const MOST_IN_A_BATCH: usize = 512;

pub struct Each<'a> {
    pub options: &'a Options,
    pub program: Program,
    pub path: &'a Path,
    pub format: Format,
    /// `None` copies the records for which the program is true.
    pub printer: Option<&'a Printer>,
}

/// What a thread has made of a batch: the results, and then each named stream.
type Done = (Status, Vec<Out>);

/// Takes the copies of records, each of which starts with what stands between two, and drops that of the first.
struct Copies {
    out: Out,
    to_drop: usize,
    has_any: bool,
}

impl Write for Copies {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let dropped = self.to_drop.min(bytes.len());
        (self.to_drop, self.has_any) = (self.to_drop - dropped, true);
        self.out.write_all(&bytes[dropped..]).map(|()| bytes.len())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.out.flush()
    }
}

impl Each<'_> {
    pub fn run(&self, task: Task, jobs: usize) -> Result<Status> {
        // A profile is that of one session.
        if jobs > 1 && !self.options.profile {
            return self.in_parallel(&task, jobs);
        }
        let (layout, records) = self.open(|reader| Box::new(Prompt(reader)))?;
        self.framed(&layout, &task.out, |results| {
            let mut status = Status::Done;
            for record in records {
                status = status.max(self.one(task.session, &layout, &record?, results, &task.out)?);
                self.options.drain_streams(task.session, task.streams)?;
            }
            Ok(status)
        })
    }

    fn open(&self, wrap: fn(Box<dyn std::io::Read>) -> Box<dyn std::io::Read>) -> Result<(Layout, Records)> {
        let (name, reader, _) = crate::cli::files::open(self.path)?;
        let (layout, records) =
            records::open(name, wrap(reader), self.format, self.options.encoding.as_deref(), &self.options.limits()?)?;
        for warning in layout.misspelt(&self.program.fields().unwrap_or_default()) {
            output::warn(&warning);
        }
        Ok((layout, records))
    }

    /// With `--filter`, puts the header or the brackets around what `work` writes.
    fn framed(
        &self,
        layout: &Layout,
        out: &Out,
        work: impl FnOnce(&mut dyn Write) -> Result<Status>,
    ) -> Result<Status> {
        if self.printer.is_some() {
            return work(&mut out.clone());
        }
        let mut copies = Copies { out: out.clone(), to_drop: layout.encoded(&layout.frame[1]).len(), has_any: false };
        copies.out.write_all(&layout.opening())?;
        let status = work(&mut copies)?;
        let closing = if copies.has_any { &layout.frame[2] } else { layout.frame[2].trim_ascii_start() };
        Ok(copies.out.write_all(&layout.encoded(closing)).map(|()| status)?)
    }

    /// Only an error in writing is passed on.
    fn one(
        &self,
        session: &mut Session,
        layout: &Layout,
        record: &Record,
        results: &mut dyn Write,
        remarks: &Out,
    ) -> Result<Status> {
        session.clear();
        self.options.fill_env(session)?;
        let error = match (layout.run(session, &self.program, record), self.printer) {
            (Err(error), _) => error,
            (Ok(value), Some(printer)) => return printer.print(&value, results, remarks).map(|()| Status::Done),
            (Ok(value), None) => match value.deserialize() {
                Ok(false) => return Ok(Status::Done),
                Ok(true) => {
                    [&layout.frame[1], &record.text]
                        .iter()
                        .try_for_each(|text| results.write_all(&layout.encoded(text)))?;
                    return Ok(Status::Done);
                }
                Err(_) => {
                    let shown: String = value.to_json().chars().take(60).collect();
                    layout
                        .source(record)
                        .refusal(&format!("a filter must give true or false, but for this record it gives {shown}"))
                }
            },
        };
        Ok(self.options.report_to(remarks, &error.into()))
    }

    /// Batches go round the threads in turn, so their results are in order if they are fetched in turn.
    fn in_parallel(&self, task: &Task, jobs: usize) -> Result<Status> {
        let (layout, warned) = (&OnceLock::new(), &Arc::new(Mutex::new(Vec::new())));
        std::thread::scope(|scope| {
            let (mut inboxes, mut outboxes) = (Vec::new(), Vec::new());
            for _ in 0..jobs {
                let ((inbox, batches), (results, outbox)) = (sync_channel(2), sync_channel(2));
                let work = move || self.work(layout, &batches, &results, warned);
                spawn_worker(scope, work)?;
                inboxes.push(inbox);
                outboxes.push(outbox);
            }
            let (opened, is_open) = sync_channel(1);
            let (dealt, has_dealt) = sync_channel(1);
            spawn_worker(scope, move || {
                _ = dealt.send(self.open(|reader| reader).and_then(|(found, records)| {
                    _ = opened.send(layout.get_or_init(|| found));
                    deal(records, &inboxes)
                }));
            })?;
            let gather = |results: &mut dyn Write| {
                let mut status = Status::Done;
                for outbox in outboxes.iter().cycle() {
                    let done = outbox.try_recv().or_else(|_| {
                        output::flush();
                        outbox.recv()
                    });
                    let Ok(done) = done else { break };
                    let (outcome, held): Done = done?;
                    held[0].release(results)?;
                    held[1..].iter().zip(task.streams).try_for_each(|(held, out)| held.release(&mut out.clone()))?;
                    status = status.max(outcome);
                }
                Ok(status)
            };
            let status = is_open.recv().map_or(Ok(Status::Done), |layout| self.framed(layout, &task.out, gather));
            drop(outboxes);
            has_dealt.recv()?.and(status)
        })
    }

    /// `warned` has the warnings that any thread has given.
    fn work(
        &self,
        layout: &OnceLock<Layout>,
        batches: &Receiver<Vec<Record>>,
        results: &SyncSender<Result<Done>>,
        warned: &Arc<Mutex<Vec<String>>>,
    ) {
        let outs: Vec<Out> = (0..=self.options.stream.len()).map(|_| Out::held()).collect();
        let mut session = match self.options.session(&outs[0]) {
            Ok(session) => session,
            Err(error) => return drop(results.send(Err(error))),
        };
        let (remarks, warned, format) = (outs[0].clone(), warned.clone(), self.options.errors);
        session.on_warning(move |warning| {
            let (place, mut warned) =
                (format!("{:?}", warning.place()), warned.lock().unwrap_or_else(PoisonError::into_inner));
            if !warned.contains(&place) {
                warned.push(place);
                remarks.remark(&crate::cli::options::render(warning, format));
            }
        });
        for batch in batches {
            let run = |status: Status, record| {
                Ok(status.max(self.one(&mut session, layout.wait(), record, &mut outs[0].clone(), &outs[0])?))
            };
            let status: Result<Status> = self.options.with_backstop(|| batch.iter().try_fold(Status::Done, run));
            let status =
                status.and_then(|status| self.options.drain_streams(&mut session, &outs[1..]).map(|()| status));
            if results.send(status.map(|status| (status, outs.iter().map(Out::take_held).collect()))).is_err() {
                return;
            }
        }
    }
}

fn deal(mut records: Records, inboxes: &[SyncSender<Vec<Record>>]) -> Result<()> {
    for inbox in inboxes.iter().cycle() {
        let (mut batch, mut outcome) = (Vec::<Record>::new(), Ok(()));
        while batch.len() < MOST_IN_A_BATCH && batch.last().is_none_or(|last| !last.is_last_at_hand) && outcome.is_ok()
        {
            let Some(record) = records.next() else { break };
            outcome = record.map(|record| batch.push(record));
        }
        if batch.is_empty() || inbox.send(batch).is_err() || outcome.is_err() {
            return outcome;
        }
    }
    Ok(())
}
