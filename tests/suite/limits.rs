//! Every limit and the script sandbox, through the command, under a cap on memory and time.

use crate::support::{Ran, Scratch};

const DEEP: usize = 100_000;

/// The caps only end a run that no limit has: it then fails its test.
fn capped(scratch: &Scratch, script: &str) -> Ran {
    scratch.sh(&format!("ulimit -v 2000000 -t 30; {script}"))
}

fn action(code: &str, options: &str) -> Ran {
    let scratch = Scratch::with(&format!("[rules]\ns = '\"a\"'\n[actions]\ns = '''{code} '''"));
    capped(&scratch, &format!("notare run g.toml -e a {options}"))
}

#[track_caller]
fn assert_reaches(ran: &Ran, limit: &str) {
    assert!(ran.status == 3 && ran.stderr.contains(&format!("--limit {limit}=N")), "{ran:?}");
}

#[test]
fn deep_input_is_printed_in_every_format() {
    let scratch = Scratch::with("[rules]\ns = '\"(\" s \")\" | \"x\"'");
    scratch.write("in", format!("{}x{}", "(".repeat(DEEP), ")".repeat(DEEP)));
    assert_eq!(capped(&scratch, "notare parse g.toml in --format stats").stdout, "nodes 100001\ndepth 100001\n");
    for format in ["tree", "sexp", "json", "xml", "svg"] {
        let ran = capped(&scratch, &format!("set -o pipefail; notare parse g.toml in --format {format} | wc -c"));
        assert!(ran.status == 0 && ran.stdout.trim().parse::<usize>().unwrap() > 3 * DEEP, "{format}: {ran:?}");
    }
    assert_eq!(capped(&scratch, "notare parse g.toml in --count --engine general").stdout, "1\n");
}

#[test]
fn deep_input_runs_translates_and_is_freed() {
    let scratch = Scratch::with(
        r#"
        rules.s = '"[" s "]" -> list | "1" -> one'
        actions = { list = 'let list = []; list += [s]; list', one = '1' }
        templates.list = '[${s}]'
    "#,
    );
    let text = format!("{}1{}", "[".repeat(DEEP), "]".repeat(DEEP));
    scratch.write("in", &text);
    for command in ["run", "translate"] {
        let ran = capped(&scratch, &format!("notare {command} g.toml in"));
        assert!(ran.status == 0 && ran.stdout.trim_end() == text, "{command}: {}", ran.stderr);
    }
    scratch.write("in", "[".repeat(DEEP));
    assert_eq!(capped(&scratch, "notare run json in").status, 1);
}

#[test]
fn input_and_depth_are_bounded() {
    let scratch = Scratch::new();
    assert_reaches(&capped(&scratch, "yes | notare parse json --limit input=1M"), "input");
    assert_reaches(&capped(&scratch, "yes | tr -d '\\n' | notare parse json --lines --limit input=1M"), "input");
    assert_reaches(&capped(&scratch, "truncate -s 3G big; notare parse json big"), "input");
    assert_eq!(capped(&scratch, "notare run json -e 123 --limit input=3").stdout, "123\n");
    scratch.write("in", "[".repeat(5000));
    for engine in ["auto", "general"] {
        assert_reaches(
            &capped(&scratch, &format!("notare parse json in --limit depth=1000 --engine {engine}")),
            "depth",
        );
    }
}

#[test]
fn a_parse_is_bounded_in_memory_and_time() {
    let scratch = Scratch::with("[rules]\ns = 's s s | s s | \"a\"'");
    scratch.write("in", "a".repeat(3000));
    assert_reaches(&capped(&scratch, "notare parse g.toml in --count --limit memory=1M"), "memory");
    assert_reaches(&capped(&scratch, "notare parse g.toml in --count --limit seconds=0.1"), "seconds");
}

