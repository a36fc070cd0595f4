//! Live change: reloading, watching, and `notare watch`.

use crate::plugins::{build_crate, library, succeed};
use crate::support::{NOTARE, Scratch};
use crate::terminal::Terminal;
use notare::{Host, Session};
use std::process::Command;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

/// A host, and the name by which it knows `file`.
fn host_of(scratch: &Scratch, file: &str) -> (Host, String) {
    (Host::builder().build().unwrap(), scratch.path().join(file).display().to_string())
}

fn answer(host: &Host, name: &str, input: &str) -> String {
    host.notation(name).and_then(|notation| notation.run(input)).map_or_else(|it| it.to_string(), |it| it.to_string())
}

#[test]
fn every_answer_belongs_wholly_to_one_version_through_a_thousand_reloads() {
    let scratch = Scratch::new();
    // The version shows in the grammar, in a check, in an action and in a script.
    let write = |version: usize, broken: Option<usize>| {
        let [toml, rule, script] = [0, 1, 2].map(|part| if broken == Some(part) { "(" } else { "" });
        scratch.write("g.rhai", format!("fn version() {{ {version}{script} }}"));
        let rules = format!("rules.s = '{rule} . {{ let checked = version(); }} -> v{version}'");
        let actions = format!("actions.s = '[node.label, `v${{checked}}`, \"v{version}\", `v${{version()}}`]'");
        scratch.write("g.toml", format!("{toml}script = 'g.rhai'\n{rules}\n{actions}"));
    };
    write(0, None);
    let (host, name) = host_of(&scratch, "g.toml");
    let first = host.notation(&name).unwrap();
    let version_of = |notation: notare::Notation| {
        let parts: [String; 4] = notation.run_as("x").unwrap();
        assert!(parts.iter().all(|part| *part == parts[0]), "{parts:?}");
        parts[0][1..].parse::<usize>().unwrap()
    };
    let (is_done, changes_seen) = (AtomicBool::new(false), AtomicUsize::new(0));
    let read = || {
        let mut last = 0;
        while !is_done.load(Ordering::Relaxed) {
            let version = version_of(host.notation(&name).unwrap());
            assert!(version >= last && version % 7 != 3, "{version} after {last}");
            changes_seen.fetch_add(usize::from(version > last), Ordering::Relaxed);
            last = version;
            std::thread::yield_now();
        }
    };
    let reload = || {
        for version in 1..=1000 {
            let is_broken = version % 7 == 3;
            write(version, is_broken.then_some(version % 3));
            assert_eq!(host.reload().ok(), (!is_broken).then(|| vec![name.clone()]));
            assert_eq!(version_of(host.notation(&name).unwrap()), version - usize::from(is_broken));
        }
    };
    std::thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(read));
        let outcome = scope.spawn(reload).join();
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    assert!(changes_seen.into_inner() > 3);
    assert_eq!(version_of(first), 0);
}

#[test]
fn an_edit_to_anything_it_is_made_from_takes_effect() {
    let scratch = Scratch::new();
    let files = [
        ("notations.toml", "[mine]\nextends = 'g.toml'\nenv.a = 1"),
        (
            "g.toml",
            "extends = 'base.toml'\nscript = 'g.rhai'\nactions.s = 'import \"late\" as late; env.a + 1 + t + f() + late::f()'",
        ),
        ("base.toml", "use.other = 'other.toml'\nrules = { s = 't', t = 'other.u' }\nactions.t = 'u + 1'"),
        ("other.toml", "rules.u = '.'\nactions.u = '1'"),
        ("g.rhai", "import \"lib\" as lib;\nfn f() { lib::f() + 1 }"),
        ("lib.rhai", "fn f() { 1 }"),
        ("late.rhai", "fn f() { 1 }"),
    ];
    files.iter().for_each(|(file, text)| _ = scratch.write(file, text));
    let host = Host::builder().catalog(scratch.path().join("notations.toml")).build().unwrap();
    assert_eq!(answer(&host, "mine", "x"), "7");
    for ((file, text), sum) in files.iter().zip(8..) {
        assert!(host.reload().unwrap().is_empty());
        std::fs::rename(scratch.write("saving", text.replace('1', "2")), scratch.path().join(file)).unwrap();
        assert_eq!(host.reload().unwrap(), ["mine"], "{file}");
        assert_eq!(answer(&host, "mine", "x"), sum.to_string(), "{file}");
    }
}

