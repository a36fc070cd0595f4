//! `notare lsp`, asked as an editor asks.

use crate::support::{NOTARE, Scratch};
use lsp_server::{Message, Notification, Request, Response};
use serde_json::{Value, json};
use std::io::{BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

struct Editor {
    scratch: Scratch,
    server: Child,
    inbox: Receiver<Message>,
    serial: i32,
}

impl Editor {
    /// Its workspace is the folder `work` of the scratch folder.
    fn start(files: &[(&str, &str)], arguments: &[&str]) -> Self {
        let scratch = Scratch::new();
        [("work/empty", "")].iter().chain(files).for_each(|(name, text)| _ = scratch.write(name, text));
        let mut command = Command::new(NOTARE);
        command.arg("lsp").args(arguments).current_dir(scratch.path().join("work"));
        let mut server = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (mut output, (sender, inbox)) = (BufReader::new(server.stdout.take().unwrap()), channel());
        std::thread::spawn(move || {
            std::iter::from_fn(|| Message::read(&mut output).unwrap()).for_each(|it| _ = sender.send(it))
        });
        let mut editor = Self { scratch, server, inbox, serial: 0 };
        editor.call("initialize", json!({ "rootUri": editor.uri("") })).unwrap();
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}/work/{}", self.scratch.path().display(), name.replace(' ', "%20"))
    }

    fn send(&mut self, message: impl Into<Message>) {
        message.into().write(self.server.stdin.as_mut().unwrap()).unwrap();
    }

    fn wait<T>(&self, pick: impl Fn(Message) -> Option<T>) -> T {
        std::iter::repeat_with(|| self.inbox.recv_timeout(Duration::from_secs(60)).unwrap()).find_map(pick).unwrap()
    }

    fn answer(&self) -> Result<Value, i32> {
        let is_it = |it: &Response| it.id == self.serial.into();
        self.wait(|it| if let Message::Response(it) = it { Some(it).filter(is_it) } else { None })
            .response_result
            .map_err(|it| it.code)
    }

    fn call(&mut self, method: &str, params: Value) -> Result<Value, i32> {
        self.serial += 1;
        self.send(Request::new(self.serial.into(), method.into(), params));
        self.answer()
    }

    fn ask(&mut self, method: &str, name: &str, (line, character): (u32, u32)) -> Value {
        let position = json!({ "line": line, "character": character });
        let range = json!({ "start": position, "end": position });
        let params = json!({ "textDocument": { "uri": self.uri(name) }, "position": position, "positions": [position], "range": range, "newName": "b" });
        self.call(&format!("textDocument/{method}"), params).unwrap()
    }

    fn diagnostics(&self, name: &str) -> Vec<Value> {
        self.wait(|message| match message {
            Message::Notification(it) if it.params["uri"] == self.uri(name) => {
                it.params["diagnostics"].as_array().cloned()
            }
            _ => None,
        })
    }

    fn only_open(&mut self, name: &str, text: &str) {
        let document = json!({ "uri": self.uri(name), "version": 1, "text": text });
        self.send(Notification::new("textDocument/didOpen".into(), json!({ "textDocument": document })));
    }

    fn open(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.only_open(name, text);
        self.diagnostics(name)
    }

    fn change(&mut self, name: &str, change: Value) {
        self.serial += 1;
        let params =
            json!({ "textDocument": { "uri": self.uri(name), "version": self.serial }, "contentChanges": [change] });
        self.send(Notification::new("textDocument/didChange".into(), params));
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        _ = (self.server.kill(), self.server.wait());
    }
}

#[test]
fn a_quick_fix_counts_utf16_and_puts_the_text_right() {
    let mut editor = Editor::start(&[], &[]);
    let found = editor.open("a b.lox", "var a;\r\nprint \"😀\" + a\r\nprint a;\r\n");
    assert_eq!(found[0]["range"]["start"], json!({ "line": 2, "character": 0 }));
    let fix = editor.ask("codeAction", "a b.lox", (2, 0))[0].take();
    let edit = &fix["edit"]["changes"][editor.uri("a b.lox")][0];
    assert_eq!(
        (&fix["title"], &edit["range"]["start"]),
        (&json!("insert \";\""), &json!({ "line": 1, "character": 14 }))
    );
    editor.change("a b.lox", json!({ "range": edit["range"], "text": edit["newText"] }));
    assert!(editor.diagnostics("a b.lox").is_empty());
    assert_eq!(editor.ask("documentHighlight", "a b.lox", (1, 13)).as_array().unwrap().len(), 3);
    assert_eq!(editor.ask("rename", "a b.lox", (0, 4))["changes"][editor.uri("a b.lox")].as_array().unwrap().len(), 3);
    assert_eq!(editor.ask("selectionRange", "a b.lox", (1, 13))[0]["parent"]["range"]["start"]["character"], 6);
    assert_eq!(editor.ask("semanticTokens/full", "a b.lox", (0, 0))["data"].as_array().unwrap()[15..18], [0, 6, 4]);
}