#[test]
fn endless_code_is_stopped_and_cannot_catch_that() {
    for code in [
        "loop {}",
        "loop { try { loop {} } catch {} }",
        "[1, 2].sort(|a, b| { loop {} })",
        "for i in 0..100 { [1].map(|x| { for j in 0..5000 {} }); }",
    ] {
        assert_reaches(&action(code, "--limit operations=50k"), "operations");
    }
    assert_reaches(&action("loop {}", "--limit seconds=0.1"), "seconds");
    assert_reaches(&action("fn f(n) { f(n + 1) } f(0)", ""), "depth");
    assert_reaches(&action("let f = |g| g.call(g); f.call(f)", ""), "depth");
    assert_reaches(&action("node.value()", "--limit depth=500"), "depth");
    assert_reaches(&action("run(rule(\"s\"), \"a\")", "--limit expansions=100"), "expansions");
}

#[test]
fn limits_hold_at_the_top_level_of_a_script_and_of_a_module() {
    let scratch = Scratch::new();
    let cases = [
        ("loop {}", "operations", "1000"),
        ("loop {}", "seconds", "0.1"),
        ("let a = [1]; loop { a += a; }", "memory", "5M"),
        ("let f = |g| g.call(g); f.call(f)", "depth", "100"),
    ];
    for (code, limit, most) in cases {
        scratch.write("m.rhai", format!("const N = {{ {code} }};"));
        for key in ["script = 'm.rhai'", "code = 'import \"m\" as m;'"] {
            scratch.write("g.toml", format!("{key}\nrules.s = '.'"));
            assert_reaches(&capped(&scratch, &format!("notare run g.toml -e a --limit {limit}={most}")), limit);
        }
    }
}

#[test]
fn operations_are_the_rounds_and_calls_of_one_action() {
    let rounds =
        |count: u32| action(&format!("let n = 0; for i in 0..{count} {{ n += 1; }} n"), "--limit operations=100");
    assert_eq!(rounds(100).stdout, "100\n");
    assert_reaches(&rounds(101), "operations");
    assert_reaches(&action("fn f(n) { if n > 0 { f(n - 1) } } f(500)", "--limit operations=100"), "operations");

    let pl0 = |program: &str| capped(&Scratch::new(), &format!("notare run pl0 -e '{program}' --limit operations=100"));
    let nested = "var i, j, n; begin
        while i < 90 do begin i := i + 1; j := 0; while j < 90 do begin j := j + 1; n := n + 1 end end; ! n end.";
    assert_eq!(pl0(nested).stdout, "8100\n");
    assert_reaches(&pl0("while 0 = 0 do."), "operations");
}

#[test]
fn code_within_the_limits_is_left_alone() {
    let count = |depth: u32| format!("fn f(n) {{ if n == 0 {{ 0 }} else {{ 1 + f(n - 1) }} }} f({depth})");
    assert_eq!(action(&count(1000), "--limit memory=5M").stdout, "1000\n");
    assert_eq!(action(&count(20_000), "--limit depth=10M").stdout, "20000\n");
    assert_eq!(action(&count(900_000), "--limit memory=200M").stdout, "900000\n");
    assert_eq!(action("let a = [3, 1, 4, 1, 5]; a.sort(|a, b| b - a); a", "").stdout, "[5,4,3,1,1]\n");
    let disagreeing = action("let a = []; a.pad(99, 0); let n = 0; a.sort(|a, b| { n += 1; n % 3 - 1 }); a.len()", "");
    assert_eq!((&*disagreeing.stdout, &*disagreeing.stderr), ("99\n", ""));
}

#[test]
fn growing_values_meet_the_memory_limit() {
    let shared = r#"let t = "x"; t.pad(1000000, "y"); let a = []; a.pad(100000, t);"#;
    for code in [
        r#"let t = "x"; loop { t += t; }"#.into(),
        "let a = [1]; loop { a += a; }".into(),
        "let a = [1]; while a.len() > 0 { a = [a, a]; }".into(),
        r#"let t = ""; t.pad(1000000000000, "y")"#.into(),
        "blob(1000000000000)".into(),
        // Each of these takes its memory in a single step.
        format!("{shared} join(a, t)"),
        format!("{shared} #{{ a: a }}.to_json()"),
    ] {
        assert_reaches(&action(&code, "--limit memory=5M"), "memory");
    }
}

