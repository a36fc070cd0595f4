//! Eden's lists, `:load`, and the pictures of definitions and shapes.

use crate::support::{Scratch, bundled};
use notare::Session;

/// The released eden copies a list for each change, which makes it the plain reference.
#[test]
fn lists_changed_in_place_are_as_if_copied() {
    let statements = [
        "xs = append(xs, N)",
        "xs = xs + [N]",
        "xs += [N]",
        "xs[1] = N",
        "xs[2] += N",
        "xs[N] = [N]",
        "xs[N][1] = N",
        "xs[N] += [N]",
        "ys = xs",
        "xs = ys",
        "xs is [n, N]",
        "n++",
        "xs = append(xs, swap())",
        "xs = append(xs, @)",
        "xs = append(xs, xs#)",
        "for (i = 0; i < 9; i++) xs[1] = i",
        "{ xs[1] = 7; xs += [1]; n = 1 / 0; }",
        "{ for (i = 0; i < 20; i++) xs[2] = i; n = 1 / 0; }",
        "proc p : xs { runs++; }",
        "proc p : n { xs[2] = n; }",
        "proc q : last { if (last == 3) n = 1 / 0; }",
        "ys = local(xs)",
    ];
    let path = format!("{}/tests/released/eden/eden.toml", env!("CARGO_MANIFEST_DIR"));
    let notations = [bundled("eden"), notare::Host::builder().build().unwrap().notation(&path).unwrap()];
    let probes = [0, 1].map(|it| notations[it].with_start("expr").unwrap());
    for seed in 0..12 {
        let (mut random, mut sessions) = (fastrand::Rng::with_seed(seed), [Session::new(), Session::new()]);
        let mut line = "xs = [1, 2]; ys = [0, 0]; n = 0; runs = 0; last is xs[xs#]; func swap() { ys = xs; return 5; }
            func local(a) { a[1] = 9; a = append(a, a[2]); a += [1]; return a; }"
            .to_owned();
        for _ in 0..40 {
            let [new, old] = [0, 1].map(|it| {
                let is_run = sessions[it].run(&notations[it], &line).is_ok();
                (is_run, sessions[it].run(&probes[it], "[xs, ys, last, runs]").map(|all| all.to_json()).ok())
            });
            assert_eq!(new, old, "seed {seed}: {line}");
            line = random.choice(statements).unwrap().replace('N', &random.u32(1..4).to_string()) + ";";
        }
    }
}

#[test]
fn a_loop_over_one_item_holds_no_more_memory() {
    let ran = Scratch::new().sh(
        "notare run eden --limit memory=4000000 -e 'xs = [0]; for (i = 0; i < 40000; i++) xs[1] += 1; writeln(xs);'",
    );
    assert_eq!(ran.stdout, "[40000]\n", "{ran:?}");
}

#[test]
fn load_runs_a_text_or_replays_a_session() {
    let scratch = Scratch::new();
    scratch.write("model.eden", "\u{FEFF}if (1) a = 1;\r\nelse a = 2;\r\nb is a + 1;\r\n");
    scratch.write("bad.eden", "a = 1;\nb = ;\n");
    scratch.write("self", ":load self\n");
    let ran = scratch.sh("printf ':load model.eden\\na = 5;\\n:save s\\n' | notare repl eden; printf ':load s\\nwriteln(b);\\n' | notare repl");
    assert_eq!((ran.stdout.as_str(), ran.stderr.as_str()), ("6\n", ""));
    for (file, message) in [("bad.eden", "bad.eden:2:5"), ("self", "loads itself"), ("none", "cannot read none")] {
        let ran = scratch.sh(&format!("printf ':load {file}\\nwriteln(1);\\n' | notare repl eden"));
        assert!(ran.status == 1 && ran.stdout == "1\n" && ran.stderr.contains(message), "{ran:?}");
    }
}

fn graph(notation: &str, program: &str) -> String {
    let mut session = Session::new();
    session.run(&bundled(notation), program).unwrap();
    session.draw_definitions().unwrap()
}

#[test]
fn the_graph_has_triggers_and_no_stray_names() {
    let svg = graph(
        "donald",
        "i = 3; point p is {sqrt(a), 0}; a = 1; proc old : a {} proc old {} proc t : i {} proc t : a { c = a; } a = 4;",
    );
    let svg = roxmltree::Document::parse(&svg).unwrap();
    let boxes = svg.descendants().filter(|it| it.has_tag_name("g"));
    let mut names: Vec<String> = boxes
        .map(|it| format!("{} {}", it.last_child().unwrap().text().unwrap(), it.attribute("class").unwrap()))
        .collect();
    names.sort();
    assert_eq!(names, ["a value", "c value", "p formula", "t trigger"]);
}

#[test]
fn no_arrow_meets_a_box_on_its_way() {
    for seed in 0..20 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut program: String =
            (3..16).map(|n| format!("v{n} is v{} + v{};", random.usize(..n), random.usize(..n))).collect();
        program += "proc p : v0, v9 { v1 = 1; } v0 = 1;";
        let svg = graph("eden", &program);
        let svg = roxmltree::Document::parse(&svg).unwrap();
        let boxes = svg.descendants().filter(|it| it.has_attribute("rx"));
        let boxes: Vec<[i64; 4]> = boxes
            .map(|it| ["x", "y", "width", "height"].map(|key| it.attribute(key).unwrap().parse().unwrap()))
            .collect();
        for path in svg.descendants().filter(|it| it.has_tag_name("path") && it.has_attribute("class")) {
            // A curve lies within the bounds of its points.
            let (d, mut at) = (path.attribute("d").unwrap(), [0, 0]);
            for (index, piece) in d.split(['M', 'H', 'C']).skip(1).enumerate() {
                let numbers: Vec<i64> = piece.split(' ').map(|it| it.parse().unwrap()).collect();
                let to = if let [.., x, y] = numbers[..] { [x, y] } else { [numbers[0], at[1]] };
                let meets = |[x, y, width, height]: &[i64; 4]| {
                    at[0].max(to[0]) > *x
                        && at[0].min(to[0]) < x + width
                        && at[1].max(to[1]) > *y
                        && at[1].min(to[1]) < y + height
                };
                assert!(index == 0 || !boxes.iter().any(meets), "seed {seed}: {d}");
                at = to;
            }
        }
    }
}

#[test]
fn a_drawing_of_any_size_fits_its_picture() {
    for (size, width) in [("0.001", "440"), ("1", "440"), ("500", "540"), ("1000000", "1040")] {
        let ran =
            Scratch::new().sh(&format!("notare run donald -e 'line l is {{0, 0}}, {{{size}, {size} / 3.0}}; draw;'"));
        let svg = roxmltree::Document::parse(&ran.stdout).unwrap();
        assert_eq!(svg.root_element().attribute("width"), Some(width));
        assert!(ran.stdout.contains(&format!("points=\"0,0 {size},-")), "{ran:?}");
    }
}
