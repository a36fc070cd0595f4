//! What the library answers to an editor.

use crate::support::{Scratch, bundled, imported, notation};
use notare::editor::{NotationFile, Workspace};
use notare::{Host, Notation, Session, Source};

const PROGRAM: &str =
    "// How many.\nvar count = 1;\nfun twice(n) {\n  var inner = n + n;\n  return inner;\n}\nprint twice(count);\n";

/// With one text, `a`, in which `$` marks an offset.
fn opened(notation: &Notation, marked: &str) -> (Workspace, usize) {
    let mut workspace = Workspace::new(notation.clone(), Session::new());
    workspace.set(Source::new("a", marked.replace('$', "")));
    (workspace, marked.find('$').unwrap_or(0))
}

fn offered(notation: &Notation, marked: &str) -> Vec<String> {
    let (mut workspace, at) = opened(notation, marked);
    workspace.completions("a", at).unwrap().into_iter().map(|it| it.text).collect()
}

fn coloured(notation: &Notation, text: &str) -> String {
    let colours = opened(notation, text).0.colours("a").unwrap();
    colours.into_iter().map(|(range, colour)| format!("{}:{colour}", &text[range])).collect::<Vec<_>>().join(" ")
}

#[test]
fn completion_knows_the_keywords_and_the_scope_in_unfinished_text() {
    let lox = bundled("lox");
    let values = |names: &[&str]| {
        let mut all = [names, &["clock", "false", "nil", "super", "this", "true"]].concat();
        all.sort_unstable();
        all.into_iter().map(String::from).collect::<Vec<_>>()
    };
    assert_eq!(offered(&lox, "var a = 1 2;\nfun f(b) { { var c; }\n  print 1 + $"), values(&["a", "b", "f"]));
    assert_eq!(offered(&lox, "{ var a; print (l$ ; var b; }\nvar later;"), values(&["a", "later"]));
    assert_eq!(offered(&lox, "var a; print a $"), ["and", "or"]);
    for nothing in ["var $", "var a; print a.$", "// p$", "print \"a $b\";"] {
        assert_eq!(offered(&lox, nothing), [""; 0], "{nothing}");
    }
    assert!(offered(&bundled("python"), "def f():\n    re$").contains(&"return".into()));
    let sql = imported(
        "G.g4",
        "grammar G; s : SELECT ID (FROM ID)? ; SELECT : 'select' ; FROM : 'from' ; ID : [a-z]+ ; WS : ' ' -> skip ;",
    );
    assert_eq!(offered(&sql.unwrap(), "select a f$"), ["from"]);
}

#[test]
fn rename_refuses_what_would_change_a_meaning() {
    let (mut workspace, at) = opened(&bundled("lox"), "{ var a; var $b; { var c; print b; } print clock; }");
    assert_eq!(workspace.rename("a", at, "d").unwrap().len(), 2);
    for (new, why) in [
        ("a", "taken"),
        ("c", "taken"),
        ("clock", "taken"),
        ("while", "a keyword"),
        ("9", "no name"),
        ("x y", "no name"),
        ("", "no name"),
    ] {
        assert!(workspace.rename("a", at, new).unwrap_err().to_string().contains(why), "{new}");
    }
    assert!(workspace.rename("a", 44, "time").is_err());
    assert!(workspace.diagnostics("a").unwrap().is_empty());
}

#[test]
fn shared_names_reach_across_texts() {
    let scratch = Scratch::with(
        "extends = 'tiny.toml'\nskip = '/\\s+/ | /#.*/'\nnames.vars.shared = true\nvalidate = { number = '\"int\"', bind = 'e.type' }",
    );
    scratch.write("tiny.toml", include_str!("names/tiny.toml"));
    let (mut workspace, at) = opened(&scratch.load("g.toml").unwrap(), "say $size;");
    assert_eq!(workspace.diagnostics("a").unwrap().len(), 1);
    workspace.set(Source::new("b", "# In metres.\nlet size = 2; let other = size;"));
    assert!(workspace.diagnostics("a").unwrap().is_empty());
    assert_eq!(workspace.definition("a", at).unwrap()[0].to_string(), "b:2:5");
    assert_eq!(workspace.hover("a", at).unwrap().unwrap().1, "# In metres.\nlet size = 2;\n\ntype: int");
    assert_eq!(workspace.completions("a", at).unwrap().len(), 2);
    assert_eq!(workspace.rename("a", at, "length").unwrap().len(), 3);
    assert!(workspace.rename("a", at, "other").is_err());
    workspace.remove("b");
    assert_eq!(workspace.diagnostics("a").unwrap().len(), 1);
}

