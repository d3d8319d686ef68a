"""The descents for a general problem: few inequalities first, joined on the way by those that the run breaks."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from pepit_hduality.certificates.general_evidence import GeneralCertificate
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.lowering.general_estimation import DEAR, GeneralEstimation
from pepit_hduality.solve.lowering.reduction import Reduction
from pepit_hduality.solve.sdp.interior_point import Iterate, first_point
from pepit_hduality.solve.sdp.linear import vertex
from pepit_hduality.solve.strategy.descent import NEARLY, RESTARTS, Descent, minimise
from pepit_hduality.solve.strategy.polish import HOPELESS
from pepit_hduality.support.memory import descent_fits, require_descent
from pepit_hduality.support.threads import blas_threads

#: With up to this many rows, all of them cost little more than a few.
SMALL = 200

#: A choice that would have this share of the rows takes them all.
MOST = 0.85

#: In one round, up to this many broken rows join for each vector.
JOINING = 4

#: The nearest others fill a round up to this share of the present rows. A row that joins late costs many iterations.
FILLED = 0.15

#: Rows join only above this gap. Further on, the descent goes back here for them.
LATE = 1e-3

#: It goes back to this gap for rows that are missed by far, as they may change the bound by as much.
EARLY = 0.1


def first_rows(problem: GeneralProblem) -> Array:
    """A mask of `problem.rows`: all but the inequalities between two samples that are far apart in the model.

    The last sample of each oracle, and the first few at a leaf, as a solution is, count as near to every other.
    """
    chosen = np.ones(len(problem.rows), dtype=bool)
    if len(chosen) <= SMALL:
        return chosen
    places = [{name: k for k, name in enumerate(oracle.point_names)} for oracle in problem.oracles]
    hubs = [
        {next(iter(np.flatnonzero(np.count_nonzero(oracle.points, axis=1) == 1)), 0), len(oracle.point_names) - 1}
        for oracle in problem.oracles
    ]
    for row, (label, equality) in enumerate(zip(problem.labels, problem.equalities, strict=True), len(problem.metrics)):
        if label.oracle is not None and label.oracle < len(places) and len(label.points) == 2 and not equality:
            i, j = (places[label.oracle].get(name) for name in label.points)
            chosen[row] = i is None or j is None or abs(i - j) <= 1 or bool({i, j} & hubs[label.oracle])
    return chosen


def descents(
    reduction: Reduction, first: Array, floor: Callable[[], float], useful: float = -math.inf
) -> Iterator[Descent]:
    """The caller stops when its bounds meet.

    Args:
        first: A mask of the problem's rows.
        floor: Gives the best lower bound so far.
        useful: Once the bound is below this, nothing more is wanted.
    """
    chosen, n, point = first[reduction.rows] | reduction.form.equalities, len(reduction.face.leaves), None
    if reduction.face.is_linear:
        yield from _linear(reduction)
    chosen |= _is_most(reduction, chosen)
    require_descent(n, int(chosen.sum()), int(chosen.sum()))
    with blas_threads():
        estimation = GeneralEstimation(reduction, chosen)
    while True:
        with blas_threads(int(estimation.chosen.sum())):
            patient = point is None and useful == -math.inf and 2 * estimation.chosen.sum() < len(chosen)
            watch = _Watch(estimation, point, useful, patient)
            # A solve that is only for its run is not worth starting again if it is large, or nearly there.
            if brief := useful > -math.inf:
                estimation.acceptable_gap = max(estimation.acceptable_gap, NEARLY)
                brief = bool(estimation.chosen.sum() > DEAR)
            descent = minimise(estimation, floor=floor(), start=point, until=watch, restarts=RESTARTS * (not brief))
            if watch.useless:
                return
            if watch.wanted is not None:
                estimation, point = descent.estimation.moved(descent.points[-1], watch.wanted)
                continue
        yield descent
        ended, warm, count = descent.estimation, point is not None, int(descent.estimation.chosen.sum())
        with blas_threads():
            if descent.gap < max(NEARLY, ended.acceptable_gap):
                # More rows can lower the bound only as far as the best run, and this descent cannot tell them apart.
                if floor() >= descent.bound - 3 * descent.gap * abs(descent.bound):
                    return
                if not (broken := ended.broken(descent.points[-1])):
                    return
                wanted = _widened(ended, descent.points[-1], min(max(2 * broken, count // 4), count // 2))
                require_descent(n, int(wanted.sum()), int(wanted.sum()))
                before, there = watch.early if ended.broken(descent.points[-1], HOPELESS) else watch.late
                estimation, point = before.moved(there, wanted)
            elif not brief and (warm or not ended.chosen[reduction.independent].all()):
                require_descent(n, len(chosen), len(chosen))
                estimation, point = GeneralEstimation(reduction, np.ones_like(chosen)), None
            else:
                return


def _linear(reduction: Reduction) -> Iterator[Descent]:
    """A vertex, if no vector is left in the face."""
    require_descent(0, len(reduction.rows), len(reduction.rows))
    with blas_threads():
        estimation = GeneralEstimation(reduction, np.ones(len(reduction.rows), dtype=bool), pruned=False)
        point = vertex(estimation.program)
        certificate = point and estimation.checked(point.y)
    if point and certificate:
        yield Descent(estimation, certificate, [point], 0.0, certificate.bound, 0.0, point)


class _Watch:
    """Interrupts a descent whose run breaks rows that were left out.

    Args:
        patient: Whether rows join only if many are missed by far. The first rows often give the right bound, and
            polishing their run is much cheaper than a descent with all the rows that it would break on the way.

    Attributes:
        wanted: Then, the rows to go on with.
        useless: Whether it was interrupted because its bound is below what is useful.
        early, late: The last points with a gap above `EARLY` and `LATE`, each after its estimation.
    """

    def __init__(self, estimation: GeneralEstimation, start: Iterate | None, useful: float, patient: bool) -> None:
        self._useful, self._patient, self._seen, self.useless = useful, patient, 0, False
        self.wanted: Array | None = None
        self.early = self.late = estimation, start or first_point(estimation.program)

    def __call__(self, estimation: GeneralEstimation, point: Iterate) -> bool:
        self._seen += 1
        if point.infeasibility < 1e-10 and estimation.unit * (estimation.program.cost @ point.y) < self._useful:
            self.useless = True
            return True
        count, n, size = int(estimation.chosen.sum()), len(point.lam), abs(estimation.program.cost @ point.y)
        if point.gap < LATE * size or count == estimation.reduction.independent.sum():
            return False
        self.late = estimation, point
        self.early = self.late if point.gap > EARLY * size else self.early
        if self._patient and (point.gap > 3 * EARLY * size or estimation.broken(point, 3 * HOPELESS) < 2 * n):
            return False
        if self._seen < (2 if point.gap < size else 15) or not (broken := estimation.broken(point)):
            return False
        wanted = _widened(estimation, point, max(min(broken, JOINING * max(n, count // 8)), int(FILLED * count)))
        self.wanted = wanted if descent_fits(n, int(wanted.sum()), int(wanted.sum())) else None
        return self.wanted is not None


def _widened(estimation: GeneralEstimation, point: Iterate, more: int) -> Array:
    """With that many more rows, or with all if few would be left."""
    chosen = estimation.widened(point, max(more, 1))
    return np.asarray(
        chosen | (_is_most(estimation.reduction, chosen) and descent_fits(len(point.lam), len(chosen), len(chosen)))
    )


def _is_most(reduction: Reduction, chosen: Array) -> bool:
    inequalities = ~reduction.form.equalities
    return bool(np.count_nonzero(chosen & inequalities) >= MOST * np.count_nonzero(inequalities))


def with_inner(descent: Descent, certificate: GeneralCertificate) -> GeneralCertificate:
    """Its certificate, with an earlier point's multipliers for the prover."""
    early = next((point for point in descent.points if point.infeasibility < 1e-3 * point.gap), descent.points[0])
    with blas_threads():
        return certificate.with_inner(descent.estimation.certificate(early.y).by_row)


