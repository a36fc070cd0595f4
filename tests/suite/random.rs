//! Seeded random grammars, on which the fast path, the general engine and the naive meaning must agree.
//! Set NOTARE_ROUNDS to a factor to try more of them.

use crate::naive::{Expr, Naive};
use crate::support::{Scratch, notation};
use fastrand::Rng;
use notare::{ErrorKind, Limits, Notation, Session};
use std::ops::ControlFlow;

pub fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("NOTARE_ROUNDS").map_or(1, |factor| factor.parse().unwrap())
}

fn random_expr(rng: &mut Rng, rules: usize, depth: usize) -> Expr {
    let mut inner = |rules| Box::new(random_expr(rng, rules, depth.saturating_sub(1)));
    let (item, other, plain) =
        if depth == 0 { (None, None, None) } else { (Some(inner(rules)), Some(inner(rules)), Some(inner(0))) };
    match (rng.u8(..20), item.zip(other).zip(plain)) {
        (0..2, Some(((item, _), _))) => Expr::Optional(item, rng.u8(..4) == 0),
        (2..4, Some(((item, _), _))) => Expr::Star(item, rng.u8(..4) == 0),
        (4, Some(((item, _), _))) => Expr::Plus(item, rng.u8(..4) == 0),
        (5, Some(((item, other), _))) => Expr::Choice(vec![*item, *other]),
        (6, Some(((item, other), _))) => Expr::Sequence(vec![*item, *other]),
        (7, Some((_, plain))) => Expr::Look(plain, rng.bool()),
        (8..14, _) if rules > 0 => Expr::Call(rng.usize(..rules)),
        _ => Expr::Text(["a", "a", "a", "b", "b", "c", "ab", ""][rng.usize(..8)]),
    }
}

fn random_rules(rng: &mut Rng) -> Vec<Vec<Expr>> {
    let count = rng.usize(1..=4);
    let alternative =
        |rng: &mut Rng| Expr::Sequence((0..rng.usize(1..=3)).map(|_| random_expr(rng, count, 2)).collect());
    (0..count).map(|_| (0..rng.usize(1..=3)).map(|_| alternative(rng)).collect()).collect()
}

/// `decorate` may change how each call is written.
fn written(expr: &Expr, decorate: &mut dyn FnMut(String) -> String) -> String {
    let mut all = |items: &[Expr], between: &str| {
        items.iter().map(|item| written(item, decorate)).collect::<Vec<_>>().join(between)
    };
    let mut repeated = |item: &Expr, sign: &str, lazy: bool| {
        format!("(({}){sign}{})", all(std::slice::from_ref(item), ""), if lazy { "?" } else { "" })
    };
    match expr {
        Expr::Text(text) => format!("{text:?}"),
        Expr::Optional(item, lazy) => repeated(item, "?", *lazy),
        Expr::Star(item, lazy) => repeated(item, "*", *lazy),
        Expr::Plus(item, lazy) => repeated(item, "+", *lazy),
        Expr::Sequence(items) => format!("({})", all(items, " ")),
        Expr::Choice(items) => format!("({})", all(items, " | ")),
        Expr::Look(item, negative) => format!("{}{}", if *negative { "!" } else { "&" }, written(item, decorate)),
        Expr::Call(rule) => decorate(format!("r{rule}")),
    }
}

fn body(rule: usize, alternatives: &[Expr], decorate: &mut dyn FnMut(String) -> String) -> String {
    let alternatives =
        alternatives.iter().enumerate().map(|(index, expr)| format!("{} -> r{rule}_{index}", written(expr, decorate)));
    alternatives.collect::<Vec<_>>().join(" | ")
}

fn without_labels(body: &str) -> String {
    let alternatives =
        body.split(" -> ").enumerate().map(|(index, piece)| if index == 0 { piece } else { &piece[4..] });
    alternatives.collect()
}

