"""How nearly multipliers in floating point establish a claim, and how much of its bound that can hide."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pepit_hduality.kernel.claims import Claim
from pepit_hduality.kernel.floats import EPSILON, Array, diagonal_sizes, indefiniteness, scaled, violation

#: Residuals add up over the stages, so past this many they count in proportion.
STAGES = 100


class Yardsticks(NamedTuple):
    """What residuals are measured against: their own terms, within limits. Inflated multipliers then gain nothing.

    Attributes:
        symbols, values, rows: The natural length of each symbol, and size of each value and row. A symbol that
            nothing limits has an infinite one, and is forgiven no residual.
        around: For each row, the size of the multipliers beside its own. Zero forgives no wrong sign.
        limits: The least and the most that a symbol's terms count for, at those sizes.
        most: The most that a value's do.
        products_count: A symbol's terms include its products with others, and not only its square.
    """

    symbols: Array
    values: Array
    rows: Array | float
    around: Array | float
    limits: tuple[float, float]
    most: float
    products_count: bool


@dataclass(frozen=True, eq=False)
class Combination:
    """Σ y·row in floating point, with the sizes of the terms that it adds up.

    Attributes:
        blocks, terms: Each stage's symmetric matrix, and the same sum of absolute values.
        left_over, value_terms: The same for each value's coefficient.
    """

    claim: Claim
    y: Array
    blocks: Array
    terms: Array
    left_over: Array
    value_terms: Array

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, claim: Claim, y: Array) -> "Combination":
        """With these multipliers, and every V zero."""
        (rows, a, b, products), (on_rows, k, values), _ = claim.rows
        (stages, n, count), parts = claim.shape, list[Any]()
        products, values = products * y[rows], values * y[on_rows]
        for size in (np.asarray, np.abs):
            if claim.vectors is not None and stages == 1 and len(a) <= n:  # the same sum, in the cheaper order
                blocks = size(claim.vectors.left[:, a].mT * products) @ size(claim.vectors.right[:, b])
            else:
                blocks = np.bincount(a * n + b, size(products), stages * n * n).reshape(stages, n, n)
                if claim.vectors is not None:
                    blocks = size(claim.vectors.left).mT @ (blocks @ size(claim.vectors.right))
            parts.append(((blocks + blocks.mT) / 2, 1.0 * np.bincount(k, size(values), count)))
        return cls(claim, y, parts[0][0], parts[1][0], parts[0][1], parts[1][1])

    @np.errstate(all="ignore")
    def with_potentials(self, potentials: Array) -> "Combination":
        """With V_{k−1} − V_k added to each stage, from a matrix for each stage. The last is taken as zero."""
        assert self.claim.vectors is not None
        _, _, before, after = self.claim.vectors
        passed = np.concatenate([potentials[:-1], 0 * potentials[:1]])
        sides: Any = ((before, np.roll(passed, 1, axis=0)), (after, -passed))
        blocks = self.blocks + sum(rows.mT @ V @ rows for rows, V in sides)
        terms = self.terms + sum(abs(rows).mT @ abs(V) @ abs(rows) for rows, V in sides)
        return replace(self, blocks=(blocks + blocks.mT) / 2, terms=terms)


class Residuals:
    """The relative residuals of a combination. Rounding in its sums counts against it.

    Attributes:
        left_over: As in the combination.
        slack: How far the stages are from being sums of squares.
        values: How far the values are from cancelling or, if they are signed, from leaving a surplus.
        signs: How far the multipliers of the inequalities and of the matrices are from having the right signs.
    """

    @np.errstate(all="ignore")
    def __init__(self, combination: Combination, sticks: Yardsticks) -> None:
        claim, y, left_over = combination.claim, combination.y, combination.left_over
        terms, stages = combination.terms.diagonal(axis1=1, axis2=2), claim.shape[0]
        if sticks.products_count:
            terms = diagonal_sizes(combination.terms * np.outer(sticks.symbols, sticks.symbols)) / sticks.symbols**2
        rounding = (1 if sticks.products_count else 4) * EPSILON * terms
        self._blocks = combination.blocks - rounding[..., None] * np.eye(terms.shape[-1])
        self._weights = terms.clip(*(each / sticks.symbols**2 for each in sticks.limits))
        self.left_over, self._sticks, self._lowest = left_over, sticks, indefiniteness(self._blocks, self._weights)
        self._missed = (-left_over).clip(0) if claim.signed else abs(left_over) + EPSILON * combination.value_terms
        self._negative, share = np.where(claim.equalities, 0, -y).clip(0), max(1, stages / STAGES)
        matrices = [indefiniteness(z + z.T, 2 * abs(z.diagonal())) for z in claim.split(y)[2] if z.any()]
        self.slack = share * self._lowest / stages
        self.values = share * violation(-self._missed, np.minimum(combination.value_terms, sticks.most / sticks.values))
        self.signs = max([share * violation(-self._negative, np.asarray(sticks.around)), *matrices])

    @cached_property
    @np.errstate(all="ignore")
    def hidden(self) -> float:
        """How far below zero the residuals can take bound + Σ y·row, on runs of the natural sizes.

        With block + r·diag(w) ⪰ 0, a stage hides at most r·Σ w_a·‖symbol a‖². Its negative directions may show less.
        """
        sticks, terms = self._sticks, np.where(self._weights > 0, self._weights * self._sticks.symbols**2, 0)
        squares = self._lowest and self._lowest * terms.sum(axis=-1).max()
        if len(terms) == 1 and 0 < squares < math.inf:
            eigenvalues, directions = np.linalg.eigh(scaled(self._blocks, self._weights)[0])
            squares = min(squares, -eigenvalues.clip(max=0) @ (np.sqrt(terms[0]) @ abs(directions)) ** 2)
        return float(squares + self._missed @ sticks.values + np.sum(self._negative * sticks.rows))
