"""Noticing a framework's solves while a user's program runs, without importing the framework first."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from functools import wraps
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.recognition.solving import TOLERANCES, interruptible

_ours: ContextVar[bool] = ContextVar("pepit_hduality_own_solve", default=False)


@contextmanager
def unwatched() -> Iterator[None]:
    """Solves inside the block are this package's own, not the user's."""
    token = _ours.set(True)
    try:
        yield
    finally:
        _ours.reset(token)


def own_solve(value: object, solver: object, status: object) -> FrameworkValue:
    """What a user's solve gave. A solver that is not known is taken to aim at Clarabel's accuracy."""
    number = float(value) if isinstance(value, int | float) and abs(value) < float("inf") else None
    name = str(solver or "")
    return FrameworkValue(number, name, str(status), TOLERANCES.get(name.lower(), TOLERANCES["clarabel"]))


@contextmanager
def on_import(module: str, action: Callable[[ModuleType], None]) -> Iterator[None]:
    """Run the action on the module: now if it is loaded, or else just after the block imports it."""
    finder = _OnImport(module, action)
    if module in sys.modules:
        action(sys.modules[module])
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


@contextmanager
def wrapping(module: str, owner: str, methods: Sequence[str], wrap: Callable[[Any], Any]) -> Iterator[None]:
    """Inside the block, each of these methods of `module.owner` is replaced by `wrap(method)`."""

    def patch(loaded: ModuleType) -> None:
        cls = getattr(loaded, owner)
        for name in methods:
            original = getattr(cls, name)
            stack.callback(setattr, cls, name, original)
            setattr(cls, name, wraps(original)(wrap(original)))

    with ExitStack() as stack, on_import(module, patch):
        yield


def followed_by(callback: Callable[..., None]) -> Callable[[Any], Any]:
    """For `wrapping`: after each call, the callback gets its result (or the error that it raised) and its arguments."""

    def wrap(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*args: Any, **kwargs: Any) -> Any:
            if _ours.get():
                return method(*args, **kwargs)
            try:
                with interruptible():
                    result = method(*args, **kwargs)
            except Exception as error:
                callback(error, *args, **kwargs)
                raise
            callback(result, *args, **kwargs)
            return result

        return call

    return wrap


class _OnImport:
    """An import hook that runs an action just after one module has been executed. Any number may be stacked."""

    def __init__(self, module: str, action: Callable[[ModuleType], None]) -> None:
        self._module, self._action, self._asking = module, action, False

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name != self._module or self._asking or name in sys.modules:
            return None
        self._asking = True
        try:
            spec: Any = find_spec(name)
        finally:
            self._asking = False
        if spec is None or spec.loader is None:
            return None
        execute = spec.loader.exec_module

        def execute_and_act(module: ModuleType) -> None:
            execute(module)
            if module.__name__ == name:  # a loader may serve several modules
                self._action(module)

        spec.loader.exec_module = execute_and_act
        return spec
