"""A `Problem` with a short recurrence as a chain of small matrix inequalities, so that an iteration costs O(N).

Stage k's variables are V_{k−1}, its own multipliers, and V_k. Each V is the entries of its matrix, then the weights of
the state's values. What a stage leaves of each value must not be negative: that is the pair (⋆, j).
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from pepit_hduality.certificates.certificate import TOLERANCE, Certificate
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.certificates.linear_runs import natural_sizes
from pepit_hduality.certificates.scaled_chains import ScaledChain, chain_for
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.inequalities import inequality
from pepit_hduality.model.lowering import places_within
from pepit_hduality.model.problem import Problem
from pepit_hduality.solve.lowering.supports import Entries, stated_pairs
from pepit_hduality.solve.sdp.blocks import BLOCK_FACTORISATIONS, Blocks, triangle, unpacked
from pepit_hduality.solve.sdp.interior_point import Iterate
from pepit_hduality.solve.sdp.program import Inequalities, Program
from pepit_hduality.support.memory import require_bytes


def chain_estimation(problem: Problem, entries: Entries) -> ChainEstimation | None:
    """The program for these inequalities, or None if the method or they make no chain."""
    rows, columns = stated_pairs(problem, entries)
    chain = chain_for(problem, rows, columns)
    return ChainEstimation(chain, rows, columns) if chain else None


class ChainEstimation:
    """The program of a chain, and the way back from its points.

    Attributes:
        unit: τ² is unit·(cost·y), and V is in that unit too.
        places: Where each pair's variable is in y.
        pair_units: τ times the multiplier of pair k is pair_units[k]·y[places[k]].
    """

    acceptable_gap, factorisations = 1e-4, BLOCK_FACTORISATIONS

    def __init__(self, chain: ScaledChain, rows: Array, columns: Array) -> None:
        self.chain, self.problem, self.rows, self.columns = chain, chain.problem, rows, columns
        self.title = f"Solving N = {self.problem.n_steps} step by step"
        stages, u, v = chain.pairs(rows, columns)
        sizes, given, left = self._values(stages)
        a, b, weights, _ = triangle(chain.before.shape[1])
        shared = len(a) + given.shape[1]

        # The rate comes first in its stage. The last stage leaves no V, and uses that room too.
        counts = np.bincount(stages, minlength=chain.count)
        places = places_within(stages) + shared + (stages == chain.opening)
        counts[chain.opening] += 1
        stride = shared + int(max(counts[:-1].max(), counts[-1] - shared))
        width, entries = stride + shared, chain.order * (chain.order + 1) // 2
        require_bytes(8.0 * chain.count * width * (5 * entries + 4 * width + 50), self.title, "take fewer steps")

        U, V = (np.zeros((chain.count, width, chain.order)) for _ in range(2))
        flows = np.zeros((chain.count, chain.slots + 1, width))
        for start, sign, state, values in ((0, 1, chain.before, given), (stride, -1, chain.after, left)):
            U[:, start : start + len(a)], V[:, start : start + len(a)] = (
                state[:, a] * (sign * weights[:, None]),
                state[:, b],
            )
            flows[:, :, start + len(a) : start + shared] = sign * values.mT
        own = np.zeros((len(rows), chain.slots + 1))
        for indices, signs in zip((rows, columns), inequality(self.problem.calls, rows, columns)[2], strict=True):
            at = np.flatnonzero(signs * (indices < len(sizes)))
            own[at, chain.slot(stages[at], indices[at])] = signs[at] * sizes[indices[at]]
        norms = np.hypot(np.linalg.norm(u, axis=1) * np.linalg.norm(v, axis=1), np.linalg.norm(own, axis=1))
        norms[norms == 0] = 1
        U[stages, places], V[stages, places], flows[stages, :, places] = u / norms[:, None], v, own / norms[:, None]

        first, last, (start, end) = chain.form(True), chain.form(False), self._criteria_values(sizes)
        self.unit = float(np.hypot(np.linalg.norm(last), np.linalg.norm(end))) or 1.0
        flows[chain.opening, :, shared] = start
        constant, offset = np.zeros((chain.count, chain.order, chain.order)), np.zeros(flows.shape[:2])
        constant[-1], offset[-1] = -last / self.unit, -end / self.unit
        # A symbol that a stage does not use gets a 1 on the diagonal, so that the block can be definite.
        used: Any = (U * V.any(axis=2, keepdims=True)).any(axis=1) | (V * U.any(axis=2, keepdims=True)).any(axis=1)
        used[chain.opening] |= first.any(axis=0)
        self.idle: Array = ~(used | constant.any(axis=1))
        constant += self.idle[..., None] * np.eye(chain.order)

        stated = flows.any(axis=2) | (offset != 0)
        blocks = Blocks(U, V, flows, stated, stride, (chain.opening, shared), first)
        self.places, self.pair_units, self.rate = (
            stages * stride + places,
            self.unit / norms,
            chain.opening * stride + shared,
        )
        self.value_sizes, self._entries = sizes, len(a)
        k, row, column = np.nonzero(flows)
        numbers = np.cumsum(stated).reshape(stated.shape) - 1
        linear = sparse.csr_array(
            (flows[k, row, column], (numbers[k, row], k * stride + column)), (stated.sum(), blocks.count)
        )
        bounded = np.append(self.rate, self.places)
        self.program = Program(
            cost=np.eye(1, blocks.count, self.rate)[0],
            constant=constant,
            atoms=blocks,
            inequalities=Inequalities(bounded, np.ones(len(bounded)), linear, np.append(0.0 * bounded, offset[stated])),
            equations=np.zeros((0, blocks.count)),
            targets=np.zeros(0),
        )

    def _values(self, stages: Array) -> tuple[Array, Array, Array]:
        """Each value's size; and for the values that each stage is given and leaves, their slots as unit rows."""
        chain, calls, setup = self.chain, self.problem.calls, self.problem.setup
        n, layout, k = len(calls), chain.layout, np.arange(chain.count)[:, None]
        # A value is handed on from the first stage that weighs it to the last.
        since, until = np.full(n, n), np.full(n, -1)
        weighed = [
            (each[at], stages[at])
            for each in (self.rows, self.columns)
            for at in [np.append(calls.valued, False)[each]]
        ]
        weighed += [(calls.first, chain.opening)] * bool(setup.initial.weight)
        for indices, at in weighed + [(calls.last, layout.last)] * bool(setup.terminal.weight):
            np.minimum.at(since, indices, at)
            np.maximum.at(until, indices, at)
        hubs = np.broadcast_to(np.arange(layout.hub, n), (chain.count, n - layout.hub))
        held = np.hstack([k + np.arange(1 - layout.width, 1), hubs])
        live = (held >= 0) & (since[held] <= k) & (k < until[held])
        held, live, slots = held[:, live.any(axis=0)], live[:, live.any(axis=0)], np.arange(chain.slots + 1)
        given = (chain.slot(k, np.roll(held, 1, axis=0))[..., None] == slots) & np.roll(live, 1, axis=0)[..., None]
        sizes = natural_sizes(self.problem)
        # Where the pairs lead to the last point, it is the fall to that point's value that counts.
        return (
            sizes.falls if layout.hub < n and not setup.terminal.weight else sizes.values,
            given * 1.0,
            ((chain.slot(k, held)[..., None] == slots) & live[..., None]) * 1.0,
        )

    def _criteria_values(self, sizes: Array) -> tuple[Array, Array]:
        chain, calls, setup = self.chain, self.problem.calls, self.problem.setup
        start, end = np.zeros((2, chain.slots + 1))
        for row, criterion, stage, ends in (
            (start, setup.initial, chain.opening, calls.first),
            (end, setup.terminal, chain.layout.last, calls.last),
        ):
            if criterion.weight:
                row[chain.slot(np.array(stage), ends)] = float(criterion.weight) * sizes[ends]
        return start, end

    def certificate(self, y: Array) -> Certificate:
        """The certificate at a point of the program."""
        tau = float(np.sqrt(y[self.rate] * self.unit))
        return Certificate.from_links(
            self.problem, tau, self.rows, self.columns, y[self.places] * self.pair_units / tau
        )

    def potentials(self, y: Array) -> Array:
        """The matrix of each V_k at a point of the program, in the chain's coordinates."""
        blocks = self.program.atoms
        potentials = self.unit * unpacked(blocks.local(y)[:, blocks.stride :][:, : self._entries])
        potentials[-1] = 0
        return np.asarray(potentials)

    def checked(self, y: Array) -> Certificate | None:
        """The certificate at a point of the program, if it passes the check with room to spare."""
        weights = y[self.places]
        if y[self.rate] <= 0 or weights.min(initial=0) < -1e-9 * np.abs(weights).max(initial=0):
            return None
        y = y.copy()
        y[self.places] = np.maximum(weights, 0)
        certificate = self.certificate(y)
        return certificate if certificate.check(0.9 * TOLERANCE).valid else None

    def instance(self, point: Iterate) -> Instance:
        """The run at a point of the dual: each stage's vectors, turned to meet the state that it is given."""
        chain, calls, n = self.chain, self.problem.calls, len(self.problem.calls)
        vectors, layout = point.factor * ~self.idle[..., None], chain.layout
        given, left = chain.before @ vectors, chain.after @ vectors
        U, _, Vt = np.linalg.svd(given[1:].mT @ left[:-1])
        turn = np.eye(chain.order)
        for k, step in enumerate(U @ Vt):
            turn = step @ turn
            vectors[k + 1] = vectors[k + 1] @ turn
        stages = np.minimum(np.arange(n), layout.last)
        slots = chain.slot(stages, np.arange(n))
        y, s = (np.einsum("ko,kod->kd", each[stages, slots], vectors[stages]) for each in (chain.y, chain.s))
        g = s - calls.q[:, None] * (y - calls.ell[:, None] * s)
        values, blocks = np.zeros((chain.count, chain.slots + 1)), self.program.atoms
        values[blocks.stated] = point.z[len(self.places) + 1 :]
        # A value that its own stage does not weigh is weighed by a later one.
        f = values[stages, slots]
        for later in range(1, layout.width + 1):
            at = np.minimum(stages + later, layout.last)
            f = np.where(f == 0, values[at, chain.slot(at, np.arange(n))], f)
        basis = np.vstack([g, y[0] + calls.method.prox[0] * s[0]])
        return Instance.from_vectors(self.problem, basis, f * self.value_sizes[:n])

    def restarted(self, middle: Iterate, last: Iterate) -> ChainEstimation | None:
        """A chain keeps its sizes."""
        return None

    def beyond(self, bound: float) -> bool:
        """As for `Lowering`."""
        return False
