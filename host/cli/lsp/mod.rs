//! `notare lsp`
//!
//! This thread keeps the documents and decides what is worth doing. A worker does it, one job at a time. So the server
//! can always answer: work on a stale version is interrupted, and a worker that does not come back is replaced.

mod answers;
mod documents;
mod service;
mod shelves;
mod worker;

use crate::cli::options::Options;
use crate::cli::output::Status;
use anyhow::Result;
use documents::Documents;
use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use serde_json::Value;
use shelves::Setup;
use std::collections::VecDeque;
use std::io::Write;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use worker::{Event, Job, Worker};

/// How often the files of notations are looked at.
const POLL: Duration = Duration::from_millis(300);

/// Serve an editor by the Language Server Protocol, on standard input and output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  notare lsp lox")]
pub struct Args {
    /// Serve all documents with this notation, and not with the one whose `files` match
    notation: Option<String>,
    /// Let notations load plugins, and read files outside the workspace
    #[arg(long)]
    trust: bool,
    /// Changes nothing; some editors pass it
    #[arg(long, hide = true)]
    stdio: bool,
}

struct Server {
    out: Box<dyn Write>,
    events: Sender<Event>,
    setup: Setup,
    /// From `initialize` on.
    worker: Option<Worker>,
    documents: Documents,
    waiting: VecDeque<Request>,
    /// The request that is being worked on, if the job is one, and when the job began.
    running: Option<(Option<Request>, Instant)>,
    must_publish: bool,
    is_shut_down: bool,
}

/// Standard output for the protocol alone. Whatever else prints, such as a script, goes to standard error from now on.
fn private_output() -> std::io::Result<Box<dyn Write>> {
    #[cfg(unix)]
    {
        let own = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned()?;
        // SAFETY: both descriptors are open, and nothing else owns the one that is replaced.
        unsafe { libc::dup2(libc::STDERR_FILENO, libc::STDOUT_FILENO) };
        Ok(Box::new(std::io::BufWriter::new(std::fs::File::from(own))))
    }
    #[cfg(not(unix))]
    Ok(Box::new(std::io::stdout()))
}

fn listen(events: &Sender<Event>) {
    let mut input = std::io::stdin().lock();
    loop {
        let event = match Message::read(&mut input) {
            Ok(Some(message)) => Event::Message(message),
            Err(why) if why.kind() == std::io::ErrorKind::InvalidData => {
                eprintln!("warning: a message was dropped: {:.200}", why.to_string());
                continue;
            }
            _ => return drop(events.send(Event::Closed)),
        };
        _ = events.send(event);
    }
}

impl Args {
    pub fn run(&self, options: &Options) -> Result<Status> {
        let setup = Setup::new(options, self.notation.clone(), self.trust)?;
        let (events, inbox) = mpsc::channel();
        let (out, for_input, (documents, waiting)) = (private_output()?, events.clone(), Default::default());
        std::thread::spawn(move || listen(&for_input));
        let mut server = Server {
            out,
            events,
            setup,
            worker: None,
            documents,
            waiting,
            running: None,
            must_publish: false,
            is_shut_down: false,
        };
        loop {
            let first = inbox.recv_timeout(POLL);
            let is_idle = first.as_ref().is_err_and(|why| *why == RecvTimeoutError::Timeout);
            // All that has come is read before any work, so that none is done for what is stale already.
            for event in first.into_iter().chain(inbox.try_iter()) {
                if let Some(status) = server.take(event)? {
                    return Ok(status);
                }
            }
            server.go_on(is_idle)?;
        }
    }
}

impl Server {
    fn send(&mut self, message: impl Into<Message>) -> Result<()> {
        Ok(message.into().write(&mut self.out)?)
    }

    fn refuse(&mut self, id: RequestId, code: ErrorCode, why: &str) -> Result<()> {
        self.send(Response::new_err(id, code as i32, why.into()))
    }

