//! The table `[exercise]`, saved work, and what else a class needs.

use super::{check, refusal, tutor};
use crate::support::{Scratch, notation};
use notare::{Limits, Session, Status, Tutor};

const SUMS: &str = r#"
[steps]
fold = { from = '$a + $b', when = 'is_integer(a) && is_integer(b)', code = 'exact(a) + b' }
_turn = { from = '$a + $b', to = '$b + $a' }
slip = { from = '$a + $b', when = 'is_integer(a) && is_integer(b)', code = 'exact(a) * b', buggy = true }
[strategies]
solve = 'exhaust(fold)'
[exercise]
ready = 'is_integer(term)'
equivalent = 'is_arithmetic(after) && exact(before) == exact(after) || fail("The sum differs.")'
problems = 'make("+", [make("+", [random(1, 9), random(1, 9)]), random(1, 9)])'
"#;

#[test]
fn every_line_is_judged_and_sound_work_is_never_dead() {
    check(
        tutor(SUMS, "2 + 3 + 4"),
        r#"> 2 + 3 + 4 => {"diagnosis": "unchanged", "correct": true}
        > 6 + 4        => {"diagnosis": "buggy", "correct": false, "message": "That does not follow from the line before."}
        > y            => {"diagnosis": "unknown", "correct": false, "message": "That is wrong. The sum differs."}
        > 9^9^9        => {"diagnosis": "unknown", "correct": null, "term": "2 + 3 + 4"}
        > 4 + (2 + 3)  => {"diagnosis": "detour", "steps": ["_turn"], "correct": true, "status": "ontrack"}
        :hint          => {"hint": {"step": "fold at [2]", "path": ["solve", "exhaust"]}}
        fold           => {"diagnosis": "expected"}
        > 3 * 3        => {"diagnosis": "detour", "steps": [], "status": "ontrack"}
        > 9 * 1        => {"correct": true, "status": "ontrack"}
        :hint          => {"hint": {"step": ":undo"}}
        :solve         => {"solution": [":undo", ":undo", "fold"], "result": "9"}
        > 9            => {"status": "finished"}
        > 8            => {"correct": false, "status": "finished"}
        > 8 + 1        => {"correct": true, "status": "ontrack"}
        :undo          => {"status": "finished"}"#,
    );
}

#[test]
fn words_name_no_hidden_step() {
    let mut tutor = tutor(SUMS, "1 + 2 + 3 + 4");
    for (line, words) in
        [("> 2 + 1 + 3 + 4", "Right.\n"), ("> 3 + 3 + 4", "Right: fold at [1, 1].\n"), ("> 10", "Right.\n")]
    {
        assert!(tutor.answer(line).to_string().starts_with(words), "{line}");
    }
    assert!(tutor.answer(":help").message.unwrap().ends_with("The steps are: fold"));
    assert!(!tutor.answer("slop").message.unwrap().contains("slip"));
}

