"""Floating-point measures of how far a condition is from holding."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = float | Fraction
Rows: TypeAlias = tuple[tuple[Fraction, ...], ...]

EPSILON = float(np.finfo(float).eps)


def relative(excess: Array, size: Array) -> Array:
    """excess / size entry by entry, where 0 / 0 is 0 and anything else over 0 is infinite."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(excess == 0, 0.0, excess / size)


def violation(gaps: Array, sizes: Array) -> float:
    """The least r ≥ 0 with gaps + r·sizes ≥ 0. It is infinite if anything has overflowed."""
    shares = relative(gaps, sizes)
    if np.isnan(shares).any() or np.isinf(sizes).any():
        return math.inf
    return max(0.0, -float(shares.min(initial=0)))


def scaled(matrices: Array, weights: Array) -> Array:
    """Entry (a, b) over √(weights[a]·weights[b]), for one matrix or a stack."""
    roots = np.sqrt(weights)
    return relative(matrices, roots[..., None] * roots[..., None, :])


def indefiniteness(matrices: Array, weights: Array, over_stack: Any = np.sum) -> float:
    """The least r ≥ 0 with matrix + r·diag(weights) ⪰ 0, combined over a stack. Infinite if anything overflowed."""
    matrices = scaled(matrices, weights)
    if not (np.isfinite(matrices).all() and np.isfinite(weights).all()):
        return math.inf
    return 0.0 - float(over_stack(np.linalg.eigvalsh(matrices).min(axis=-1, initial=0)))


def diagonal_sizes(terms: Array) -> Array:
    """Weights d with terms[a, b]² about d[a]·d[b] at most, none of which can be lowered, by Ruiz's iteration."""
    roots, present = np.ones(terms.shape[:-1]), terms.any(axis=-1)
    for _ in range(40):
        largest = np.where(present, (terms / roots[..., None]).max(axis=-2, initial=0) / roots, 1)
        roots *= np.sqrt(largest)
        if np.abs(largest - 1).max(initial=0) < 0.2:
            break
    return np.asarray(roots**2 * present)
