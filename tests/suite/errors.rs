//! Where a syntax error stands and what it says, in both engines.

use crate::support::{Scratch, bundled, notation, recovered};
use notare::{Diagnostic, Notation};

const LETS: &str = r#"
skip = '/\s+/ | /#.*/'
word = "name"
reserved = true
[tokens]
name = '/[a-zé]+/'
text = '"\"" [a-z ]* "\""'
[rules]
s = 'statement+'
statement = '"let" name "=" (name | text | date) ";" | "print" name ";"'
date = { match = '[0-9]{2} "/" [0-9]{2}', expected = "a date" }
"#;

fn error(notation: &Notation, text: &str) -> Diagnostic {
    recovered(notation, text).1.remove(0)
}

#[test]
fn an_open_bracket_is_shown_with_its_partner() {
    let wanted = r#"error: expected ")" or an operator, found ";"
 --> <input>:1:11
  |
1 | x = (1 + 2;
  |     -     ^ expected ")"
  |     |
  |     opened here"#;
    let error = error(&bundled("calc"), "x = (1 + 2;");
    assert_eq!(error.render(false), wanted);
    assert!(error.expected().contains(&"\"*\"".into()));
}

#[test]
fn messages_use_the_notations_own_terms() {
    let lets = notation(LETS);
    for (text, wanted) in [
        ("let é = # note\n  ;", "expected a date, name or text, found \";\"\n --> <input>:2:3"),
        ("let é é", "expected \"=\", found \"é\"\n --> <input>:1:7"),
        ("let a = 12-", "expected \"/\", found \"-\""),
        ("let a = b", "expected \";\", found end of input"),
        ("print \"a b\";", r#"found "\"a b\"""#),
        ("let\u{A0}\u{200B}a", "found the invisible character U+200B"),
        ("prnt a;", "did you mean `print`?"),
        ("let print = a;", "`print` is reserved"),
        ("let a = \"b;", "this string is never closed"),
        ("l\0e\0t\0", "--encoding utf-16le"),
    ] {
        let shown = error(&lets, text).render(false);
        assert!(shown.contains(wanted), "{text:?}:\n{shown}");
    }
}

#[test]
fn a_setting_that_is_in_the_way_is_named() {
    let compare = r#"rules.e = 'e "<" e -> less | e "+" e -> add | [a-z]'
        precedence.e = ["none less", "left add"]"#;
    for (grammar, text, wanted) in [
        (compare, "a<b+c<d", Some("`<` cannot follow another operator of its level")),
        (compare, "a+<d", None),
        ("skip = '/\\s+/'\nrules.s = '([a-z] eol)+'", "a\nb", Some("`skip` took the eol")),
        ("skip = '/\\s+/'\nrules.s = '([a-z] eol)+'", "a b", None),
        ("[rules]\ns = '\"a\"+'\nskip = '\" \"'", "a a", Some("move it above")),
    ] {
        let shown = error(&notation(grammar), text).render(false);
        assert!(wanted.map_or(!shown.contains("help"), |wanted| shown.contains(wanted)), "{text:?}:\n{shown}");
    }
}

#[test]
fn a_long_list_is_cut_in_the_message_only() {
    let letters: Vec<String> = ('a'..='t').map(|letter| format!("\"{letter}\"")).collect();
    let error = error(&notation(&format!("[rules]\ns = '{} | \"]\"'", letters.join(" | "))), "?");
    assert_eq!(error.message(), r#"expected "]", "a", "b", "c", "d", "e", "f", "g" or one of 13 more, found "?""#);
    assert_eq!(error.expected().len(), 21);
}

#[test]
fn a_long_line_is_cut_around_the_place() {
    let shown = error(&bundled("json"), &format!("[{0}?{0}]", "1,".repeat(5000))).render(false);
    assert!(shown.contains("<input>:1:10002") && shown.contains(",?1,") && shown.len() < 800, "{shown}");
}

#[test]
fn a_line_end_that_alone_is_in_the_way_is_named() {
    for (settings, rule, text, wanted) in [
        ("", r#""a""#, "a\n", "only the final line end"),
        ("", r#""a\n""#, "a", "only a final line end is missing"),
        ("", r#""a\r\n""#, "a\r\n", "newlines = \"exact\""),
        ("newlines = 'exact'", r#""a\nb""#, "a\r\nb", "wants LF"),
        ("newlines = 'exact'", r#""a\r\nb""#, "a\nb", "wants CRLF"),
    ] {
        let shown = error(&notation(&format!("{settings}\n[rules]\ns = '{rule}'")), text).render(false);
        assert!(shown.contains(wanted), "{rule} on {text:?}:\n{shown}");
    }
    assert!(!error(&notation("[rules]\ns = '\"ab\"'"), "a").render(false).contains("line end"));
}

#[test]
fn programs_get_one_object_a_line() {
    let ran = Scratch::with(LETS).sh("printf 'let a =\\r\\n ;' > in; notare parse g.toml in --errors json");
    let object: serde_json::Value = serde_json::from_str(&ran.stderr).unwrap();
    let found = ["file", "line", "column", "expected"].map(|key| object[key].to_string());
    assert_eq!((ran.status, found), (1, [r#""in""#, "2", "2", r#"["a date","name","text"]"#].map(String::from)));
}

#[test]
fn a_file_that_is_not_there_is_named_as_it_was_given() {
    let scratch = Scratch::new();
    let ran = scratch.sh("notare run calc '1 + 2'");
    assert!(ran.status == 2 && ran.stderr.contains("put -e before"), "{ran:?}");
    let ran = scratch.sh("notare run calc gone.txt; notare translate calc -e 1 -o gone/out");
    assert!(ran.stderr.contains("cannot read gone.txt") && ran.stderr.contains("cannot write gone/out"), "{ran:?}");
    assert!(!ran.stderr.contains("-e") && !ran.stderr.contains(".notare"), "{ran:?}");
}

#[test]
fn what_a_negative_lookahead_refuses_is_shown_after_the_skip() {
    for look in [r#"!"end""#, r#"!("e" "nd")"#] {
        crate::expect::given(&format!("skip = '/\\s+/'\nrules.s = '\"x\" {look} /[a-z]+/'"))
            .errors(&[("x \n\n end", r#"3:2 unexpected "end""#)]);
    }
}

#[test]
fn what_is_never_closed_is_blamed_where_it_opens() {
    let sums = crate::expect::given(
        r#"
        skip = '/\s+/ | std.block_comment | nested'
        [tokens]
        nested = '"{-" (nested | !"{-" !"-}" .)* "-}"'
        long = { match = '/\[\[(?s:.*?)\]\]/', expected = "a long text" }
        raw = '/r"(?!")[^"]*"(?!xy)/'
        [rules]
        sum = '("*"? term) ++ ("/" | "+")'
        term = '''std.name | std.number | std.string | long | raw | "[" sum "]" | quoted'''
        quoted = { match = ''' "'" [^'\n]* "'" ''', skip = false }
        "#,
    );
    sums.errors(&[
        ("a +\n/* b\nc", "2:1 this comment is never closed"),
        ("a /* b + c d", "1:3 this comment is never closed"),
        ("a {- b {- c -}\nd", "1:3 this comment is never closed"),
        ("a + \"b\nc\"", "1:5 this string is never closed"),
        ("a \"b", "1:3 this string is never closed"),
        ("a + r\"b\nc", "1:5 this string is never closed"),
        ("a + 'b\n", "1:5 this string is never closed"),
        ("a + [[b c", "1:5 this long text is never closed"),
        ("a /\n", "2:1 expected"),
        ("1e", "1:2 expected"),
        ("\"a\" \"b\"", "1:5 expected"),
    ]);
    assert!(sums.0.run("a /* b c").unwrap_err().is_incomplete() && !sums.0.run("\"b").unwrap_err().is_incomplete());
    let misfit = error(&bundled("json"), r#"["a\q"]"#).render(false);
    assert!(misfit.contains("the string cannot hold this here"), "{misfit}");
}

#[test]
fn the_line_that_lacks_something_is_shown_too() {
    let fields = notation("skip = '/\\s+/ | /#.*/'\nrules.s = '(std.name \";\")*'");
    for text in ["first\n\n# why\nsecond;", "first\n"] {
        assert!(error(&fields, text).render(false).contains("1 | first\n  |      - it may be missing here"), "{text}");
    }
    assert!(!error(&fields, "first;\n?").render(false).contains("first"));
}

#[test]
fn a_blank_or_a_computed_value_that_is_in_the_way_is_named() {
    let signed = error(&notation("skip = '\" \"'\nrules.s = '\"-\" ~ [0-9]'"), "- 1");
    assert_eq!(signed.advice(), ["nothing may stand between this and what comes before it"]);
    let computed = error(&notation("rules.s = '\"a\" ${ () } \"b\"'"), "ab");
    assert_eq!(computed.message(), "no text can match a value that the rule computes");
}
