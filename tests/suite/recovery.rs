//! Rules that say `recover`, in both engines.

use crate::support::{Scratch, notation, places, recovered};
use notare::{Notation, Session};

const PAIRS: &str = r#"
skip = '/\s+/ | /#.*/'
word = "w"
reserved = true
[tokens]
w = '/\w+/'
[rules]
s = '_item*'
_item = 'pair | group | list'
pair = { match = 'w "=" v:w { v != "bad" || fail("a bad value") } ";"', recover = '";"' }
group = { match = '"begin" w _item* "end"', recover = '"end"' }
list = '"[" entry ++ "," "]"'
entry = { match = 'w ":" w', recover = '&("," | "]")' }
[actions]
pair = 'print(w)'
"#;

const BLOCKS: &str = r#"
skip = '/ +/'
layout = { brackets = ["()"], tab = 8 }
word = "w"
reserved = true
[tokens]
w = '/[a-z]+/'
quoted = '/"[^"]*"/'
[rules]
s = 'item*'
item = { match = 'w value? newline | "if" w block ("else" block)?', recover = 'newline' }
block = '":" newline indent item+ dedent'
value = 'w | quoted | "(" value ** "," ")"'
"#;

/// The text of each error node, and the line of each error.
fn passed_over(notation: &Notation, text: &str) -> (Vec<String>, Vec<usize>) {
    let (_, errors) = recovered(notation, text);
    let tree = Session::new().parse_recovering(notation, text).unwrap_or_else(|error| panic!("{text:?}: {error}"));
    let nodes = tree.root().descendants().filter(|node| node.rule() == Some("error"));
    (nodes.map(|node| node.text().into()).collect(), places(&errors).into_iter().map(|(line, _)| line).collect())
}

fn check(notation: &Notation, cases: &[(&str, &[&str], &[usize])]) {
    for &(text, nodes, lines) in cases {
        let (found_nodes, found_lines) = passed_over(notation, text);
        assert_eq!(found_nodes, nodes, "{text:?}");
        assert_eq!(found_lines, lines, "{text:?}");
    }
}

#[test]
fn the_innermost_rule_passes_over_as_little_as_it_can() {
    check(
        &notation(PAIRS),
        &[
            ("a = 1; begin g b = 2; end", &[], &[]),
            ("a 1;\n= 2;\n;\nb = 3;", &["a 1;", "= 2;", ";"], &[1, 2, 3]),
            ("a = = # not this ;\n 1; b = 2;", &["a = = # not this ;\n 1;"], &[1]),
            ("a = 1;\nb =", &["b ="], &[2]),
            ("begin g\na 1;\nb = 2;\nend\nc 3;", &["a 1;", "c 3;"], &[2, 5]),
            ("begin ! friend = 1; end a = 1;", &["begin ! friend = 1; end"], &[1]),
            ("[a:1,\nb 2 ,\nc:3,\nd::]", &["b 2", "d::"], &[2, 4]),
            ("a = bad;\nb = 1;\nc = bad;", &["a = bad;", "c = bad;"], &[1, 3]),
        ],
    );
}

#[test]
fn a_rule_whose_end_lies_beyond_the_one_around_it_gives_way() {
    check(&notation(PAIRS), &[("begin g a = end\nb = 1;", &["begin g a = end"], &[1])]);
}

#[test]
fn blocks_and_brackets_give_one_error_for_each_mistake() {
    check(
        &notation(BLOCKS),
        &[
            ("if a:\n  b !\n  if c:\n    !\nd !", &["b !\n", "!\n", "d !"], &[2, 4, 5]),
            ("if !:\n  a\n  b !\nc\n", &["if !:\n", "b !\n"], &[1, 3]),
            ("if a\n  b\nelse:\n  c !\n", &["if a\n", "else:\n", "c !\n"], &[1, 4]),
            ("a\n  b\n  c\nd\n", &["b\n"], &[2]),
            ("if a:\n    b\n  c\n  d\ne\n", &["c\n"], &[3]),
            ("if a:\nb\nelse:\n  c\n", &["if a:\nb\n", "else:\n"], &[2]),
            ("a (b c,\n   \")\",\n   d)\ne !\n", &["a (b c,\n   \")\",\n   d)\n", "e !\n"], &[1, 4]),
            ("a ! \"\n\"\nb\n", &["a ! \"\n\"\n"], &[1]),
            ("if a:\n  b (c\nif d:\n  e)\n", &["b (c\n", "e)\n"], &[3, 4]),
            ("a b c,\n  d)\ne\n", &["a b c,\n  d)\n"], &[1]),
            ("a b\n  c,\n  d)\ne\n", &["c,\n  d)\n"], &[2]),
            ("if (a:\n  b)\n", &["if (a:\n", "b)\n"], &[1, 2]),
            ("if a:\n  b (c,", &["b (c,"], &[2]),
        ],
    );
}

