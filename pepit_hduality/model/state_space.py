"""A method as a linear system with a small state. Everything here but `matrix` takes time linear in N."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import get_lapack_funcs

from pepit_hduality.kernel.floats import Array
from pepit_hduality.model import least_memory
from pepit_hduality.model.numbers import antitranspose, as_fractions
from pepit_hduality.support.memory import require_bytes

COEFFICIENTS = ("step", "use", "decay", "gain", "prox")


@dataclass(frozen=True, eq=False)
class Rule:
    """Call k is given p_k, and answers s_k at the point y_k = p_k − prox[k]·s_k. From p_0 = y_0 and m_0 = 0,

        p_{k+1} = p_k − step[k]·s_k − use[k]·m_k,        m_{k+1} = decay[k]·m_k + gain[k]·s_k.

    Every array has an entry for each call, the last included, whose point is the output. They hold floats or fractions.

    Attributes:
        loose: It may keep more memory than it needs. The method is then `shortest`.
        binding: The method is these coefficients and not their matrix, however short it is.
    """

    step: Array
    use: Array
    decay: Array
    gain: Array
    prox: Array
    calls: Array
    loose: bool = False
    binding: bool = False

    def __len__(self) -> int:
        return len(self.step)

    @property
    def memory(self) -> int:
        """The number of vectors in m."""
        return int(self.use.shape[1])

    @property
    def is_exact(self) -> bool:
        """Whether it holds fractions."""
        return any(getattr(self, name).dtype == object for name in COEFFICIENTS)

    def mapped(self, convert: Any) -> Rule:
        """With this function applied to each array of coefficients."""
        return replace(self, **{name: convert(getattr(self, name)) for name in COEFFICIENTS})

    def padded(self, before: Any = (), after: Any = ()) -> Rule:
        """With calls to these oracles at the start and at the output, which feed no step."""

        def pad(array: Array) -> Array:
            zeros = (np.zeros((len(each), *array.shape[1:]), dtype=array.dtype) for each in (before, after))
            return np.concatenate([next(zeros), array, next(zeros)])

        return replace(self.mapped(pad), calls=np.concatenate([before, self.calls, after]).astype(int))

    def equals(self, other: Rule) -> bool:
        """Whether every coefficient is the same, up to the output."""
        moves = (getattr(rule, name)[:-1] for name in COEFFICIENTS[:4] for rule in (self, other))
        same_calls = np.array_equal(self.calls, other.calls) and np.array_equal(self.prox, other.prox)
        return same_calls and all(map(np.array_equal, moves, moves))

    @cached_property
    def rounded(self) -> Rule:
        """In floats."""
        return self.mapped(lambda each: each.astype(float)) if self.is_exact else self

    @cached_property
    def shortest(self) -> Rule:
        """With the fewest memory vectors, if it is `loose` and that saves any."""
        if not self.loose or self.memory < 2 or self.is_exact:
            return self
        use, decay, gain = least_memory.of_recurrence(self.use, self.decay, self.gain, np.abs(self.step).max())
        return replace(self, use=use, decay=decay, gain=gain, loose=False) if use.shape[1] < self.memory else self

    @cached_property
    def dual(self) -> Rule:
        """The rule of the antitranspose. For one explicit oracle it has the same coefficients, in another order."""
        result = _dual_of_sum(self.rounded) if self.calls.any() or self.prox.any() else self._transposed()
        vars(result).update(dual=self, _mirrored=True)
        return result

    def _transposed(self) -> Rule:
        back = self.mapped(lambda each: each[np.roll(np.arange(len(each))[::-1], -1)])
        return replace(back, use=back.gain, decay=back.decay.mT, gain=back.use)

    @cached_property
    def matrix(self) -> Array:
        """H̃."""
        require_bytes(16.0 * len(self) ** 2, f"The matrix of {len(self)} calls", "use the recurrence")
        if vars(self).get("_mirrored"):
            return antitranspose(self.dual.matrix)
        steps = np.zeros((len(self),) * 2, dtype=object if self.is_exact else float)
        for k, row in enumerate(self.rows()):
            steps[k, : k + 1] = row
        return steps

    def rows(self) -> Iterator[Array]:
        """The rows of H̃ up to the diagonal, one at a time."""
        kind, n = object if self.is_exact else float, len(self)
        if self.is_exact and any(getattr(self, name).dtype != object for name in COEFFICIENTS):
            yield from self.mapped(as_fractions).rows()
            return
        memory, since = np.zeros((self.memory, n), dtype=kind), np.zeros((self.calls.max() + 1, n), dtype=kind)
        for k, oracle in enumerate(self.calls.tolist()):
            since[oracle, k] = self.prox[k]
            yield since[oracle, : k + 1].copy()
            since[oracle, :k], since[oracle, k] = 0, -self.prox[k]
            since[:, :k] += self.use[k] @ memory[:, :k]
            since[:, k] += self.step[k]
            memory[:, :k], memory[:, k] = self.decay[k] @ memory[:, :k], self.gain[k]

    @cached_property
    def transitions(self) -> tuple[Array, Array]:
        """A and b, with (p, m)_{k+1} = A[k]·(p, m)_k + b[k]·s_k."""
        A = np.zeros((len(self), self.memory + 1, self.memory + 1), dtype=self.decay.dtype)
        A[:, 0, 0], A[:, 0, 1:], A[:, 1:, 1:] = 1, -self.use, self.decay
        return A, np.column_stack([-self.step, self.gain])

    def memories(self, s: Array) -> Array:
        """m at each call, of shape (calls, memory, dimension), from a row of s for each call."""
        return propagate(self.decay[None], (self.gain[:, :, None] * s[:, None])[None])[0]

    def increments(self, s: Array) -> Array:
        """p_k − p_{k+1}, for each call."""
        return np.asarray(self.step[:, None] * s + np.einsum("km,kmd->kd", self.use, self.memories(s)))

    def closed(self, slopes: Array) -> Array:
        """A on the oracles s = σy, for each row of slopes, which has one for each call."""
        A, b = self.transitions
        result = np.repeat(A[None], len(slopes), axis=0).astype(slopes.dtype)
        result[..., 0] += b * (slopes / (1 + self.prox * slopes))[..., None]
        return result

    def linear_states(self, slopes: Array) -> Array:
        """(p, m) from y_0 = 1, of shape (runs, calls, 1 + memory), for slopes as in `closed`."""
        return propagate(self.closed(slopes), start=np.eye(self.memory + 1, 1))[..., 0]

    def output_polynomial(self, constant: float, linear: float) -> Array:
        """The coefficients in z of the output on s = (constant + linear·z)·y, for one explicit oracle.

        The steps' matrices are multiplied in pairs, then in pairs of pairs, each product by Fourier transforms.
        """
        (A, b), d = self.transitions, self.memory + 1
        factors = np.zeros((1 << (len(self) - 2).bit_length(), 2, d, d))
        factors[:, 0], factors[: len(self) - 1, 0] = np.eye(d), A[:-1]
        factors[: len(self) - 1, :, :, 0] += b[:-1, None] * np.array([[constant], [linear]])
        while len(factors) > 1:
            length = 2 * factors.shape[1] - 1
            spectra = np.fft.rfft(factors, size := max(4, 5 * (length - 1) // 4), axis=1)
            factors = np.fft.irfft(spectra[1::2] @ spectra[::2], size, axis=1)[:, :length]
        return np.asarray(factors[0, : len(self), 0, 0])

    def points(self, slopes: Array, forcing: Array, start: Array) -> Array:
        """y at each call, where s_k = slopes[k]·y_k + forcing[k]."""
        share = 1 / (1 + self.prox * slopes)[:, None]
        inputs = self.transitions[1][:, :, None] * (share * forcing)[:, None]
        p = propagate(self.closed(slopes[None]), inputs[None], np.eye(self.memory + 1, 1) * start)[0, :, 0]
        return np.asarray(share * (p - self.prox[:, None] * forcing))


def propagate(A: Array, inputs: Array | None = None, start: Array | None = None) -> Array:
    """x_0 = start and x_{k+1} = A[k]·x_k + inputs[k], as one banded triangular system.

    Args:
        A: Shape (runs, n, d, d). The result has shape (runs, n, d, columns), as `inputs` has.
    """
    runs, n, d, _ = A.shape
    columns = (start if inputs is None else inputs).shape[-1]  # type: ignore[union-attr]
    x = np.zeros((runs, n, d, columns), dtype=A.dtype)
    if inputs is not None:
        x[:, 1:] = inputs[:, :-1]
    if start is not None:
        x[:, 0] = start
    if not x.size:
        return x
    band = np.zeros((runs, n, d, 2 * d), dtype=A.dtype)
    for j in range(d):
        band[:, :-1, j, d - j : 2 * d - j] = -A[:, :-1, :, j]
    (solve,) = get_lapack_funcs(("tbtrs",), (band,))
    return np.asarray(solve(band.reshape(-1, 2 * d).T, x.reshape(-1, columns), uplo="L", diag="U")[0]).reshape(x.shape)


def _dual_of_sum(rule: Rule) -> Rule:
    """H̃ is the system whose state is m and the move since each oracle's last call. Its transpose runs backwards."""
    n, count, d = len(rule), int(rule.calls.max()) + 1, rule.memory
    called = np.eye(count)[rule.calls]
    A = np.zeros((n, count + d, count + d))
    A[:, :count, :count] = np.eye(count) * (1 - called)[:, None]
    A[:, :count, count:], A[:, count:, count:] = rule.use[:, None], rule.decay
    b = np.hstack([rule.step[:, None] - rule.prox[:, None] * called, rule.gain])
    called, prox = called[::-1], rule.prox[::-1]

    # The dual's memory is that state, then each oracle's latest point less p. The last column is for s.
    state = np.zeros((n, count + d, 2 * count + d + 1))
    state[:, :, : count + d], state[:, :count, -1] = A.mT[::-1], called
    latest = np.zeros((n, count, 2 * count + d + 1))
    latest[:, :, count + d : -1], latest[:, :, -1] = np.eye(count) * (1 - called)[:, None], -prox[:, None] * called
    increment = np.zeros((n, 2 * count + d + 1))
    increment[:-1] = np.einsum("ki,kij->kj", b[-2::-1], state[:-1]) - np.einsum("ki,kij->kj", called[1:], latest[:-1])
    increment[-1, -1] = prox[-1]
    update = np.hstack([state, latest + increment[:, None]])
    return Rule(
        increment[:, -1],
        increment[:, :-1],
        update[..., :-1],
        update[..., -1],
        prox,
        rule.calls[::-1],
        True,
        rule.binding,
    )
