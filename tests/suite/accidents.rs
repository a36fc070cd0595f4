//! What befalls a command: links, closed pipes, full disks, signals, too little memory, a stranger's notation.

use crate::support::{NOTARE, Scratch};
use notare::{ErrorKind, Host, Limits, Session, Source};
use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

const RENAME: &str = "macros = ['old']\nrules.old = '\"old\" | \"古\"'\ntemplates.old = '${env.to ?? \"new\"}'";

#[test]
fn bytes_outside_the_matches_stay_in_any_encoding() {
    let rename = crate::support::notation(RENAME);
    let rows: [(&str, &str, &[u8], &[u8]); 6] = [
        ("shift_jis", "new", b"\x87\x90 old\r\n\xfa\x4a\n\x8c\xc3", b"\x87\x90 new\r\n\xfa\x4a\nnew"),
        ("big5", "new", b"\x88\x62oldold\x87\x40", b"\x88\x62newnew\x87\x40"),
        ("euc-jp", "", b"\x8f\xb0\xa1 old.", b"\x8f\xb0\xa1 ."),
        ("iso-2022-jp", "new", b"\x1b$@0!8E0!\x1b(J old", b"\x1b$@0!\x1b(Bnew\x1b$@0!\x1b(J \x1b(Bnew\x1b(J"),
        ("iso-2022-jp", "亜", b"a old b", b"a \x1b$B0!\x1b(B b"),
        ("iso-2022-jp", "", b"a\x1b$B8E\x1b(Bb", b"a\x1b(Bb"),
    ];
    for (encoding, new, before, after) in rows {
        let (mut session, source) = (Session::new(), Source::decode("a", before.into(), Some(encoding)).unwrap());
        session.set("to", new).unwrap();
        assert_eq!(source.encode_like(source.text()).unwrap(), before);
        let bytes = session.rewrite_bytes(&rename, source).unwrap();
        assert_eq!(bytes.escape_ascii().to_string(), after.escape_ascii().to_string(), "{encoding}");
    }
}

#[test]
fn a_file_keeps_its_attributes_and_a_hard_link_is_named() {
    let scratch = Scratch::with(RENAME);
    let path = scratch.write("a", "old");
    let has_attributes = xattr::set(&path, "user.origin", b"kept").is_ok();
    let ran = scratch.sh("ln a b; notare rewrite g.toml a --in-place; cat a b");
    assert_eq!((ran.stdout.as_str(), ran.stderr.contains("a was one of 2 hard links")), ("newold", true), "{ran:?}");
    assert_eq!(xattr::get(&path, "user.origin").ok().flatten(), has_attributes.then(|| b"kept".to_vec()));
}

#[test]
fn two_outputs_to_one_file_are_refused_by_any_of_its_names() {
    let scratch = Scratch::with(RENAME);
    scratch.sh("mkdir d; ln -s ../out d/link; echo old > in");
    for command in [
        "translate g.toml -e old -o out --stream log=./out",
        "translate g.toml -e old -o d/link --stream log=d/../out",
        "translate g.toml -e old --stream log=shown > shown",
        "translate g.toml -e old --stream log=one --stream log=two",
        "rewrite g.toml in --in-place --stream log=in",
        "repl --stream a=out --stream b=./out < /dev/null",
    ] {
        let ran = scratch.sh(&format!("notare {command}"));
        assert_eq!((ran.status, ran.stderr.contains("only one")), (2, true), "{command}: {ran:?}");
    }
    assert_eq!(
        scratch.sh("notare translate g.toml -e old -o d/link && test -L d/link && cat in out").stdout,
        "old\nnew"
    );
}