fn derive(rng: &mut Rng, rules: &[Vec<Expr>], expr: &Expr, fuel: &mut usize, out: &mut Vec<&'static str>) {
    let times = match expr {
        _ if *fuel == 0 => return,
        Expr::Optional(..) => rng.usize(..2),
        Expr::Star(..) => rng.usize(..3),
        _ => rng.usize(1..3),
    };
    *fuel -= 1;
    match expr {
        Expr::Text(text) => out.push(text),
        Expr::Call(rule) => derive(rng, rules, &Expr::Choice(rules[*rule].clone()), fuel, out),
        Expr::Sequence(items) => items.iter().for_each(|item| derive(rng, rules, item, fuel, out)),
        Expr::Choice(items) => {
            let item = &items[rng.usize(..items.len())];
            derive(rng, rules, item, fuel, out);
        }
        Expr::Optional(item, _) | Expr::Star(item, _) | Expr::Plus(item, _) => {
            (0..times).for_each(|_| derive(rng, rules, item, fuel, out))
        }
        Expr::Look(..) => {}
    }
}

/// Most likely a sentence, or the start of one.
fn sample(rng: &mut Rng, rules: &[Vec<Expr>], most: usize) -> Vec<&'static str> {
    let mut terminals = Vec::new();
    derive(rng, rules, &Expr::Call(0), &mut (most * 8), &mut terminals);
    terminals.retain(|terminal| !terminal.is_empty());
    terminals.truncate(most);
    terminals.extend((rng.u8(..6) == 0).then_some("b"));
    terminals
}

pub fn sessions() -> [Session; 2] {
    let mut general = Session::new();
    general.use_general_engine();
    [Session::new(), general]
}

/// The tree with its places, or the error; both engines must give the same.
pub fn agreed(notation: &Notation, text: &str, context: &str) -> Result<notare::Tree, notare::Error> {
    let [fast, general] = sessions().map(|mut session| {
        let tree = session.parse(notation, text);
        assert_eq!(session.recognize(notation, text).is_ok(), tree.is_ok(), "{text:?} in\n{context}");
        tree
    });
    let shown = |outcome: &Result<notare::Tree, notare::Error>| {
        outcome.as_ref().map(|tree| tree.json().to_string()).map_err(|error| error.diagnostics()[0].to_json())
    };
    assert_eq!(shown(&fast), shown(&general), "{text:?} in\n{context}");
    // A tree that is only shown, or only run, leaves out entries that these two keep.
    if fast.is_ok() {
        let mut first = None;
        let keep = |tree| {
            first = Some(tree);
            ControlFlow::Break(())
        };
        Session::new().each_parse(notation, text, keep).unwrap();
        assert_eq!(shown(&fast), shown(&Ok(first.unwrap())), "{text:?} in\n{context}");
        let [count, by_general] = sessions().map(|mut session| session.count(notation, text).unwrap());
        assert_eq!(count, by_general, "{text:?} in\n{context}");
        if !count.is_ambiguous() {
            let values = [
                Session::new().run(notation, text),
                Session::new().run_all(notation, text).map(|mut all| all.remove(0)),
            ];
            let [lean, whole] = values.map(|value| value.unwrap().to_json());
            assert_eq!(lean, whole, "{text:?} in\n{context}");
        }
    }
    fast
}

