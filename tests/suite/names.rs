//! Declared names: their checks, their variables, and `[validate]`.

mod random;

use crate::expect::{Expect, located, outcome};
use crate::support::{Scratch, bundled, notation};
use notare::{ErrorKind, Limits, Notation, Session};

/// With `g.toml`, which lays `more` over a small language.
fn folder(more: &str) -> Scratch {
    let scratch = Scratch::with(&format!("extends = 'tiny.toml'\n{more}"));
    scratch.write("tiny.toml", include_str!("names/tiny.toml"));
    scratch
}

fn tiny(more: &str) -> Notation {
    folder(more).load("g.toml").unwrap_or_else(|error| panic!("{error}"))
}

fn mistakes(notation: &Notation, text: &str) -> Vec<String> {
    let error = outcome(|session| session.run(notation, text).map(|it| it.to_string())).unwrap_err();
    error.diagnostics().iter().map(|it| format!("{} {}", it.place().unwrap().column(), it.message())).collect()
}

/// Its statements run often enough to be compiled. Only the last round says anything.
fn hot(statements: &str) -> String {
    format!(
        "let round = 0; while round < 6 {{ round = round + 1; let out = 0; {statements} if 5 < round {{ say out; }} }}"
    )
}

#[test]
fn every_mistake_is_reported_in_order() {
    let found = mistakes(&tiny(""), "say x; let x = 1; let x = y; fn f(a, a) { let a = x; }");
    let twice = "`a` is declared twice";
    let expected = ["5 `x` is not declared", "23 `x` is declared twice", "27 `y` is not declared"];
    assert_eq!(found, [&expected[..], &[&format!("38 {twice}"), &format!("47 {twice}")]].concat());
}

#[test]
fn a_name_is_visible_where_its_site_says() {
    let program = "let x = 1; { say x; let x = x + 1; say x; }";
    for (visible, said) in [("after", "1\n2\n"), ("inside", "1\n11\n"), ("scope", "10\n11\n")] {
        let more = format!("names.vars.declare.'bind.name' = '{visible}'\nactions.variable = 'vars[name] ?? 10'");
        Expect(tiny(&more)).values(&[(program, said)]);
    }
}

#[test]
fn a_node_may_declare_a_name_and_use_an_outer_one_of_the_same_spelling() {
    let more = "rules.statement = 'super | \"copy\" to:name from:name \";\" -> copy'\nactions.copy = 'vars[to] = vars[from] + 1;'
        [names.vars]\nuse = ['variable.name', 'assign.name', 'copy.from']\ndeclare.'copy.to' = 'after'";
    Expect(tiny(more)).values(&[(&hot("let x = 4; { copy x x; out = x; } out = out + x;"), "9\n")]);
}

#[test]
fn functions_and_closures_of_the_code_see_the_variables_of_their_node() {
    let more = "code = 'fn get(key, n) { if n > 0 { get(key, n - 1) } else { vars[key] } }'
        actions.variable = 'get(name, 2)'
        actions.function = { lazy = true, code = 'let key = name.text; vars[name] = |a| { vars[\"out\"] += a; key };' }";
    Expect(tiny(more)).values(&[(&hot("fn f() { } { let out = 100; let r = f(3); r = f(out); }"), "103\n")]);
}

#[test]
fn a_variable_is_changed_in_place() {
    let more = "actions.bind = 'vars[name] = [e];'\nactions.assign = 'vars[name].push(e); vars[name][0] += 1;'
        actions.variable = 'vars[name][0]'\nactions.say = 'print([e, vars[\"i\"].len()])'";
    let program = "let i = 0; while i < 30000 { i = 0; } say i;";
    Expect(tiny(more)).values(&[(program, "[30000, 30001]\n"), (&format!("{{ {program} }}"), "[30000, 30001]\n")]);
}

#[test]
fn a_repetition_can_be_a_scope_and_be_left() {
    let more = "rules.statement = 'super | \"with\" name e body:statement* \"end\" -> local | \"done\" -> done'
        reserved = ['end', 'with', 'done', 'let', 'say', 'if', 'while']
        names.vars.declare.'local.name' = { within = 'body' }
        actions.local = { lazy = true, code = 'body.apply([e.value()]);' }\nactions.done = 'leave(\"local.body\")'";
    Expect(tiny(more)).values(&[(&hot("with x 4 let y = x + 1; out = y; done out = 0; end"), "5\n")]);
}

