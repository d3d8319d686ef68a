"""A worst-case problem as a scaled `Program` in its multipliers.

The variables are t = τ² and one multiplier for each chosen pair (i, j), where j = N+1 stands for ⋆.
The multipliers b of the pairs (⋆, j) are what is left over, so b ≥ 0 are the dense inequalities.
In the dual, Z is the Gram matrix of (g_0, …, g_N, y_0), and the partners of b are the values f.
"""

import math

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.certificates.quadratics import Sizes, natural_sizes
from pepit_hduality.problems.criteria import Criterion
from pepit_hduality.problems.numbers import Array
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.trajectory import Trajectory, trajectory
from pepit_hduality.sdp.interior_point import Iterate
from pepit_hduality.sdp.program import Atoms, Inequalities, Program


class Estimation:
    """The program for one problem and one choice of inequalities, and the way back from its points.

    Args:
        support: Booleans of shape (N+1, N+1): the entries of Λ that may be nonzero. An index whose
            diagonal entry is False has no pair with ⋆.
        sizes: How large each vector and value is expected to be. They only set the starting point.

    Attributes:
        rate_unit: τ² is rate_unit · y[0].
        pair_units: τ times the multiplier of pair k is pair_units[k] · y[k + 1].
        basis: The program's coordinates as columns, in the basis (g_0, …, g_N, y_0).
    """

    def __init__(self, problem: Problem, support: Array, sizes: Sizes | None = None) -> None:
        self.problem, self.sizes = problem, sizes or natural_sizes(problem)
        self.rows, self.columns = _pairs(problem, support)
        self.run, setup, n = trajectory(problem), problem.setup, problem.n_steps + 1
        u, v, flows = inequality_data(problem, self.run, self.rows, self.columns)
        first, last = self.run.form(setup.initial, 0), self.run.form(setup.terminal, -1)

        self.kept = np.count_nonzero(np.vstack([u, v, first, last]), axis=0) > 0
        self.kept[n] &= not problem.translation_invariant
        self.basis = np.diag(self.sizes.basis)[:, self.kept]
        u, v = (each[:, self.kept] * self.sizes.basis[self.kept] for each in (u, v))
        flows = flows.T * self.sizes.values[:, None]
        norms = np.hypot(np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1), np.linalg.norm(flows, axis=0))
        first, first_values, first_norm = self._scaled(first, setup.initial, 0)
        last, last_values, self.slack_unit = self._scaled(last, setup.terminal, n - 1)
        self.rate_unit, self.pair_units = self.slack_unit / first_norm, self.slack_unit / norms

        atoms = _atoms(first, u, v / norms[:, None])
        inequalities, equations, targets = self._linear(np.column_stack([first_values, flows / norms]), -last_values)
        self.program = Program(np.eye(1, atoms.count)[0], -last, atoms, inequalities, equations, targets)

    def _scaled(self, form: Array, criterion: Criterion, index: int) -> tuple[Array, Array, float]:
        """A criterion's matrix and its weights on the values, divided by their joint norm; and that norm."""
        matrix, values = self.basis.T @ form @ self.basis, np.zeros(len(self.sizes.values))
        values[index] = float(criterion.weight) * self.sizes.values[index]
        on_start = float(criterion.ys) * self.sizes.values[index] * self.problem.translation_invariant
        norm = math.hypot(np.linalg.norm(matrix), values[index], on_start) or 1.0
        return matrix / norm, values / norm, norm

    def _linear(self, b_rows: Array, b_offset: Array) -> tuple[Inequalities, Array, Array]:
        """y ≥ 0 and b = b_offset + b_rows·y ≥ 0, and the equations."""
        equations, targets = self._start_equations()
        self.valued = np.flatnonzero(b_rows.any(axis=1) | (b_offset != 0))
        b_rows, b_offset = b_rows[self.valued], b_offset[self.valued]
        if self.problem.values_cancel:  # the b add up to zero, so each vanishes, and the last follows from the rest
            equations, targets = np.vstack([b_rows[:-1], equations]), np.append(-b_offset[:-1], targets)
            self.valued, b_rows, b_offset = self.valued[:-1], b_rows[:0], b_offset[:0]
        count = b_rows.shape[1]
        offset = np.append(np.zeros(count), b_offset)
        return Inequalities(np.arange(count), np.ones(count), b_rows, offset), equations, targets

    def _start_equations(self) -> tuple[Array, Array]:
        """When y_0 is dropped, its coefficient must vanish: a = t·ys_0·e_0 − ys_N·e_N."""
        setup, n = self.problem.setup, self.problem.n_steps + 1
        fixed = np.flatnonzero((self.columns == n) & self.problem.translation_invariant)
        equations = np.zeros((len(fixed), len(self.rows) + 1))
        equations[np.arange(len(fixed)), fixed + 1] = 1
        index, units = self.rows[fixed], self.pair_units[fixed]
        equations[:, 0] = -float(setup.initial.ys) * (index == 0) * self.rate_unit / units
        return equations, -float(setup.terminal.ys) * (index == n - 1) / units

    def table(self, y: Array) -> Array:
        """τ times the multipliers, of shape (N+1, N+2), with ⋆ last."""
        n = self.problem.n_steps + 1
        table = np.zeros((n, n + 1))
        table[self.rows, self.columns] = y[1 : len(self.rows) + 1] * self.pair_units
        if self.problem.setting.kind == "operator":
            table[:, :n] += table[:, :n].T
        return table

    def certificate(self, y: Array) -> Certificate:
        """The certificate at a point of the program."""
        return Certificate.from_table(self.problem, y[0] * self.rate_unit, self.table(y))

    def variables(self, certificate: Certificate) -> Array:
        """The inverse of `certificate`."""
        pairs = certificate.table[self.rows, self.columns] * certificate.tau / self.pair_units
        return np.append(certificate.tau**2 / self.rate_unit, pairs)

    def reach(self, y: Array) -> Array:
        """For each variable, the change that is as large as the multipliers around it."""
        totals = np.append(self.table(y).sum(axis=1), np.inf)
        around = np.minimum(totals[self.rows], totals[self.columns])
        return np.append(y[0], np.maximum(around / self.pair_units, y[1:]))

    def instance(self, point: Iterate) -> Instance:
        """The run at a point of the dual. It need not satisfy the inequalities that were left out."""
        return Instance.from_vectors(self.problem, self.basis @ point.factor, self.values(point))

    def sizes_at(self, point: Iterate) -> Sizes:
        """The sizes of the run at a point of the dual, where they exceed the expected ones."""
        vectors = self.basis @ point.factor
        # The dual is normalised to ⟨C̃_0, Z⟩ + w_0·f_0 = slack_unit / rate_unit.
        initial = self.slack_unit / self.rate_unit
        return Sizes(
            basis=np.maximum(self.sizes.basis, np.linalg.norm(vectors, axis=1) / np.sqrt(initial)),
            values=np.maximum(self.sizes.values, self.values(point) / initial),
        )

    def values(self, point: Iterate) -> Array:
        """The values f at a point of the dual."""
        f = np.zeros(self.problem.n_steps + 1)
        partners = point.w if self.problem.values_cancel else point.z[len(self.rows) + 1 :]
        f[self.valued] = partners[: len(self.valued)] * self.sizes.values[self.valued]
        return f - f.min() if self.problem.values_cancel else f


