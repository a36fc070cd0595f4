//! The command line: what each command prints, where, and with which exit status.

use crate::support::{Ran, Scratch};
use serde_json::{Value, json};

const SUM: &str = r#"
description = "Sums"
skip = '/\s+/'
tokens.n = '/[0-9]+/'
rules.e = 'l:e op:"-" r:e -> sub | _group | n'
rules._group = '"(" e ")"'
actions = { sub = 'l - r', n = 'parse_int(text)' }
templates.sub = 'sub(${l}, ${r})'
"#;

fn sh(script: &str) -> Ran {
    Scratch::with(SUM).sh(script)
}

#[track_caller]
fn prints(script: &str, stdout: &str) {
    let ran = sh(script);
    assert_eq!((ran.status, &*ran.stdout, &*ran.stderr), (0, stdout, ""));
}

#[test]
fn input_is_files_a_text_or_standard_input() {
    prints(
        "echo 5-1 > a; echo 7 | notare run g.toml a - a; notare run g.toml -e 1-3; echo 9 | notare run g.toml",
        "4\n7\n4\n-2\n9\n",
    );
}

#[test]
fn the_status_says_whose_fault_it_is() {
    for (arguments, status, message) in [
        ("g.toml -e 1-", 1, "expected"),
        ("g.toml -e 99999999999999999999", 1, "g.toml:7:"),
        ("g.toml gone.txt", 2, "gone.txt"),
        ("gone.toml -e 1", 2, "gone.toml"),
        ("g -e 1", 2, "write g.toml"),
        ("g.toml --nonsense", 2, "--nonsense"),
        ("g.toml -e 1 --start 'e ('", 2, "<start>"),
        ("g.toml -e 1 --limit dept=1", 2, "`depth`"),
        ("g.toml -e 1-1 --limit input=2", 3, "--limit input="),
    ] {
        let ran = sh(&format!("notare run {arguments}"));
        assert!(ran.status == status && ran.stdout.is_empty() && ran.stderr.contains(message), "{arguments}: {ran:?}");
        assert!(!ran.stderr.contains('\x1b'), "colour on a pipe");
    }
}

#[test]
fn run_prints_a_string_as_it_is_and_the_rest_as_json() {
    let texts = r#"-e '"a\nb"' -e null -e '[1.0, {"k": "v"}]'"#;
    prints(&format!("notare run json {texts}"), "a\nb\n[1.0,{\"k\":\"v\"}]\n");
    prints(&format!("notare run json {texts} --format json"), "\"a\\nb\"\nnull\n[1.0,{\"k\":\"v\"}]\n");
}

#[test]
fn run_all_prints_each_value_once() {
    prints("notare run g.toml --all -e 1-1-1-1 | sort", "-2\n0\n2\n");
}

#[test]
fn translate_adds_nothing_and_writes_a_file_only_when_all_is_well() {
    prints("notare translate g.toml -e 1-2", "sub(1, 2)");
    prints(
        "notare translate g.toml -e 1-2 -o out; notare translate g.toml -e 1- -o out 2>/dev/null; cat out",
        "sub(1, 2)",
    );
}

#[test]
fn trees_in_each_format() {
    prints("notare parse g.toml -e '(1)-2'", "sub\n  l: e\n    e\n      n \"1\"\n  op: \"-\"\n  r: e\n    n \"2\"\n");
    prints("notare parse g.toml -e 1-2 --format sexp", "(sub l:(e (n \"1\")) op:\"-\" r:(e (n \"2\")))\n");
    prints("notare parse g.toml -e 1-2 --format stats", "nodes 5\ndepth 3\n");
    prints("notare parse g.toml -e 1-2 -q", "");
    let tree: Value = serde_json::from_str(&sh("printf '1-\n 2' | notare parse g.toml --format json").stdout).unwrap();
    let leaf = json!({"rule": "n", "start": 4, "end": 5, "line": 2, "column": 2, "text": "2"});
    assert_eq!([&tree["label"], &tree["children"][2]["capture"]], ["sub", "r"]);
    assert_eq!(tree["children"][2]["children"], json!([leaf]));
}

#[test]
fn all_parses_their_number_and_prefixes() {
    let long = "1-".repeat(40) + "1";
    prints(&format!("notare parse g.toml --count -e {long}"), "2622127042276492108820\n");
    prints(&format!("notare parse g.toml --all --max 3 --format sexp -e {long} | sort -u | wc -l"), "3\n");
    prints("notare parse g.toml --prefixes -e '12 - 3 x' | sort", "12\t - 3 x\n12 - 3\t x\n");
}