#[test]
fn each_key_works_without_the_others() {
    let without = |keys: &[&str]| {
        SUMS.lines().filter(|line| !keys.iter().any(|key| line.starts_with(key))).collect::<Vec<_>>().join("\n")
    };
    check(tutor(&without(&["ready"]), "1 + 2 + 3"), r#"> 2 + 4 => {"correct": true, "status": "dead"}"#);
    let mut plain = tutor(&without(&["equivalent"]), "1 + 2 + 3");
    assert_eq!([plain.answer("> 2 + 4").correct, plain.answer("> 3 + (1 + 2)").correct], [None; 2]);
    assert_eq!(plain.answer("").status, Status::OnTrack);
    check(
        tutor(&without(&["solve"]), "1 + 2 + 3"),
        r#":solve => {"solution": ["fold at [1]", "fold"], "status": "ontrack"}"#,
    );
    let early = SUMS.replace("'is_integer(term)'", "'is_integer(term) || is_integer(term[0])'");
    check(tutor(&early, "1 + 2 + 3"), r#":solve => {"solution": ["fold at [1]"], "result": "3 + 3"}"#);
}

#[test]
fn mistakes_in_the_table_are_told() {
    assert!(refusal(&SUMS.replace("ready =", "redy =")).to_string().contains("did you mean `ready`"));
    assert!(refusal(&format!("{SUMS}read = 'nothing.toml'")).to_string().contains("g.toml:12"));
    for (old, new, message) in [
        ("'is_integer(term)'", "'1'", "must give true or false"),
        ("random(1, 9)])'", "random(9, 1)])'", "no number from 9 up to 1"),
        ("problems =", "# ", "makes no problems"),
        ("'is_integer(term)'", "'random(1, 2) == 1'", "only in `problems`"),
    ] {
        let ran = Scratch::with(&SUMS.replace(old, new)).sh("notare tutor g.toml --random </dev/null");
        assert!(ran.stderr.contains(message), "{new}: {ran:?}");
    }
}

#[test]
fn seeded_problems_find_the_step_at_fault() {
    let failures = |old: &str, new: &str| {
        let trials = notation(&SUMS.replace(old, new)).test(Limits::default()).unwrap();
        assert_eq!(trials.len(), 4);
        trials.into_iter().filter(|trial| !trial.passed).map(|trial| trial.actual).collect::<Vec<_>>().join("\n")
    };
    assert_eq!(failures("fold", "fold"), "");
    for (old, new, message) in [
        ("'$b + $a'", "'$b - $a'", "`_turn` is not sound: _turn turns"),
        ("exact(a) * b", "exact(b) + a", "`slip` was right each time"),
        ("slip = { from = '$a + $b'", "slip = { from = '$a/$b'", "`slip` fits no term"),
        ("exhaust(fold)", "fold", "cannot be solved"),
    ] {
        assert!(failures(old, new).contains(message), "{}", failures(old, new));
    }
}

#[test]
fn a_seed_gives_one_problem() {
    let problem = |seed| Tutor::random(&notation(SUMS), seed, Session::new()).unwrap().answer("").term;
    assert_eq!(problem(1), problem(1));
    assert!((2..6).any(|seed| problem(seed) != problem(1)));
}

#[test]
fn terms_and_arguments_are_read_and_shown_in_the_notation_of_the_exercise() {
    let scratch = Scratch::with(
        r#"
        code = 'fn shown(t) { if head(t) == "s" { "|" + shown(t[0]) } else if t == "z" { "." } }'
        rules.n = '"|" n -> more | "." -> none'
        actions = { more = 'make("s", [n])', none = '"z"' }
        steps."drop($n, $k)" = { from = 's($n)', to = '$n', at = [], choices = '[[n, 1]]', hint = "Leave ${n} at ${position}." }
        strategies.solve = 'drop($n, 1)'
        exercise = { read = "g.toml", show = 'shown(term)' }
        "#,
    );
    check(
        scratch.load("g.toml").unwrap().tutor("||.").unwrap(),
        r#":hint        => {"term": "||.", "hint": {"step": "drop(|., 1)", "text": "Leave |. at []."}}
        :rewrites drop  => {"rewrites": ["|."]}
        :solve          => {"result": "|."}
        > s(z)          => {"diagnosis": "syntax"}
        drop(|., 1)     => {"term": "|.", "status": "finished"}"#,
    );
}

/// As the first version wrote it. It must always resume.
const WORK: &str = r#"notare_work = 1
problem = "1 + 2 + 3"

[[work]]
step = "_turn"
at = []
term = "3 + (1 + 2)"

[[work]]
step = "fold"
at = [2]
term = "3 + 3"
continues = true

[[work]]
term = "2 + 4"
"#;

#[test]
fn saved_work_resumes_as_far_as_it_holds() {
    let resume = |text: &str| Tutor::resume(&notation(SUMS), text, Session::new());
    let mut tutor = resume(WORK).unwrap();
    assert_eq!(tutor.answer(":save w").saved.unwrap().text, WORK);
    assert_eq!([":undo", ":undo"].map(|line| tutor.answer(line).term), ["3 + 3", "1 + 2 + 3"]);
    let first = resume(&WORK.replace("2 + 4", "7")).unwrap().answer("");
    assert!(first.term == "3 + 3" && first.message.unwrap().contains("7 no longer follows"));
    for (old, new, message) in
        [("= 1\n", "= 2\n", "upgrade Notare"), ("notare_work", "a", "not work"), ("2 + 4", "2 +", ":16:")]
    {
        assert!(resume(&WORK.replace(old, new)).unwrap_err().to_string().contains(message), "{message}");
    }
}

#[test]
fn saving_replaces_only_saved_work() {
    let scratch = Scratch::with(SUMS);
    scratch.write("w", format!("\u{FEFF}{}", WORK.replace('\n', "\r\n")));
    let ran = scratch.sh("printf ':save g.toml\\n> 6\\n:save w\\n' | notare tutor g.toml --resume w; notare tutor g.toml --resume w </dev/null");
    assert!(
        ran.stdout.contains("left as it is") && ran.stdout.ends_with("Saved in w.\n6    (finished)\n6    (finished)\n"),
        "{ran:?}"
    );
}

#[test]
fn open_arguments_of_rewrites_are_chosen_or_shown_or_guessed() {
    let text = r#"[steps]
        "times($k)" = { from = '$l = $r', to = '$k * $l = $k * $r' }
        "pick($i, $k)" = { from = '$l = $r', when = 'i == 2', code = '[r, k]' }"#;
    check(
        tutor(text, "a = b"),
        r#":rewrites times    => {"rewrites": ["$k * a = $k * b"]}
        :rewrites pick($i, c) => {"rewrites": ["[b, c]"]}
        times                 => {"diagnosis": "syntax"}"#,
    );
}

#[test]
fn code_can_tell_tracking_from_predicting() {
    let text = r#"
        [steps]
        short = { from = 'a', to = 'c' }
        first = { from = 'a', to = 'b' }
        second = { from = 'b', to = 'c' }
        secret = { from = 'a', to = 'd', when = 'tracking' }
        [strategies]
        solve = '{ tracking } short | secret | first second | !{ !tracking } first'"#;
    check(
        tutor(text, "a"),
        r#":next => {"next": ["first"]}
        :solve   => {"solution": ["first", "second"]}
        > c      => {"steps": ["short"], "status": "finished"}
        :undo    => {"term": "a"}
        secret   => {"diagnosis": "expected"}
        :undo    => {"term": "a"}
        first    => {"status": "ontrack"}"#,
    );
    check(
        tutor(&format!("code = 'const tracking = true;'\n{text}"), "a"),
        r#":next => {"next": ["first", "secret", "short"]}"#,
    );
}
