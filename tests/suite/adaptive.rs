//! Rules with parameters, rules as values, and queries.

use crate::expect::{given, outcome};
use crate::support::Scratch;
use fastrand::Rng;

#[test]
fn an_argument_is_an_expression_an_integer_a_variable_or_code() {
    let notation = given(
        r#"[rules]
        s = 'digit'
        digit = '[0-9]'
        "list($item, $sep)" = '$item ($sep $item)*'
        "run_of($c, $n)" = '$c{$n}'"#,
    );
    notation.starting(r#"list(digit | "x"+, "," " "?)"#).reads(&["1,xx, 2"], &["1,", "1x"]);
    notation.starting(r#"list(list(digit, ","), ";")"#).reads(&["1,2;3"], &["1,;3"]);
    notation.starting(r#"run_of("ab", 2)"#).reads(&["abab"], &["ab", "ababab"]);
    notation.starting(r#"c:. run_of($c, {c.len() + 1})"#).reads(&["ééé"], &["éé", "ééa"]);
}

#[test]
fn parameters_work_with_left_recursion_captures_and_templates() {
    given(
        r#"[rules]
        s = 'op:[-+] chain(std.integer, $op)'
        "chain($item, $op)" = 'l:chain($item, $op) $op r:$item -> more | $item'
        [actions]
        s = 'chain'
        more = 'if op == "+" { l + r } else { l - r }'
        [templates]
        more = '(${op} ${l} ${r})'"#,
    )
    .values(&[("+1+2+3", "6"), ("-9-2-3", "4")])
    .translations(&[("-9-2-3", "-(- (- 9 2) 3)")])
    .reads(&[], &["+1-2"]);
}

#[test]
fn a_parameter_is_its_argument_or_the_values_of_the_calls_that_it_matched() {
    given(
        r#"rules.s = 'pair(std.integer, "-", [a-z]+)'
        rules."pair($item, $sep, $tail)" = '$item $sep $item $sep end:$tail'
        actions.pair = '[item, sep, end]'
        templates.pair = '${end}${join(item, sep)}'"#,
    )
    .values(&[("1-2-ab", r#"[[1,2],"-","ab"]"#)])
    .translations(&[("1-2-ab", "ab1-2")]);
}

#[test]
fn calls_known_at_load_time_stay_on_the_fast_path() {
    let rules = "[rules]\ns = 'list([0-9], \",\")'\n\"list($item, $sep)\" = '$item ($sep $item)*'";
    assert!(given(rules).0.explain().is_empty());
}

#[test]
fn a_value_matches_by_its_type() {
    let notation = given("rules = { s = '.', digit = '[0-9]', letter = '[a-z]' }\nactions.digit = 'parse_int(text)'");
    notation.starting(r#"${ "a.c" }"#).reads(&["a.c"], &["abc"]);
    notation.starting(r#"${ rule("digit") }"#).values(&[("7", "7")]).reads(&[], &["a"]);
    notation.starting(r#"${ ["a", "ab", rule("digit")] } "c""#).reads(&["ac", "abc", "1c"], &["c"]);
    notation.starting(r#"${ [] }"#).reads(&[], &["", "a"]);
    notation.starting(r#"${ seq(rule("letter"), "-", rule("letter")) }"#).values(&[("a-b", "a-b")]);
    notation.starting(r#"${ seq(rule("digit"), rule("letter")) }"#).values(&[("1b", r#"[1,"b"]"#)]);
}

#[test]
fn rule_values_compare_by_structure_and_live_in_state_and_env() {
    given(
        r#"[rules]
        s = 'n:std.integer { state[rule("some", n)] = rule("some", n); } ":" ${ state[rule("some", n)] }'
        "some($n)" = '"x"{$n}'
        [actions]
        s = '''env.kept = rule("some", n);
            [env.kept == rule("some", 2), seq("a") == seq("a"), seq("a") == seq("b"), matches(env.kept, "xx")]'''"#,
    )
    .values(&[("2:xx", "[true,true,false,true]"), ("1:x", "[false,true,false,false]")])
    .reads(&[], &["2:x"]);
}

#[test]
fn a_language_gains_words_as_it_is_read() {
    given(
        r#"skip = '" "'
        word = "name"
        tokens.name = '/[a-z]+/'
        rules.s = '("+" name { state["verbs"] = (state["verbs"] ?? []) + [name]; } | ${ state["verbs"] } "!")*'"#,
    )
    .reads(&["+go go! +stop stop! go!"], &["go!", "+go gone!", "+go stop! +stop"]);
}

const DIFFERENCES: &str = r#"
[rules]
s = '.*'
e = 'l:e "-" r:e -> sub | std.integer'
[actions]
s = 'let r = rule("e"); [query(r, text), matches(r, text), if matches(r, text) { [run(r, text), translate(r, text)] }]'
sub = 'l - r'
[templates]
sub = '(${l}-${r})'
"#;

#[test]
fn code_can_parse() {
    given(DIFFERENCES).values(&[("8-4-2", r#"[[2,6],true,[2,"((8-4)-2)"]]"#), ("8-", "[[],false,null]")]);
}

#[test]
fn each_forks_the_parse() {
    given(DIFFERENCES)
        .starting(r#"w:/[-0-9]+/ v:each({ query(rule("e"), w) }) { v >= 0 }"#)
        .answers(&[("1-1-1-1", r#"{"v":0,"w":"1-1-1-1"} {"v":2,"w":"1-1-1-1"}"#)])
        .counts(&[("1-1-1-1", "2")])
        .reads(&[], &["1-2", "1-"]);
}

#[test]
fn what_never_ends_meets_the_expansions_limit_and_is_named() {
    for rules in [
        "rules.asks = 'w:.*'\nactions.asks = 'query(rule(\"asks\"), w)'",
        "rules.asks = 'w:.* { matches(rule(\"asks\"), w + \"x\") }'",
        "rules.s = 'asks(0)'\nrules.\"asks($n)\" = 'asks({n + 1}) | \"b\"'",
        "rules.s = 'asks(\"a\")'\nrules.\"asks($x)\" = 'asks($x $x) | $x \"b\"'",
        "rules.asks = 'w:.* eof { matches(rule(\"asks\"), w + w) }'",
        "rules.s = 'asks({\"a\"})'\nrules.\"asks($x)\" = 'asks({x + x}) | \"b\"'",
        "rules.s = 'asks({seq()})'\nrules.\"asks($x)\" = 'asks({seq(x, x)}) | \"b\"'",
    ] {
        let ran = Scratch::with(rules).sh("notare run g.toml -e a --limit expansions=300 --limit memory=200M");
        assert!(ran.status == 3 && ran.stderr.contains("`expansions`") && ran.stderr.contains("`asks`"), "{ran:?}");
        assert!(ran.stderr.lines().count() < 20, "{ran:?}");
    }
}

/// A rule expression over `leaves`.
fn expression(random: &mut Rng, leaves: &[&str], depth: u32) -> String {
    let kind = if depth == 0 { 0 } else { random.u8(..7) };
    let mut inner = || expression(random, leaves, depth - 1);
    match kind {
        0 | 1 => leaves[random.usize(..leaves.len())].into(),
        2 | 3 => format!("({} {})", inner(), inner()),
        4 => format!("({} | {})", inner(), inner()),
        5 => format!("({})*", inner()),
        _ => format!("({})?", inner()),
    }
}

#[test]
fn a_grammar_with_parameters_agrees_with_the_same_grammar_written_out() {
    let inputs: Vec<String> =
        (1u32..16).map(|bits| format!("{bits:b}")[1..].replace('0', "a").replace('1', "b")).collect();
    let mut accepted = 0;
    for seed in 0..16 {
        let random = &mut Rng::with_seed(seed);
        // `SAME` calls the rule with its arguments as they are, and `SWAPPED` with them swapped.
        let alternatives =
            [(); 3].map(|()| expression(random, &["$x", "$y", "$x", "$y", "\"a\"", "SAME", "SWAPPED"], 2));
        let body = format!("{} -> one | {} -> two | {} -> three", alternatives[0], alternatives[1], alternatives[2]);
        let texts = [(); 2].map(|()| format!("{:?}", ["a", "b", "ab", ""][random.usize(..4)]));
        let fixed = [(); 2].map(|()| expression(random, &["\"a\"", "\"b\""], 1));
        // Arguments that are known at load time, and ones that are computed while parsing.
        for (arguments, [x, y]) in [(fixed.clone(), fixed), (texts.clone().map(|text| format!("{{{text}}}")), texts)] {
            let with_calls = |same: &str, swapped: &str| body.replace("SAME", same).replace("SWAPPED", swapped);
            let general = given(&format!(
                "[rules]\ns = 'r({})'\n\"r($x, $y)\" = '{}'",
                arguments.join(", "),
                with_calls("r($x, $y)", "r($y, $x)")
            ));
            let other = if x == y { "xy" } else { "yx" };
            let [xy, yx] = [(with_calls("xy", other), &x, &y), (with_calls("yx", "xy"), &y, &x)]
                .map(|(body, x, y)| body.replace("$x", x).replace("$y", y));
            let written_out = given(&format!("[rules]\ns = 'xy'\nxy = '{xy}'\nyx = '{yx}'"));
            for input in &inputs {
                let [one, other] = [&general, &written_out].map(|notation| {
                    let read = |session: &mut notare::Session| {
                        Ok(format!(
                            "{} {}",
                            session.count(&notation.0, input)?,
                            session.parse(&notation.0, input)?.sexp()
                        ))
                    };
                    outcome(read).ok()
                });
                assert_eq!(one, other, "{input:?} by {body} with {arguments:?}");
                accepted += usize::from(one.is_some());
            }
        }
    }
    assert!(accepted > 100, "only {accepted} inputs were sentences");
}

#[test]
fn a_rejected_reading_leaves_the_others() {
    let rules = r#"rules.e = 'l:e "/" r:e -> div | l:e "-" r:e -> sub | [0-9] -> n'"#;
    for rest in [
        r#"actions = { div = 'if r == 0 { reject("by zero") } l / r', sub = 'l - r', n = 'parse_int(text)' }"#,
        r#"actions = { div = 'l / r', sub = 'l - r', n = 'parse_int(text)' }
           validate.div = 'r.text != "0" && r.text != "2-2" || fail("by zero")'"#,
    ] {
        let (notation, mut session) = (crate::support::notation(&format!("{rules}\n{rest}")), notare::Session::new());
        let values = session.run_all(&notation, "8/2-2").unwrap();
        assert_eq!(values.iter().map(ToString::to_string).collect::<Vec<_>>(), ["2"]);
        assert!(session.run_all(&notation, "8/0").unwrap_err().to_string().contains("by zero"));
    }
}