#[test]
fn leaving_needs_no_names_and_passes_a_catch() {
    let text =
        "rules.s = 'item ++ \",\"'\nrules.item = '\"(\" part* \")\"'\nrules.part = '\"!\" -> out | [a-z] -> letter'
        actions = { out = 'try { leave(\"item\", 0) } catch { 1 }', item = 'part.len()' }";
    Expect(notation(text)).values(&[("(ab),(a!b),(c)", "[2,0,1]")]);
}

#[test]
fn leaving_what_is_not_running_is_an_error() {
    assert_eq!(mistakes(&tiny(""), "break;"), ["1 there is no `repeat` around this to leave"]);
    let late = "let g = 0; while g < 1 { fn f() { break; } g = f; break; } say g();";
    assert_eq!(mistakes(&tiny(""), late), ["35 what this would leave has ended already"]);
}

#[test]
fn a_misspelt_namespace_gets_advice() {
    let error = folder("actions.variable = 'varz[name]'").load("g.toml").unwrap_err().to_string();
    assert!(error.contains("`vars`"), "{error}");
}

#[test]
fn check_warns_of_a_misspelt_site() {
    let warnings = tiny("actions.stop = 'leave(\"repaet\")'").warnings();
    assert_eq!(Vec::from_iter(warnings.iter().map(|it| it.message())), ["there is no `repaet` to leave"]);
}

#[test]
fn continue_does_not_hide_an_endless_loop_from_the_limit() {
    let notation = tiny("actions.block = { lazy = true, code = 'for i in 0..2 { statement.value(); }' }");
    let (mut session, mut limits) = (Session::new(), Limits::default());
    limits.operations = 1000;
    session.set_limits(limits);
    assert_eq!(session.run(&notation, "while 0 < 1 { continue; }").unwrap_err().kind(), ErrorKind::Limit);
}

#[test]
fn an_error_shows_its_calls_folded() {
    let program = "fn f(n) { if n < 1 { return g(1); }\nreturn f(n - 1); }\nfn g() { }\nsay f(50);";
    let notation = tiny("");
    let shown = outcome(|session| session.run(&notation, program).map(|it| it.to_string()));
    let shown = shown.unwrap_err().to_string();
    assert!(shown.contains("in this call, 50 times") && shown.contains("say f(50);"), "{shown}");
}

#[test]
fn deep_scopes_are_resolved_run_and_freed() {
    let (depth, notation) = (30_000, tiny(""));
    let program = format!("let x = 1; {} say x + y; {}", "{ let y = x; ".repeat(depth), "}".repeat(depth));
    assert_eq!(notation.parse(program.as_str()).unwrap().declarations()[0].uses().len(), depth + 1);
    Expect(notation).values(&[(
        &format!("{{ let x = 1; {} say x; {} }}", "{ let x = x; ".repeat(depth), "}".repeat(depth)),
        "1\n",
    )]);
}

#[test]
fn a_session_keeps_names_only_if_it_is_asked_to() {
    let (notation, mut session) = (tiny("actions.program = 'statement[-1]'\nactions.say = 'e'"), Session::new());
    session.run(&notation, "let x = 1;").unwrap();
    assert_eq!(located(&session.run(&notation, "say x;").unwrap_err()), "1:5 `x` is not declared");
    session.keep_names();
    session.run(&notation, "let x = 1; fn f() { return x; }").unwrap();
    session.run(&notation, "let y = 1; say z;").unwrap_err();
    session.run(&notation, "x = 2; let x = 30;").unwrap();
    assert_eq!(session.run(&notation, "say f() + x;").unwrap().to_string(), "32");
    session.run(&notation, "say y;").unwrap_err();
}

#[test]
fn globals_may_be_named_by_code_alone() {
    let more = "names.vars.globals = true\nactions.string = 'vars[string] = 5; 0'\nactions.say = 'e'\nactions.program = 'statement[-1]'";
    let (notation, mut session) = (tiny(more), Session::new());
    session.keep_names();
    session.run(&notation, "say \"late\";").unwrap();
    assert_eq!(session.run(&notation, "say late;").unwrap().to_string(), "5");
    assert_eq!(located(&session.run(&notation, "say never;").unwrap_err()), "1:5 `never` is not defined");
}

#[test]
fn each_run_of_a_program_has_its_own_variables() {
    let more = "actions.bind = 'vars[name] = (vars[name] ?? 0) + env.n;'\nactions.say = 'e'\nactions.program = 'statement[-1]'";
    let program = tiny(more).compile("let x = 0; say x;").unwrap();
    let values = [1, 2].map(|n| program.run_as::<i64>(&serde_json::json!({ "n": n })).unwrap());
    assert_eq!(values, [1, 2]);
}

