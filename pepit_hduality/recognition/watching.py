"""Noticing a framework's solves while a user's script runs, without importing the framework first."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import wraps
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


@contextmanager
def after_calls(module: str, owner: str, methods: Sequence[str], callback: Callable[..., None]) -> Iterator[None]:
    """Inside the block, follow each call of these methods of `module.owner` with a callback.

    The callback gets the call's own arguments. It runs even when the call raises.
    """
    originals: list[tuple[type, str, Any]] = []

    def patch(loaded: ModuleType) -> None:
        cls = getattr(loaded, owner)
        for name in methods:
            originals.append((cls, name, getattr(cls, name)))
            setattr(cls, name, _followed(getattr(cls, name), callback))

    finder = _OnImport(module, patch)
    if module in sys.modules:
        patch(sys.modules[module])
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        for cls, name, original in reversed(originals):
            setattr(cls, name, original)


def _followed(method: Callable[..., Any], callback: Callable[..., None]) -> Callable[..., Any]:
    @wraps(method)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            result = method(*args, **kwargs)
        except Exception:
            callback(*args, **kwargs)
            raise
        callback(*args, **kwargs)
        return result

    return call


class _OnImport:
    """An import hook that runs an action just after one submodule has been executed."""

    def __init__(self, module: str, action: Callable[[ModuleType], None]) -> None:
        self._module, self._action = module, action

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name == self._module else None
        if spec is not None:
            loader: Any = spec.loader
            loader.exec_module = _followed_on_success(loader.exec_module, self._action)
        return spec


def _followed_on_success(execute: Callable[[ModuleType], None], action: Callable[[ModuleType], None]) -> Any:
    def call(module: ModuleType) -> None:
        execute(module)
        action(module)

    return call
