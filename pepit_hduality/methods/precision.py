"""Whether a run below double precision can keep its method's guarantee."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pepit_hduality.errors import LimitError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.method import Method
from pepit_hduality.model.settings import Setting

#: The share of the guaranteed distance or gradient that rounding may take up.
SHARE = 1e-3


@dataclass(frozen=True)
class Sensitivity:
    """How a method passes errors on, beside how small it makes the distance and the gradient.

    Both are measured by running it on the linear oracles of the class. No guarantee is below its worst case on those,
    whatever the setup.

    Attributes:
        steps: Runs the method in place, from a function that gives each normalised answer and a start.
    """

    method: Method
    setting: Setting
    steps: Callable[[Callable[[Array, int], Array], Array], Iterator[Array]]

    @cached_property
    @np.errstate(all="ignore")
    def gain(self) -> float:
        """The output's error as a share of the guarantee, for each unit of error in the iterates and the answers."""
        grid = np.concatenate([[0], np.geomspace(1e-9, 1, 200), np.linspace(0, 1, 100)])
        slopes = [float(t.mu) + grid * float(1 / t.ell - t.mu if t.ell else 1) for t in self.setting.terms]
        random, prox, calls = np.random.default_rng(0), self.method.prox, self.method.calls

        def ask(y: Array, k: int) -> Array:
            """Row 0 is the exact run. The others are errors: always of one sign, as in a stalled run, and random."""
            signs, size = np.stack([0 * grid, 1 + 0 * grid, random.choice([-1, 1], len(grid))]), 1 + np.abs(y[0])
            y += signs * size / 2
            slope = slopes[calls[k]]
            return np.asarray(slope / (1 + prox[k] * slope) * (y + signs * size / 2))

        for _ in self.steps(ask, y := np.outer([1.0, 0, 0], np.ones_like(grid))):
            pass
        exact, error = np.abs(y[0]), np.abs(y[1:]).max(axis=0) + 1
        return float(max((weight * error).max() / (weight * exact).max() for weight in (1, sum(slopes))))

    def require(self, precision: Any, size: float, distance: float) -> None:
        """Refuse a floating type, by its `finfo`, for iterates of this size that start so far from the solution."""
        if float(precision.eps) / 2 * max(size, float(precision.smallest_normal)) * self.gain > SHARE * distance:
            raise LimitError(
                f"In {precision.dtype}, rounding is too coarse for what these {self.method.n_steps} steps guarantee "
                "from this start. Give the start in float64, and let the oracle answer in float64."
            )