#[test]
fn a_broken_edit_is_reported_once_and_env_survives() {
    let scratch = Scratch::with("script = 'g.rhai'\nenv.n = 0\nrules.s = '.'\nactions.s = 'env.n += step(); env.n'");
    let script = scratch.write("g.rhai", "fn step() { 1 }");
    let ((host, name), mut session) = (host_of(&scratch, "g.toml"), Session::new());
    let mut next = || session.run(&host.notation(&name).unwrap(), "x").unwrap().to_string();
    assert_eq!(next(), "1");
    scratch.write("g.rhai", "fn step() { 1 + }");
    assert!(host.reload().unwrap_err().diagnostics()[0].place().unwrap().file().ends_with("g.rhai"));
    assert!(host.reload().unwrap().is_empty());
    assert_eq!(next(), "2");
    std::fs::remove_file(script).unwrap();
    assert!(host.reload().is_err());
    assert_eq!(next(), "3");
    scratch.write("g.rhai", "fn step() { 10 }");
    host.reload().unwrap();
    assert_eq!(next(), "13");
}

#[test]
fn an_import_belongs_to_the_version_that_names_it() {
    let scratch = Scratch::with("rules.s = '.'\nactions.s = 'import \"m\" as m; m::f()'");
    let (host, name) = host_of(&scratch, "g.toml");
    assert!(answer(&host, &name, "x").contains("cannot import `m`"));
    scratch.write("m.rhai", "fn f() { 1 }");
    assert_eq!(host.reload().unwrap().len(), 1);
    scratch.write("m.rhai", "fn f() { 1 + }");
    assert!(host.reload().is_err());
    assert_eq!(answer(&host, &name, "x"), "1");

    scratch.write("g.toml", "rules.s = '.'\nactions.s = 'import text as m; m::f()'");
    for version in ["2", "3"] {
        scratch.write("x.rhai", format!("fn f() {{ {version} }}"));
        host.reload().unwrap();
        assert_eq!(answer(&host, &name, "x"), version);
    }
}

#[test]
fn a_misspelt_name_does_not_spoil_later_reloads() {
    let scratch = Scratch::new();
    let catalog = scratch.write("notations.toml", "mine.rules.s = '\"a\"'");
    let host = Host::builder().catalog(catalog).build().unwrap();
    assert!(host.notation("mine").is_ok() && host.notation("mien").is_err());
    scratch.write("notations.toml", "mine.rules.s = '\"b\"'");
    assert_eq!(host.reload().unwrap(), ["mine"]);
}

#[test]
fn a_running_host_follows_a_rebuilt_plugin() {
    let scratch = Scratch::new();
    succeed(&scratch, "notare new plugin demo --lang rust; cp demo/demo.toml g.toml");
    build_crate(&scratch, "demo");
    let (host, name) = host_of(&scratch, "g.toml");
    let old = host.notation(&name).unwrap();
    assert_eq!(answer(&host, &name, "21"), "42");

    succeed(&scratch, &format!("truncate -s 5000 plugins/{}", library("demo")));
    assert!(host.reload().is_err());
    assert_eq!(answer(&host, &name, "21"), "42");

    succeed(&scratch, "sed -i.old 's/checked_mul(2)/checked_mul(3)/' demo/src/lib.rs");
    build_crate(&scratch, "demo");
    host.reload().unwrap();
    assert_eq!(answer(&host, &name, "21"), "63");
    assert_eq!(old.run_as::<i64>("21").unwrap(), 42);
}

