"""`watch`: the problems that a program solves, collected in that program."""

import atexit
import multiprocessing
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import cache
from multiprocessing import spawn
from typing import Any

from pepit_hduality.command.watching.found import Found, Solved, finding
from pepit_hduality.command.watching.inside import join
from pepit_hduality.command.watching.spool import Spool
from pepit_hduality.errors import HDualityError
from pepit_hduality.recognition.watching import wrapping


class Watched(list[Any]):
    """The problems solved so far, in order. Each is what `worst_case` and `dualize` take.

    Attributes:
        solves: One `Found` for every solve, with its `.problem`, `.own_value`, `.label` and `.variables`.
            A model that cannot be read is only here, with the error as its problem.
    """

    def __init__(self) -> None:
        super().__init__()
        self.solves: list[Found] = []

    def _add(self, found: Found) -> None:
        self.solves.append(found)
        if not isinstance(found.problem, HDualityError):
            self.append(found.problem)


class _Hub:
    """One watch of the frameworks for all open blocks. Its spool outlives them, as joblib's workers do."""

    def __init__(self, owner: int) -> None:
        self.owner, self.spool, self.stack = owner, Spool(), ExitStack()
        self.callbacks: list[Callable[[Found], None]] = []
        self.followed: set[int | None] = set()  # the workers that started inside a block
        self._solving: dict[str, Found] = {}
        atexit.register(lambda: self.spool.remove() if os.getpid() == owner else None)

    def note(self, found: Found | Solved) -> None:
        if os.getpid() == self.owner:
            self.gather(found)
        else:  # a forked worker
            self.spool.put(found)

    def gather(self, *own: Found | Solved) -> None:
        for event in [*(self.spool.take(name)[0] for name in self.spool.waiting()), *own]:
            if isinstance(event, Solved):
                if begun := self._solving.pop(event.solving, None):
                    self._tell(replace(begun, own=event.own, solving=None))
            elif event.solving:
                self._solving[event.solving] = event
            else:
                self._tell(event)

    def _tell(self, found: Found) -> None:
        for callback in self.callbacks:
            callback(found)


_hub = cache(_Hub)


def gather() -> None:
    """Bring the open blocks up to date with their workers' solves."""
    _hub(os.getpid()).gather()


@contextmanager
def watch() -> Iterator[Watched]:
    """Collect each problem that is solved inside the block, in any framework. The solves themselves are unchanged.

    Problems from worker processes started inside the block are there by its end. If multiprocessing has workers
    from before the block, a warning says that theirs are not.

    Example:
        >>> import pepit_hduality as hd
        >>> from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
        >>> with hd.watch() as found:
        ...     _ = wc_gradient_descent(L=1, gamma=1, n=2, verbose=-1)
        >>> [round(hd.worst_case(problem).bound, 8) for problem in found]
        [0.1]
    """
    watched, hub = Watched(), _hub(os.getpid())
    if not hub.callbacks and (unseen := _workers() - hub.followed):
        advice = "Start the pool inside the block."
        warnings.warn(f"watch() cannot see {len(unseen)} worker(s) that started before it. {advice}", stacklevel=3)
    with collecting(watched._add):
        yield watched


@contextmanager
def collecting(callback: Callable[[Found], None]) -> Iterator[None]:
    """Call back with each solve inside the block: this process's at once, and its workers' when they are gathered."""
    hub = _hub(os.getpid())
    hub.gather()
    if not hub.callbacks:
        environment, earlier = hub.spool.environment(), _workers()
        hub.stack.callback(lambda: hub.followed.update(_workers() - earlier))
        hub.stack.enter_context(_reaching_forkservers(environment))
        for name, value in environment.items():
            hub.stack.callback(_put_back, name, os.environ.get(name))
            os.environ[name] = value
        hub.stack.enter_context(finding(hub.note))
    hub.callbacks.append(callback)
    try:
        yield
    finally:
        hub.gather()
        hub.callbacks.remove(callback)
        if not hub.callbacks:
            hub.stack.close()


def _workers() -> set[int | None]:
    return {each.pid for each in multiprocessing.active_children() if "Manager" not in each.name}


class _Call:
    """Unpickling this makes the call."""

    def __init__(self, function: Callable[..., None], *arguments: object) -> None:
        self._call = function, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return self._call


def _reaching_forkservers(environment: dict[str, str]) -> AbstractContextManager[object]:
    """A forkserver's workers have its environment, which may be older. Ours goes with their start-up data."""

    def wrap(prepared: Callable[[str], dict[str, Any]]) -> Callable[[str], dict[str, Any]]:
        def call(name: str) -> dict[str, Any]:
            data = prepared(name)
            return data | {__name__: [_Call(spawn.prepare, {"sys_path": data["sys_path"]}), _Call(join, environment)]}

        return call

    return wrapping("multiprocessing.popen_forkserver", "spawn", ["get_preparation_data"], wrap)


def _put_back(name: str, value: str | None) -> None:
    if value is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = value
