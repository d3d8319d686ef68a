"""A problem to work on, with what is known of where it came from."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.command.watching.places import call_site
from pepit_hduality.errors import HDualityError, UnsupportedModelError
from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.model.general_problem import OUTDATED
from pepit_hduality.registry import registry
from pepit_hduality.solve.models import as_modelled, in_general, with_multipliers


@dataclass(frozen=True)
class Found:
    """One solve of a program, one entry of a file, or one catalog method.

    Attributes:
        problem: What was read or, in its place, why nothing could be.
        certificate: The multipliers that the model held.
        own: What the program's own solve gave.
        label: The line, cell or variable that it came from.
        variables: The program's loop variables and arguments at the solve.
        notes: How it was read.
        stale: The caution that it came after a failed cell.
    """

    problem: Any
    certificate: Certificate | None = None
    own: FrameworkValue | None = None
    label: str | None = None
    variables: dict[str, float | str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    stale: str | None = None

    @property
    def own_value(self) -> float | None:
        """The number that the program's own solve returned."""
        return self.own.value if self.own else None


@contextmanager
def finding(callback: Callable[[Found], None]) -> Iterator[None]:
    """Inside the block, call back with each problem that this process solves in any framework."""

    def note(model: object, own: FrameworkValue | None = None) -> None:
        problem: object
        certificate = None
        try:  # at once: the program may go on to change or replace the model
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", OUTDATED)  # the report says it
                try:
                    problem, certificate = with_multipliers(model)
                    problem = as_modelled(problem)
                except UnsupportedModelError as refusal:
                    problem = in_general(model, refusal)
        except HDualityError as error:
            problem = type(error)(str(error))  # without its traceback, which holds the model
        except Exception as error:  # watching must never stop the program
            problem = UnsupportedModelError(f"Reading the model failed with {error!r:.200}. Please report this.")
        callback(Found(problem, certificate, own, *call_site()))

    with ExitStack() as stack:
        for adapter in registry().provided("adapter"):
            stack.enter_context(adapter.watch(note))
        yield
