//! Grammars of Lark, as they stand.

use crate::expect::located;
use crate::support::{Scratch, fuzz_reader, imported, sexp};

const SAMPLE: &str = r#"// A sample.
start: (_statement _NL)*
_statement: assignment | choice | HEREDOC
assignment: NAME "=" sum [":" NAME]
choice.2: "if"i sum _statement ("else" _statement)?
?sum: atom
    // between alternatives
    | sum sign atom -> operation
!sign: "+" | "-" | "or"
?atom: NAME | NUMBER | ESCAPED_STRING | /\$\d{,2}/ | "(" _list{sum, ","} ")" | "&" HEX~2..3
_list{item, between}: item (between item)*
HEX.1: "0".."9" | "a".."f"
HEREDOC: /<<(?P<tag>\w+)\n.*?\n(?P=tag)/s
NAME: /[a-z]+  # only small letters
      /x
_NL: /\n+/
%import common (NUMBER, ESCAPED_STRING, WS_INLINE)
%ignore WS_INLINE
%declare INDENT
"#;

fn tree(grammar: &str, text: &str) -> Option<String> {
    sexp(&imported("g.lark", grammar).unwrap_or_else(|error| panic!("{error}")), text)
}

#[test]
fn a_keyword_is_one_only_where_it_can_stand() {
    let wanted = r#"(start (assignment (NAME "iffy") (operation (sum (atom (NAME "or"))) (sign (OR "or")) (atom (NAME "if")))))"#;
    assert_eq!(tree(SAMPLE, "iffy = or or if\n").as_deref(), Some(wanted));
    assert_eq!(tree(SAMPLE, "if = 1\n"), None);
    assert!(tree(SAMPLE, "IF ($, $12, \"a\\\"\") <<X\nY\nX\n").is_some());
}

