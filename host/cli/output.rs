//! Standard output and standard error, kept in step, and the exit status.

use crate::cli::exit::{self, locked};
use crate::cli::options::ErrorFormat;
use crate::cli::staged::Staged;
use notare::ErrorKind;
use std::io::{self, BufWriter, IsTerminal, Seek, Stdout, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};
use tempfile::SpooledTempFile;

const MOST_IN_MEMORY: usize = 4 << 20;

/// The worst of several is the greatest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Done = 0,
    Refused = 1,
    Wrong = 2,
    Limit = 3,
}

impl From<ErrorKind> for Status {
    fn from(kind: ErrorKind) -> Self {
        match kind {
            ErrorKind::Input => Self::Refused,
            ErrorKind::Limit => Self::Limit,
            _ => Self::Wrong,
        }
    }
}

static STDOUT: LazyLock<Mutex<(BufWriter<Stdout>, bool)>> =
    LazyLock::new(|| Mutex::new((BufWriter::with_capacity(1 << 15, io::stdout()), io::stdout().is_terminal())));

/// Results and remarks in the order they were made, each marked with whether it is a remark.
type Held = Vec<(bool, Vec<u8>)>;

/// Takes results, as a writer, and remarks for standard error.
#[derive(Clone)]
pub enum Out {
    Standard,
    /// Both are held back until they are released.
    Held(Arc<Mutex<Held>>),
    /// Results are kept for a file, in a file with no name once they are large.
    Spooled(Arc<Mutex<SpooledTempFile>>),
}

static IS_CLOSED: AtomicBool = AtomicBool::new(false);

/// A failure is dealt with here, or it would be blamed on whichever input was at hand.
fn with_stdout(write: impl FnOnce(&mut BufWriter<Stdout>, bool) -> io::Result<()>) {
    let (stdout, is_terminal) = &mut *locked(&STDOUT);
    match if is_closed() { Ok(()) } else { write(stdout, *is_terminal) } {
        Ok(()) => {}
        Err(why) if why.kind() == io::ErrorKind::BrokenPipe => {
            IS_CLOSED.store(true, Relaxed);
            exit::reader_is_gone();
        }
        Err(why) => {
            _ = writeln!(
                io::stderr(),
                "{}",
                ErrorFormat::chosen().plain("error", &format!("cannot write the output: {why}"))
            );
            exit::now(Status::Wrong);
        }
    }
}

/// Whether the reader of standard output has gone away.
pub fn is_closed() -> bool {
    IS_CLOSED.load(Relaxed)
}

pub fn flush() {
    with_stdout(|stdout, _| stdout.flush());
}

/// Writes a warning that has no place.
pub fn warn(message: &str) {
    Out::standard().remark(&ErrorFormat::chosen().plain("warning", message));
}

pub fn has_colour() -> bool {
    io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

impl Out {
    pub fn standard() -> Self {
        Self::Standard
    }

    pub fn held() -> Self {
        Self::Held(Arc::default())
    }

    pub fn spooled() -> Self {
        Self::Spooled(Arc::new(Mutex::new(SpooledTempFile::new(MOST_IN_MEMORY))))
    }

    /// Makes the results that were spooled ready to take the place of a file.
    pub fn stage(&self, path: &Path) -> anyhow::Result<Option<Staged>> {
        let Self::Spooled(spool) = self else { return Ok(None) };
        let spool = &mut *locked(spool);
        spool.rewind()?;
        Staged::new(path, spool).map(Some)
    }

    fn hold(held: &Mutex<Held>, is_remark: bool, bytes: &[u8]) {
        let mut held = locked(held);
        match held.last_mut().filter(|(kind, _)| *kind == is_remark) {
            Some((_, last)) => last.extend(bytes),
            None => held.push((is_remark, bytes.into())),
        }
    }

    /// Writes a line to standard error.
    pub fn remark(&self, line: &str) {
        self.write_remark(format!("{line}\n").as_bytes());
    }

    fn write_remark(&self, bytes: &[u8]) {
        match self {
            Self::Held(held) => Self::hold(held, true, bytes),
            // Where errors cannot be written there is no one to tell.
            _ => {
                flush();
                _ = io::stderr().write_all(bytes);
            }
        }
    }

    /// Moves what is held back into a new one.
    pub fn take_held(&self) -> Self {
        let Self::Held(held) = self else { return Self::held() };
        Self::Held(Arc::new(Mutex::new(std::mem::take(&mut *locked(held)))))
    }

    /// Writes out what was held back: the remarks to standard error, and the results to `results`.
    pub fn release(&self, results: &mut dyn Write) -> io::Result<()> {
        let Self::Held(held) = self else { return Ok(()) };
        for (is_remark, bytes) in std::mem::take(&mut *locked(held)) {
            match is_remark {
                true => Self::standard().write_remark(&bytes),
                false => results.write_all(&bytes)?,
            }
        }
        Ok(())
    }
}

impl Write for Out {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Held(held) => Self::hold(held, false, bytes),
            Self::Spooled(spool) => locked(spool).write_all(bytes).map_err(|why| {
                let folder = std::env::temp_dir();
                io::Error::new(why.kind(), format!("cannot keep the output in {}: {why}", folder.display()))
            })?,
            Self::Standard => with_stdout(|stdout, is_terminal| {
                stdout.write_all(bytes).and_then(|()| if is_terminal { stdout.flush() } else { Ok(()) })
            }),
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if matches!(self, Self::Standard) {
            flush();
        }
        Ok(())
    }
}
