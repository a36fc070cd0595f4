import itertools
import random
from unittest import mock

import lark
import pytest
from lark.exceptions import ConfigurationError
from lark.indenter import PythonIndenter

import notare
import notare.lark

GRAMMAR = r"""
start: _statement*
_statement: let | call _END | block | signs
let.2: "let"i NAME [":" NAME ["[" NUMBER "]"]] "=" sum _END
call: NAME "(" [_list{sum, ","}] ")"
block: "{" _statement* "}" | "<" ">" -> nothing
!signs: ("+" | "\\" | "\\\\" | "/")~2..3 _END
?sum: sum "+" atom -> add | atom
?atom: NUMBER | NAME | TEXT | call | "(" sum ")" | "?" [NUMBER] "?" | /@\w+\n?/
_list{item, between}: item (between item)* [between]
_END: ";"
TEXT: /"(\\.|[^"\\])*"/s
NAME: /(?!let\b)[^\W\d]\w*\b/i
%import common (INT, WS, SH_COMMENT)
NUMBER: INT
%ignore WS
%ignore SH_COMMENT
"""
TEXTS = [
    "",
    " # only a comment",
    "let a = 1;",
    'LET é: t[3] = (1 + (b)) + "😀\\"\n";\r\n  f(); g(1, (2 + 3), h(x,),);',
    "{ { } <> let b: t = ?? + ?4? + ((f())); } +\\\\/; //;",
    "f(@x\n, (@y\n) + (1), (??));\n",
]
POSITIONS = ("line", "column", "start_pos", "end_line", "end_column", "end_pos")


def details(value):
    if isinstance(value, lark.Tree):
        return type(value), repr(value.data), vars(value.meta), [details(child) for child in value.children]
    if isinstance(value, lark.Token):
        return value.type, value.value, str(value), [getattr(value, name) for name in POSITIONS]
    return [details(item) for item in value] if isinstance(value, list) else value


def by_notare_alone(parser, *arguments):
    with mock.patch.object(lark.Lark, "parse", side_effect=AssertionError("Lark was asked")):
        return parser.parse(*arguments)


def compare(grammar, texts, **options):
    theirs, ours = lark.Lark(grammar, **options), notare.lark.Lark(grammar, **options)
    for text in texts:
        assert details(by_notare_alone(ours, text)) == details(theirs.parse(text)), text


@pytest.mark.parametrize("parser", ["lalr", "earley"])
@pytest.mark.parametrize("switches", list(itertools.product([False, True], repeat=3)))
def test_trees_are_larks(parser, switches):
    names = ("maybe_placeholders", "keep_all_tokens", "propagate_positions")
    texts = [text.replace("\\\\", "+") if parser == "earley" else text for text in TEXTS]
    compare(GRAMMAR, texts, parser=parser, **dict(zip(names, switches, strict=True)))


class Some(lark.Transformer):
    NUMBER = int
    nothing = lambda self, _: None  # noqa: E731

    @lark.v_args(inline=True)
    def add(self, left, right):
        return [left, right]


class All(Some):
    def __default__(self, data, children, meta):
        return lark.Tree(data.upper(), children[::-1])


class InPlace(lark.visitors.Transformer_InPlace):
    def call(self, tree):
        return len(tree.children)


class Leafy(lark.Tree):
    pass


@pytest.mark.parametrize("positions", [False, True, lambda child: isinstance(child, lark.Token)])
@pytest.mark.parametrize(
    "options", [{"transformer": Some()}, {"transformer": All()}, {"transformer": InPlace()}, {"tree_class": Leafy}]
)
def test_the_users_code_builds_as_in_lark(options, positions):
    compare(GRAMMAR, TEXTS, parser="lalr", propagate_positions=positions, **options)