#[test]
fn a_system_with_less_memory_than_the_limit_gives_a_message_too() {
    let ran = action("blob(3000000000)", "--errors json");
    assert!(ran.status == 3 && ran.stderr.starts_with('{') && ran.stderr.contains("no more memory"), "{ran:?}");
}

#[test]
fn scripts_reach_nothing_outside() {
    for (code, wanted) in
        [("eval(\"1\")", "eval"), ("Fn(\"eval\").call(\"1\")", "eval"), ("sleep(100)", "cannot sleep")]
    {
        let ran = action(code, "");
        assert!(ran.status != 0 && ran.stderr.contains(wanted), "{ran:?}");
    }
    let scratch = Scratch::new();
    let outside = scratch.write("outside.rhai", "fn f() { 1 }");
    scratch.write("own/lib/inside.rhai", "fn f() { 2 }");
    scratch.write("own/notes.txt", "fn f() { 3 }");
    scratch.sh("ln -s ../outside.rhai own/link.rhai; ln -s notes.txt own/notes.rhai");
    for path in ["lib/inside", "../outside", outside.to_str().unwrap(), "link", "notes"] {
        scratch.write("own/g.toml", format!("[rules]\ns = '\"a\"'\n[actions]\ns = 'import \"{path}\" as m; m::f()'"));
        let ran = scratch.sh("notare run own/g.toml -e a");
        match path {
            "lib/inside" => assert_eq!(ran.stdout, "2\n", "{ran:?}"),
            _ => assert!(ran.status == 2 && ran.stderr.contains("under the notation's folder"), "{ran:?}"),
        }
    }
}

#[test]
fn only_the_caller_sets_limits() {
    let scratch = Scratch::with("[limits]\ndepth = 5\n[rules]\ns = '\"a\"'");
    for command in ["g.toml", "json --limit dept=1", "json --limit depth=0", "json --limit input=9G"] {
        assert_eq!(scratch.sh(&format!("notare parse {command} -e 1")).status, 2, "{command}");
    }
}

/// Reads the program's peak size while it waits for more, after 2 MB and after 40 MB more.
#[cfg(target_os = "linux")]
#[test]
fn lines_keep_memory_flat() {
    let scratch = Scratch::with("[rules]\ns = '/.+/'\n[templates]\ns = '${emit(\"copy\", text)}${text}'");
    let ran = scratch.sh("exec 3> >(exec notare translate g.toml --lines -o out --stream copy=copy); pid=$!
        for lines in 200 4000; do
            yes $(printf %9999s | tr ' ' x) | head -$lines >&3; grep VmHWM /proc/$pid/status | tr -dc '0-9\\n'
        done
        exec 3>&-; wait $pid; wc -c < out; wc -c < copy");
    let numbers: Vec<usize> = ran.stdout.lines().map(|line| line.parse().unwrap()).collect();
    assert!(numbers[1] < numbers[0] + 16_000, "{ran:?}");
    assert_eq!(numbers[2..], [4200 * 10_000, 4200 * 9999]);
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let scratch = Scratch::with("[rules]\ns = '\"a\"'\n[actions]\ns = 'loop { print(1) }'");
    for command in ["yes 1 | notare run json --lines", "true | notare run g.toml -e a"] {
        let ran = capped(&scratch, &format!("{command} | head -1; echo ${{PIPESTATUS[1]}}"));
        assert_eq!((&*ran.stdout, &*ran.stderr), ("1\n0\n", ""), "{command}");
    }
}

#[test]
fn a_lookahead_that_asks_itself_through_a_value_meets_a_limit() {
    let scratch = Scratch::with("[rules]\nq = 'p({rule(\"q\")}) \"x\" | \"a\"'\n'p($x)' = '!$x'");
    let ran = scratch.sh("notare parse g.toml -e x --limit expansions=100");
    assert!(ran.status == 3 && ran.stderr.contains("`expansions`"), "{ran:?}");
}