#[test]
fn the_first_token_that_matches_wins_and_not_the_longest() {
    let grammar = |a: &str| format!("start: (A | B)+\n{a}\nB: /ab?b?/\n");
    assert_eq!(tree(&grammar("A: /[ab]/"), "abb").unwrap(), r#"(start (B "abb"))"#);
    assert_eq!(tree(&grammar("A.1: /[ab]/"), "ab").unwrap(), r#"(start (A "a") (A "b"))"#);
    assert_eq!(tree(&grammar("A: /a+|b/"), "ab").unwrap(), r#"(start (A "a") (A "b"))"#);
    assert_eq!(tree("start: OP\nOP: \"<\" | \"<=\"", "<=").unwrap(), r#"(start (OP "<="))"#);
}

#[test]
fn a_conflict_shifts_or_goes_by_priority() {
    assert_eq!(tree("start: e\ne: e \"+\" e | \"1\"", "1+1+1").unwrap(), r#"(start (e (e "1") (e (e "1") (e "1"))))"#);
    assert_eq!(tree("start: a | b\na: \"x\"\nb.1: \"x\"", "x").unwrap(), r#"(start (b "x"))"#);
}

#[test]
fn a_grammar_that_is_not_lalr_works() {
    assert!(tree("start: \"a\" start \"a\" | \"b\" start \"b\" |", "abbbba").is_some());
    let two_ahead = "start: a \"x\" \"y\" | b \"x\" \"z\"\na: \"w\"\nb: \"w\"\n%ignore \" \"";
    assert_eq!(tree(two_ahead, "w x z").unwrap(), r#"(start (b "w"))"#);
    assert!(imported("g.lark", two_ahead).unwrap().explain()[0].message().contains("not LALR(1)"));
    assert!(tree(&format!("start: {}", "\"a\"? \"b\"? ".repeat(30)), "abba").is_some());
}

#[test]
fn regexes_are_pythons() {
    for (regex, taken, refused) in [
        (r"/[[a&&b~~]+/", "[&~", "]"),
        (r"/[]\d-]+\Z/", "]1-", "a"),
        (r"/a{,2}{x}\<\101/", "aa{x}<A", "aaa{x}<A"),
        (r"/(?a:\w)(?#note)\w$\n?/", "aé\n", "éé"),
        (r"/[^\ud800-\udfff\b] \/'/", "é /'", "\u{8} /'"),
        (r#"/(a)(b)\2\\"/"#, "abb\"", "aba\""),
    ] {
        let grammar = format!("start: {regex}");
        assert!(tree(&grammar, taken).is_some() && tree(&grammar, refused).is_none(), "{regex}");
    }
}

#[test]
fn imports_can_be_renamed_extended_and_overridden() {
    let scratch = Scratch::new();
    scratch.write(
        "lib/parts.lark",
        "pair: item \"=\" VALUE\nitem: WORD -> word\nVALUE: \"1\"\n%import common.WORD\n%ignore \"!\"",
    );
    let main = "%import .lib.parts.pair -> entry\n%import .lib.parts.VALUE\nitem: \"?\"\nstart: (entry | item)+\n\
        %extend VALUE: \"22\"\n%override item: \"*\"\n%ignore \" \"";
    scratch.write("g.lark", main);
    let (grammar, wanted) =
        (scratch.load("g.lark").unwrap(), r#"(entry (lib__parts__word (lib__parts__WORD "a")) (VALUE "22"))"#);
    assert_eq!(sexp(&grammar, "a=22 *").unwrap(), format!(r#"(start {wanted} (item "*"))"#));
    assert_eq!((sexp(&grammar, "a=1!"), sexp(&grammar, "?")), (None, None));
    scratch.write("lib/parts.lark", "%import .parts.x");
    assert!(scratch.load("g.lark").unwrap_err().to_string().contains("imports from itself"));
}

#[test]
fn a_notation_extends_it_and_convert_keeps_its_meaning() {
    let scratch = Scratch::new();
    scratch.write("g.lark", SAMPLE);
    scratch.write("in", "if a if $1 b = 1 + \"x\" : t else c = &1f\n<<A\n\nA\n");
    scratch.write(
        "run.toml",
        "extends = 'g.lark'\nstart = 'sum'\nactions = { NUMBER = 'parse_int(text)', sign = 'text', \
        operation = 'if sign == \"+\" { sum + atom } else { sum - atom }' }",
    );
    let ran = scratch.sh(
        "set -e; notare convert g.lark > g.toml; notare run run.toml -e '5 - 1 + 3'; notare check g.lark > /dev/null
        diff <(notare parse g.lark in --format sexp | sed s/__ANON/ANON/) <(notare parse g.toml in --format sexp)
        notare generate g.lark --random 3 --seed 1 > /dev/null",
    );
    assert_eq!((ran.status, &*ran.stdout), (0, "7\n"), "{ran:?}");
}

#[test]
fn a_mistake_is_shown_in_its_file() {
    for (grammar, wanted) in [
        ("start: itme\nitem: \"x\"", "1:8 there is no rule or terminal `itme`"),
        ("start: A\nA: start", "2:4 a terminal can hold only terminals"),
        ("start: A\nA: \"a\" A", "2:1 a terminal cannot hold itself"),
        ("start: /(a/", "1:8 in this regex: unclosed group"),
        ("start: \"a\nb: c", "1:8 this has no closing"),
        ("start: (\"a\"\n", "1:12 expected `|` or `)`"),
        ("Start: \"a\"", "1:1 the name of a rule"),
        ("start: \"a\"\nstart: \"b\"", "2:1 `start` is defined twice"),
        ("%import common.NUMBR", "1:16 <common.lark> has no `NUMBR`"),
        ("%extend start: \"a\"", "1:9 `start` is not defined before"),
        (&format!("start: {}", "[".repeat(100_000)), "1:208 brackets are nested"),
    ] {
        let found = located(&imported("g.lark", grammar).unwrap_err());
        assert!(found.starts_with(wanted), "{found}");
    }
}

#[test]
fn no_damaged_grammar_crashes_the_reader() {
    fuzz_reader("g.lark", SAMPLE, "if a b = (1, \"x\") + $ else c = &1f\n");
}
