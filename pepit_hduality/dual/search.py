"""The search for a certificate whose image is signed too.

The certificates of a rate form a convex set. Each round linearises the map at the present one and, in a
trust region, maximises the image's most negative multiplier. Climbs start from both sides of the pair,
from the middle of the set. Random points of it seldom do better, so they are tried only on the user's budget.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.dual.mapping import images, valid_image
from pepit_hduality.errors import LimitError, SingularCertificateError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.problem import Problem
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.lowering.supports import full_support
from pepit_hduality.solve.sdp.extension import minimiser, with_limits, with_rows, with_variables
from pepit_hduality.solve.sdp.interior_point import point_at
from pepit_hduality.solve.sdp.program import Atoms
from pepit_hduality.support.progress import progress

#: A round is dense in the N² multipliers, so its cost grows like N⁶.
MAX_SEARCH_STEPS = 40

#: A climb is given up after this many rounds.
CLIMB = 25


def _default_budget(problem: Problem) -> int:
    """The number of rounds that takes a few seconds at most. Where bounds are only upper ones, none is worth it."""
    size = _size(problem) if problem.setting.interpolated else math.inf
    return next((rounds for limit, rounds in ((9, 2 * CLIMB + 2), (14, 24), (20, 8)) if size <= limit), 0)


def _size(problem: Problem) -> float:
    """The N at which one oracle has as many multipliers."""
    return math.sqrt(problem.calls.together.sum()) - 1


def search_pair(primal: Problem, tau: float, budget: int | None) -> Certificate | None:
    """A valid certificate of the problem or of its dual, with rate at most `tau`, whose image is valid.

    Args:
        budget: The most rounds to spend. Each solves one semidefinite program. None is one climb on each side.
    """
    attempts, budget = (range(2), _default_budget(primal)) if budget is None else (count(), budget)
    if not budget:
        return None
    if _size(primal) > MAX_SEARCH_STEPS:
        raise LimitError(
            f"The search is limited to N ≤ {MAX_SEARCH_STEPS}, and less for a sum. Leave its budget unset."
        )
    sides, random = [_Side(primal, tau), _Side(primal.dual(), tau)], np.random.default_rng(0)
    rounds = (y for attempt in attempts for y in sides[attempt % 2].climb(random if attempt > 1 else None))
    with progress("Searching for a pair of certificates") as bar:
        for done, certificate in enumerate(islice(rounds, budget)):
            bar.update(done / budget)
            if certificate and valid_image(certificate) and certificate.check().valid:
                return certificate
    return None


class _Side:
    """The certificates of one problem with rate at most `tau`."""

    def __init__(self, problem: Problem, tau: float) -> None:
        self.problem, self.dual = problem, problem.dual()
        self.estimation = Estimation(problem, full_support(problem))
        self.upper = np.full(len(self.estimation.program.cost), np.inf)
        self.upper[0] = tau**2 / self.estimation.rate_unit
        self.centre: Array | None = None
        calls = self.dual.calls
        stated, valued = np.pad(calls.together, (0, 1), constant_values=True), np.append(calls.valued, True)
        self._stated = np.where(valued & valued[:, None], stated, np.triu(stated))
        self._stated[-1, -1] = False

    def climb(self, random: np.random.Generator | None) -> Iterator[Certificate | None]:
        """One item for each round: the certificate reached, if its image looks signed."""
        y = self._start(random)
        try:
            margin, radius = (self._margins(y).min(), 0.5) if y is not None else (0, 0)
            yield self.estimation.certificate(y) if y is not None and margin > -1e-10 else None
            history = [margin]
            while y is not None and len(history) <= CLIMB and radius > 1e-6:
                found = self._step(y, radius, max(abs(margin), 1e-9))
                trials = [] if found is None else [y + step * (found[:-1] - y) for step in (1, 0.5, 0.2)]
                margins = [self._margins(each).min() for each in trials]
                if trials and max(margins) > margin:
                    best = int(np.argmax(margins))
                    y, margin, radius = trials[best], margins[best], min(2.0, radius * (2, 0.6, 0.3)[best])
                else:
                    radius /= 8
                yield self.estimation.certificate(y) if margin > -1e-10 else None
                history.append(margin)
                if len(history) > 4 and margin < 0.9 * history[-5]:
                    return
        except SingularCertificateError:
            yield None

    def _start(self, random: np.random.Generator | None) -> Array | None:
        """Interior points have no zero multiplier, and so are invertible."""
        program = with_limits(self.estimation.program, np.zeros(len(self.upper)), self.upper)
        if self.centre is None:
            self.centre = minimiser(program, 1e-7 * self.upper[0])
        if random is None or self.centre is None:
            return self.centre
        cost = random.standard_normal(len(self.centre)) / self.estimation.reach(self.centre)
        program = with_limits(
            program, np.zeros(len(cost)), np.minimum(self.upper, 30 * self.estimation.reach(self.centre))
        )
        program, size = replace(program, cost=cost / np.linalg.norm(cost)), 1 / np.linalg.norm(cost)
        corner = minimiser(program, 1e-2 * size, point_at(program, self.centre, 100 * size))
        return None if corner is None else 0.9 * corner + 0.1 * self.centre

    def _margins(self, y: Array) -> Array:
        """The image's multipliers, relative to the diagonal entries around them. Exact zeros count as 1."""
        return np.asarray(self._all_margins(y[None])[0])

    def _all_margins(self, points: Array) -> Array:
        """`_margins`, with a row for each point. The first decides which entries count."""
        estimation, calls, setup = self.estimation, self.dual.calls, self.dual.setup
        taus, tables = np.sqrt(points[:, 0] * estimation.rate_unit), estimation.table(points)
        ours = (tables[..., :-1] - tables.sum(axis=2)[..., None] * np.eye(tables.shape[1])) / taus[:, None, None]
        mapped = images(self.problem, ours, taus, rough=True)
        diagonal, n = mapped.diagonal(axis1=1, axis2=2), calls.size
        table = np.zeros((len(points), n + 1, n + 1))
        table[:, :n, :n], table[:, :n, n], table[:, n, :n] = mapped * (1 - np.eye(n)), -mapped.sum(2), -mapped.sum(1)
        table[:, n, calls.first] += taus[:, None] * float(setup.initial.weight)
        table[:, n, calls.last] -= float(setup.terminal.weight) / taus[:, None]
        around = np.column_stack([np.abs(diagonal), np.full(len(points), np.inf)])
        around[:, calls.first] += taus[:, None] * calls.unheard[calls.first]
        sizes = np.minimum(around[:, :, None], around[:, None])
        kept = (sizes[0] > 0) & self._stated
        margins = table[:, kept] / sizes[:, kept]
        return np.where(np.abs(margins) < 1e-13, 1.0, margins)

    def _step(self, y: Array, radius: float, size: float) -> Array | None:
        """Maximise a last variable that stays below every linearised margin, the least of which has that size."""
        steps = 1e-7 * (reach := self.estimation.reach(y))
        margins, *moved = self._all_margins(np.vstack([y, y + np.diag(steps)]))
        slopes = (np.array(moved) - margins).T / steps
        live = (margins < 1) & (np.abs(slopes * steps).max(axis=1) < 0.1)
        rows = np.column_stack([slopes[live], -np.ones(live.sum())])
        norms = np.linalg.norm(rows, axis=1)

        nothing = np.zeros((1, len(self.estimation.program.constant)))
        program = with_variables(self.estimation.program, Atoms(nothing, nothing))
        program = with_rows(program, rows / norms[:, None], (margins[live] - slopes[live] @ y) / norms)
        lower, upper = np.maximum(y - radius * reach, 0), np.minimum(y + radius * reach, self.upper)
        program = with_limits(program, np.append(lower, -np.inf), np.append(upper, 1.0))
        program = replace(program, cost=-np.eye(1, len(y) + 1, len(y))[0])
        # The set is very thin, so a start from outside takes twice as many iterations as one from just inside y.
        inward = 0.1 * (self.centre - y) / max(1, np.abs((self.centre - y) / reach).max() / radius)
        least = (margins[live] + slopes[live] @ inward).min(initial=1)
        room = max(size, -least)
        return minimiser(program, 0.1 * size, point_at(program, np.append(y + inward, least - room), 20 * room))
