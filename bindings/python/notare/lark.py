"""Lark, with Notare doing the parsing. Change `from lark import …` to `from notare.lark import …`.

Lark itself reads the grammar, so the rules and terminals are exactly its own, and so are its errors. It also parses
again any text that Notare refuses, which gives its very exceptions.
"""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

try:
    import lark as _lark
except ImportError as missing:
    raise ImportError("notare.lark needs the package `lark`: pip install lark") from missing

from lark import (
    Discard,
    GrammarError,
    LarkError,
    LexError,
    ParseError,
    ParseTree,
    Token,
    Transformer,
    Transformer_NonRecursive,
    Tree,
    UnexpectedCharacters,
    UnexpectedEOF,
    UnexpectedInput,
    UnexpectedToken,
    Visitor,
    logger,
    v_args,
)
from lark.exceptions import ConfigurationError

from . import _lark_grammar
from ._errors import Error, NotationWarning
from ._notare import LarkParser, LarkPlan

__all__ = [
    "Discard",
    "GrammarError",
    "Lark",
    "LarkError",
    "LexError",
    "ParseError",
    "ParseTree",
    "Token",
    "Transformer",
    "Transformer_NonRecursive",
    "Tree",
    "UnexpectedCharacters",
    "UnexpectedEOF",
    "UnexpectedInput",
    "UnexpectedToken",
    "Visitor",
    "logger",
    "v_args",
]

_UNSUPPORTED = ("postlex", "lexer_callbacks", "g_regex_flags", "regex", "use_bytes", "_plugins")
_LEXERS = {"lalr": "contextual", "earley": "dynamic"}


def _check(options: dict[str, Any]) -> None:
    """Refuses by name each option that would change the result, and that Notare does not have."""
    parser = options.get("parser", "earley")
    allowed = {"parser": tuple(_LEXERS), "lexer": ("auto", _LEXERS.get(parser)), "ambiguity": ("auto", "resolve")}
    refused = [
        f"{name}={options[name]!r}" for name in allowed if name in options and options[name] not in allowed[name]
    ]
    refused += [name for name in _UNSUPPORTED if options.get(name)]
    if refused:
        raise ConfigurationError(f"notare.lark does not support {', '.join(refused)}; use lark.Lark for this grammar")


class Lark(_lark.Lark):
    """Takes what `lark.Lark` takes, and gives equal trees."""

    def __init__(self, grammar: Any, **options: Any) -> None:
        _check(options)
        super().__init__(grammar, **options)

    @cached_property
    def _parsers(self) -> dict[str, LarkParser | None]:
        """By start rule. `load` makes an instance without `__init__`."""
        _check(self.options.options)
        return {}

    @cached_property
    def _plan(self) -> LarkPlan:
        return _lark_grammar.plan(self)

    def _parser_for(self, start: str) -> LarkParser | None:
        if start not in self._parsers:
            try:
                self._parsers[start] = LarkParser(*_lark_grammar.texts(self, start))
            except Error as error:
                self._parsers[start] = None
                why = error.diagnostics[0].message
                warnings.warn(f"Lark parses with this grammar, at its own speed: {why}", NotationWarning, stacklevel=3)
        return self._parsers[start]

    def parse(
        self, text: Any, start: str | None = None, on_error: Callable[[UnexpectedInput], bool] | None = None
    ) -> ParseTree:
        starts = self.options.start
        chosen = starts[0] if start is None and len(starts) == 1 else start
        if isinstance(text, str) and chosen is not None and chosen in starts:
            parser = self._parser_for(chosen)
            found: tuple[ParseTree] | None = parser.parse(text, self._plan) if parser else None
            if found:
                return found[0]
        return super().parse(text, start, on_error)