def inequality_data(problem: Problem, run: Trajectory, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """u, v and flows, one row for each pair, whose inequality reads ⟨u, v⟩ + flows·f ≤ 0."""
    n = problem.n_steps + 1
    g, x = (np.vstack([each, np.zeros(n + 1)]) for each in (run.g, run.x))
    if problem.setting.kind == "operator":
        return g[rows] - g[columns], x[columns] - x[rows], np.zeros((len(rows), n))
    return g[rows], x[columns] - x[rows], (g[rows] - g[columns])[:, :n]


def _atoms(first: Array, u: Array, v: Array) -> Atoms:
    """The pairs' atoms, and two for t: C̃_0 involves only g_0 and y_0, so it has rank two."""
    weights, vectors = np.linalg.eigh(np.pad(first, (0, 1)))
    top = np.argsort(-np.abs(weights))[:2]
    ends = vectors[:-1, top].T
    weighted = weights[top, None] * ends
    return Atoms(np.vstack([ends[0], u, ends[1]]), np.vstack([weighted[0], v, weighted[1]]), np.array([0]))


def _pairs(problem: Problem, support: Array) -> tuple[Array, Array]:
    """The rows and columns of the chosen multipliers."""
    n = len(support)
    starred = np.diag(support).copy()
    if problem.translation_invariant:
        starred[:] = False
        starred[0] |= problem.setup.initial.ys != 0
        starred[-1] |= problem.setup.terminal.ys != 0
    pairs = support & ~np.eye(n, dtype=bool)
    if problem.setting.kind == "operator":
        pairs = np.triu(pairs | pairs.T)
    rows, columns = np.nonzero(np.column_stack([pairs, starred]))
    return rows, columns
