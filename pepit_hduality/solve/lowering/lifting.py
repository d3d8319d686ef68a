"""The solver's face. Its kernel's leaves leave the Gram matrix, and their products become values."""

from __future__ import annotations

from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import NOISE, Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.lowering.faces import Direction, Face, common_kernel, slacks, widest
from pepit_hduality.solve.lowering.spans import echelon, null_space, pivots_of

if TYPE_CHECKING:
    from typing_extensions import Self

MANY_ROWS = 200


def aligned(problem: GeneralProblem, forms: Forms, lengths: Array) -> Any:
    """A sparse T for a change of leaves, old = T·new, after which each move whose square no row sees is a leaf.

    They are sought among the moves that leave the oracles' points where they are. Such are a shift of all the
    gradients of one function, and a change in a subgradient that no step uses. For a map with no fixed point, they
    are sought among those that add a translation to it.

    Args:
        forms: Some of the problem's flattened rows, symmetric and in leaves of these lengths.
    """
    n, change = len(problem.vector_names), np.eye(forms.order)
    oracles = [each for each in problem.oracles if each.points.shape[1:] == (n,) and len(each.points)]
    samples = slacks(forms, None, np.arange(n)) if oracles else np.zeros((0, n, n))

    def unseen(still: list[Array]) -> Array:
        rows = np.vstack([np.zeros((0, n)), *still]) * lengths[:n]
        if not (norms := np.linalg.norm(rows, axis=1)).any():
            return np.zeros((n, 0))
        free = null_space(rows[norms > 0] / norms[norms > 0, None], 1e-13)
        return np.asarray(free @ common_kernel(free.T @ samples @ free, len(forms))) if free.size else free

    moves = unseen([each.points for each in oracles])
    if not moves.size and any(each.class_name.endswith("NonexpansiveOperator") for each in oracles):
        moves = unseen([np.diff(each.answers - each.points, axis=0) for each in oracles])
        moves = moves[:, : moves.shape[1] * (moves.shape[1] > common_kernel(samples, len(forms)).shape[1])]
    if moves.size:
        pivots, columns = echelon(moves)
        change[:n, pivots] = np.vectorize(_short)(columns)
    return sparse.csr_array(change)


def _short(x: float) -> float:
    """The true coefficients are mostly short fractions, or short in binary."""
    near = (float(each(x)) for each in (round, lambda x: Fraction(x).limit_denominator(1000), np.float32))
    return next((each for each in near if abs(x - each) < 1e-12 + 1e-10 * abs(x)), x)


class LeafFace(Face):
    """A face whose kernel is spanned by leaves, and the way back from its runs."""

    @classmethod
    def of(cls, problem: GeneralProblem, forms: Forms, equalities: Array, rows: Array) -> LeafFace:
        """Narrowed, from some of these forms. They are scaled, and their last value is the objective."""
        n, others = forms.order, np.arange(forms.values.shape[1])[::-1] > 0
        cleaned = forms.times(abs(forms.gram.data) >= NOISE, others[forms.values.indices], 1)
        # A leaf that can grow for free must stay a leaf, so it does not stand for a symmetry.
        squares = abs(cleaned).combined(np.bincount(rows, minlength=len(forms)))[0].diagonal()
        counts, unseen = (len(problem.metrics), len(problem.vector_names)), tuple(np.flatnonzero(squares == 0).tolist())
        face = cls(forms, cleaned, np.ones(n), ~equalities, *counts, rows, faint=unseen).narrowed()
        if not face.recessions or not len(face.leaves):
            return face
        # Once the products cancel too, the slack may have a larger kernel. Runs do without it.
        samples = slacks(face.part, face.flows, face.leaves)
        return face.moved(gauge=(*face.gauge, *face.leaves[pivots_of(common_kernel(samples, len(face.rows)))]))

    @property
    def is_linear(self) -> bool:
        """Whether no vector is left, and the rows are many. The simplex method takes it, with no interior."""
        return not len(self.leaves) and len(self.rows) > MANY_ROWS

    def _receded(self, directions: list[Direction]) -> Self:
        return self if self.is_linear else super()._receded(directions)

    @cached_property
    def cycle(self) -> Array:
        """Multipliers of `rows` that add up to 0 ≤ 0. Each inequality that has one holds with equality."""
        n, y = len(self.leaves), np.zeros(len(self.rows))
        # Squares seldom cancel, so only the rows without any are tried.
        squares = abs(self.part).gram @ np.diag(np.isin(range(self.part.order), self.leaves)).ravel()
        plain = np.flatnonzero((squares == 0) & (self.part.constants == 0) & (self.rows >= self.n_metrics))
        if self.is_linear or not self.signed[self.rows[plain]].any():
            return y
        gram = self.part[plain].block(self.leaves).gram
        terms = sparse.hstack([self.flows[plain], gram[:, np.flatnonzero(np.tri(n))]], format="csr")
        terms, signed, count = terms[:, np.unique(terms.indices)], self.signed[self.rows[plain]], len(plain)
        if (result := widest(terms, sparse.csr_array((count, 0)), signed)) is not None:
            found = np.array(result.x[:count])
            found[signed] = np.where(result.x[count:] > 0.5, found[signed] + result.x[count:], 0)
            y[plain] = found * (found[signed].any() and (abs(found @ terms) <= 1e-13 * (abs(found) @ abs(terms))).all())
        return y

    def lifted(self, factor: Array, values: Array, reach: float = 1.0, far: float = 0.0) -> tuple[Array, Array]:
        """All vectors and values, from those of the face.

        Args:
            reach: How far each recession goes, as a share of what its rows and leaves need.
            far: Products that the vectors cannot give come from new dimensions, in which a lifted leaf is this long.
        """
        n, done = self.scaled.order, self.leaves
        gram, f = self.unpacked(values)
        gram[np.ix_(done, done)] = factor @ factor.T
        vectors = np.zeros((n, factor.shape[1]))
        vectors[done] = factor
        for each in self.recessions[::-1]:
            new, rows = each.leaves, self.forms[each.rows]
            known = np.linalg.lstsq(vectors[done], gram[np.ix_(done, new)], rcond=None)[0].T
            if far and len(new):
                left = gram[np.ix_(done, new)] - vectors[done] @ known.T
                directions, sizes, back = np.linalg.svd(left, full_matrices=False)
                kept = sizes > 1e-9 * sizes.max(initial=1)
                vectors = np.pad(vectors, ((0, 0), (0, kept.sum())))
                vectors[done, vectors.shape[1] - kept.sum() :] = (directions * sizes)[:, kept] / far
                known = np.hstack([known, far * back[kept].T])
            missing, roots = known @ known.T - gram[np.ix_(new, new)], np.sqrt(each.gram.diagonal()[new])
            for_leaves = np.linalg.eigvalsh(missing / np.outer(roots, roots))
            for_rows = rows.at(gram, f) / (rows.constants - rows.at(each.gram, each.values))
            length = 1.01 * max(for_leaves.max(initial=0), for_rows.max(initial=0)) + 1e-3 * np.sum(factor**2)
            gram, f = gram + reach * length * each.gram, f + reach * length * each.values
            squares, directions = np.linalg.eigh(gram[np.ix_(new, new)] - known @ known.T)
            vectors = np.pad(vectors, ((0, 0), (0, len(new))))
            vectors[new], done = np.hstack([known, directions * np.sqrt(squares.clip(0))]), np.append(done, new)
        return vectors, f