#[test]
fn both_engines_give_the_naive_meaning() {
    let mut compared = 0;
    for seed in seeds(250) {
        let rng = &mut Rng::with_seed(seed);
        let rules = random_rules(rng);
        let lines = rules
            .iter()
            .enumerate()
            .map(|(rule, alternatives)| format!("r{rule} = '{}'\n", body(rule, alternatives, &mut |call| call)));
        let file = format!("# seed {seed}\n[rules]\n{}", lines.collect::<String>());
        let notation = notation(&file);
        for _ in 0..6 {
            let text = sample(rng, &rules, 4).concat();
            let (mut naive, tree) = (Naive::new(&rules, &text), agreed(&notation, &text, &file));
            let parses = naive.all();
            let wanted: Vec<String> =
                parses.iter().filter(|parse| !parse.has_cycle).map(|parse| parse.nodes.concat()).collect();
            match tree {
                _ if naive.fuel == 0 => continue,
                Err(error) => {
                    assert_eq!(wanted, [""; 0], "{text:?} in\n{file}");
                    assert_eq!(
                        error.diagnostics()[0].place().unwrap().range().start,
                        naive.furthest(),
                        "{text:?} in\n{file}"
                    );
                    continue;
                }
                Ok(tree) => assert_eq!(Some(&tree.sexp().to_string()), wanted.first(), "{text:?} in\n{file}"),
            }
            let count = if wanted.len() < parses.len() { "infinite".into() } else { wanted.len().to_string() };
            assert_eq!(Session::new().count(&notation, &text).unwrap().to_string(), count, "{text:?} in\n{file}");
            let mut listed = Vec::new();
            let list = |tree: notare::Tree| {
                listed.push(tree.sexp().to_string());
                if listed.len() < 30 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            };
            Session::new().each_parse(&notation, &text, list).unwrap();
            assert_eq!(listed, wanted[..wanted.len().min(30)], "{text:?} in\n{file}");
            compared += 1;
        }
    }
    assert!(compared > 500, "only {compared} sentences were compared");
}

#[test]
fn the_engines_agree_with_skip_tokens_captures_and_checks() {
    let mut accepted = 0;
    for seed in seeds(250) {
        let rng = &mut Rng::with_seed(seed);
        let rules = random_rules(rng);
        let mut file = format!("# seed {seed}\n{}", ["", "skip = '\" \"'\n", "skip = '/ +/'\n"][rng.usize(..3)]);
        for (rule, alternatives) in rules.iter().enumerate() {
            let body = body(rule, alternatives, &mut |call| match rng.u8(..24) {
                0..2 => format!("(x:{call})"),
                2 => format!("(y:{call} {{ y != \"a\" }})"),
                3 => format!("({call} {{ state[\"n\"] = state[\"n\"] == (); }})"),
                4 => format!("({call} {{ state[\"n\"] != true }})"),
                5 => format!("({call} {})", ["~", "gap", "eof", "/a*/", "[ab]"][rng.usize(..5)]),
                6 => format!("(z:[ab] {call} $z)"),
                7 => format!("(\"c\" &{call} {call})"),
                _ => call,
            });
            if rng.u8(..3) == 0 {
                let code = ["text", "1", "[node.children.len()]"][rng.usize(..3)];
                file += &format!("actions.r{rule} = '{}'\n", if body.contains("(x:") { "[x]" } else { code });
            }
            let body = if rng.bool() { body } else { without_labels(&body) };
            file += &match rng.u8(..8) {
                0 if rule > 0 => format!("tokens.r{rule} = '{body}'\n"),
                1 => format!("rules.r{rule} = {{ match = '{body}', skip = false }}\n"),
                _ => format!("rules.r{rule} = '{body}'\n"),
            };
        }
        if rng.bool() {
            file = file.replace("r1", "_r1").replace("r2", "_r2");
        }
        // An action may read a capture that only a token or another alternative has.
        let Ok(notation) = Scratch::with(&file).load("g.toml") else { continue };
        for _ in 0..6 {
            let text: String = sample(rng, &rules, 7)
                .into_iter()
                .flat_map(|terminal| [terminal, if rng.u8(..4) == 0 && file.contains("skip = '") { " " } else { "" }])
                .collect();
            // An ambiguous capture can have exponentially many values.
            let (mut wary, mut limits) = (sessions().into_iter().last().unwrap(), Limits::default());
            limits.expansions = 60;
            wary.set_limits(limits);
            if wary.count(&notation, &text).is_err_and(|error| error.kind() == ErrorKind::Limit) {
                continue;
            }
            accepted += usize::from(agreed(&notation, &text, &file).is_ok());
        }
    }
    assert!(accepted > 300, "only {accepted} sentences were compared");
}

