"""What goes wrong, and how a run is interrupted."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Diagnostic:
    """One thing that is wrong. `str()` shows it as the command does.

    `line` and `column` count from 1, and `start` and `end` index the text. All are `None` if it has no place.
    """

    message: str
    expected: list[str]
    help: list[str]
    _shown: str = field(repr=False)
    file: str | None = None
    line: int | None = None
    column: int | None = None
    start: int | None = None
    end: int | None = None

    def __str__(self) -> str:
        return self._shown


def diagnostic(
    message: str, expected: list[str], advice: list[str], shown: str, place: tuple[str, int, int, int, int] | None
) -> Diagnostic:
    return Diagnostic(message, expected, advice, shown, *place or ())


class Error(Exception):
    """`diagnostics` has all that is wrong, and `str()` is the command's message."""

    __module__ = "notare"

    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n".join(map(str, self.diagnostics))


class InputError(Error):
    """The text was refused: by its syntax, a check or an action."""

    __module__ = "notare"


class SetupError(Error):
    """The notation, one of its files or an option is wrong."""

    __module__ = "notare"


class LimitError(Error):
    """A limit was reached."""

    __module__ = "notare"


class NotationWarning(UserWarning):
    """Code of the notation has a mistake that did not end the run."""

    __module__ = "notare"


def give_way() -> None:
    """On entering any function, the interpreter runs signal handlers and lets a waiting thread have its turn."""
