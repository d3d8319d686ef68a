"""Runs of a method that some member of the class produces. Each bounds the rate from below."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pepit_hduality.certificates.linear_runs import interior_curvatures, linear_runs, natural_sizes
from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import EPSILON, Array, violation
from pepit_hduality.model.calls import Calls
from pepit_hduality.model.criteria import Criterion
from pepit_hduality.model.inequalities import Samples
from pepit_hduality.model.numbers import frozen
from pepit_hduality.model.problem import Problem, derived
from pepit_hduality.model.trajectory import effects, run_from

#: The relative residual that `Instance.valid` forgives: rounding, and no more.
TOLERANCE = 1e-14

#: Up to this many calls, all the inequalities are formed at once.
WHOLE = 300


@dataclass(frozen=True, eq=False)
class Instance:
    """A run in normalised units, with y⋆ = 0 and h⋆ = 0.

    Attributes:
        points: y_i, with a row for each of `problem.calls`.
        answers: s_i, of the same shape.
        values: h(y_i), one for each call. They mean nothing for an operator.
    """

    problem: Problem
    points: Array
    answers: Array
    values: Array

    def __post_init__(self) -> None:
        for field in ("points", "answers", "values"):
            object.__setattr__(self, field, frozen(getattr(self, field), f"The instance's {field}"))
        n, shape = len(self.problem.calls), self.points.shape
        if len(shape) != 2 or shape[0] != n or self.answers.shape != shape or self.values.shape != (n,):
            raise InputError(f"An instance needs {n} points, as many answers of their size, and {n} values.")

    @classmethod
    def linear(cls, problem: Problem, sigmas: Array, starts: Array | float = 1.0) -> Instance:
        """The run on s = σy, with one coordinate for each real σ and two for each complex one."""
        method = problem.calls.method
        y, slopes = linear_runs(method, sigmas) * starts, np.atleast_2d(sigmas)[list(method.calls)]
        values = (np.abs(y) ** 2 * slopes.real).sum(axis=1) / 2
        return cls(problem, y.view(float), np.ascontiguousarray(y * slopes).view(float), values)

    @classmethod
    def interior(cls, problem: Problem) -> Instance:
        """A run on which the inequalities between distinct points all hold strictly."""
        return _interior(problem)

    @classmethod
    def from_vectors(cls, problem: Problem, basis: Array, f: Array) -> Instance:
        """From the rows g_0, …, g_N, y_0 and the values f_i that a solver works with.

        When the problem is translation invariant, y_0 is chosen here, and may be left out.
        """
        calls, n, f = problem.calls, len(problem.calls), np.array(f[: len(problem.calls)])
        if problem.translation_invariant:
            basis = _with_distant_start(calls, basis[:n], f)
        y, s = run_from(calls, basis[:n], basis[n])
        x = y - calls.ell[:, None] * s
        for k in np.flatnonzero(calls.unheard & calls.valued):  # the highest of the others' planes answers there
            others = np.flatnonzero((calls.group_of == calls.group_of[k]) & ~calls.unheard)
            planes = np.append(f[others] + np.einsum("ij,ij->i", basis[others], x[k] - x[others]), 0)
            f[k], s[k] = planes.max(), calls.mu[k] * y[k] + np.vstack([basis[others], 0 * y[k]])[planes.argmax()]
        return cls(problem, y, s, f + (calls.ell * _squares(s) + calls.q * _squares(x)) / 2)

    @property
    def start(self) -> Array:
        """y_0, where the method starts. A first call that is a prox is elsewhere."""
        return np.asarray(self.points[0] + self.problem.calls.method.prox[0] * self.answers[0])

    @cached_property
    def samples(self) -> Samples:
        """The run as data of plain convex functions or monotone operators."""
        return Samples.of(self.problem.calls, self.points, self.answers, self.values)

    @cached_property
    def gaps(self) -> tuple[Array, Array]:
        """Every interpolation inequality, and the size of its terms: laid out as Λ is, with ⋆ last."""
        return self.samples.gaps(slice(None))

    def slabs(self) -> Iterator[tuple[Array, Array]]:
        """`gaps`, a few rows at a time if there are many."""
        return (
            map(self.samples.gaps, _slabs(self.problem.calls.size + 1))
            if self.problem.calls.size > WHOLE
            else iter([self.gaps])
        )

    @cached_property
    @np.errstate(over="ignore", invalid="ignore")
    def residual(self) -> float:
        """The largest relative violation of an interpolation inequality or of a step of the method."""
        method, y, s = self.problem.calls.method, self.points, self.answers
        before = np.vstack([y, self.start])[method.previous]
        drift = np.abs(y - before + method.moves(s)).max(axis=1, initial=0)
        steps = violation(-drift, (np.abs(y) + np.abs(before) + method.moves(s, sizes=True)).max(axis=1, initial=0))
        if len(y) > WHOLE and (simple := self.samples.simple_violation()) <= TOLERANCE:
            return max(steps, simple)
        return max(
            steps, *(violation(*each) for each in self.slabs()), self._close_violation(), self._short_step_violation()
        )

    @property
    def valid(self) -> bool:
        """Whether the method and a member of the class produce this run, up to rounding."""
        return self.residual <= TOLERANCE

    @cached_property
    def tau(self) -> float:
        """The square root of terminal criterion / initial criterion on this run; 0 if that has no value."""
        first, last = self.value(self.problem.setup.initial, 0), self.value(self.problem.setup.terminal, -1)
        return math.sqrt(last / first) if first > 0 and last > 0 else 0.0

    @property
    def sensitivity(self) -> float:
        """Roughly how much, relatively, this run's `tau` moves when each step moves in its last bit."""
        problem, last = self.problem, self.problem.setup.terminal
        reached = self.value(last, -1) / max(np.abs(last.form).max(), abs(float(last.weight)))
        method, lengths = problem.calls.method, np.sqrt(_squares(self.answers))[:, None]
        pushes = EPSILON * method.moves(lengths, sizes=True)[:, 0]
        return float(np.abs(effects(problem.calls)) @ pushes / math.sqrt(reached)) if reached > 0 else 0.0

    @property
    @np.errstate(over="ignore", invalid="ignore")
    def cancellation(self) -> float:
        """How far rounding and the tolerance can move τ², where a general criterion is a difference of terms."""
        calls, setup, doubts = self.problem.calls, self.problem.setup, []
        if setup.name:
            return 0.0
        for each, point, ends in (
            (setup.initial, self.start, calls.first),
            (setup.terminal, self.points[-1], calls.last),
        ):
            pair = abs(np.array([point, self.answers[ends].sum(axis=0)]))
            terms = np.sum(abs(each.form) * (pair @ pair.T)) / 2 + abs(float(each.weight) * self.values[ends]).sum()
            doubts.append(0 if each.name else 4 * TOLERANCE * float(terms))
        first = self.value(setup.initial, 0)
        return (doubts[0] * self.tau**2 + doubts[1]) / first if any(doubts) and first > 0 else 0.0

    @property
    def growth(self) -> float:
        """How many times its natural size the largest square of a g_k or of y_0 is, if that is more than once."""
        problem, first = self.problem, self.value(self.problem.setup.initial, 0)
        vectors = np.vstack([self.samples.g[: len(self.points)], self.start * (not problem.translation_invariant)])
        return (
            max(1.0, float((_squares(vectors) / natural_sizes(problem).basis ** 2).max()) / first) if first > 0 else 1.0
        )

    def joined(self, other: Instance, weight: float) -> Instance:
        """This run beside `other`, in orthogonal coordinates. Inequalities and criteria add up."""
        root = math.sqrt(weight)
        return Instance(
            self.problem,
            np.hstack([self.points, root * other.points]),
            np.hstack([self.answers, root * other.answers]),
            self.values + weight * other.values,
        )

    def mended(self, anchor: Instance) -> Instance | None:
        """Joined with just enough of a strictly feasible `anchor` to be valid, if that can be done."""
        if self.valid:
            return self
        needed = 0.0
        for (gaps, sizes), (spare, _) in zip(self.slabs(), anchor.slabs(), strict=True):
            short = gaps < -TOLERANCE / 10 * sizes
            if (spare[short] <= 0).any():
                return None
            needed = max(needed, float((-gaps[short] / spare[short]).max(initial=0)))
        if not needed:
            return None
        result = self.joined(anchor, 1.001 * needed)
        return result if result.valid else None

    def _close_violation(self) -> float:
        """Monotonicity between nearly equal points, from their differences.

        There an inequality missed by ε would let the two answers differ by √ε.
        """
        calls, worst = self.problem.calls, 0.0
        y = _from_start(calls, self.answers) if self.problem.translation_invariant else self.points
        s, oracles = self.answers * calls.ell[:, None], calls.group_of[: len(y)]
        lengths = np.sqrt(_squares(s))
        for rows in _slabs(len(y)):
            if (close := _distances(y[rows], y) <= 1e-4 * (lengths + lengths[rows, None])).sum() == len(close):
                continue
            close = np.triu(close, rows.start + 1)
            close &= (oracles == oracles[rows, None]) & (calls.ell > 0)
            for i, near in ((i + rows.start, close[i]) for i in np.flatnonzero(close.any(axis=1))):
                dy, ds, q = y[near] - y[i], s[near] - s[i], calls.q[i] * calls.ell[i]
                size = (1 + q) * (np.abs(dy) + np.abs(ds)) @ (np.abs(y[i]) + np.abs(s[i]))
                worst = max(worst, violation(np.einsum("ij,ij->i", ds - q * (dy - ds), dy - ds), size))
        return worst

    def _short_step_violation(self) -> float:
        """Monotonicity between an oracle's consecutive prox steps, in the size of the step and not of the points.

        Otherwise a tiny step would fall below the tolerance, and leave its answer free.
        """
        calls, worst = self.problem.calls, 0.0
        for block in (each for each in calls.blocks if not calls.ell[each[0]] and len(each) > 1):
            dy, s = -calls.method.moves(self.answers)[block[1:]], self.answers[block]
            gaps = np.einsum("ij,ij->i", np.diff(s, axis=0) - calls.mu[block[0]] * dy, dy)
            lengths = np.sqrt(_squares(s))
            worst = max(worst, violation(gaps, 1e7 * (lengths[1:] + lengths[:-1]) * np.sqrt(_squares(dy))))
        return worst

    def value(self, criterion: Criterion, index: int) -> float:
        """A criterion at the start (0), at the output (−1) or, for one oracle, at any iterate."""
        calls = self.problem.calls
        ends = calls.first if index == 0 else calls.last if index == -1 else [index]
        return self.value_at(criterion, self.points[index] if index else self.start, ends)

    @np.errstate(over="ignore", invalid="ignore")
    def value_at(self, criterion: Criterion, point: Array, ends: Array | list[int]) -> float:
        """A criterion at a point, with the answers and values of these calls."""
        pair = np.array([point, self.answers[ends].sum(axis=0)])
        quadratic = np.sum(criterion.form * (pair @ pair.T)) / 2
        return float(float(criterion.weight) * self.values[ends].sum() + quadratic)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        fields = ("points", "answers", "values")
        same_run = all(np.array_equal(getattr(self, each), getattr(other, each)) for each in fields)
        return same_run and self.problem == other.problem

    def __repr__(self) -> str:
        return f"<Instance in dimension {self.points.shape[1]}, tau = {self.tau!r}>"


