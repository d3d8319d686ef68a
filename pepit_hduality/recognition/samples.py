"""Which samples are the solution and the iterates, and which can be left out without changing the value."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

import numpy as np

from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.recognition.transcript import Transcript


class NotPlainError(UnsupportedModelError):
    """The model has prox steps that only the reader of sums takes."""


@dataclass(frozen=True)
class Samples:
    """The part that each sample plays.

    Attributes:
        star: The solution, if the model has one.
        queries: Those that the condition or the metric depends on, each after those that it uses.
        spare: The rest. Any member of the class can answer them, so they restrict nothing.
        leaf: For each query, the vector leaf that is its answer.
    """

    star: int | None
    queries: list[int]
    spare: list[int]
    leaf: dict[int, int]


def sort_samples(model: Transcript, is_map: bool, implicit: bool, has_values: bool) -> Samples:
    """Account for every sample, or refuse the model."""
    solved = np.count_nonzero(model.points - model.answers if is_map else model.answers, axis=1) == 0
    solutions = _support(solved)
    leaf = _own_leaves(model, _support(~solved))
    owner = {own: k for k, own in leaf.items()}
    uses = {k: {owner[a] for a in _support(model.points[k]) if a in owner} for k in range(len(solved))}
    if any(uses[k] for k in solutions):
        raise UnsupportedModelError(
            "A point that depends on the oracle's answers is declared to be a solution, which restricts the "
            "function. Declare the solution with stationary_point() or fixed_point()."
        )
    order = in_order({k: uses[k] - {k} if implicit else uses[k] for k in leaf})

    vectors = np.asarray(model.condition.gram.any(axis=0) | model.metric.gram.any(axis=0))
    values = (model.condition.values != 0) | (model.metric.values != 0)
    value_owner = _value_owners(model, solutions + order) if has_values else {}
    if any(a not in value_owner for a in _support(values)):
        raise UnsupportedModelError(
            "The condition or the metric holds a scalar that is not a value of the function (an operator has "
            "none). Write them with f(x), distances and gradients alone."
        )
    needed = {owner[a] for a in _support(vectors) if a in owner}
    needed |= {value_owner[a] for a in _support(values)} | (set(order) if model.verbatim else set())
    for k in reversed(order):
        if k in needed:
            needed |= uses[k]
    queries = [k for k in order if k in needed]
    vectors = vectors | model.points[queries].any(axis=0)
    star = _star(model, solutions, vectors, needed)
    return Samples(star, queries, [k for k in order if k not in needed], leaf)


def same_point(first: Array, second: Array) -> Array:
    """Whether the rows of `first` equal `second` but for rounding. Leaves may have any units, so each counts alone."""
    apart = np.abs(first - second)
    sizes = np.abs(second) + np.atleast_2d(apart).max(axis=0, initial=0)
    return np.asarray((apart <= 16 * EPSILON * sizes).all(axis=-1))


def _support(row: Array) -> list[int]:
    return [int(index) for index in np.flatnonzero(row)]


def _own_leaves(model: Transcript, samples: list[int]) -> dict[int, int]:
    leaves = {k: np.flatnonzero(model.answers[k]) for k in samples}
    if any(len(each) != 1 for each in leaves.values()) or len({e[0] for e in leaves.values()}) < len(samples):
        raise UnsupportedModelError(
            "An answer of the oracle is tied to other vectors, as in a sum of functions or a sample added by "
            "hand. A dual takes one function whose answers are free: ask it with gradient() or a prox."
        )
    return {k: int(each[0]) for k, each in leaves.items()}


def in_order(uses: dict[int, set[int]]) -> list[int]:
    """Each sample after those that it uses, and otherwise in the model's own order."""
    sorter, order = TopologicalSorter(uses), []
    ready: list[int] = []
    try:
        sorter.prepare()
    except CycleError:
        raise NotPlainError(
            "Points depend on each other's answers in a circle, or a point on its own answer in a way that is no "
            "proximal step. Write each step from earlier answers, or with proximal_step()."
        ) from None
    while sorter.is_active():
        for k in sorter.get_ready():
            heappush(ready, k)
        order.append(heappop(ready))
        sorter.done(order[-1])
    return order


def _value_owners(model: Transcript, samples: list[int]) -> dict[int, int]:
    """The first sample that has each value leaf. Only samples at one point may share a value."""
    owners: dict[int, int] = {}
    for k in samples:
        leaves = np.flatnonzero(model.values[k])
        first = owners.setdefault(int(leaves[0]) if len(leaves) else -1, k)
        if len(leaves) > 1 or not same_point(model.points[first], model.points[k]):
            raise UnsupportedModelError(
                "A function value is tied to other values, which restricts the function. "
                "Let each sample have a value of its own."
            )
    return owners


def _star(model: Transcript, solutions: list[int], vectors: Array, needed: set[int]) -> int | None:
    """The solution that the model speaks of. Any other must be a free point that nothing else mentions."""
    shared = (model.points[solutions] != 0).sum(axis=0) > 1
    free = (model.points[solutions] != 0) & ~vectors & ~shared
    bound = [k for k, row in zip(solutions, free, strict=True) if not row.any()]
    valued = [k for k in solutions if k in needed]
    chosen = bound + valued or solutions[:1]
    if any(not same_point(model.points[k], model.points[chosen[0]]) for k in chosen) or len(valued) > 1:
        raise UnsupportedModelError(
            "The model uses several solutions. Call stationary_point() or fixed_point() once, and reuse it."
        )
    return (valued + chosen)[0] if chosen else None
