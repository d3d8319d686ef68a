"""The descents for a `Problem`, from few inequalities to all of them. The caller stops when its bounds meet."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pepit_hduality.errors import LimitError
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.model.method import MAX_STEPS
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.realisation import has_one_memory
from pepit_hduality.solve.lowering.chain_estimation import chain_estimation
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.lowering.supports import (
    arrow_support,
    banded_support,
    full_support,
    has_joins,
    join_support,
    neighbours,
    with_last,
)
from pepit_hduality.solve.sdp.interior_point import FACTORISATIONS, Iterate, iterates
from pepit_hduality.solve.sdp.newton import Factorise
from pepit_hduality.solve.sdp.working_sets import WorkingSet
from pepit_hduality.solve.strategy.descent import GAP, Descent, minimise
from pepit_hduality.solve.strategy.gram import GramLayout
from pepit_hduality.solve.strategy.identities import identity
from pepit_hduality.solve.strategy.worst_runs import hopeless
from pepit_hduality.support.memory import descent_fits, require_descent
from pepit_hduality.support.progress import progress
from pepit_hduality.support.threads import blas_threads

#: The gap at which a choice of inequalities is judged.
FIRST_LOOK = 1e-3

#: From this many calls on, a chain is the faster form.
CHAIN_FROM = 24

#: From this N on, one oracle's inequalities are chosen while descending.
GROWING_FROM = 16

#: Up to this N, all the inequalities cost little more than a few.
SMALL = 7

#: An interval of this relative width is kept, rather than solving with every inequality from the start.
NOT_WORTH_A_RESTART = 1e-7

#: In one round this many pairs join for each point.
JOINING = 3

#: After this many rounds all pairs join, if they fit in memory; and after the second number, none does.
PATIENCE, MOST_ROUNDS = 3, 12

#: The relative gap at which the choice is final.
SETTLED = 1e-7


def descents(problem: Problem, floor: Callable[[], float]) -> Iterator[Descent]:
    """As a chain, where the method makes one; then as one matrix inequality.

    Args:
        floor: Gives the best lower bound on τ² so far.
    """
    # Where the values must cancel outright, a chain has no interior, and loses digits.
    if len(problem.calls) >= CHAIN_FROM and (problem.method.is_long or not problem.values_cancel):
        yield from _chain_descents(problem, floor)
    if len(problem.calls) > MAX_STEPS + 1 and problem.method.is_long:
        raise LimitError(
            f"Past {MAX_STEPS} calls, only the inequalities of neighbours and of the last point are tried."
        )
    yield from _dense_descents(problem, floor)


def _looked_at(estimation: Any, floor: float, always: bool = False) -> Descent:
    """A first look, refined only if it shows that the rate of these inequalities may be the true one, or `always`."""
    look = minimise(estimation, FIRST_LOOK, floor)
    near = always or look.bound < floor * (1 + FIRST_LOOK) ** 2
    if look.certificate and (near or not hopeless(look.estimation.instance(look.points[-1]))):
        return minimise(look.estimation, floor=floor, start=look.points[-1])
    return look


def _chain_descents(problem: Problem, floor: Callable[[], float]) -> Iterator[Descent]:
    """An identity, if the method has one; then neighbours; then the last point's pairs too. Each is linear in N."""
    with blas_threads():
        certificate = identity(problem)
    if certificate:
        yield Descent(None, certificate, [], 0.0, certificate.tau**2, 0.0, None)
    for support in () if problem.n_steps <= MAX_STEPS and has_joins(problem) else (neighbours, with_last):
        with blas_threads():
            if (estimation := chain_estimation(problem, support(problem))) is None:
                return
            # For a long method nothing comes after these.
            descent = _looked_at(estimation, floor(), always=problem.method.is_long and support is with_last)
        yield descent