@derived
def _interior(problem: Problem) -> Instance:
    sigmas = interior_curvatures(problem)
    initial = problem.setup.initial.on_line(sigmas.sum(axis=0))
    return Instance.linear(problem, sigmas, 1 / np.sqrt(np.maximum(initial, 1e-6 * initial.max())))


def _squares(rows: Array) -> Array:
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def _distances(these: Array, those: Array) -> Array:
    if these.size * len(those) <= 10_000:
        return np.asarray(np.sqrt(((these[:, None] - those) ** 2).sum(axis=2)))
    from scipy.spatial.distance import cdist  # it takes a tenth of a second to load

    return np.asarray(cdist(these, those))


def _slabs(n: int) -> Iterator[slice]:
    rows = max(1, WHOLE**2 // n)
    return (slice(start, start + rows) for start in range(0, n, rows))


def _from_start(calls: Calls, s: Array) -> Array:
    """Each call's point, less y_0."""
    return -calls.method.summed(calls.method.moves(s))


def _with_distant_start(calls: Calls, g: Array, f: Array) -> Array:
    """Add a coordinate that puts y⋆ so far away that tiny slopes there satisfy the pairs (i, ⋆)."""
    x = _from_start(calls, g) - calls.ell[:, None] * g
    needed = f - np.einsum("ij,ij->i", g, x) + 1e-12 * (np.abs(f) + np.einsum("ij,ij->i", abs(g), abs(x)))
    distance = 1e12 * max(np.sqrt(np.abs(needed).max()), np.abs(g).max())
    return np.block([[g, needed[:, None] / distance], [np.zeros(g.shape[1]), distance]])
