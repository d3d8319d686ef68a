"""The engine's programs, for the solvers behind CVXPY."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hduality_solvers.general_runs import worst_general_run
from pepit_hduality import GeneralProblem, Problem, SolverError
from pepit_hduality.engine import (
    Array,
    Atoms,
    Estimation,
    GeneralEstimation,
    Iterate,
    Program,
    Reduction,
    calling,
    conic_bytes,
    full_support,
    require_bounded,
    require_bytes,
)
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

    def solve(self, problem: Problem) -> Solution:
        require_bounded(problem)
        self._require_room([len(problem.calls) + 1], sum((len(each) + 1) ** 2 for each in problem.calls.groups))
        return self._solution(Estimation(problem, full_support(problem)))

    def solve_general(self, problem: GeneralProblem) -> Solution:
        self._require_room([len(problem.vector_names), *(each.size for each in problem.matrices)], len(problem.rows))
        if not (reduction := Reduction(problem)).has_metric:
            raise SolverError("No combination of the constraints limits the metric. Check the initial condition.")
        return self._solution(GeneralEstimation(reduction, np.ones(len(reduction.rows), dtype=bool)))

    def _require_room(self, orders: list[int], rows: int) -> None:
        needed = conic_bytes(orders[0], Counter(orders[1:]), rows)
        require_bytes(needed, f"{self.backend}, with {orders[0]} vectors and {rows} rows,", "use the default solver")

    def _solution(self, estimation: Estimation | GeneralEstimation) -> Solution:
        found, errors, model = [], [], _Model(estimation.program)
        for options in ATTEMPTS[self.backend]:
            try:
                self._run(lowest := model.lowest(), options)
                point = model.point()
                cost, certificate = self._repaired(estimation, model, point.y)
            except SolverError as error:
                errors.append(error)
                continue
            run = (
                worst_general_run(estimation, [point], certificate)
                if isinstance(estimation, GeneralEstimation)
                else estimation.instance(point)
            )
            found.append((cost, Solution(certificate, run)))
            if lowest.status == "optimal":
                break
        if not found:
            raise errors[-1]
        return min(found, key=lambda each: each[0])[1]

    def _repaired(self, estimation: Estimation | GeneralEstimation, model: "_Model", y: Array) -> tuple[float, Any]:
        """A certificate and its cost. y is feasible only to the solver's tolerance, so it is moved inwards."""
        cost = estimation.program.cost
        if certificate := estimation.checked(y):
            return float(cost @ y), certificate
        self._run(model.widest_margin(cost @ y + max(abs(cost @ y), 1e-6)), {})
        (low, high), inner = (-12.0, 0.0), model.y.value
        best = float(cost @ inner), estimation.checked(inner)
        for _ in range(7):
            middle = (low + high) / 2
            if certificate := estimation.checked(blend := y + 10**middle * (inner - y)):
                best, high = (float(cost @ blend), certificate), middle
            else:
                low = middle
        if best[1] is None:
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
    n, parts = atoms.u.shape[1], []
    for owner, u, v in zip([*range(atoms.count), *atoms.second_owners], atoms.u, atoms.v, strict=True):
        a, b = (each.ravel() for each in np.meshgrid(np.flatnonzero(u), np.flatnonzero(v)))
        parts.append((np.tile(u[a] * v[b] / 2, 2), np.append(a * n + b, b * n + a), np.full(2 * len(a), owner)))
    data, entries, owners = map(np.concatenate, zip(*parts, strict=True))
    matrix = sparse.csr_array((data, (entries, owners)), (n * n, atoms.count))
    matrix.data[np.abs(matrix.data) < 1e-14] = 0
    matrix.eliminate_zeros()
    return matrix
