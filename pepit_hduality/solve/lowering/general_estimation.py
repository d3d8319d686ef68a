"""The program for some rows of a general problem, and the way back from its points."""

from __future__ import annotations

import numpy as np

from pepit_hduality.certificates.general_evidence import (
    CERTIFICATE_TOLERANCE,
    GeneralCertificate,
    GeneralInstance,
)
from pepit_hduality.kernel.floats import Array, relative
from pepit_hduality.solve.lowering.canonical import LARGEST_SIZE, Lowering, damped_solution
from pepit_hduality.solve.lowering.reduction import Reduction
from pepit_hduality.solve.sdp.interior_point import START, Iterate

#: With more multipliers than this, an iteration costs far more than anything else.
DEAR = 300


class GeneralEstimation(Lowering):
    """The program for some rows of a reduction, and the way back from its points.

    Args:
        chosen: A mask of the rows of `reduction.form`.
        run: A factor and values of that form, which show how large things get. They only set the starting point.
    """

    def __init__(
        self, reduction: Reduction, chosen: Array, run: tuple[Array, Array] | None = None, pruned: bool = True
    ) -> None:
        self.reduction, self.chosen, self.run = reduction, chosen & reduction.independent, run
        # Where starting again is dear, a polish and a shorter proof are the cheaper way to the last digits.
        self.acceptable_gap = 1e-8 if self.chosen.sum() <= DEAR else 1e-5
        form = reduction.form[np.flatnonzero(self.chosen)]
        basis, sizes, floors = np.eye(len(form.objective)), np.ones(len(form.gains)), np.abs(form.limits)
        if run is not None:
            basis, floors = run[0], np.maximum(floors, np.abs(form.gaps(*run)))
            # No value counts for more in a row than the rest of that row.
            norms = np.maximum(form.atoms.congruent(basis).norms(), floors)
            shares = (np.abs(form.flows) / np.where(form.equalities | (norms == 0), np.inf, norms)[:, None]).max(axis=0)
            sizes = np.where(shares > 0, relative(sizes, shares), np.abs(run[1]))
            sizes = np.where(form.gains, np.maximum(sizes, np.abs(run[1])), sizes)
            sizes[sizes == 0] = 1
        super().__init__(form, basis, sizes, floors, pruned)
        self.title = f"Solving with {len(basis)} vectors, {len(form.limits)} inequalities"

    def run_at(self, point: Iterate) -> tuple[Array, Array]:
        """The factor and the values at a point of the dual."""
        return self.factor(point) * np.sqrt(self.level), self.values(point) * self.level

    def error(self, point: Iterate) -> float:
        """The gap at a point, and what its run gains by missing the chosen rows, in the program's units."""
        gaps = self.form.gaps(*self.run_at(point)) * self.units / self.unit
        return point.gap + float(np.where(self.form.equalities, abs(gaps), (-gaps).clip(0)) @ abs(point.y))

    def broken(self, point: Iterate, share: float = 1e-11) -> int:
        """How many of the rows left out its run misses, by more than that share and more than any chosen one."""
        form, run = self.reduction.form, self.run_at(point)
        gaps = form.gaps(*run)
        missed = np.flatnonzero(~self.chosen & ~form.equalities & (gaps < gaps[self.chosen].min(initial=0)))
        return int(np.count_nonzero(form[missed].shares(*run) < -share)) if len(missed) else 0

    def widened(self, point: Iterate, more: int) -> Array:
        """`chosen`, with the rows that its run is furthest past or nearest to, in the barrier's own metric."""
        form, chosen = self.reduction.form, self.chosen.copy()
        reach = form.atoms.congruent(self.basis @ point.R).norms()
        distances = form.gaps(*self.run_at(point)) / (reach + (1e-3 * reach.mean() or 1))
        chosen[np.argsort(np.where(chosen | form.equalities, np.inf, distances))[:more]] = True
        return chosen

    def moved(self, point: Iterate, chosen: Array) -> tuple[GeneralEstimation, Iterate]:
        """The program for more rows, and the point in it. A row that joins starts on the central path."""
        new, run = GeneralEstimation(self.reduction, chosen, self.run), self.run_at(point)
        kept, on_slack, on_run = self.chosen[new.chosen], self.slack_unit / new.slack_unit, self.level / new.level
        R, lam = point.R * (on_run / on_slack) ** 0.25, point.lam * np.sqrt(on_run * on_slack)
        mean, ratios = on_run * on_slack * point.gap / (len(lam) + len(point.s)), self.units / new.units[kept]
        # Neither side is then off by more than the distance to its boundary.
        near = 0.3 * np.sqrt(mean) * new.program.atoms.congruent(R).norms()
        z = np.maximum(abs(new.form.gaps(*run)) * new.units / new.unit, near).clip(mean / abs(point.y).max())
        y, s, old = mean / z, mean / z, np.flatnonzero(kept)[self.bounded]
        y[kept], s[old] = point.y * ratios, point.s * ratios[self.bounded]
        z[old] = point.z * on_run * on_slack / ratios[self.bounded]
        w = damped_solution(new.program.equations.T, new.form.flows @ run[1] * new.units / new.unit)
        return new, Iterate(
            y, s[new.bounded], z[new.bounded], w, R, lam, point.infeasibility + y[~kept].max(initial=0) / START
        )

    def instance(self, point: Iterate) -> GeneralInstance:
        """The instance at a point of the dual. It need not satisfy the rows that were left out."""
        return self.reduction.instance(*self.reduction.face.lifted(*self.run_at(point)))

    def checked(self, y: Array) -> GeneralCertificate | None:
        """The certificate at a point of the program, if it passes the check with room to spare."""
        y = np.where(self.form.equalities, y, y.clip(0))
        for share in (0, 1e-13, 1e-10):
            certificate = self.certificate(y * (np.abs(y) > share * np.abs(y).max()))
            if certificate.check(CERTIFICATE_TOLERANCE / 10).valid:
                return certificate
        return None

    def certificate(self, y: Array) -> GeneralCertificate:
        """The same, unchecked."""
        multipliers = np.zeros(len(self.chosen))
        multipliers[self.chosen] = self.balanced(y) * self.units
        return self.reduction.certificate(multipliers)

    def beyond(self, bound: float) -> bool:
        """Whether the bound is zero for all purposes, or so far below that no run can exist."""
        size = self.reduction.problem.metric_size
        return bool(0 < abs(bound) < 1e-40 * size or bound < -1e12 * size)

    def restarted(self, middle: Iterate, last: Iterate) -> GeneralEstimation | None:
        """In the basis in which a point from the middle of a descent is the identity."""
        run = self.run_at(middle)
        return (
            GeneralEstimation(self.reduction, self.chosen, run)
            if np.abs(run[0]).max(initial=0) < LARGEST_SIZE
            else None
        )
