//! Notation files: rule forms, what a grammar means, reuse, the catalogue, examples, and mistakes at their place.

use crate::expect::{Expect, given, located};
use crate::support::Scratch;
use notare::ErrorKind;

const SUM: &str = r#"
skip = '/\s+/'
code = 'fn double(n) { 2 * n }'
[tokens]
n = '/[0-9]+/'
[rules]
e = 'l:e "+" r:e -> add | "(" e ")" | n'
[precedence]
e = ["left add"]
[actions]
add = 'l + r'
n = 'parse_int(text)'
[[examples]]
input = "1 + 2"
output = "3"
"#;

/// `text` as `g.toml`, beside `sum.toml`.
fn beside_sum(text: &str) -> Scratch {
    let scratch = Scratch::with(text);
    scratch.write("sum.toml", SUM);
    scratch
}

#[test]
fn each_form_of_rule_expression() {
    let any = given("[rules]\ns = '\"\"'");
    let rows: &[(&str, &[&str], &[&str])] = &[
        (r#""é\t\"\u{1F600}""#, &["é\t\"😀"], &["é"]),
        (r#""été"i"#, &["ÉTé"], &["ete"]),
        (r#"[a-c_] [^"] [\p{L}] ."#, &["_xж\n", "a😀é😀"], &["a\"é.", "ax1."]),
        (r#"/a+/ "a"?"#, &["aa"], &[""]),
        (r#"/a+/ "a""#, &[], &["aa"]),
        (r#"| "a" | ("b" "c")"#, &["a", "bc"], &["b", ""]),
        (r#""a"{2} "b"{1,2} "c"{2,}"#, &["aabcc", "aabbcccc"], &["abcc", "aabbbcc", "aabc"]),
        (r#""a" ++ "," ";" "b" ** ",""#, &["a;", "a,a;b,b"], &[";", "a,;", "a;b,"]),
        (r#"&"ab" . !"c" . ."#, &["abc"], &["acc", "bbc"]),
        (r#"bof bol "a" eol bol "b" eol eof"#, &["a\nb", "a\r\nb\n"], &["ab"]),
        ("\"a\" # no \"b\"\n \"c\"", &["ac"], &["abc"]),
    ];
    for (expression, accepted, refused) in rows {
        any.starting(expression).reads(accepted, refused);
    }
    any.starting(r#"x:"a"*? y:"a"?? z:"a"+? w:"a"*"#).values(&[("aaa", r#"{"w":"aa","x":"","y":"","z":"a"}"#)]);
}

#[test]
fn every_reading_counts_and_backtracking_picks_the_preferred_one() {
    given("[rules]\ns = '(\"a\" | \"ab\") \"c\"'").reads(&["abc"], &["ab"]);
    given("[rules]\ne = 'e \"-\" e | \"1\"'")
        .trees(&[("1-1-1", r#"(e (e (e "1") (e "1")) (e "1"))"#)])
        .counts(&[("1-1-1-1", "5")]);
    given("[rules]\ns = 's | \"a\"'").trees(&[("a", r#"(s "a")"#)]).counts(&[("a", "infinite")]);
}

#[test]
fn precedence_removes_trees_and_only_none_removes_sentences() {
    given(
        r#"[rules]
        e = '''c:e "?" a:e ":" b:e -> pick | l:e "<" r:e -> less | "-" e -> neg | l:e "^" r:e -> pow
            | e "!" -> fact | [0-9]'''
        [precedence]
        e = ["right pick", "none less", "right neg", "right pow", "left fact"]
        [templates]
        pick = '(${c}?${a}:${b})'
        neg = '(-${e})'
        pow = '(${l}^${r})'
        fact = '(${e}!)'"#,
    )
    .translations(&[("-2^2", "(-(2^2))"), ("2^-2!", "(2^(-(2!)))"), ("1?2:3?4:5", "(1?2:(3?4:5))")])
    .counts(&[("1<-2^3^4!", "1")])
    .reads(&[], &["1<2<3"]);
}

#[test]
fn tokens_skip_and_keywords() {
    let text = r#"skip = '" "'
        word = "name"
        RESERVED
        [tokens]
        name = '[a-z]+'
        pair = '"<" pair? ">"'
        note = '"(" .*? ")"'
        [rules]
        s = '"if" name "do"? | pair | note+ | "@" ~ name | "%" gap name | "=" tight'
        tight = { match = '"a" ":"', skip = false }"#;
    given(&text.replace("RESERVED", ""))
        .reads(&[" if if ", "<<>>", "@a", "% a", "= a:"], &["iffy", "< >", "@ a", "%a", "=a :"])
        .trees(&[("(a)(b)", r#"(s (note "(a)") (note "(b)"))"#)]);
    given(&text.replace("RESERVED", "reserved = true")).reads(&["if iffy"], &["if if", "if do"]);
    given(&text.replace("RESERVED", "reserved = ['do']")).reads(&["if if"], &["if do"]);
}

#[test]
fn a_rule_may_say_what_is_expected_and_take_a_built_in_name() {
    given(
        r#"[rules]
        s = '"on " date eol'
        date = { match = '[0-9] "/" [0-9]', expected = "a date" }
        eol = '";"'"#,
    )
    .reads(&["on 1/2;"], &["on 1/2"])
    .errors(&[("on x", "1:4 expected a date, found \"x\"")]);
}

#[test]
fn extending_overrides_keys_and_super_reaches_the_new_rules() {
    let scratch = beside_sum(
        r#"extends = "sum.toml"
        code = 'fn triple(n) { double(n) + n }'
        [rules]
        e = 'super | "x" n -> thrice'
        [actions]
        thrice = 'triple(n)'
        add = 'l + r + 100'"#,
    );
    Expect(scratch.load("g.toml").unwrap()).values(&[("(x2) + 1", "107")]);
    let inherited = scratch.sh("notare test g.toml");
    assert!(inherited.status == 1 && inherited.stderr.contains("-3\n+103"), "{inherited:?}");
}

#[test]
fn a_used_notation_keeps_its_own_skip_and_actions() {
    let scratch = beside_sum(
        r#"use = { sum = "sum.toml" }
        [rules]
        s = '"<" sum.e "," json.value "," std.name ">"'
        [actions]
        s = '[e, value, name]'"#,
    );
    Expect(scratch.load("g.toml").unwrap())
        .values(&[("<1 + 2,[1, null],été>", r#"[3,[1,null],"été"]"#)])
        .reads(&[], &["<1,1, a>"]);
}

#[test]
fn paths_are_relative_to_the_file_that_names_them() {
    let scratch = Scratch::with("extends = 'lib/base.toml'");
    scratch.write("lib/base.toml", "script = ['code/one.rhai']\n[rules]\ns = '\"a\"'");
    scratch.write("lib/code/one.rhai", "fn on_s() { 1 }");
    Expect(scratch.load("g.toml").unwrap()).values(&[("a", "1")]);
}

#[test]
fn a_name_is_looked_up_in_the_given_then_the_nearest_then_the_bundled_catalogue() {
    let (scratch, entry) =
        (Scratch::new(), |value: &str| format!("[calc]\nrules.s = '.'\nactions.s = '\"{value}\"'\n"));
    scratch.write("a/notations.toml", entry("nearest") + "[broken]\nrules.s = 'missing'");
    scratch.write("given.toml", entry("given"));
    let ran = scratch.sh("notare run calc -e 1; mkdir a/b; cd a/b; notare run calc -e 1; notare run json -e 2
        notare run calc -e 1 --notations ../../given.toml");
    assert_eq!(ran.stdout, "1\nnearest\n2\ngiven\n", "{ran:?}");
}

#[test]
fn each_kind_of_example_passes_and_fails() {
    let rows = [
        ("", "input = 'b'"),
        ("output = '1'", "input = 'a'\noutput = '2'"),
        ("translation = 'A'", "input = 'a'\ntranslation = 'a'"),
        ("rewrite = 'A'", "input = 'a'\nrewrite = 'a'"),
        ("tree = '(s \"a\")'", "input = 'a'\ntree = '(t \"a\")'"),
        ("parses = 1", "input = 'a'\nparses = 2"),
        ("start = 's s'\nerror = 'expected \"a\"'", "input = 'a'\nerror = 'expected'"),
    ];
    for (right, wrong) in rows {
        let head = "macros = ['s']\nrules.s = '\"a\"'\nactions.s = '1'\ntemplates.s = 'A'";
        let notation = given(&format!("{head}\n[[examples]]\ninput = 'a'\n{right}\n[[examples]]\n{wrong}")).0;
        let passed: Vec<bool> = notation.test(Default::default()).unwrap().iter().map(|trial| trial.passed).collect();
        assert_eq!(passed, [true, false], "{right}");
    }
}

#[test]
fn a_mistake_is_shown_at_its_line_and_column() {
    let rows = [
        ("format = 2", "1:10 this file has format 2", "upgrade"),
        ("skp = ''\nrules.s = '.'", "1:1 unknown key `skp`", "`skip`"),
        (r#"rules.s = "/\d/""#, "1:14 this is not TOML", "single quotes"),
        ("rules.s = '.\n  | .'", "1:13 this is not TOML", "three quotes"),
        ("rules.s = '[^']'", "1:15 this is not TOML", "three quotes"),
        ("rules.s = \"a\" b", "1:15 this is not TOML", "one string"),
        ("rules.s = '. -- one'", "1:14 expected something to match", "`-> label`"),
        ("rules.s = '. // any'", "1:14 this regex is empty", "`#`"),
        (r"rules.s = '/(a)\12/'", "1:16 in this regex", r"\1 to \9"),
        ("rules.s = '. EOI'", "1:14 there is no rule or token `EOI`", "written `eof`"),
        ("rules.s = 'of(.)'\nrules.'of($x)' = 'x'", "2:19 there is no rule or token `x`", "`$x`"),
        ("rules.s = 'x:.'\nactions.s = 'b'", "2:14 there is no variable `b`", "in reach: x"),
        ("rules.s = '.'\nactions.s = \"'ab'\"", "2:14 in this code", "double quotes"),
        ("rules.s = 1", "1:11 expected a rule in quotes", ""),
        ("rules.s = { mach = '.' }", "1:13 unknown key `mach`", "`match`"),
        ("rules.s = '''\n  .\n  | (.\n  | ]'''", "4:5 ", ""),
        (
            r#"rules.s = "\"\u00e9\" itme"
rules.item = '.'"#,
            "1:23 there is no rule or token `itme`",
            "`item`",
        ),
        ("rules.s = '/a(/'", "1:14 ", ""),
        ("rules.s = 'match:.'", "1:12 Rhai reserves the word `match`", ""),
        ("rules.s = 'a:. { b }'", "1:18 there is no variable `b`", ""),
        ("rules.s = '. -> one'\nprecedence.s = ['left on']", "2:23 `s` has no alternative labelled `on`", "`one`"),
        ("rules.s = '.'\nactions.s = '''\n1 +\n  * 2'''", "4:3 in this code", ""),
        ("rules.s = 'word:.'\ntemplates.s = 'a ${wrod}'", "2:20 there is no variable `wrod`", "`word`"),
        ("rules.s = '.'\ntemplates.s = 'a ${text'", "2:18 this `${` has no closing", "$${"),
        ("rules.s = '.'\ntemplates.t = ''", "2:11 there is no label, rule or token `t`", ""),
        ("extends = 'g.toml'", "1:12 `g.toml` extends itself", ""),
        ("extends = 'clac'", "1:12 there is no notation `clac`", "`calc`"),
        ("script = 'gone.rhai'\nrules.s = '.'", "1:11 cannot read", ""),
        ("rules.s = '.'\n[[examples]]\ninput = ''\nouput = ''", "4:1 unknown key `ouput`", "`output`"),
        ("rules.s = '.'\n[[examples]]\ninput = ''\nparses = true", "4:10 expected a count", ""),
    ];
    for (text, start, advice) in rows {
        let error = Scratch::with(text).load("g.toml").expect_err(text);
        assert!(located(&error).starts_with(start) && error.to_string().contains(advice), "{text}\n{error}");
        assert_eq!((error.kind(), error.diagnostics().len()), (ErrorKind::Setup, 1), "{error}");
    }
}

#[test]
fn a_mistake_in_a_script_is_shown_in_its_file() {
    let scratch = Scratch::with("script = 's.rhai'\nrules.s = 'word:.'");
    for (script, status, place) in [
        ("fn on_s(word) {\n  let x = ;\n}", 2, "s.rhai:2:11"),
        ("\nfn on_s(wrod) { 1 }", 2, "s.rhai:2:4"),
        ("fn on_s(word) { half(word) }\nfn half(x) {\n  x.len() / 0\n}", 1, "s.rhai:3:11"),
    ] {
        scratch.write("s.rhai", script);
        let ran = scratch.sh("notare run g.toml -e a");
        assert!(ran.status == status && ran.stderr.contains(place), "{ran:?}");
    }
}

#[test]
fn separate_mistakes_come_out_together_and_cause_no_others() {
    let text = r#"skp = '" "'
[rules]
s = 'open missing'
open = '"(" x:("a" -> first'
[actions]
first = 'x'
s = '1 +'"#;
    let error = Scratch::with(text).load("g.toml").unwrap_err();
    let lines: Vec<usize> = error.diagnostics().iter().map(|it| it.place().unwrap().line()).collect();
    assert_eq!(lines, [1, 4, 3, 7], "{error}");
}

#[test]
fn the_start_and_the_skip_are_inherited() {
    given("extends = 'calc'\nrules.number = '\"0\" ~ super | super'").reads(&["1 + 2"], &[]);
    given("extends = 'json'\nskip = 'super | /#.*/'").values(&[("[1, # one\n 2]", "[1,2]")]);
}

#[test]
fn a_keyword_in_any_case_is_a_whole_word_of_its_own_letters() {
    given("skip = '\" \"'\nword = 'name'\ntokens.name = '/[a-z]+/'\nrules.s = '\"if\"i name'")
        .reads(&["IF x", "If x"], &["ifx", "IFx", "iFx"]);
    given(r#"rules.s = '"k"i | "s"i'"#).reads(&["K", "s"], &["\u{212A}", "\u{17F}"]);
}

#[test]
fn the_operand_before_an_optional_tail_is_bound_only_without_it() {
    given(
        r#"rules.e = '"i" c:e "t" y:e ("e" n:e)? -> cond | l:e "+" r:e -> add | [0-9]'
        precedence.e = ["left add", "right cond"]
        templates = { cond = '[${c}?${y}:${n}]', add = '(${l}+${r})' }"#,
    )
    .translations(&[("i1t2+3e4+5", "([1?(2+3):4]+5)"), ("i1t2+3", "([1?2:]+3)"), ("i1ti2t3e4", "[1?[2?3:4]:]")]);
}

#[test]
fn code_ends_where_rhai_says() {
    for code in [
        r#"/* a /* } */ } */ true"#,
        r###"##"}"#\"## != """###,
        r#"'}' != '\'' && "\"}" != "{""#,
        "`}${ #{ a: `}` }.a }``}` != \"\" // }\n",
        r#""a""}" != """#,
    ] {
        let notation = format!("rules.s = '''\"a\" {{ {code} }} \"b\" '''\ntemplates.s = '''<${{ {code} }}>'''");
        crate::expect::given(&notation).translations(&[("ab", "<true>")]);
    }
}
