//! The lines of a session, the command, reload and examples.

use super::{bundled, check, tutor};
use crate::support::{NOTARE, Scratch, notation};
use crate::terminal::Terminal;
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

const PUT: &str = r#"
[steps]
put_a = { from = 'a', to = '1', hint = "Replace a by its value, at ${position}." }
put_b = { from = 'b', to = '2' }
swap = { from = '$l = $r', to = '$r = $l' }
"times($k)" = { from = '$l = $r', to = '$k * $l = $k * $r', at = [], when = 'k != 0 || fail("Not by 0.")' }
slip = { from = 'b', to = '-2', buggy = true, hint = "Mind the sign." }
cut = { from = 'p($xs..., $ys...)', to = 'p(q($xs...), q($ys...))' }
"wrap($p)" = { from = '$x', to = 'w($x)', at = '$p' }
[strategies]
solve = 'exhaust(put)'
put = 'put_a | put_b'
"#;

#[test]
fn every_diagnosis() {
    check(
        tutor(PUT, "a + b = a"),
        r#"put_a           => {"diagnosis": "ambiguous", "options": ["put_a at [1, 1]", "put_a at [2]"], "steps": []}
        put_a at [1]       => {"diagnosis": "inapplicable"}
        put_a at [7, 7]    => {"diagnosis": "inapplicable"}
        times(0)           => {"diagnosis": "inapplicable", "message": "Not by 0."}
        slip               => {"diagnosis": "buggy", "message": "Mind the sign."}
        > 1 + -2 = 1       => {"diagnosis": "buggy", "term": "a + b = a"}
        > (a) + b=a        => {"diagnosis": "unchanged"}
        > 7                => {"diagnosis": "unknown"}
        > f(y) * (a + b) = f(y) * a => {"diagnosis": "detour", "steps": ["times(f(y))"], "status": "dead"}
        put_b              => {"diagnosis": "detour", "status": "dead"}
        :hint              => {"hint": null}
        :solve             => {"solution": null, "result": null}
        :next              => {"next": []}
        :undo              => {"status": "dead"}
        :undo              => {"status": "ontrack", "term": "a + b = a"}
        > a = 1 + b        => {"diagnosis": "detour", "steps": ["put_a at [1, 1]", "swap"]}
        :undo              => {"term": "a + b = a"}
        :undo              => {"message": "There is no step to take back."}
        :hint => {"hint": {"step": "put_a at [1, 1]", "text": "Replace a by its value, at [1, 1].", "path": ["solve", "exhaust", "put"]}}
        > 1 + 2 = 1        => {"diagnosis": "expected", "status": "finished"}
        :solve             => {"solution": [], "result": "1 + 2 = 1"}
        :undo              => {"term": "1 + b = 1", "status": "ontrack"}"#,
    );
}

#[test]
fn unreadable_lines_change_nothing() {
    let mut tutor = tutor(PUT, "a = b");
    for (line, message) in [
        ("> x y", "write a product with `*`"),
        ("> 1,5", "with a point"),
        (">", "expected a term"),
        ("a = 2", "starts with `>`"),
        ("put_c", "did you mean"),
        ("solve", "no step `solve`"),
        ("times", "takes 1 argument"),
        ("times($k)", "in the place of the variable"),
        ("put_a at [0]", "from 1"),
        ("put_a at", "expected a step"),
        (":hnt", "did you mean `:hint`"),
        (":undo 2", "nothing may follow"),
        (":tree g.toml", ".svg"),
        (":rewrites", "name a step"),
    ] {
        let answer = tutor.answer(line);
        assert_eq!((answer.diagnosis.unwrap().name(), answer.term.as_str()), ("syntax", "a = b"), "{line}");
        assert!(answer.message.as_ref().unwrap().contains(message), "{line}: {answer}");
    }
}

#[test]
fn rewrites_come_by_position_and_then_by_shortest_run() {
    check(
        tutor(PUT, "p(1, 2, p(3, 4))"),
        r#":rewrites cut => {"rewrites": ["p(q(1), q(2, p(3, 4)))", "p(q(1, 2), q(p(3, 4)))", "p(1, 2, p(q(3), q(4)))"]}
        :rewrites wrap([3, 1]) => {"rewrites": ["p(1, 2, p(w(3), 4))"]}
        :rewrites put_a        => {"rewrites": []}
        cut at []              => {"term": "p(q(1), q(2, p(3, 4)))", "steps": ["cut"]}"#,
    );
}

#[test]
fn deep_terms_are_worked_on() {
    let deep = |inside: &str| format!("{}{inside}{}", "f(".repeat(100_000), ")".repeat(100_000));
    let mut tutor = tutor(PUT, &deep("a"));
    assert_eq!(tutor.answer(&format!("> {}", deep("1"))).status.name(), "finished");
}

#[test]
fn the_live_state_has_dots_and_bindings() {
    let text = format!("{PUT}\nscaled = '{{ k = 2 }} put_a (times($k) // put_b)'");
    let mut tutor = notation(&text).with_start("scaled").unwrap().tutor("a = b").unwrap();
    tutor.answer("put_a");
    let state = tutor.answer(":state").state.unwrap();
    assert!(state.contains(&"// scaled = { k = 2 } put_a (• times($k) // put_b)   where $k = 2".into()), "{state:#?}");
}

