"""Affine functions of a Gram matrix and some values, stored sparsely."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from scipy import sparse

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.claims import Quadratics
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.numbers import frozen

#: Coefficients by term: (a, b) is the product of two vector leaves, k is a value leaf, and None is 1.
Terms: TypeAlias = Mapping[tuple[int, int] | int | None, float]

#: What a solver takes for rounding in a coefficient, relative to the others in its row, in their natural sizes.
NOISE = 1e-14

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Forms:
    """Row r is Σ gram[r, a·n + b]·⟨vector a, vector b⟩ + Σ values[r, k]·(value k) + constants[r].

    The coefficients of (a, b) and (b, a) are kept apart, as given: adding them would round.

    Attributes:
        gram: A `scipy.sparse.csr_array` of shape (rows, n²), for n vector leaves.
        values: Another, of shape (rows, value leaves).
    """

    gram: Any
    values: Any
    constants: Array

    def __post_init__(self) -> None:
        object.__setattr__(self, "constants", frozen(self.constants, "The constants"))
        for field in ("gram", "values"):
            given = getattr(self, field)
            matrix = copy(given) if isinstance(given, sparse.csr_array) else sparse.csr_array(given, dtype=float)
            # Most come from other forms, and are in order already. Those share their indices.
            if matrix.indices.flags.writeable or not (matrix.has_canonical_format and matrix.data.all()):
                matrix.data, matrix.indices, matrix.indptr = map(np.array, (matrix.data, matrix.indices, matrix.indptr))
                matrix.sum_duplicates()
                matrix.eliminate_zeros()
                matrix.indices.flags.writeable = False
            matrix.data = frozen(matrix.data, "The coefficients")
            object.__setattr__(self, field, matrix)
        if self.gram.shape != (len(self), self.order**2) or self.values.shape[0] != len(self):
            raise InputError("Forms need n² Gram coefficients, some value coefficients and a constant in each row.")

    @classmethod
    def from_terms(cls, rows: Iterable[Terms], n_vectors: int, n_values: int) -> Forms:
        """From one mapping of terms for each row."""
        gram: tuple[list[float], list[int], list[int]] = ([], [], [0])
        values: tuple[list[float], list[int], list[int]] = ([], [], [0])
        constants = []
        for terms in rows:
            constants.append(terms.get(None, 0.0))
            for key, coefficient in terms.items():
                if isinstance(key, tuple) and 0 <= key[0] < n_vectors and 0 <= key[1] < n_vectors:
                    gram[0].append(coefficient)
                    gram[1].append(key[0] * n_vectors + key[1])
                elif isinstance(key, int | np.integer) and 0 <= key < n_values:
                    values[0].append(coefficient)
                    values[1].append(key)
                elif key is not None:
                    raise InputError(f"The term {key!r} is not among {n_vectors} vectors and {n_values} values.")
            gram[2].append(len(gram[0]))
            values[2].append(len(values[0]))
        return cls(
            sparse.csr_array(gram, shape=(len(constants), n_vectors**2), dtype=float),
            sparse.csr_array(values, shape=(len(constants), n_values), dtype=float),
            np.array(constants, dtype=float),
        )

    @classmethod
    def stack(cls, parts: Sequence[Forms]) -> Forms:
        """The rows of each part, one part after another."""
        gram, values = (sparse.vstack([getattr(each, field) for each in parts]) for field in ("gram", "values"))
        return cls(gram, values, np.concatenate([each.constants for each in parts]))

    @property
    def order(self) -> int:
        """n, the order of the Gram matrix."""
        return round(self.gram.shape[1] ** 0.5)

    def remembered(self, work: Callable[[Forms], T]) -> T:
        """work(self), done only once: the solver, the prover and the checks all ask for the same things."""
        known: dict[Any, T] = vars(self).setdefault("_known", {})
        if work not in known:
            known[work] = work(self)
        return known[work]

    def __reduce__(self) -> tuple[Any, ...]:
        return Forms, (self.gram, self.values, self.constants)

    def terms(self, row: int) -> dict[tuple[int, int] | int | None, float]:
        """One row, as `from_terms` takes it."""
        terms: dict[tuple[int, int] | int | None, float] = {}
        for matrix in (self.gram, self.values):
            span = slice(matrix.indptr[row], matrix.indptr[row + 1])
            for index, coefficient in zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True):
                terms[divmod(index, self.order) if matrix is self.gram else index] = coefficient
        return terms | ({None: float(self.constants[row])} if self.constants[row] else {})

    def at(self, gram: Array, values: Array) -> Array:
        """The value of each row."""
        return np.asarray(self.gram @ gram.ravel() + self.values @ values + self.constants)

    def combined(self, weights: Array) -> tuple[Array, Array, float]:
        """Σ weights[r]·(row r), as a symmetric matrix, the values' coefficients and a constant."""
        matrix = (weights @ self.gram).reshape(self.order, self.order)
        return (matrix + matrix.T) / 2, weights @ self.values, float(weights @ self.constants)

    def sizes(self, lengths: Array, values: Array) -> Array:
        """The most that each row's terms can add up to, for vectors of these lengths."""
        return abs(self).at(np.outer(lengths, lengths), np.abs(values))

    def entries(self) -> tuple[Array, Array, Array, Array]:
        """The row, the two leaves and the coefficient of each product."""
        return self.remembered(_entries)

    @property
    def listed(self) -> Quadratics:
        """As the kernel takes them."""
        return Quadratics(self.entries(), (_rows(self.values), self.values.indices, self.values.data), self.constants)

    def response(self, shifts: Array) -> tuple[Any, Any]:
        """A·t for each symmetric row's matrix A and each column t, side by side; and the sizes of their terms."""
        (a, k), n, every = np.nonzero(shifts), self.order, np.arange(self.order)
        places = tuple(np.add.outer(each * n, every).ravel() for each in (a, k))
        along = sparse.csr_array((np.repeat(shifts[a, k], n), places), (n * n, shifts.shape[1] * n))
        return self.gram @ along, abs(self).gram @ abs(along)

    def squares(self, shifts: Array) -> Any:
        """tᵀ·A·t for each row's matrix A and each column t, without what rounding has left of a zero."""
        pairs = [np.add.outer(used * self.order, used).ravel() for used in map(np.flatnonzero, shifts.T)]
        places = np.concatenate([np.zeros(0, dtype=int), *pairs])
        (a, b), k = np.divmod(places, max(self.order, 1)), np.repeat(np.arange(len(pairs)), [*map(len, pairs)])
        outer = sparse.csr_array((shifts[a, k] * shifts[b, k], (places, k)), (self.order**2, len(pairs)))
        squares = self.gram @ outer
        return squares.multiply(abs(squares) > NOISE * (abs(self).gram @ abs(outer))).tocsr()

    def block(self, leaves: Array) -> Forms:
        """The same rows in these vectors alone, with the others at zero."""
        return Forms(self.gram[:, np.add.outer(leaves * self.order, leaves).ravel()], self.values, self.constants)

    def substituted(self, change: Any, noise: float = 0.0) -> Forms:
        """The same rows in other vectors, of which the present ones are the combinations old = change·new.

        Args:
            noise: A coefficient below this share of the terms that it adds up is dropped.
        """
        gram = self.gram @ (both := sparse.kron(change, change, format="csr"))
        if noise:
            gram = gram.multiply(abs(gram) > noise * (abs(self).gram @ abs(both))).tocsr()
        return Forms(gram, self.values, self.constants)

    def in_units(self, lengths: Array, sizes: Array) -> Forms:
        """The same rows, in leaves that are measured in these units."""
        products = np.outer(lengths, lengths).ravel()
        return self.times(products[self.gram.indices], np.asarray(sizes)[self.values.indices], 1)

    def weighted(self, factors: Array) -> Forms:
        """Each row times its factor."""
        on_products, on_values = (np.repeat(factors, np.diff(each.indptr)) for each in (self.gram, self.values))
        return self.times(on_products, on_values, factors)

    def times(self, on_products: Any, on_values: Any, on_constants: Any) -> Forms:
        """With each stored coefficient times a factor."""
        gram, values = copy(self.gram), copy(self.values)
        gram.data, values.data = gram.data * on_products, values.data * on_values
        return Forms(gram, values, self.constants * on_constants)

    def homogenised(self) -> Forms:
        """With the constants as the coefficients of one more value."""
        values = sparse.hstack([self.values, sparse.csr_array(self.constants[:, None])])
        return Forms(self.gram, values, 0 * self.constants)

    def symmetric(self) -> Forms:
        """The same rows but for rounding, with equal coefficients for (a, b) and (b, a)."""
        mirror = np.arange(self.order**2, dtype=self.gram.indices.dtype).reshape(self.order, self.order).T.ravel()
        halves = self.gram / 2
        turned = sparse.csr_array((halves.data, mirror[halves.indices], halves.indptr), halves.shape)
        return Forms(halves + turned.tocsc().tocsr(), self.values, self.constants)  # that way round sorts fastest

    def normalised(self) -> tuple[Forms, Array]:
        """Each row divided by a power of two near the norm of its leaves' coefficients; and those divisors."""
        squares = sum(np.bincount(_rows(each), each.data**2, len(self)) for each in (self.gram, self.values))
        norms = 2.0 ** np.round(np.log2(np.where(squares > 0, squares, 1)) / 2)
        return self.weighted(1 / norms), norms

    def __len__(self) -> int:
        return len(self.constants)

    def __getitem__(self, rows: Any) -> Forms:
        """Some rows, by a slice, a mask or a list."""
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        if np.array_equal(chosen, np.arange(len(self))):
            return self
        parts = [each[rows if isinstance(rows, slice) else chosen] for each in (self.gram, self.values)]
        for each in parts:  # the rows are in order, and nothing else holds them
            each.has_canonical_format, each.indices.flags.writeable = True, False
        return Forms(parts[0], parts[1], self.constants[chosen])

    def __abs__(self) -> Forms:
        return self.remembered(_absolute)

    def __neg__(self) -> Forms:
        return self.times(-1, -1, -1)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Forms):
            return NotImplemented
        pairs = ((self.gram, other.gram), (self.values, other.values))
        same = all(ours.shape == theirs.shape and not (ours != theirs).nnz for ours, theirs in pairs)
        return same and np.array_equal(self.constants, other.constants)


def _entries(forms: Forms) -> tuple[Array, Array, Array, Array]:
    a, b = np.indices((forms.order,) * 2).reshape(2, -1)
    return _rows(forms.gram), a[forms.gram.indices], b[forms.gram.indices], forms.gram.data


def _absolute(forms: Forms) -> Forms:
    return forms.times(*map(np.sign, (forms.gram.data, forms.values.data, forms.constants)))


def _rows(matrix: Any) -> Array:
    """The row of each stored coefficient."""
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def term_lists(forms: Forms) -> list[list[list[float]]]:
    """Each row's terms, in order: [c] is a constant, [k, c] is c·(value k), [a, b, c] is c·⟨vector a, vector b⟩."""
    rows = (forms.terms(row).items() for row in range(len(forms)))
    listed = (
        [[*([] if key is None else key if isinstance(key, tuple) else [key]), c] for key, c in row] for row in rows
    )
    return [sorted(row, key=lambda term: term[:-1]) for row in listed]
