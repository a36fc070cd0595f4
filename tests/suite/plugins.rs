//! Compiled plugins: the four ways to use one, the values that cross, and all that can be wrong.

use crate::support::{Ran, Scratch};
use notare::{ErrorKind, Notation, Session};
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn library(name: &str) -> String {
    format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")
}

#[track_caller]
pub fn succeed(scratch: &Scratch, script: &str) -> String {
    let ran = scratch.sh(&format!("set -e\n{script}"));
    assert_eq!(ran.status, 0, "{script}\n{ran:?}");
    ran.stdout
}

#[track_caller]
fn assert_refused(ran: &Ran, status: i32, message: &str) {
    assert!(ran.status == status && ran.stderr.contains(message), "wanted status {status} and {message:?}: {ran:?}");
}

/// Compiles a C file of the repository to the plugin `name` in plugins/.
fn compile(scratch: &Scratch, name: &str, file: &str, flags: &str) {
    let (to, flags) = (library(name), format!("-shared -fPIC -I'{ROOT}/plugins/include' {flags}"));
    succeed(scratch, &format!("mkdir -p plugins; cc {flags} '{ROOT}/{file}' -o plugins/{to}"));
}

fn with_first() -> Scratch {
    let scratch = Scratch::new();
    compile(&scratch, "first", "tests/plugins/abi1/first.c", "");
    scratch
}

/// Builds the crate that `new plugin` wrote, and puts the result in plugins/.
pub fn build_crate(scratch: &Scratch, name: &str) {
    let build = format!("'{}' build -q --offline --manifest-path {name}/Cargo.toml --target-dir built", env!("CARGO"));
    succeed(scratch, &format!("{build}; mkdir -p plugins; cp built/debug/{} plugins/", library(name)));
}

fn add_typed(scratch: &Scratch) {
    succeed(
        scratch,
        &format!("notare new plugin typed --lang rust; cp '{ROOT}/tests/plugins/typed.rs' typed/src/lib.rs"),
    );
    build_crate(scratch, "typed");
}

fn load(scratch: &Scratch, notation: &str) -> notare::Result<Notation> {
    scratch.write("g.toml", notation);
    scratch.load("g.toml")
}

/// The value of some Rhai as JSON, or the message of its error.
fn evaluate(scratch: &Scratch, plugin: &str, code: &str) -> String {
    let notation = load(scratch, &format!("plugins = ['{plugin}']\nrules.s = '\"\"'\nactions.s = '''{code}\n'''"));
    let value = notation.and_then(|notation| notation.run(""));
    value.map_or_else(|error| error.diagnostics()[0].message().into(), |value| value.to_json())
}

const EVERY_KIND: &str = r#"[(), true, -9223372036854775807, 0.25, "", "é\x00z", 'c', [[]], #{b: #{}, a: [1]}]"#;
const EVERY_KIND_AS_JSON: &str = r#"[null,true,-9223372036854775807,0.25,"","é\u0000z","c",[[]],{"a":[1],"b":{}}]"#;
const NEST: &str = "fn nest(n) { let v = 1; for i in 0..n { v = [take(v)]; } v }";

