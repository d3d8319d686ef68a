"""The engine's programs, for the solvers behind CVXPY."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pepit_hduality import GeneralProblem, Problem, SolverError
from pepit_hduality.engine import Array, Atoms, Iterate, Lowered, Program, calling, lower
from pepit_hduality.hooks import Solution

#: The options to try, until one reaches its tolerances. Optimal methods give degenerate programs, on which
#: Clarabel stalls several digits early unless it regularises more than by default.
ATTEMPTS: dict[str, list[dict[str, float]]] = {
    "CLARABEL": [
        {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-11, "tol_feas": 1e-11, "static_regularization_constant": 1e-6},
        {},
    ],
    "SCS": [{"eps_abs": 1e-9, "eps_rel": 1e-9, "max_iters": 100_000}],
    "MOSEK": [{}],
}


@dataclass(frozen=True)
class CvxpySolver:
    """One of CVXPY's back ends, always named in the call."""

    name: str
    backend: str
    takes_general = True

    def solve(self, problem: Problem | GeneralProblem) -> Solution:
        lowered = lower(problem, self.backend)
        found, errors, model = [], [], _Model(lowered.program)
        for options in ATTEMPTS[self.backend]:
            try:
                self._run(lowest := model.lowest(), options)
                point = model.point()
                found.append((self._repaired(lowered, model, point.y), point))
            except SolverError as error:
                errors.append(error)
                continue
            if lowest.status == "optimal":
                break
        if not found:
            raise errors[-1]
        return lowered.solution(*min(found, key=lambda each: lowered.program.cost @ each[0]))

    def _repaired(self, lowered: Lowered, model: "_Model", y: Array) -> Array:
        """A y with a certificate. The solver's is feasible only to its tolerance, so it is moved inwards."""
        if lowered.certificate(y):
            return y
        cost = lowered.program.cost @ y
        self._run(model.widest_margin(cost + max(abs(cost), 1e-6)), {})
        (low, high), inner = (-12.0, 0.0), model.y.value
        best = inner if lowered.certificate(inner) else None
        for _ in range(7):
            middle = (low + high) / 2
            if lowered.certificate(blend := y + 10**middle * (inner - y)):
                best, high = blend, middle
            else:
                low = middle
        if best is None:
            raise SolverError(f"{self.backend} returned multipliers that fail the check. Use the default solver.")
        return best

    def _run(self, program: Any, options: dict[str, float]) -> None:
        import cvxpy as cp

        with calling(self.backend) as needed:
            program.solve(solver=self.backend, **needed, **options)
        if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            raise SolverError(
                f"{self.backend} stopped with the status {program.status!r}, which it also gives for "
                "problems that are merely badly scaled. Use the default solver."
            )
        numbers = [*(each.value for each in program.variables()), *(each.dual_value for each in program.constraints)]
        if not all(each is not None and np.isfinite(each).all() for each in numbers):
            raise SolverError(f"{self.backend} stopped at a point that is not finite. Use the default solver.")


class _Model:
    """A `Program` in CVXPY, block by block, with a margin on every inequality."""

    def __init__(self, program: Program) -> None:
        import cvxpy as cp

        self.program, n, linear = program, len(program.constant), program.inequalities
        self.y, self.margin = cp.Variable(len(program.cost)), cp.Variable()
        coefficients = _coefficients(program.atoms)
        count, labels = connected_components((abs(coefficients).sum(axis=1).reshape(n, n) + abs(program.constant)) > 0)
        self.blocks = [np.flatnonzero(labels == each) for each in range(count)]
        self.matrices = []
        for block in self.blocks:
            entries = np.add.outer(block * n, block).ravel()
            slack = program.constant.ravel()[entries] + coefficients[entries] @ self.y
            self.matrices.append(cp.reshape(slack, (len(block),) * 2, "C") >> self.margin * np.eye(len(block)))
        B = sparse.vstack([sparse.eye_array(len(program.cost), format="csr")[linear.bounded], linear.rows])
        self.signs = [linear.offset + B @ self.y >= self.margin] if len(linear.offset) else []
        self.equations = [program.equations @ self.y == program.targets] if len(program.targets) else []
        self.constraints = [*self.matrices, *self.signs, *self.equations]

    def lowest(self) -> Any:
        import cvxpy as cp

        return cp.Problem(cp.Minimize(self.program.cost @ self.y), [*self.constraints, self.margin == 0])

    def widest_margin(self, cost: float) -> Any:
        import cvxpy as cp

        limits = [self.program.cost @ self.y <= cost, self.margin <= 1]
        return cp.Problem(cp.Maximize(self.margin), self.constraints + limits)

    def point(self) -> Iterate:
        """The solution, as the engine's kind of point."""
        # Products between blocks mean nothing, so the blocks share their coordinates.
        y, factor = self.y.value, np.zeros((len(self.program.constant), max(map(len, self.blocks), default=0)))
        for block, matrix in zip(self.blocks, self.matrices, strict=True):
            squares, vectors = np.linalg.eigh(np.atleast_2d(matrix.dual_value))
            factor[block, : len(block)] = (vectors * np.sqrt(squares.clip(0)))[:, ::-1]
        z, w = (each[0].dual_value if each else np.zeros(0) for each in (self.signs, self.equations))
        linear = self.program.inequalities
        return Iterate(y, linear.offset + linear.apply(y), z, -w, factor, np.ones(factor.shape[1]))


def _coefficients(atoms: Atoms) -> Any:
    """The sparse matrix that takes y to the entries of its symmetric matrix. Rounding makes no entries."""
    n, (atom, a) = atoms.u.shape[1], np.nonzero(atoms.u)
    partners = sparse.csr_array(atoms.v)[atom].tocoo()  # each entry of a u meets all those of its v
    atom, a, b = atom[partners.row], a[partners.row], partners.col
    owners = np.tile(np.append(np.arange(atoms.count), atoms.second_owners)[atom], 2)
    data, entries = np.tile(atoms.u[atom, a] * partners.data / 2, 2), np.append(a * n + b, b * n + a)
    matrix = sparse.csr_array((data, (entries, owners)), (n * n, atoms.count))
    matrix.data[np.abs(matrix.data) < 1e-14] = 0
    matrix.eliminate_zeros()
    return matrix
