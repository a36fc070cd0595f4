//! Grammars of ANTLR 4, as they stand.

use crate::expect::located;
use crate::support::{Scratch, fuzz_reader, imported, sexp};

const SAMPLE: &str = r#"/** A sample. */
grammar G;
options { caseInsensitive = true; language = Java; }
tokens { UNUSED }
@header { import x.y; /* } */ String s = "}"; }
file[int depth] returns [int n] locals [int m] @init { n = '}'; } : (items+=item ';')* EOF ;
item : 'let' fn=ID '=' e # binding | 'raw' ~(';' | ID)+? # raw ;
e : e '[' e ']' | <assoc=right> e '^' e | '-' e | e op=('*' | '/') e | e '+' e | ID | STRING ;
  catch [Exception e] { throw e; }
ID : LETTER (LETTER | '0'..'9' | '\u{1F600}')* ;
fragment LETTER : [a-z_\p{Script=Greek}] ;
STRING : '"' ('\\"' | .)*? '"' ;
COMMENT : '(*' (COMMENT | .)*? '*)' -> channel(HIDDEN) ;
LINE : '#' ~[\r\n]* ('\n' | EOF) -> skip ;
WS : [ \t\r\n]+ -> skip ;
"#;

/// The expression with brackets around each operation.
fn grouped(node: notare::Node) -> String {
    let (mut text, mut at) = (String::new(), node.range().start);
    let whole = node.place();
    for child in node.children().filter(|child| child.rule() == Some("e")) {
        text += &whole.text()[at - node.range().start..child.range().start - node.range().start];
        text += &grouped(child);
        at = child.range().end;
    }
    if text.is_empty() { node.text().into() } else { format!("({text}{})", &node.text()[at - node.range().start..]) }
}

#[test]
fn alternatives_bind_in_their_order() {
    let grammar = imported("G.g4", SAMPLE).unwrap().with_start("e").unwrap();
    for (text, wanted) in [
        ("a+b*c+d", "((a+(b*c))+d)"),
        ("a^b^c", "(a^(b^c))"),
        ("-a^b*c", "((-(a^b))*c)"),
        ("a^-b^c*d", "((a^(-(b^c)))*d)"),
        ("a/b[c+d]*e", "((a/(b[(c+d)]))*e)"),
    ] {
        assert_eq!(grouped(grammar.parse(text).unwrap().root()), wanted);
    }
    let bracketed = imported("G.g4", "grammar G; e : ('-' e) | e '+' e | 'x' ;").unwrap();
    assert_eq!(grouped(bracketed.parse("-x+x").unwrap().root()), "(-(x+x))");
}

