"""The two checks, for problems of both levels.

A certificate supplies its slack and an instance its gaps, each with the sizes of the terms that they add up.
"""

import math
from dataclasses import dataclass

import numpy as np

from pepit_hduality.problems.numbers import Array, relative


@dataclass(frozen=True)
class Check:
    """The outcome of a check. Each residual is relative, and 0 when its condition holds outright.

    Attributes:
        slack_residual: How far the slack is from positive semidefinite.
        sign_residual: The most negative multiplier, those of the pairs with ⋆ included.
        symmetry_residual: How far an operator's certificate is from symmetric.
    """

    slack_residual: float
    sign_residual: float
    symmetry_residual: float
    tolerance: float

    @property
    def unsigned(self) -> bool:
        """Whether it is at least an unsigned certificate. That alone proves nothing about the class."""
        return self.slack_residual <= self.tolerance and self.symmetry_residual <= self.tolerance

    @property
    def signed(self) -> bool:
        """Whether the multipliers have the right signs."""
        return self.sign_residual <= self.tolerance

    @property
    def valid(self) -> bool:
        """Whether the certificate establishes its rate."""
        return self.unsigned and self.signed

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return (
            f"{'valid' if self.valid else 'not valid'} (relative residuals: slack {self.slack_residual:.1e}, "
            f"signs {self.sign_residual:.1e}, symmetry {self.symmetry_residual:.1e}; "
            f"tolerance {self.tolerance:g})"
        )


@dataclass(frozen=True)
class ExactCheck:
    """The outcome of an exact check. `flaw` is the first condition that fails."""

    flaw: str | None

    @property
    def valid(self) -> bool:
        """Whether the proof holds."""
        return self.flaw is None

    def __bool__(self) -> bool:
        return self.valid

    def __str__(self) -> str:
        return "valid" if self.flaw is None else f"not valid: {self.flaw}"


def violation(gaps: Array, sizes: Array) -> float:
    """The least r ≥ 0 with gaps + r·sizes ≥ 0. It is infinite if anything has overflowed."""
    shares = relative(gaps, sizes)
    if np.isnan(shares).any() or np.isinf(sizes).any():
        return math.inf
    return max(0.0, -float(shares.min(initial=0)))


def indefiniteness(matrix: Array, weights: Array) -> float:
    """The least r ≥ 0 with matrix + r·diag(weights) ⪰ 0. It is infinite if anything has overflowed."""
    scaled = relative(matrix, np.outer(np.sqrt(weights), np.sqrt(weights)))
    if not (np.isfinite(scaled).all() and np.isfinite(weights).all()):
        return math.inf
    return max(0.0, -float(np.linalg.eigvalsh(scaled).min(initial=0)))


def diagonal_sizes(terms: Array) -> Array:
    """Weights d with terms[a, b]² ≤ d[a]·d[b], none of which can be lowered. They come from Ruiz's iteration."""
    roots, present = np.ones(len(terms)), terms.any(axis=1)
    for _ in range(40):
        largest = np.where(present, (terms / np.outer(roots, roots)).max(axis=1, initial=0), 1)
        roots *= np.sqrt(largest)
        if np.abs(largest - 1).max(initial=0) < 1e-3:
            break
    return np.asarray(roots**2 * present)
