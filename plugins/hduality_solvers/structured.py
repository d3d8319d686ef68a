"""The default solver: few inequalities first, and all of them only when the bounds have not met."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from hduality_solvers import chain_stages, general_stages, stages
from hduality_solvers.bounds import CLOSED, Bounds
from hduality_solvers.general_runs import worst_general_run
from hduality_solvers.limits import require_memory
from hduality_solvers.worst_runs import with_repeats, without_repeats, worst_run
from pepit_hduality import GeneralInstance, GeneralProblem, Instance, LimitError, Problem, SolverError
from pepit_hduality.engine import (
    SAME_RATE,
    Reduction,
    blas_threads,
    conic_bytes,
    memory_budget,
    require_bounded,
    require_size,
    simple_instance,
)
from pepit_hduality.hooks import Solution

#: The slack is one dense matrix, so matrix inequalities with more rows than this in all are better left to Clarabel.
LARGEST_MATRICES = 100


class StructuredSolver:
    """An interior-point method that knows the inequalities have low rank."""

    name = "structured"

    def solve(self, problem: Problem) -> Solution:
        require_size(problem.method)
        with blas_threads():
            require_bounded(problem)
            extremal = simple_instance(problem)
            bounds = Bounds(instance=extremal, lower=extremal.tau**2)
            bounds.take_instance(self._run_without_repeats(problem))
        notes = bounds.close(
            chain(*(each.descents(problem, lambda: bounds.instance.tau) for each in (chain_stages, stages))),
            lambda descent: worst_run(descent, bounds.instance.tau),
        )
        return Solution(bounds.certificate, bounds.instance, notes)

    def solve_general(self, problem: GeneralProblem) -> Solution:
        bounds, notes = self._general_bounds(problem)
        if bounds.descent.estimation.beyond(bounds.upper) and bounds.instance is None:
            return Solution(bounds.certificate, None, notes)
        simpler = general_stages.simplest(bounds.descent)
        worse = (
            simpler.certificate.doubt(bounds.instance) - 2 * bounds.doubt
            if simpler.certificate and bounds.instance
            else 0
        )
        if simpler.bound + simpler.noise + max(worse, 0) <= bounds.upper + CLOSED * abs(bounds.upper):
            bounds.take_descent(simpler)
        for room in (1e1, 1e4):
            if (
                notes
                or bounds.within(SAME_RATE / 10)
                or bounds.upper - bounds.lower < 2 * bounds.doubt < 1e-13 * problem.metric_size
            ):
                break
            with suppress(SolverError, LimitError):
                run = self._general_bounds(problem.confined(bounds.upper, room))[0].instance
                bounds.take_instance(run and replace(run, problem=problem), bounds.certificate)
        return Solution(bounds.certificate, bounds.instance, notes)

    def objection(self, problem: GeneralProblem) -> str | None:
        rows = sum(each.size for each in problem.matrices)
        if rows <= LARGEST_MATRICES:
            return None
        needed = conic_bytes(
            len(problem.vector_names), Counter(each.size for each in problem.matrices), len(problem.rows)
        )
        # What Clarabel has no room for stays here, to be solved or refused.
        return f"its matrix inequalities have {rows} rows in all" if needed <= memory_budget() else None

    def _general_bounds(self, problem: GeneralProblem) -> tuple[Bounds, tuple[str, ...]]:
        first, bounds = general_stages.first_rows(problem), Bounds()
        n = len(problem.vector_names) + sum(each.size for each in problem.matrices)
        require_memory(n, len(first), int(first.sum()))
        with blas_threads():
            reduction = Reduction(problem)
            bounds.take_instance(GeneralInstance.at_rest(problem))
        descents = general_stages.descents(reduction, first, lambda: bounds.lower) if reduction.has_metric else iter(())
        return bounds, bounds.close(
            descents, lambda each: worst_general_run(each.estimation, each.points, each.certificate)
        )

    def _run_without_repeats(self, problem: Problem) -> Instance | None:
        if (reduction := without_repeats(problem)) is None:
            return None
        shorter, index = reduction
        try:
            run = self.solve(shorter).instance
        except (SolverError, LimitError):
            return None
        return with_repeats(problem, run, index) if isinstance(run, Instance) else None