#[test]
fn the_lexer_takes_the_longest_match_and_then_the_first_token() {
    let grammar = imported("G.g4", SAMPLE).unwrap();
    let tree = sexp(&grammar, "LET letα = \"a\\\"b\" (* x (* y *) *); raw let + ; # end").unwrap();
    assert_eq!(tree, r#"(file items:(binding fn_:(ID "letα") (e (STRING "\"a\\\"b\""))) items:(raw "raw let +"))"#);
    for refused in
        ["let let = a;", "leta = b;", "raw a;", "let a = \"b\" \"c\";", "let a = b; (* (* *) x", "let a = $;"]
    {
        assert_eq!(sexp(&grammar, refused), None, "{refused}");
    }
}

#[test]
fn a_split_grammar_has_modes_and_imports() {
    let scratch = Scratch::new();
    scratch.write("Base.g4", "lexer grammar Base; import L; ID : [a-z]+ ; NUM : 'never' ; WS : ' ' -> skip ;");
    scratch.write(
        "L.g4",
        r#"lexer grammar L; import Base; tokens { STRING } NUM : [0-9]+ ; EQ : '=' ;
        QUOTE : '"' -> more, pushMode(S) ; TAG : '<' -> mode(T) ;
        mode S; END : '"' -> type(STRING), popMode ; ANY : . -> more ;
        mode T; T_ID : [A-Z]+ -> type(ID) ; OUT : '>' -> mode(DEFAULT_MODE), skip ;"#,
    );
    scratch.write("P.g4", "parser grammar P; options { tokenVocab = L; } s : (ID '=' (STRING | NUM) | '<' ID)+ ;");
    let grammar = scratch.load("P.g4").unwrap();
    let (text, tree) =
        (r#"never = "a = b" <X> c=1"#, r#"(s (ID "never") (STRING "\"a = b\"") (ID "X") (ID "c") (NUM "1"))"#);
    assert_eq!(sexp(&grammar, text).as_deref(), Some(tree));
    assert_eq!(sexp(&grammar, "a = \"b"), None);
    assert_eq!(sexp(&scratch.load("L.g4").unwrap(), "a 1").unwrap(), r#"(tokens (ID "a") (NUM "1"))"#);
    let ran = scratch.sh(&format!("notare convert P.g4 > p.toml && notare parse p.toml --format sexp -e '{text}'"));
    assert_eq!(ran.stdout.trim(), tree, "{ran:?}");
}

#[test]
fn every_command_takes_a_grammar() {
    let scratch = Scratch::new();
    scratch.write("G.g4", SAMPLE);
    scratch
        .write("m.toml", "extends = 'G.g4'\nmacros = ['old']\nrules.old = '\"let\"i ID'\ntemplates.old = 'var ${ID}'");
    let ran = scratch.sh(r#"set -e
        notare check G.g4 --explain --program > /dev/null
        notare draw G.g4 > /dev/null
        for form in toml bnf; do
            notare convert G.g4 --to $form > g.toml
            notare parse g.toml -q -e 'Let a = -b ^ c; (* (* *) *)'
        done
        notare generate G.g4 --random 5 --seed 1 > /dev/null
        notare complete G.g4 -e 'let a '
        notare rewrite m.toml -e 'let a "let b" outlet c (* let d *) LET e'"#);
    assert_eq!((ran.status, &*ran.stdout), (0, "\"=\"\nvar a \"let b\" outlet c (* let d *) var e"), "{ran:?}");
}

#[test]
fn actions_give_one_warning_and_predicates_are_refused() {
    let scratch = Scratch::new();
    scratch.write("G.g4", SAMPLE);
    for command in ["check G.g4", "parse G.g4 -e ''"] {
        let ran = scratch.sh(&format!("notare {command}"));
        assert_eq!(
            (ran.status, ran.stderr.matches("2 actions are code in another language").count()),
            (0, 1),
            "{ran:?}"
        );
    }
    scratch.write("H.g4", "grammar H; options { superClass = Base; }\ns : A+ ;\nA : 'a' {ok( )}? ;\nB : 'a' ;");
    assert!(located(&scratch.load("H.g4").unwrap_err()).starts_with("1:35 this grammar needs the class `Base`"));
    scratch.write("h.toml", "extends = 'H.g4'\n[predicates]");
    assert!(located(&scratch.load("h.toml").unwrap_err()).starts_with("3:9 this predicate"));
    for (code, is_read) in [("1 < 2", true), ("false", false)] {
        scratch.write("h.toml", format!("extends = 'H.g4'\npredicates.'ok( )' = '{code}'"));
        assert_eq!(sexp(&scratch.load("h.toml").unwrap(), "aa").is_some(), is_read);
    }
}

#[test]
fn a_mistake_is_shown_in_its_file() {
    for (body, wanted) in [
        ("s : a\nb : 'x' ;", "3:3 expected `|` or `;`"),
        ("s : t ;", "2:5 there is no rule or token `t`"),
        ("s : 'x ;", "2:5 this literal has no closing quote"),
        ("s : A ; A : [z-a] ;", "2:14 this range runs backwards"),
        ("s : A ; A : '\\q' ;", "2:14 there is no such escape"),
        ("s : A ; A : ~'ab' ;", "2:14 `~` takes characters"),
        ("s : A ; A : 'a' -> pushMode(M) ;", "2:29 no token has the mode `M`"),
        ("s : A ; A : 'a' -> skp ;", "2:20 there is no command `skp`"),
        ("s : A ; s : B ;", "2:9 `s` is defined twice"),
        ("import Gone; s : A ;", "2:8 there is no file"),
        ("s : { never ;", "2:5 this `{` is never closed"),
        (&format!("s : {}", "(".repeat(100_000)), "2:205 brackets are nested"),
    ] {
        let found = located(&imported("G.g4", &format!("grammar G;\n{body}")).unwrap_err());
        assert!(found.starts_with(wanted), "{found}");
    }
}

#[test]
fn no_damaged_grammar_crashes_the_reader() {
    fuzz_reader("G.g4", SAMPLE, "let a = -b ^ \"c\" (* *); raw + ;");
}
