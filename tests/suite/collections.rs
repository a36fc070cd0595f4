//! Arrays, maps and strings are values, though a copy shares its contents until one side changes.

use crate::expect::given;
use crate::support::Scratch;

const NUMBERS: &str = "tokens.n = '[0-9]'\nrules = { l = 'l n -> more | n -> one', r = 'n r -> front | n -> one' }";

#[track_caller]
fn gives(code: &str, expected: &str) {
    given(&format!("rules.s = '.'\nactions.s = '''{code} '''")).values(&[("x", expected)]);
}

#[test]
fn a_change_to_a_copy_leaves_the_original() {
    gives("let a = [[1]]; let b = a; b[0].push(2); a.push(3); [a, b]", "[[[1],3],[[1,2]]]");
    gives("let a = #{ k: #{ n: 1 } }; let b = a.k; b.n += 1; [a, b]", r#"[{"k":{"n":1}},{"n":2}]"#);
    gives("let a = text; let b = a; b += 1; b[0] = 'y'; [a, b]", r#"["x","y1"]"#);
    gives("fn grown(a) { a.push(2); a } let a = [1]; [grown(a), a]", "[[1,2],[1]]");
    gives("env.a = [1]; let old = env.a; env.a.push(2); [old, env.a]", "[[1],[1,2]]");
    gives("let a = [1]; a.push(a); a[1].push(a); a", "[1,[1,[1,[1]]]]");
    gives("let a = [1, 2]; for n in a { a.push(n); } a", "[1,2,1,2]");
    gives("let all = []; for n in 0..3 { let a = [0]; a.push(n); all.push(a); } all", "[[0,0],[0,1],[0,2]]");
}

/// A hundred copies of the array would not fit.
#[test]
fn a_value_is_not_copied_to_be_kept() {
    let code = r#"fn marked(a, n) { a[n] = n; a } fn last(a) { a[-1] }
        let a = []; a.pad(400000, 7);
        for n in 0..100 { a = marked(a, n); }
        let kept = []; for n in 0..100 { kept.push(a); }
        [a[99], last(kept[99]), kept.len()]"#;
    let scratch = Scratch::with(&format!("rules.s = '.'\nactions.s = '''{code}'''"));
    let ran = scratch.sh("notare run g.toml -e x --limit memory=40MiB");
    assert_eq!(ran.stdout, "[99,7,100]\n", "{ran:?}");
}

#[test]
fn values_of_any_depth_are_built_compared_shown_and_freed() {
    let nest = "let a = []; let b = []; let m = #{}; for n in 0..100000 { a = [a]; b = [b]; m = #{ k: m }; }";
    let code = format!("{nest} [a == b, a == [b], m == m.k, `${{a}}`.len(), m.to_json().len()]");
    gives(&code, "[true,false,false,200002,600002]");
    gives(&format!("{nest} a"), &("[".repeat(100_001) + &*"]".repeat(100_001)));
    gives("let f = || 0; for n in 0..100000 { let inner = f; f = || inner.call() + 1; } f.call()", "100000");
}

#[test]
fn env_can_be_used_while_a_part_of_it_changes() {
    gives("env.a = [1, 3, 2]; env.sign = -1; env.a.sort(|x, y| env.sign * (x - y)); env.a", "[3,2,1]");
    gives("env.a = [1, 3, 2]; env.a.retain(|x| x < env.a.len()); env.a", "[1,2]");
    gives("env.a = [1, 3]; env.n = 0; env.a.retain(|x| { env.n += x; x > 1 }); env", r#"{"a":[3],"n":4}"#);
    gives("env.n = 1; env.step = 5; env.n.call(|| this += env.step); env.n", "6");
}

#[test]
fn every_way_to_build_a_list_gives_the_same_list() {
    let ways = [
        "actions.more = 'l + [n]'",
        "actions.more = '[] + l + [n] + []'",
        "actions.more = 'let a = l; a.push(n); a'",
        "actions.more = 'let l = l; let n = n; l + [n]'",
        "actions.more = { lazy = true, code = 'let a = l.value(); a.push(n.value()); a' }",
        "actions.more = 'l += [n]; l'",
        "code = '''fn on_more(n, env, l) { l.push(n); /* } */ return l; }'''",
    ];
    for way in ways {
        let notation = given(&format!("{NUMBERS}\nactions.one = '[n]'\nactions.front = '[n] + r'\n{way}"));
        notation.values(&[("123", r#"["1","2","3"]"#)]).starting("r").values(&[("123", r#"["1","2","3"]"#)]);
    }
}

#[test]
fn a_script_action_sees_only_its_parameters() {
    given("rules.s = 'a:. b:.'\ncode = '''const b = 7;\nfn on_s(a) { [a, b] }'''").values(&[("xy", r#"["x",7]"#)]);
}

#[test]
fn a_key_is_looked_for_in_place() {
    let tests = [
        ("text in env", false),
        ("text in env.names", true),
        ("text !in env.names", false),
        ("(text + \"\") in env.names && !(text in env)", true),
        ("((text)) + \"\" in env[\"lists\"][0]", true),
        ("env.lists[0][0] in env.names == true", true),
        ("\"\" + text + \"\" in env.names", true),
        ("text + \"a\" in env.names", false),
        ("3 - 2 in env.numbers && -1 !in env.numbers && !(4 - 1 in env.numbers)", true),
        ("text.to_lower() in env.names && `${text}` in env.names", true),
        ("true && if true { text } else { \"b\" } + \"\" in env.names", true),
        ("{ let k = text; k in env.tree[k] }", true),
        ("[text].all(|k| k in env.lists[env.lists.len() - 1])", true),
        ("`${text in env.names}` == \"true\"", true),
        ("if text in env.tree.a { text in env.tree.a.a } else { false }", true),
        ("text in env\n.names", true),
    ];
    let env = "env = { names = { a = 1 }, numbers = [1], lists = [['a']], tree = { a = { a = 'cat' } } }";
    for (test, holds) in tests {
        given(&format!("{env}\nrules.s = '.'\nactions.s = '''{test}'''")).values(&[("a", &holds.to_string())]);
    }
    let wrong = given(&format!("{env}\nrules.s = '.'\nactions.s = 'if text in env.names {{ 1 / 0 }}'"));
    assert!(wrong.0.run("a").unwrap_err().to_string().contains("g.toml:3:39"));
}

#[test]
fn a_template_that_reads_a_growing_capture_keeps_no_old_copy() {
    let scratch =
        Scratch::with(&format!("{NUMBERS}\ntemplates.more = '${{if n == \"0\" {{ n }} else {{ l }}}},${{n}}'"));
    scratch.write("input", "1".repeat(6000));
    let ran = scratch.sh("notare translate g.toml input --limit memory=12MiB");
    assert_eq!(ran.stdout, vec!["1"; 6000].join(","), "{}", ran.stderr);
}

#[test]
fn a_long_capture_that_gives_back_is_not_copied_for_each_length() {
    let scratch = Scratch::with("rules.s = 'w:[a-z]* $w $w { w.len() == 4000 }'\nactions.s = 'w.len()'");
    scratch.write("input", "abcd".repeat(3000));
    for engine in ["", "--engine general"] {
        let ran = scratch.sh(&format!("notare run g.toml input --limit memory=30MiB {engine}"));
        assert_eq!(ran.stdout, "4000\n", "{}", ran.stderr);
    }
}
