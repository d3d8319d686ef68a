"""The default solver: few inequalities first, and all of them only when the bounds have not met."""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np

from pepit_hduality.certificates.extremal import require_bounded, simple_instance
from pepit_hduality.certificates.general_evidence import GeneralInstance
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.errors import LimitError, SolverError
from pepit_hduality.hooks import Solution
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import SAME_RATE
from pepit_hduality.model.problem import Problem, require_size
from pepit_hduality.model.trajectory import first_visits
from pepit_hduality.solve.lowering.reduction import Reduction
from pepit_hduality.solve.strategy import for_methods, for_models
from pepit_hduality.solve.strategy.descent import Descent
from pepit_hduality.solve.strategy.interval import CLOSED, Interval
from pepit_hduality.support.memory import conic_bytes, memory_budget, require_descent
from pepit_hduality.support.threads import blas_threads

#: The slack is one dense matrix, so matrix inequalities with more rows than this in all are better left to Clarabel.
LARGEST_MATRICES = 100

#: With more vectors, the prover's search for room is dear.
FEW_VECTORS = 20

#: The sizes to which runs are limited, as multiples of the natural ones.
ROOMS = (1e1, 1e4)


class StructuredSolver:
    """An interior-point method that knows the inequalities have low rank."""

    name, takes_general = "structured", True

    def solve(self, problem: Problem | GeneralProblem) -> Solution:
        """The best certificate and the worst run that were found."""
        if isinstance(problem, Problem):
            return _interval(problem).solution
        interval = _sharpened(problem)
        return replace(
            interval.solution, certificate=for_models.with_inner(interval.descent, interval.descent.certificate)
        )

    def objection(self, problem: GeneralProblem) -> str | None:
        """Why Clarabel should take this problem, if it should."""
        rows = sum(each.size for each in problem.matrices)
        if rows <= LARGEST_MATRICES:
            return None
        needed = conic_bytes(
            len(problem.vector_names), Counter(each.size for each in problem.matrices), len(problem.rows)
        )
        # What Clarabel has no room for stays here, to be solved or refused.
        return f"its matrix inequalities have {rows} rows in all" if needed <= memory_budget() else None


def _interval(problem: Problem) -> Interval:
    require_size(problem.method)
    with blas_threads():
        require_bounded(problem)
        interval = Interval(simple := simple_instance(problem), lower=simple.tau**2)
        interval.take_run(_run_without_repeats(problem))
    interval.close(for_methods.descents(problem, lambda: interval.lower))
    return interval


def _run_without_repeats(problem: Problem) -> Instance | None:
    """The worst run, from the same problem with each point queried once. None when no point is repeated.

    A repeated point forces two gradients to be equal, so no run satisfies the inequalities strictly,
    and an interior-point method never reaches a valid one.
    """
    visits = first_visits(problem.method)
    distinct = sorted(set(visits))
    if len(distinct) == len(visits) or not problem.method.is_plain:
        return None
    index = [distinct.index(first) for first in visits]
    merged = problem.method.cumulative[distinct] @ np.eye(len(distinct))[index]
    if index[-1] != len(distinct) - 1:  # the output is an earlier point: the method goes back there
        merged = merged[: index[-1] + 1, : index[-1] + 1]
    try:
        run = _interval(replace(problem, method=Method.from_cumulative(np.tril(merged, -1)))).instance
    except (SolverError, LimitError):
        return None
    if max(index) >= len(run.points):
        return None
    return Instance(problem, run.points[index], run.answers[index], run.values[index])


def _general_interval(problem: GeneralProblem, also: Array | None = None, useful: float = -math.inf) -> Interval:
    """`also` are rows to start with, beside the usual ones. If the bound is below `useful`, it gives up."""
    first, interval = for_models.first_rows(problem), Interval()
    first[[] if also is None else also] = True
    n = len(problem.vector_names) + sum(each.size for each in problem.matrices)
    require_descent(n, len(first), int(first.sum()))
    with blas_threads():
        reduction = Reduction(problem)
        interval.take_run(GeneralInstance.at_rest(problem))
    interval.close(
        for_models.descents(reduction, first, lambda: interval.lower, useful) if reduction.has_metric else ()
    )
    return interval


def _sharpened(problem: GeneralProblem) -> Interval:
    """Its interval, with a shorter proof if that is as good. Where it is wide, runs of limited size are tried too."""
    interval = _general_interval(problem)
    if (first := interval.descent).estimation.beyond(interval.upper) and interval.instance is None:
        return interval
    simpler = for_models.simplest(first)
    worse = max(_doubt(simpler, interval) - 2 * _doubt(first, interval), 0)
    # A short proof whose runs grow freely has no room for rounding, and in many vectors that is dear to mend.
    cramped = len(problem.vector_names) > FEW_VECTORS and simpler.noise > 100 * first.noise > 0
    if not cramped and simpler.bound + simpler.noise + worse <= interval.upper + CLOSED * abs(interval.upper):
        interval.take_descent(simpler)
    _try_limited_runs(problem, interval, first)
    return interval


def _doubt(descent: Descent, interval: Interval) -> float:
    """How far rounding can move its bound."""
    return float(descent.certificate.doubt(interval.instance)) if descent.certificate and interval.instance else 0.0


def _try_limited_runs(problem: GeneralProblem, interval: Interval, first: Descent) -> None:
    """Each try is a whole solve. In a large problem it is made only if it may matter, likelier size first."""
    estimation, dear = first.estimation, len(problem.rows) > 2 * for_models.SMALL
    needed, enough = estimation.reduction.rows[estimation.chosen], SAME_RATE / (1 if dear else 10)
    for room in ROOMS[::-1] if dear and estimation.reduction.face.kernel else ROOMS:
        width = interval.descent.bound - interval.lower
        if interval.notes or width <= enough * abs(interval.descent.bound):
            return
        if width < 2 * _doubt(interval.descent, interval) < 1e-13 * problem.metric_size:
            return
        confined, last = problem.confined(interval.upper, room), estimation.instance(first.points[-1])
        if dear and confined.constraints[-1].at(last.gram, last.values) < 0:  # the limit would change nothing
            continue
        with suppress(SolverError, LimitError):
            run = (limited := _general_interval(confined, needed, interval.lower)).instance
            interval.take_run(run and replace(run, problem=problem), interval.descent.certificate)
            if room == ROOMS[-1] and limited.within(2 * SAME_RATE):
                return
