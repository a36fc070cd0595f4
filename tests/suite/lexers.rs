//! Notation files that ask for a lexer.

use crate::expect::{given, located};
use crate::support::{Scratch, notation, recovered, sexp};
use notare::{Limit, Limits, Session};

#[test]
fn any_kind_of_token_takes_part_in_the_longest_match() {
    let notation = notation(
        r#"lexer = "longest"
        skip = '" " | /#.*/'
        rules.s = '(word | std.integer | sign | tag | pair("<") | "if" | /[A-Z]+/)*'
        [tokens]
        word = '/[a-z]+/'
        sign = '"+" -> plus | "++" -> twice'
        tag = { match = '[a-z]+ &"+"', priority = 1 }
        "pair($c)" = '$c $c'"#,
    );
    let wanted = r#"(s (word "iffy") (tag "a") (twice "++") (integer "12") (plus "+") (pair "<<"))"#;
    assert_eq!(sexp(&notation, "if iffy a++12 + << AB # c").unwrap(), wanted);
}

#[test]
fn notations_with_and_without_a_lexer_call_each_other() {
    let scratch = Scratch::with("use.q = 'q.toml'\nrules.s = '([a-z ] | \"{\" q.query \"}\")*'");
    scratch.write(
        "q.toml",
        "lexer = 'longest'\nskip = '\" \"'\nrules.query = '\"get\" name json.value?'\ntokens.name = '[a-z]+'",
    );
    let notation = scratch.load("g.toml").unwrap();
    assert!(sexp(&notation, "get {get a} and {get b [1, 2]}").is_some());
    assert_eq!(sexp(&notation, "a {geta}"), None);
}

#[test]
fn code_and_comments_work_with_either_lexer() {
    for lexer in ["longest", "contextual"] {
        let head = format!("lexer = '{lexer}'\nskip = '\" \" | \"(*\" .*? \"*)\"'\ntokens.name = '[a-z]+'\n");
        given(&format!("{head}rules.s = '\"begin\" a:name \"end\" $a {{ a != \"x\" }}'"))
            .reads(&["begin ab end ab"], &["begin ab end abc", "begin x end x"]);
        let swap = notation(&format!(
            "{head}comments = 'keep'\nrules.s = 'a:name \",\" b:name'\ntemplates.s = '${{b}},${{a}}'"
        ));
        assert!(swap.translate("p (* one *) , q").unwrap().contains("(* one *)"));
    }
}

#[test]
fn errors_speak_of_tokens() {
    let notation = notation(
        "lexer = 'longest'\nskip = '\" \" | \"/*\" .*? \"*/\"'\nrules.s = '(name \"=\" hex)*'\n\
        tokens = { name = '[a-z]+', hex = '[0-9a-f]+', equals = '\"==\"' }",
    );
    let error = |text: &str| recovered(&notation, text).1[0].render(false);
    assert!(error("a = bad").contains("the lexer reads `bad` as name, which goes before hex"));
    assert!(error("a == 1").contains(r#"expected "=", found "==""#));
    assert!(error("a = 1 /* b").contains("this comment is never closed"));
    assert!(error("a = €").contains(r#"expected hex, found "€""#));
}

#[test]
fn deep_and_endless_tokens_stay_within_bounds() {
    let notation = notation("lexer = 'longest'\nrules.s = '(nest | \"(\")*'\ntokens.nest = '\"(\" nest* \")\"'");
    let deep = ["(", ")"].map(|sign| sign.repeat(30_000)).concat();
    assert_eq!(notation.parse(&deep).unwrap().size().0, 2);
    let (mut session, mut limits) = (Session::new(), Limits::default());
    limits.operations = 100_000;
    session.set_limits(limits);
    assert_eq!(session.parse(&notation, &deep[..30_000]).unwrap_err().limit_reached(), Some(Limit::Operations));
}

#[test]
fn settings_that_do_not_fit_are_refused() {
    for (text, wanted) in [
        ("tokens.a = { match = '.', mode = 'm' }", "`mode` and `then` need"),
        ("lexer = 'longest'\nword = 'a'\ntokens.a = '.'", "there is no `word`"),
        ("lexer = 'longest'\ntokens.a = { match = '.', then = ['skip'] }", "a command is"),
        ("lexer = 'longest'\ntokens.a = { match = '.', then = ['type b'] }", "there is no token `b`"),
        ("rules.a = { match = 'a a | .', precedence = 'written', right = [3] }", "the number of an alternative"),
        ("rules.a = '.'\npredicates.x = true", "no such predicate"),
    ] {
        let found = located(&Scratch::with(text).load("g.toml").unwrap_err());
        assert!(found.contains(wanted), "{found}");
    }
}
