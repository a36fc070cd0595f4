//! The thread that does the server's work.

use super::documents::Documents;
use super::service::Service;
use super::shelves::Setup;
use lsp_server::{Message, Request};
use notare::MeteredAllocator;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::{self, Sender};

pub enum Job {
    Answer(Request),
    /// Sends the diagnostics that have changed.
    Publish,
    /// The same, if files on disk have changed.
    Poll,
}

/// Those from a worker come with its serial.
pub enum Event {
    Message(Message),
    Closed,
    Done(u64, Vec<Message>),
    Lost(u64, String),
}

pub struct Worker {
    pub serial: u64,
    jobs: Sender<(Job, Documents)>,
    interrupt: Arc<AtomicBool>,
}

thread_local! {
    static OWN: RefCell<Option<(u64, Sender<Event>)>> = const { RefCell::new(None) };
}

fn report_loss(why: String) {
    OWN.with_borrow(|own| own.iter().for_each(|(serial, events)| _ = events.send(Event::Lost(*serial, why.clone()))));
}

/// A step that asks for far too much memory cannot be undone, so its thread stays where it is for good.
fn park(error: notare::Error) -> ! {
    report_loss(error.diagnostics()[0].message().into());
    loop {
        std::thread::park();
    }
}

impl Worker {
    pub fn start(serial: u64, setup: Setup, events: Sender<Event>) -> std::io::Result<Self> {
        let ((jobs, inbox), interrupt) = (mpsc::channel(), Arc::new(AtomicBool::new(false)));
        let (limits, mut service) = (setup.limits, Service::new(setup, interrupt.clone()));
        std::thread::Builder::new().stack_size(16 << 20).spawn(move || {
            OWN.set(Some((serial, events.clone())));
            for (job, documents) in inbox {
                let work = || catch_unwind(AssertUnwindSafe(|| service.work(job, documents)));
                match MeteredAllocator::with_backstop(&limits, park, work) {
                    Ok(messages) => _ = events.send(Event::Done(serial, messages)),
                    Err(_) => return report_loss("it has met a fault of its own".into()),
                }
            }
        })?;
        Ok(Self { serial, jobs, interrupt })
    }

    pub fn give(&self, job: Job, documents: Documents) {
        self.interrupt.store(false, SeqCst);
        _ = self.jobs.send((job, documents));
    }

    pub fn interrupt(&self) {
        self.interrupt.store(true, SeqCst);
    }
}
