"""Builders: functions that return a model, or that solve one inside as PEPit's examples do."""

import inspect
import os
import sys
import threading
import warnings
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress
from typing import Any

from pepit_hduality.errors import InputError
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.problem import Problem
from pepit_hduality.recognition.sequels import sequel
from pepit_hduality.registry import registry

#: The frameworks keep their models in global registries, and their solves are patched for all threads.
_ONE_AT_A_TIME = threading.RLock()


class _Stop(BaseException):
    """Ends a builder at its solve. It is no `Exception`, so the builder's own handlers let it pass."""


def is_model(x: object) -> bool:
    """Whether this is a problem, or some framework's model."""
    return isinstance(x, Problem | GeneralProblem) or any(each.accepts(x) for each in registry().provided("adapter"))


def model_of(x: Any, parameters: Mapping[str, Any] | None = None) -> Any:
    """What a builder builds, given those of the parameters that it takes. Anything else comes back as it is."""
    if not callable(x) or isinstance(x, type) or is_model(x):
        return x
    taken = inspect.signature(x).parameters if parameters else {}
    takes_any = any(each.kind is each.VAR_KEYWORD for each in taken.values())
    return built(x, **{name: value for name, value in (parameters or {}).items() if takes_any or name in taken})


def built(build: Callable[..., Any], /, *arguments: Any, **parameters: Any) -> Any:
    """The model that `build` returns for these arguments, or that it sets out to solve.

    It is stopped at that solve, so neither its solver nor the code after that runs. Its own errors pass through.

    Raises:
        InputError: It gives no model, or looks as if it would go on to another one.
    """
    _require_arguments(build, arguments, parameters)
    models, sequels, result = list[Any](), list[str | None](), None
    here, thread = sys._getframe(), (os.getpid(), threading.get_ident())

    def stop(model: object) -> None:
        if (os.getpid(), threading.get_ident()) == thread:  # a pool's worker must not be stopped
            models.append(model)
            sequels.append(sequel(sys._getframe(), here))
            raise _Stop

    with _ONE_AT_A_TIME, ExitStack() as stack, suppress(_Stop):
        for adapter in registry().provided("adapter"):
            if hasattr(adapter, "before_solve"):
                stack.enter_context(adapter.before_solve(stop))
        result = build(*arguments, **parameters)
    models += [each for each in (result if isinstance(result, tuple | list) else [result]) if is_model(each)]
    advice = "Give a function that returns one model, or solves one, with what varies as its arguments."
    if not models:
        raise InputError(f"{name_of(build)} returned {result!r:.60}, and solved no model in its own thread. {advice}")
    if "builds" in sequels or any(each is not models[0] for each in models):
        raise InputError(f"{name_of(build)} may give several models, and it is not clear which you mean. {advice}")
    if "solves" in sequels:
        warnings.warn(f"{name_of(build)} may solve its model again. This is about its first solve.", stacklevel=1)
    return models[0]


def name_of(build: Callable[..., Any]) -> str:
    """What to call a builder in a message."""
    name = getattr(getattr(build, "func", build), "__name__", "<")
    return "The function" if name.startswith("<") else f"{name}()"


def _require_arguments(build: Callable[..., Any], arguments: tuple[Any, ...], parameters: dict[str, Any]) -> None:
    try:
        signature = inspect.signature(build)
    except (TypeError, ValueError):
        return
    try:
        signature.bind(*arguments, **parameters)
    except TypeError as error:
        advice = (
            "Bind them with functools.partial or a lambda. For an optimiser, pass Problem(optimizer, setting, setup)."
        )
        raise InputError(
            f"{name_of(build)} takes ({', '.join(signature.parameters)}): {error}. "
            + ("Correct the arguments." if arguments or parameters else advice)
        ) from None