def _dense_descents(problem: Problem, floor: Callable[[], float]) -> Iterator[Descent]:
    n, function = len(problem.calls), problem.calls.valued
    banded, full, sizes = banded_support(problem), full_support(problem), None

    def run(support: Array, start: Iterate | None = None, look: bool = False, gram: bool = False) -> Descent:
        nonlocal sizes
        count = int(np.where(function, support, np.triu(support)).sum())
        require_descent(n + 1, count, order := _gram_order(n) if gram else count)
        with blas_threads(order):
            estimation, ways = Estimation(problem, support, sizes), _gram_first if gram else None
            descent = _looked_at(estimation, floor()) if look else minimise(estimation, GAP, floor(), ways, start)
        sizes = descent.estimation.sizes
        return descent

    growing = problem.is_plain and not problem.values_cancel and problem.n_steps >= GROWING_FROM
    first = arrow_support(problem) | join_support(problem) if growing else banded
    room = descent_fits(n + 1, int(first.sum()), int(first.sum()))
    if problem.n_steps > SMALL and not (growing and room and (problem.calls.rule is None or has_joins(problem))):
        yield run(banded, look=True)
        yield (last := run(support := arrow_support(problem)))
        # In a sum, half of one oracle's inequalities may be needed where the others' neighbours do.
        while (
            len(problem.calls.groups) > 1
            and last.certificate
            and not (support := support | _worst_triangle(last))[full].all()
        ):
            if (support == last.estimation.support).all():
                break
            yield (last := run(support))
    elif problem.n_steps <= SMALL and not banded.all() and (not problem.is_plain or has_one_memory(problem.method)):
        yield run(banded)
    point = None
    if growing:
        require_descent(n + 1, int(first.sum()), int(first.sum()))
        estimation, point = _grown(Estimation(problem, first, sizes), floor())
        if not estimation.support.all():
            yield run(estimation.support, point)
            point = None
    if growing and function.all():
        yield (last := run(full, point, gram=True))
        # If that stalled, the last steps that it took well are a start.
        well = [each for each in last.points if last.certificate and each.gap > 10 * last.points[-1].gap]
        point = well[-1] if well else None
    yield (last := run(full, point))
    if point is not None and last.bound > floor() * (1 + NOT_WORTH_A_RESTART):
        yield run(full)


def _grown(estimation: Estimation, floor: float) -> tuple[Estimation, Iterate | None]:
    """The inequalities chosen while descending, as the run violates them, and the point that was reached.

    Most worst cases need few. If a few rounds do not settle it, the worst case has high dimension, and all join.

    Args:
        floor: A value of τ² that the worst case is known to reach. No pair joins while these may still meet it.
    """
    problem, point, n = estimation.problem, None, len(estimation.support)
    with progress(f"Solving N = {problem.n_steps}, choosing the inequalities") as bar:
        for round_ in range(MOST_ROUNDS):
            descent, support = iterates(estimation.program, start=point), None
            with blas_threads(len(estimation.rows)):
                for point in descent:
                    t = abs(point.y[0])
                    bar.update(None, f"{len(estimation.rows)} so far, gap {point.gap / t:.0e}")
                    if point.gap < t and (t - point.gap) * estimation.rate_unit > floor:
                        support = _with_violated(estimation, point)
                    if support is not None or point.gap < SETTLED * t:
                        break
                if point is None or support is None:
                    break
                if round_ == PATIENCE and descent_fits(n + 1, n * n, _gram_order(n)):
                    return estimation.moved(point, full_support(problem))
                if not descent_fits(n + 1, int(support.sum()), int(support.sum())):
                    break
                estimation, point = estimation.moved(point, support)
    return estimation, point


def _with_violated(estimation: Estimation, point: Iterate) -> Array | None:
    """The support with the pairs that the point's run misses by most, or None if it misses none."""
    support = estimation.support.copy()
    missed = relative(*estimation.instance(point).gaps)[:-1, :-1] * ~support
    worst = np.argsort(missed, axis=None)[
        : JOINING * len(support) * (1 if estimation.problem.calls.valued.all() else 2)
    ]
    support.flat[worst[missed.flat[worst] < 0]] = True
    return support if missed.min() < -1e-13 else None


def _worst_triangle(descent: Descent) -> Array:
    """The triangle of a block of Λ in which the descent's run misses the inequalities by most."""
    missed = np.minimum(relative(*descent.estimation.instance(descent.points[-1]).gaps)[:-1, :-1], 0)
    blocks = (np.isin(range(len(missed)), group) for group in descent.estimation.problem.calls.groups)
    triangles = (half(np.outer(block, block)) for block in blocks for half in (np.tril, np.triu))
    return min(triangles, key=lambda triangle: missed[triangle & ~descent.estimation.support].sum())


def _gram_first(estimation: Estimation) -> list[Factorise]:
    """The Gram form loses accuracy when many inequalities are nearly tight. Then as many multipliers take over."""
    size = _gram_order(len(estimation.support))
    return [GramLayout(estimation), *(WorkingSet(each, size) for each in FACTORISATIONS)]


def _gram_order(n: int) -> int:
    """That of the normal equations for n points with every pair: in the Gram form, for a function."""
    return (n + 1) * (n + 4) // 2
