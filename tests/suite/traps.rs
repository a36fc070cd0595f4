//! Where code could give a wrong value in silence: floats, text against numbers, and what `check` warns of.

use crate::expect::given;
use crate::support::{Scratch, notation};

fn with_action(keys: &str, code: &str) -> String {
    format!("rules.s = '.*'\nactions.s = '''{code} '''\n{keys}")
}

/// Each as `LINE:COLUMN message`.
fn warnings(keys: &str, code: &str) -> Vec<String> {
    let located = |warning: &notare::Diagnostic| {
        let place = warning.place().unwrap();
        format!("{}:{} {}", place.line(), place.column(), warning.message())
    };
    notation(&with_action(keys, code)).warnings().iter().map(located).collect()
}

#[test]
fn infinity_and_nan_compare_as_numbers_do() {
    let code = "let big = parse_float(text) / 0.0; let nan = big - big;
        [big > 1.0, big > 1, big == big, big >= big, -big < big, big == 1e308, nan == nan, nan != nan, nan < 1.0, nan >= 1]";
    for keys in ["", "floats = 'exact'"] {
        given(&with_action(keys, code)).values(&[("1", "[true,true,true,true,true,false,false,true,false,false]")]);
    }
}

#[test]
fn floats_are_tolerant_unless_the_notation_says_exact() {
    // The first sum is worked out by the compiler, and the second by the machine.
    let code = "let sum = parse_float(text) + 0.2;
        [0.1 + 0.2 == 0.3, sum == 0.3, sum <= 0.3, [sum] == [0.3], 0.3 in [sum], 1e-20 == 0.0, sum > 0.3, sum != 0.3]";
    for keys in ["", "floats = 'tolerant'"] {
        given(&with_action(keys, code)).values(&[("0.1", "[true,true,true,true,true,true,false,false]")]);
    }
    let (exact, expected) = (with_action("floats = 'exact'", code), "[false,false,false,false,false,false,true,true]");
    given(&exact).values(&[("0.1", expected)]);

    let scratch = Scratch::with("extends = 'base.toml'");
    scratch.write("base.toml", exact);
    assert_eq!(scratch.load("g.toml").unwrap().run("0.1").unwrap().to_json(), expected);
    assert!(Scratch::with(&with_action("floats = 'near'", "1")).load("g.toml").is_err());
}

#[test]
fn infinity_prints_as_itself_and_is_null_in_json_with_a_warning() {
    let scratch =
        Scratch::with(&with_action("", r#"if text == "list" { [1.0 / 0.0] } else { parse_float(text) / 0.0 }"#));
    let alone = scratch.sh("notare run g.toml -e 1 -e -1 -e 0");
    assert_eq!((&*alone.stdout, &*alone.stderr), ("inf\n-inf\nNaN\n", ""));
    for (arguments, printed) in [("-e list -e list", "[null]\n[null]\n"), ("-e 1 --format json", "null\n")] {
        let ran = scratch.sh(&format!("notare run g.toml {arguments}"));
        assert_eq!((ran.status, &*ran.stdout, ran.stderr.matches("warning: JSON has no").count()), (0, printed, 1));
    }
    assert_eq!(scratch.load("g.toml").unwrap().run_as::<f64>("1").unwrap(), f64::INFINITY);
}

#[test]
fn ordering_text_against_a_number_warns_once_a_run() {
    let run = |code| Scratch::with(&with_action("", code)).sh("notare run g.toml -e 3");
    let ordered = run("[1, 5, 9].map(|n| text < n || n <= text)");
    assert_eq!((ordered.status, &*ordered.stdout), (0, "[false,false,false]\n"));
    assert!(ordered.stderr.matches("warning:").count() == 1 && ordered.stderr.contains("g.toml:2:"), "{ordered:?}");
    let compared = run(r#"[text == 3, text < "5"]"#);
    assert_eq!((&*compared.stdout, &*compared.stderr), ("[false,true]\n", ""));
}

#[test]
fn check_warns_of_a_call_that_cannot_work() {
    let script = "code = 'fn half(n) { n / 2 }'";
    assert_eq!(warnings(script, "parse_itn(text)"), ["2:16 there is no function `parse_itn`"]);
    assert_eq!(warnings(script, "half(1, 2)"), ["2:16 `half` takes 1 argument, but is given 2"]);
    assert_eq!(warnings(script, "text.half()"), ["2:21 `half` is no method, as it has a parameter for its receiver"]);

    let scratch = Scratch::with(&with_action("", r#"import "m" as m; m::hidden() + m::shwon()"#));
    scratch.write("m.rhai", "private fn hidden() { 1 }\nfn shown() { nothing() }");
    let ran = scratch.sh("notare check g.toml");
    for wanted in ["`m::hidden` is private", "no function `m::shwon`", "did you mean `shown`", "m.rhai:2:14"] {
        assert!(ran.status == 0 && ran.stderr.contains(wanted), "{wanted}: {ran:?}");
    }
}

#[test]
fn check_warns_of_a_result_that_is_none_and_of_a_hidden_method() {
    let lost = |column, name| [format!("2:{column} `{name}` changes what it is called on, and gives no value")];
    assert_eq!(warnings("", "text.trim()"), lost(21, "trim"));
    assert_eq!(warnings("", "let a = [2].sort(); a"), lost(28, "sort"));
    let hiding = "code = 'fn open() { 1 }'";
    assert_eq!(warnings(hiding, "state.keys()"), ["3:12 this function hides the method `state.open`"]);
}

#[test]
fn check_leaves_sound_code_alone() {
    for (keys, code) in [
        ("", "text.trim(); text"),
        ("", "env.items.push(text)"),
        ("", "let all = []; [1].for_each(|| all.push(this)); all"),
        ("", "let m = #{ twice: |n| n * 2 }; m.twice(1)"),
        ("code = 'fn trim(t) { t }'", "trim(text) + text"),
        ("code = 'fn open() { 1 }'", "open()"),
    ] {
        assert_eq!(warnings(keys, code), [""; 0], "{code}");
    }
}

#[test]
fn a_giving_form_leaves_its_receiver_as_it_was() {
    let texts = r#"[text.trimmed(), text.replaced("b", "x"), text.padded(5, "."), text.cropped(1, 2), text.truncated(2), text]"#;
    given(&with_action("", texts)).values(&[(" ab ", r#"["ab"," ax "," ab .","ab"," a"," ab "]"#)]);
    let arrays = "let a = [2, 2, 1]; [a.sorted(), a.sorted(|x, y| y - x), a.reversed(), a.deduped(), a.pushed(3),
        a.padded(4, 0), a.truncated(1), a]";
    given(&with_action("", arrays)).values(&[("", "[[1,2,2],[2,2,1],[1,2,2],[2,1],[2,2,1,3],[2,2,1,0],[2],[2,2,1]]")]);
}

#[test]
fn a_function_of_a_script_or_of_the_host_wins_over_a_built_in() {
    let script = "code = 'fn trimmed(t) { 1 } fn sorted() { 2 } fn join(a, b) { 3 }'";
    given(&with_action(script, r#"[trimmed(text), [1].sorted(), join([], "")]"#)).values(&[("", "[1,2,3]")]);
    let host = notare::Host::builder().function("trimmed", |_: &str| 4).build().unwrap();
    let notation = host.notation_from(with_action("", "[text.trimmed(), trimmed(text)]")).unwrap();
    assert_eq!(notation.run("").unwrap().to_json(), "[4,4]");
}
