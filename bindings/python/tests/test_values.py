import collections
import datetime
import enum
import gc
import io
import pickle
import types
import weakref
from decimal import Decimal

import pytest

import notare

SUMS = """
skip = '/\\s+/'
rules.e = 'l:e "+" r:e -> add | std.name -> field | std.integer | std.string'
precedence.e = ["left add"]
actions = { add = 'l + r', field = 'env[name]' }
"""


def coded(code, **options):
    return notare.loads(f"rules.s = '.*'\nactions.s = '''{code}'''", **options)


class Colour(enum.IntEnum):
    RED = 1


class Word(str):
    pass


def holding_itself():
    items = [1]
    items.append(items)
    return items


@pytest.mark.parametrize(
    "value",
    [
        object(),
        [1, [2]],
        (1, 2),
        (),
        {"a": []},
        {1: 2},
        collections.OrderedDict(a=1),
        {1},
        2**70,
        Colour.RED,
        Word("a"),
        types.MappingProxyType({"a": 1}),
        b"x",
        "\ud800",
        holding_itself(),
        len,
    ],
    ids=ascii,
)
def test_any_object_passes_through_untouched(value):
    notation = coded("let kept = [#{ it: same(env.x) }]; kept[0].it", functions={"same": lambda it: it})
    assert notation.run("", {"x": value}) is value
    assert notation.compile("")({"x": value}) is value
    session = notation.session({"x": value})
    assert session.run("") is value
    assert session.env["x"] is value


def test_what_code_changes_is_a_copy():
    items = [1]
    assert coded("let a = env.x; a.push(2); a").run("", {"x": items}) == [1, 2]
    assert items == [1]


def test_one_array_in_two_places_is_two_lists_but_one_object_is_one_dict():
    first, second = coded("let a = [1]; [a, a]").run("")
    assert first == second
    assert first is not second
    ring = coded("let a = object(); a.next = a; a").run("")
    assert ring["next"] is ring


def test_values_of_each_type():
    assert coded("[(), true, 1, 1.5, 'c', `s`, blob(2, 7), #{ b: 1 }]").run("") == [
        *(None, True, 1, 1.5, "c", "s", b"\7\7"),
        {"b": 1},
    ]


def test_a_closure_can_be_handed_back():
    notation = coded("let n = 4; same(|x| x + n).call(1)", functions={"same": lambda it: it})
    assert notation.run("") == 5


def test_foreign_objects_compare_as_in_python():
    env = {"price": Decimal("2.50"), "a": datetime.date(2020, 1, 1), "b": datetime.date(2020, 1, 1)}
    compared = coded("[env.price > 2, 3 <= env.price, env.price == 2.5, env.a == env.b, `${env.a}`]").run("", env)
    assert compared == [True, False, True, True, "2020-01-01"]
    with pytest.raises(TypeError, match="not supported"):
        coded("env.a > 1").run("", env)


@pytest.mark.parametrize("code", ["env.x == 1", "`${env.x}`"])
def test_a_foreign_objects_exception_comes_out(code):
    class Odd:
        __eq__ = __str__ = lambda *_: 1 / 0

    with pytest.raises(ZeroDivisionError):
        coded(code).run("", {"x": Odd()})


def test_the_query_box_takes_pythons_usual_values():
    where = notare.load("where")
    record = {"w": Word("a"), "s": {10, 21}, "m": types.MappingProxyType({"a": 1}), "d": Decimal("2.5"), "r": range(9)}
    assert where.compile('w = "a" and 1 not in s and 10 in s and m.a = 1 and d > least', {"least": 2})(record) is True
    with pytest.raises(notare.InputError, match="cannot look into"):
        where.run("5 in r", record)


def test_a_program_reads_only_its_fields_and_forgets_them():
    program = notare.loads(SUMS.replace("env[name]", "env[name] ?? 0")).compile("a + b")
    assert program.fields == ["a", "b"]
    assert program({"a": 1, "b": 2, 3: 4}) == 3
    assert program(collections.ChainMap({"a": 5})) == 5
    with pytest.raises(TypeError, match="mapping"):
        program([1])


@pytest.mark.parametrize(
    ("action", "value"),
    [
        (lambda r, l: (l, r), (1, 2)),  # noqa: E741
        (lambda *, r: r, 2),
        (lambda scale=10, r=0: scale * r, 20),
        (lambda r, **rest: (r, rest), (2, {"l": 1})),
        (lambda *both: both, (1, 2)),
        (lambda text, env: (text, env), ("1 + 2", {"k": 1})),
        (lambda node: node["r"].start, 4),
        (max, 2),
    ],
)
def test_parameters_get_the_captures_of_their_names(action, value):
    assert notare.loads(SUMS, actions={"add": action}).run("1 + 2", {"k": 1}) == value


