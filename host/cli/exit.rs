//! The ways in which the program ends early: a signal, a reader that goes away, a full disk, no memory. None leaves a
//! temporary file behind, and none turns a failure into status 0.

use crate::cli::output::Status;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

/// The temporary files that have a name. Whoever makes, renames or removes one holds the lock meanwhile.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static WORST: AtomicU8 = AtomicU8::new(0);
static MUST_FINISH: AtomicBool = AtomicBool::new(false);

/// What Ctrl-C does: end the program, stop the line that is running, or nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CtrlC {
    Ends,
    StopsLine,
    /// A line was told to stop then, and is still running.
    HasStopped(Instant),
    Nothing,
}

static CTRL_C: Mutex<CtrlC> = Mutex::new(CtrlC::Ends);
static INTERRUPT: AtomicBool = AtomicBool::new(false);

/// A line that has not stopped after this is stuck in a plugin, say, and another Ctrl-C ends the program.
const PATIENCE: Duration = Duration::from_secs(1);

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn temporary_files() -> MutexGuard<'static, Vec<PathBuf>> {
    catch_signals();
    locked(&TEMPORARY)
}

/// The program cannot end with a better status than this.
pub fn note(status: Status) -> Status {
    WORST.fetch_max(status as u8, SeqCst);
    status
}

/// There is more to the command than what it prints: it writes files, or its status is a verdict.
pub fn must_finish() {
    MUST_FINISH.store(true, SeqCst);
}

/// Nobody reads standard output any more. That ends the program, unless it must finish.
pub fn reader_is_gone() {
    if !MUST_FINISH.load(SeqCst) {
        now(Status::Done);
    }
}

pub fn now(status: Status) -> ! {
    remove_temporary_files();
    std::process::exit(i32::from(WORST.load(SeqCst).max(status as u8)))
}

/// Keeps the lock, so that no more are made.
fn remove_temporary_files() {
    // This very thread may hold it, if it has run out of memory.
    let attempt = |_| TEMPORARY.try_lock().map_err(|_| std::thread::sleep(Duration::from_millis(1))).ok();
    if let Some(files) = (0..2000).find_map(attempt) {
        files.iter().for_each(|file| _ = std::fs::remove_file(file));
        std::mem::forget(files);
    }
}

/// The test for a session whose lines Ctrl-C is to stop.
pub fn interrupt() -> fn() -> bool {
    catch_signals();
    || INTERRUPT.load(SeqCst)
}

/// Runs one line of a sitting. Between lines, Ctrl-C ends a sitting that is not at a keyboard.
pub fn interruptible<T>(line: impl FnOnce() -> T) -> T {
    *locked(&CTRL_C) = CtrlC::StopsLine;
    let result = line();
    let mut ctrl_c = locked(&CTRL_C);
    *ctrl_c = if std::io::IsTerminal::is_terminal(&std::io::stdin()) { CtrlC::Nothing } else { CtrlC::Ends };
    INTERRUPT.store(false, SeqCst);
    result
}

/// Answers whether the program goes on.
fn takes_ctrl_c() -> bool {
    let mut ctrl_c = locked(&CTRL_C);
    if *ctrl_c == CtrlC::StopsLine {
        INTERRUPT.store(true, SeqCst);
        *ctrl_c = CtrlC::HasStopped(Instant::now());
    }
    match *ctrl_c {
        CtrlC::HasStopped(then) => then.elapsed() < PATIENCE,
        other => other != CtrlC::Ends,
    }
}

/// It takes a thread, so it is put off until there is something to do on a signal.
fn catch_signals() {
    static ONCE: Once = Once::new();
    #[cfg(unix)]
    ONCE.call_once(|| {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};
        let wanted = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXFSZ].into_iter().filter(|&signal| !is_ignored(signal));
        let (ready, is_ready) = std::sync::mpsc::channel();
        // The handlers are set on the thread, so that there are none if it cannot be started.
        _ = std::thread::Builder::new().spawn(move || {
            let signals = signal_hook::iterator::Signals::new(wanted);
            _ = ready.send(());
            for signal in signals.into_iter().flat_map(|mut it| std::iter::from_fn(move || it.forever().next())) {
                // A file that is too large is reported by the write that fails.
                if signal != SIGXFSZ && !(signal == SIGINT && takes_ctrl_c()) {
                    remove_temporary_files();
                    _ = signal_hook::low_level::emulate_default_handler(signal);
                }
            }
        });
        _ = is_ready.recv();
    });
}

/// As `nohup` and a shell's `&` leave some.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`, and with no new action the call only reads the present one into it.
    unsafe {
        let mut present: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut present) == 0 && present.sa_sigaction == libc::SIG_IGN
    }
}
