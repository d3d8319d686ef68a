"""A problem to work on, with what is known of where it came from."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pepit_hduality.command.watching.places import call_site
from pepit_hduality.errors import HDualityError, UnsupportedModelError
from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.model.general_problem import OUTDATED
from pepit_hduality.registry import registry
from pepit_hduality.solve.models import read_model


@dataclass(frozen=True)
class Found:
    """One solve of a program, one entry of a file, or one catalog method.

    Attributes:
        problem: What was read or, in its place, why nothing could be.
        own: What the program's own solve gave.
        label: The line, cell or variable that it came from.
        variables: The program's loop variables and arguments at the solve.
        notes: How it was read.
        caveat: The caution that it came after a failed cell, or is the first of a function's models.
        solving: The thread in which the program's own solve has yet to end.
        call: The call of the function that built it.
    """

    problem: Any
    own: FrameworkValue | None = None
    label: str | None = None
    variables: dict[str, float | str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    caveat: str | None = None
    solving: str | None = None
    call: str | None = None

    @property
    def title(self) -> str | None:
        """What to call it in a report."""
        return self.call or self.label

    @property
    def own_value(self) -> float | None:
        """The number that the program's own solve returned."""
        return self.own.value if self.own else None


class Solved(NamedTuple):
    """The end of the program's own solve of the problem that was last found in this thread."""

    solving: str
    own: FrameworkValue | None


def read(model: object) -> Any:
    """The model's problem as it is now, or why there is none."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", OUTDATED)  # the report says it
            return read_model(model)
    except HDualityError as error:
        return type(error)(str(error))  # without its traceback, which holds the model
    except Exception as error:  # watching must never stop the program
        return UnsupportedModelError(f"Reading the model failed with {error!r:.200}. Please report this.")


@contextmanager
def finding(callback: Callable[[Found | Solved], None]) -> Iterator[None]:
    """Inside the block, call back with each problem that this process sets out to solve, and again when it has.

    An adapter without `before_solve` gives its problem afterwards, with the value.
    """

    def thread() -> str:
        return f"{os.getpid()}-{threading.get_ident()}"

    def note(model: object, own: FrameworkValue | None = None, solving: str | None = None) -> None:
        callback(Found(read(model), own, *call_site(), solving=solving))

    with ExitStack() as stack:
        for adapter in registry().provided("adapter"):
            if hasattr(adapter, "before_solve"):
                stack.enter_context(adapter.watch(lambda _, own=None: callback(Solved(thread(), own))))
                stack.enter_context(adapter.before_solve(lambda model: note(model, solving=thread())))
            else:
                stack.enter_context(adapter.watch(note))
        yield
