//! The bundled `python`. The verdicts in tests/python are those of CPython 3.11's parser.

use crate::support::{bundled, places, recovered};
use notare::Session;

const TEN_MISTAKES: &str = r#"import os, = 3
class Shape:
    def area(self, a b):
        total = sum([1,
                     2 3,
                     ")"])
        if total > :
            total = = 1
        elif total: pass
        else
            name = "open
    fro i in range(3):
        pass
    else:
        pass
match command
    case 1:
        call(1, 2
def last():
    return 1
"#;

fn cases(file: &str) -> impl Iterator<Item = &str> {
    file.trim_end().split("\n\n")
}

#[test]
fn corners_of_the_syntax_agree_with_cpython() {
    let (python, mut session) = (bundled("python"), Session::new());
    for text in cases(include_str!("../python/accepted.txt")) {
        let count = session.count(&python, text).unwrap_or_else(|error| panic!("{error}"));
        assert!(!count.is_ambiguous(), "{text}");
    }
    for text in cases(include_str!("../python/refused.txt")) {
        assert!(session.recognize(&python, text).is_err(), "{text}");
    }
}

#[test]
fn definitions_make_their_nodes() {
    let text = "@a\nclass A:\n    async def f(): pass\n    def g(): lambda: 1\n";
    let tree = Session::new().parse(&bundled("python"), text).unwrap();
    let found = tree.root().descendants().filter_map(|node| Some((node.rule()?, node.place().line())));
    let found: Vec<_> = found.filter(|(rule, _)| rule.ends_with("_def")).collect();
    assert_eq!(found, [("class_def", 2), ("function_def", 3), ("function_def", 4)]);
}

#[test]
fn ten_mistakes_give_ten_errors() {
    let (tree, errors) = recovered(&bundled("python"), TEN_MISTAKES);
    let lines: Vec<usize> = places(&errors).into_iter().map(|(line, _)| line).collect();
    // The bracket of line 18 is missed where line 19 cannot go on from it.
    assert_eq!(lines, [1, 3, 5, 7, 8, 10, 11, 12, 16, 19]);
    assert!(tree.unwrap().contains("(function_def (name \"last\")"));
}

#[test]
fn deep_brackets_are_not_read_again_for_each_level() {
    let scratch = crate::support::Scratch::new();
    scratch.write("deep.py", format!("x = {}1{}\n", "(".repeat(5_000), ")".repeat(5_000)));
    let ran = scratch.sh("notare parse python deep.py --format stats --limit memory=20M");
    assert_eq!(ran.stdout, "nodes 15006\ndepth 15005\n", "{ran:?}");
}
