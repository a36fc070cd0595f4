"""The `notare` command."""

import signal
import sys

from ._notare import command


def main() -> int:
    # Python's own handlers would keep these from the command, which never returns to the interpreter.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return command(["notare", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
