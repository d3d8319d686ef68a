"""A worst-case problem as a scaled `Program` in its multipliers.

The variables are t = τ² and one multiplier for each chosen pair (i, j), where j = N+1 stands for ⋆.
The multipliers b of the pairs (⋆, j) are what is left over, so b ≥ 0 are the dense inequalities.
In the dual, Z is the Gram matrix of (g_0, …, g_N, y_0), and the partners of b are the values f.
"""

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.certificates.quadratics import Sizes, natural_sizes
from pepit_hduality.problems.numbers import Array
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.trajectory import trajectory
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
        self.run = run = trajectory(problem)
        setup, n, count = problem.setup, problem.n_steps + 1, len(self.rows)

        g, x = (np.vstack([each, np.zeros(n + 1)]) for each in (run.g, run.x))
        u, v = g[self.rows], x[self.columns] - x[self.rows]
        flows = np.zeros((n + 1, count))
        if problem.setting.kind == "operator":
            u = u - g[self.columns]
        else:
            flows[self.rows, np.arange(count)], flows[self.columns, np.arange(count)] = 1, -1
        first, last = run.form(setup.initial, 0), run.form(setup.terminal, -1)

        self.kept = u.any(axis=0) | v.any(axis=0) | first.any(axis=0) | last.any(axis=0)
        self.kept[n] &= not problem.translation_invariant
        self.basis = np.diag(self.sizes.basis)[:, self.kept]
        u, v = (each[:, self.kept] * self.sizes.basis[self.kept] for each in (u, v))
        first, last = (self.basis.T @ each @ self.basis for each in (first, last))
        flows = flows[:n] * self.sizes.values[:, None]
        first_values = float(setup.initial.weight) * self.sizes.values * (np.arange(n) == 0)
        last_values = float(setup.terminal.weight) * self.sizes.values * (np.arange(n) == n - 1)

        norms = np.hypot(np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1), np.linalg.norm(flows, axis=0))
        first_norm = float(np.hypot(np.linalg.norm(first), np.linalg.norm(first_values)))
        self.slack_unit = float(np.hypot(np.linalg.norm(last), np.linalg.norm(last_values))) or 1.0
        self.rate_unit, self.pair_units = self.slack_unit / first_norm, self.slack_unit / norms

        # C̃_0 involves only g_0 and y_0, so its two largest eigenvalues hold all of it.
        weights, vectors = np.linalg.eigh(np.pad(first / first_norm, (0, 1)))
        top = np.argsort(-np.abs(weights))[:2]
        ends, weights = vectors[:-1, top].T, weights[top, None]
        atoms = Atoms(
            np.vstack([ends[0], u, ends[1]]),
            np.vstack([weights[0] * ends[0], v / norms[:, None], weights[1] * ends[1]]),
            second_owners=np.array([0]),
        )

        b_rows = np.column_stack([first_values / first_norm, flows / norms])
        b_offset = -last_values / self.slack_unit
        self.valued = np.flatnonzero(b_rows.any(axis=1) | (b_offset != 0))
        equations, targets = self._start_equations()
        if problem.values_cancel:  # the b add up to zero, so each vanishes, and one equation follows from the rest
            self.valued = self.valued[:-1]
            equations = np.vstack([b_rows[self.valued], equations])
            targets = np.append(-b_offset[self.valued], targets)
        free = self.valued[: 0 if problem.values_cancel else None]
        inequalities = Inequalities(
            np.arange(count + 1), np.ones(count + 1), b_rows[free], np.append(np.zeros(count + 1), b_offset[free])
        )
        cost = np.eye(1, count + 1)[0]
        self.program = Program(cost, -last / self.slack_unit, atoms, inequalities, equations, targets)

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