#[test]
#[cfg(target_os = "linux")]
fn an_unchanged_plugin_is_not_loaded_again() {
    let scratch = Scratch::new();
    let script = r#"notare new plugin demo --lang c; cd demo; make -s
        coproc R { exec notare repl demo.toml --plugin-dir .; }
        for round in 1 2 3; do
            echo >> demo.toml; touch libdemo.so; echo 1 >&"${R[1]}"; read -r answer <&"${R[0]}"
            grep -o '/notare-.*so' /proc/$R_PID/maps | sort -u | wc -l
        done"#;
    assert_eq!(succeed(&scratch, script), "1\n1\n1\n");
}

#[test]
fn a_watcher_reports_edits_until_it_is_dropped() {
    let save = |scratch: &Scratch, code: &str| {
        let saving = scratch.write("saving", format!("rules.s = '.'\nactions.s = '{code}'"));
        std::fs::rename(saving, scratch.path().join("g.toml")).unwrap();
    };
    let (scratch, (sender, outcomes)) = (Scratch::new(), std::sync::mpsc::channel());
    let (host, name) = host_of(&scratch, "g.toml");
    let watcher = host.watch(move |outcome| sender.send(outcome.ok()).unwrap()).unwrap();
    let next = || outcomes.recv_timeout(Duration::from_secs(60)).unwrap();
    assert!(host.notation(&name).is_err());
    for (code, is_good, expected) in [("1", true, "1"), ("2 +", false, "1"), ("3", true, "3")] {
        save(&scratch, code);
        assert_eq!(next(), is_good.then(|| vec![name.clone()]));
        assert_eq!(answer(&host, &name, "x"), expected);
    }
    watcher.also([scratch.path().join("other")]);
    scratch.write("other", "");
    assert_eq!(next(), Some(vec![]));
    drop(watcher);
    assert!(outcomes.recv().is_err());
}

fn watch(scratch: &Scratch, arguments: &str) -> Terminal {
    let mut command = Command::new(NOTARE);
    command.args(arguments.split(' ')).current_dir(scratch.path());
    Terminal::start(command)
}

#[test]
fn watch_runs_again_on_each_change() {
    let scratch = Scratch::with("script = 'g.rhai'\nrules.s = '[a-z]+'\nactions.s = 'env.start + show(text)'");
    scratch.write("in", "a");
    let mut terminal = watch(&scratch, "--set start=< watch run g.toml in");
    terminal.expect("cannot read g.rhai");
    let steps = [
        ("g.rhai", "fn show(t) { t + 1 }", "<a1"),
        ("in", "b", "<b1"),
        ("in", "?", "status 1"),
        ("g.rhai", "fn show(t) { t + ", "the edit was not taken"),
        ("in", "c", "<c1"),
        ("g.rhai", "fn show(t) { t + 2 }", "<c2"),
    ];
    for (file, text, shown) in steps {
        scratch.write(file, text);
        terminal.expect(shown);
    }
}

#[test]
fn watch_sees_new_files_in_a_folder() {
    let scratch = Scratch::with("macros = ['m']\nrules.m = '\"a\"'\ntemplates.m = 'b'");
    scratch.write("src/one", "a1\n");
    let mut terminal = watch(&scratch, "watch rewrite g.toml src");
    terminal.expect("b1");
    scratch.write("src/deeper/two", "a2\n");
    terminal.expect("b2");
}

#[test]
fn watch_refuses_what_it_cannot_repeat() {
    let scratch = Scratch::new();
    for (arguments, status, message) in [
        ("run json", 2, "standard input cannot be read again"),
        ("rewrite json file --in-place", 2, "cannot be watched"),
        ("tutor linear x=1", 2, "cannot be watched"),
        ("repl json", 2, "needs no `watch`"),
        ("lsp", 2, "needs no `watch`"),
        ("run jsno -e 1", 2, "there is no notation"),
        ("run json -e 1", 0, "nothing to watch"),
    ] {
        let ran = scratch.sh(&format!("notare watch {arguments}"));
        assert!(ran.status == status && ran.stderr.contains(message), "{arguments}: {ran:?}");
    }
}