#[test]
fn documents_follow_their_notation_and_a_broken_edit_leaves_the_last_good_one() {
    let notation = |word: &str| format!("files = ['*.hi']\nrules.s = '\"{word}\"'");
    let files = [("work/notations.toml", "greet.file = 'greet.toml'"), ("work/greet.toml", &notation("hi"))];
    let mut editor = Editor::start(&files, &[]);
    assert_eq!(editor.open("deep/a.hi", "ho").len(), 1);
    editor.scratch.write("work/greet.toml", notation("ho"));
    assert!(editor.diagnostics("deep/a.hi").is_empty());
    assert_eq!(editor.open("greet.toml", "rules.s = '").len(), 1);
    editor.change("deep/a.hi", json!({ "text": "hi" }));
    assert_eq!(editor.diagnostics("deep/a.hi").len(), 1);
    editor.change("greet.toml", json!({ "text": notation("hi") }));
    assert!(editor.diagnostics("deep/a.hi").is_empty());
}

#[test]
fn symbols_come_from_files_that_are_not_open() {
    let mut editor = Editor::start(&[("work/lib/b.lox", "fun far_away() {}\nvar other;")], &[]);
    let found = editor.call("workspace/symbol", json!({ "query": "FAw" })).unwrap();
    assert_eq!((found.as_array().unwrap().len(), &found[0]["location"]["uri"]), (1, &json!(editor.uri("lib/b.lox"))));
}

#[test]
fn a_strangers_notation_stays_in_the_workspace_unless_it_is_trusted() {
    let catalog =
        "[out]\nfiles = ['*.o']\nextends = '../../base.toml'\n[in]\nfiles = ['*.i']\nextends = '../base.toml'";
    let files =
        [("base.toml", "rules.s = '.*'"), ("work/base.toml", "rules.s = '.*'"), ("work/sub/notations.toml", catalog)];
    let mut editor = Editor::start(&files, &[]);
    assert!(editor.open("sub/a.o", "x")[0]["message"].as_str().unwrap().contains("sandbox"));
    assert!(editor.open("sub/a.i", "x").is_empty());
    assert!(Editor::start(&files, &["--trust"]).open("sub/a.o", "x").is_empty());
}

#[test]
fn no_notation_or_message_hangs_or_ends_it() {
    let notation = "rules.s = '.*'\nvalidate.s = '''if text == \"loop\" { loop {} } else if text == \"big\" { let s = \"x\"; s.pad(1 << 40, 'x'); }'''";
    let mut editor =
        Editor::start(&[("work/g.toml", notation)], &["g.toml", "--limit", "operations=1e15", "--limit", "seconds=50"]);
    editor.only_open("a", "loop");
    let params = json!({ "textDocument": { "uri": editor.uri("a") } });
    editor.serial += 1;
    editor.send(Request::new(editor.serial.into(), "textDocument/documentSymbol".into(), params));
    editor.send(Notification::new("$/cancelRequest".into(), json!({ "id": editor.serial })));
    assert_eq!(editor.answer(), Err(-32800));
    editor.change("a", json!({ "text": "big" }));
    editor.wait(|it| {
        matches!(it, Message::Notification(it) if it.params.to_string().contains("`memory` limit")).then_some(())
    });
    editor.server.stdin.as_mut().unwrap().write_all(b"Content-Length: 2\r\n\r\n{]").unwrap();
    editor.change("a", json!({ "text": "fine" }));
    assert!(editor.diagnostics("a").is_empty());
    assert_eq!(editor.call("textDocument/hover", json!({ "position": 1 })), Err(-32602));
    assert_eq!(editor.call("no/such", Value::Null), Err(-32601));
    editor.call("shutdown", Value::Null).unwrap();
    editor.send(Notification::new("exit".into(), Value::Null));
    assert!(editor.server.wait().unwrap().success());
}

/// Needs `nvim`, 0.11 or later.
#[test]
#[ignore = "needs Neovim"]
fn neovim_works_with_the_manuals_set_up() {
    let (scratch, folder) = (Scratch::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/editors/neovim"));
    scratch.write("a.lox", "var size = 1;\nprint size\n");
    let ran = scratch
        .sh(&format!("HOME=$PWD timeout 60 nvim --headless -u {folder}/init.lua a.lox -c 'luafile {folder}/test.lua'"));
    assert_eq!(
        std::fs::read_to_string(scratch.path().join("a.lox")).unwrap(),
        "var width = 1;\nprint width;\n",
        "{ran:?}"
    );
}
