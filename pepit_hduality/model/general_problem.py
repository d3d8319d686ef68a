"""Any worst-case question that is linear in a Gram matrix and some values."""

from __future__ import annotations

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, cast

import numpy as np
from scipy import sparse

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.claims import Claim
from pepit_hduality.kernel.floats import Array, Number
from pepit_hduality.model.forms import Forms, Terms, term_lists
from pepit_hduality.model.labels import INTERPOLATED, Label, Oracle
from pepit_hduality.model.leaf_sizes import leaf_sizes
from pepit_hduality.model.problem import Problem
from pepit_hduality.support.display import Displayed

#: How the note begins that says that a model's own solve is not of the model as it stands.
OUTDATED = "PEPit's own solve is of another model than this one"

_OF_THE_METHOD = {"method", "setting", "setup", "n_steps", "dual", "isclose", "initial_bound", "scale", "unit", "lean"}


@dataclass(frozen=True)
class MatrixInequality:
    """A matrix that is symmetric and positive semidefinite.

    Attributes:
        entries: Its size² entries, row by row. Where (i, j) and (j, i) differ as forms, they are held equal.
    """

    label: Label
    entries: Forms

    def __post_init__(self) -> None:
        if self.size**2 != len(self.entries) or not self.size:
            raise InputError(f"The matrix inequality {self.label} must be square, and not empty.")

    @property
    def size(self) -> int:
        """The number of its rows."""
        return round(len(self.entries) ** 0.5)


