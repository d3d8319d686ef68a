"""The form to which every problem is lowered, and that form as a scaled `Program` in its multipliers."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse.linalg import splu

from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.solve.lowering.spans import independent
from pepit_hduality.solve.sdp.interior_point import FACTORISATIONS, Iterate
from pepit_hduality.solve.sdp.program import Atoms, Inequalities, Program

#: A descent whose vectors grow past this is taken to diverge.
LARGEST_SIZE = 1e30


@dataclass(frozen=True, eq=False)
class Canonical:
    """Maximise ⟨objective, G⟩ + gains·f over G ⪰ 0 and f, subject to ⟨A_r, G⟩ + flows[r]·f ≤ limits[r].

    Attributes:
        atoms: The matrices A_r, each as a few products of two vectors.
        equalities: Which rows hold with equality.
        signed: Which values f_k may not be negative.
    """

    atoms: Atoms
    flows: Array
    limits: Array
    equalities: Array
    objective: Array
    gains: Array
    signed: Array

    def __getitem__(self, rows: Array) -> Canonical:
        """With only these rows, given in increasing order."""
        parts = {name: getattr(self, name)[rows] for name in ("atoms", "flows", "limits", "equalities")}
        return replace(self, **parts)

    def gaps(self, factor: Array, values: Array) -> Array:
        """What each row has to spare at G = factor·factorᵀ."""
        products = np.einsum("ij,ij->i", self.atoms.u @ factor, self.atoms.v @ factor)
        return np.asarray(self.limits - self.atoms.folded(products) - self.flows @ values)

    def shares(self, factor: Array, values: Array) -> Array:
        """`gaps`, relative to the most that each row's terms can add up to for vectors of those lengths."""
        atoms = self.atoms.congruent(factor)
        gaps = self.limits - atoms.folded(np.einsum("ij,ij->i", atoms.u, atoms.v)) - self.flows @ values
        return relative(gaps, np.abs(self.limits) + atoms.norms() + abs(self.flows) @ abs(values))


class Lowering:
    """A canonical form's program, with every row, the objective and the cost scaled to norm 1.

    The program minimises Σ y_r·limits[r] subject to Σ y_r·A_r ⪰ objective and Σ y_r·flows[r] = gains, with ≥ for
    a signed value. Its dual is the form itself.

    Args:
        basis: Columns that span the vectors, each as long as it is expected to be.
        sizes: How large each value is expected to be.
        floors: The least size of each row.
        pruned: Whether equations that follow from others are left out. Only the simplex method can do with them.

    Attributes:
        units: The multiplier of row r is units[r]·y[r].
        unit: The bound is unit·(cost·y).
        slack_unit: The size of the objective.
        level: G and f are `level` times what `factor` and `values` give.
    """

    factorisations = FACTORISATIONS

    def __init__(
        self, form: Canonical, basis: Array, sizes: Array, floors: Array | float = 0.0, pruned: bool = True
    ) -> None:
        self.form, self.basis, self.value_sizes = form, basis, sizes
        atoms, flows = form.atoms.congruent(basis), form.flows * sizes
        objective, gains = basis.T @ form.objective @ basis, form.gains * sizes
        norms = np.maximum(np.hypot(atoms.norms(), np.linalg.norm(flows, axis=1)), floors)
        norms[norms == 0] = 1
        self.slack_unit = float(np.hypot(np.linalg.norm(objective), np.linalg.norm(gains))) or 1.0
        self.level = float(np.abs(form.limits / norms).max(initial=0)) or 1.0
        self.units, self.unit = self.slack_unit / norms, self.slack_unit * self.level

        rows, targets = flows.T / norms, gains / self.slack_unit
        stated = rows.any(axis=1) | (targets != 0)
        self._signed, free = np.flatnonzero(stated & form.signed), np.flatnonzero(stated & ~form.signed)
        lengths = np.hypot(np.linalg.norm(rows[free], axis=1), targets[free])
        stated = np.column_stack([rows[free], targets[free]]) / lengths[:, None]
        kept = independent(stated) if pruned else np.ones(len(free), dtype=bool)
        self._free, self._lengths = free[kept], lengths[kept]

        self.bounded = np.flatnonzero(~form.equalities)
        offset = np.append(np.zeros(len(self.bounded)), -targets[self._signed])
        self.program = Program(
            cost=form.limits / norms / self.level,
            constant=-objective / self.slack_unit,
            atoms=atoms.scaled(1 / norms),
            inequalities=Inequalities(self.bounded, np.ones(len(self.bounded)), rows[self._signed], offset),
            equations=rows[self._free] / self._lengths[:, None],
            targets=targets[self._free] / self._lengths,
        )

    def factor(self, point: Iterate) -> Array:
        """The vectors at a point of the dual, one in each row."""
        return np.asarray(self.basis @ point.factor)

    def values(self, point: Iterate) -> Array:
        """The values at a point of the dual. One that only repeats others is zero."""
        f = np.zeros(len(self.value_sizes))
        f[self._signed], f[self._free] = point.z[len(self.bounded) :], point.w / self._lengths
        return np.asarray(f * self.value_sizes)

    def beyond(self, bound: float) -> bool:
        """Whether a descent that has come down to this bound need go no further."""
        return False

    def balanced(self, y: Array) -> Array:
        """With the least relative change that satisfies the equations. Zeros stay zero."""
        equations, scale = self.program.equations, np.abs(y)
        sizes = (np.abs(equations) @ scale + np.abs(self.program.targets)).clip(1e-300)
        missing = (self.program.targets - equations @ y) / sizes
        if not 1e-15 < np.abs(missing).max(initial=0) < np.inf:
            return y
        return np.asarray(y + scale * damped_solution(equations * scale / sizes[:, None], missing))

    def active(self, point: Iterate, ratio: float = 1.0) -> Array:
        """The equalities, and the rows whose multiplier is more than `ratio` times what they have to spare."""
        active, count = np.array(self.form.equalities), len(self.bounded)
        active[self.bounded] = point.s[:count] > ratio * point.z[:count]
        return active


def damped_solution(matrix: Any, right: Array, damping: float = 0.0) -> Array:
    """The x that minimises ‖matrix·x − right‖² + damping·‖x‖², from the smaller of the two normal equations."""
    size = matrix.shape[0] * matrix.shape[1]
    if sparse.issparse(matrix) and size > 1e6 and 50 * matrix.nnz < size:
        # Small blocks with a few shared columns, as many matrix inequalities give, leave these equations sparse.
        normal = (matrix.T @ matrix).tocsc()
        if 20 * normal.nnz < min(matrix.shape) ** 2 * 3:
            normal += (damping + 1e-13 * (normal.diagonal().max() or 1)) * sparse.eye_array(matrix.shape[1])
            options = {"permc_spec": "COLAMD", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
            return np.asarray(splu(normal, **options).solve(right @ matrix))
    if sparse.issparse(matrix) and (size < 1e5 or 20 * matrix.nnz > size):
        matrix = matrix.toarray()
    elif size >= 1e5 and not sparse.issparse(matrix) and 20 * np.count_nonzero(matrix) <= size:
        matrix = sparse.csr_array(matrix)
    wide = matrix.shape[0] < matrix.shape[1]
    normal = matrix @ matrix.T if wide else matrix.T @ matrix
    normal = normal.toarray() if sparse.issparse(normal) else normal
    normal.flat[:: len(normal) + 1] += damping + 1e-13 * (normal.diagonal().max() or 1)
    solution = cho_solve(cho_factor(normal, check_finite=False), right if wide else right @ matrix, check_finite=False)
    return np.asarray(solution @ matrix if wide else solution)
