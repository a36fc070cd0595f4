//! What an action costs in a plugin and in code, and how long a reload takes.

use crate::support::{best, named};
use notare::{Host, Session, rhai};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const NODES: usize = 1000;
const ROUNDS: usize = 200;

pub fn run() {
    let folder = tempfile::tempdir().expect("a scratch folder");
    actions(folder.path());
    reload(folder.path());
}

/// Builds the two plugins that `notare new plugin` writes, as their authors would.
fn build_plugins(folder: &Path) {
    let script = r#"set -e; mkdir plugins
        "$NOTARE" new plugin in_c --lang c; make -C in_c; cp in_c/libin_c.* plugins/
        "$NOTARE" new plugin in_rust --lang rust; cd in_rust; "$CARGO" build --release --offline --target-dir target
        cp target/release/libin_rust.* ../plugins/"#;
    let programs = [("NOTARE", env!("CARGO_BIN_EXE_notare")), ("CARGO", env!("CARGO"))];
    let built = Command::new("bash").args(["-c", script]).envs(programs).current_dir(folder).output().expect("bash");
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
}

fn nanoseconds_each(time: Duration) -> f64 {
    time.as_secs_f64() * 1e9 / (NODES * ROUNDS) as f64
}

/// The time for one node whose action doubles its child. One tree is evaluated many times, so that parsing weighs
/// little; nothing is subtracted, so the walk over the tree is included. The digit reads `env`, or the compiler
/// would work out the whole value once.
fn time_action(folder: &Path, action: &str, mut session: Session) -> f64 {
    let text = format!(
        r#"plugins = ["in_c", "in_rust"]
        env.zero = 0
        rules = {{ rounds = 'e', e = 'e "*" -> twice | [0-9] -> digit' }}
        [actions]
        rounds = {{ lazy = true, code = 'for round in 1..{ROUNDS} {{ env.last = e.value(); }} e.value()' }}
        digit = 'parse_int(text) + env.zero'
        twice = {action}"#
    );
    let path = folder.join("twice.toml");
    std::fs::write(&path, text).expect("a scratch file");
    let notation = named(&path.to_string_lossy());
    let mut run = |input: &str| session.run(&notation, input).unwrap_or_else(|error| panic!("{error}")).to_string();
    assert_eq!(run("3*****"), "96");
    let input = format!("0{}", "*".repeat(NODES));
    nanoseconds_each(best(|| run(&input)))
}

/// Rhai at its fastest, with no Notare around it: a compiled expression on a scope that is used again.
fn time_rhai_alone() -> f64 {
    let (engine, mut scope) = (rhai::Engine::new(), rhai::Scope::new());
    let code = engine.compile("e * 2").expect("an expression");
    let mut twice = |e: i64| {
        scope.clear().push("e", e);
        engine.eval_ast_with_scope::<i64>(&mut scope, &code).expect("an integer")
    };
    nanoseconds_each(best(|| (0..NODES * ROUNDS).fold(0, |e, _| twice(e))))
}

fn actions(folder: &Path) {
    build_plugins(folder);
    // With the fast paths off no node is compiled with its children, so each action runs by itself, as it does in a
    // tree that runs once.
    let one_by_one = || {
        let mut session = Session::new();
        session.use_general_engine();
        session
    };
    let actions = [
        ("plugin action, C", "{ plugin = 'in_c::twice' }"),
        ("plugin action, Rust", "{ plugin = 'in_rust::twice' }"),
        ("`e * 2`", "'e * 2'"),
        ("plugin called from code", "'in_c::twice(e)'"),
    ];
    for (name, action) in actions {
        let [alone, together] = [one_by_one(), Session::new()].map(|session| time_action(folder, action, session));
        println!("{name:32} {alone:6.1} ns one by one {together:6.1} ns compiled together");
    }
    println!("{:32} {:6.1} ns", "`e * 2` in Rhai alone, no tree", time_rhai_alone());
}

/// From writing an edit to the first answer of the new version, which builds what loading has put off.
fn reload(folder: &Path) {
    let notation = folder.join("pl0.toml");
    let (host, name) = (Host::builder().build().expect("a host"), notation.to_string_lossy());
    let (mut session, mut edits) = (Session::new(), 0);
    session.set_output(std::io::sink());
    let mut edit_and_run = || {
        edits += 1;
        let text = format!("{}\n# edit {edits}\n", include_str!("../../examples/pl0/pl0.toml"));
        std::fs::write(&notation, text).expect("a scratch file");
        assert_eq!(host.reload().expect("a good edit").len(), usize::from(edits > 1));
        session.run(&host.notation(&name).expect("pl0"), "var x; begin x := 6; ! x * 7 end.").expect("a program")
    };
    edit_and_run();
    println!("{:32} {:6.1} ms", "reload of pl0, and a first run", best(edit_and_run).as_secs_f64() * 1e3);
}
