"""Loads notations."""

import os
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, get_args

from . import _notare
from ._errors import SetupError
from ._notare import Notation

Format = Literal["toml", "g4", "lark", "abnf", "ixml"]
Functions = Mapping[str, Callable[..., Any]]
Limits = Mapping[str, float | str]

# A line that is usual in one format, and rare in those after it.
_SIGNS: dict[Format, str] = {
    "g4": r"((lexer|parser)\s+)?grammar\s+\w+\s*;",
    "toml": r"""\[[a-z.]{3,}\]$|[a-z]+\.[\w."'()-]+ *=|\w+ *= *("{3}|['{])""",
    "ixml": r"""ixml\s+version|.*["'\w)\]*+?]\.\s*\Z""",
    "lark": r"%[a-z]+ |[?!]*\w+(\{[^}\n]*\})?(\.-?\d+)? *:",
    "abnf": r"[A-Za-z][\w-]* *=/? *[\d*%(<]",
}
# Alone, such a line is ABNF too.
_TOML_KEY = r'(start|extends|description|skip|word|code|script) *= *"'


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
    if format not in (None, *get_args(Format)):
        raise ValueError(f"there is no format {format!r}; the formats are {', '.join(get_args(Format))}")
    options, errors = _options(start, actions, functions, limits, sandbox), []
    for each in [format] if format else _formats_of(text):
        try:
            return _notare.load("<notation>" if each == "toml" else f"<notation>.{each}", text, options)
        except SetupError as error:
            errors.append(error)
    raise errors[0]


def _formats_of(text: str) -> list[Format]:
    """The likeliest is first, since its mistakes are the ones reported."""
    lines = (line.strip() for line in text.lstrip("\ufeff").splitlines())
    text = "\n".join(line for line in lines if not line.startswith(("#", "//")))
    likely = [format for format, sign in _SIGNS.items() if re.search(f"^({sign})", text, re.MULTILINE)]
    formats = dict.fromkeys([*likely, *get_args(Format)])
    return [
        format for format in formats if format != "abnf" or "abnf" in likely or not re.match(_TOML_KEY, text.strip())
    ]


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
