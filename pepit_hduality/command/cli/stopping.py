"""Stopping a command."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

#: The exit status after Ctrl-C.
INTERRUPTED = 130


@contextmanager
def terminated_as_by_ctrl_c() -> Iterator[None]:
    """Inside the block, SIGTERM raises KeyboardInterrupt."""
    with ExitStack() as stack:
        with suppress(ValueError):  # only the main thread can set a handler
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler))
        yield
