//! Where lines come from: a keyboard, a pipe, or a saved session.

use super::entry::Entry;
use super::keyboard::{Completion, Keyboard};
use crate::cli::options::Options;
use anyhow::Result;
use notare::Source;
use std::collections::VecDeque;
use std::io::IsTerminal;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::Duration;

/// So many lines of a pipe are read before they are needed.
const READ_AHEAD: usize = 64;

/// A line that comes this soon counts as waiting.
const MOMENT: Duration = Duration::from_millis(5);

pub enum Read {
    Line(Entry),
    /// Ctrl-C.
    Cancelled,
    End,
}

enum Origin {
    Keyboard(Box<Keyboard>),
    /// Filled by a thread, so that it can be seen whether more lines are waiting.
    Pipe(Receiver<notare::Result<Entry>>),
    /// All its lines are waiting.
    File,
}

pub struct Lines {
    origin: Origin,
    next: VecDeque<notare::Result<Entry>>,
}

impl Lines {
    pub fn open(options: &Options) -> Result<Self> {
        let origin = if std::io::stdin().is_terminal() {
            Origin::Keyboard(Box::new(Keyboard::open()?))
        } else {
            let file = Arc::<str>::from("<stdin>");
            let lines = Source::lines(&file, std::io::stdin(), options.encoding.as_deref(), &options.limits()?)?;
            let mut entries = lines
                .zip(1..)
                .map(move |(read, line)| read.map(|it| Entry { text: it.text().into(), file: file.clone(), line }));
            let (sender, receiver) = sync_channel(READ_AHEAD);
            std::thread::Builder::new().spawn(move || entries.try_for_each(|entry| sender.send(entry).ok()))?;
            Origin::Pipe(receiver)
        };
        Ok(Self { origin, next: VecDeque::new() })
    }

    pub fn of_file(source: &Source) -> Self {
        let file = Arc::<str>::from(source.name());
        let lines = source.text().lines().flat_map(|line| line.split('\r'));
        let next = lines.zip(1..).map(|(text, line)| Ok(Entry { text: text.into(), file: file.clone(), line }));
        Self { origin: Origin::File, next: next.collect() }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(self.origin, Origin::Keyboard(_))
    }

    pub fn read(&mut self, prompt: &str, completion: Completion) -> Result<Read> {
        match (self.next.pop_front(), &mut self.origin) {
            (Some(line), _) => Ok(Read::Line(line?)),
            (None, Origin::Keyboard(keyboard)) => keyboard.read(prompt, "", completion),
            (None, Origin::Pipe(pipe)) => Ok(pipe.recv().ok().transpose()?.map_or(Read::End, Read::Line)),
            (None, Origin::File) => Ok(Read::End),
        }
    }

    /// Lets the user change `text`, which only one at a keyboard can.
    pub fn edit(&mut self, prompt: &str, text: &str, completion: Completion) -> Result<Read> {
        match &mut self.origin {
            Origin::Keyboard(keyboard) => keyboard.read(prompt, text, completion),
            _ => Ok(Read::Cancelled),
        }
    }

    /// Up to `most` good lines that have arrived already.
    pub fn take_waiting(&mut self, most: usize) -> Vec<Entry> {
        if let Origin::Pipe(pipe) = &self.origin {
            let missing = most.saturating_sub(self.next.len());
            self.next.extend(std::iter::from_fn(|| pipe.recv_timeout(MOMENT).ok()).take(missing));
        }
        let good = self.next.iter().take(most).take_while(|line| line.is_ok()).count();
        self.next.drain(..good).flatten().collect()
    }

    /// These are read next, in their order.
    pub fn put_back(&mut self, lines: Vec<Entry>) {
        lines.into_iter().rev().for_each(|line| self.next.push_front(Ok(line)));
    }
}
