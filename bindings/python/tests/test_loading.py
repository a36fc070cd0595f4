import subprocess
import sys

import pytest

import notare


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("toml", "# s: 'a'\n[rules]\ns = '\"a\"'"),
        ("toml", 'description = """\nUse: any.\n"""\nrules = { s = "[a]" }'),
        ("toml", 'rules = { s = "[a]" }'),
        ("g4", "/* A grammar. */\ngrammar G;\ns : 'a' ;"),
        ("lark", '// One letter.\nstart: "a"'),
        ("lark", '?start: A\nA: "a" | "."\n%ignore " "'),
        ("g4", "/* One. */ grammar G;\ns:\n op='a'\n | 'b';"),
        ("lark", "start: A\nA: /a/ // One letter."),
        ("abnf", 'greeting = "a" ; A letter.'),
        ("abnf", 's = [b] "a"\nb = "y"'),
        ("ixml", 's: "a". {A comment}'),
        ("abnf", "; One letter.\ns = %x61"),
        ("abnf", 's = "a" / "b"'),
        ("ixml", 's: "a".'),
        ("ixml", 's = "a";\n  "b".'),
    ],
)
def test_any_format_from_a_text_or_a_file(format, text, tmp_path):
    file = tmp_path / f"G.{format}"
    file.write_text(text)
    for notation in (notare.loads(text), notare.loads(text, format=format), notare.load(file)):
        assert notation.parse("a").text == "a"


@pytest.mark.parametrize("text", ["rules.s = 'missing'", 'start = "missing"', "", "[rules\n"])
def test_a_broken_notation_is_refused(text):
    with pytest.raises(notare.SetupError):
        notare.loads(text)


def test_wrong_options_are_refused():
    with pytest.raises(notare.SetupError, match="did you mean `memory`"):
        notare.load("json", limits={"memroy": 1})
    with pytest.raises(ValueError, match="no format"):
        notare.loads("", format="yacc")


def test_a_sandboxed_text_reads_no_file(tmp_path):
    (tmp_path / "other.lark").write_text('A: "a"')
    (tmp_path / "other.toml").write_text("rules.s = '\"a\"'")
    for text in ("start: A\n%import other.A", "extends = 'other.toml'"):
        assert notare.loads(text).parse("a").text == "a"
        with pytest.raises(notare.SetupError, match="sandbox"):
            notare.loads(text, sandbox=True)


def test_translate_and_rewrite_keep_line_ends():
    notation = notare.loads("""macros = ["m"]\nrules.s = '(m | .)*'\nrules.m = '"x"'\ntemplates.m = "y" """)
    assert notation.translate("x\r\nx") == "y\r\ny"
    assert notation.rewrite("\ufeffx\r\nx") == "\ufeffy\r\ny"
    assert notation.translate("x é".encode("utf-16")) == "y é"


def test_a_reload_keeps_actions_and_sessions(tmp_path):
    file = tmp_path / "n.toml"
    write = lambda code: file.write_text(f"rules.s = 'n'\nrules.n = '[0-9]+'\nactions.s = '{code}'")  # noqa: E731
    write("env.sum += n; env.sum")
    notation = notare.load(file, actions={"n": lambda text: int(text)})
    session, program = notation.session({"sum": 1}), notation.compile("5")
    assert (session.run("2"), notation.reload()) == (3, False)

    write("env.sum * n")
    assert (notation.reload(), session.run("10"), program({"sum": 1})) == (True, 30, 6)
    write("env.sum * (")
    with pytest.raises(notare.SetupError):
        notation.reload()
    assert (notation.reload(), session.run("2")) == (False, 6)


def test_a_students_work_can_be_saved():
    linear = notare.load("linear")
    assert linear.tutor(seed=3).answer().term == linear.tutor(seed=3).answer().term
    tutor = linear.tutor("3x + 2 = 11")
    assert tutor.answer("> 3x = 13").diagnosis == "buggy"
    term = tutor.answer("> 3x = 9").term
    resumed = linear.tutor(saved=tutor.save())
    assert resumed.answer().term == term
    assert resumed.answer("> x = 3").status == "finished"


def test_the_command():
    def command(*words):
        done = subprocess.run([sys.executable, "-m", "notare", *words], capture_output=True, text=True)
        return done.returncode, done.stdout

    assert command("run", "calc", "-e", "1 + 2") == (0, "3\n")
    assert command("run", "calc", "-e", "1 +") == (1, "")
    assert command("--version") == (0, f"notare {notare.__version__}\n")
