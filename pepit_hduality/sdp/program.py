"""One matrix inequality whose coefficient matrices have rank two, with linear constraints."""

from dataclasses import dataclass, field

import numpy as np

from pepit_hduality.problems.numbers import Array


@dataclass(frozen=True, eq=False)
class Atoms:
    """The linear map y ↦ Σ_k y[owner of k] · sym(u_k v_kᵀ).

    Variable k owns atom k. A variable may own one more: those atoms come last, with their owners listed.

    Attributes:
        u, v: One row for each atom.
    """

    u: Array
    v: Array
    second_owners: Array = field(default_factory=lambda: np.zeros(0, dtype=int))

    @property
    def count(self) -> int:
        """The number of variables."""
        return len(self.u) - len(self.second_owners)

    def apply(self, y: Array) -> Array:
        """The symmetric matrix at y."""
        product = (self.u.T * np.concatenate([y, y[self.second_owners]])) @ self.v
        return np.asarray(product + product.T) / 2

    def adjoint(self, matrix: Array) -> Array:
        """The inner product of a symmetric matrix with each variable's coefficient matrix."""
        return self.folded(np.einsum("ij,ij->i", self.u @ matrix, self.v))

    def folded(self, rows: Array) -> Array:
        """Rows by atom, added up by variable, in place."""
        rows[self.second_owners] += rows[self.count :]
        return rows[: self.count]

    def congruent(self, R: Array) -> "Atoms":
        """The map y ↦ Rᵀ·apply(y)·R."""
        return Atoms(self.u @ R, self.v @ R, self.second_owners)


@dataclass(frozen=True, eq=False)
class Inequalities:
    """offset + B·y ≥ 0, where B is rows of ±1 that bound single variables, then dense rows."""

    bounded: Array
    signs: Array
    rows: Array
    offset: Array

    def apply(self, y: Array) -> Array:
        """B·y."""
        return np.concatenate([self.signs * y[self.bounded], self.rows @ y])

    def adjoint(self, z: Array) -> Array:
        """Bᵀ·z."""
        count = len(self.bounded)
        return np.asarray(self.by_variable(self.signs * z[:count]) + z[count:] @ self.rows)

    def by_variable(self, weights: Array) -> Array:
        """Weights of the single-variable bounds, added up by variable."""
        return np.bincount(self.bounded, weights, minlength=self.rows.shape[1]).astype(float)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·y subject to constant + atoms(y) ⪰ 0, the inequalities, and equations·y = targets.

    Its dual has a matrix Z ⪰ 0, a vector z ≥ 0 for the inequalities and a free vector w for the equations.
    """

    cost: Array
    constant: Array
    atoms: Atoms
    inequalities: Inequalities
    equations: Array
    targets: Array