@dataclass(frozen=True, repr=False)
class GeneralProblem(Displayed):
    """Maximise the least of the metrics, over all vectors and values that satisfy the constraints.

    Two problems are equal when they say the same under the same names, whatever their attributes from `oracles` on.

    Attributes:
        vector_names, value_names: The unknowns, or leaves: vectors of any dimension, and numbers.
        constraints: Each row is at most zero, or is zero where `equalities` says so.
        equalities, labels: One for each constraint.
        reason: Why this is not a `Problem`, if that is known.
        notes: What a reader must know of how the model was read.
        name: What reports call the model.
        unrelaxed: For a relaxed model, the method with all its inequalities, if that has the same bound.
        stated: The method, classes and criteria that this is the general form of. Its `method`, `setting`, `setup`,
            `n_steps` and `dual` are then this problem's too.

    Example:
        >>> GeneralProblem.from_terms(
        ...     ["x", "y"], [], metrics=[("product", {(0, 1): 1})],
        ...     inequalities=[("ball", {(0, 0): 1, (1, 1): 1, None: -1})],
        ... )
        <GeneralProblem: 2 vectors, 0 values, 1 constraints>
    """

    vector_names: tuple[str, ...]
    value_names: tuple[str, ...]
    metrics: Forms
    metric_labels: tuple[Label, ...]
    constraints: Forms
    equalities: tuple[bool, ...]
    labels: tuple[Label, ...]
    matrices: tuple[MatrixInequality, ...] = ()
    oracles: tuple[Oracle, ...] = field(default=(), compare=False)
    reason: str | None = field(default=None, compare=False)
    notes: tuple[str, ...] = field(default=(), compare=False)
    name: str | None = field(default=None, compare=False)
    unrelaxed: Problem | None = field(default=None, compare=False)
    stated: Problem | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        for each in ("vector_names", "value_names", "metric_labels", "labels", "matrices", "oracles"):
            object.__setattr__(self, each, tuple(getattr(self, each)))
        object.__setattr__(self, "equalities", tuple(map(bool, self.equalities)))
        if not len(self.metrics):
            raise InputError("The model has no performance metric, so there is nothing to bound. Set one.")
        counts = {len(self.constraints), len(self.equalities), len(self.labels)}
        if len(counts) > 1 or len(self.metrics) != len(self.metric_labels):
            raise InputError("Each metric needs a label, and each constraint a label and an entry in `equalities`.")
        for forms in (self.metrics, self.constraints, *(each.entries for each in self.matrices)):
            if (forms.order, forms.values.shape[1]) != (len(self.vector_names), len(self.value_names)):
                raise InputError("Every form must be written in the problem's own vectors and values.")

    @classmethod
    def from_terms(
        cls,
        vector_names: Sequence[str],
        value_names: Sequence[str],
        metrics: Iterable[tuple[Label | str, Terms]],
        inequalities: Iterable[tuple[Label | str, Terms]] = (),
        equalities: Iterable[tuple[Label | str, Terms]] = (),
        matrices: Iterable[tuple[Label | str, Sequence[Sequence[Terms]]]] = (),
        oracles: Iterable[Oracle] = (),
        reason: str | None = None,
    ) -> GeneralProblem:
        """From labelled `Terms`. The constraints are the inequalities (≤ 0), then the equalities, each in order."""

        def forms(rows: Iterable[Terms]) -> Forms:
            return Forms.from_terms(rows, len(vector_names), len(value_names))

        def label(given: Label | str) -> Label:
            return given if isinstance(given, Label) else Label(given)

        metrics, inequalities = list(metrics), list(inequalities)
        rows = [*inequalities, *equalities]
        return cls(
            tuple(vector_names),
            tuple(value_names),
            forms(terms for _, terms in metrics),
            tuple(label(name) for name, _ in metrics),
            forms(terms for _, terms in rows),
            tuple(np.arange(len(rows)) >= len(inequalities)),
            tuple(label(name) for name, _ in rows),
            tuple(MatrixInequality(label(name), forms(e for row in grid for e in row)) for name, grid in matrices),
            tuple(oracles),
            reason,
        )

    def __getattr__(self, name: str) -> Any:
        if name not in _OF_THE_METHOD:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
        return getattr(method_problem(self, f"`{name}`"), name)

    @property
    def relaxed_classes(self) -> list[str]:
        """The classes whose inequalities are not known to be sufficient: a run of the model may be of no member."""
        if self.stated:
            return self.stated.relaxed_classes
        return sorted({each.class_name for each in self.oracles} - INTERPOLATED)

    @property
    def is_test(self) -> bool:
        """Whether every run can be scaled up, so that the metric is never positive or else unbounded."""
        constants = self.rows.constants
        return bool(
            np.where(self._claim.equalities, constants == 0, constants >= 0).all() and not self.metrics.constants.any()
        )

    @cached_property
    def rows(self) -> Forms:
        """Everything that takes a multiplier: −metrics, the constraints, then −entries of each matrix inequality."""
        entries = [-Forms.stack([each.entries for each in self.matrices])] if self.matrices else []
        return Forms.stack([-self.metrics, self.constraints, *entries])

    @cached_property
    def stacks(self) -> list[Array]:
        """For each size of matrix inequality, their entries' places in `rows`, of shape (matrices, size, size)."""
        sizes = np.array([each.size for each in self.matrices], dtype=int)
        starts = len(self.metrics) + len(self.constraints) + np.cumsum(sizes**2) - sizes**2
        return [starts[sizes == n, None, None] + np.arange(n * n).reshape(n, n) for n in np.unique(sizes)]

    def with_matrices(self, kept: Array) -> tuple[GeneralProblem, Array, Array]:
        """With only the matrix inequalities of this mask and the values that are left; and its rows and values here."""
        counts = [len(self.metrics) + len(self.constraints), *(each.size**2 for each in self.matrices)]
        rows = np.flatnonzero(np.repeat([True, *kept], counts))
        values = np.unique(self.rows.values[rows].indices)
        fewer = replace(self, matrices=tuple(compress(self.matrices, kept))).mapped(
            lambda forms: replace(forms, values=forms.values[:, values]),
            value_names=tuple(self.value_names[k] for k in values),
        )
        return fewer, rows, values

    @cached_property
    def flattened(self) -> tuple[Forms, Array]:
        """`rows` with each matrix inequality as ⟨u_i, u_j⟩ − M_ij = 0 in further vectors; and which are equalities."""
        forms, stated = self.rows, len(self.metrics) + len(self.constraints)
        (rows, a, b, coefficients), further = forms.entries(), np.arange(stated, len(forms))
        starts = np.cumsum([forms.order, *(each.size for each in self.matrices)])
        places = [
            start + np.indices((m.size,) * 2).reshape(2, -1) for start, m in zip(starts, self.matrices, strict=False)
        ]
        (a, b), n = np.hstack([[a, b], *places]), int(starts[-1])
        entries = (np.append(coefficients, np.ones(len(further))), (np.append(rows, further), a * n + b))
        return replace(forms, gram=sparse.csr_array(entries, (len(forms), n * n))), self._claim.equalities

    def named(self, name: str | None) -> GeneralProblem:
        """With this name in reports. None keeps the name that it has."""
        return self if name is None else replace(self, name=str(name))

    def claim(self, bound: Number) -> Claim:
        """That the least metric is at most `bound`. It has one stage, whose symbols are the vectors."""
        return replace(self._claim, bound=bound)

    @cached_property
    def _claim(self) -> Claim:
        count, sizes = len(self.metrics), tuple(each.size for each in self.matrices)
        equalities = np.array([False] * count + list(self.equalities) + [True] * sum(n * n for n in sizes))
        shape = (1, len(self.vector_names), len(self.value_names))
        return Claim(0, self.rows.listed, count, equalities, sizes, shape, partial(_numbered, count))

    def mapped(self, change: Callable[[Forms], Forms], **others: Any) -> GeneralProblem:
        """With that change to the metrics, the constraints and each matrix inequality, and these other fields."""
        changed: dict[str, Any] = {"metrics": change(self.metrics), "constraints": change(self.constraints)}
        changed["matrices"] = tuple(replace(each, entries=change(each.entries)) for each in self.matrices)
        return replace(self, stated=None, **(changed | others))

    def in_natural_units(self) -> tuple[GeneralProblem, float]:
        """The same problem with its leaves and rows scaled by powers of two; and what its metrics were divided by."""
        scaled, factor = (
            self.mapped(lambda forms: forms.in_units(*self.sizes)),
            2.0 ** round(math.log2(self.metric_size)),
        )
        metrics = Forms(scaled.metrics.gram / factor, scaled.metrics.values / factor, scaled.metrics.constants / factor)
        return replace(scaled, metrics=metrics, constraints=scaled.constraints.normalised()[0], oracles=()), factor

    def with_constraints(self, rows: Forms, name: str) -> GeneralProblem:
        """With these rows held at or below zero too."""
        return replace(
            self,
            constraints=Forms.stack([self.constraints, rows]),
            equalities=self.equalities + (False,) * len(rows),
            labels=self.labels + (Label(name),) * len(rows),
            stated=None,
        )

    def confined(self, value: float, room: float) -> GeneralProblem:
        """With the vectors' squares held, on average, to `room` times their natural size for a metric of that value.

        Where runs can grow at no cost, the worst run of this problem is still of a size that can be checked.
        """
        lengths, n = self.sizes[0], len(self.vector_names)
        ball: dict[Any, float] = {(a, a): 1 / lengths[a] ** 2 for a in range(n)}
        ball[None] = -room * n * max(1, abs(value) / self.metric_size)
        return self.with_constraints(Forms.from_terms([ball], n, len(self.value_names)), "ball")

    @cached_property
    def sizes(self) -> tuple[Array, Array]:
        """The natural length of each vector leaf, and size of each value."""
        return leaf_sizes(self.rows)

    @cached_property
    def metric_size(self) -> float:
        """The size of the metrics' terms when the leaves have their natural sizes."""
        return float(self.metrics.sizes(*self.sizes).max()) or 1.0

    def __repr__(self) -> str:
        counts = f"{len(self.vector_names)} vectors, {len(self.value_names)} values"
        return f"<GeneralProblem: {counts}, {len(self.constraints) + len(self.matrices)} constraints>"


