"""What goes wrong."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Diagnostic:
    """One thing that is wrong. `str()` shows it as the command does.

    `line` and `column` count from 1, and `start` and `end` index the text. All are `None` if it has no place.
    """

    message: str
    expected: list[str] = field(hash=False)
    help: list[str] = field(hash=False)
    _shown: str = field(repr=False)
    file: str | None = None
    line: int | None = None
    column: int | None = None
    start: int | None = None
    end: int | None = None

    def __str__(self) -> str:
        return self._shown


class Error(Exception):
    """`diagnostics` has all that is wrong, and `str()` is the command's message."""

    __module__ = "notare"

    def __init__(self, diagnostics: list[Diagnostic] | str) -> None:
        if isinstance(diagnostics, str):
            diagnostics = [Diagnostic(diagnostics, [], [], diagnostics)]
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