#[test]
fn outline_folds_and_selections_need_no_settings() {
    let (mut workspace, _) = opened(&bundled("lox"), &format!("{PROGRAM}class A {{\n  m() {{\n    print 1;\n  }}\n}}"));
    let outline: Vec<_> =
        workspace.outline("a").unwrap().into_iter().map(|it| format!("{} {} {}", it.depth, it.kind, it.name)).collect();
    assert_eq!(outline, ["0 variable count", "0 function twice", "1 variable inner", "0 class A", "1 method m"]);
    let text = workspace.source("a").unwrap();
    let lines =
        |range: std::ops::Range<usize>| [range.start, range.end].map(|at| text.text()[..at].matches('\n').count());
    assert_eq!(workspace.folds("a").unwrap().into_iter().map(lines).collect::<Vec<_>>(), [[2, 4], [7, 10], [8, 9]]);
    let selections = workspace.selections("a", PROGRAM.find("n + n").unwrap()).unwrap();
    assert_eq!(
        selections[..3].iter().map(|it| &PROGRAM[it.clone()]).collect::<Vec<_>>(),
        ["n", "n + n", "var inner = n + n;"]
    );
}

#[test]
fn colours_are_guessed_and_can_be_overruled() {
    let wanted = "fun:keyword f:function n:parameter print:keyword \"a\":string +:operator 2:number // c:comment";
    assert_eq!(coloured(&bundled("lox"), "fun f(n) { print \"a\" + 2 // c"), wanted);
    let hinted =
        notation("extends = 'json'\n[editor]\ncolours = { string = 'property', number = 'none' }\noutline = ['array']");
    assert_eq!(coloured(&hinted, "[\"a\", 1, true]"), "\"a\":property true:keyword");
    assert_eq!(opened(&hinted, "[[1]]").0.outline("a").unwrap().len(), 2);
    assert!(Scratch::with("rules.s = '.'\neditor.fold = ['t']").load("g.toml").is_err());
}

#[test]
fn a_notation_file_is_served_while_it_is_broken() {
    let opened = |marked: &str, earlier| {
        let source = Source::new("unsaved.toml", marked.replace('$', ""));
        let host = Host::builder().sandbox().file(source.clone()).build().unwrap();
        (NotationFile::new(&host, source, earlier), marked.find('$').unwrap())
    };
    let offered =
        |(file, at): &(NotationFile, usize)| file.completions(*at).into_iter().map(|it| it.text).collect::<Vec<_>>();
    let rules = "[rules]\nlist = 'first:item rest:item* -> many'\nitem = '\"a\"'\n";
    let good = opened(&format!("{rules}[actions]\nmany = '$first'\n[[examples]]\ninput = 'b'"), None);
    assert_eq!(offered(&good), ["env", "first", "node", "rest", "text"]);
    assert!(good.0.diagnostics()[0].message().starts_with("this example fails"));
    let unknown = opened(&format!("{rules}more = 'it$em itme'"), None);
    assert_eq!(
        (unknown.0.definition(unknown.1).unwrap().line(), offered(&unknown).join(" ")),
        (3, "item list more".into())
    );
    assert_eq!(offered(&opened(&format!("{rules}[actions]\nma$"), Some(good.0))), ["item", "list", "many"]);
    assert!(!NotationFile::is_one(&Source::new("Cargo.toml", "[package]\nname = 'rules'")));
}

#[test]
fn no_offset_of_a_damaged_text_crashes_a_question() {
    let lox = bundled("lox");
    for seed in crate::random::seeds(12) {
        let (rng, mut chars) =
            (&mut fastrand::Rng::with_seed(seed), Vec::from_iter(PROGRAM.replace("count", "größe").chars()));
        (0..seed).for_each(|_| _ = chars.remove(rng.usize(..chars.len())));
        let (mut workspace, _) = opened(&lox, &String::from_iter(chars));
        assert!(workspace.colours("a").unwrap().is_sorted_by(|a, b| a.0.end <= b.0.start));
        assert!(workspace.outline("a").is_ok() && workspace.folds("a").is_ok());
        for at in (0..10).map(|_| rng.usize(..140)) {
            assert!(workspace.completions("a", at).is_ok() && workspace.hover("a", at).is_ok());
            assert!(workspace.selections("a", at).is_ok() && workspace.references("a", at).is_ok());
            drop(workspace.rename("a", at, "é"));
        }
    }
}

#[test]
fn a_keyword_of_one_letter_is_offered() {
    let times = crate::support::notation("skip = '\" \"'\nrules.s = '[0-9] (\"x\" | \"q\" | \"km\")'");
    assert_eq!(offered(&times, "4 $"), ["km", "q", "x"]);
}
