//! Compile once and run many times: `Program`, `Tree::run`, and notations from strings.

use crate::support::bundled;
use notare::{ErrorKind, Host, Limits, Notation, Program, Session, Source};
use serde_json::json;
use std::collections::BTreeMap;

const SUMS: &str = r#"
env.rate = 2
rules.e = 'l:e "+" r:e -> add | l:e "/" r:e -> divide | "next" -> next | "*" -> all | [a-z]+ -> field | std.integer'
precedence.e = ["left add", "left divide"]
[actions]
add = 'l + r'
divide = 'l / r'
next = 'env.n = (env.n ?? 0) + 1; env.n'
all = 'env'
field = 'env[text]'
"#;

#[derive(serde::Serialize)]
struct Order {
    price: u32,
    note: Option<&'static str>,
    to: BTreeMap<&'static str, Vec<f32>>,
}

fn sums() -> Notation {
    SUMS.parse().unwrap()
}

#[test]
fn a_program_runs_over_any_serde_record() {
    let program = sums().compile("price+rate").unwrap();
    let order = Order { price: 30, note: None, to: BTreeMap::from([("at", vec![0.5])]) };
    assert_eq!(program.run_as::<i64>(&order).unwrap(), 32);
    assert_eq!(program.run_as::<f64>(&json!({ "price": 1.5, "rate": 10 })).unwrap(), 11.5);
    assert_eq!(program.run_as::<i64>(&BTreeMap::from([("price", 1)])).unwrap(), 3);
    let whole = sums().compile("*").unwrap().run(&order).unwrap();
    assert_eq!(whole.to_json(), r#"{"note":null,"price":30,"rate":2,"to":{"at":[0.5]}}"#);
    assert_eq!(sums().compile("rate").unwrap().run_as::<i64>(&()).unwrap(), 2);
}

#[test]
fn a_program_knows_its_fields() {
    let program = sums().compile("b+a/b").unwrap();
    let mut fields = program.fields().unwrap();
    fields.sort_unstable();
    assert_eq!(fields, ["a", "b"]);
    assert_eq!(sums().compile("*").unwrap().fields(), None);
}

#[test]
fn an_error_spoils_no_later_run() {
    assert_eq!(sums().compile("1+").unwrap_err().kind(), ErrorKind::Input);
    let (program, mut session) = (sums().compile(Source::new("rule", "1+6/n")).unwrap(), Session::new());
    let error = session.run_program(&program, &json!({ "n": 0 })).unwrap_err();
    let (message, place) = (error.diagnostics()[0].message(), error.diagnostics()[0].place().unwrap());
    assert_eq!((message, place.file(), place.column()), ("division by zero: 6 / 0", "rule", 3));
    assert_eq!(session.run_program(&program, &[1, 2]).unwrap_err().kind(), ErrorKind::Input);
    assert_eq!(session.run_program(&program, &json!({ "n": 2 })).unwrap().to_json(), "4");
}

#[test]
fn env_lasts_in_a_session_until_it_is_cleared() {
    let (program, mut session) = (sums().compile("next").unwrap(), Session::new());
    assert_eq!([(); 2].map(|()| program.run_as::<i64>(&()).unwrap()), [1, 1]);
    assert_eq!([(); 2].map(|()| session.run_program(&program, &()).unwrap().to_json()), ["1", "2"]);
    session.clear();
    assert_eq!(session.run_program(&program, &()).unwrap().to_json(), "1");
}

#[test]
fn a_record_can_come_straight_from_its_reader() {
    let (program, mut session) = (sums().compile("6/n").unwrap(), Session::new());
    let mut run = |text| session.run_program_from(&program, &mut serde_json::Deserializer::from_str(text));
    assert_eq!(run(r#"{"other": [1], "n": 2}"#).unwrap().unwrap().to_json(), "3");
    assert!(run(r#"{"n": 0}"#).unwrap().is_err());
    assert!(run(r#"{"n": "#).unwrap_err().is_eof());
}

#[test]
fn one_program_serves_many_threads() {
    let program: Program = bundled("where").compile("n * 3 + length(name)").unwrap();
    std::thread::scope(|scope| {
        for thread in 0..4 {
            let program = &program;
            scope.spawn(move || {
                for n in 0..300 {
                    let record = json!({ "n": n, "name": "x".repeat(thread) });
                    assert_eq!(program.run_as::<usize>(&record).unwrap(), n * 3 + thread);
                }
            });
        }
    });
}

#[test]
fn a_tree_runs_again_and_again_on_any_thread() {
    let tree = sums().parse("next+8/rate").unwrap();
    std::thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..20).for_each(|_| assert_eq!(tree.run().unwrap().to_json(), "5")));
        }
    });
    let mut session = Session::new();
    session.set("rate", 8).unwrap();
    assert_eq!([(); 6].map(|()| session.run_tree(&tree).unwrap().to_json()), ["2", "3", "4", "5", "6", "7"]);
    assert_eq!(bundled("json").parse(r#"{"a": [1, null]}"#).unwrap().run().unwrap().to_json(), r#"{"a":[1,null]}"#);
}

#[test]
fn a_tree_keeps_what_its_code_blocks_found() {
    let text = "rules.s = 'w:[a-z]+ { let size = w.len(); state.last = w; }'\nactions.s = '[size, state.last]'";
    let notation: Notation = text.parse().unwrap();
    assert_eq!(notation.parse("abc").unwrap().run().unwrap().to_json(), r#"[3,"abc"]"#);
    assert_eq!(notation.compile("ab").unwrap().run(&()).unwrap().to_json(), r#"[2,"ab"]"#);
}

#[test]
fn a_notation_from_a_string_has_the_hosts_functions_and_limits() {
    let mut limits = Limits::default();
    limits.operations = 100;
    let host = Host::builder().limits(limits).function("twice", |n: i64| n * 2).build().unwrap();
    let text = "rules.s = '.'\nactions.s = 'let sum = 0; for i in 0..env.n { sum += i; } twice(sum)'";
    let program = host.notation_from(text).unwrap().compile("x").unwrap();
    assert_eq!(program.run_as::<i64>(&json!({ "n": 4 })).unwrap(), 12);
    assert_eq!(program.run(&json!({ "n": 1000 })).unwrap_err().kind(), ErrorKind::Limit);
    let endless = host.notation_from("rules.s = '.'\ncode = 'const N = { loop {} };'");
    assert_eq!(endless.unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn a_mistake_in_a_notation_from_a_string_has_its_place() {
    let error = "# sums\r\nrules.s = 'nothing'".parse::<Notation>().unwrap_err();
    let place = error.diagnostics()[0].place().unwrap();
    assert_eq!((error.kind(), place.file(), place.line(), place.column()), (ErrorKind::Setup, "<notation>", 2, 12));
}
