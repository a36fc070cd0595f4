//! A scratch folder in which to load notations and run the command.

use notare::{Diagnostic, Host, Notation, Session};
use std::path::{Path, PathBuf};
use std::process::Command;

pub const NOTARE: &str = env!("CARGO_BIN_EXE_notare");

pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Ran {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With the notation `g.toml` in it.
    pub fn with(notation: &str) -> Self {
        let scratch = Self::new();
        scratch.write("g.toml", notation);
        scratch
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(&path, contents).unwrap();
        path
    }

    pub fn load(&self, name: &str) -> notare::Result<Notation> {
        Host::builder().build()?.notation(self.path().join(name).to_str().unwrap())
    }

    /// Runs a bash script here, with `notare` on the PATH.
    pub fn sh(&self, script: &str) -> Ran {
        let folder = Path::new(NOTARE).parent().unwrap().display();
        let path = format!("{folder}:{}", std::env::var("PATH").unwrap());
        let mut command = Command::new("bash");
        let output = command.args(["-c", script]).current_dir(self.path()).env("PATH", path).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ran { status: output.status.code().unwrap_or(-1), stdout, stderr }
    }
}

/// The notation with this text.
pub fn notation(text: &str) -> Notation {
    Scratch::with(text).load("g.toml").unwrap_or_else(|error| panic!("{error}\nin:\n{text}"))
}

/// The grammar in a file of this name.
pub fn imported(name: &str, text: &str) -> notare::Result<Notation> {
    let scratch = Scratch::new();
    scratch.write(name, text);
    scratch.load(name)
}

/// Damages a grammar in many seeded ways. Each copy must be refused at a place, or else load and parse.
pub fn fuzz_reader(name: &str, grammar: &str, text: &str) {
    let scratch = Scratch::new();
    for seed in crate::random::seeds(400) {
        let (rng, mut chars) = (&mut fastrand::Rng::with_seed(seed), Vec::from_iter(grammar.chars()));
        for _ in 0..rng.usize(1..4) {
            let (at, from) = (rng.usize(..chars.len()), rng.usize(..chars.len()));
            let new = match rng.u8(..4) {
                0 => vec![],
                1 => vec![rng.choice("é\\'\"/[](){}<>|*?~.-\n\0".chars().collect::<Vec<_>>()).unwrap()],
                _ => chars[from..chars.len().min(from + rng.usize(..12))].to_vec(),
            };
            chars.splice(at..chars.len().min(at + rng.usize(..3)), new);
        }
        let damaged = String::from_iter(chars);
        scratch.write(name, &damaged);
        match scratch.load(name) {
            Ok(notation) => drop(notation.parse(text)),
            Err(error) => assert!(error.diagnostics()[0].place().is_some(), "{error}\n{damaged}"),
        }
    }
}

/// The tree as one line, or `None` for a text that is refused.
pub fn sexp(notation: &Notation, text: &str) -> Option<String> {
    recovered(notation, text).0
}

pub fn bundled(name: &str) -> Notation {
    Host::builder().build().unwrap().notation(name).unwrap_or_else(|error| panic!("{error}"))
}

/// The tree as one line, if there is one, and every error. Both engines must find the same.
pub fn recovered(notation: &Notation, text: &str) -> (Option<String>, Vec<Diagnostic>) {
    let [fast, general] = [false, true].map(|is_general| {
        let mut session = Session::new();
        if is_general {
            session.use_general_engine();
        }
        match session.parse_recovering(notation, text) {
            Ok(tree) => (Some(tree.sexp().to_string()), tree.errors().map_or(vec![], |it| it.diagnostics().to_vec())),
            Err(error) => (None, error.diagnostics().to_vec()),
        }
    });
    let shown = |errors: &[Diagnostic]| errors.iter().map(|error| error.render(false)).collect::<Vec<_>>();
    assert_eq!((&fast.0, shown(&fast.1)), (&general.0, shown(&general.1)), "the engines differ on {text:?}");
    fast
}

/// The line and column of each error.
pub fn places(errors: &[Diagnostic]) -> Vec<(usize, usize)> {
    errors.iter().filter_map(Diagnostic::place).map(|place| (place.line(), place.column())).collect()
}
