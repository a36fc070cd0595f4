"""Small languages from a TOML file: any grammar as written, with its meaning in Rhai or in Python.

>>> import notare
>>> notare.load("calc").run("1 + 2 * 3")
7
"""

from ._errors import Diagnostic, Error, InputError, LimitError, NotationWarning, SetupError
from ._loading import load, loads
from ._notare import VERSION, Node, Notation, Opaque, Program, Session, Tutor
from ._tutor import Answer, Hint

__version__ = VERSION

__all__ = [
    "Answer",
    "Diagnostic",
    "Error",
    "Hint",
    "InputError",
    "LimitError",
    "Node",
    "Notation",
    "NotationWarning",
    "Opaque",
    "Program",
    "Session",
    "SetupError",
    "Tutor",
    "load",
    "loads",
]
