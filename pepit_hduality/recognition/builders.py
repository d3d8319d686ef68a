"""Builders: functions that return a model, or that solve one inside as PEPit's examples do."""

import dis
import inspect
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack, suppress
from types import FrameType
from typing import Any

from pepit_hduality.errors import InputError
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.problem import Problem
from pepit_hduality.registry import registry


class _Stop(BaseException):
    """Ends a builder at its solve. It is no `Exception`, so the builder's own handlers let it pass."""


def is_model(x: object) -> bool:
    """Whether this is a problem, or some framework's model."""
    return isinstance(x, Problem | GeneralProblem) or any(each.accepts(x) for each in registry().provided("adapter"))


def model_of(x: object) -> Any:
    """What a builder of no arguments builds. Anything else comes back as it is."""
    return built(x) if callable(x) and not isinstance(x, type) and not is_model(x) else x


def built(build: Callable[..., Any], /, *arguments: Any, **parameters: Any) -> Any:
    """The model that `build` returns for these arguments, or the first that it sets out to solve.

    It is stopped at that solve, so neither its solver nor the code after that runs. Its own errors pass through.
    """
    _require_arguments(build, arguments, parameters)
    models, here, result = list[Any](), sys._getframe(), None

    def stop(model: object) -> None:
        if not models and _solves_again(sys._getframe(), here):
            advice = "Give a function that builds one model, with what varies as its arguments."
            warnings.warn(f"{name_of(build)} may solve several models. This is about the first. {advice}", stacklevel=1)
        models.append(model)
        raise _Stop

    with ExitStack() as stack, suppress(_Stop):
        for adapter in registry().provided("adapter"):
            if hasattr(adapter, "before_solve"):
                stack.enter_context(adapter.before_solve(stop))
        result = build(*arguments, **parameters)
    found = models[:1] or [
        each for each in (result if isinstance(result, tuple | list) else [result]) if is_model(each)
    ]
    if len(found) != 1:
        gave = f"returned {len(found)} models" if found else f"solved no model, and returned {result!r:.60}"
        raise InputError(f"{name_of(build)} {gave}. Let it return one model, such as its PEP, or solve it.")
    return found[0]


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


def _solves_again(frame: FrameType | None, top: FrameType) -> bool:
    """Whether the builder's way to this solve leads through a loop, or goes on to name a solve or that way again."""
    leading = {"solve"}
    while frame is not None and frame is not top:
        if not frame.f_globals.get("__name__", "").startswith(("pepit_hduality.", "hduality_")):
            later = [each for each in dis.get_instructions(frame.f_code) if each.offset > frame.f_lasti]
            loops = any(each.opcode in dis.hasjrel + dis.hasjabs and each.argval <= frame.f_lasti for each in later)
            names = [each.argval for each in later if each.opname.startswith("LOAD") and "CONST" not in each.opname]
            if loops or any(name in leading or str(name).startswith("wc_") for name in names):
                return True
            leading.add(frame.f_code.co_name)
        frame = frame.f_back
    return False