def test_starts_files_and_imports(tmp_path):
    (tmp_path / "far").mkdir()
    (tmp_path / "far" / "words.lark").write_text('pair: WORD "=" WORD\nWORD: /[a-z]+/')
    (tmp_path / "near.lark").write_text("DIGIT: /[0-9]/")
    (tmp_path / "main.lark").write_text("a: pair\n_b: DIGIT+\n%import words.pair\n%import .near.DIGIT")
    options = {"parser": "lalr", "start": ["a", "_b"], "import_paths": [str(tmp_path / "far")]}
    for cache in (False, str(tmp_path / "cache"), str(tmp_path / "cache")):
        theirs, ours = (
            module.Lark.open("main.lark", rel_to=str(tmp_path / "x.py"), cache=cache, **options)
            for module in (lark, notare.lark)
        )
        for text, start in (("x=y", "a"), ("12", "_b")):
            assert by_notare_alone(ours, text, start) == theirs.parse(text, start)
    with pytest.raises(ConfigurationError):
        ours.parse("x=y")


def outcome(parser, text):
    try:
        return details(parser.parse(text))
    except lark.UnexpectedInput as error:
        return type(error), error.line, error.column, set(getattr(error, "expected", ()))


def random_grammar(draw):
    def item(depth):
        if depth and draw.random() < 0.4:
            return draw.choice(["({})*", "({})+", "({})?", "[{}]", "({})"]).format(choice(depth - 1))
        return draw.choice(['"a"', '"b"', '"ab"', "A", "_B", "WORD", "/c+/", "x", "_y"])

    def choice(depth):
        return " | ".join(" ".join(item(depth) for _ in range(draw.randint(1, 3))) for _ in range(draw.randint(1, 2)))

    rules = [f"{name}: {choice(1)}" for name in ("start", draw.choice(["x", "?x", "!x"]), "_y")]
    return "\n".join([*rules, 'A: "a"', '_B: "b"', f"WORD.{draw.randint(0, 1)}: /[a-c ]b*/", '%ignore " "'])


@pytest.mark.parametrize("parser", ["lalr", "earley"])
def test_random_grammars_give_larks_trees_and_errors(parser):
    draw, parsed = random.Random(7), 0
    for _ in range(150):
        grammar = random_grammar(draw)
        try:
            theirs = lark.Lark(grammar, parser=parser, propagate_positions=True)
        except lark.GrammarError:
            continue
        ours = notare.lark.Lark(grammar, parser=parser, propagate_positions=True)
        for _ in range(30):
            text = "".join(draw.choices("aabbc ", k=draw.randint(0, 5)))
            try:
                wanted = outcome(theirs, text)
            except RuntimeError:  # Lark's Earley parser gives up on some cycles.
                continue
            assert outcome(ours, text) == wanted, (grammar, text)
            parsed += wanted[0] is lark.Tree
    assert parsed > 100


def test_escaped_strings_end_where_larks_do():
    grammar = "start: (ESCAPED_STRING | /./s)*\n%import common.ESCAPED_STRING"
    assert lark.Lark(grammar).get_terminal("ESCAPED_STRING").pattern.value in notare._lark_grammar._AS_TABLES
    compare(grammar, ['"' + "".join(rest) for rest in itertools.product('"\\a\n', repeat=5)], parser="lalr")


def test_on_error():
    parser = notare.lark.Lark('start: "a"+', parser="lalr", keep_all_tokens=True)
    assert parser.parse("a?a", on_error=lambda error: True).children == ["a", "a"]


def test_a_deep_tree():
    tree = by_notare_alone(notare.lark.Lark('start: "(" start? ")"', parser="lalr"), "(" * 100_000 + ")" * 100_000)
    assert sum(1 for _ in tree.iter_subtrees_topdown()) == 100_000


@pytest.mark.parametrize(
    "option",
    [
        {"postlex": PythonIndenter()},
        {"lexer_callbacks": {"A": print}},
        {"ambiguity": "explicit"},
        {"lexer": "basic"},
        {"parser": "cyk"},
        {"use_bytes": True},
        {"g_regex_flags": 2},
    ],
)
def test_what_is_not_supported_is_refused_by_name(option):
    with pytest.raises(ConfigurationError, match=next(iter(option))):
        notare.lark.Lark('start: "a"', **option)


def test_lark_parses_what_notare_cannot_and_says_so():
    parser = notare.lark.Lark(r"start: /(<)a(?(1)>|>)/", parser="lalr")
    with pytest.warns(notare.NotationWarning, match="own speed"):
        assert parser.parse("<a>").children == ["<a>"]
