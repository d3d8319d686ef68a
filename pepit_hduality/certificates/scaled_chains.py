"""A chain in floating point, with each symbol measured in its natural size; and the V that it needs."""

from __future__ import annotations

from typing import Any

import numpy as np

from pepit_hduality.certificates.linear_runs import interior_curvatures, natural_starts
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.chains import WIDEST, Chain, state_sizes, walk
from pepit_hduality.model.lowering import Layout
from pepit_hduality.model.problem import Problem, derived
from pepit_hduality.model.state_space import Rule


def chain_for(problem: Problem, rows: Array, columns: Array) -> ScaledChain | None:
    """The chain that has room for these pairs of indices of Λ, if there is one. An index past the last is ⋆."""
    calls, n, setup = problem.calls, len(problem.calls), problem.setup
    if calls.rule is None or (problem.translation_invariant and (setup.initial.ys or setup.terminal.ys)):
        return None
    pairs = np.sort([calls.indexed[each[columns < calls.size]] for each in (rows, columns)], axis=0)
    spans, early = pairs[1] - pairs[0], pairs[1] < n - WIDEST // 2
    neighbours = max(np.diff(block).max(initial=1) for block in calls.blocks)
    width = int(max(neighbours, spans[early].max(initial=0), calls.first.max(), n - 1 - calls.last.min()))
    hub = int(pairs[1][spans > width].min(initial=n))
    if width > WIDEST or n < 2:
        return None
    for last in range(n - 1, 0, -1) if hub == n else range(hub - 1, max(hub - WIDEST, 0), -1):
        if (chain := ScaledChain(problem, Layout(width, hub, last))).hubs_are_free:
            return chain
    short = 0 < spans.max(initial=0) <= min(2 * neighbours, WIDEST)
    return ScaledChain(problem, Layout(int(spans.max()), n, n - 1)) if short and hub < n else None


