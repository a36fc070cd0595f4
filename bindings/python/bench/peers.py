"""Times the package beside Lark and beside Python's own `eval`: `python bindings/python/bench/peers.py`."""

import json
import random
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import lark

import notare
import notare.lark

JSON = r"""
?start: value
?value: object | array | STRING -> string | NUMBER -> number | "true" -> true | "false" -> false | "null" -> null
array: "[" (value ("," value)*)? "]"
object: "{" (pair ("," pair)*)? "}"
pair: STRING ":" value
STRING: /"(?:[^"\\]|\\.)*"/
NUMBER: /-?\d+(?:\.\d+)?(?:[eE][+-]?\d+)?/
%ignore /[ \t\r\n]+/
"""
RULE = 'price * count > 100 and country == "NO"'


class Values(lark.Transformer[lark.Token, Any]):
    array, pair, object = list, tuple, dict

    def string(self, children: list[str]) -> str:
        return children[0][1:-1]

    def number(self, children: list[str]) -> float:
        return float(children[0])


def best(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, "import gc; gc.enable()", number=1, repeat=5))


def main() -> None:
    draw = random.Random(1)
    orders = [
        {"id": n, "price": draw.randint(1, 60), "count": draw.randint(1, 9), "country": draw.choice(["NO", "SE"])}
        for n in range(100_000)
    ]
    cases: list[tuple[str, int, dict[str, Any]]] = [
        ("LALR", 10_000, {"parser": "lalr"}),
        ("LALR, propagate_positions", 10_000, {"parser": "lalr", "propagate_positions": True}),
        ("LALR, transformer", 10_000, {"parser": "lalr", "transformer": Values()}),
        ("Earley", 300, {}),
    ]
    for name, count, options in cases:
        text = json.dumps(orders[:count], indent=1)
        parsers = [module.Lark(JSON, **options) for module in (lark, notare.lark)]
        assert parsers[0].parse(text) == parsers[1].parse(text)
        theirs, ours = (best(partial(parser.parse, text)) for parser in parsers)
        times = f"Lark {theirs * 1e3:.0f} ms, Notare {ours * 1e3:.1f} ms"
        print(f"{name}, {len(text) // 1000} kB: {times}, {theirs / ours:.1f}x")

    program, code = notare.load("where").compile(RULE), compile(RULE, "<rule>", "eval")
    scope: dict[str, Any] = {}
    assert [program(order) for order in orders] == [eval(code, scope, order) for order in orders]
    ours = best(lambda: [program(order) for order in orders]) / len(orders)
    theirs = best(lambda: [eval(code, scope, order) for order in orders]) / len(orders)
    print(f"One rule on one dict: eval {theirs * 1e9:.0f} ns, Notare {ours * 1e9:.0f} ns")


if __name__ == "__main__":
    main()
