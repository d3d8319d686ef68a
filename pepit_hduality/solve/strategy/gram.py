"""The Newton equations in the entries of the Gram matrix, for a function with all its inequalities.

There are about N² multipliers but only N²/2 Gram entries, so the factorisation costs an eighth.
With the weights split into D for the multipliers and Δ for the dense rows F, eliminating dy leaves

    K = diag(W⁻¹ ⊗ W⁻¹, Δ⁻¹) + [A; F]·D⁻¹·[A; F]ᵀ

for dZ and the function values. The inequality of the pair (i, j) touches only row and column i of the
Gram matrix, so the second term is a sum of N+1 small blocks. The unknowns are the coefficients of
sym(e_a e_bᵀ) for a ≤ b, then the values.

Both points stay exactly feasible however K is solved: an error only moves them off the central path.
"""

import numpy as np

from pepit_hduality.kernel.floats import Array
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.sdp.newton import Linearisation, Move, RightSide, Step
from pepit_hduality.solve.sdp.schur import cholesky, triangular_solver


class GramLayout:
    """What stays the same from one iteration to the next. Calling it factorises one iteration's equations."""

    def __init__(self, estimation: Estimation) -> None:
        self.atoms, self.F = estimation.program.atoms, estimation.program.inequalities.rows
        order = len(estimation.program.constant)
        self.upper = np.triu_indices(order)
        self.entries = len(self.upper[0])
        self.position = np.zeros((order, order), dtype=int)
        self.position[self.upper] = self.position[self.upper[::-1]] = np.arange(self.entries)

        values = self.entries + np.arange(len(self.F))
        self.blocks, self._K = [], np.zeros((self.entries + len(self.F),) * 2)
        for i in np.unique(estimation.rows):
            variables = 1 + np.flatnonzero(estimation.rows == i)
            along_row = self.atoms.u[variables, i, None] * self.atoms.v[variables] / 2
            along_row[:, i] *= 2
            coefficients = np.hstack([along_row, self.F.T[variables]])
            self.blocks.append((variables, np.append(self.position[i], values), coefficients))
        rate = self.forward(np.eye(1, self.atoms.count)[0])
        self.blocks.append((np.array([0]), np.flatnonzero(rate), rate[None, rate != 0]))

    def __call__(self, system: Linearisation) -> "GramSystem":
        return GramSystem(self, system)

    def lower_triangle(self, V: Array, D: Array, delta: Array) -> Array:
        """K, for V = W⁻¹. It takes the place of the last one."""
        K = self._K
        K[self.entries :] = 0
        left, right = V.take(self.upper[0], axis=1) / 2, V.take(self.upper[1], axis=1)
        for a in range(len(V)):
            start, stop = self.position[a, a], self.position[a, -1] + 1
            rows = np.multiply(left[a, :stop], right[a:, :stop], out=K[start:stop, :stop])
            rows += left[a:, :stop] * right[a, :stop]
        K.flat[self.entries * (len(K) + 1) :: len(K) + 1] = 1 / delta
        for variables, unknowns, coefficients in self.blocks:
            block = (coefficients.T / D[variables]) @ coefficients
            K.ravel()[(unknowns[:, None] * len(K) + unknowns).ravel()] += block.ravel()
        return K

    def forward(self, y: Array) -> Array:
        """[A; F]·y."""
        return np.append(self.atoms.apply(y)[self.upper], self.F @ y)


class GramSystem:
    """One iteration's equations, with K factorised."""

    def __init__(self, layout: GramLayout, system: Linearisation) -> None:
        self._layout, self._system, self._inverse = layout, system, np.linalg.inv(system.R)
        self._D, self._delta = np.split(system.weights, [layout.atoms.count])
        V = self._inverse.T @ self._inverse
        self._solve = triangular_solver(cholesky(lambda: layout.lower_triangle(V, self._D, self._delta)))
        self.error = 0.0

    def solve(self, right: RightSide, refine: bool) -> Step:
        step, weights = self._pass(right), self._system.weights
        size = np.sum(right.matrix**2) + np.sum(right.vector**2 / weights)
        best = (np.inf, step)
        for _ in range(4 if refine else 0):
            matrix, vector = (right.matrix - step.move.S - step.Z, right.vector - weights * step.move.s - step.z)
            error = float(np.sqrt((np.sum(matrix**2) + np.sum(vector**2 / weights)) / size))
            if error > best[0] / 2:
                break
            best = (error, step)
            if error < 1e-4:
                break
            more = self._pass(RightSide(matrix, vector, 0 * right.dual, right.shortfall))
            move = Move(*(old + new for old, new in zip(step.move, more.move, strict=True)))
            step = Step(move, step.Z + more.Z, step.z + more.z, step.w)
        if refine:
            self.error = max(self.error, best[0] / 0.02)
        return best[1]

    def _pass(self, right: RightSide) -> Step:
        layout, inverse = self._layout, self._inverse
        of_bounds, of_rows = np.split(right.vector, [len(self._D)])
        known = np.append((inverse.T @ right.matrix @ inverse)[layout.upper], of_rows / self._delta)
        unknowns = self._solve(known - layout.forward((of_bounds - right.dual) / self._D))
        dZ, df = unknowns[layout.position] / 2, unknowns[layout.entries :]
        dZ += np.diag(dZ.diagonal())
        dz = right.dual - layout.atoms.adjoint(dZ) - df @ layout.F
        scaled = inverse @ dZ @ inverse.T
        move = self._system.move((of_bounds - dz) / self._D)
        return Step(move, (scaled + scaled.T) / 2, np.append(dz, df), right.shortfall)