#[test]
fn a_header_that_recovers_keeps_its_block() {
    let rules = "item = 'w newline | head indent item+ dedent'\nhead = { match = '\"if\" w \":\" newline', recover = 'newline' }";
    let notation = notation(&format!("{}{rules}", &BLOCKS[..BLOCKS.find("item =").unwrap()]));
    let tree = r#"(s (item (error "if a b:\n") (item (w "c"))))"#;
    assert_eq!(recovered(&notation, "if a b:\n  c\n").0.unwrap(), tree);
}

#[test]
fn damaged_text_always_ends_with_errors_in_order() {
    let mut random = fastrand::Rng::with_seed(9);
    for (grammar, pieces) in [
        (PAIRS, &["a = 1;", "begin g ", "end ", "[a:1", ",", "]", "=", ";", "é", "\n"][..]),
        (BLOCKS, &["a\n", "if a:\n", "else:\n", "  ", " ", "a (b", ",", ")", "\"", "é", "\n"][..]),
    ] {
        let notation = notation(grammar);
        for _ in 0..300 {
            let text: String = (0..random.usize(..12)).map(|_| random.choice(pieces).copied().unwrap()).collect();
            let (tree, errors) = recovered(&notation, &text);
            assert!(places(&errors).is_sorted_by(|a, b| a < b), "{text:?}");
            assert_eq!(errors.is_empty(), tree.is_some_and(|tree| !tree.contains("(error ")), "{text:?}");
        }
    }
}

#[test]
fn thousands_of_errors_come_out_in_one_run() {
    let text = "if a:\n  b !\n  if c !\n    d\n".repeat(1500);
    let tree = Session::new().parse_recovering(&notation(BLOCKS), text).unwrap();
    let lines = places(tree.errors().unwrap().diagnostics()).into_iter().map(|(line, _)| line);
    assert!(lines.eq((0..1500).flat_map(|index| [4 * index + 2, 4 * index + 3])));
}

#[test]
fn input_that_ends_deep_inside_has_one_error() {
    let pairs = notation(PAIRS);
    check(&pairs, &[("begin a begin b c =", &["begin a begin b c ="], &[1])]);
    assert_eq!(recovered(&pairs, &"begin a ".repeat(300)).1.len(), 1);
}

#[test]
fn parse_prints_the_tree_and_nothing_else_runs() {
    let scratch = Scratch::with(PAIRS);
    for (command, stdout) in [("parse --format stats", "nodes 6\ndepth 3\n"), ("run", ""), ("translate", "")] {
        let ran = scratch.sh(&format!("notare {command} g.toml -e 'a 1; b = 2; c;' --errors json"));
        assert_eq!((ran.status, &*ran.stdout, ran.stderr.lines().count()), (1, stdout, 2), "{command}");
    }
}

#[test]
fn text_in_the_way_after_a_rule_that_stops_at_a_lookahead_is_inside_it() {
    check(&notation(PAIRS), &[("[a: b c,\nd: e,\nf: g h]", &["a: b c", "f: g h"], &[1, 3])]);
}

#[test]
fn strings_comments_and_groups_are_passed_over_whole() {
    let pairs = notation(
        r#"
        skip = '/\s+/ | std.block_comment'
        tokens = { w = '/\w+/', text = '/"([^"\\\n]|\\n)*"/', raw = '/%<[^>]*>/' }
        rules.s = 'pair*'
        rules.pair = { match = 'w "=" value ";"', recover = '";"' }
        rules.value = 'w | text | raw | "{" pair* "}" | "(" value ** ";" ")"'
        "#,
    );
    check(
        &pairs,
        &[
            ("a b = \"x; y\"; c = d;", &["a b = \"x; y\";"], &[1]),
            ("a b = %<x; y> /* ; */; c = d;", &["a b = %<x; y> /* ; */;"], &[1]),
            ("a = \"x\\q; y\"; c = \"d\";", &["a = \"x\\q; y\";"], &[1]),
            ("a b = {\nc = d;\ne = (f; g);\n};\nh = i;", &["a b = {\nc = d;\ne = (f; g);\n};"], &[1]),
            ("a = (b c; d; e); f = g;", &["a = (b c; d; e);"], &[1]),
            ("a = { b = c }; d = e;", &["b = c"], &[1]),
            ("a = { b c ); d = e; };", &["b c );"], &[1]),
            ("a = (b c;\nd = e;\nf = g);", &["a = (b c;", "f = g);"], &[1, 3]),
            ("a = \"b; c;\nd = e;", &["a = \"b; c;"], &[1]),
            ("a = b;\nc = /* d; e;\nf;", &["c = /* d; e;\nf;"], &[2]),
        ],
    );
    let unclosed = format!("a b {} ;", "( ".repeat(20_000));
    assert_eq!(recovered(&pairs, &unclosed).1.len(), 1);
}
