"""Minimising the bound over the certificates that use some of the inequalities, for problems of both kinds."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.general_evidence import GeneralCertificate
from pepit_hduality.certificates.linear_runs import Sizes
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.model.problem import Problem
from pepit_hduality.solve.lowering.chain_estimation import ChainEstimation
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.lowering.general_estimation import DEAR, GeneralEstimation
from pepit_hduality.solve.sdp import small
from pepit_hduality.solve.sdp.interior_point import START, Iterate, iterates
from pepit_hduality.solve.sdp.newton import Factorise
from pepit_hduality.support.progress import progress

E = TypeVar("E", Estimation, ChainEstimation, GeneralEstimation)
C = TypeVar("C", Certificate, GeneralCertificate)

#: The relative gap at which a descent stops.
GAP = 5e-10

#: How many of the last points are kept. Rounding can spoil the very last ones.
KEPT = 12

#: How often a descent that stalls starts again, from the sizes that it had reached.
RESTARTS = 4

#: A descent that stalls below this gap starts again only for as long as that helps.
NEARLY = 1e-6

PATIENCE = 7


@dataclass(frozen=True, eq=False)
class Descent(Generic[E, C]):
    """Where a descent ended.

    Attributes:
        certificate: The best one that passes the check with room to spare, if any does.
        points: The last points, oldest first.
        gap: The relative gap that was reached, for these inequalities.
        bound: What the certificate proves: τ², for a `Problem`.
        noise: How much of `bound` rounding and infeasibility may account for, on runs as large as the dual point's.
        middle: The last point at which the gap was larger than the bound, or else the last of all.
            None if there was no point, or if the descent was interrupted.
    """

    estimation: E
    certificate: C | None
    points: list[Iterate]
    gap: float
    bound: float
    noise: float
    middle: Iterate | None

    @property
    def doubt(self) -> float:
        """The gap, and the noise as a share of the bound."""
        return self.gap + (self.noise / abs(self.bound) if self.bound else 0)


def descend(
    problem: Problem, support: Array, gap: float = GAP, sizes: Sizes | None = None
) -> Descent[Estimation, Certificate]:
    """`minimise`, for a `Problem` and the arguments of its `Estimation`."""
    return minimise(Estimation(problem, support, sizes), gap)


def _never(*_: object) -> bool:
    return False


def minimise(
    estimation: E,
    gap: float = GAP,
    floor: float = -math.inf,
    factorisations: Callable[[E], Sequence[Factorise]] | None = None,
    start: Iterate | None = None,
    ceiling: float = math.inf,
    until: Callable[[E, Iterate], bool] = _never,
    restarts: int = RESTARTS,
) -> Descent[E, Any]:
    """Run the interior-point method until the relative gap is `gap`. If it stalls, rescale and run it again.

    Args:
        floor: A value that the worst case is known to reach. Reaching it ends the descent too.
        factorisations: Gives the argument of `iterates`. The default suits the estimation and its size.
        start: A point of an earlier descent on the same estimation, to go on from.
        ceiling: A positive bound above which a certificate is of no use. A descent that will stay there ends with none.
        until: Ends the descent at that point, with no certificate.
    """
    runs: list[Descent[E, Any]] = []
    for _ in range(restarts + 1):
        ways = factorisations(estimation) if factorisations else None
        settled = any(each.gap < 10 * NEARLY for each in runs)  # then the run only shows what rounding does
        runs.append(run := _run(estimation, gap, floor, ceiling, _never if settled else until, ways, start))
        if run.middle is None and run.points:
            return run
        if any(each.doubt < min(NEARLY, 3 * run.doubt) for each in runs[:-1]):  # the sizes are not at fault
            break
        if run.middle is None or run.gap <= max(gap, estimation.acceptable_gap) or estimation.beyond(run.bound):
            break
        if (following := estimation.restarted(run.middle, run.points[-1])) is None:
            break
        estimation, start = following, None
    return min(runs, key=lambda each: each.bound + each.noise)


def _has_stalled(gaps: list[float]) -> bool:
    """Whether, near the end, the last `PATIENCE` iterations have not halved the gap."""
    before = min(gaps[:-PATIENCE], default=math.inf)
    return before < 10 * NEARLY and min(gaps[-PATIENCE:]) > before / 2


def _run(
    estimation: E,
    gap: float,
    floor: float,
    ceiling: float,
    until: Callable[[E, Iterate], bool],
    factorisations: Sequence[Factorise] | None,
    start: Iterate | None,
) -> Descent[E, Any]:
    program, unit, middle = estimation.program, estimation.unit, None
    costly = bool(program.cost.any())
    points: deque[Iterate] = deque(maxlen=KEPT)
    candidates: list[tuple[float, float, float, Array]] = []

    def ended(t: float, reached: float, noise: float, certificate: Any) -> Descent[E, Any]:
        halfway = middle or (points[-1] if points else None)
        return Descent(estimation, certificate, list(points), reached, t * unit, noise * unit, halfway)

    with progress(estimation.title) as bar:
        explicit = isinstance(estimation, Estimation) and factorisations is None
        ways = factorisations or estimation.factorisations
        for point in small.iterates(program, start) if explicit else iterates(program, ways, start):
            t = float(program.cost @ point.y)
            if t > 1e200 / unit:  # it diverges
                break
            if until(estimation, point):
                return Descent(estimation, None, [point], math.inf, math.inf, 0.0, None)
            value = float(point.w @ program.targets - point.z @ program.inequalities.offset)
            value -= float(np.vdot(program.constant @ point.factor, point.factor))
            # With no cost, any certificate is the best one.
            size = abs(t) if costly else 1.0
            reached = max(point.gap, abs(t - value)) / size if size else math.inf
            if t * unit >= floor - gap * abs(floor) and t:
                reached = min(reached, abs(1 - floor / (t * unit)))
            points.append(point)
            error = EPSILON * np.abs(point.y).max() + START * point.infeasibility
            noise = float(error * np.vdot(point.factor, point.factor) * costly)
            candidates.append((t, reached, noise, point.y))
            middle = point if point.gap > size else middle
            bar.update(min(1, math.log(min(1, max(reached, gap))) / math.log(gap)), f"gap {reached:.0e}")
            if reached <= gap and (certificate := estimation.checked(point.y)):
                return ended(t, reached, noise, certificate)
            if reached < 0.03 and t * unit * (1 - 3 * reached) > ceiling:
                return ended(math.inf, reached, 0.0, None)
            if costly and (point.gap < 1e-4 * gap * size or estimation.beyond(t * unit)):
                break
            if isinstance(estimation, GeneralEstimation):
                # Where iterations are dear, a dual that rounding has spoilt is left to the polish.
                spoilt = costly and point.gap < gap * size and len(point.y) > DEAR and estimation.checked(point.y)
                if spoilt or _has_stalled([each[1] for each in candidates]):
                    break
    # Rounding can spoil the dual of the last points, and leave their certificates good.
    t_closest, closest = min(
        ((each[0], each[1]) for each in candidates), key=lambda each: each[1], default=(0, math.inf)
    )
    for _, reached, _, _ in candidates[::-1]:
        if reached < 1e3 * closest or closest > 1e-6 or len(points) == 1:
            break
        points.pop()
    if isinstance(estimation, GeneralEstimation) and points:
        errors = [estimation.error(each) for each in points]
        while errors.pop() > 10 * min(errors, default=math.inf):
            points.pop()
    for t, reached, noise, y in sorted(candidates, key=lambda each: (each[0] + each[2], each[1])):
        if certificate := estimation.checked(y):
            return ended(t, min(reached, closest + abs(1 - t_closest / t)) if t else reached, noise, certificate)
    return ended(math.inf, math.inf, 0.0, None)
