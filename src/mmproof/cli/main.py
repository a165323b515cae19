"""The `mmproof` process: its signals, its streams and its last word."""

import gc
import io
import os
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import NoReturn

from mmproof.errors import InputError
from mmproof.files import printable

_INTERRUPTS = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}


def main() -> None:
    for interrupt in _INTERRUPTS:
        signal.signal(interrupt, lambda number, frame: sys.exit(128 + number))
    # End quietly when the reader has gone. Typer and Rich would exit 1, as for a refutation.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, {signal.SIGPIPE})
    _prepare_streams()
    try:
        _run()
    except SystemExit as end:
        for interrupt, word in _INTERRUPTS.items():
            if end.code == 128 + interrupt:
                _fail(word, 128 + interrupt)
        raise


def _prepare_streams() -> None:
    # A closed stream's number would go to the next pipe that is opened, and children write to it.
    while (spare := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(spare, True)
    os.close(spare)
    sys.stdin = sys.stdin or os.fdopen(0)
    sys.stderr = sys.stderr or os.fdopen(2, "w", errors="backslashreplace")
    if not sys.stdout:
        _fail("standard output is closed")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)


def _run() -> None:
    gc.disable()  # What is imported lasts until the end, so the collector need never look at it.
    # Imported only now, so that an early Ctrl-C shows no traceback either.
    from mmproof.cli.app import app_for

    app = app_for(sys.argv[1:])
    gc.freeze()
    gc.enable()
    try:
        app(prog_name="mmproof")
    except InputError as error:
        _fail(str(error), notes=getattr(error, "__notes__", ()))
    except MemoryError:
        _fail("out of memory")
    except OSError as error:
        # If standard output is what failed, Python must not try it again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        _fail(": ".join(str(part) for part in (error.filename, error.strerror or error) if part))


def _fail(message: str, status: int = 2, notes: Iterable[str] = ()) -> NoReturn:
    with suppress(OSError):
        print(f"mmproof: {printable(message)}", file=sys.stderr)
        for note in notes:
            print(f"    {printable(note)}", file=sys.stderr)
    sys.exit(status)
