"""The `mmproof` process: its signals, its streams and its last word."""

import io
import os
import signal
import sys
from contextlib import suppress
from typing import NoReturn

from mmproof.errors import InputError
from mmproof.files import printable


def main() -> None:
    for interrupt in (signal.SIGINT, signal.SIGTERM):
        signal.signal(interrupt, lambda number, frame: sys.exit(128 + number))
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # End quietly when the reader has gone.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    # Imported only now, so that an early Ctrl-C shows no traceback either.
    from mmproof.cli.app import app

    try:
        app(prog_name="mmproof")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        # If standard output is what failed, Python must not try it again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))


def _fail(message: str) -> NoReturn:
    with suppress(OSError):
        print(f"mmproof: {printable(message)}", file=sys.stderr)
    sys.exit(2)
