//! Comments and layout in translations.

use crate::expect::{Expect, given};
use crate::random::seeds;
use fastrand::Rng;

const FIELDS: &str = r#"
skip = '/\s+/ | std.line_comment | std.block_comment'
[rules]
s = 'field*'
field = 'key:std.name ("=" value)? ";"'
value = 'std.name -> word | /<[^>]*>/ -> raw | "(" value ** "," ")" -> list | "{" field* "}" -> block'
"#;

fn keeping(templates: &str) -> Expect {
    given(&format!("comments = 'keep'\n{FIELDS}[templates]\n{templates}"))
}

#[test]
fn a_comment_comes_after_a_node_that_ends_on_its_line_and_else_before_the_next() {
    let shown = "[node.comments_before.map(|c| c.text), node.comments_after.map(|c| `${c.line}:${c.text}`)]";
    given(&format!("{FIELDS}[actions]\nfield = '{shown}'")).values(&[
        ("// one\n/* two */ a; // three\n// four\nb;", r#"[[["// one","/* two */"],["2:// three"]],[["// four"],[]]]"#),
        ("a; /* one\n*/ /* two */ b /* inside */ ;\n// last", r#"[[[],["1:/* one\n*/"]],[["/* two */"],[]]]"#),
        ("a = <// no comment>; b;", "[[[],[]],[[],[]]]"),
    ]);
    given(&format!("{FIELDS}[actions]\ns = '{shown}'")).values(&[("a; // x\n// y", r#"[[],["1:// x","2:// y"]]"#)]);
}

#[test]
fn comments_are_found_under_layout_among_checks_and_by_agents() {
    let action = "[actions]\nline = 'node.comments_before.map(|c| c.text) + node.comments_after.map(|c| c.text)'";
    let lines = "skip = '\" \" | /#.*/'\nlayout = {}\nrules.s = 'line*'\nrules.line = 'std.name newline'";
    given(&format!("{lines}\n{action}")).values(&[("# 1\na # 2\n# 3\nb\n", r##"[["# 1","# 2"],["# 3"]]"##)]);
    let counted = "skip = '/\\s+/ | /#.*/'\nrules.s = 'line*'\nrules.line = 'n:count \"x\"{$n}'\nrules.count = '\"(\" std.integer \")\"'";
    given(&format!("{counted}\n{action}")).values(&[("(2) x # 1\n x # 2\n(0)", r##"[["# 2"],[]]"##)]);
    let agents = "skip = '/\\s+/ | /#.*/'\nagents.s = 'line ++ \";\"'\nagents.line = '\"say\" std.name'";
    given(&format!("{agents}\n{action}")).values(&[("say a; # 1\n# 2\nsay b", r##"[["# 1"],["# 2"]]"##)]);
}

#[test]
fn a_kept_comment_stands_near_its_place() {
    keeping("field = 'let ${key};'").translations(&[
        ("a /* one */ ;\nb // two\n;", "let a; /* one */\nlet b; // two"),
        ("a = // gone\n b; c;", "let a; // gone\nlet c;"),
    ]);
    keeping("list = '[${join(value, \"; \")}]'").translations(&[
        ("a = (b, // one\n c /* two */);", "a = [b; // one\nc /* two */];"),
        ("a = (\n// one\nb);", "a = [ // one\nb];"),
    ]);
    keeping("s = '${field}'\nfield = \"${value} -> ${key}\\n\"")
        .translations(&[("a = b; // one\n// two\nc = d;", "b -> a // one\n// two\nd -> c\n")]);
    keeping("s = '${join(field.reversed(), \"\\n\")}'")
        .translations(&[("a; // one\n// two\nb;", "// two\nb;\na; // one")]);
    keeping("field = '${quote(value)};'").translations(&[("a = (b /* \" */);", "\"(b )\"; /* \" */")]);
    keeping("field = '${text}${text}'").translations(&[("a/**/;", "a/**/;a ;")]);
    keeping("field = '${node.text}'").translations(&[("a /* one */;", "a /* one */;")]);
}

#[test]
fn a_line_comment_waits_for_the_end_of_a_line_that_means_something() {
    let calls = r#"
        comments = "keep"
        skip = '" " | /#.*/'
        layout = { brackets = ["()"] }
        macros = ["pair"]
        rules.s = '(pair "+" "1" newline)*'
        rules.pair = '"old(" a:std.name "," b:std.name ")"'
        templates.pair = '${b} - ${a}'
    "#;
    let rows = [("old(x, # why\n y) + 1\n", "y - x + 1 # why\n")];
    given(calls).translations(&rows).rewrites(&rows);
}

fn random_value(rng: &mut Rng, depth: usize, tokens: &mut Vec<&str>) {
    match rng.u8(..if depth == 0 { 2 } else { 4 }) {
        0 => tokens.push("b"),
        1 => tokens.push("</* x */>"),
        2 => {
            tokens.push("(");
            random_value(rng, depth - 1, tokens);
            tokens.push(",");
            random_value(rng, depth - 1, tokens);
            tokens.push(")");
        }
        _ => {
            tokens.extend(["{", "a", ";", "c", "="]);
            random_value(rng, depth - 1, tokens);
            tokens.extend([";", "}"]);
        }
    }
}

#[test]
fn every_comment_is_kept_once_and_swallows_nothing() {
    let templates = [
        "",
        "field = '${key};'",
        "field = '${key} = (${value ?? \"b\"}, ${value ?? \"b\"});'\nlist = '(${join(value.reversed(), \",\")})'",
        "block = \"{\\n${indent(field, \\\"  \\\")}\\n}\"\nlist = '(${join(value, \",\")})'\nword = '${text.to_upper()}'",
    ];
    for (template, seed) in templates.into_iter().flat_map(|it| seeds(3).map(move |seed| (it, seed))) {
        let (kept, plain) = (keeping(template).0, given(&format!("{FIELDS}[templates]\n{template}")).0);
        let rng = &mut Rng::with_seed(seed);
        for _ in 0..40 {
            let (mut tokens, mut comments, mut text) = (vec!["a", "="], Vec::new(), String::new());
            random_value(rng, 3, &mut tokens);
            tokens.push(";");
            for token in tokens.iter().chain([&""]) {
                while rng.u8(..4) == 0 {
                    let is_line = rng.bool();
                    comments.push(if is_line { format!("// {}.", text.len()) } else { format!("/*{}*/", text.len()) });
                    text += &format!("{}{}", comments[comments.len() - 1], if is_line { "\n" } else { "" });
                }
                text += &format!("{token}{}", ["", " ", "\n"][rng.usize(..3)]);
            }
            let translation = kept.translate(&text).unwrap();
            assert!(comments.iter().all(|it| translation.matches(it).count() == 1), "{text}\ngave\n{translation}");
            let size = |text: &str| plain.parse(text).unwrap_or_else(|error| panic!("{error}\n{text}")).size();
            assert_eq!(size(&translation), size(&plain.translate(tokens.join(" ")).unwrap()), "{text}\n{translation}");
            assert!(!template.is_empty() || translation == text, "{text}\ngave\n{translation}");
        }
    }
}

#[test]
fn indent_gives_the_same_with_and_without_a_copy() {
    let outline = |group: &str| {
        let rules = r#"rules.item = 'std.name "{" item* "}" -> group | std.name -> leaf | "-" -> gap'"#;
        given(&format!(
            "skip = '/\\s+/'\n{rules}\n[templates]\ngap = \"\\n\"\nleaf = \"${{name}}\\n\"\ngroup = '''{group}'''"
        ))
    };
    for code in [r#"indent(item, "  ")"#, r#"indent(join(item, ""), "  ")"#, r#"indent(item, " " + " ") + """#] {
        let rows =
            [("a{b - c{d e{}}f}", "a:\n  b\n\n  c:\n    d\n    e:\n  f\n"), ("a{b\r\nc}", "a:\r\n  b\r\n  c\r\n")];
        outline(&format!("${{name}}:\n${{{code}}}")).translations(&rows);
    }
    let deep = format!("{}{}", "a{".repeat(3_000), "}".repeat(3_000));
    let translation = outline("${name}\n${indent(item, \" \")}").0.translate(deep).unwrap();
    assert_eq!(translation.lines().last().map(str::len), Some(3_000));
}

#[test]
fn an_xml_reader_gets_back_what_xml_was_given() {
    let element = given("newlines = 'exact'\nrules.s = '.*'\ntemplates.s = '<a b=\"${xml(text)}\">${xml(text)}</a>'");
    let page = element.0.translate("x\ty\r\n<&\"'>]]>\u{1}\u{FFFF}").unwrap();
    let (document, expected) = (roxmltree::Document::parse(&page).unwrap(), Some("x\ty\r\n<&\"'>]]>\u{FFFD}\u{FFFD}"));
    assert_eq!((document.root_element().attribute("b"), document.root_element().text()), (expected, expected));
}
