"""The functions that the native module calls."""

import dataclasses
import inspect
import json
import warnings
from collections.abc import Callable, Mapping
from collections.abc import Set as AbstractSet
from typing import Any, TextIO

from . import _errors
from ._errors import Diagnostic, NotationWarning
from ._tutor import Answer, Hint


def give_way() -> None:
    """On entering any function, the interpreter runs signal handlers and lets a waiting thread have its turn."""


def write(file: TextIO | None, text: str) -> None:
    print(text, end="", file=file)


def warn(message: str) -> None:
    warnings.warn(message, NotationWarning, stacklevel=2)


def diagnostic(
    message: str, expected: list[str], advice: list[str], shown: str, place: tuple[str, int, int, int, int] | None
) -> Diagnostic:
    return Diagnostic(message, expected, advice, shown, *place or ())


def error(kind: str, diagnostics: list[Diagnostic]) -> object:
    return getattr(_errors, kind)(diagnostics)


def answer(text: str, words: str, svg: str | None, saved: str | None) -> Answer:
    said = json.loads(text)
    said.update(hint=said.get("hint") and Hint(**said["hint"]), _words=words.rstrip("\n"), svg=svg, saved=saved)
    return Answer(**{it.name: said.get(it.name) for it in dataclasses.fields(Answer)})


def as_dict(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return dict(mapping)


def as_container(value: object) -> object:
    return dict(value) if isinstance(value, Mapping) else list(value) if isinstance(value, AbstractSet) else None


def equals(one: object, other: object) -> bool:
    return one is other or bool(one == other)


def order(one: Any, other: Any) -> int | None:
    """`None` if they have none. Rhai orders nothing against a missing value."""
    return None if other is None else -1 if one < other else 1 if one > other else 0 if one == other else None


def inputs_of(action: Callable[..., Any], captures: list[str]) -> tuple[list[str], list[str]]:
    """The names of what an action is given, and the keywords for the last of those."""
    in_order, in_reach = captures or ["text"], {*captures, "text", "node", "env"}
    try:
        parameters = list(inspect.signature(action).parameters.values())
    except ValueError:
        return in_order, []

    def capture(name: str) -> str:
        """Python reserves `from`, so its parameter is `from_`."""
        return name[:-1] if name not in in_reach and name.endswith("_") and name[:-1] in in_reach else name

    # The authors of `float` and `Decimal` never meant the names of their parameters to be matched.
    if parameters and not any(capture(it.name) in in_reach for it in parameters):
        first, is_own = parameters[0], inspect.isfunction(action) or inspect.ismethod(action)
        if first.kind in (first.POSITIONAL_ONLY, first.VAR_POSITIONAL) or not (is_own or first.default is first.empty):
            return in_order, []

    positional: list[str] = []
    keywords: dict[str, str] = {}
    has_gap = False
    for it in parameters:
        others = [name for name in captures if name not in (*positional, *keywords.values())]
        if it.kind is it.VAR_KEYWORD:
            keywords.update({name: name for name in others})
        elif it.kind is it.VAR_POSITIONAL or (it.default is not it.empty and capture(it.name) not in in_reach):
            has_gap = True
        elif has_gap or it.kind is it.KEYWORD_ONLY:
            keywords[it.name] = capture(it.name)
        else:
            positional.append(capture(it.name))
    return [*positional, *keywords.values()], list(keywords)
