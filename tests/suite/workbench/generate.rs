use super::{sample, sentences};
use crate::support::{Scratch, bundled, notation};

#[test]
fn sentences_come_once_each_shortest_first() {
    let dyck = notation(r#"rules.s = '("(" s ")")* | s s'"#);
    assert_eq!(sentences(&dyck, 5), ["", "()", "(())", "()()"]);
    assert_eq!(sentences(&notation(r#"rules.s = '"é" | "z"i | "aa"'"#), 2), ["Z", "z", "é", "aa"]);
}

#[test]
fn a_blank_stands_only_where_it_is_needed() {
    let words = notation(
        r#"skip = '/\s+/'
        word = "name"
        reserved = true
        tokens.name = '/[ab]+/'
        rules.s = '"a" name ";" | "(" name ")"'"#,
    );
    assert_eq!(sentences(&words, 4), ["(b)", "(aa)", "(ab)", "(ba)", "(bb)", "a b;"]);
}

#[test]
fn gaps_in_a_row_share_one_blank() {
    let gaps = notation("skip = '/ +/'\nrules.s = '\"a\" gap \"b\"? gap \"c\" | \"d\" gap'");
    assert_eq!(sentences(&gaps, 9), ["d ", "a c", "a b c"]);
    assert!(sample(&gaps, 9, 0).contains(&"a c".into()));
}

#[test]
fn sentences_pass_the_checks() {
    assert_eq!(sentences(&notation("rules.s = 'a:[0-2] b:[0-2] { a < b }'"), 9), ["01", "02", "12"]);
    assert_eq!(sentences(&notation("rules.s = 'w:[ab]+ \"-\" $w'"), 3), ["a-a", "b-b"]);
    let unique = notation("ambiguity = 'error'\nrules.e = 'e \"+\" e | \"n\"'");
    assert_eq!(sentences(&unique, 7), ["n", "n+n"]);
}

#[test]
fn only_precedence_none_removes_sentences() {
    let compare = |side| notation(&format!("rules.e = 'e \"<\" e -> less | \"n\"'\nprecedence.e = ['{side} less']"));
    assert_eq!(sentences(&compare("left"), 5), ["n", "n<n", "n<n<n"]);
    assert_eq!(sentences(&compare("none"), 5), ["n", "n<n"]);
}

#[test]
fn a_sample_covers_every_alternative_and_follows_its_seed() {
    let deep = notation(
        r#"rules.s = '"a" | "b" t'
        rules.t = '"c" | "d" u'
        rules.u = '"e" | "f" ("g" | "h" ("i" | "j"))'"#,
    );
    let mut all = sample(&deep, 6, 3);
    all.sort();
    assert_eq!(all, sentences(&deep, 9));
    let json = bundled("json");
    assert_eq!(sample(&json, 20, 1), sample(&json, 20, 1));
    assert_ne!(sample(&json, 20, 1), sample(&json, 20, 2));
}

#[test]
fn samples_of_bundled_notations_parse() {
    for name in ["calc", "json", "pl0", "logic", "proplog", "triple", "python"] {
        let notation = bundled(name);
        for sentence in sample(&notation, 8, 7) {
            assert!(notation.parse(sentence.as_str()).is_ok(), "{name}: {sentence:?}");
        }
    }
}

#[test]
fn vast_counts_cost_nothing() {
    assert_eq!(sentences(&notation("rules.s = '/x{0,4000}/'"), 2), ["", "x", "xx"]);
    let lengths = sentences(&notation("rules.s = '\"x\"{37,100}'"), 200).into_iter().map(|sentence| sentence.len());
    assert!(lengths.eq(37..=100));
    assert!(sentences(&notation("rules.s = '/((a{90}){90}){90}/'"), 9).is_empty());
}

#[test]
fn the_command_quotes_bounds_and_gives_up() {
    let scratch = Scratch::with(r#"rules.s = '"a\n"+'"#);
    assert_eq!(scratch.sh("notare generate g.toml --max-length 4 --format json").stdout, "\"a\\n\"\n\"a\\na\\n\"\n");
    assert_eq!(scratch.sh("notare generate g.toml --random 2 --max-length 3").stdout, "a\n\na\n\n");
    assert_eq!(scratch.sh("notare generate g.toml --random 2 --max-length 1").status, 2);
    assert_eq!(scratch.sh("notare generate g.toml").status, 2);
    assert_eq!(scratch.sh("notare generate g.toml --max-length 99999 | head -1").stdout, "a\n");

    scratch.write("never.toml", "rules.s = '[a-z]* { false }'");
    for how in ["--random 1", "--max-length 50"] {
        let ran = scratch.sh(&format!("notare generate never.toml {how} --limit search=200"));
        assert!(ran.status == 3 && ran.stderr.contains("`search`"), "{ran:?}");
    }
}
