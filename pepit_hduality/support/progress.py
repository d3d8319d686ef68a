"""A progress bar for long work. It appears on a terminal only, and only after two seconds."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2.0


class Bar:
    """One task's progress."""

    def __init__(self, title: str, shown: bool) -> None:
        self._title, self._shown, self._since = title, shown, time.monotonic()
        self._display: Any = None

    def update(self, fraction: float | None, detail: str = "") -> None:
        """Report the share that is done, or None to leave it as it is."""
        if not self._shown or time.monotonic() - self._since < DELAY:
            return
        if self._display is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

            columns = (TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn())
            self._display = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
            self._display.add_task(self._title, total=1.0)
            self._display.start()
        description = f"{self._title}: {detail}" if detail else self._title
        self._display.update(self._display.task_ids[0], completed=fraction, description=description)

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._display is not None:
            self._display.stop()


_busy: ContextVar[bool] = ContextVar("pepit_hduality_progress", default=False)


@contextmanager
def progress(title: str) -> Iterator[Bar]:
    """A bar for the work inside the block. Work nested in another bar's block shows none of its own."""
    bar = Bar(title, shown=not _busy.get() and sys.stderr is not None and sys.stderr.isatty())
    token = _busy.set(True)
    try:
        yield bar
    finally:
        _busy.reset(token)
        bar.close()
