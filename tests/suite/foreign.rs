//! What a binding to another language needs of the library.

use crate::support::{bundled, notation};
use notare::{Captured, Contents, Host, Limit, Limits, Session, Source, Value};
use std::cmp::Ordering;
use std::error::Error;

struct Cents(i64);

impl std::fmt::Display for Cents {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{}c", self.0)
    }
}

impl PartialEq<Value> for Cents {
    fn eq(&self, other: &Value) -> bool {
        self.partial_cmp(other) == Some(Ordering::Equal)
    }
}

impl PartialOrd<Value> for Cents {
    fn partial_cmp(&self, other: &Value) -> Option<Ordering> {
        if let Contents::Int(whole) = other.contents() { self.0.partial_cmp(&(whole * 100)) } else { None }
    }
}

fn run(session: &mut Session, code: &str) -> notare::Result<Value> {
    session.run(&notation(&format!("rules.s = '.*'\nactions.s = '{code}'")), "")
}

#[test]
fn code_hands_on_compares_and_shows_a_foreign_object() {
    let mut session = Session::new();
    session.set_value("price", Value::foreign(1, Cents(200)));
    let compared = run(&mut session, "let p = env.price; [p > 1, 1 > p, [p] == [2], p < (), `${p}`, type_of(p)]");
    assert_eq!(compared.unwrap().to_json(), r#"[true,false,true,false,"200c","foreign"]"#);
    assert!(run(&mut session, "env.price < true").is_err());
    let value = run(&mut session, "[env.price].pop()").unwrap();
    assert!(matches!(value.contents(), Contents::Foreign(it) if it.downcast_ref::<Cents>().unwrap().0 == 200));
}

#[test]
fn a_hosts_error_passes_try_and_code_blocks() {
    let host = Host::builder().variadic("count", |values| Ok(i64::from(u8::try_from(values.len() * 200)?).into()));
    let host = host.build().unwrap();
    assert_eq!(
        host.notation_from("rules.s = '.'\nactions.s = 'count(())'").unwrap().run("x").unwrap().to_json(),
        "200"
    );
    for text in ["rules.s = '.'\nactions.s = 'try { count(1, 2) } catch {}'", "rules.s = '{ count(1, 2) > 0 } . | .'"] {
        let error = host.notation_from(text).unwrap().run("x").unwrap_err();
        assert!(error.source().unwrap().is::<std::num::TryFromIntError>(), "{text}");
    }
}

#[test]
fn a_hosts_action_is_told_its_captures_and_whether_code_reads_it() {
    let pairs = notation("rules = { s = 'a b', a = 'x:[a] y:[a]', b = 'c', c = '[c]' }\nactions.b = 'c + 1'");
    let mut sites = Vec::new();
    let pairs = pairs.with_host_actions(&["a", "c"], |site| {
        sites.push((site.captures.join(" "), site.is_read_by_code));
        (vec!["text".into()], |values: &[Value]| Ok((values[0].to_string().len() as i64).into()))
    });
    assert_eq!(sites, [("x y".into(), false), (String::new(), true)]);
    assert_eq!(pairs.unwrap().run("aac").unwrap().to_json(), "[2,2]");
}

#[test]
fn an_action_writes_a_rule_whose_name_rhai_reserves_with_an_underscore() {
    let named = notation("rules = { s = 'var \"=\" n', var = '[a-z]', n = '[0-9]' }\nactions.s = 'n + var_'");
    assert_eq!(named.run("x=1").unwrap().to_string(), "1x");
}

#[test]
fn a_node_is_found_again_by_its_id_and_by_its_capture() {
    let tree = notation("rules = { s = 'first:n rest:n* last:m?', n = '[0-9]', m = '[a-z]' }").parse("123").unwrap();
    for node in tree.root().descendants() {
        let again = tree.node(node.id()).unwrap();
        assert_eq!((again.rule(), again.capture(), again.range()), (node.rule(), node.capture(), node.range()));
    }
    let root = tree.root();
    assert!(matches!(root.captured("first"), Some(Captured::One(node)) if node.text() == "1"));
    assert!(matches!(root.captured("rest"), Some(Captured::Many(nodes)) if nodes.len() == 2));
    assert!(matches!((root.captured("last"), root.captured("other")), (Some(Captured::Absent), None)));
    assert_eq!(Vec::from_iter(tree.nodes().map(|node| node.text())), ["1", "2", "3", "123"]);
}

#[test]
fn offsets_count_the_text_as_it_was_given() {
    for text in ["[\"😀\",\r\n\r\n\n1]", "[\"😀\",\n\n\r\n\r1]"] {
        let tree = bundled("json").parse(text).unwrap();
        let at = tree.source().text().find('1').unwrap();
        let before = &text[..text.find('1').unwrap()];
        let counted = (tree.source().characters_before(at), tree.source().utf16_before(at));
        assert_eq!(counted, (before.chars().count(), before.encode_utf16().count()));
    }
}

/// The command has a backstop for this, but a library must not end its process.
#[test]
fn a_walk_through_a_value_of_shared_parts_can_be_stopped() {
    for walk in ["`${a}`.len()", "a.to_debug().len()", "a.to_json().len()", "to_upper(a)"] {
        let (mut session, mut limits) = (Session::new(), Limits::default());
        limits.seconds = Some(0.01);
        session.set_limits(limits);
        let outcome = run(&mut session, &format!("let a = #{{}}; for i in 0..60 {{ a = #{{ l: a, r: a }}; }} {walk}"));
        assert_eq!(outcome.unwrap_err().limit_reached(), Some(Limit::Seconds), "{walk}");
    }
}

#[test]
fn only_lalr_refuses_what_needs_more_lookahead() {
    let grammar = Source::new("g.lark", "start: a \"x\" | \"a\" \"x\" \"y\"\na: \"a\"");
    let (grammar, mut session) = (Host::builder().build().unwrap().notation_from(grammar).unwrap(), Session::new());
    assert!(session.parse(&grammar, "ax").is_ok());
    session.use_only_lalr();
    assert!(session.parse(&grammar, "axy").is_ok());
    assert_eq!(session.parse(&grammar, "ax").err().unwrap().diagnostics()[0].place().unwrap().column(), 3);
}
