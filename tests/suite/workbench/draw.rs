use crate::support::{Scratch, bundled, notation};
use notare::Session;
use roxmltree::{Document, ParsingOptions};

const MARKUP: &str = r#"rules.s = '"</svg><script>&\u{0}" t { "]]>" != "<" } | [<&"] /<b>/'
rules.t = '.*'"#;

fn read(markup: &str) -> Document<'_> {
    let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
    Document::parse_with_options(markup, options).unwrap_or_else(|error| panic!("{error}:\n{markup}"))
}

fn text_of(document: &Document) -> String {
    document.descendants().filter(|node| node.is_text()).filter_map(|node| node.text()).collect()
}

#[test]
fn every_call_links_to_a_rule_in_the_same_file() {
    for notation in [bundled("pl0"), notation("rules.s = 'json.value std.integer'")] {
        for drawing in [notation.railroad_svg().unwrap(), notation.railroad_html().unwrap()] {
            let document = read(&drawing);
            let attributes = || document.descendants().flat_map(|node| node.attributes());
            let ids: Vec<_> =
                attributes().filter(|it| it.name() == "id").map(|it| format!("#{}", it.value())).collect();
            let links: Vec<_> = attributes().filter(|it| ["href", "src"].contains(&it.name())).collect();
            assert!(links.len() > 5 && links.iter().all(|link| ids.iter().any(|id| id == link.value())));
        }
    }
}

#[test]
fn text_stays_text() {
    let notation = notation(MARKUP);
    let tree = notation.parse("</svg><script>&\0</text><script>\u{FFFF}").unwrap();
    for drawing in [notation.railroad_svg().unwrap(), notation.railroad_html().unwrap(), tree.svg()] {
        let document = read(&drawing);
        assert!(text_of(&document).contains("><script>"), "{drawing}");
        assert!(!document.descendants().any(|node| node.has_tag_name("script")));
    }
}

#[test]
fn a_tree_has_its_children_in_order_and_apart() {
    let drawing = bundled("json").parse(r#"[1, ["a long, long text"], 3]"#).unwrap().svg();
    let document = read(&drawing);
    let leaves = document.descendants().filter(|node| node.attribute("class") == Some("text"));
    let number = |node: roxmltree::Node, name| node.attribute(name).unwrap().parse::<i64>().unwrap();
    let boxes = leaves.filter_map(|leaf| leaf.first_element_child());
    let edges: Vec<i64> = boxes.flat_map(|it| [number(it, "x"), number(it, "x") + number(it, "width")]).collect();
    assert!(edges.len() == 6 && edges.is_sorted() && edges[5] < number(document.root_element(), "width"), "{edges:?}");
}

#[test]
fn deep_trees_are_drawn_and_written_as_xml() {
    let nested = notation(r#"rules.s = '"(" s ")" | ""'"#);
    let tree = nested.parse("(".repeat(20_000) + &*")".repeat(20_000)).unwrap();
    assert_eq!(tree.svg().matches("<path").count(), 20_000);
    assert_eq!(Session::new().xml(&nested, &tree).unwrap().matches("</s>").count(), 20_001);
}

#[test]
fn xml_has_an_element_for_each_node() {
    let scratch = Scratch::with("rules.s = 'x:t op:\"<\" t -> less'\nrules.t = '[^<]*'");
    let wanted = "<less rule=\"s\"><t capture=\"x\">a&amp;</t><text capture=\"op\">&lt;</text><t>b</t></less>\n";
    assert_eq!(scratch.sh("notare parse g.toml --format xml -e 'a&<b'").stdout, wanted);
    let ran = scratch.sh("printf 'a<\\001' | notare parse g.toml --format xml");
    assert!(ran.status == 1 && ran.stderr.contains("U+0001") && ran.stdout.is_empty(), "{ran:?}");
}

#[test]
fn the_name_of_the_file_chooses_the_format() {
    let scratch = Scratch::new();
    let ran = scratch.sh("notare draw json -o a.svg && notare draw json -o a.html && head -qc 4 a.svg a.html");
    assert_eq!(ran.stdout, "<svg<!DO");
    assert_eq!(scratch.sh("notare draw json -o a.png; echo $? *").stdout, "2 a.html a.svg\n");
}

#[test]
fn an_exercise_has_no_rules_to_draw() {
    let ran = Scratch::new().sh("notare draw gauss -o a.html; echo $? *");
    assert!(ran.stdout == "2 *\n" && ran.stderr.contains("no rules"), "{ran:?}");
}

#[test]
fn all_readings_make_one_picture_and_too_many_are_cut() {
    for (input, count) in [("1-2-3", 2), ("1-2-3-4-5-6-7-8", 100)] {
        let ran = Scratch::with("rules.e = 'e [-] e | [0-9]'")
            .sh(&format!("notare parse g.toml --all --format svg -e {input}"));
        let svg = roxmltree::Document::parse(&ran.stdout).unwrap();
        assert_eq!(svg.descendants().filter(|it| it.attribute("class") == Some("heading")).count(), count);
        assert_eq!(ran.stderr.contains("first 100"), count == 100);
    }
}

#[test]
fn the_arguments_of_a_call_stand_in_its_box() {
    let scratch = Scratch::with("[rules]\ns = 'list(std.name, \",\")'\n\"list($x, $s)\" = '$x ++ $s'");
    let svg = scratch.load("g.toml").unwrap().railroad_svg().unwrap();
    let svg = roxmltree::Document::parse(&svg).unwrap();
    assert!(svg.descendants().any(|it| it.text() == Some("list(std.name, \",\")")));
    assert!(svg.descendants().any(|it| it.attribute("id") == Some("std.name")));
}