#[test]
fn a_lexer_of_single_letters_changes_no_answer() {
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let rules = random_rules(rng);
        let rule = |(index, all): (usize, &Vec<Expr>)| format!("r{index} = '{}'\n", body(index, all, &mut |call| call));
        let written = rules.iter().enumerate().map(rule).collect::<String>().replace(r#""ab""#, r#"("a" "b")"#);
        let text_of = |lexer: &str| format!("lexer = '{lexer}'\nskip = '\" \"'\n[rules]\n{written}");
        let Ok([plain, longest, contextual]) = <[Notation; 3]>::try_from(Vec::from_iter(
            ["none", "longest", "contextual"].iter().flat_map(|it| text_of(it).parse()),
        )) else {
            continue;
        };
        for _ in 0..8 {
            let text = sample(rng, &rules, 7).join([" ", ""][rng.usize(..2)]);
            let tree = |notation: &Notation| notation.parse(&text).ok().map(|tree| tree.json().to_string());
            let wanted = tree(&plain);
            assert_eq!(
                agreed(&longest, &text, &written).ok().map(|it| it.json().to_string()),
                wanted,
                "{text:?} in\n{written}"
            );
            // Where there are several readings, it shifts.
            let is_ambiguous = wanted.is_some() && Session::new().count(&plain, &text).unwrap().is_ambiguous();
            assert!(
                tree(&contextual) == wanted || (is_ambiguous && tree(&contextual).is_some()),
                "{text:?} in\n{written}"
            );
        }
    }
}

