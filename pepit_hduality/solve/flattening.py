"""Rank reduction: vectors of one or two dimensions that satisfy what a solver's satisfy in many.

With the Gram matrix written as PPᵀ (Burer and Monteiro), Levenberg–Marquardt drives the violations to zero. The search
is local, so it can miss a solution. What it finds is a candidate, which the caller checks.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import linalg, sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.forms import Forms
from pepit_hduality.solve.sdp.least_squares import Linearised, jacobian, least_squares, split

#: Random starts in each dimension, after the best approximation of the solver's vectors. Large problems get fewer.
STARTS = 6

#: No new start is made after this many evaluations of the rows or of a matrix.
MOST_WORK = 2000

#: Inequalities are first sought with this much to spare, relatively, so that rounding cannot break them.
MARGIN = 1e-12


@dataclass(frozen=True, eq=False)
class Conditions:
    """Each row is at most zero, or is zero where `equal` says so, and each matrix is positive semidefinite.

    Attributes:
        basis: The forms' vectors are basis @ (the unknown vectors).
    """

    rows: Forms
    equal: Array
    basis: Array
    matrices: tuple[Forms, ...] = ()


def flattened(conditions: Conditions, vectors: Array, values: Array, dimension: int) -> Iterator[tuple[Array, Array]]:
    """Vectors of that dimension, and values, from a solution of any dimension."""
    violations, random = _Violations(conditions, vectors, values), np.random.default_rng(0)
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    left, singular, _ = np.linalg.svd(vectors / np.where(lengths > 0, lengths, 1), full_matrices=False)
    principal = np.pad(lengths * left * singular, ((0, 0), (0, dimension)))
    rank = int((singular > 1e-3 * singular[0]).sum())
    for k in range(2 + min(STARTS, 100 // len(vectors))):
        if violations.work > MOST_WORK:
            return
        if k == 1 and rank > dimension:
            start = _squeezed(violations, principal[:, : min(rank, dimension + 2)], values, dimension)
        elif k:
            mix = random.normal(size=(principal.shape[1], dimension))
            noise = 0.1 * lengths * random.normal(size=(len(lengths), dimension)) * (k % 2)
            start = principal @ mix / np.sqrt(dimension) + noise, values
        else:
            start = principal[:, :dimension], values
        for margin in (MARGIN, 0):
            *start, worst = _descend(violations, *start, margin)  # type: ignore[assignment]
            if worst > 1e-8:
                break
            yield start[0], start[1]


def _squeezed(violations: "_Violations", vectors: Array, values: Array, dimension: int) -> tuple[Array, Array]:
    """Press the least directions ever harder towards zero, while keeping the conditions."""
    for pressure in (1e-4, 1e-3, 1e-2, 1e-1):
        vectors = vectors @ np.linalg.svd(vectors / violations.lengths[:, None], full_matrices=False)[2].T
        weights = np.outer(pressure / violations.lengths, np.arange(vectors.shape[1]) >= dimension)
        vectors, values, _ = _descend(violations, vectors, values, 0, weights, tries=40)
    return vectors[:, :dimension], values


class _Violations:
    """How far the conditions are missed, each relative to the size of its terms in the solver's solution."""

    def __init__(self, conditions: Conditions, vectors: Array, values: Array) -> None:
        self.conditions, self.work = conditions, 0
        self.lengths, leaves = (
            _floored(np.linalg.norm(each, axis=1)) for each in (vectors, conditions.basis @ vectors)
        )
        typical = float(np.median(leaves)) ** 2
        self.magnitudes = _floored(np.abs(values) if values.any() else values + typical, typical)
        self.symmetric = [each.symmetric() for each in (conditions.rows, *conditions.matrices)]
        self.sizes = [each.sizes(leaves, self.magnitudes) + 1e-300 for each in (conditions.rows, *conditions.matrices)]
        self.weights = sparse.diags_array(1 / self.sizes[0]).tocsr()

    def residuals(self, vectors: Array, values: Array, margin: float) -> tuple[Array, Array, list[Any]]:
        """Signed residuals, which of them must be zero, and the linear map to them from the rows and each matrix."""
        leaves, conditions = self.conditions.basis @ vectors, self.conditions
        gram, self.work = leaves @ leaves.T, self.work + len(self.sizes)
        found = [conditions.rows.at(gram, values) / self.sizes[0] + margin * ~conditions.equal]
        equal, maps = [conditions.equal], [self.weights]
        for forms, sizes in zip(conditions.matrices, self.sizes[1:], strict=True):
            n, entries = round(len(forms) ** 0.5), forms.at(gram, values)
            scale = np.diag(np.maximum(sizes[:: n + 1], 1e-8 * sizes.max()) ** -0.5)
            matrix = scale @ entries.reshape(n, n) @ scale
            eigenvalues, directions = np.linalg.eigh(matrix + matrix.T)
            directions, both = (scale @ directions).T, np.kron(scale, scale)
            # In its eigenvectors: no diagonal entry is negative, and those near zero have nothing between them.
            small, diagonal = eigenvalues < max(-10 * eigenvalues[0], 1e-9), np.eye(n, dtype=bool).ravel()
            kept = diagonal | np.outer(small, small).ravel()
            asymmetry = both - both[np.arange(n * n).reshape(n, n).T.ravel()]
            maps.append(sparse.csr_array(np.vstack([-np.kron(directions, directions)[kept], asymmetry])))
            found.append(maps[-1] @ entries)
            equal.append(np.append(~diagonal[kept], np.ones(n * n, dtype=bool)))
        return np.concatenate(found), np.concatenate(equal), maps

    def jacobian(self, vectors: Array, maps: list[Any]) -> tuple[Any, Array]:
        """Its sparse and its dense factor, for the unknown vectors row by row and then the values."""
        basis, dimension = self.conditions.basis, vectors.shape[1]
        blocks = [linear @ jacobian(forms, basis @ vectors) for forms, linear in zip(self.symmetric, maps, strict=True)]
        chain = linalg.block_diag(np.kron(basis, np.eye(dimension)), np.eye(len(self.magnitudes)))
        return sparse.vstack(blocks).tocsr(), chain


