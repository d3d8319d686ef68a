"""Models with many small matrix inequalities, as the Expensive classes write.

Our iteration holds them all in one dense slack, but a proof needs few of them. In the Gram entries and the values the
whole problem is small and sparse. Clarabel solves that to some eight digits, which shows those few, and nearly a run.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
from scipy import sparse

from pepit_hduality.certificates.general_evidence import GeneralCertificate, GeneralInstance
from pepit_hduality.errors import InputError, LimitError, SolverError
from pepit_hduality.hooks import Solution
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.numbers import SAME_RATE
from pepit_hduality.solve.sdp.conic import conic, packed
from pepit_hduality.solve.strategy.polish import settled
from pepit_hduality.support.memory import conic_bytes, memory_budget
from pepit_hduality.support.threads import blas_threads

#: Screening takes at least this many matrices, with this many rows in all.
MANY, ROWS = 8, 40

#: A multiplier, a square or a gap below this share counts as zero.
FAINT = 1e-5

#: Where the matrices leave no interior, some multipliers can grow for nothing. Loosening them puts a price on that.
LOOSENED = 1e-4


@dataclass(frozen=True)
class Screened:
    """A solver that first tries the few matrix inequalities that a `Screen` picks, if a problem has many.

    Attributes:
        solver_for: Gives the solver of a problem, with or without its other matrices.
    """

    name: str
    solver_for: Callable[[GeneralProblem], Any]
    takes_general = True

    def solve(self, problem: GeneralProblem) -> Solution:
        """With every matrix inequality only if that leaves the interval wide."""
        with blas_threads(), suppress(SolverError, LimitError, InputError, np.linalg.LinAlgError):
            if _pays(problem) and (screen := Screen(problem)).is_solved and screen.run.valid:
                fewer, rows, _ = problem.with_matrices(screen.needed())
                certificate = _embedded(self.solver_for(fewer).solve(fewer).certificate, problem, rows)
                if certificate.bound - certificate.reached(screen.run) <= SAME_RATE / 5 * certificate.size:
                    return Solution(certificate, screen.run)
        return cast(Solution, self.solver_for(problem).solve(problem))


def _embedded(part: GeneralCertificate, problem: GeneralProblem, rows: Array) -> GeneralCertificate:
    whole = GeneralCertificate.from_rows(problem, np.bincount(rows, part.by_row, len(problem.rows)))
    return whole if part.inner is None else whole.with_inner(np.bincount(rows, part.inner, len(problem.rows)))


def _pays(problem: GeneralProblem) -> bool:
    sizes, n = [each.size for each in problem.matrices], len(problem.vector_names)
    needed = sum(conic_bytes(each, {}, 0) for each in (n, *sizes)) + 16 * (n + sum(sizes)) ** 2
    return len(sizes) >= MANY and sum(sizes) >= ROWS and needed <= memory_budget()


class Screen:
    """The problem in its natural sizes, with the unknowns: the packed Gram matrix, the values, 1 and the objective."""

    def __init__(self, problem: GeneralProblem) -> None:
        self.problem, n, count = problem, len(problem.vector_names), len(problem.metrics)
        self._ends = np.cumsum([0, n, *(each.size for each in problem.matrices)])
        self._blocks = np.split(np.arange(self._ends[-1]), self._ends[1:-1])
        forms, (i, j, packing) = problem.rows.in_units(*problem.sizes).symmetric(), packed(self._blocks)
        own, self._stated = i < n, count + len(problem.constraints)
        self._entries = i[own], j[own], packing[own]
        others = np.column_stack([forms.constants, problem.metric_size * (np.arange(len(forms)) < count)])
        products = forms.gram[:, (i * n + j)[own]].multiply(packing[own])
        terms = sparse.hstack([products, forms.values, sparse.csr_array(others)], format="csr")
        norms = np.sqrt(terms.multiply(terms).sum(axis=1))
        norms[norms == 0] = 1

        # A matrix is scaled on both sides. Its entry (a, b) is the row of the product of two further vectors.
        (rows, a, b, _), places = problem.flattened[0].entries(), np.zeros((self._ends[-1],) * 2, dtype=int)
        places[a[a >= n], b[a >= n]] = rows[a >= n]
        self._roots = roots = np.append(problem.sizes[0], np.sqrt(norms[places.diagonal()[n:]]))
        norms[rows[a >= n]] = (roots[a] * roots[b])[a >= n]
        self._norms, self._terms = norms, sparse.diags_array(1 / norms) @ terms
        self._lower, self._upper = places[i, j][~own], places[j, i][~own]
        self._packing, self._diagonal = packing[~own], (i == j)[~own]
        self._x, self._y, self._traces = self._solved(0)

    def _solved(self, loosened: float) -> tuple[Array, Array, Array]:
        """The unknowns, the inequalities' multipliers, and the trace of each matrix's."""
        terms, width, equal = self._terms, self._terms.shape[1], self.problem.claim(0).equalities[: self._stated]
        one, skew = sparse.eye_array(1, width, k=width - 2), terms[self._lower] - terms[self._upper]
        zero = sparse.vstack([one, terms[np.flatnonzero(equal)], skew[np.diff(skew.indptr) > 0]])
        matrices = sparse.diags_array(self._packing) @ terms[self._lower]
        matrices -= sparse.csr_array(loosened * self._diagonal[:, None]) @ one
        x, y, dual = conic(
            zero=(zero, 0, np.eye(1, zero.shape[0])[0]),
            nonnegative=[(terms[np.flatnonzero(~equal)], 0, 0)],
            semidefinite=sparse.vstack([-sparse.eye_array(len(self._entries[0]), width), matrices]),
            blocks=self._blocks,
            cost=-np.eye(1, width, width - 1)[0],
        )
        return x[:-1], y, np.add.reduceat(dual.diagonal(), self._ends[1:-1])

    @property
    def is_solved(self) -> bool:
        """Whether Clarabel has found a worst case."""
        return bool(abs(self._x[-2] - 1) < FAINT)

    def needed(self) -> Array:
        """A mask of the matrix inequalities that the bound leans on."""
        active = self._traces > FAINT**1.5 * max(self._traces.max(), FAINT)
        if active.mean() > 0.5 and (traces := self._solved(LOOSENED)[2]).any():
            active &= traces > np.minimum(100 * FAINT * traces.max(), self._traces / 100)
        return np.asarray(active)

    @cached_property
    def run(self) -> GeneralInstance:
        """Clarabel's, polished if it is not valid as it is."""
        problem, (lengths, sizes), (i, j, packing) = self.problem, self.problem.sizes, self._entries
        gram, values, totals = np.zeros((len(lengths),) * 2), self._x[len(i) : -2], self._terms @ self._x
        gram[i, j] = gram[j, i] = self._x[: len(i)] / packing
        if (run := GeneralInstance(problem, lengths[:, None] * _factor(gram, 0), values * sizes)).valid:
            return run
        # Products between blocks mean nothing, so the blocks share their coordinates.
        factors = [_factor(each, FAINT) for each in (gram, *problem.claim(0).split(-totals)[2])]
        dimension = max(1, *(each.shape[1] for each in factors))
        vectors = np.vstack([np.pad(each, ((0, 0), (0, dimension - each.shape[1]))) for each in factors])
        (forms, tight), count = problem.flattened, len(problem.metrics)
        tight = np.array(tight)
        tight[np.flatnonzero(~tight)] = self._y > FAINT
        forms = forms.in_units(self._roots, sizes).symmetric().weighted(1 / self._norms)
        moving = np.ones(len(vectors) + len(values), dtype=bool)
        vectors, values, _ = settled(forms[count:], tight[count:], vectors, values, moving)
        return GeneralInstance(problem, lengths[:, None] * vectors[: len(lengths)], values * sizes)


def _factor(matrix: Array, least: float) -> Array:
    """Columns for the eigenvalues above `least`, the largest first."""
    squares, directions = np.linalg.eigh(matrix + matrix.T)
    return np.asarray((directions * np.sqrt(squares.clip(0) / 2))[:, squares > 2 * least][:, ::-1])