#[test]
fn a_syntax_error_shows_its_line_and_the_open_bracket() {
    let expected = r#"error: expected ")" or "-", found ";"
 --> <stdin>:2:7
  |
2 | (1 - 2;
  | -     ^ expected ")"
  | |
  | opened here
"#;
    assert_eq!(sh("printf '3 -\n(1 - 2;' | notare run g.toml").stderr, expected);
}

#[test]
fn a_long_line_is_cut_and_keeps_its_column() {
    let ran = sh(&format!("notare run g.toml -e '{0}x{0}'", " ".repeat(5000)));
    assert!(ran.stderr.contains("<input>:1:5001\n") && ran.stderr.len() < 500, "{ran:?}");
}

#[test]
fn errors_as_json() {
    let error: Value = serde_json::from_str(&sh("echo '1 -' > a; notare run g.toml a --errors json").stderr).unwrap();
    assert_eq!([&error["file"], &error["line"], &error["column"]], [&json!("a"), &json!(2), &json!(1)]);
    assert_eq!(error["expected"], json!(["\"(\"", "n"]));
}

#[test]
fn lines_are_inputs_of_their_own_each_with_a_fresh_env() {
    let ran = sh("printf 'x = 2\n\nx\nk * 2\n' | notare run calc --lines --set k=4");
    assert!(ran.status == 1 && ran.stdout == "2\n8\n" && ran.stderr.contains("<stdin>:3:1"), "{ran:?}");
}

#[test]
fn a_closed_pipe_ends_an_endless_stream_quietly() {
    prints("yes 3-1 2>/dev/null | notare run g.toml --lines | head -2", "2\n2\n");
}

#[test]
fn files_are_printed_in_order_and_a_bad_one_stops_no_other() {
    let ran = sh("for n in $(seq 20); do echo $n > $n; done; echo - > 7; notare run g.toml --jobs 4 $(seq 20)");
    let expected: String = (1..=20).filter(|&number| number != 7).map(|number| format!("{number}\n")).collect();
    assert_eq!((ran.status, ran.stdout), (1, expected));
}

#[test]
fn the_trace_goes_to_standard_error() {
    let ran = sh("notare run g.toml -e 7 --trace");
    assert!(ran.stdout == "7\n" && ran.stderr.contains("1:1 try e"), "{ran:?}");
}

#[test]
fn check_warns_and_succeeds() {
    let text = "[rules]\ns = '\"let\" [a-z]+ | endless'\nendless = '\"a\" endless'\nstart = 's'";
    let ran = Scratch::with(&format!("skip = '\" \"'\n{text}")).sh("notare check g.toml");
    for warning in ["`start` is unused", "above the first [table]", "`endless` can never match", "no `word`"] {
        assert!(ran.status == 0 && ran.stderr.contains(warning), "{warning}: {ran:?}");
    }
}

#[test]
fn list_and_test_take_the_catalogue() {
    let catalogue = "printf '[sum]\nfile = \"g.toml\"\n' > notations.toml";
    prints(&format!("{catalogue}; notare test"), "sum: 0 of 0 passed\n");
    let listed = sh(&format!("{catalogue}; notare list | tr -s ' '")).stdout;
    assert!(
        listed.starts_with("In the catalogue:\n sum Sums\nBundled:\n") && listed.contains("\n json JSON"),
        "{listed}"
    );
}

#[test]
fn a_new_notation_is_sound_and_overwrites_nothing() {
    prints(
        "notare new shop > /dev/null; notare check shop.toml; notare test shop.toml",
        "shop.toml: ok\nshop.toml: 3 of 3 passed\n",
    );
    let ran = sh("notare new g; echo $?; cat g.toml");
    assert_eq!(ran.stdout, format!("2\n{SUM}"));
}

#[test]
fn the_help_of_every_command_shows_an_example() {
    let help = sh("notare --help").stdout;
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"run"), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = sh(&format!("notare {command} --help")).stdout;
        assert!(help.split_once("Example").is_some_and(|(_, example)| example.contains(command)), "{help}");
    }
}

#[test]
fn the_profile_counts_the_runs_of_each_action() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n\n1\n2\n3\n");
    let cases = [
        ("pl0 -e 'var x; begin while x < 50 do x := x + 1; ! x end.'", "50\n", [["1", "repeat"], ["51", "less"]]),
        ("where -e 'n + n' --each in.csv --jobs 2", "2\n4\n6\n", [["3", "add"], ["6", "field"]]),
    ];
    for (arguments, printed, runs) in cases {
        let ran = scratch.sh(&format!("notare run {arguments} --profile"));
        let (_, actions) = ran.stderr.split_once("runs  action\n").unwrap();
        let rows: Vec<Vec<&str>> = actions.lines().map(|row| row.split_whitespace().collect()).collect();
        assert!(ran.stdout == printed && runs.iter().all(|it| rows.iter().any(|row| row.ends_with(it))), "{ran:?}");
    }
}