    /// Answers with the exit status, if this is the end.
    fn take(&mut self, event: Event) -> Result<Option<Status>> {
        match event {
            Event::Closed => return Ok(Some(if self.is_shut_down { Status::Done } else { Status::Refused })),
            Event::Message(Message::Notification(it)) if it.method == "exit" => return self.take(Event::Closed),
            Event::Message(Message::Notification(notification)) => self.note(&notification)?,
            Event::Message(Message::Request(request)) => self.ask(request)?,
            Event::Message(Message::Response(_)) => {}
            Event::Done(serial, _) | Event::Lost(serial, _)
                if self.worker.as_ref().is_none_or(|it| it.serial != serial) => {}
            Event::Done(_, messages) => {
                // A request that was given up meanwhile has had its answer.
                let is_wanted = self.running.take().is_some_and(|(request, _)| request.is_some());
                for message in messages.into_iter().filter(|it| is_wanted || !matches!(it, Message::Response(_))) {
                    self.send(message)?;
                }
            }
            Event::Lost(_, why) => self.replace_worker(&why)?,
        }
        Ok(None)
    }

    fn ask(&mut self, request: Request) -> Result<()> {
        match (request.method.as_str(), &self.worker) {
            _ if self.is_shut_down => self.refuse(request.id, ErrorCode::InvalidRequest, "the server is shut down"),
            ("initialize", None) => {
                self.setup.take_folders(&request.params);
                self.worker = Some(Worker::start(0, self.setup.clone(), self.events.clone())?);
                self.send(Response::new_ok(request.id, answers::capabilities()))
            }
            (_, None) => self.refuse(request.id, ErrorCode::ServerNotInitialized, "`initialize` comes first"),
            ("shutdown", _) => {
                self.is_shut_down = true;
                self.give_up(|_| true, ErrorCode::RequestCanceled)?;
                self.send(Response::new_ok(request.id, Value::Null))
            }
            _ => {
                self.waiting.push_back(request);
                Ok(())
            }
        }
    }

    fn note(&mut self, Notification { method, params }: &Notification) -> Result<()> {
        if method == "$/cancelRequest" {
            let id = serde_json::from_value(params["id"].clone()).ok();
            return self.give_up(|request| Some(&request.id) == id.as_ref(), ErrorCode::RequestCanceled);
        }
        if self.documents.note(method, params) {
            let uri = &params["textDocument"]["uri"];
            self.give_up(|request| request.params["textDocument"]["uri"] == *uri, ErrorCode::ContentModified)?;
            self.worker.iter().filter(|_| matches!(self.running, Some((None, _)))).for_each(Worker::interrupt);
            self.must_publish = true;
        }
        Ok(())
    }

    /// Answers the requests that are `meant` with an error, and stops the work on them.
    fn give_up(&mut self, meant: impl Fn(&Request) -> bool, code: ErrorCode) -> Result<()> {
        let running = self.running.as_mut().and_then(|(request, _)| request.take_if(|it| meant(it)));
        self.worker.iter().filter(|_| running.is_some()).for_each(Worker::interrupt);
        let (given_up, kept): (VecDeque<_>, _) = self.waiting.drain(..).partition(|request| meant(request));
        self.waiting = kept;
        running
            .into_iter()
            .chain(given_up)
            .try_for_each(|request| self.refuse(request.id, code, "the request is no longer wanted"))
    }

    /// The old one is left to itself. The new one takes up no job until the editor gives cause, so one fault costs one thread.
    fn replace_worker(&mut self, why: &str) -> Result<()> {
        self.worker.iter().for_each(Worker::interrupt);
        let serial = self.worker.as_ref().map_or(0, |it| it.serial + 1);
        self.worker = Some(Worker::start(serial, self.setup.clone(), self.events.clone())?);
        let message = format!("Notare has given up some work: {why}");
        self.send(Notification::new(
            "window/showMessage".into(),
            serde_json::json!({ "type": 1, "message": message }),
        ))?;
        let request = self.running.take().and_then(|(request, _)| request);
        request.map_or(Ok(()), |request| self.refuse(request.id, ErrorCode::RequestFailed, why))
    }

    fn go_on(&mut self, is_idle: bool) -> Result<()> {
        if self.running.as_ref().is_some_and(|(_, began)| began.elapsed() > self.setup.patience()) {
            self.replace_worker("it takes too long")?;
        }
        let Some(worker) = self.worker.as_ref().filter(|_| self.running.is_none() && !self.is_shut_down) else {
            return Ok(());
        };
        let job = match self.waiting.pop_front() {
            Some(request) => Job::Answer(request),
            None if std::mem::take(&mut self.must_publish) => Job::Publish,
            None if is_idle => Job::Poll,
            None => return Ok(()),
        };
        self.running =
            Some((if let Job::Answer(request) = &job { Some(request.clone()) } else { None }, Instant::now()));
        worker.give(job, self.documents.clone());
        Ok(())
    }
}
