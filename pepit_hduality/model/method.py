"""Fixed-step methods and their time reversal."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numpy as np

from pepit_hduality.errors import InputError, LimitError
from pepit_hduality.kernel.floats import Array, Rows
from pepit_hduality.model.numbers import antitranspose, exact_rows, kept_exact
from pepit_hduality.model.state_space import Rule
from pepit_hduality.model.steps import as_square, checked_calls, floats_and_fractions, from_triangle, lower_triangular
from pepit_hduality.model.wiring import Wiring
from pepit_hduality.support.display import Displayed

T = TypeVar("T")

#: A method that a recurrence gives is worked with as its matrix up to this many calls, and as its rule beyond.
SHORT = 201

#: The most steps of a method that only a matrix gives.
MAX_STEPS = 1000

#: The most steps of a method that a recurrence gives.
MAX_RECURRENCE_STEPS = 10_000


def require_steps(count: int, most: int = MAX_RECURRENCE_STEPS, advice: str = "Analyse a shorter method.") -> None:
    """Refuse a number of steps past the limit."""
    if count > most:
        raise LimitError(f"N = {count} is past the limit of {most} steps. {advice}")


def _kept(compute: Callable[[Method], T]) -> T:
    """A property that is computed once. Copies of a method under other names share the result."""

    def get(method: Method) -> T:
        if (name := compute.__name__) not in method._kept:
            method._kept[name] = compute(method)
        return cast(T, method._kept[name])

    return cast(T, property(get, doc=compute.__doc__))


class Method(Displayed):
    """The method y_k = y_{k-1} - Σ_{i<k} steps[k, i] s_i, with s_i as the setting defines it.

    With `calls`, call k goes to that term of a sum, and y_k = y_prev - Σ_{i≤k} steps[k, i] s_i, where y_prev is the
    point of the same oracle's previous call, or the start. An entry on the diagonal is a prox or resolvent step.

    Args:
        steps: H̃, strictly lower triangular of shape (N+1, N+1), or the (N, N) lower triangle that
            papers print, whose rows may stop at the diagonal. A matrix with a zero diagonal is H̃.
            `Fraction`s are kept, for exact proofs. For a method of many steps, see `Recurrence.method`.
        name: A label for reports. It plays no part in comparisons.
        calls: For each call in time order, the index of its oracle. `steps` is then the whole H̃ over the calls.
        wiring: For a method with error terms, or with starts and outputs of its own.

    Example:
        >>> Method([[1.5], [0.2, 1.0]]).dual().triangle.tolist()
        [[1.0, 0.0], [0.2, 1.5]]
    """

    __slots__ = ("_calls", "_kept", "_name", "_rule", "_wiring")
    _calls: tuple[int, ...]
    _rule: Rule | None
    _wiring: Wiring | None

    def __init__(self, steps: Any, name: str | None = None, calls: Any = None, wiring: Wiring | None = None) -> None:
        self._name, self._kept, self._wiring = None if name is None else str(name), dict[str, Any](), wiring
        if isinstance(steps, Method) and calls is None:
            self._calls, self._rule, self._kept, self._wiring = steps._calls, steps._rule, steps._kept, steps._wiring
        elif isinstance(steps, Rule):
            self._calls, self._rule = checked_calls(steps.calls, steps.prox), steps
        else:
            given = lower_triangular(as_square(steps.entries if isinstance(steps, Method) else steps))
            given = from_triangle(given) if calls is None and (np.diag(given) != 0).any() else given
            self._calls, self._rule = (0,) * len(given) if calls is None else checked_calls(calls, np.diag(given)), None
            self._kept["matrix"] = floats_and_fractions(given)
            if wiring:
                wiring.require_fit(self._calls, self.prox)

    @classmethod
    def from_schedule(cls, schedule: Any, name: str | None = None) -> Method:
        """Gradient descent with these N step sizes, in units of 1/L."""
        if (sizes := kept_exact(schedule, "The schedule")).ndim != 1:
            raise InputError("A schedule is one list of step sizes. Pass a matrix to Method() instead.")
        require_steps(len(sizes))
        none = np.zeros((len(sizes), 0))
        rule = Rule(sizes, none, none[:, None][:, :0], none, np.zeros(len(sizes)), np.zeros(len(sizes), dtype=int))
        return cls(rule.padded(after=[0]), name)

    @classmethod
    def from_cumulative(
        cls, steps: Any, name: str | None = None, calls: Any = None, wiring: Wiring | None = None
    ) -> Method:
        """The method y_k = y_0 - Σ_i steps[k, i] s_i; the arguments are as for `Method`."""
        weights = cls(steps, calls=calls, wiring=wiring)
        increments = weights.entries.copy()
        for block in weights.chains:
            increments[block] = np.diff(increments[block], axis=0, prepend=0)
        return cls(increments, name, weights.calls, wiring)

    @_kept
    def matrix(self) -> tuple[Array, Rows | None]:
        """H̃ in floats, and in fractions if floats cannot hold it."""
        assert self._rule is not None
        in_floats = len(self._rule) > MAX_STEPS + 1 or self._rule.binding
        return floats_and_fractions((self._rule.rounded if in_floats else self._rule).matrix)

    @property
    def steps(self) -> Array:
        """H̃, read-only, of shape (N+1, N+1). A long method forms it only when asked."""
        return self.matrix[0]

    @property
    def rule(self) -> Rule | None:
        """The recurrence that gave the method, with any fractions; None if a matrix did."""
        return self._rule and self._rule.shortest

    @property
    def is_long(self) -> bool:
        """Whether the method is worked with as its rule."""
        return self._rule is not None and (len(self._calls) > SHORT or self._rule.binding)

    @property
    def long_rule(self) -> Rule | None:
        """That rule, in floats."""
        return self._rule.shortest.rounded if self._rule is not None and self.is_long else None

    @_kept
    def prox(self) -> Array:
        """The diagonal of H̃: each call's prox step, or 0."""
        return self.steps.diagonal() if self._rule is None else self._rule.rounded.prox

    @_kept
    def heard(self) -> Array:
        """Which calls' answers some step uses."""
        if (rule := self.long_rule) is None:
            return np.asarray(self.steps.any(axis=0))
        return np.asarray((rule.prox != 0) | np.append(((rule.step != 0) | rule.gain.any(axis=1))[:-1], False))

    def moves(self, s: Array, sizes: bool = False) -> Array:
        """H̃·s. With `sizes`, a bound on the terms that it adds up."""
        if (rule := self.long_rule) is None:
            return np.asarray(np.abs(self.steps) @ np.abs(s) if sizes else self.steps @ s)
        rule, s = (rule.mapped(np.abs), np.abs(s)) if sizes else (rule, s)
        increments, proxed = np.vstack([0 * s[:1], rule.increments(s)[:-1]]), rule.prox[:, None] * s
        moves = np.empty_like(increments)
        for block in self.blocks:
            moves[block] = np.add.reduceat(increments[: block[-1] + 1], np.append(0, block[:-1] + 1)) + proxed[block]
            moves[block[1:]] += proxed[block[:-1]] * (1 if sizes else -1)
        return moves

    def summed(self, moves: Array) -> Array:
        """The running sums of these rows along each of `chains`."""
        totals = moves.copy()
        for block in self.chains:
            totals[block] = np.cumsum(moves[block], axis=0)
        return totals

    @property
    def name(self) -> str | None:
        """The label given to the method, if any."""
        return self._name

    @property
    def calls(self) -> tuple[int, ...]:
        """The oracle of each call."""
        return self._calls

    @_kept
    def blocks(self) -> list[Array]:
        """For each oracle, the indices of its calls."""
        calls = np.array(self._calls)
        return [np.flatnonzero(calls == oracle) for oracle in range(calls.max() + 1)]

    @property
    def wiring(self) -> Wiring | None:
        """None if every oracle is a term of a sum, and the method has one start and one output."""
        return self._wiring

    @property
    def has_ports(self) -> bool:
        """Whether it states its own starts and outputs."""
        return self._wiring is not None and self._wiring.starts is not None

    @_kept
    def chains(self) -> list[Array]:
        """The blocks of the oracles whose points are each written from the one before, and the first from y_0."""
        if self._wiring is None:
            return self.blocks
        pairs = zip(self.blocks, self._wiring.roles, strict=True)
        return [block for block, role in pairs if role == "term" and not self.has_ports]

    @_kept
    def first(self) -> Array:
        """The first call of each chain."""
        return np.array([chain[0] for chain in self.chains], dtype=int)

    @_kept
    def last(self) -> Array:
        """The last call of each chain."""
        return np.array([chain[-1] for chain in self.chains], dtype=int)

    @_kept
    def system(self) -> Array:
        """F in (the calls' points, the outputs) = F·(the starts, the answers).

        With no ports of its own, the start is y_0 and the output is the last point.
        """
        if self._wiring and self.has_ports:
            return self._wiring.bordered(self.steps)
        entered = np.isin(range(len(self._calls)), np.concatenate(self.chains))
        points = np.column_stack([entered, 0.0 - self.cumulative])
        return np.vstack([points, points[-1]])

    @_kept
    def is_plain(self) -> bool:
        """Whether there is one oracle, no prox or resolvent on the diagonal, and no `wiring`."""
        return not (any(self._calls) or self.prox.any() or self._wiring)

    @_kept
    def n_steps(self) -> int:
        """N: the most calls to one oracle, counting its prox steps or else all its calls but the last."""
        if self.is_plain:
            return len(self._calls) - 1
        if self._wiring and self.has_ports:  # then no call is made only to measure the output
            terms = [block for block, role in zip(self.blocks, self._wiring.roles, strict=True) if role == "term"]
            return max(map(len, terms or self.blocks))
        return max(int(np.count_nonzero(self.prox[block])) or len(block) - 1 for block in self.chains)

    @property
    def triangle(self) -> Array:
        """H̃ without its zero first row and last column: shape (N, N)."""
        if not self.is_plain:
            raise InputError("A method with several oracles or prox steps has no N×N triangle. Use .steps and .calls.")
        return self.steps[1:, :-1]

    @property
    def schedule(self) -> Array | None:
        """The N step sizes of a method of one explicit oracle that has no memory; None for any other."""
        if not self.is_plain:
            return None
        if rule := self.long_rule:
            return None if rule.use.any() and rule.gain.any() else rule.step[:-1]
        return None if np.tril(self.steps, -2).any() else self.steps.diagonal(-1)

    @property
    def cumulative(self) -> Array:
        """The weights in y_k = y_0 - Σ cumulative[k, i] s_i."""
        return self.summed(self.steps)

    @property
    def difference(self) -> Array:
        """S⁻¹, which takes from each point that of its oracle's previous call."""
        n = len(self._calls)
        return np.asarray(np.eye(n) - (self.previous[:, None] == np.arange(n)))

    @_kept
    def previous(self) -> Array:
        """For each call, the one before it in its chain, or −1 if there is none."""
        before = np.full(len(self._calls), -1)
        for block in self.chains:
            before[block[1:]] = block[:-1]
        return before

    @_kept
    def exact_steps(self) -> Rows:
        """H̃ as rows of fractions: the ones given, or the floats' exact values."""
        return self.matrix[1] or exact_rows(self.steps)

    @property
    def entries(self) -> Array:
        """H̃ with nothing lost: an array of fractions if floats cannot hold it, else `steps`."""
        return self.steps if self.matrix[1] is None else np.array(self.matrix[1], dtype=object)

    def dual(self) -> Method:
        """The H-dual: the method whose step matrix is the antitranspose, with the calls reversed.

        That is the transpose of its signal flow, so any starts and outputs of its own change places.
        """
        name = self._name
        if name is not None:
            name = name.removeprefix("dual of ") if name.startswith("dual of ") else f"dual of {name}"
        if self._rule is not None and self.is_long:
            return Method(self._rule.dual, name)
        steps, calls, wiring = antitranspose(self.entries), self._calls[::-1], self._wiring
        if wiring and self.has_ports:
            steps, calls, wiring, *_ = wiring.transposed(self.steps, self._calls)
        return Method(steps, name, calls, wiring)

    def isclose(self, other: Method, tolerance: float = 1e-9) -> bool:
        """Whether the steps agree within `tolerance` of the largest one, however the oracles are numbered."""
        return next(self.matchings(other, tolerance), None) is not None

    def matchings(self, other: Method, tolerance: float = 1e-9) -> Iterator[tuple[int, ...]]:
        """Each way to name, for every oracle here, one of `other`'s, so that the steps agree.

        Calls to different oracles that do not depend on each other may come in either order.
        """
        if len(self._calls) != len(other._calls) or bool(self._wiring) != bool(other._wiring):
            return iter(())
        if self.is_long or other.is_long:
            return self._in_order(other, tolerance)
        ours, theirs, (form, *_) = self.blocks, other.blocks, self._forms()
        allowed = tolerance * np.abs(form).max(axis=(1, 2), keepdims=True)

        def extended(matched: tuple[int, ...], other_form: Array) -> Iterator[tuple[int, ...]]:
            if len(matched) == len(ours):
                yield matched
                return
            here = np.concatenate(ours[: len(matched) + 1])
            for oracle in range(len(theirs)):
                there = np.concatenate([theirs[each] for each in (*matched, oracle)])
                if oracle not in matched and len(there) == len(here):
                    apart = form[:, here[:, None], here] - other_form[:, there[:, None], there]
                    if (np.abs(apart) <= allowed).all():
                        yield from extended((*matched, oracle), other_form)

        forms = (each for each in other._forms() if each.shape == form.shape and len(ours) == len(theirs))
        return (found for each in forms for found in extended((), each))

    def _forms(self) -> list[Array]:
        """Stacks of matrices over the calls that determine the method. Any of them stands for it."""
        return self._wiring.forms(self.steps, self._calls) if self._wiring else [self.steps[None]]

    def _in_order(self, other: Method, tolerance: float) -> Iterator[tuple[int, ...]]:
        """`matchings`, row by row. Long methods match only with their calls in the same order."""
        names = sorted(set(zip(self._calls, other._calls, strict=True)))
        if len(names) == len(self.blocks) == len(other.blocks):
            largest = 0.0
            for ours, theirs in zip(self._rows(), other._rows(), strict=True):
                if np.abs(ours - theirs).max() > tolerance * (largest := max(largest, np.abs(ours).max())):
                    return
            yield tuple(theirs for _, theirs in names)

    def _rows(self) -> Iterator[Array]:
        return self._rule.rounded.rows() if self._rule else (row[: k + 1] for k, row in enumerate(self.steps))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Method):
            return NotImplemented
        if self._kept is other._kept or (self._calls, self._wiring) != (other._calls, other._wiring):
            return self._kept is other._kept
        if self.is_long and other.is_long and self.rule and other.rule and self.rule.equals(other.rule):
            return True
        if len(self._calls) > MAX_STEPS + 1 and (self.is_long or other.is_long):
            return False
        return np.array_equal(self.steps, other.steps) and self.matrix[1] == other.matrix[1]

    def __hash__(self) -> int:
        return hash((self._calls, (self.prox + 0.0 if len(self._calls) > SHORT else self.steps + 0.0).tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        if self._rule is not None and self.is_long:
            return Method, (self._rule.shortest.mapped(np.asarray), self._name)
        return Method, (self.entries, self._name, self._calls, self._wiring)

    def __repr__(self) -> str:
        label = "" if self._name is None else f"{self._name!r}, "
        return f"<Method {label}N = {self.n_steps}>"