#[test]
fn paths_and_drawings_follow_the_derivation() {
    let mut tutor = bundled("gauss", "[[1, 0, 5], [0, 2, 1], [3, 0, 1]]");
    assert_eq!(tutor.answer(":hint").hint.unwrap().path, ["reduce", "column", "sweep", "clear_rows"]);
    tutor.answer("add(3, 1, -6/2)");
    assert_eq!(tutor.answer(":hint").hint.unwrap().path, ["reduce", "column", "sweep", "make_one"]);
    let (left, svg) =
        (tutor.answer(":solve").solution.unwrap().len(), tutor.answer(":tree t.svg").drawing.unwrap().svg);
    let document = roxmltree::Document::parse(&svg).unwrap();
    let count = |class| document.descendants().filter(|node| node.attribute("class") == Some(class)).count();
    assert_eq!((count("taken"), count("suggested")), (1, left));
    assert!(document.descendants().any(|node| node.text() == Some("interleaved")));
}

#[test]
fn a_session_outlives_reloads() {
    let scratch = Scratch::with(PUT);
    let mut command = Command::new(NOTARE);
    command.args(["tutor", "g.toml", "a = b", "--format", "json"]).current_dir(scratch.path());
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, mut answers) = (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    answers.next().unwrap().unwrap();
    for (text, line, wanted) in [
        (PUT.into(), "put_a", r#""term":"1 = b","status":"ontrack""#),
        (PUT.replace("to = '1'", "to = '100'"), "", r#""term":"100 = b","status":"ontrack""#),
        ("[steps".into(), "put_b", r#""term":"100 = 2","status":"finished""#),
        (PUT.replace("exhaust(put)", "put_b put_a"), "", r#""term":"1 = 2","status":"dead""#),
        (PUT.replace("put_b", "put_c"), "", "`put_b at [2]` no longer applies"),
    ] {
        scratch.write("g.toml", text);
        writeln!(input, "{line}").unwrap();
        let answer = answers.next().unwrap().unwrap();
        assert!(answer.contains(wanted), "{answer}");
    }
    drop(input);
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && String::from_utf8_lossy(&output.stderr).contains("not TOML"));
}

#[test]
fn lines_may_be_saved_in_any_ordinary_way() {
    let scratch = Scratch::with(PUT);
    let run = |bytes: &[u8]| {
        scratch.write("lines", bytes);
        scratch.sh("notare tutor g.toml '-a = b' --format json < lines").stdout
    };
    let plain = run(b"put_a\n\nput_b\n");
    assert!(plain.lines().count() == 4 && plain.contains("finished"), "{plain}");
    let wide: Vec<u8> = "\u{FEFF}put_a\r\n\r\nput_b\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [&b"\xEF\xBB\xBFput_a\r\n\r\nput_b"[..], b"put_a\r\rput_b\r", &wide] {
        assert_eq!(run(bytes), plain);
    }
    assert!(run(b"> \xE9\nput_a\n").lines().nth(1).unwrap().contains("syntax"));
}

#[test]
fn the_command_reports_what_it_cannot_do() {
    let scratch = Scratch::with(PUT);
    let ran = scratch.sh("notare tutor g.toml 'a + + b'");
    assert!(ran.status == 1 && ran.stderr.contains("<term>:1:5"), "{ran:?}");
    assert_eq!(scratch.sh("notare tutor json a").status, 2);
    assert_eq!(scratch.sh("notare tutor g.toml a --start nothing").status, 2);
    let ran = scratch.sh("printf ':tree no/t.svg\\n:tree t.svg\\n' | notare tutor g.toml a && head -c 4 t.svg");
    assert!(ran.stdout.contains("cannot write no/t.svg") && ran.stdout.ends_with("<svg"), "{ran:?}");
}

#[test]
fn on_a_terminal_it_answers_in_words() {
    let mut command = Command::new(NOTARE);
    command.args(["tutor", "linear", "3 * x + 2 = 11"]);
    let mut terminal = Terminal::start(command);
    terminal.expect("? ");
    terminal.press(":hint\r").expect("Subtract 2 from both sides.");
    terminal.expect("? ");
    terminal.press("> x = 3\r").expect("(finished)");
}

#[test]
fn examples_are_tested() {
    let example = |keys: &str| {
        let ran = Scratch::with(&format!("{PUT}\n[[examples]]\nterm = 'a = b'\n{keys}")).sh("notare test g.toml");
        (ran.status, ran.stderr)
    };
    for keys in ["", "result = '1=2'", "lines = ['swap']\nstatus = 'dead'", "start = 'swap'\nresult = 'b = a'"] {
        assert_eq!(example(keys), (0, String::new()), "{keys}");
    }
    for (keys, status, message) in [
        ("result = '1 = 3'", 1, "+1 = 2"),
        ("lines = ['slip']\ndiagnosis = 'expected'", 1, "+buggy: Mind the sign."),
        ("lines = ['put_q']\nstatus = 'ontrack'", 1, "no step `put_q`"),
        ("status = 'done'", 2, "finished"),
        ("reslt = '1'", 2, "did you mean `result`"),
    ] {
        let (actual, stderr) = example(keys);
        assert!(actual == status && stderr.contains(message), "{keys}: {stderr}");
    }
}