#[test]
fn the_engines_agree_on_written_precedence_and_it_removes_no_sentence() {
    let forms =
        [r#"e "+" e"#, r#"e "*" e"#, r#""-" e"#, r#"e "!""#, r#"e "?" e ":" e"#, r#"e "[" e "]""#, "e e", r#"e "-" e"#];
    for seed in seeds(60) {
        let rng = &mut Rng::with_seed(seed);
        let mut chosen: Vec<&str> =
            (0..rng.usize(1..5)).map(|_| forms[rng.usize(..forms.len())]).chain([r#""1""#]).collect();
        rng.shuffle(&mut chosen);
        let (all, lexer) = (chosen.join(" | "), ["none", "longest"][rng.usize(..2)]);
        let written =
            format!("lexer = '{lexer}'\nrules.e = {{ match = '{all}', precedence = 'written', right = [1] }}");
        let (ranked, plain) = (notation(&written), notation(&format!("rules.e = '{all}'")));
        for _ in 0..12 {
            let mut text = "e".to_owned();
            for _ in 0..rng.usize(..6) {
                let holes: Vec<_> = text.match_indices('e').map(|(at, _)| at).collect();
                let Some(at) = rng.choice(holes) else { break };
                text.replace_range(at..=at, &chosen[rng.usize(..chosen.len())].replace(['"', ' '], ""));
            }
            let text = text.replace('e', "1").replacen('1', "", usize::from(rng.u8(..5) == 0));
            assert_eq!(agreed(&ranked, &text, &written).is_ok(), plain.parse(&text).is_ok(), "{text:?} in\n{written}");
        }
    }
}

#[test]
fn the_engines_recover_alike() {
    let grammar = r#"
        skip = '" "'
        tokens.name = '[x-z]+'
        rules.s = 'statement*'
        rules.statement = { match = 'name "=" e ";" | "{" statement* "}" | "if" e statement', recover = '";" | &"}"' }
        rules.e = { match = 'e "+" e | "(" e ")" | name', precedence = "written" }
    "#;
    let words = ["x", "=", "y", "+", "(", "z", ")", ";", "{", "if", "x", "y", "=", "z", ";", "}", "x", "=", "x", ";"];
    for lexer in ["none", "longest", "contextual"] {
        let notation = notation(&format!("lexer = '{lexer}'\n{grammar}"));
        for seed in seeds(80) {
            let (rng, mut text) = (&mut Rng::with_seed(seed), words.repeat(2));
            for _ in 0..3 {
                let (at, new) = (rng.usize(..text.len()), ["", "", "#", words[rng.usize(..words.len())]]);
                text[at] = new[rng.usize(..4)];
            }
            crate::support::recovered(&notation, &text.join(" "));
        }
    }
}

#[test]
fn the_engines_agree_on_long_lists_of_sentences() {
    let mut accepted = 0;
    for seed in seeds(100) {
        let rng = &mut Rng::with_seed(!seed);
        let rules = random_rules(rng);
        let list = [r#"(r0 ";")*"#, r#"list r0 ";" | """#, r#"r0 ";" list | r0 ";""#][rng.usize(..3)];
        let lines =
            rules.iter().enumerate().map(|(rule, it)| format!("r{rule} = '{}'\n", body(rule, it, &mut |call| call)));
        let file = format!("# seed {seed}\n[rules]\nlist = '{list}'\n{}", lines.collect::<String>());
        let notation = notation(&file);
        let items = (0..16).map(|_| sample(rng, &rules, 5).concat() + ";");
        let text: String = items.filter(|item| notation.parse(&**item).is_ok()).collect();
        accepted += agreed(&notation, &text, &file).map_or(0, |_| text.matches(';').count());
        assert!(agreed(&notation, &format!("{text}b!"), &file).is_err());
    }
    assert!(accepted > 300, "only {accepted} sentences were compared");
}

/// Each form of operator: how it is written in a rule, and in a text.
const OPERATORS: [(&str, &str); 8] = [
    (r#"e "+" e"#, "_+_"),
    (r#"e "*" e"#, "_*_"),
    (r#"e ("^" | "%") e"#, "_^_"),
    (r#""-" e"#, "-_"),
    (r#""~" e"#, "~_"),
    (r#"e "!""#, "_!"),
    (r#"e "?" e ":" e"#, "_?_:_"),
    (r#"e "[" e "]""#, "_[_]"),
];

#[test]
fn precedence_leaves_one_tree_and_only_none_removes_sentences() {
    for seed in seeds(80) {
        let rng = &mut Rng::with_seed(seed);
        let mut order: Vec<usize> = (0..OPERATORS.len()).collect();
        rng.shuffle(&mut order);
        let alternatives: Vec<String> =
            order.iter().map(|&index| format!("{} -> o{index}", OPERATORS[index].0)).collect();
        rng.shuffle(&mut order);
        let (has_none, ranked) = (seed % 4 == 1, if seed % 4 == 2 { 6 } else { order.len() });
        let level = |labels: &[usize]| {
            let leaning = ["left", "right", "none"][rng.usize(..2 + usize::from(has_none))];
            format!("{leaning} {}", labels.iter().map(|index| format!("o{index}")).collect::<Vec<_>>().join(" "))
        };
        let levels: Vec<String> = order[..ranked].chunks(1 + seed as usize % 3).map(level).collect();
        let file = format!(
            "# seed {seed}\n[rules]\ne = '{} | \"(\" e \")\" | \"n\"'\n[precedence]\ne = {levels:?}",
            alternatives.join(" | ")
        );
        let notation = notation(&file);
        for _ in 0..12 {
            let mut text = "_".to_owned();
            for _ in 0..rng.usize(..7) {
                let holes: Vec<usize> = text.match_indices('_').map(|(at, _)| at).collect();
                let at = holes[rng.usize(..holes.len())];
                text.replace_range(
                    at..=at,
                    OPERATORS.get(rng.usize(..=OPERATORS.len())).map_or("(_)", |operator| operator.1),
                );
            }
            let text = text.replace('_', "n");
            if agreed(&notation, &text, &file).is_err() {
                assert!(has_none, "{text:?} in\n{file}");
            } else if ranked == order.len() {
                assert_eq!(sessions()[1].count(&notation, &text).unwrap().to_string(), "1", "{text:?} in\n{file}");
            }
        }
    }
}

#[test]
fn precedence_removes_no_sentence_of_an_operator_with_an_optional_tail() {
    const FORMS: [(&str, &[&str]); 5] = [
        (r#"e "+" e"#, &["_+_"]),
        (r#""-" e"#, &["-_"]),
        (r#""i" e "t" e ("e" e)?"#, &["i_t_", "i_t_e_"]),
        (r#"e "?" y:e (":" n:e)? "!"?"#, &["_?_", "_?_:_", "_?_!", "_?_:_!"]),
        (r#""f" e ++ ",""#, &["f_", "f_,_", "f_,_,_"]),
    ];
    for seed in seeds(40) {
        let rng = &mut Rng::with_seed(seed);
        let rule: String = (0..).zip(FORMS).map(|(index, (form, _))| format!("{form} -> o{index} | ")).collect();
        let mut levels: Vec<String> =
            (0..FORMS.len()).map(|index| format!("{} o{index}", ["left", "right"][rng.usize(..2)])).collect();
        rng.shuffle(&mut levels);
        let file = format!("# seed {seed}\nrules.e = '{rule} \"n\"'\nprecedence.e = {levels:?}");
        let notation = notation(&file);
        for _ in 0..12 {
            let mut text = "_".to_owned();
            for _ in 0..rng.usize(..5) {
                let at = rng.choice(text.match_indices('_').map(|(at, _)| at).collect::<Vec<_>>()).unwrap();
                let (_, texts) = rng.choice(FORMS).unwrap();
                text.replace_range(at..=at, rng.choice(texts).unwrap());
            }
            let text = text.replace('_', "n");
            assert!(agreed(&notation, &text, &file).is_ok(), "{text:?} in\n{file}");
        }
    }
}

#[test]
fn a_tail_closes_the_loosest_operator_too() {
    crate::expect::given(
        r#"rules.e = '"if" e "fi"? -> test | e "+" e -> add | "n"'
        precedence.e = ["right test", "left add"]"#,
    )
    .trees(&[("ifnfi+n", r#"(add (test (e "n")) (e "n"))"#), ("ifn+n", r#"(test (add (e "n") (e "n")))"#)]);
}

#[test]
fn the_engines_agree_where_repetitions_share_their_characters() {
    const PIECES: [&str; 14] = [
        "w",
        "w",
        "w",
        "v",
        "v",
        r#""x""#,
        r#""y""#,
        r#"" ""#,
        "r?",
        "r",
        "[ x]*",
        r#"" "*?"#,
        r#"!" ""#,
        r#"(" " | "y" w)*"#,
    ];
    let mut accepted = 0;
    for seed in seeds(150) {
        let rng = &mut Rng::with_seed(seed);
        let mut sequence = || (0..rng.usize(1..5)).map(|_| rng.choice(PIECES).unwrap()).collect::<Vec<_>>().join(" ");
        let [a, b, c, d] = std::array::from_fn(|_| sequence());
        let file =
            format!("[rules]\ns = '{a} | {b} r'\nr = '\"x\" {c} | {d} \"y\"'\nw = '\" \"*'\nv = 'b*'\nb = '[ _]'");
        let notation = notation(&file);
        for _ in 0..20 {
            let text: String =
                (0..rng.usize(..6)).map(|_| rng.choice(*b"    xxyy_").map(char::from).unwrap()).collect();
            accepted += usize::from(agreed(&notation, &text, &file).is_ok());
        }
    }
    assert!(accepted > 200, "only {accepted} sentences were compared");
}
