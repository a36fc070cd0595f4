"""Loads notations, and fits Python's functions to their actions."""

import inspect
import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args

from . import _notare
from ._notare import Notation

Format = Literal["toml", "g4", "lark", "abnf", "ixml"]
Functions = Mapping[str, Callable[..., Any]]
Limits = Mapping[str, float | str]

# A line that is usual in one format, and next to impossible in those after it.
_SIGNS: list[tuple[Format, str]] = [
    ("toml", r"""(\[[\w.]+\][ \t]*(#.*)?$|[\w-]+\.[\w."'()-]+[ \t]*=|\w+[ \t]*=[ \t]*("{3}|'{3}|'[^'\n]*'[ \t]*$))"""),
    ("g4", r"((lexer|parser)\s+)?grammar\s+\w+\s*;"),
    ("lark", r"%(import|ignore|declare|override|extend)\b"),
    ("ixml", r"""(ixml\s+version|[-@^]?[\w-]+[ \t]*[:=].*\.[ \t]*$|.*["'\w)\]*+?]\.\s*\Z)"""),
    ("lark", r"[?!]*\w+(\{[^}\n]*\})?(\.-?\d+)?[ \t]*:"),
    ("abnf", r"""[A-Za-z][\w-]*[ \t]*=/?[ \t]*("[^"\n]*"[ \t]*)*(?!true\b|false\b)\d*[A-Za-z%*(/<]"""),
]


def load(
    name_or_path: str | os.PathLike[str],
    *,
    start: str | None = None,
    actions: Functions | None = None,
    functions: Functions | None = None,
    limits: Limits | None = None,
    sandbox: bool = False,
) -> Notation:
    """A bundled notation, one in the nearest `notations.toml`, or a `.toml`, `.g4`, `.lark`, `.abnf` or `.ixml` file.

    `start` is the rule to start with. `actions` are Python's functions by label or rule, and `functions` are those
    that Rhai can call. `limits` are the command's, by name. With `sandbox`, the notation loads no plugin and reads
    no file outside its folder.
    """
    return _notare.load(os.fspath(name_or_path), None, _options(start, actions, functions, limits, sandbox))


def loads(
    text: str,
    *,
    format: Format | None = None,
    start: str | None = None,
    actions: Functions | None = None,
    functions: Functions | None = None,
    limits: Limits | None = None,
    sandbox: bool = False,
) -> Notation:
    """A notation from its text, with the options of `load`. Without `format`, that is told from the text."""
    if not isinstance(text, str):
        raise TypeError(f"the text of a notation is a str, not {type(text).__name__}")
    format = format or _format_of(text)
    if format not in get_args(Format):
        raise ValueError(f"there is no format {format!r}; the formats are {', '.join(get_args(Format))}")
    name = "<notation>" if format == "toml" else f"<notation>.{format}"
    return _notare.load(name, text, _options(start, actions, functions, limits, sandbox))


def _format_of(text: str) -> Format:
    lines = (line.strip() for line in text.lstrip("\ufeff").splitlines())
    text = "\n".join(line for line in lines if not line.startswith(("#", "//")))
    return next((format for format, sign in _SIGNS if re.search(f"^{sign}", text, re.MULTILINE)), "toml")


def _options(
    start: str | None, actions: Functions | None, functions: Functions | None, limits: Limits | None, sandbox: bool
) -> dict[str, object]:
    named = {"actions": list((actions or {}).items()), "functions": list((functions or {}).items())}
    for option, entries in named.items():
        for name, function in entries:
            if not callable(function):
                raise TypeError(f"{option}[{name!r}] is {type(function).__name__}, which cannot be called")
    bounds = [(name, str(value)) for name, value in (limits or {}).items() if value is not None]
    return {**named, "start": start, "limits": bounds, "sandbox": bool(sandbox)}


def inputs_of(action: Callable[..., Any], captures: list[str]) -> tuple[list[str], list[str]]:
    """The names of what an action is given: by position, and by keyword."""
    try:
        parameters = list(inspect.signature(action).parameters.values())
    except ValueError:
        return captures or ["text"], []
    in_reach = {*captures, "text", "node", "env"}
    positional: list[str] = []
    keywords: list[str] = []
    has_gap = False
    for it in parameters:
        is_unnamed = it.kind is it.POSITIONAL_ONLY and it.name not in in_reach
        if it.kind is it.VAR_KEYWORD:
            keywords += [name for name in captures if name not in positional + keywords]
        elif it.kind is it.VAR_POSITIONAL or is_unnamed:
            # Such as that of `float`, whose name its author never meant for anyone to match.
            if it is parameters[0]:
                positional += captures or ["text"]
        elif it.default is not it.empty and it.name not in in_reach:
            has_gap = True
        else:
            (keywords if has_gap or it.kind is it.KEYWORD_ONLY else positional).append(it.name)
    return positional, keywords