def test_a_type_as_an_action_gets_the_text():
    assert notare.loads("rules.n = '[0-9.]+'", actions={"n": float}).run("2.5") == 2.5
    assert notare.loads("rules.n = '[0-9]+'", actions={"n": int}).run("25") == 25
    assert notare.load("json", actions={"number": Decimal}).run("[1.10]") == [Decimal("1.10")]


def test_a_capture_may_have_a_name_that_is_reserved():
    grammar = 'start: var from\nvar: "x"\nfrom: "y"'
    assert notare.loads(grammar, actions={"start": lambda var, from_: var + from_}).run("xy") == "xy"


def test_rhai_sees_what_an_action_has_changed():
    def add(**both):
        both["l"]["items"].append(1)
        return both["l"]

    text = "rules = { s = 'e', e = 'l:e \"+\" -> add | \"x\" -> new' }\nactions.s = 'e.items.len()'"
    assert notare.loads(text, actions={"add": add, "new": lambda: {"items": []}}).run("x+++") == 3


def test_rhai_can_read_what_an_action_gives():
    text = "rules.s = 'n+'\nrules.n = '[0-9]'\nactions.s = 'n.map(|it| it.digit[0])'"
    assert notare.loads(text, actions={"n": lambda text: {"digit": [int(text)]}}).run("12") == [1, 2]


def test_mistakes_in_actions_are_found_when_loading():
    with pytest.raises(notare.SetupError, match="parameter `left`"):
        notare.loads(SUMS, actions={"add": lambda left: 0})
    with pytest.raises(notare.SetupError, match="did you mean `add`"):
        notare.loads(SUMS, actions={"ad": lambda: 0})
    with pytest.raises(TypeError, match="cannot be called"):
        notare.loads(SUMS, actions={"add": "l + r"})


def test_a_function_wins_over_a_built_in():
    assert coded("[len([1]), `ab`.len()]", functions={"len": lambda it: "mine"}).run("") == ["mine", "mine"]


@pytest.mark.parametrize(
    "text",
    [
        "rules.s = '.*'\nactions.s = 'try { boom() } catch { 1 }'",
        "rules.s = '{ boom() } .*'",
        "rules.s = '.*'\nvalidate.s = 'boom()'",
        "rules.s = '.*'\ncode = 'const C = boom();'",
    ],
)
def test_an_exception_comes_out_as_itself(text):
    raised = KeyError("mine")

    def boom():
        raise raised

    with pytest.raises(KeyError) as caught:
        notare.loads(text, functions={"boom": boom}).run("x")
    assert caught.value is raised


def test_an_action_can_use_its_own_notation():
    notation = notare.loads(SUMS, actions={"field": lambda name: notation.run({"a": "b + b", "b": "21"}[name])})
    assert notation.run("a") == 42


def test_a_cycle_through_an_action_is_collected():
    class Owner:
        def __init__(self):
            self.program = notare.loads(SUMS, actions={"add": self.add}).compile("1 + 2")

        def add(self, r):
            return r

    owner = weakref.ref(Owner())
    gc.collect()
    assert owner() is None


def test_errors_have_places_and_can_be_pickled():
    text = "\ufeff[1,\r\n '😀' ]".replace("'", '"').replace(" ]", " 3]")
    with pytest.raises(notare.InputError) as caught:
        notare.load("json").run(text, name="a.json")
    error = pickle.loads(pickle.dumps(caught.value))
    first = error.diagnostics[0]
    assert (first.file, first.line, first.column, text[first.start]) == ("a.json", 2, 6, "3")
    assert " --> a.json:2:6" in str(error)


def test_output_and_warnings_are_pythons(capsys):
    coded("print(1)").run("")
    assert capsys.readouterr().out == "1\n"
    output = io.StringIO()
    coded("print(2)").session(output=output).run("")
    assert output.getvalue() == "2\n"
    output.close()
    with pytest.raises(ValueError, match="closed"):
        coded("print(2)").session(output=output).run("")
    with pytest.warns(notare.NotationWarning, match="a reading fails"):
        notare.loads("""rules.s = '{ 1 / 0 > 0 } "a" | "a"'""").run("a")
