"""Candidates for the worst run of a general problem, from the last points of a descent."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from pepit_hduality.certificates.general_evidence import GeneralInstance
from pepit_hduality.kernel.floats import Array
from pepit_hduality.model.numbers import SAME_RATE
from pepit_hduality.solve.strategy.descent import NEARLY
from pepit_hduality.solve.strategy.polish import HOPELESS, settled

#: With more coordinates than this, a run is polished only if it does not do as it is; and with the second, only if
#: the interval is not yet tight.
CHEAP_POLISH, DEAR_POLISH = 300, 5000

#: A row is held tight if its multiplier is this many times what it has to spare.
CLEARLY = 1e3

#: A first stage of polishing that leaves a row missed by this share has failed.
FAILED = 1e-3


def candidates(descent: Any) -> Iterator[GeneralInstance | None]:
    """Polished runs and the last point's; then those that nearly hold, mended; then the earlier points'."""
    estimation, nearly = descent.estimation, []
    for run in _polished(descent):
        yield run
        if run and run.valid and _is_enough(run, descent):
            return
        if run and not run.valid and run.residual < FAILED:
            nearly.append(run)
    # Where vectors had to be lifted, the last runs are the largest, and rounding takes most from them.
    earlier = (run for run in map(estimation.instance, descent.points[-2::-1]) if run.valid)
    anchors = list(islice(earlier, 1 + 4 * bool(estimation.reduction.face.kernel)))
    yield from anchors[:1] * (not nearly)
    for anchor in (*anchors[-1:], *map(estimation.instance, filter(None, [descent.middle]))) if nearly else ():
        yield from (run.mended(anchor) for run in nearly)
    yield from anchors


def _is_enough(run: GeneralInstance, descent: Any) -> bool:
    """Whether it lacks little, and either rounding may account for that or a polish in all dimensions is dear."""
    certificate, narrow = descent.certificate, SAME_RATE / 2 * abs(descent.bound)
    lacking, doubt = certificate.bound - certificate.reached(run), certificate.doubt(run)
    if descent.points[-1].factor.size > DEAR_POLISH and lacking < narrow / 2:
        return True
    return bool(lacking < 3 * doubt < max(1e-13 * run.problem.metric_size, narrow))


def _polished(descent: Any) -> Iterator[GeneralInstance | None]:
    """The last point's leading directions, polished; then that point as it is, and polished."""
    estimation, last, certificate = descent.estimation, descent.points[-1], descent.certificate
    polish, (directions, sizes, _) = _Polish(descent), np.linalg.svd(last.factor, full_matrices=False)
    broken = descent.gap < max(NEARLY, estimation.acceptable_gap) and estimation.broken(last)
    astray = bool(broken and estimation.broken(last, HOPELESS))
    # With a kernel, its products may be all that is left of the run.
    largest = sizes.max(initial=0.1 * bool(estimation.reduction.face.kernel)) or 1.0
    for rank in sorted({np.count_nonzero(sizes > share * largest) for share in (3e-4, 1e-2) if len(sizes)}):
        if rank * len(sizes) > CHEAP_POLISH and not broken:
            yield estimation.instance(last)
        leading = estimation.basis @ (directions * sizes)[:, :rank] * np.sqrt(estimation.level)
        yield polish.near(leading, max(3 * sizes[rank:].max(initial=0) / largest, 1e-7), 0, astray)
    if len(sizes) and estimation.reduction.face.kernel and not astray and not estimation.reduction.problem.matrices:
        yield from polish.far(leading)
    yield (run := estimation.instance(last))
    if (polish.factor.size <= CHEAP_POLISH or not broken) and certificate.doubt(run) < 1e-5 * certificate.size:
        yield polish.near(polish.factor, 3e-6, 1)


class _Polish:
    """Moves runs near a descent's last point until they meet every row, with the clearly active rows tight."""

    def __init__(self, descent: Any) -> None:
        estimation, last = descent.estimation, descent.points[-1]
        self.reduction = reduction = estimation.reduction
        tight = np.array(reduction.equalities)
        tight[reduction.rows[estimation.chosen]] = estimation.active(last, CLEARLY)
        self.rows = reduction.forms[reduction.needed], tight[reduction.needed]
        (self.factor, self.values), self.certificate = estimation.run_at(last), descent.certificate

    def near(self, factor: Array, noise: float, reach: float, astray: bool = False) -> GeneralInstance | None:
        """First what the face left out finds its place. Vectors below that share of the longest are held at zero.

        Args:
            astray: Whether the run misses rows by far. It then moves first within the span of the factor's
                columns, on which the slack is zero, so that its value stays.
        """
        face, lengths = self.reduction.face, np.linalg.norm(factor, axis=1)
        vectors, f = face.lifted(factor * (lengths > noise * lengths.max(initial=0))[:, None], self.values, reach)
        vectors, outside = vectors[:, vectors.any(axis=0)], np.zeros(len(vectors), dtype=bool)
        for each in face.recessions:
            outside[each.leaves] = True
        if face.recessions:
            loose = np.any([each.values != 0 for each in face.recessions], axis=0)
            vectors, f, missed = settled(*self.rows, vectors, f, np.append(outside, loose))
            if face.kernel and not astray and missed > 10 * FAILED and factor.size > CHEAP_POLISH / 3:
                return None
        if astray:
            within, span = np.eye(len(vectors)), np.linalg.qr(factor)[0]
            within[np.ix_(face.leaves, face.leaves)] = span @ span.T
            vectors, f, missed = settled(*self.rows, vectors, f, _moving(vectors, f, outside), within)
            if missed > FAILED:
                return None
        return self.reduction.instance(*settled(*self.rows, vectors, f, _moving(vectors, f, outside))[:2])

    def far(self, factor: Array) -> Iterator[GeneralInstance]:
        """For a worst case that runs only approach, as the vectors that the face left out grow.

        What it lacks falls like 1/length², and what rounding may account for grows like length². They are made equal.
        """
        reduction, length = self.reduction, 1e2
        run = reduction.instance(*reduction.face.lifted(factor, self.values, far=length))
        if not 0 < (doubt := self.certificate.doubt(run)) < self.certificate.size:
            return
        length *= abs(np.vdot(self.certificate.slack(), run.gram) / doubt) ** 0.25
        for share in (1, 0.3, 0.1):  # too long a run fails the check by rounding alone
            vectors, f = reduction.face.lifted(factor, self.values, far=max(share * length, 1))
            yield (run := reduction.instance(*settled(*self.rows, vectors, f, _moving(vectors, f))[:2]))
            if run.valid or run.residual > 1e-7 or length < 1e3:
                return


def _moving(vectors: Array, values: Array, also: Array | bool = False) -> Array:
    """All but the vectors that are zero."""
    return np.append(vectors.any(axis=1) | also, np.ones(len(values), dtype=bool))
