"""Keeping what other people's code prints out of standard output."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """At the level of file descriptors too, since solvers print from C."""
    with ExitStack() as stack:
        _flush()
        with suppress(OSError):  # a program without a console has no such descriptors
            saved = os.dup(1)
            stack.callback(os.close, saved)
            os.dup2(2, 1)
            stack.callback(os.dup2, saved, 1)
        stack.callback(_flush)
        with redirect_stdout(sys.stderr):
            yield


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.__stdout__)):
        with suppress(ValueError):
            stream.flush()
    if os.name == "posix":  # or what C code printed would come out at exit
        import ctypes

        ctypes.CDLL(None).fflush(None)
