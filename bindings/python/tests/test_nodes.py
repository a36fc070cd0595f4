from xml.etree import ElementTree

import pytest

import notare

CALLS = notare.loads("""
skip = '/\\s+/'
rules.call = 'std.name "(" arguments:(value ** ",") ")" mark:"!"? rest:note? tag*'
rules.value = 'std.string | call'
rules.note = '"?"'
rules.tag = '"#"'
""")


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_offsets_index_the_string(end, mark):
    text = f'{mark}f({end}"😀é",\r\n\n{end} "b",{end}g())'
    root = CALLS.parse(text)
    leaves = [node for node in root.descendants() if node.rule in ("name", "string")]
    assert [text[node.start : node.end] for node in leaves] == ["f", '"😀é"', '"b"', "g"]
    assert (leaves[2].line, leaves[2].column, root.end) == (5, 2, len(text))


def test_an_actions_node_indexes_the_string_too():
    assert notare.load("json", actions={"number": lambda node: node.start}).run("\ufeff[\r\n1]") == [4]


def test_a_capture_is_a_node_a_list_or_none():
    bare, full = CALLS.parse("f()"), CALLS.parse('f("a")!?#')
    assert [bare["arguments"], bare["mark"].text, bare["rest"], bare["tag"]] == [[], "", None, []]
    assert [node.text for node in (full["name"], *full["arguments"], full["mark"], full["rest"], *full["tag"])] == [
        *("f", '"a"', "!", "?", "#")
    ]
    assert ("rest" in full, "rest" in bare, bare.get("rest", 1), bare.get("nothing")) == (True, False, 1, None)
    with pytest.raises(KeyError):
        bare["nothing"]


def test_nodes_know_their_parents_and_themselves():
    root = CALLS.parse('f("a", g())!')
    assert root.parent is None
    for node in root.descendants():
        assert all(child.parent == node for child in node)
    assert len(set(root.descendants())) == len(list(root.descendants()))
    assert (root[1], root[1].capture, root[-1].rule) == (root["arguments"][0], "arguments", None)
    assert (len(root), next(reversed(root)), bool(root[-1])) == (len(root.children), root[-1], True)
    assert root != CALLS.parse('f("a", g())!')


def test_match():
    match CALLS.parse('f("a")'):
        case notare.Node("call", [notare.Node(rule="name", text=name), notare.Node(children=[argument]), *_]):
            assert (name, argument.text) == ("f", '"a"')
        case other:
            pytest.fail(repr(other))


def test_a_small_tree_draws_itself():
    drawing = ElementTree.fromstring(CALLS.parse('f("<b>&")')["arguments"][0]._repr_svg_())
    assert "<b>&" in "".join(drawing.itertext())
    assert notare.load("json").parse(str([0] * 3000))._repr_svg_() is None


def test_repair():
    root = notare.load("json").parse("[1 2, 3", repair=True)
    assert [error.column for error in root.errors] == [4, 8]
