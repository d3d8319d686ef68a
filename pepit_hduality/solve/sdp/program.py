"""One matrix inequality whose coefficient matrices have low rank, with linear constraints."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from pepit_hduality.kernel.floats import Array


@dataclass(frozen=True, eq=False)
class Atoms:
    """The linear map y ↦ Σ_k y[owner of k] · sym(u_k v_kᵀ).

    Variable k owns atom k. A variable may own more: those atoms come last, with their owners listed in order.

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
        if len(self.second_owners):
            owners, sums = added(self.second_owners, rows[self.count :])
            rows[owners] += sums
        return rows[: self.count]

    def norms(self) -> Array:
        """Roughly the norm of each variable's coefficient matrix."""
        return np.sqrt(self.folded(np.einsum("ij,ij->i", self.u, self.u) * np.einsum("ij,ij->i", self.v, self.v)))

    def scaled(self, factors: Array) -> "Atoms":
        """The map y ↦ apply(factors·y)."""
        return Atoms(self.u, self.v * np.append(factors, factors[self.second_owners])[:, None], self.second_owners)

    def __getitem__(self, variables: Array) -> "Atoms":
        """The atoms of these variables, given in increasing order."""
        others = np.flatnonzero(np.isin(self.second_owners, variables))
        chosen = np.append(variables, self.count + others)
        return Atoms(self.u[chosen], self.v[chosen], np.searchsorted(variables, self.second_owners[others]))

    def congruent(self, R: Array) -> "Atoms":
        """The map y ↦ Rᵀ·apply(y)·R."""
        return Atoms(self.u @ R, self.v @ R, self.second_owners)

    @classmethod
    def owned(cls, u: Array, v: Array, owners: Array, count: int) -> "Atoms":
        """From atoms in any order. A variable that owns none is given a zero."""
        order = np.argsort(owners, kind="stable")
        first = np.diff(owners[order], prepend=-1) > 0
        both = np.zeros((2, count + np.count_nonzero(~first), u.shape[1]))
        both[:, np.where(first, owners[order], count - 1 + np.cumsum(~first))] = u[order], v[order]
        return cls(both[0], both[1], owners[order][~first])


def added(owners: Array, rows: Array) -> tuple[Array, Array]:
    """Each distinct owner, and the sum of its rows. The owners are in order."""
    if len(owners) < 2 or (changes := owners[1:] != owners[:-1]).all():
        return owners, rows
    starts = np.flatnonzero(np.append(True, changes))
    return owners[starts], np.add.reduceat(rows, starts)


@dataclass(frozen=True, eq=False)
class Inequalities:
    """offset + B·y ≥ 0, where B is rows of ±1 that bound single variables, then dense rows."""

    bounded: Array
    signs: Array
    rows: Any
    offset: Array

    def apply(self, y: Array) -> Array:
        """B·y."""
        return np.concatenate([self.signs * y[self.bounded], self.rows @ y])

    def adjoint(self, z: Array) -> Array:
        """Bᵀ·z."""
        count = len(self.bounded)
        return np.asarray(self.by_variable(self.signs * z[:count]) + self._columns @ z[count:])

    @cached_property
    def _columns(self) -> Any:
        return self.rows.T

    def by_variable(self, weights: Array) -> Array:
        """Weights of the single-variable bounds, added up by variable."""
        return np.bincount(self.bounded, weights, minlength=self.rows.shape[1]).astype(float)


@dataclass(frozen=True, eq=False)
class Program:
    """Minimise cost·y subject to constant + atoms(y) ⪰ 0, the inequalities, and equations·y = targets.

    Its dual has a matrix Z ⪰ 0, a vector z ≥ 0 for the inequalities and a free vector w for the equations.
    `atoms` are `Atoms` or, where the matrix is a stack of small ones, `Blocks`.
    """

    cost: Array
    constant: Array
    atoms: Any
    inequalities: Inequalities
    equations: Array
    targets: Array

    @cached_property
    def parts(self) -> list[tuple[Array, slice, Atoms]]:
        """The matrix's largest diagonal block and the rest, each with its rows, its variables and their atoms.

        Empty if the rest has too few atoms to be worth treating apart.
        """
        atoms, used = self.atoms, (self.atoms.u != 0) | (self.atoms.v != 0)
        labels = connected_components(used.T @ used.astype(np.float32) + (self.constant != 0))[1]
        largest, parts = labels == np.argmax(np.bincount(labels, minlength=1)), []
        for inside in map(np.flatnonzero, (largest, ~largest)):
            if (own := used[:, inside].any(axis=1)).mean() < 0.1:
                return []
            owners = np.append(np.arange(atoms.count), atoms.second_owners)[own]
            start, stop, u, v = owners.min(), owners.max() + 1, atoms.u[own][:, inside], atoms.v[own][:, inside]
            parts.append((inside, slice(start, stop), Atoms.owned(u, v, owners - start, stop - start)))
        return parts
