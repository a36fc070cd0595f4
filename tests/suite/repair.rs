//! Trees for texts with mistakes, by inserting and deleting terminals.

use crate::random::seeds;
use crate::support::{Scratch, bundled, imported, notation, places};
use fastrand::Rng;
use notare::{Diagnostic, Notation, Session, Tree};

const LIST: &str = "skip = '/\\s+/'\ntokens.n = '/[0-9]+/'\nrules.list = '\"[\" (item:n | list) ** \",\" \"]\"'";

fn repaired(notation: &Notation, text: &str) -> (Tree, Vec<Diagnostic>) {
    let tree = Session::new().repair(notation, text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    let errors = tree.errors().map_or(vec![], |it| it.diagnostics().to_vec());
    (tree, errors)
}

/// The text with all its repairs made.
fn fixed(text: &str, errors: &[Diagnostic]) -> String {
    let mut text = text.to_owned();
    errors.iter().flat_map(Diagnostic::repair).rev().for_each(|(place, new)| text.replace_range(place.range(), new));
    text
}

fn helps(notation: &Notation, text: &str) -> Vec<String> {
    let errors = repaired(notation, text).1;
    assert!(errors.is_empty() || notation.parse(fixed(text, &errors)).is_ok(), "{text:?}: {errors:?}");
    errors.iter().map(|it| it.advice().last().cloned().unwrap_or_default()).collect()
}

#[test]
fn the_tree_shows_what_is_missing_and_what_is_too_much() {
    let list = notation(LIST);
    for (text, tree) in [
        ("[1, 2]", r#"(list item:(n "1") item:(n "2"))"#),
        ("[1 2]", r#"(list item:(n "1") (missing "") item:(n "2"))"#),
        ("[1, ]", r#"(list item:(n "1") item:(missing ""))"#),
        ("[1, ? 2]", r#"(list item:(n "1") (error "?") item:(n "2"))"#),
        ("[[1", r#"(list (list item:(n "1") (missing "")) (missing ""))"#),
        ("? [1] ]", r#"(list (error "?") item:(n "1") (error "]"))"#),
    ] {
        assert_eq!(repaired(&list, text).0.sexp().to_string(), tree, "{text}");
    }
}

#[test]
fn the_first_message_is_the_usual_one_with_the_repair_as_help() {
    let (list, text) = (notation(LIST), "[1,\n 2 3,, 4, 5]");
    let (errors, usual) = (repaired(&list, text).1, list.parse(text).unwrap_err());
    let usual = &usual.diagnostics()[0];
    assert_eq!((errors[0].message(), errors[0].expected()), (usual.message(), usual.expected()));
    assert_eq!(places(&errors)[0], (2, 4));
    assert_eq!(helps(&list, "[1 2, 3, 4,, 5, [6"), [r#"insert ",""#, r#"delete ",""#, r#"insert "]" "]""#]);
    let ran = Scratch::with(&format!("{LIST}\nactions.n = 'print(text)'"))
        .sh("notare parse g.toml --repair --format sexp -e '[1'");
    assert_eq!((ran.status, &*ran.stdout), (1, "(list item:(n \"1\") (missing \"\"))\n"));
    assert!(repaired(&list, "[1").0.run().is_err());
}

#[test]
fn a_mistake_that_shows_late_is_one_error() {
    let lox = bundled("lox");
    assert_eq!(helps(&lox, "A {\n  f() { print 1; }\n  g() { print 2; }\n}\n"), [r#"insert "class""#]);
    assert_eq!(helps(&bundled("json"), "[\"a,\n \"b\", 1]"), [r#"insert "\"""#]);
    assert_eq!(helps(&lox, "print 1;\n@ # $ % ^ & @ # $ %\nprint 2;").len(), 1);
}

#[test]
fn names_are_checked_but_not_what_repair_put_in() {
    let scratch = Scratch::with(
        "extends = 'tiny.toml'\n[validate]\nadd = 'if l.type != r.type { error(node, \"mixed\") }'\nnumber = '1'\nstring = '2'",
    );
    scratch.write("tiny.toml", include_str!("names/tiny.toml"));
    let errors = repaired(&scratch.load("g.toml").unwrap(), "let = 1;\nlet = 2;\nsay 1 + ;\nsay b;\nsay 1 + \"\";").1;
    let others: Vec<_> = errors.iter().filter(|it| it.expected().is_empty()).map(Diagnostic::message).collect();
    assert_eq!((errors.len(), others), (5, vec!["`b` is not declared", "mixed"]));
}

#[test]
fn it_works_with_layout_checks_and_lexers() {
    let python = bundled("python");
    let text = "def f(a, b)\n    x = g(1, 2\n    return x\n\nif x:\ny = 1\nz = [1,\n";
    assert_eq!(helps(&python, text).len(), 4);
    assert_eq!(helps(&python, "a = 1\n   b = 2\nc = 3\n"), ["change the indentation"]);
    assert_eq!(helps(&python, "class A:\n    def f():\n").len(), 1);
    let small = notation("skip = '\" \"'\nrules.s = '(n:std.integer { n < 10 || fail(\"too large\") } \";\")*'");
    assert_eq!(places(&repaired(&small, "1; 22; 3; 4; 5 6; 7;").1), [(1, 4), (1, 16)]);
    let antlr = "grammar G; s : ('let' ID '=' ID ';')* EOF ; ID : [a-z]+ ; WS : ' ' -> skip ;";
    let lark = "start: (\"let\" ID \"=\" ID \";\")*\nID: /[a-z]+/\n%ignore \" \"";
    for grammar in [imported("G.g4", antlr), imported("g.lark", lark)] {
        let text = "let a = b; ".repeat(1000) + "let a b; let c = ; let d = e $; let f = g";
        assert_eq!(helps(&grammar.unwrap(), &text), [r#"insert "=""#, "insert ID", r#"delete "$""#, r#"insert ";""#]);
    }
}

#[test]
fn any_text_gets_a_tree_whose_repairs_make_it_parse() {
    let samples = [
        ("json", "{\"a\": [1, 2.5, {\"é\": null}], \"b\": \"x y\"}\n"),
        ("pl0", "var x; procedure p; begin x := x + 1 end;\nbegin while x < 9 do call p; ! x end.\n"),
        ("python", "def f(a):\n    if a:\n        return [a, 'é']  # c\n    pass\nx = f\"{a}\"\n"),
        ("eden", "a is b + 1; /* c */ func f { return 2; }\n"),
    ];
    for (name, sample) in samples {
        let notation = bundled(name);
        for seed in seeds(25) {
            let (rng, mut chars) =
                (&mut Rng::with_seed(seed), Vec::from_iter(sample.repeat(1 + seed as usize % 5).chars()));
            for _ in 0..rng.usize(1..6) {
                let (at, new) = (rng.usize(..chars.len()), chars[rng.usize(..chars.len())]);
                chars.splice(at..chars.len().min(at + rng.usize(..4)), rng.bool().then_some(new));
            }
            let text = String::from_iter(chars);
            let (tree, mut errors) = repaired(&notation, &text);
            errors.retain(|it| !it.repair().is_empty());
            assert!(Session::new().count(&notation, fixed(&text, &errors)).is_ok(), "{text:?}: {errors:?}");
            for node in tree.root().descendants() {
                let ranges: Vec<_> = node.children().map(|it| it.range()).filter(|it| !it.is_empty()).collect();
                assert!(ranges.is_sorted_by(|a, b| a.end <= b.start), "{text:?}: {tree:?}");
            }
        }
    }
}

#[test]
fn very_many_errors_and_deep_brackets_stay_within_bounds() {
    let json = bundled("json");
    assert_eq!(repaired(&json, &"[".repeat(20_000)).1.len(), 1);
    assert_eq!(repaired(&json, &format!("[{}1]", "1, 2, 3 4, ".repeat(1_200))).1.len(), 1_001);
    assert_eq!(repaired(&bundled("pl0_agents"), "begin").0.root().rule(), Some("error"));
}
