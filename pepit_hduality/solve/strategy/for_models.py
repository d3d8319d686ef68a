"""The sequence of descents for a general problem: few inequalities first, then those that the worst run breaks."""

from collections.abc import Callable, Iterator

import numpy as np

from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.solve.lowering.general_estimation import GeneralEstimation, Reduction
from pepit_hduality.solve.strategy.descent import Descent, minimise
from pepit_hduality.support.memory import require_descent
from pepit_hduality.support.threads import blas_threads

#: With up to this many rows, all of them cost little more than a few.
SMALL = 200

#: A stage that would have this share of the rows takes them all.
MOST = 0.6

#: The most stages that leave rows out.
ROUNDS = 4


def first_rows(problem: GeneralProblem) -> Array:
    """A mask of `problem.rows`: all but the inequalities between two samples that are far apart in the model.

    The last sample of each oracle, and the first few at a leaf, as a solution is, count as near to every other.
    """
    chosen = np.ones(len(problem.rows), dtype=bool)
    if len(chosen) <= SMALL:
        return chosen
    places = [{name: k for k, name in enumerate(oracle.point_names)} for oracle in problem.oracles]
    hubs = [
        {*np.flatnonzero(np.count_nonzero(oracle.points, axis=1) == 1)[:1], len(oracle.points) - 1}
        for oracle in problem.oracles
    ]
    for row, (label, equality) in enumerate(zip(problem.labels, problem.equalities, strict=True), len(problem.metrics)):
        if label.oracle is not None and label.oracle < len(places) and len(label.points) == 2 and not equality:
            i, j = (places[label.oracle].get(name) for name in label.points)
            chosen[row] = i is None or j is None or abs(i - j) <= 1 or bool({i, j} & hubs[label.oracle])
    return chosen


def descents(reduction: Reduction, first: Array, floor: Callable[[], float]) -> Iterator[Descent]:
    """The caller stops when its bounds meet.

    Args:
        first: A mask of the problem's rows.
        floor: Gives the best lower bound so far.
    """
    chosen, run = first[reduction.rows] | reduction.form.equalities, None
    for stage in range(ROUNDS + 1):
        if stage == ROUNDS or chosen.mean() > MOST:
            chosen = np.ones_like(chosen)
        count, n = int(chosen.sum()), len(reduction.face.leaves)
        require_descent(n, count, count)
        with blas_threads(count):
            descent = minimise(GeneralEstimation(reduction, chosen, run), floor=floor())
        yield descent
        if chosen.all():
            return
        if descent.certificate is None:
            chosen = np.ones_like(chosen)
            continue
        run = descent.estimation.run
        factor, values = descent.estimation.run_at(descent.points[-1])
        form = reduction.form
        shares = np.where(chosen, np.inf, relative(form.gaps(factor, values), form.sizes(factor, values)))
        chosen = chosen.copy()
        chosen[np.argsort(shares)[: max(count // 4, min(count // 2, np.count_nonzero(shares < 0)))]] = True


def simplest(descent: Descent) -> Descent:
    """The descent over only the rows that this one's certificate leans on. The others' multipliers become zero."""
    estimation = descent.estimation
    reduction, active, run = estimation.reduction, np.array(estimation.chosen), estimation.run
    active[active] = estimation.active(descent.points[-1], 1e-2)
    active |= reduction.face.cycle != 0
    if descent.gap > 1e-3 and abs(descent.bound) < 1e-13 * reduction.problem.metric_size:
        # A bound that only kept falling is zero, which a proof without constants gives exactly.
        active, run = estimation.chosen & (reduction.form.limits == 0), None
    elif active.sum() > max(SMALL / 2, 0.8 * estimation.chosen.sum()):
        return descent  # a long proof that is a little shorter is not worth a second solve
    with blas_threads(int(active.sum())):
        if run is None:
            reduction = Reduction(reduction.problem, np.isin(np.arange(len(reduction.needed)), reduction.rows[active]))
            active = np.ones(len(reduction.rows), dtype=bool)
        if not reduction.has_metric or not 0 < active.sum() < estimation.chosen.sum():
            return descent
        return minimise(GeneralEstimation(reduction, active, run))
