"""What the tutor says."""

from dataclasses import dataclass, field
from typing import Literal


@dataclass(frozen=True)
class Hint:
    """The next step of a solution: as one would enter it, in words, and the strategies that it lies in."""

    step: str
    text: str
    path: list[str]


@dataclass(frozen=True)
class Answer:
    """The answer to one line, with the keys of `notare tutor --format json`. `str()` gives it in words."""

    term: str
    status: Literal["finished", "ontrack", "dead", "unknown"]
    _words: str = field(repr=False)
    diagnosis: str | None = None
    correct: bool | None = None
    steps: list[str] | None = None
    message: str | None = None
    options: list[str] | None = None
    hint: Hint | None = None
    next: list[str] | None = None
    solution: list[str] | None = None
    result: str | None = None
    rewrites: list[str] | None = None
    state: list[str] | None = None
    svg: str | None = field(default=None, repr=False)
    saved: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self._words
