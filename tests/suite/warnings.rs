//! What `check` says of grammars that work, but not as they seem to.

use crate::support::{bundled, notation};
use notare::Host;

#[track_caller]
fn warns(text: &str, pieces: &[&str]) {
    let warnings: Vec<String> = notation(text).warnings().iter().map(ToString::to_string).collect();
    assert_eq!(warnings.len(), usize::from(!pieces.is_empty()), "{text}\n{warnings:#?}");
    pieces.iter().for_each(|piece| assert!(warnings[0].contains(piece), "{piece} is not in {}", warnings[0]));
}

#[test]
fn an_operator_after_a_separator() {
    let list = |rule: &str| format!("ambiguity = 'prefer'\nrules.s = '{rule}'\ntokens.w = '[a-z]'");
    warns(&list(r#"w ++ "AND"?"#), &[r#"w ++ ("AND"?)"#, r#"(w ++ "AND")?"#]);
    warns(&list(r#"(w+) ** "\n"+"#), &[r#"(w+) ** ("\n"+)"#]);
    warns(&list(r#"w ++ ","{2}"#), &[r#"w ++ (","{2})"#]);
    warns(&list(r#"(w ++ "AND")? w ++ (","?) w ++ "," ","?"#), &[]);
}

#[test]
fn a_comment_that_is_read_as_another_kind() {
    let skip = |skip: &str| format!("skip = '{skip}'\nrules.s = '[0-9]*'");
    let (line, block) = ("--.*", r"--\[\[(?s:.*?)\]\]");
    for bad in [
        format!(r"/\s+/ | /{line}/ | /{block}/"),
        format!(r"/{block}/ | /{line}/"),
        format!(r"/\s+|{line}|{block}/"),
        format!(r"/--|{block}/"),
        r#"/--.*/ | "--[[" .*? "]]""#.into(),
    ] {
        warns(&skip(&bad), &["`skip`", "--[[]]"]);
    }
    for good in [
        format!(r"/--(?!\[\[).*/ | /{block}/"),
        format!(r"/{block}|{line}/"),
        r"/\s+/ | std.line_comment | std.block_comment | /\/\/\/.*/ | /#.*\n/".into(),
    ] {
        warns(&skip(&good), &[]);
    }
}

#[test]
fn a_rule_that_does_not_skip_and_calls_one_that_does() {
    let piece = |piece: &str| format!("skip = '\" \"'\nrules.s = {{ match = '\"<\" piece', skip = false }}\n{piece}");
    warns(&piece("rules.piece = '[a-z]'"), &["`piece` skips"]);
    warns(&piece("rules.piece = { match = '[a-z]', skip = true }"), &[]);
    warns(&piece("rules.piece = { match = '[a-z]', skip = false }"), &[]);
    warns(&piece("tokens.piece = '[a-z]'"), &[]);
}

#[test]
fn keywords_need_no_word_where_there_are_no_names() {
    warns("skip = '\" \"'\nrules.s = '\"true\" | /[0-9]+/'", &[]);
    warns("skip = '\" \"'\nrules.s = '\"if\" /[a-z]+/'", &["no `word`"]);
}

#[test]
fn no_bundled_notation_has_one() {
    for listing in Host::builder().build().unwrap().list().unwrap() {
        let warnings = bundled(&listing.name).warnings();
        assert!(warnings.is_empty(), "{}: {}", listing.name, warnings[0]);
    }
}
