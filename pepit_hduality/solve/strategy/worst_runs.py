"""From the dual points of a descent to a run that satisfies every inequality."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from pepit_hduality.certificates.general_evidence import GeneralInstance
from pepit_hduality.certificates.instance import Instance
from pepit_hduality.kernel.floats import relative
from pepit_hduality.solve.lowering.estimation import Estimation
from pepit_hduality.solve.lowering.general_estimation import GeneralEstimation
from pepit_hduality.solve.strategy import general_runs
from pepit_hduality.solve.strategy.descent import GAP, Descent
from pepit_hduality.solve.strategy.polish import HOPELESS, polished

#: Two runs of a general problem are equally good if they differ by this share of the bound.
TIE = 1e-8


def reached(run: Instance | GeneralInstance, certificate: Any) -> float:
    """The lower end that a valid run gives: τ², for a `Problem`.

    A general run is judged beside a certificate, if there is one, which says what its tolerance is worth.
    """
    if isinstance(run, Instance):
        return run.tau**2
    return float(certificate.reached(run) if certificate else run.value)


def worst_run(descent: Descent, known: float = -math.inf) -> Instance | GeneralInstance | None:
    """The best valid run that the last points lead to, if it beats the `known` lower end.

    Of two that are equally good, the earlier candidate is taken: it is simpler.
    """
    best, size = None, abs(descent.bound) if descent.certificate else 0.0
    if not descent.points or descent.bound <= known + 2 * GAP * size:
        return None
    candidates: Iterator[Instance | GeneralInstance | None]
    if isinstance(descent.estimation, GeneralEstimation):
        if descent.certificate is None:
            return None
        candidates, tie = general_runs.candidates(descent), TIE * size
    else:
        candidates, tie = _candidates(descent, lambda: known), 2 * GAP * size
    for run in candidates:
        if run and (value := reached(run, descent.certificate)) > known + tie * bool(best) and run.valid:
            best, known = run, value
        if descent.bound <= known + 2 * tie:
            break
    return best


def hopeless(run: Instance) -> bool:
    """Whether the run misses some inequality by far."""
    return any(-relative(*each).min() > HOPELESS for each in run.slabs())


def _candidates(descent: Descent, known: Callable[[], float]) -> Iterator[Instance | None]:
    """A point's run misses some inequalities: by rounding, or because the descent left them out.

    It can be mended with a little of an interior run or of an earlier point that satisfies them all, or be polished.
    """
    estimation = descent.estimation
    yield (last := estimation.instance(descent.points[-1]))
    yield last.mended(interior := Instance.interior(estimation.problem))
    if not isinstance(estimation, Estimation) or hopeless(last):
        return
    yield polished(estimation, descent.points[-1])
    runs = [estimation.instance(point) for point in descent.points[::-1]]
    anchors = [interior, *islice((run for run in runs if run.valid), 1)]
    yield from (run.mended(each) for run in runs for each in anchors if run.tau**2 > known())