class ScaledChain(Chain):
    """A chain without the symbols that are zero or that nothing limits.

    Attributes:
        sizes: Shape (stages, state): the natural size of the state that each stage leaves; 0 for what is left out.
        live: Which parts of the whole state some stage has. The first `own` are the window's, and the rest the hubs'.
        offsets: For each stage, 1 if the state that it leaves holds the hubs' p less its own, and else 0.
    """

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem, self.layout, rule = problem, layout, problem.calls.rule
        assert rule is not None
        own, state = state_sizes(rule, layout)
        symbols, given, left, self.offsets = self._symbols(rule, state)
        kept, held = symbols.any(axis=(0, 1)), np.append(self.offsets[0], self.offsets[:-1])[:, None]
        if own < state:
            symbols[:, own] += held * symbols[:, 0]
        super().__init__(problem, layout, rule, symbols[..., kept])
        if own < state:
            self.before[:, own] -= held * self.before[:, 0]
            self.after[:, own] -= self.offsets[:, None] * self.after[:, 0]
        self.live = live = np.asarray(left.any(axis=0))
        self.sizes = left[:, live]
        self.before, self.after = (
            (rows / np.where(sizes > 0, sizes, np.inf)[..., None])[:, live]
            for rows, sizes in ((self.before, given), (self.after, left))
        )
        # The last stage has no symbols for the hubs, so its new answers take their columns.
        used: Any = np.concatenate([self.y[-1], self.s[-1], self.before[-1]]).any(axis=0)
        self.order = max(int(live.sum()) + 1, int(used.sum()))
        for name in ("y", "s", "before", "after"):
            array = getattr(self, name)
            array[-1] = array[-1][..., np.argsort(~used, kind="stable")]
            setattr(self, name, np.pad(array, ((0, 0), (0, 0), (0, max(0, self.order - len(used)))))[..., : self.order])

    def _symbols(self, rule: Rule, state: int) -> tuple[Array, Array, Array, Array]:
        """Each stage's symbols as rows; the sizes of the state that it is given and that it leaves; and `offsets`."""
        problem, calls, (width, hub, last) = self.problem, self.problem.calls, vars(self.layout).values()
        n, d = len(calls), rule.memory + 1
        runs, answers = _natural_runs(problem)
        starts = np.arange(-1, last + 1) - width + 1
        sizes = np.abs(runs).max(axis=0)[np.maximum(starts, 0)]
        window = np.append(answers, np.zeros(width))[starts[:, None] + np.arange(width)]
        parts, offsets = [sizes, window], np.zeros(last + 2)
        if hub < n:
            held = np.tile(np.append(np.abs(runs[:, hub]).max(axis=0), answers[hub:]), (last + 2, 1))
            apart = np.abs(runs[:, [hub], 0] - runs[:, np.maximum(starts, 0), 0]).max(axis=0)
            offsets = ((apart < held[:, 0]) | problem.translation_invariant) * 1.0
            offsets[0] = offsets[1]
            held[:, 0] = np.where(offsets, apart, held[:, 0])
            reached, _ = walk(rule, np.array([hub]), np.eye(d)[None], np.zeros((1, n - hub, d)))
            held[:, :d] *= reached[0].any(axis=0)
            parts.append(held)
        sizes = np.hstack(parts)
        sizes[:, 0] *= not problem.translation_invariant
        new = np.zeros((last + 1, n - last))
        new[:, 0], new[-1] = answers[: last + 1], answers[last:]
        given = np.hstack([sizes[:-1], new])
        symbols = given[:, :, None] * np.eye(given.shape[1])
        symbols[-1, d + width : state] = 0
        sizes[-1] = 0
        return symbols, sizes[:-1], sizes[1:], offsets[1:]

    @property
    def hubs_are_free(self) -> bool:
        """Whether the last stage's answers can put the hubs anywhere. If not, the V before it would be infinite."""
        rows = self.before[-1][self.sizes[-2] > 0]
        return not len(rows) or (len(rows) <= self.order and np.linalg.svd(rows, compute_uv=False)[-1] > 1e-5)

    def least_potentials(self, forms: Array) -> Array:
        """The least V_k that make every stage but the first semidefinite: a Riccati recursion, from the end.

        Args:
            forms: Shape (tries, stages, order, order). A try for which there are none gets NaN.
        """
        d = self.before.shape[1]
        potentials = np.zeros((len(forms), self.count, d, d))
        live = self.sizes[-2] > 0
        rows = self.before[-1][live]
        basis = np.linalg.inv(np.vstack([rows, np.linalg.svd(rows)[2][len(rows) :]]))
        last = basis.T @ forms[:, -1] @ basis
        with np.errstate(all="ignore"):
            pivots = [np.ones((len(forms), 1, 1))]
            while last.shape[-1] > len(rows):
                last = _eliminated(last + last.mT, pivots) / 2
            potentials[np.ix_(range(len(forms)), [self.count - 2], live, live)] = -last[:, None]
            least, found = -potentials[:, -2], []
            afters, halves = self.after[-2:0:-1, :, : d + 1], forms[:, -2:0:-1, : d + 1, : d + 1].swapaxes(0, 1) / 2
            for before, after, half in zip(afters.mT / 2, afters, halves, strict=True):
                stage = half + before @ least @ after
                found.append(least := _eliminated(stage + stage.mT, pivots))
        if found:
            potentials[:, -3::-1] = -np.stack(found, axis=1)
        potentials[~(np.array(pivots) > 0).all(axis=(0, 2, 3))] = np.nan
        return potentials


def _eliminated(matrices: Array, pivots: list[Array]) -> Array:
    """The least value over the last coordinate, if the pivot is positive. That is added to `pivots`."""
    pivots.append(pivot := matrices[:, -1:, -1:])
    least: Array = matrices[:, :-1, :-1] - matrices[:, :-1, -1:] * matrices[:, -1:, :-1] / pivot
    return least


@derived
def _natural_runs(problem: Problem) -> tuple[Array, Array]:
    """(p, m) on the linear oracles of `natural_sizes`, and the largest answer of each call; 0 if nothing hears it."""
    calls = problem.calls
    assert calls.rule is not None
    slopes = interior_curvatures(problem)[list(calls.method.calls)].T
    runs = calls.rule.linear_states(slopes) * natural_starts(problem)[:, None, None]
    answers = np.abs(runs[..., 0] * slopes / (1 + calls.rule.prox * slopes)).max(axis=0)
    floor = 1e-12 * np.abs(runs[..., 0]).max(axis=0) * np.abs(slopes).min(axis=0)
    return runs, np.maximum(answers, floor) * ~calls.unheard[: len(calls)]
