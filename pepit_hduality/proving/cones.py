"""Exact solutions of linear equations whose unknowns must be nonnegative, or form semidefinite matrices.

A tight proof has no room for rounding: its matrices are singular. So the directions in which every solution is
singular are found in floating point, guessed as short fractions, and imposed exactly (facial reduction, after Borwein
and Wolkowicz). What is left has an interior, and a point of it is rounded. A wrong guess only loses solutions.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy.linalg import qr, solve_triangular

from pepit_hduality.errors import ProofError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.proving.guessing import short_range
from pepit_hduality.solve.sdp.interior_point import FACTORISATIONS, Iterate, first_point, iterates, point_at
from pepit_hduality.solve.sdp.program import Atoms, Inequalities, Program

#: Σ coefficient·unknown = 0, with FLINT's fractions.
Equation = dict[int, Any]

#: A margin below this is no interior.
THIN = 3e-9


def squares(matrix: Array) -> list[tuple[Any, Array]]:
    """Weights and vectors with matrix = Σ weight·v·vᵀ. The weights are positive, or else `ProofError`."""
    found = []
    for k in range(len(matrix)):
        if matrix[k].any():
            if (pivot := matrix[k, k]) <= 0:
                raise ProofError("a matrix is not semidefinite once it is rounded")
            found.append((pivot, row := matrix[k] / pivot))
            matrix = matrix - np.outer(matrix[k], row)
    return found


class Cones:
    """Homogeneous equations, in the unknowns 0, …, count − 1. Those in no block are free.

    Args:
        blocks: Symmetric arrays of unknowns, none of which is in two places. The last is one number, and is 1 in
            every solution. The later an unknown is in this list, the shorter its fraction.
        units: Numbers of which the guessed fractions may be short multiples.
    """

    def __init__(self, count: int, equations: list[Equation], blocks: list[Array], units: Sequence[Any] = ()) -> None:
        self.count, self.units, self.one = count, units, int(blocks[-1][0, 0])
        self.blocks, self.live, self.rows = blocks, np.arange(count), np.zeros((0, count), dtype=object)
        self.solved: list[tuple[int, Array, Array]] = []
        self.margin = 0.0
        self.impose(equations)

    def impose(self, equations: Iterable[Equation]) -> None:
        """Add equations, and solve for the unknowns that are in no block any more."""
        self.blocks = [each for each in self.blocks if len(each)]
        live = np.concatenate([each[np.triu_indices(len(each))] for each in self.blocks])
        order = np.append(np.setdiff1d(self.live, live), live)
        places, equations = np.full(self.count, -1), list(equations)
        places[order] = range(len(order))
        table = fmpq_mat(len(self.rows) + len(equations), len(order))
        for i, j in np.argwhere(self.rows.astype(bool)).tolist():
            table[i, int(places[self.live[j]])] = self.rows[i, j]
        for i, equation in enumerate(equations, len(self.rows)):
            for unknown, c in equation.items():
                table[i, int(places[unknown])] = c
        table, rank = table.rref()
        rows, gone = np.array(table.entries(), dtype=object).reshape(-1, len(order))[:rank], len(order) - len(live)
        present = rows.astype(bool)
        pivots = present.argmax(axis=1)
        eliminated = zip(rows[pivots < gone], present, pivots, strict=False)
        self.solved = self.solved + [(order[pivot], order[used][1:], row[used][1:]) for row, used, pivot in eliminated]
        self.rows, self.live = rows[pivots >= gone, gone:], live
        present, self.pivots = present[pivots >= gone, gone:], pivots[pivots >= gone] - gone
        self.floats = np.zeros(present.shape)
        self.floats[present] = [float(each) for each in self.rows[present]]

    def _restrict(self, nulls: dict[int, Array]) -> None:
        """These blocks are zero on these vectors, each of which has a 1 where the others have 0."""
        equations, self.blocks = list[Equation](), list(self.blocks)
        for index, vectors in nulls.items():
            block = self.blocks[index]
            if self.one in block:
                raise ProofError("there is no solution")
            equations += [{int(u): c for u, c in zip(row, v, strict=True) if c} for v in vectors for row in block]
            alone = vectors.astype(bool).sum(axis=0) == 1
            kept = np.delete(range(len(block)), [np.flatnonzero((v == 1) & alone)[0] for v in vectors])
            self.blocks[index] = block[np.ix_(kept, kept)]
        self.impose(equations)

    def _plainly_zero(self) -> dict[int, Array]:
        """Diagonal entries of which a sum with positive weights is zero."""
        diagonal, zero = self._identity() > 0, np.zeros(len(self.live), dtype=bool)
        starts = np.cumsum([0, *(len(each) * (len(each) + 1) // 2 for each in self.blocks)])
        dead, nulls = zero.copy(), dict[int, Array]()
        while True:
            rows = self.floats * ~dead
            signed = ((rows >= 0).all(axis=1) | (rows <= 0).all(axis=1)) & ~rows[:, ~diagonal].any(axis=1)
            if not (more := rows[signed].any(axis=0)).any():
                return nulls
            zero |= more
            for index in set(np.searchsorted(starts, np.flatnonzero(more), side="right") - 1):
                mask = np.isin((block := self.blocks[index]).diagonal(), self.live[zero])
                nulls[index] = np.eye(len(block), dtype=int)[mask].astype(object)
                dead |= np.isin(self.live, block[mask])

    def _identity(self) -> Array:
        return 1.0 * np.isin(self.live, np.concatenate([each.diagonal() for each in self.blocks]))

    def _solve(self, cost: Array, equations: Array, targets: Array, inside: Any = None) -> Iterator[Iterate]:
        """Iterates for the least cost·unknowns in the cones; from a solution `inside` them, if one is known."""
        matrices = [each for each in self.blocks if len(each) > 1]
        u, v = np.zeros((2, len(self.live), n := sum(map(len, matrices))))
        place, start, numbers = 0, 0, []
        for block in self.blocks:
            a, b = np.triu_indices(len(block))
            if len(block) > 1:
                own = place + np.arange(len(a))
                u[own, start + a], v[own, start + b], start = 1, 2 - (a == b), start + len(block)
            else:
                numbers.append(place)
            place += len(a)
        lengths = np.linalg.norm(equations, axis=1)
        Q, R = qr((equations / lengths[:, None]).T, mode="economic")
        signs = Inequalities(np.array(numbers), np.ones(len(numbers)), np.zeros((0, place)), np.zeros(len(numbers)))
        targets = solve_triangular(R, targets / lengths, trans="T") if len(R) else targets
        program = Program(cost, np.zeros((n, n)), Atoms(u, v), signs, Q.T, targets)
        given = None if inside is None else point_at(program, inside, 100 * abs(cost @ inside))
        return iterates(program, FACTORISATIONS[: 1 + (place < 300)], given or first_point(program, 1.0))

    def centre(self, enough: float = 0.3) -> tuple[float, Array, Iterate]:
        """The largest t for which the blocks can be at least t·I, with a mean eigenvalue of 1; and that solution.

        The search ends once t is positive and known to that share.
        """
        e = self._identity()
        shift, point = self.floats @ e, None
        for point in self._solve(e, self.floats - np.outer(shift, e) / e.sum(), -shift):
            margin = 1 - e @ point.y / e.sum()
            known = point.gap / e.sum() < max(
                enough * abs(margin) * (1 if margin > 0 else 0.01), THIN / (30 if len(e) > 300 else 3000)
            )
            if point.infeasibility < 1e-10 and known:
                break
        if point is None:
            raise ProofError("the solver failed")
        return margin if point.infeasibility < 1e-8 else -np.inf, point.y + margin * e, point

    def interior(self, enough: float = 0.3) -> Array:
        """Reduce the blocks to the face that holds all solutions, and give a point inside it. `margin` is its own."""
        while True:
            while nulls := self._plainly_zero():
                self._restrict(nulls)
            margin, values, point = self.centre(enough)
            self.margin = margin
            if margin > THIN:
                return np.asarray(values / values[-1])
            exposing, nulls, start, numbers = point.factor @ point.factor.T, {}, 0, iter(point.z)
            for index, block in enumerate(self.blocks):
                own = slice(start, start := start + len(block) * (len(block) > 1))
                matrix = exposing[own, own] if len(block) > 1 else np.array([[next(numbers)]])
                if len(found := short_range(matrix, self.units)):
                    nulls[index] = found
            if margin + point.gap < -THIN or not nulls:
                raise ProofError("there is no solution" if nulls else "its singular directions are unclear")
            self._restrict(nulls)

    def best(self, gains: dict[int, float], inside: Array, gaps: Sequence[float]) -> list[Array]:
        """For each relative gap, an interior point that comes so near to the largest Σ gain·unknown, or the nearest."""
        cost, found = np.array([-gains.get(each, 0.0) for each in self.live.tolist()]), list[Array]()
        unit, last = np.eye(1, len(cost), len(cost) - 1), None
        for point in self._solve(cost, np.vstack([self.floats, unit]), np.append(0 * self.floats[:, 0], 1), inside):
            last = point.y if point.infeasibility < 1e-12 else last
            while last is not None and len(found) < len(gaps) and point.gap < gaps[len(found)] * abs(cost @ last):
                found.append(last)
            if len(found) == len(gaps):
                break
        if last is None:
            raise ProofError("the solver failed")
        return found + [last] * (len(gaps) - len(found))

    def rounded(self, point: Array) -> Array:
        """All the unknowns of an exact solution near an interior point. Each in turn takes a short decimal, and the
        others make room for it, as far as the ellipsoid allows that the barrier's Hessian keeps inside the cones.
        """
        free = np.delete(range(len(point)), self.pivots)[::-1]
        basis = np.eye(len(point))[:, free]
        basis[self.pivots] = -self.floats[:, free]
        places, scaled = np.zeros(self.count, dtype=int), []
        places[self.live] = range(len(point))
        try:
            for block in (places[each] for each in self.blocks):
                root = np.linalg.inv(np.linalg.cholesky(point[block]))
                scaled.append((root @ basis[block].transpose(2, 0, 1) @ root.T).reshape(len(free), -1))
        except np.linalg.LinAlgError:
            raise ProofError("the solver's point is not inside the cones") from None
        R = qr(np.hstack(scaled)[::-1].T, mode="r")[0][: len(free)][::-1, ::-1]
        for reach in (0.9, 0.3, 0.5 / len(free)):
            exact, moved = [fmpq(1)], np.zeros(len(free))
            for k in range(1, len(free)):
                wanted, room = point[free[k]] - R[k, :k] @ moved[:k] / R[k, k], reach / abs(R[k, k])
                grids = (
                    fmpq(10) ** e / part for e in range(max(0, int(np.log10(room)) + 1), -40, -1) for part in (1, 2)
                )
                near = (grid * round(wanted / float(grid)) for grid in grids)
                exact.append(next(each for each in near if abs(float(each) - wanted) <= room))
                moved[k] = float(exact[-1]) - point[free[k]]
            values = np.full(self.count, fmpq(0), dtype=object)
            values[self.live[free]] = exact
            values[self.live[self.pivots]] = -(self.rows[:, free] @ np.array(exact, dtype=object))
            try:
                for block in self.blocks:
                    squares(values[block])
            except ProofError:
                continue
            for unknown, others, weights in reversed(self.solved):
                values[unknown] = -sum(weights * values[others], fmpq(0))
            return values
        raise ProofError("the multipliers fail once they are rounded to fractions")
