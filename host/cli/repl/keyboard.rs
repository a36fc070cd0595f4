//! Line editing on a terminal, with history and Tab.

use super::entry::Entry;
use super::lines::Read;
use super::tab::Tab;
use anyhow::Result;
use notare::{Notation, Session};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{Behavior, CompletionType, Config, Editor};
use std::io::IsTerminal;
use std::path::PathBuf;

const HISTORY_LINES: usize = 1000;

/// What Tab goes by.
pub struct Completion<'a> {
    pub notation: Option<Notation>,
    /// The earlier lines of the entry.
    pub before: &'a str,
    /// Checks may read `env` and the definitions.
    pub session: &'a mut Session,
}

pub struct Keyboard {
    editor: Editor<Tab, FileHistory>,
    history: Option<PathBuf>,
    is_broken: bool,
}

fn history_file() -> Option<PathBuf> {
    let state = std::env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let folder = state.or_else(|| Some(std::env::home_dir()?.join(".local/state")))?.join("notare");
    std::fs::create_dir_all(&folder).ok().map(|()| folder.join("history"))
}

impl Keyboard {
    pub fn open() -> Result<Self> {
        // Prompts must stay out of results that are redirected.
        let behavior = if std::io::stdout().is_terminal() { Behavior::Stdio } else { Behavior::PreferTerm };
        let config = Config::builder().behavior(behavior).completion_type(CompletionType::List);
        let config = config.completion_show_all_if_ambiguous(true);
        let mut editor = Editor::with_config(config.max_history_size(HISTORY_LINES)?.build())?;
        editor.set_helper(Some(Tab::default()));
        let history = history_file();
        // History is a comfort, and never a reason to stop.
        history.iter().for_each(|file| _ = editor.load_history(file));
        Ok(Self { editor, history, is_broken: false })
    }

    /// Lets the user type a line, or edit `initial`.
    pub fn read(&mut self, prompt: &str, initial: &str, completion: Completion) -> Result<Read> {
        if self.is_broken {
            return Ok(Read::End);
        }
        let Completion { notation, before, session } = completion;
        self.editor.set_helper(Some(Tab { notation, before: before.into(), session: std::mem::take(session).into() }));
        let typed = self.editor.readline_with_initial(prompt, (initial, ""));
        *session = self.editor.helper().map(|tab| tab.session.take()).unwrap_or_default();
        match typed {
            Ok(text) => {
                if self.editor.add_history_entry(&text).unwrap_or(false) {
                    self.history.iter().for_each(|file| _ = self.editor.append_history(file));
                }
                Ok(Read::Line(Entry { text, file: "<input>".into(), line: 1 }))
            }
            Err(ReadlineError::Interrupted) => Ok(Read::Cancelled),
            Err(ReadlineError::Eof) => Ok(Read::End),
            Err(error) => {
                self.is_broken =
                    !matches!(&error, ReadlineError::Io(why) if why.kind() == std::io::ErrorKind::InvalidData);
                Err(anyhow::Error::from(error).context("cannot read the line"))
            }
        }
    }
}