#[test]
fn types_are_computed_on_demand_and_a_cycle_is_one_error() {
    let more = "names.vars.declare.'bind.name' = 'scope'\n[validate]\nnumber = '1'\nbind = 'e.type'
        variable = 'vars.declaration(name).node.parent.type'\nadd = 'l.type + r.type'\nsay = 'error(node, e.type)'";
    let notation = tiny(more);
    assert_eq!(mistakes(&notation, "say a + b; let a = b + 1; let b = 1;"), ["1 3"]);
    assert_eq!(mistakes(&notation, "say a; let a = b; let b = a;").len(), 1);
    assert_eq!(mistakes(&notation, "say a; let a = b + 1;"), ["16 `b` is not declared"]);
}

#[test]
fn a_check_has_no_effects() {
    for code in ["print(1)", "env.x = 1;", "vars[\"x\"] = 1;"] {
        let error = tiny(&format!("validate.say = '{code}'")).parse("let x = 1; say x;").unwrap_err();
        assert!(located(&error).starts_with("1:12 ") && located(&error).contains("cannot"), "{error}");
    }
}

#[test]
fn shared_files_see_each_others_types_uses_and_numbers() {
    let scratch = folder(
        "names.vars.shared = true\ntemplates.variable = 'v${vars.declaration(node).index}'\n[validate]\nstring = '\"text\"'
        bind = 'if vars.uses(name).is_empty() { warn(name, \"unused\"); } e.type'
        variable = 'if vars.declaration(name).node.parent.type == \"text\" { warn(node, \"a text\"); }'",
    );
    scratch.write("a", "let one = 1; say two;\n");
    scratch.write("b", "let two = \"\"; say one;\n");
    let ran = scratch.sh("notare translate g.toml a b");
    assert_eq!((ran.status, ran.stdout.as_str()), (0, "let one = 1; say v1;\nlet two = \"\"; say v0;\n"));
    assert!(ran.stderr.contains("a text") && !ran.stderr.contains("unused"), "{}", ran.stderr);
}

#[test]
fn mistakes_in_the_table_are_shown_in_the_file() {
    let cases = [
        ("names.vars.scopes = ['blok']", "there is no label, rule or token `blok`"),
        ("names.vars.use = ['say.name']", "`say` captures nothing called `name`"),
        ("names.vars.declare.'function.name' = { within = 'param' }", "`param` is captured several times"),
        ("names.vars.declare.bind.name = 'after'", "a site with a dot needs quotes: \"bind.name\""),
        ("names.env.use = []", "`env` cannot name a namespace"),
    ];
    for (more, message) in cases {
        let error = folder(more).load("g.toml").unwrap_err();
        assert!(located(&error).starts_with("2:") && located(&error).contains(message), "{error}");
    }
}

#[test]
fn nodes_know_their_parents() {
    let tree = tiny("").parse("fn f() { say 1; }").unwrap();
    let number = tree.root().descendants().find(|node| node.label() == Some("number")).unwrap();
    let block = number.ancestor("block").unwrap();
    assert_eq!((number.parent().unwrap().label(), block.capture()), (Some("say"), Some("body")));
    assert!(tree.root().parent().is_none() && number.ancestor("repeat").is_none());
    let deep = tiny("").parse(format!("fn f() {} say 1; {}", "{".repeat(99), "}".repeat(99))).unwrap();
    let say = deep.root().descendants().find(|node| node.label() == Some("say")).unwrap();
    assert_eq!((say.ancestor("function").unwrap().range().start, say.ancestor("repeat").is_none()), (0, true));
    let older = "rules.s = 'parent:[a-z] type:[a-z]'\nactions.s = '[node.parent.text, node.type.text]'";
    Expect(notation(older)).values(&[("ab", r#"["a","b"]"#)]);
}

#[test]
fn pl0_translates_as_it_was_released() {
    let path = format!("{}/tests/released/pl0/pl0.toml", env!("CARGO_MANIFEST_DIR"));
    let released = notare::Host::builder().build().unwrap().notation(&path).unwrap();
    let program = "const k = -010; var a, b; procedure p; var a; procedure q; a := k; call q; begin call p; ! b end.";
    assert_eq!(bundled("pl0").translate(program).unwrap(), released.translate(program).unwrap());
    for wrong in ["var x; call x.", "procedure p; ; ! p.", "! 99999999999999999999.", "var x; procedure x; ; ."] {
        assert_eq!(located(&bundled("pl0").run(wrong).unwrap_err()), located(&released.run(wrong).unwrap_err()));
    }
}
