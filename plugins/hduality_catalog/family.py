"""What the catalog's entries have in common."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import wraps
from inspect import signature
from typing import Any

import numpy as np

from pepit_hduality import Certificate, Method, Problem, Recurrence, Setup, dual_certificate
from pepit_hduality.errors import InputError, LimitError, UnboundedError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.numbers import frozen
from pepit_hduality.model.settings import Setting


@dataclass(frozen=True)
class Known:
    """A rate in closed form, and its multipliers.

    Attributes:
        links: Rows, columns and weights of Λ. A column of −1 is ⋆, and a pair that comes twice has the sum.
        symmetric: They are an operator's, so each pair stands for its opposite too.
    """

    setup: str
    tau: float
    links: list[tuple[Array, Any, Array]]
    symmetric: bool = False

    def certificate(self, method: Method, setting: Setting) -> Certificate:
        """For the method that it is about."""
        triples = (np.broadcast_arrays(*each) for each in self.links)
        rows, columns, weights = map(np.concatenate, zip(*triples, strict=True))
        count = len(method.calls) + 1
        if self.symmetric and setting.kind == "function":
            inner = columns >= 0
            rows, columns = np.append(rows, columns[inner]), np.append(columns, rows[inner])
            weights = np.append(weights, weights[inner])
        pairs, places = np.unique(rows * count + columns % count, return_inverse=True)
        problem = Problem(method, setting, self.setup)
        return Certificate.from_links(problem, self.tau, *np.divmod(pairs, count), np.bincount(places, weights))


@dataclass(frozen=True)
class Family:
    """A method for every N and setting.

    Attributes:
        steps: Takes N, the setting and the family's own parameters; returns the recurrence or the method.
        closed_form: Takes the same; returns what is known, or None if that does not apply.
        setting: The one to take when none is given, if the `kind` does not say enough.
    """

    name: str
    title: str
    setup: str
    kind: str
    steps: Callable[..., Recurrence | Method]
    closed_form: Callable[..., Known | Certificate | None] | None = None
    setting: Setting | None = None

    def build(self, n_steps: int, setting: Setting, /, **parameters: Any) -> Method:
        self._require_own(parameters)
        steps = self.steps(n_steps, setting, **parameters)
        return steps.method(self.title) if isinstance(steps, Recurrence) else Method(steps, steps.name or self.title)

    def certificate(self, n_steps: int, setting: Setting, **parameters: Any) -> Certificate | None:
        self._require_own(parameters)
        found = self.closed_form and self.closed_form(n_steps, setting, **parameters)
        if isinstance(found, Known):
            return found.certificate(self.build(n_steps, setting, **parameters), setting)
        return found

    def _require_own(self, parameters: dict[str, Any]) -> None:
        accepted = list(signature(self.steps).parameters)[2:]
        for name in parameters.keys() - accepted:
            takes = ", ".join(accepted) or "none"
            raise InputError(f"The method {self.name!r} has no parameter {name!r}. It takes: {takes}.")


def dual_family(family: Family, name: str, title: str, closed_form: Any = None) -> Family:
    """The family of H-duals. Without a closed form of its own, its certificates are the images of this one's."""

    @wraps(family.steps)
    def steps(n_steps: int, setting: Setting, **parameters: Any) -> Method:
        return Method(family.build(n_steps, setting, **parameters).dual(), title)

    def image(n_steps: int, setting: Setting) -> Certificate | None:
        certificate = family.certificate(n_steps, setting)
        return dual_certificate(certificate) if certificate else None

    setup = str(Setup(family.setup).dual())
    return replace(family, name=name, title=title, setup=setup, steps=steps, closed_form=closed_form or image)


def require_in_range(holds: bool, n_steps: int) -> None:
    """Refuse a rate whose square double precision cannot hold."""
    if not holds:
        raise LimitError(
            f"At N = {n_steps}, the squared rate is outside the range of double precision (about 1e-300). "
            "Take fewer steps, or another mu."
        )


def unbounded_without(setup: str, remedy: str) -> UnboundedError:
    """The error for a setup in which no method has a rate."""
    return UnboundedError(
        f"In setup {setup}, the worst case of every method is unbounded. Use {remedy} or another setup."
    )


def per_step(values: Any, n_steps: int, what: str) -> Array:
    """One number for each step, from a single number or a list of N. Fractions are kept."""
    floats = frozen(values, what)
    if floats.shape not in ((), (n_steps,)):
        raise InputError(f"{what} must be one number or a list of {n_steps}, not of shape {floats.shape}.")
    given = np.asarray(values)
    return np.array(np.broadcast_to(given if given.dtype == object else floats, n_steps))