#[test]
fn a_plugin_of_the_first_release_still_runs() {
    let scratch = with_first();
    let cases = [
        (&*format!("first::echo({EVERY_KIND})"), EVERY_KIND_AS_JSON),
        (r#"[(), true, 1, 1.0, "", [], #{}].map(|it| first::kind(it))"#, "[0,1,2,3,4,5,6]"),
        ("first::list()", "[]"),
        ("first::list(1, 2, 3, 4, 5, 6, 7, 8)", "[1,2,3,4,5,6,7,8]"),
        (&format!("first::list({}1).len()", "1, ".repeat(15)), "16"),
        (&format!("first::list({}1).len()", "1, ".repeat(40)), "41"),
        ("first::record()", r#"{"b":true,"f":0.5,"i":-7,"s":"a\u0000b","u":null}"#),
        ("first::refuse()", "refused as asked"),
        ("let got; try { first::refuse() } catch (why) { got = why } got", r#""refused as asked""#),
        (r#"env.x = [1]; let y = "s"; let shares = || y; first::list(env, y)"#, r#"[{"x":[1]},"s"]"#),
        (r#"[first::counted("x2abc", 1), first::counted("x", 1)]"#, "[3,null]"),
    ];
    for (code, expected) in cases {
        assert_eq!(evaluate(&scratch, "first", code), expected, "{code}");
    }
}

#[test]
fn a_step_hands_terms_over_as_integers_or_text() {
    let code = "[first::kind(exact(x)), first::kind(y), first::echo(y)]";
    let notation =
        load(&with_first(), &format!("plugins = ['first']\nsteps.go = {{ from = 'f($x, $y)', code = '{code}' }}"));
    assert_eq!(notation.unwrap().tutor("f(4/2, a + 1)").unwrap().answer("go").term, "[2, 4, a + 1]");
}

#[test]
fn every_result_is_released() {
    let scratch = with_first();
    scratch.write(
        "g.toml",
        "plugins = ['first']\nrules.s = '\"\"'\nactions.s = 'for i in 0..100 { first::record(); } first::held()'",
    );
    assert_eq!(succeed(&scratch, "notare run g.toml -e ''"), "0\n");
}

const FOUR_WAYS: &str = r#"
plugins = ["first"]
skip = '" "'
[tokens]
n = '/[0-9]+/'
piece = { plugin = "first::counted" }
[rules]
s = '''
    "action" b:n w:[a-z] a:n+           -> action
  | "text"                              -> whole
  | "script" n                          -> script
  | "check" n { first::echo(n < 10) }   -> check
  | "scan" piece*                       -> scan
'''
[actions]
n = 'parse_int(text)'
action = { plugin = "first::list" }
whole = { plugin = "first::echo" }
script = 'first::echo(n) + 1'
scan = 'piece'
[templates]
script = '<${first::kind(n)}>'
"#;

#[test]
fn functions_serve_as_actions_checks_scanners_and_in_code_on_both_engines() {
    let notation = load(&with_first(), FOUR_WAYS).unwrap();
    let mut general = Session::new();
    general.use_general_engine();
    for mut session in [Session::new(), general] {
        let cases = [
            ("action 1 x 2 3", Some(r#"[1,"x",[2,3]]"#)),
            ("text", Some("text")),
            ("script 41", Some("42")),
            ("check 9", Some("9")),
            ("check 10", None),
            ("scan 2a 3 é0", Some(r#"["2a ","3 é","0"]"#)),
            ("scan 5ab", None),
        ];
        for (input, expected) in cases {
            assert_eq!(session.run(&notation, input).ok().map(|it| it.to_string()).as_deref(), expected, "{input}");
        }
        assert_eq!(session.translate(&notation, "script 1").unwrap(), "<4>");
    }
}

#[test]
fn a_scanner_stands_wherever_a_token_may() {
    let scratch = with_first();
    let cases = [
        (
            r#"rules.s = 'w*'
            tokens.w = '"<" p+ ">"'"#,
            "<1>2ab><0>",
            r#"(s (w "<1>2ab>") (w "<0>"))"#,
        ),
        ("rules.s = 'w*'\nskip = 'p'\ntokens.w = '[a-z]'", "a2xxb1c", r#"(s (w "a") (w "b"))"#),
        (r#"rules.s = '!p . . "!" | &p p "!"'"#, "1a!", r#"(s (p "1a"))"#),
        ("rules.s = 's p | p'", "1a0", r#"(s (s (p "1a")) (p "0"))"#),
        (r#"rules.s = 'p "?" | . p'"#, "11x", r#"(s (p "1x"))"#),
    ];
    for (rules, input, tree) in cases {
        scratch.write("g.toml", format!("plugins = ['first']\ntokens.p.plugin = 'first::counted'\n{rules}"));
        let script =
            format!("for e in auto general; do notare parse g.toml --format sexp --engine $e -e '{input}'; done");
        assert_eq!(succeed(&scratch, &script), format!("{tree}\n{tree}\n"), "{rules}");
    }
}

#[test]
fn values_that_cannot_cross_are_errors() {
    let scratch = with_first();
    compile(&scratch, "faulty", "tests/plugins/faulty.c", "");
    let cases = [
        ("first", &*format!("{NEST} first::kind(first::echo(nest(1000)))"), "5"),
        ("first", &format!("{NEST} first::echo(nest(1001))"), "argument 1: it is nested more than 1000 deep"),
        ("first", "first::list(1, [|| 1])", "`first::list` cannot take argument 2: it holds a Fn"),
        ("first", r#"first::counted("é", 1)"#, "no character starts there"),
        ("first", r#"first::counted("a", 2)"#, "no character starts there"),
        ("first", "first::counted(1, -1)", "takes a string and a byte offset"),
        ("faulty", "faulty::not_utf8()", "`faulty::not_utf8` returned a bad value: a string is not UTF-8"),
        ("faulty", "faulty::null_text()", "a pointer is null"),
        ("faulty", "faulty::odd_kind()", "no kind of value numbered 99"),
        ("faulty", "faulty::endless()", "nested more than 1000 deep"),
        ("faulty", "faulty::last()", "1"),
    ];
    for (plugin, code, expected) in cases {
        let actual = evaluate(&scratch, plugin, code);
        assert!(actual == expected || (expected.len() > 1 && actual.contains(expected)), "{code}: {actual}");
    }
    for (scanner, expected) in [("too_far", "but 2 bytes are left"), ("one_byte", "ends inside a character")] {
        let notation = format!("plugins = ['faulty']\nrules.s = 't'\ntokens.t = {{ plugin = 'faulty::{scanner}' }}");
        let error = load(&scratch, &notation).unwrap().parse("é").err().unwrap();
        assert!(error.to_string().contains(expected), "{error}");
    }
}

#[test]
fn wrong_uses_are_refused_at_load_time_with_their_place() {
    let scratch = with_first();
    let cases = [
        ("actions.s = { plugin = 'first::ecko' }", "did you mean `echo`?"),
        ("actions.s = '1 + first::ecko(1)'", "has no function `ecko`"),
        ("actions.s = '[1].map(|x| first::ecko(x))'", "has no function `ecko`"),
        ("actions.s = '#{a: [first::ecko(1).len()]}'", "has no function `ecko`"),
        ("actions.s = '\"a\".contains(first::ecko(1))'", "has no function `ecko`"),
        ("code = 'fn f() { first::ecko(1) }'", "has no function `ecko`"),
        ("templates.s = '${first::ecko(1)}'", "has no function `ecko`"),
        ("rules.t = '{ first::echo() }'\nstart = 't'", "takes 1 argument, but is given 0"),
        ("actions.s = { plugin = 'first::echo' }", "takes 1 argument, but is given 2"),
        ("actions.s = { plugin = 'other::echo' }", "the plugin `other` is not listed"),
        ("actions.s = 'other::echo(1)'", "a plugin must be listed"),
        ("actions.s = { plugin = 'echo' }", "plugin::function"),
        ("tokens.t = { plugin = 'first::echo' }", "needs a scanner"),
    ];
    for (line, expected) in cases {
        let loaded = load(&scratch, &format!("plugins = ['first']\nrules.s = 'a:. b:.'\n{line}"));
        let error = loaded.err().unwrap_or_else(|| panic!("{line} was taken"));
        assert!(error.to_string().contains(expected), "{line}: {error}");
        assert_eq!((error.kind(), error.diagnostics()[0].place().unwrap().line()), (ErrorKind::Setup, 3), "{line}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn each_kind_of_bad_file_has_its_own_message() {
    let scratch = Scratch::with("plugins = ['demo']\nrules.s = '.'");
    let refuses = |message| assert_refused(&scratch.sh("notare run g.toml -e x"), 2, message);
    refuses("cannot find the plugin `demo`");
    scratch.write("plugins/libdemo.so", "hello, this is text");
    refuses("is not a shared library");
    succeed(&scratch, "echo 'int other;' | cc -shared -fPIC -xc - -o plugins/libdemo.so");
    refuses("is a library but not a Notare plugin");
    let cases = [
        ("-DABI=2", "needs plugin ABI 2"),
        ("-DABI=0", "`abi_version` is not set"),
        ("-DENTRY_SIZE=8", "sizeof(notare_plugin)"),
        ("-DLAST_NAME=NULL", "a name is letters"),
        ("-DLAST_NAME='\"endless\"'", "two functions called `endless`"),
        ("-DLAST_CALL=NULL", "has no `call`"),
        ("-DLAST_CALL=undefined_elsewhere", "undefined symbol: undefined_elsewhere"),
    ];
    for (flags, message) in cases {
        compile(&scratch, "demo", "tests/plugins/faulty.c", flags);
        refuses(message);
    }
    compile(&scratch, "demo", "tests/plugins/faulty.c", "-DENTRY_SIZE=999");
    succeed(&scratch, "notare run g.toml -e x");

    let whole = std::fs::read(scratch.path().join("plugins/libdemo.so")).unwrap();
    for length in (0..70).chain((70..whole.len()).step_by(211)).chain([whole.len() - 1]) {
        scratch.write("plugins/libdemo.so", &whole[..length]);
        assert!(scratch.load("g.toml").unwrap_err().to_string().contains("is cut off"), "{length}");
    }
    let mut unfilled = whole.clone();
    unfilled[whole.len() / 2..].fill(0);
    scratch.write("plugins/libdemo.so", unfilled);
    refuses("still being written");
    let mut foreign = whole;
    foreign[18] ^= 1;
    scratch.write("plugins/libdemo.so", foreign);
    refuses("another kind of machine");
}

#[test]
fn plugins_are_looked_for_in_order_and_only_when_listed() {
    let (scratch, file) = (Scratch::new(), library("demo"));
    succeed(&scratch, "notare new plugin demo --lang c; mkdir -p flag path here/plugins; cp demo/demo.toml here");
    for (folder, factor) in [("flag", 3), ("path", 4), ("here/plugins", 5)] {
        succeed(
            &scratch,
            &format!("sed 's/\\* 2/* {factor}/' demo/demo.c | cc -shared -fPIC -Idemo -xc - -o {folder}/{file}"),
        );
    }
    scratch.write(&format!("here/plugins/{}", library("unlisted")), "not a library");
    let runs = "notare run here/demo.toml -e 1
        export NOTARE_PLUGIN_PATH=absent:path; notare run here/demo.toml -e 1
        notare run here/demo.toml -e 1 --plugin-dir flag";
    assert_eq!(succeed(&scratch, runs), "5\n4\n3\n");
    assert_refused(&scratch.sh("notare run here/demo.toml -e 1 --no-plugins"), 2, "plugins are turned off");
    assert_refused(&scratch.sh("notare plugins flag --no-plugins"), 2, "turned off");
    assert_eq!(succeed(&scratch, "mkdir t; TMPDIR=t notare run here/demo.toml -e 1; ls -A t"), "5\n");

    let listed = scratch.sh("cd here; notare plugins");
    assert_eq!(
        listed.stdout,
        format!("demo 0.1.0: A Notare plugin (plugins/{file})\n  twice(_)  Doubles an integer.\n")
    );
    assert_refused(&listed, 2, "unlisted");
    scratch.write("g.toml", "plugins = ['../flag/demo']\nrules.s = '.'");
    assert_refused(&scratch.sh("notare check g.toml"), 2, "is not a plugin's name");
}

#[test]
fn a_new_c_plugin_builds_and_never_overwrites() {
    let scratch = Scratch::new();
    let script = "notare new plugin demo --lang c; cd demo; make -s CFLAGS='-Wall -Wextra -Werror -std=c99 -pedantic'
        notare test demo.toml --plugin-dir .";
    assert_eq!(succeed(&scratch, script), "demo.toml: 1 of 1 passed\n");
    assert_refused(&scratch.sh("notare run demo/demo.toml --plugin-dir demo -e 9223372036854775807"), 1, "too large");
    assert_refused(&scratch.sh("notare new plugin demo --lang rust"), 2, "exists already");
    assert_refused(&scratch.sh("notare new plugin my-demo --lang c"), 2, "cannot name a plugin");
    assert_eq!(succeed(&scratch, "ls; ls demo | grep -c Cargo || true"), "demo\n0\n");
}

#[test]
fn the_sdk_converts_types_and_survives_panics() {
    let scratch = Scratch::new();
    add_typed(&scratch);
    let cases = [
        (&*format!("typed::echo({EVERY_KIND})"), EVERY_KIND_AS_JSON),
        (&format!("{NEST} typed::echo(nest(1000)).len()"), "1"),
        ("typed::totals(#{a: [1, 2.5], b: [0.5]})", r#"{"a":3.5,"b":0.5}"#),
        (
            r#"typed::totals(#{a: [1, "x"]})"#,
            r#"argument 1 of `totals` at ["a"] at [1] must be a number, not a string"#,
        ),
        (r#"[typed::first_word(" a b"), typed::first_word(())]"#, r#"["a",null]"#),
        ("typed::byte(256)", "argument 1 of `byte` must be from 0 to 255, not 256"),
        ("typed::byte(0)", "not zero"),
        ("typed::crash(1)", "2"),
        (r#"typed::vowels("xaéb", 1)"#, "3"),
    ];
    for (code, expected) in cases {
        assert_eq!(evaluate(&scratch, "typed", code), expected, "{code}");
    }
    scratch.write("g.toml", "plugins = ['typed']\nrules.s = '[0-9]'\nactions.s = 'typed::crash(parse_int(text))'");
    let ran = scratch.sh("printf '7\\n0\\n' | notare run g.toml --lines --errors json");
    assert_refused(&ran, 1, "`crash` panicked at src/lib.rs:");
    assert_eq!((ran.stdout.as_str(), ran.stderr.lines().count()), ("1\n", 1));
}

#[test]
fn the_samples_pass_their_examples() {
    let (scratch, built) = (Scratch::new(), format!("{}/samples", env!("CARGO_TARGET_TMPDIR")));
    let script = format!(
        "make -s -C '{ROOT}/plugins/heredoc' OUT=\"$PWD\" CFLAGS='-Wall -Wextra -Werror'
        '{}' build -q --offline --manifest-path '{ROOT}/plugins/units/Cargo.toml' --target-dir '{built}'
        export NOTARE_PLUGIN_PATH='.:{built}/debug'
        for name in units heredoc; do notare test '{ROOT}/plugins/'$name/$name.toml >&2; done
        notare run '{ROOT}/plugins/units/units.toml' -e '3 km + 200 m in miles' --engine general
        notare parse '{ROOT}/plugins/units/units.toml' -q -e '3 m + 2 s' || echo refused while parsing",
        env!("CARGO")
    );
    assert_eq!(succeed(&scratch, &script), "1.988 miles\nrefused while parsing\n");
}

#[test]
#[ignore = "needs valgrind"]
fn valgrind_finds_no_invalid_access_and_no_leak_for_each_call() {
    let scratch = with_first();
    add_typed(&scratch);
    compile(&scratch, "heredoc", "plugins/heredoc/heredoc.c", "");
    let notation = r#"
        plugins = ["first", "typed", "heredoc"]
        tokens = { piece = { plugin = "first::counted" }, vowels = { plugin = "typed::vowels" } }
        rules = { s = 'round*', round = 'pair { typed::byte(1) == 1 }', pair = 'piece vowels' }
        [actions]
        pair = { plugin = "first::list" }
        s = 'round.len()'
        round = '''
            first::echo(EVERY_KIND); typed::echo(EVERY_KIND); first::record(); typed::first_word("a b");
            heredoc::body("<<-A\n  b\n  A");
            try { typed::crash(9) } catch {} try { typed::byte("x") } catch {} try { first::refuse() } catch {}
        '''"#;
    scratch.write("g.toml", notation.replace("EVERY_KIND", EVERY_KIND));
    let held_at_exit = [2, 200].map(|rounds| {
        let flags = "--error-exitcode=99 --leak-check=full --errors-for-leak-kinds=definite,indirect";
        let ran = scratch.sh(&format!("valgrind {flags} notare run g.toml -e {}", "2xyaé".repeat(rounds)));
        assert_eq!((ran.status, ran.stdout), (0, format!("{rounds}\n")), "{}", ran.stderr);
        ran.stderr.lines().find_map(|line| line.split_once("in use at exit:")).unwrap().1.to_owned()
    });
    assert_eq!(held_at_exit[0], held_at_exit[1]);
}
