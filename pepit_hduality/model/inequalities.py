"""The class's inequality, and a run's samples held against it.

With x = y − ell·s and g = s − q·x, each oracle is a plain convex function f, or a monotone operator, between g and x.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepit_hduality.kernel.floats import Array, violation
from pepit_hduality.model.calls import Calls, lipschitz_copy


def inequality(calls: Calls, rows: Array, columns: Array) -> tuple[tuple[Any, Any], ...]:
    """The weights of i and of j in the two factors, and in the values, of each pair's inequality.

    For a function that is ⟨g_i, x_j − x_i⟩ + f_i − f_j ≤ 0, and for an operator ⟨g_i − g_j, x_j − x_i⟩ ≤ 0.
    An index one past the last of Λ is ⋆.
    """
    valued = np.append(calls.valued, True)
    function = 1 * (valued[rows] & valued[columns])
    return (1 + 0 * function, function - 1), (-1, 1), (function, -function)


def transformed(
    calls: Calls, indices: Array, y: Array, s: Array, convert: Callable[[Any], Any] = float
) -> tuple[Array, Array]:
    """g and x at these indices of Λ, from y and s at their calls."""
    ell, q, lipschitz = (each[calls.indexed[indices], None] for each in calls.constants(convert))
    g = s - q * (x := y - ell * s)
    if (copy := indices >= len(calls)).any():
        g[copy], x[copy] = lipschitz_copy(lipschitz[copy], y[copy], s[copy])
    return g, x


def plain_values(calls: Calls, values: Array, s: Array, x: Array, convert: Callable[[Any], Any] = float) -> Array:
    """f at each call, from the function's own value there."""
    ell, q, _ = calls.constants(convert)
    return np.asarray(values - (ell * (s * s).sum(axis=1) + q * (x * x).sum(axis=1)) / 2)


@dataclass(frozen=True, eq=False)
class Samples:
    """g, x and f, with a row for each index of Λ and a last one for ⋆; and the sizes of the terms that make each."""

    calls: Calls
    g: Array
    x: Array
    f: Array
    g_size: Array
    x_size: Array
    f_size: Array

    @classmethod
    def of(cls, calls: Calls, y: Array, s: Array, values: Array) -> Samples:
        """From the points, answers and values of the calls."""
        ell, q = calls.ell[:, None], calls.q[:, None]
        g, x = transformed(calls, np.arange(calls.size), y[calls.indexed], s[calls.indexed])
        x_size = np.abs(y) + ell * np.abs(s)
        f, f_size = plain_values(calls, values, s, x[: len(y)]), -plain_values(calls, -np.abs(values), s, x_size)
        g_size, x_size = calls.with_copies(np.abs(s) + q * x_size, x_size, np.abs(y), np.abs(s))
        g_size[len(y) :] = 2 * x_size[len(y) :]
        parts = (g, x, f[calls.indexed], g_size, x_size, f_size[calls.indexed])
        return cls(calls, *(np.concatenate([each, np.zeros((1, *each.shape[1:]))]) for each in parts))

    def gaps(self, rows: slice) -> tuple[Array, Array]:
        """The inequality of each pair with its first index among `rows`, and the size of its terms."""
        groups, indices = np.append(self.calls.group_of, -1), np.arange(len(self.g))
        stated = (groups[rows, None] == groups) | (groups[rows, None] < 0) | (groups < 0)
        alike = self.calls.valued.all() or not self.calls.valued.any()  # then one pair's weights serve for all
        weights = inequality(self.calls, *((indices[:1],) * 2 if alike else (indices[rows, None], indices)))

        def total(g: Array, x: Array, f: Array, size: Callable[[Any], Any]) -> Array:
            (own_g, other_g), (own_x, other_x), (own_f, other_f) = (map(size, each) for each in weights)
            own = np.einsum("ij,ij->i", g, x)
            result = own_g * other_x * (g[rows] @ x.T)
            result += own_g * own_x * own[rows, None] + own_f * f[rows, None]
            result += other_g * other_x * own + other_f * f
            return np.asarray(result + other_g * own_x * (x[rows] @ g.T) if other_g.any() else result)

        gaps = -total(self.g, self.x, self.f, np.asarray)
        return np.where(stated, gaps, 0.0), total(self.g_size, self.x_size, self.f_size, np.abs)

    def simple_violation(self) -> float:
        """In time N log N, for data on a line or from a rotation of the plane. Infinite for other data."""
        check = {1: self._on_line, 2: self._rotation}.get(self.g.shape[1], lambda _: math.inf)
        return max(check(np.append(group, -1)) for group in self.calls.groups)

    def _on_line(self, group: Array) -> float:
        """Once g and x rise together, the inequalities between neighbours add up to all the others."""
        order = group[np.argsort((self.g + self.x)[group, 0], kind="stable")]
        g, x, g_size, x_size = (each[order, 0] for each in (self.g, self.x, self.g_size, self.x_size))
        falls = [
            violation(each - np.maximum.accumulate(each), _running(each, size))
            for each, size in ((g, g_size), (x, x_size))
        ]
        f, f_size = self.f[order], self.f_size[order]
        for own, sign in ((slice(-1), 1), (slice(1, None), -1)) if self.calls.valued[group[0]] else ():
            sizes = f_size[1:] + f_size[:-1] + g_size[own] * (x_size[1:] + x_size[:-1])
            falls.append(violation(sign * (np.diff(f) - g[own] * np.diff(x)), sizes))
        return max(falls)

    def _rotation(self, group: Array) -> float:
        """As complex numbers, x − g = c·(x + g) for one c with |c| ≤ 1. That is a monotone operator."""
        g, x = (each[group] @ [1, 1j] for each in (self.g, self.x))
        if self.calls.valued[group[0]] or not (g + x)[largest := np.abs(g + x).argmax()]:
            return math.inf
        c = (x - g)[largest] / (x + g)[largest]
        c /= max(1, abs(c))
        return violation(-np.abs(x - g - c * (x + g)), 2 * (self.g_size + self.x_size)[group].sum(axis=1))


def _running(values: Array, sizes: Array) -> Array:
    """Each entry's size, plus that of the largest entry so far."""
    leaders = np.maximum.accumulate(np.where(values == np.maximum.accumulate(values), np.arange(len(values)), 0))
    return np.asarray(sizes + sizes[leaders])