def _floored(sizes: Array, typical: float = 0) -> Array:
    return np.asarray(np.maximum(sizes, 1e-3 * max(sizes.max(initial=0), typical) or 1))


def _descend(
    violations: _Violations, vectors: Array, values: Array, margin: float, weights: Any = 0, tries: int = 500
) -> tuple[Array, Array, float]:
    """Minimise ‖violations‖² + ‖weights ∘ vectors‖². Returns the point, and its largest violation."""
    units = np.append(violations.lengths.repeat(vectors.shape[1]), violations.magnitudes)
    pull = np.append(np.broadcast_to(weights, vectors.shape), 0 * values) * units

    def at(point: Array) -> Linearised:
        here = split(point * units, vectors.shape)
        residuals, equal, maps = violations.residuals(*here, margin)
        missed, slopes = _missed(residuals, equal), cache(lambda: violations.jacobian(here[0], maps))

        def step(damping: float) -> Array:
            (rows, chain), ridge = slopes(), pull**2 + damping
            return _step(rows, chain * units, residuals, equal, ridge, -(pull**2) * point / ridge)

        return np.append(missed, pull * point), step if np.abs(missed).max() + pull.sum() > margin / 2 + 3e-16 else None

    point = least_squares(at, np.append(vectors, values) / units, 0.1, tries, patience=15, progress=0.9)
    found = split(point * units, vectors.shape)
    return *found, np.abs(_missed(*violations.residuals(*found, margin)[:2])).max()


def _missed(residuals: Array, equal: Array) -> Array:
    return np.where(equal, residuals, np.maximum(residuals, 0))


def _step(rows: Any, chain: Array, residuals: Array, equal: Array, ridge: Array, centre: Array) -> Array:
    """The d that minimises ‖missed(residuals + rows·chain·d)‖² + Σ ridge·(d − centre)², by Newton's method."""
    step, lengths = np.zeros(len(ridge)), 0.7 ** np.arange(40)[:, None]
    for _ in range(15):
        active = equal | (residuals > 0)
        part = rows[active]
        curvature = chain.T @ ((part.T @ part) @ chain)
        slope = chain.T @ (part.T @ residuals[active]) + ridge * (step - centre)
        move = -np.linalg.solve(curvature + np.diag(ridge + 1e-15 * curvature.diagonal().max()), slope)
        trials, moved = residuals + lengths * (rows @ (chain @ move)), step + lengths * move
        best = int(np.argmin((_missed(trials, equal) ** 2).sum(axis=1) + (moved - centre) ** 2 @ ridge))
        step, residuals = moved[best], trials[best]
        if np.array_equal(active, equal | (residuals > 0)):
            break
    return step
