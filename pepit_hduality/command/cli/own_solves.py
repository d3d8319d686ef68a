"""Answers that are given already, while the program's own solves of their problems go on."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace

from pepit_hduality.command.cli.output import remark
from pepit_hduality.command.watching.answers import Answer
from pepit_hduality.command.watching.found import Solved
from pepit_hduality.report.statements import as_text, outward

#: Seconds for which the rest of a report waits for the own value, and after which the command says what is slow.
STALLED = 5.0


class OwnSolves:
    """Keeps each answer, under its number, until its own value has come. They leave in order."""

    def __init__(self) -> None:
        self._held: deque[tuple[int, Answer]] = deque()
        self._running: dict[str, tuple[int, Answer]] = {}
        self._due: dict[str, float] = {}
        self._advice = " Ctrl-C keeps the answers so far, and --replace-solver gives a PEPit script our solver."

    def add(self, number: int, answer: Answer) -> None:
        """A thread's new problem means that its last solve, if that never ended, was broken off."""
        self._held.append((number, answer))
        if thread := answer.found.solving:
            self._running[thread], self._due[thread] = (number, answer), time.monotonic() + STALLED

    def end(self, solved: Solved) -> tuple[int, Answer] | None:
        """Give the value to the answer that waits for it."""
        self._due.pop(solved.solving, None)
        if entry := self._running.pop(solved.solving, None):
            entry[1].found = replace(entry[1].found, own=solved.own, solving=None)
        return entry

    def release(self, ended: bool = False) -> Iterator[tuple[int, Answer]]:
        """The answers that need not wait. When the program has ended, that is all of them."""
        while self._held and (ended or self._held[0][0] not in (number for number, _ in self._running.values())):
            yield self._held.popleft()

    def explain(self) -> None:
        """Say, once for each, that a solve takes long. A bound with a caution is left to its report or row."""
        for thread in [thread for thread, due in self._due.items() if due < time.monotonic()]:
            number, answer = self._running[thread]
            side = answer.own_side
            bound = f", whose bound is {as_text(outward(side.bound))}," if side and not side.cautions else ""
            remark(f"Note: Your own solve of problem {number}{bound} has not ended yet.{self._advice}")
            del self._due[thread]
            self._advice = ""