def simplest(descent: Descent) -> Descent:
    """The descent over only the rows that this one's certificate leans on. The others' multipliers become zero."""
    estimation = descent.estimation
    reduction, active, run = estimation.reduction, np.array(estimation.chosen), estimation.run
    active[active] = estimation.active(descent.points[-1], 1e-2)
    active |= reduction.face.cycle != 0
    # Where runs grow freely, fewer inequalities also give more digits, and are easier to prove.
    counted = estimation.chosen & ~(reduction.form.equalities & (inexact := descent.doubt > 1e-8))
    share = 0.6 if inexact or reduction.face.kernel else 0.3
    if not descent.gap or (descent.gap < 1e-3 and (active == estimation.chosen).all()):  # a vertex has its zeros
        return descent
    if descent.gap > 1e-3 and abs(descent.bound) < 1e-13 * reduction.problem.metric_size:
        # A bound that only kept falling is zero, which a proof without constants gives exactly.
        active, run = estimation.chosen & (reduction.form.limits == 0), None
    elif (active & counted).sum() > max(SMALL / 2, share * counted.sum()):
        return descent  # a long proof that is a little shorter is not worth a second solve
    with blas_threads(int(active.sum())):
        if run is None:
            reduction = Reduction(reduction.problem, np.isin(np.arange(len(reduction.needed)), reduction.rows[active]))
            active = np.ones(len(reduction.rows), dtype=bool)
        if not reduction.has_metric or not 0 < active.sum() < estimation.chosen.sum():
            return descent
        return minimise(GeneralEstimation(reduction, active, run), restarts=RESTARTS * (active.sum() <= SMALL / 4))
