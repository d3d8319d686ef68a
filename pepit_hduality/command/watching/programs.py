"""Running a user's script, notebook or function in a process of its own, and receiving its problems as it solves them.

The program keeps a core to itself while its problems are analysed, and nothing that it does can lose a result.
"""

from __future__ import annotations

import os
import shlex
import signal
import subprocess
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pepit_hduality.command.watching import startup
from pepit_hduality.command.watching.failures import Failure, stale
from pepit_hduality.command.watching.found import Found, Solved
from pepit_hduality.command.watching.functions import named, offers
from pepit_hduality.command.watching.notebooks import code_cells
from pepit_hduality.command.watching.spool import Spool
from pepit_hduality.errors import FileError, HDualityError

SUFFIXES = (".py", ".ipynb")

#: Seconds: between looks at the spool; of silence, and in all, to wait and see whether more problems follow.
POLL, SILENCE, PATIENCE = 0.01, 0.5, 2.5

# The user's folder joins the path only after the imports, which a file there could otherwise shadow.
_RUN = "import sys; del sys.path[0]; from pepit_hduality.command.watching.{} import main; main(*sys.argv[1:])"


def is_program(source: Path) -> bool:
    """Whether the source names a function, or has the suffix of a script or a notebook."""
    return source.suffix.lower() in SUFFIXES or named(source) is not None


class Program:
    """A running script, notebook or function. Use it as a context manager, which stops it.

    Attributes:
        count: How many problems have arrived, taken or not.
        complete: Whether no more will.
    """

    def __init__(
        self, path: Path, arguments: list[str], parameters: dict[str, list[Any]] | None = None, **orders: Any
    ) -> None:
        """Start it. A function is called with each combination of the values of the `parameters`."""
        self.path, function, notebook = path, named(path), path.suffix.lower() == ".ipynb"
        if not (function or path.is_file()):
            raise FileError(f"There is no {'notebook' if notebook else 'script'} {path}. Check the path.")
        task = (function, parameters or {}) if function else code_cells(path) if notebook else None
        self.count, self.complete, self._stopped = 0, False, False
        self._waiting: deque[str] = deque()
        self._failures: list[Failure] = []
        self._solving = True  # its first problem
        with ExitStack() as stack:
            self._spool = Spool()
            stack.callback(self._spool.remove)
            self._printed = stack.enter_context(self._spool.output.open("rb"))
            self._process = self._start(arguments, task, orders)
            stack.callback(self.stop)
            self._cleanup = stack.pop_all()

    def _start(self, arguments: list[str], task: object, orders: dict[str, Any]) -> subprocess.Popen[bytes]:
        path, function = self.path, named(self.path)
        if function:  # no watch: what its file solves on import is not the function's
            orders["packages"] = []
        environment = os.environ | self._spool.environment(program=str(path), headless=True, **orders)
        environment |= {startup.MAIN: "1", "PYTHONUNBUFFERED": "1", "MPLBACKEND": "agg"}
        environment.setdefault("PYTHONIOENCODING", "utf-8")
        command, options = [str(path), *arguments], dict[str, Any]()
        if task is not None:
            self._spool.assign(task)
            command = [
                "-c",
                _RUN.format("calls" if function else "cells"),
                str(self._spool.folder),
                path.name,
                *arguments,
            ]
        if task is not None and not function:
            options = {"cwd": path.resolve().parent, "stdin": subprocess.DEVNULL}
            environment["PLOTLY_RENDERER"] = "json"
        with self._spool.output.open("ab") as output:
            return subprocess.Popen([sys.executable, *command], env=environment, stdout=output, **options)

    def __enter__(self) -> Program:
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    def stop(self) -> None:
        """End the program as Ctrl-C would, or by force if that fails. What it has solved can still be taken."""
        self._stopped = True
        try:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(0.3)  # on a terminal it has had the same Ctrl-C
            self._process.send_signal(signal.SIGINT if os.name == "posix" else signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2)
        finally:
            self._process.kill()
            self._process.wait()

    def settle(self, enough: int, start: float, looping: bool) -> None:
        """Wait briefly from `start`, while problems keep arriving, until there are enough or the program ends.

        If the program seems to be `looping`, its first solve is no silence: that has a solver to load.
        """
        latest = start
        while self.count < enough and not self.complete:
            before = len(self._waiting)
            self._look()
            now = time.monotonic()
            latest = now if len(self._waiting) > before or (looping and self._solving) else latest
            if now > min(latest + SILENCE, start + PATIENCE):
                return
            time.sleep(POLL)

    def solved(self, seconds: float) -> Solved | None:
        """The end of a solve, if that is the next event and comes in time."""
        until = time.monotonic() + seconds
        while not (self._waiting or self.complete) and time.monotonic() < until:
            time.sleep(POLL)
            self._look()
        is_next = self._waiting and self._waiting[0].endswith(".Solved")
        return self._spool.take(self._waiting.popleft())[0] if is_next else None

    def events(self, pause: Callable[[], None] = lambda: None) -> Iterator[Found | Solved | str | bytes]:
        """In order: each problem and the end of its own solve, each note about the run, and what the program prints.

        Args:
            pause: Called while nothing happens.
        """
        while self._waiting or not self.complete:
            if self._waiting:
                item, length = self._spool.take(self._waiting.popleft())
                if isinstance(item, Failure):
                    self._failures.append(item)
                    item = item.note
                elif isinstance(item, Found):
                    item = replace(item, caveat=item.caveat or stale(self._failures))
                yield from self._output(length)
                yield item
                continue
            length = self._spool.output.stat().st_size
            self._look()
            if not self._waiting:
                yield from self._output(length)
                pause()
                time.sleep(POLL)
        yield from self._output(self._spool.output.stat().st_size)
        if not self.count and not self._stopped:
            raise HDualityError(f"{self.path} ran, but solved no problem. {self._advice()}")

    def _advice(self) -> str:
        if self._failures:
            return f"Start by mending {self._failures[0].brief}, as the note above says."
        if self.path.suffix.lower() != ".py":
            return "It must call solve() when it is run."
        verb = next((each for each in sys.argv if each in ("dualize", "survey")), "worst-case")
        if commands := [f"`pepit-hduality {verb} {shlex.quote(str(self.path))}:{each}`" for each in offers(self.path)]:
            return f"Name the function that builds or solves the model: {' or '.join(commands)}."
        return "It must call solve() when it is run. If it only holds lists of steps, add --setup, as in --setup DS."

    def _output(self, length: int) -> Iterator[bytes]:
        while (left := length - self._printed.tell()) > 0 and (piece := self._printed.read(min(left, 1 << 20))):
            yield piece

    def _look(self) -> None:
        status, known = self._process.poll(), set(self._waiting)
        if status and not (self._spool.failed.exists() or self._stopped or self.complete):
            if status in (-signal.SIGINT, 130):
                raise KeyboardInterrupt
            how = f"exited with {status}. Check its arguments, given after --"
            how = how if status > 0 else f"was killed by signal {-status}. It may have run out of memory"
            self._spool.put(Found(HDualityError(f"{self.path} {how}.")))
        new = [name for name in self._spool.waiting() if name not in known]
        self._waiting += new
        self.count += sum(name.endswith(".Found") for name in new)
        self._solving &= self.count < 2 and not any(name.endswith(".Solved") for name in new)
        self.complete = status is not None
