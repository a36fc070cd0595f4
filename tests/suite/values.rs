//! The meaning of a text: actions, scripts, Code blocks with `state`, and templates.

use crate::expect::{Expect, given, outcome};
use crate::support::Scratch;

/// A notation with the tokens `n` and `w`, that skips blanks.
fn words(rest: &str) -> Expect {
    let scratch = Scratch::with(&format!("extends = 'words.toml'\n{rest}"));
    let words = "skip = '/\\s+/'\ntokens = { n = '/[0-9]+/', w = '/[a-z]+/' }\nactions.n = 'parse_int(text)'";
    scratch.write("words.toml", words);
    Expect(scratch.load("g.toml").unwrap_or_else(|error| panic!("{error}")))
}

#[test]
fn actions_run_on_the_chosen_parse_children_first_and_left_to_right() {
    given(
        r#"rules = { s = 'a a "x" | b b "y"', a = '.', b = '.' }
        actions = { s = 'print("s")', a = 'print("a")', b = 'print(text)' }"#,
    )
    .values(&[("12y", "1\n2\ns\n")]);
}

#[test]
fn the_action_of_a_rule_serves_the_alternatives_that_have_none() {
    words(
        r#"rules.s = 'n -> number | "-" -> sign | "+" -> sign | w -> word | "."'
        actions = { s = '[node.label, node.option, w]', number = 'n + 1', sign = 'text + text' }"#,
    )
    .values(&[("1", "2"), ("+", "++"), ("a", r#"["word",4,"a"]"#), (".", "[null,5,null]")]);
}

#[test]
fn a_capture_is_a_value_an_array_or_nothing() {
    words("rules.s = 'w w (\"+\" n)* (\"=\" x:n | \"?\") y:w?'\nactions.s = '[w, n, x, y]'")
        .values(&[("a b +1 +2 = 3 c", r#"[["a","b"],[1,2],3,"c"]"#), ("a b ?", r#"[["a","b"],[],null,null]"#)]);
}

#[test]
fn values_where_there_is_no_action() {
    let notation = words("rules.s = 'n'");
    for (expression, input, value) in [
        (r#""a" [0-9]+"#, "a 1 2", "a 1 2"),
        (r#"n ++ w"#, "1 a 2", "[1,2]"),
        (r#""<" n? ">""#, "<>", ""),
        (r#"key:w "=" n"#, "a = 1", r#"{"key":"a"}"#),
        (r#""(" n ")""#, "(1)", "1"),
        (r#"w "=" n*"#, "a = 1 2", r#"["a",[1,2]]"#),
    ] {
        notation.starting(expression).values(&[(input, value)]);
    }
}

#[test]
fn a_node_knows_its_place_and_its_parts() {
    words(
        r#"rules.s = '"é" call'
        rules.call = 'f:w "(" n ++ "," ")" -> apply'
        actions.s = '''let c = node["call"];
            [c.text, c.line, c.column, c.start, c.end, c.rule, c.label, c.children.len(), c["n"][1].value(), c["f"].text]'''"#,
    )
    .values(&[("é\n  f(1, 2) ", r#"["f(1, 2)",2,3,5,12,"call","apply",3,2,"f"]"#)]);
}

#[test]
fn a_capture_hides_a_standard_name() {
    words("rules.s = 'text:w node:w env:w state:w'\nactions.s = 'text + node + env + state'")
        .values(&[("a b c d", "abcd")]);
}

#[test]
fn set_comes_before_the_env_table() {
    let scratch = Scratch::with("env = { a = 1, b = { c = [2.5] } }\nrules.s = '.'\nactions.s = 'env'");
    assert_eq!(scratch.sh("notare run g.toml -e x --set a=k=v").stdout, "{\"a\":\"k=v\",\"b\":{\"c\":[2.5]}}\n");
}

#[test]
fn lazy_actions_make_an_interpreter() {
    words(
        r#"[rules]
        s = 'step*'
        step = '''
            "def" w "{" s "}" -> define | "do" w -> invoke | "loop" "{" s "}" -> forever
          | "say" n -> say | "tick" n -> tick'''
        [env]
        ticks = 0
        [actions]
        s = '()'
        define = { lazy = true, code = 'env[w.text] = s;' }
        invoke = 'env[w].value()'
        forever = { lazy = true, code = 'try { loop { s.value(); } } catch (thrown) { print(thrown.after); }' }
        say = 'print(n)'
        tick = 'env.ticks += 1; if env.ticks == n { throw #{ after: n }; }'"#,
    )
    .values(&[("def f { say 1 }", ""), ("def f { say 7 tick 2 } loop { do f } say 9", "7\n7\n2\n9\n")])
    .errors(&[("say 1\n tick 1", "2:2 nothing caught this `throw`")]);
}

#[test]
fn an_error_that_is_caught_and_thrown_on_keeps_its_message_and_place() {
    for rethrow in ["throw thrown;", "throw;"] {
        let guarded = words(&format!(
            r#"code = """
            fn guard(body) {{ try {{ body.value(); }} catch (thrown) {{ if thrown != "stop" {{ {rethrow} }} }} }}
            fn divide(n) {{ 1 / n }}
            fn raise(what) {{ throw what; }}"""
            [rules]
            s = 'step*'
            step = '"(" s ")" -> guarded | "[" s "]" -> muted | "/" n -> invert | "%" n -> divide | w -> raise'
            [actions]
            guarded = {{ lazy = true, code = 'guard(s)' }}
            muted = {{ lazy = true, code = 'try {{ s.value(); }} catch {{}}' }}
            invert = '1 / n'
            divide = 'divide(n)'
            raise = 'raise(w)'"#
        ));
        guarded.errors(&[
            ("((stop) (/1 /0))", "1:13 division by zero: 1 / 0"),
            ("((%0))", "1:3 division by zero: 1 / 0"),
            ("((oops))", "1:3 oops"),
            ("[oops] oops", "1:8 oops"),
            ("[/0] (/0)", "1:7 division by zero"),
        ]);
    }
    let own = given("rules.s = '.'\nactions.s = 'try { [][1] } catch (thrown) { throw thrown; }'");
    let shown = outcome(|session| session.run(&own.0, "a").map(|value| value.to_string())).unwrap_err().to_string();
    assert!(shown.starts_with("error: array index 1 out of bounds") && shown.contains("g.toml:2:23"), "{shown}");
}

#[test]
fn a_common_mistake_in_an_action_comes_with_advice() {
    for (action, wanted) in [
        ("'w * 2'", "* (string, i64)"),
        ("'w * 2'", "parse_number(text)"),
        ("'w.value()'", "lazy = true"),
        ("{ lazy = true, code = 'w + 1' }", "`.value()`"),
    ] {
        let notation = words(&format!("rules.s = 'w'\nactions.s = {action}")).0;
        let error = outcome(|session| session.run(&notation, "a").map(|value| value.to_string())).unwrap_err();
        assert!(error.to_string().contains(wanted), "{action}:\n{error}");
    }
}

#[test]
fn script_functions_are_actions_with_parameters_filled_by_name() {
    words(
        r#"code = '''
        fn count() { env.calls += 1; }
        fn on_pair(r, node, l) { count(); `${l}${r}@${node.column}` }
        fn on_s(env, pair) { [pair, env.calls] }'''
        env.calls = 0
        rules = { s = 'pair*', pair = 'l:w r:n' }"#,
    )
    .values(&[("a 1 b 2", r#"[["a1@1","b2@5"],2]"#)]);
}

#[test]
fn constants_of_a_script_reach_all_code() {
    words("code = 'const K = 3; fn f() { [K, global::K] }'\nrules.s = 'n { n < K }'\nactions.s = 'f() + [K]'")
        .values(&[("2", "[3,3,3]")])
        .reads(&[], &["3"]);
}

#[test]
fn reject_stops_the_run_at_its_node() {
    words("rules = { s = 'd*', d = 'n' }\nactions.d = 'if n > 9 { reject(`${n} is no digit`) }'")
        .errors(&[("1\n 2 30", "2:4 30 is no digit")]);
}

#[test]
fn a_check_sees_the_captures_to_its_left_and_its_variables_reach_the_action() {
    words("rules.s = 'low:n { let top = low + 10; } (x:n { x > low && x < top })*'\nactions.s = '[top, x]'")
        .values(&[("5 6 14", "[15,[6,14]]")])
        .reads(&[], &["5 6 15", "5 5"]);
}

#[test]
fn a_failed_check_is_the_error_unless_another_reading_gets_further() {
    words(r#"rules.s = 'n { if n > 9 { fail("too big"); } } "a"? | n { n == 10 } "b" "c"'"#)
        .reads(&["1", "10 b c"], &[])
        .errors(&[("11", "1:1 too big"), ("10 b", "1:5 expected \"c\"")]);
}

#[test]
fn state_follows_each_reading_and_has_scopes() {
    words(
        r#"[rules]
        s = 'step*'
        step = '''
            "+" w { state["abandoned"] = 1; } "!" | "+" w n { state[w] = n; } -> set
          | "(" { state.open(); } s ")" { state.close(); }
          | w { let seen = [state[w], w in state, state.is_local(w), state.keys().len()]; } -> get'''
        [actions]
        s = 'step.filter(|it| it != ())'
        set = '()'
        get = 'seen'"#,
    )
    .values(&[(
        "+a 1 (a +a 2 +b 3 a) a b",
        "[[[1,true,false,1],[2,true,true,2]],[1,true,true,1],[null,false,false,1]]",
    )]);
}

#[test]
fn code_that_runs_while_parsing_has_no_effects() {
    for effect in ["print(1)", "emit(1)", "env.list.push(1)", "env.list = 1", "env.other = 1", "1 / 0"] {
        for (check, action) in [(effect, "1"), ("d == 1", &format!("{effect}; 1"))] {
            let ran = Scratch::with(&format!(
                "env.list = []\nrules = {{ s = '(d {{ {check} }} | [0-9])*', d = '[0-9]' }}\nactions = {{ s = 'env', d = '{action}' }}"
            ))
            .sh("notare run g.toml -e 123");
            assert_eq!(
                (&*ran.stdout, ran.stderr.matches("warning:").count()),
                ("{\"list\":[]}\n", 1),
                "{effect}: {ran:?}"
            );
        }
    }
}

#[test]
fn scripts_reach_nothing_outside_their_folder() {
    let scratch = Scratch::new();
    scratch.write("outside.rhai", "fn f() { 1 }");
    scratch.write("in/lib/inside.rhai", "fn f() { 2 }");
    let run = |code: &str| {
        scratch.write("in/g.toml", format!("rules.s = '.'\nactions.s = '{code}'"));
        scratch.sh("notare run in/g.toml -e a")
    };
    assert_eq!(run(r#"import "lib/inside" as m; m::f()"#).stdout, "2\n");
    for code in [r#"import "../outside" as m; m::f()"#, r#"eval("1")"#, "sleep(1)"] {
        assert_ne!(run(code).status, 0, "{code}");
    }
}

#[test]
fn what_has_no_template_is_copied() {
    let text = "skip = '/\\s+/ | /#.*/'\nrules = { s = 'pair*', pair = '\"(\" l:d r:d? \")\"', d = '[0-9]' }\n";
    let input = " # é\r\n( 1  2 ) # two\r\n(3)\r\n";
    given(text).translations(&[(input, input)]);
    given(&format!("{text}templates.d = '<${{text}}>'"))
        .translations(&[(input, " # é\r\n( <1>  <2> ) # two\r\n(<3>)\r\n")]);
    given(&format!("{text}templates.pair = \"${{r}}\\n${{l}}\""))
        .translations(&[(input, " # é\r\n2\r\n1 # two\r\n\r\n3\r\n")]);
}

#[test]
fn a_root_with_bof_and_eof_takes_in_what_is_around_it() {
    words("rules.s = 'bof w eof | n eof | \"-\" w'\ntemplates.s = 'S'").translations(&[
        (" a ", "S"),
        (" 1 ", " S"),
        (" -a ", " S "),
    ]);
}

#[test]
fn an_empty_node_has_its_template_too() {
    words("rules = { s = 'open w close', open = '\"\"', close = '\"\"' }\ntemplates = { open = '<', w = 'W', close = '>' }")
        .translations(&[("a", "<W>")]);
}

#[test]
fn templates_join_escape_and_number() {
    given(
        r#"rules = { s = 'item ++ ","', item = '[^,]*' }
        templates.s = '${item}|${join(item, "+")}|${item.len()}|$${item}|${fresh("t")}${fresh("u")}${fresh("t")}'
        templates.item = '${quote(text)}${xml(text)}${shell(text)}'"#,
    )
    .translations(&[("a,b", r#""a"a'a'"b"b'b'|"a"a'a'+"b"b'b'|2|${item}|t1u1t2"#)])
    .starting("item")
    .translations(&[("${x}<'", r#""${x}<'"${x}&lt;&#39;'${x}<'\'''"#)]);
}

#[test]
fn a_template_can_refuse_its_node() {
    for call in ["reject", "fail"] {
        let notation = words(&format!("rules.s = 'n w'\ntemplates.w = '${{ {call}(\"no\") }}'")).0;
        assert_eq!(crate::expect::located(&notation.translate("1 a").unwrap_err()), "1:3 no");
    }
}

#[test]
fn deep_and_long_input_is_run_and_translated() {
    const SIZE: usize = 100_000;
    let notation = given(
        r#"rules.s = '"(" s ")" -> nest | l:s "+" -> more | "" -> none'
        actions = { nest = '[s]', more = 'l.push(0); l', none = '[]' }
        templates = { nest = '[${s}]', more = '${l}0' }"#,
    )
    .0;
    let (deep, long) = ("(".repeat(SIZE) + &*")".repeat(SIZE), "+".repeat(SIZE));
    assert_eq!(notation.run(&deep).unwrap().to_json().len(), 2 * SIZE + 2);
    assert_eq!(notation.translate(&deep).unwrap(), "[".repeat(SIZE) + &*"]".repeat(SIZE));
    assert_eq!(notation.run_as::<Vec<u8>>(&long).unwrap().len(), SIZE);
}

#[test]
fn literals_are_read_as_json_reads_them() {
    let notation = crate::support::notation("rules.s = '.*'\nactions.s = 'unquote(text)'");
    let unquoted = |text: &str| notation.run(text).unwrap().to_string();
    assert_eq!(unquoted(r#""a\tb\\n\u00e9\ud83d\ude42\/""#), "a\tb\\né🙂/");
    assert_eq!(unquoted(r"'it\'s \ud83d \u12'"), "it's \u{FFFD} \\u12");
}
