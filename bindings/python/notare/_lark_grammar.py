"""Lark's compiled grammar as a notation, and as a plan for making its trees. `src/lark/` reads both."""

from collections.abc import Callable
from typing import Any, NamedTuple

from lark import Lark, Transformer, Tree
from lark.grammar import Rule
from lark.lexer import Pattern, TerminalDef
from lark.parse_tree_builder import ParseTreeBuilder

from ._notare import LarkPlan

Callback = Callable[[Any], Any]

# Lark's `common.ESCAPED_STRING` has a lookbehind, and so fits no table. This matches the same, and is as long.
_AS_TABLES = {r'".*?(?<!\\)(\\\\)*?"': r'"([^"\\\n]|\\.{1})*"'}


class Symbol(NamedTuple):
    is_kept: bool
    placeholders_after: int


class Production(NamedTuple):
    data: str
    callback: Callback | None
    is_inlined: bool
    is_inlined_alone: bool
    placeholders_first: int
    symbols: list[Symbol]


class Terminal(NamedTuple):
    name: str
    callback: Callback | None


def _terminals(lark: Lark) -> list[TerminalDef]:
    """By name, which is the last thing that decides between two."""
    return sorted(lark.lexer_conf.terminals, key=lambda terminal: terminal.name)


def _written(pattern: Pattern) -> str:
    """With escapes that the reader undoes. The length of a pattern, too, decides between two."""
    value = (
        _AS_TABLES.get(pattern.value, pattern.value) if pattern.type == "re" and not pattern.flags else pattern.value
    )
    text = "".join(c if c.isascii() and c.isalnum() else f"\\U{ord(c):08X}" for c in value)
    return (f"/{text}/" if pattern.type == "re" else f'"{text}"') + "".join(sorted(pattern.flags))


def texts(lark: Lark, start: str) -> tuple[str, str]:
    """A grammar in Lark's syntax, and a notation that extends it."""
    terminals, is_lalr = _terminals(lark), lark.options.parser == "lalr"
    names = {terminal.name: f"T{number:0{len(str(len(terminals)))}}" for number, terminal in enumerate(terminals)}
    lines = [f"{names[it.name]}.{it.priority if is_lalr else 0}: {_written(it.pattern)}" for it in terminals]
    ignored = [it for it in terminals if it.name in lark.lexer_conf.ignore]
    gap = ""
    if is_lalr:
        lines += [f"%ignore {names[it.name]}" for it in ignored]
    elif ignored:
        # The dynamic lexer may pass over such text or not, so each way is a reading.
        lines += [f"_{names[it.name]}: {_written(it.pattern)}" for it in ignored]
        lines.append(f"_gap: ({' | '.join(f'_{names[it.name]}' for it in ignored)})*")
        gap = " _gap"

    by_origin: dict[str, list[tuple[int, Rule]]] = {}
    for number, rule in enumerate(lark.rules):
        by_origin.setdefault(rule.origin.name, []).append((number, rule))
    rules = {origin: f"r{number}" for number, origin in enumerate(by_origin)}
    for origin, alternatives in by_origin.items():
        written = []
        for number, rule in alternatives:
            symbols = [names.get(it.name, "NEVER") + gap if it.is_term else rules[it.name] for it in rule.expansion]
            written.append(f"{' '.join(symbols)} -> p{number}")
        priority = alternatives[0][1].options.priority if is_lalr else 0
        lines.append(f"{rules[origin]}.{priority or 0}: {' | '.join(written)}")
    lines += ["%declare NEVER", f"_start:{gap} {rules[start]}"]

    # Earley's choice among readings is left to Lark.
    settings = "" if is_lalr else 'lexer = "none"\nambiguity = "error"\n'
    return "\n".join(lines) + "\n", f'extends = "<grammar>.lark"\nstart = "_start"\n{settings}'


def _placeholders(rule: Rule) -> list[int]:
    """Lark marks the place of each `None` with true, and of each symbol with false."""
    marks = "".join("n" if is_absent else " " for is_absent in rule.options.empty_indices)
    return [len(run) for run in marks.split(" ")]


def plan(lark: Lark) -> LarkPlan:
    options, transformer = lark.options, lark.options.transformer
    tree_class, positions = options.tree_class or Tree, options.propagate_positions
    default = getattr(type(transformer), "__default__", None)
    makes_plain_trees = default is Transformer.__default__ or (default is None and tree_class is Tree)
    make_builder: Callable[..., Any] = ParseTreeBuilder
    builder = make_builder(lark.rules, tree_class, positions, False, options.maybe_placeholders)

    # Positions on what the user's code has made are left to Lark's own builder, which takes every child.
    takes_all = bool(positions) and (positions is not True or transformer is not None or tree_class is not Tree)
    if not takes_all:
        builder.rule_builders = [(rule, []) for rule in lark.rules]
    callbacks = builder.create_callback(transformer)

    def production(rule: Rule) -> Production:
        data, size = rule.alias or rule.options.template_source or rule.origin.name, len(rule.expansion)
        if takes_all:
            return Production(data, callbacks[rule], False, False, 0, [Symbol(True, 0)] * size)
        kept = [rule.options.keep_all_tokens or not getattr(symbol, "filter_out", False) for symbol in rule.expansion]
        has_placeholders = options.maybe_placeholders and rule.options.empty_indices
        first, *others = _placeholders(rule) if has_placeholders else [0] * (size + 1)
        return Production(
            data,
            None if makes_plain_trees and not hasattr(transformer, data) else callbacks[rule],
            rule.origin.name.startswith("_"),
            bool(rule.options.expand1 and not rule.alias),
            first,
            [Symbol(*pair) for pair in zip(kept, others, strict=True)],
        )

    terminals = [Terminal(it.name, getattr(transformer, it.name, None)) for it in _terminals(lark)]
    has_positions = bool(positions) and not takes_all
    return LarkPlan([production(rule) for rule in lark.rules], terminals, has_positions, options.parser == "earley")
