"""`%load_ext pepit_hduality`: below each cell, the checked bound and the dual of every problem that it solved."""

import sys
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from pepit_hduality.command.watching import startup
from pepit_hduality.command.watching.answers import Answer, Question
from pepit_hduality.command.watching.collecting import collecting, gather
from pepit_hduality.command.watching.failures import Failure, noticing, stale
from pepit_hduality.command.watching.found import Found
from pepit_hduality.command.watching.inside import present_spelling
from pepit_hduality.report.blocks import Block, Report
from pepit_hduality.report.sweeps import FULL_REPORTS, Sweep

_loaded = ExitStack()


class _Kernel:
    """The solves that are yet to be shown, and the cells whose last run failed, by their id or else their text."""

    def __init__(self) -> None:
        self.failures: dict[str | None, Failure] = {}
        self._solves: list[Found] = []
        self._running: list[Any] = []  # a magic can run a cell inside the cell

    def begin(self, cell: Any) -> None:
        gather()
        if not self._running:
            self.failures.pop(cell.cell_id or cell.raw_cell, None)
        self._running.append(cell)

    def failed(self, error: BaseException) -> None:
        gather()
        key = (self._running[0].cell_id or self._running[0].raw_cell) if self._running else None
        self.failures[key] = Failure(f"a cell ({type(error).__name__})")
        if advice := present_spelling(error):
            print(advice, file=sys.stderr)

    def end(self, _: object = None) -> None:
        from IPython.display import display

        gather()
        del self._running[-1:]
        solves, self._solves = self._solves, []
        answers = map(Question().answer, solves)
        if len(solves) > FULL_REPORTS:
            sweep = Sweep(answer.row(number) for number, answer in enumerate(answers, start=1))
            display(Report([sweep.grid(), sweep.remarks()]))
        else:
            for answer in answers:
                display(Report(_blocks(answer)))

    def add(self, found: Found) -> None:
        caution = stale(list(self.failures.values()))
        caution = caution and f"{caution} If it does not matter, run `%reload_ext pepit_hduality`."
        self._solves.append(replace(found, caveat=caution))


def load_ipython_extension(shell: Any) -> None:
    """Start watching. Under the command, which reports every solve itself, this does nothing."""
    _loaded.close()
    if "program" in startup.orders():
        return
    kernel = _Kernel()
    _loaded.enter_context(collecting(kernel.add))
    # IPython keeps the last error. It counts if it came while the extension was not loaded.
    if (earlier := getattr(sys, "last_value", None)) and earlier is not getattr(shell, "_hduality_dismissed", None):
        kernel.failures[None] = Failure(f"an earlier cell ({type(earlier).__name__})")
    _loaded.callback(lambda: setattr(shell, "_hduality_dismissed", getattr(sys, "last_value", None)))
    _loaded.enter_context(noticing(shell, kernel.failed))
    for event, callback in (("pre_run_cell", kernel.begin), ("post_run_cell", kernel.end)):
        shell.events.register(event, callback)
        _loaded.callback(shell.events.unregister, event, callback)


def unload_ipython_extension(shell: Any) -> None:
    """Stop watching."""
    _loaded.close()


def _blocks(answer: Answer) -> list[Block]:
    if answer.result is None:
        return [f"No checked bound for this solve: {answer.error}"]
    return [*answer.blocks(), *([f"There is no dual: {answer.error}"] if answer.error else [])]