#[test]
fn a_closed_pipe_hides_no_failure_and_stops_no_rewrite() {
    let scratch = Scratch::with(&format!("{RENAME}\n[[examples]]\ninput = 'bad'"));
    (0..60).for_each(|n| drop(scratch.write(&format!("src/{n}"), "old\n".repeat(500))));
    let status = |command: &str| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut notare = Command::new(NOTARE);
        notare.args(command.split(' ')).current_dir(scratch.path()).stdout(writer).stderr(Stdio::null());
        notare.status().unwrap().code()
    };
    assert_eq!(status("rewrite g.toml src --check --diff"), Some(1));
    assert_eq!(status("test calc g.toml"), Some(1));
    assert_eq!(status("run calc -e + -e 1"), Some(1));
    assert_eq!(status("parse english -e man\tman --ambiguity"), Some(1));
    assert_eq!(status("generate json --max-length 9"), Some(0));
    assert_eq!(
        (status("rewrite g.toml src --in-place --diff"), status("rewrite g.toml src --check")),
        (Some(0), Some(0))
    );
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_blamed_on_the_output_once() {
    for command in ["run calc --lines", "run where -e true --each - --records csv", "run calc -e 1"] {
        let ran = Scratch::new().sh(&format!("(echo a; seq 50000) | tr a 1 | notare {command} > /dev/full"));
        let errors: Vec<_> = ran.stderr.lines().filter(|line| line.starts_with("error")).collect();
        assert!(ran.status == 2 && errors.len() == 1 && errors[0].contains("cannot write the output"), "{ran:?}");
    }
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    let scratch = Scratch::with(RENAME);
    // With a stream, the new `a` waits until the pipe has been read too.
    let ran = scratch.sh("echo old > a; mkfifo pipe; notare rewrite g.toml a pipe --in-place --stream log=log &
        until ls -A | grep -q notare || ! kill -0 $!; do sleep 0.01; done; kill -TERM $!; wait $!; echo $?; ls -A; cat a");
    assert_eq!(ran.stdout, "143\na\ng.toml\npipe\nold\n");
}

#[test]
fn ctrl_c_stops_the_line_and_keeps_the_session() {
    let spin = "rules.s = '\"spin\" -> spin | \"show\" -> show'\nactions.show = 'env.kept'\nactions.spin = 'env.kept = 7; debug(1); loop {}'";
    let scratch = Scratch::with(spin);
    let mut repl = Command::new(NOTARE);
    repl.args(["repl", "g.toml", "--limit", "operations=1000G"]).current_dir(scratch.path());
    // SAFETY: this may be called between fork and exec. A test runner in the background has the signal ignored.
    unsafe {
        std::os::unix::process::CommandExt::pre_exec(&mut repl, || Ok(_ = libc::signal(libc::SIGINT, libc::SIG_DFL)))
    };
    let mut repl = repl.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    repl.stdin.take().unwrap().write_all(b"spin\nshow\n").unwrap();
    let mut remarks = BufReader::new(repl.stderr.take().unwrap()).lines().map(Result::unwrap);
    assert_eq!(remarks.next().as_deref(), Some("1"));
    scratch.sh(&format!("kill -INT {}", repl.id()));
    assert_eq!(remarks.next().as_deref(), Some("error: the run was interrupted"));
    assert_eq!(repl.wait_with_output().unwrap().stdout, b"7\n");
}

#[test]
#[cfg(target_os = "linux")]
fn too_little_memory_is_a_limit_wherever_it_runs_out() {
    let scratch = Scratch::with("rules.s = '.*'\nactions.s = 'let all = []; loop { all.push([all.len()]) }'");
    for command in [
        "notare run g.toml -e x",
        "notare run g.toml -e x -e y",
        "echo x | notare repl g.toml",
        "head -c 900M /dev/zero | notare parse g.toml -q",
    ] {
        let ran = scratch.sh(&format!("ulimit -v 400000; {command}"));
        assert_eq!((ran.status, ran.stderr.contains("`memory`")), (3, true), "{command}: {ran:?}");
    }
}

#[test]
fn the_sandbox_reads_nothing_outside_the_notations_folder() {
    let scratch = Scratch::new();
    scratch.write("private.toml", "rules.s = '.*'");
    scratch.write("private.rhai", "fn f() { 1 }");
    scratch.write("notations.toml", "[mine]\nfile = 'private.toml'");
    scratch.write("theirs/lib/base.toml", "rules.s = 'std.name'");
    scratch.sh("cd theirs; ln -s ../private.toml link.toml; ln -s .. up; mkfifo pipe.toml");
    let private = scratch.path().join("private.toml").display().to_string();
    let run = |keys: &str| {
        scratch.write("theirs/g.toml", format!("{keys}\nrules.t = '.*'"));
        scratch.sh("notare run theirs/g.toml -e x --sandbox")
    };
    for (keys, why) in [
        ("extends = '../private.toml'", "outside"),
        ("extends = '../missing.toml'", "outside"),
        (&format!("use.p = '{private}'"), "outside"),
        ("script = '../private.rhai'", "outside"),
        ("extends = 'link.toml'", "outside"),
        ("extends = 'up/private.toml'", "outside"),
        ("extends = 'pipe.toml'", "ordinary files"),
        ("extends = 'mine'", "there is no notation"),
        ("code = 'import \"up/private\" as p;'", "under the notation's folder"),
        ("plugins = ['units']", "turned off"),
    ] {
        let ran = run(keys);
        assert_eq!((ran.status, ran.stderr.contains(why)), (2, true), "{keys}: {ran:?}");
    }
    assert_eq!(run("extends = 'lib/../lib/base.toml'").stdout, "x\n");
    assert_eq!(scratch.sh("notare run mine -e x --sandbox; notare run calc -e 1 --sandbox").stdout, "x\n1\n");
    let host = Host::builder().sandbox().build().unwrap();
    assert!(host.notation_from(format!("extends = '{private}'")).is_err());
}

#[test]
fn the_sandbox_bounds_the_time_in_any_session() {
    let (mut limits, mut session) = (Limits::default(), Session::new());
    limits.operations = u64::MAX;
    session.set_limits(limits);
    limits.seconds = Some(0.05);
    let host = Host::builder().limits(limits).sandbox().build().unwrap();
    let error = session.run(&host.notation_from("rules.s = '.*'\nactions.s = 'loop {}'").unwrap(), "").unwrap_err();
    assert_eq!((error.kind(), error.to_string().contains("`seconds`")), (ErrorKind::Limit, true));
}
