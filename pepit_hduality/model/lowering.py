"""Lowering a `Problem` to a claim, in floats or in fractions, from the coordinates of its calls in each stage."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from pepit_hduality.kernel.claims import Claim, Quadratics, Vectors
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.calls import Calls
from pepit_hduality.model.inequalities import inequality, transformed
from pepit_hduality.model.problem import Problem

#: Up to this many pairs for each call are few.
FEW = 6


@dataclass(frozen=True)
class Layout:
    """Which calls each stage sees. Stage k sees the calls k − width to k, and the *hubs*. The last sees all the rest.

    Attributes:
        hub: The first of the hubs, which are the last calls; or the number of calls if there are none.
        last: The number of the last stage, which is also its first new call.
    """

    width: int
    hub: int
    last: int

    def stages(self, calls: Calls, rows: Array, columns: Array) -> Array:
        """The stage of each pair of indices of Λ. A hub's pair with ⋆ is in the first."""
        first, second = calls.indexed[rows], calls.indexed[np.where(columns == calls.size, rows, columns)]
        early, late = np.minimum(first, second), np.maximum(first, second)
        stages = np.minimum(np.where(late - early <= self.width, late, early), self.last)
        return np.asarray(stages * ((columns < calls.size) | (early < self.hub)))


class Stages(ABC):
    """A problem's vectors, as coordinates in the symbols of each stage.

    Attributes:
        convert: Turns one of the problem's numbers into the kind that the coordinates are.
        start: y_0, in the stage `opening`.
        before, after: As in `Vectors`.
    """

    problem: Problem
    layout: Layout
    convert: Callable[[Any], Any]
    start: Array
    before: Any = None
    after: Any = None

    @abstractmethod
    def at(self, stages: Any, calls: Array) -> tuple[Array, Array]:
        """y and s at these calls, each in its stage."""

    def samples(self, stages: Any, indices: Array) -> tuple[Array, Array]:
        """g and x at these indices of Λ, each in its stage. One past the last is ⋆, where both are zero."""
        calls, starred = self.problem.calls, indices == self.problem.calls.size
        indices = np.where(starred, 0, indices)
        seen = np.where(starred, stages, calls.indexed[indices])
        g, x = transformed(calls, indices, *self.at(stages, seen), self.convert)
        g[starred], x[starred] = 0, 0
        return g, x

    @property
    def opening(self) -> int:
        """The stage of the initial criterion. Its window starts at y_0."""
        return min(int(self.problem.calls.first.max()) * self.problem.setup.initial.uses_oracle, self.layout.last)

    def pairs(self, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
        """For each pair of indices of Λ, its stage, and the factors u and v of the product in its inequality."""
        calls = self.problem.calls
        stages = self.layout.stages(calls, rows, columns) if self.layout.last else 0 * rows
        (g, x), (other_g, other_x) = self.samples(stages, rows), self.samples(stages, columns)
        left, right, _ = inequality(calls, rows[:, None], columns[:, None])
        return stages, left[0] * g + left[1] * other_g, right[0] * x + right[1] * other_x

    @cached_property
    def criteria(self) -> dict[bool, tuple[int, Array, Array]]:
        """By whether it is at the start: a criterion's stage, and u and v with C = Σ ⟨u, v⟩ + weight·Σ f."""
        return {at_start: self._criterion(at_start) for at_start in (True, False)}

    def _criterion(self, at_start: bool) -> tuple[int, Array, Array]:
        calls, setup = self.problem.calls, self.problem.setup
        each, stage = (setup.initial, self.opening) if at_start else (setup.terminal, self.layout.last)
        ends = (calls.first if at_start else calls.last)[: None if each.uses_oracle else 0]
        y, s = self.at(stage, np.append(ends, len(calls) - 1) if not at_start else ends)
        point, s = self.start if at_start else y[-1], s[: len(ends)]
        total, (yy, ys, ss, weight) = s.sum(axis=0), (self.convert(c) / 2 for c in vars(each).values())
        u, v = [yy * point + ys * total, ys * point + ss * total], [point, total]
        if weight:
            x, (ell, q, _) = self.samples(stage, ends)[1], calls.constants(self.convert)
            u, v = [*u, *(weight * ell[ends, None] * s), *(weight * q[ends, None] * x)], [*v, *s, *x]
        return stage, np.array(u), np.array(v)

    def form(self, at_start: bool) -> Array:
        """The symmetric matrix of C̃ = Σ ⟨u, v⟩."""
        _, u, v = self.criteria[at_start]
        return np.asarray(u.T @ v + v.T @ u) / 2

    def claim(self, factors: tuple[Any, Any], rows: Array, columns: Array) -> Claim:
        """That factors[1]·C_N − factors[0]·C_0 ≤ 0 where these pairs' inequalities hold. Row 0 is that metric.

        The inequalities of the pairs (⋆, j) say that no value f_j is negative.
        """
        calls, setup, numbers = self.problem.calls, self.problem.setup, 1 + np.arange(len(rows))
        (left, right, flows), ends = inequality(calls, rows, columns), (rows, columns)
        values = [(numbers[at], k[at], c[at]) for k, c in zip(ends, flows, strict=True) for at in [k < calls.size]]
        own = []
        for at_start, each, factor in ((True, setup.initial, factors[0]), (False, setup.terminal, -factors[1])):
            (stage, u, v), k = self.criteria[at_start], calls.first if at_start else calls.last
            own.append((np.zeros(len(u), dtype=int), np.full(len(u), stage), u * self.convert(factor), v))
            values.append((0 * k, k, np.full(len(k), self.convert(factor) * self.convert(each.weight))))

        # A pair has factors of its own, so that x_j − x_i loses no digits. Where that would take too long, or where
        # nothing is rounded, the pairs of one stage share the vectors g and x.
        apart = self.layout.last or (self.convert is float and len(rows) <= FEW * calls.size)
        shared, products = np.arange(0 if apart else calls.size + 1), list[Any]()
        if apart:
            own.append((numbers, *self.pairs(rows, columns)))
        else:
            terms = ((a, b, c * d) for (a, c), (b, d) in product(zip(ends, left), zip(ends, right)))  # noqa: B905
            products = [(numbers, *each) for each in terms if each[2].any()]
        owners, stages, u, v = map(np.concatenate, zip(*own, strict=True))
        places = len(shared) + places_within(stages)
        tables = np.zeros((2, self.layout.last + 1, (n := int(places.max()) + 1), u.shape[1]), dtype=u.dtype)
        tables[0, stages, places], tables[1, stages, places] = u, v
        if not apart:
            tables[:, 0, shared] = self.samples(0, shared)
        products.append((owners, stages * n + places, places, np.ones_like(places)))

        def label(row: int) -> str:
            i, j = (rows[row - 1], columns[row - 1]) if row <= len(rows) else (calls.size, row - len(rows) - 1)
            return "the pair ({}, {})".format(*("⋆" if each == calls.size else each for each in (i, j)))

        listed: Any = (tuple(map(np.concatenate, zip(*each, strict=True))) for each in (products, values))
        return Claim(
            bound=0,
            rows=Quadratics(next(listed), next(listed), np.zeros(len(rows) + 1, dtype=int)),
            n_metrics=1,
            equalities=np.zeros(len(rows) + 1, dtype=bool),
            matrices=(),
            shape=(self.layout.last + 1, n, calls.size),
            label=label,
            vectors=Vectors(tables[0], tables[1], self.before, self.after),
            signed=True,
        )


def places_within(stages: Array) -> Array:
    """For each entry, how many earlier ones are in the same stage."""
    counts, order, places = np.bincount(stages), np.argsort(stages, kind="stable"), np.empty_like(stages)
    places[order] = np.arange(len(stages)) - (np.cumsum(counts) - counts)[stages[order]]
    return places
