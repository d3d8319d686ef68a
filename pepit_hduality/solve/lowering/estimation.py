"""A `Problem` in canonical form, with the structure that it supplies: sizes, and the layout of Λ.

Row 0 bounds the initial criterion by 1, so its multiplier is t = τ². Then comes one row for each chosen pair
(i, j) of indices of Λ, where one past the last stands for ⋆. The pairs (⋆, j) say that the values f are signed.
G is the Gram matrix of (g_0, …, g_N, y_0).
"""

from dataclasses import replace

import numpy as np

from pepit_hduality.certificates.certificate import TOLERANCE, Certificate
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.certificates.linear_runs import Sizes, natural_sizes
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.inequalities import inequality
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.trajectory import Trajectory, trajectory
from pepit_hduality.solve.lowering.canonical import LARGEST_SIZE, Canonical, Lowering
from pepit_hduality.solve.lowering.supports import stated_pairs
from pepit_hduality.solve.sdp.interior_point import Iterate
from pepit_hduality.solve.sdp.program import Atoms


class Estimation(Lowering):
    """The program for one problem and one choice of inequalities, and the way back from its points.

    Args:
        support: Booleans of the shape of Λ: the entries of Λ that may be nonzero. An index whose
            diagonal entry is False has no pair with ⋆.
        sizes: How large each vector and value is expected to be. They only set the starting point.

    Attributes:
        rate_unit: τ² is rate_unit · y[0].
        pair_units: τ times the multiplier of pair k is pair_units[k] · y[k + 1].
        complete: Whether every answer that matters is among the program's vectors.
        basis: The program's coordinates as columns, in the basis (g_0, …, g_N, y_0).
    """

    acceptable_gap = 1e-4

    def __init__(self, problem: Problem, support: Array, sizes: Sizes | None = None) -> None:
        self.problem, self.support, self.sizes = problem, support, sizes or natural_sizes(problem)
        self.rows, self.columns = stated_pairs(problem, np.nonzero(support))
        self.run = trajectory(problem)
        form, calls, n = _canonical(problem, self.run, self.rows, self.columns), problem.calls, len(problem.calls)
        self.kept = np.count_nonzero(np.vstack([form.atoms.u, form.atoms.v, form.objective]), axis=0) > 0
        self.complete = bool((self.kept[:n] | calls.unheard[:n]).all())
        self.kept[n] &= not problem.translation_invariant
        if problem.translation_invariant and problem.setup == "GG":
            self.kept[calls.first[1:]] = False  # linear terms that add up to zero change nothing
        value_sizes = np.tile(self.sizes.values, len(form.gains) // calls.size)
        super().__init__(form, np.diag(self.sizes.basis)[:, self.kept], value_sizes)
        self.rate_unit, self.pair_units = self.unit, self.units[1:]
        self.title = f"Solving N = {problem.n_steps}, {len(self.rows)} inequalities"

    def table(self, y: Array) -> Array:
        """τ times the multipliers, laid out as Λ is, with a last column for ⋆; for one point or a stack."""
        n = self.problem.calls.size
        table = np.zeros((*y.shape[:-1], n, n + 1))
        table[..., self.rows, self.columns] = y[..., 1 : len(self.rows) + 1] * self.pair_units
        table[..., :n] += table[..., :n].mT * ~self.problem.calls.valued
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
        return Instance.from_vectors(self.problem, self.factor(point), self.function_values(point))

    def checked(self, y: Array) -> Certificate | None:
        """The certificate at a point of the program, if it passes the check with room to spare."""
        if y[0] <= 0 or (y < -1e-9 * np.abs(y).max()).any():
            return None
        certificate = self.certificate(self.balanced(np.maximum(y, 0)))
        return certificate if certificate.check(TOLERANCE / 10).valid else None

    def restarted(self, middle: Iterate, last: Iterate) -> "Estimation | None":
        """With the sizes of the run at the last point of a descent, if they far exceed the expected ones."""
        sizes = Sizes(
            basis=np.maximum(self.sizes.basis, np.linalg.norm(self.factor(last), axis=1) * np.sqrt(self.level)),
            values=np.maximum(self.sizes.values, self.function_values(last) * self.level),
        )
        grown = (sizes.basis / self.sizes.basis).max() >= 10 and sizes.basis.max() <= LARGEST_SIZE
        return Estimation(self.problem, self.support, sizes) if grown else None

    def moved(self, point: Iterate, support: Array) -> tuple["Estimation", Iterate]:
        """The program for other inequalities, and the point in it. A pair that joins starts on the central path."""
        new, n, count = Estimation(self.problem, support, self.sizes), len(support), len(point.y)
        keys, known = (np.append(-1, each.rows * (n + 1) + each.columns) for each in (new, self))
        places, program = np.searchsorted(known, keys).clip(max=count - 1), new.program
        kept, atoms, mean = (
            known[places] == keys,
            program.atoms.congruent(point.R),
            point.gap / (len(point.lam) + len(point.s)),
        )
        spare = program.cost - atoms.adjoint(np.diag(point.lam)) - point.z[count:] @ program.inequalities.rows
        # Neither side is then off by more than the distance to its boundary.
        z = np.where(kept, point.z[places], np.maximum(np.abs(spare), np.sqrt(mean) * atoms.norms()))
        s = np.where(kept, point.s[places], mean / z)
        y = np.where(kept, point.y[places], s)
        return new, replace(point, y=y, s=np.append(s, point.s[count:]), z=np.append(z, point.z[count:]))

    def function_values(self, point: Iterate) -> Array:
        """The values f at a point of the dual."""
        f = np.array(self.values(point)[: self.problem.calls.size])
        for block in self.problem.calls.blocks if self.problem.values_cancel else ():
            f[block] -= f[block].min()
        return f


def inequality_data(problem: Problem, run: Trajectory, rows: Array, columns: Array) -> tuple[Array, Array, Array]:
    """u, v and flows, one row for each pair, whose inequality reads ⟨u, v⟩ + flows·f ≤ 0."""
    values = np.eye(problem.calls.size + 1, problem.calls.size)
    own, other = inequality(problem.calls, rows[:, None], columns[:, None])[2]
    return *run.pairs(rows, columns)[1:], own * values[rows] + other * values[columns]


def _canonical(problem: Problem, run: Trajectory, rows: Array, columns: Array) -> Canonical:
    """Maximise C_N subject to C_0 ≤ 1 and these pairs' inequalities."""
    first, last, calls, n = problem.setup.initial, problem.setup.terminal, problem.calls, problem.calls.size
    u, v, flows = inequality_data(problem, run, rows, columns)
    start, end = (np.bincount(each, minlength=n) * 1.0 for each in (calls.first, calls.last))
    flows, gains = np.vstack([float(first.weight) * start, flows]), float(last.weight) * end
    signed = np.full(n, not problem.values_cancel)
    if problem.translation_invariant:
        # y_0 is never squared, so it is left out of G, and each ⟨g_i, y_0⟩ is one more value.
        products = -1.0 * ((rows[:, None] == np.arange(n)) & (columns[:, None] == n))
        flows = np.hstack([flows, np.vstack([float(first.ys) * start, products])])
        gains, signed = np.append(gains, float(last.ys) * end), np.append(signed, np.zeros(n, dtype=bool))
    at_start = [k for k in calls.first if not calls.unheard[k] and (k == 0 or first.uses_oracle)]
    atoms, count = _atoms(run.form(True), [*sorted(at_start), len(calls)], u, v), len(flows)
    return Canonical(atoms, flows, np.eye(1, count)[0], np.zeros(count, dtype=bool), run.form(False), gains, signed)


def _atoms(first: Array, involved: list[int], u: Array, v: Array) -> Atoms:
    """The pairs' atoms, and one for t for each vector that C̃_0 involves: the first answers, and y_0."""
    ends, partners = np.eye(len(first))[involved], (np.triu(first) + np.triu(first, 1))[involved]
    owners = np.zeros(len(involved) - 1, dtype=int)
    return Atoms(np.vstack([ends[:1], u, ends[1:]]), np.vstack([partners[:1], v, partners[1:]]), owners)
