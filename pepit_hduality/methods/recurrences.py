"""The shortest recurrence of a method, and the method of a recurrence."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.calls import explicit_ends
from pepit_hduality.model.method import Method, require_steps
from pepit_hduality.model.numbers import kept_exact, positive
from pepit_hduality.model.realisation import made_calls, realised
from pepit_hduality.model.state_space import Rule
from pepit_hduality.support.display import Displayed


@dataclass(frozen=True, eq=False, repr=False)
class Recurrence(Displayed):
    """For k = 0, …, N−1, from m_0 = 0, where m stacks `memory` vectors:

        y_{k+1} = y_k − step[k]·s_k − use[k]·m_k
        m_{k+1} = decay[k]·m_k + gain[k]·s_k

    With one vector, m is the momentum, and `use` is 1 at every step that has any. For a sum, k counts the oracle
    calls, and y_k is what call k is given: for a prox, s_k = (y_k − its output) / prox[k].

    Attributes:
        step: Shape (N,).
        use, gain: Shape (N, memory). With one vector, shape (N,) will do, for `decay` too.
        decay: Shape (N, memory, memory).
        calls, prox: The oracle of each call, and its prox step or 0. Both are empty for one explicit oracle.
    """

    step: Array
    use: Array
    decay: Array
    gain: Array
    calls: tuple[int, ...] = ()
    prox: tuple[float, ...] = ()
    _limited: ClassVar[bool] = True

    def __post_init__(self) -> None:
        given = {name: kept_exact(getattr(self, name), f"`{name}`") for name in ("step", "use", "decay", "gain")}
        n, memory = given["step"].size, given["use"].shape[-1] if given["use"].ndim > 1 else 1
        for (name, array), rank in zip(given.items(), (0, 1, 2, 1), strict=True):
            shape = (n, *[memory] * rank)
            if array.shape != shape and (array.shape != (n,) or memory != 1):
                raise InputError(f"A recurrence of {n} steps needs `{name}` of shape {shape}, not {array.shape}.")
            object.__setattr__(self, name, array.reshape(shape))
        if {len(self.calls), len(self.prox)} not in ({0}, {n}):
            raise InputError(f"`calls` and `prox` need one entry for each of the {n} steps, or both be left out.")
        if self._limited:
            require_steps(max(Counter(self.calls).values(), default=n))

    @classmethod
    def from_momentum(cls, momentum: Any, current: Any, previous: Any = 0) -> Recurrence:
        """y_{k+1} = y_k + momentum[k]·(y_k − y_{k−1}) − current[k]·s_k + previous[k]·s_{k−1}, with s_{−1} = 0.

        Example:
            >>> Recurrence.from_momentum(0.5, [1, 1]).method().triangle.tolist()
            [[1.0, 0.0], [0.5, 1.0]]
        """
        arrays = [kept_exact(each, "A coefficient") for each in (momentum, current, previous)]
        if len({each.shape for each in arrays} - {()}) != 1 or max(each.ndim for each in arrays) != 1:
            raise InputError("Give each coefficient as one number or as a list of N, and at least one as a list.")
        momentum, current, previous = np.broadcast_arrays(*arrays)
        decay = np.append(momentum[1:], 0)
        return cls(current, np.ones_like(current), decay, decay * current - np.append(previous[1:], 0))

    @classmethod
    def from_schedule(cls, schedule: Any) -> Recurrence:
        """y_{k+1} = y_k − schedule[k]·s_k."""
        n = np.size(schedule)
        return cls(schedule, np.zeros((n, 0)), np.zeros((n, 0, 0)), np.zeros((n, 0)))

    @property
    def memory(self) -> int:
        """The number of vectors kept besides the iterate."""
        return int(self.use.shape[1])

    @property
    def momentum_form(self) -> bool:
        """Whether there is one vector, and each step adds it as it is, so that `use` can go unsaid."""
        return self.memory == 1 and bool((self.use == 1).all())

    def table(self) -> dict[str, Array]:
        """The coefficients by name, one entry for each step."""
        columns = {"oracle": np.array(self.calls), "prox": np.array(self.prox)} if self.calls else {}
        columns["step"] = self.step
        for j in range(self.memory):
            label = f"_{j + 1}" if self.memory > 1 else ""
            if not self.momentum_form:
                columns[f"use{label}"] = self.use[:, j]
            for i in range(self.memory):
                columns[f"decay{label}{f',{i + 1}' if label else ''}"] = self.decay[:, j, i]
            columns[f"gain{label}"] = self.gain[:, j]
        return columns

    def method(self, name: str | None = None) -> Method:
        """The method that the recurrence runs. A long one forms no matrix until its `steps` are asked for."""
        n = len(self.step)
        prox, calls = kept_exact(self.prox or [0] * n, "`prox`"), np.array(self.calls or [0] * n, dtype=int)
        rule = Rule(self.step, self.use, self.decay, self.gain, prox, calls, loose=True)
        return Method(rule.padded(after=explicit_ends(self.calls, self.prox) if self.calls else [0]), name)

    def __repr__(self) -> str:
        return f"<Recurrence N = {len(self.step)}, memory = {self.memory}>"


class Counted(Recurrence):
    """Of a method whose steps have been counted already. Each may be two calls, as in an extragradient method."""

    _limited = False


def recurrence(method: Method, tolerance: float | None = None) -> Recurrence:
    """The recurrence with the fewest memory vectors.

    Args:
        tolerance: Singular values below this share of the largest step count as zero. The default
            forgives rounding in double precision only. For steps printed to four decimals, try 1e-3.

    Example:
        >>> import pepit_hduality as hd
        >>> recurrence(hd.catalog("ogm-g", 20)).memory
        1
    """
    method = method if isinstance(method, Method) else Method(method)
    rule = realised(method, tolerance=None if tolerance is None else float(positive(tolerance, "tolerance")))
    assert rule is not None
    return stated(method, _gauged(rule))


def short_recurrence(method: Method) -> Recurrence | None:
    """The recurrence, unless running it would cost more than keeping every answer."""
    rule = realised(method, max(2, np.sqrt(method.n_steps)) + max(method.calls))
    return stated(method, _gauged(rule)) if rule else None


def stated(method: Method, rule: Rule) -> Recurrence:
    """A rule of the method, with the same coefficients, without the calls that only measure the output."""
    n = made_calls(method)
    calls = () if method.is_plain else (method.calls[:n], tuple(rule.prox[:n].tolist()))
    return Counted(rule.step[:n], rule.use[:n], rule.decay[:n], rule.gain[:n], *calls)


def _gauged(rule: Rule) -> Rule:
    """One memory vector is scaled to be the momentum itself, wherever a step uses it or it is zero."""
    if rule.memory != 1:
        return rule
    use, held = rule.use[:, 0], np.append(False, (rule.gain[:-1, 0] != 0) | (rule.decay[:-1, 0, 0] != 0))
    wanted = np.flip(np.logical_or.accumulate(np.flip(use != 0)))
    used = (np.abs(use) > 1e3 * EPSILON * np.abs(use).max()) | ((use != 0) & (not rule.calls.any()))
    scale = np.where(used, use, wanted)
    following = np.append(scale[1:], 0)[:, None]
    decay = rule.decay * (following / np.where(scale == 0, np.inf, scale)[:, None])[:, None]
    uses = np.where(used | ~held | ~wanted, 1.0, use)[:, None]
    return Rule(rule.step, uses, decay, rule.gain * following, rule.prox, rule.calls)