def _numbered(n_metrics: int, row: int) -> str:
    """A check names no constraint, as a file's names are only its own text."""
    return f"inequality {row - n_metrics}"


class _NoMethodError(InputError, AttributeError):
    """To `hasattr`, a general model's result has no τ."""


def stated_problem(given: Any) -> Problem | None:
    """The method, classes and criteria that a problem or a result is about, if it has them."""
    problem = getattr(given, "problem", given)
    return problem.stated if isinstance(problem, GeneralProblem) else cast(Problem, problem)


def method_problem(given: Any, wanted: str) -> Problem:
    """`stated_problem`. A model that has none is refused, as what is wanted needs one method's steps."""
    if isinstance(problem := getattr(given, "problem", given), GeneralProblem) and not problem.stated:
        raise _NoMethodError(
            f"{wanted} needs one method with fixed steps, and this model is not one. {problem.reason or ''}".strip()
            + " Its own proof is in hd.details(result), and in the exports json, latex and checker."
        )
    return cast(Problem, stated_problem(problem))


def fingerprint(problem: GeneralProblem) -> str:
    """A hash of every coefficient and of no name. It ties a saved result to the model that a script builds."""
    groups = [problem.metrics, problem.constraints, *(each.entries for each in problem.matrices)]
    return hashlib.sha256(json.dumps([problem.equalities, *map(term_lists, groups)]).encode()).hexdigest()[:32]
