"""`optimize`: the best method nearby, by successive linearisation in a trust region."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.errors import InputError, LimitError, SolverError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.methods.named import best_known, catalog
from pepit_hduality.model.criteria import Setup
from pepit_hduality.model.method import Method
from pepit_hduality.model.numbers import whole
from pepit_hduality.model.problem import Problem
from pepit_hduality.model.settings import Setting, as_setting
from pepit_hduality.model.sums import Nonsmooth
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.solve.lowering.supports import arrow_support, full_support
from pepit_hduality.solve.strategy.descent import GAP, descend
from pepit_hduality.solve.worst_cases import guarantee_from, require_solvable, worst_case
from pepit_hduality.support.progress import Bar, progress
from pepit_hduality.support.threads import blas_threads
from pepit_hduality.tuning.linearisation import FreeSteps, linear_step

#: The last rounds solve for 1.5·N² unknowns at once.
MAX_OPTIMIZED_STEPS = 60

#: A method is stationary when the linearisation promises less than this share of τ².
STATIONARY = 4e-9

INTERRUPTED = "Interrupted: this is the best method so far, and not known to be locally optimal."


@dataclass
class _Best:
    certificate: Certificate | None = None
    stationary: bool = False

    def offer(self, certificate: Certificate, stationary: bool = False) -> None:
        margin = 1 + STATIONARY if stationary else 1 - STATIONARY * self.stationary
        if self.certificate is None or certificate.tau < self.certificate.tau * margin:
            self.certificate, self.stationary = certificate, stationary


def optimize(
    setting: Setting,
    setup: Setup | str,
    n_steps: int,
    *,
    start: Any = None,
    starts: int = 1,
    seed: int = 0,
    schedule_only: bool = False,
    self_dual: bool = False,
    max_rounds: int = 300,
) -> Guarantee:
    """The guarantee of a locally optimal N-step method. Ctrl-C returns the best method so far.

    Args:
        start: The first method tried. The default is the best known one; or else gradient descent, or proximal
            gradient, with step 1.
            For a sum, the order of its calls is kept.
        starts: How many methods to start from. Those after the first are seeded perturbations of it.
        schedule_only: Search among gradient descent schedules.
        self_dual: Search among methods that are their own H-dual.
        max_rounds: The most linearisations for each start and stage.

    Example:
        >>> import pepit_hduality as hd
        >>> optimize(hd.SmoothConvex(), "DS", 1).problem.method.triangle.round(5).tolist()
        [[1.5]]
    """
    if whole(n_steps, "n_steps", least=1) > (most := MAX_OPTIMIZED_STEPS // len(as_setting(setting).parts)):
        raise LimitError(f"optimize is limited to N ≤ {most}, not {n_steps}. Take fewer steps.")
    first = Problem(first_method(as_setting(setting), n_steps) if start is None else start, setting, setup)
    first = _best_start(first, schedule_only, self_dual) if start is None else first
    free, random = FreeSteps(first, schedule_only, self_dual), np.random.default_rng(whole(seed, "seed"))
    mirrors = not self_dual or first.method.isclose(first.method.dual())
    if first.n_steps != n_steps or not mirrors or not free.method(free.values(first.method)).isclose(first.method):
        raise InputError(
            f"The starting method must have {n_steps} steps, and be a schedule or self-dual if only such "
            "methods are searched. Pass another, or none."
        )
    require_solvable(first)
    whole(max_rounds, "max_rounds", least=1)

    best, note = _Best(), None
    try:
        with progress(f"Optimising {n_steps} steps") as bar, blas_threads():
            for attempt in range(whole(starts, "starts", least=1)):
                values = free.values(first.method)
                if attempt:
                    spread = 0.6 ** np.maximum(free.rows - free.columns - 1.0, 0)[: free.count]
                    change = free.allowed(spread * random.uniform(-0.5, 1.5 if schedule_only else 0.5, free.count))
                    values = values + change / max(1, 2 * (-change / np.where(free.prox, values, np.inf)).max())
                bar.update(attempt / starts if starts > 1 else None)
                _from_start(replace(first, method=free.method(values)), free, max_rounds, best, bar)
    except KeyboardInterrupt:
        if best.certificate is None:
            raise
        note = INTERRUPTED
    return _result(best, note)


def _best_start(plain: Problem, schedule_only: bool, self_dual: bool) -> Problem:
    """With the best known method among those that are searched, if there is one."""
    methods = [found.method] if (found := best_known(plain)) else []
    if found and plain.setup in ("DS", "SG") and not plain.setting.strong:
        methods.append(catalog("obs-f" if plain.setup == "DS" else "obs-g", plain.n_steps))
    allowed = (
        m for m in methods if (m.schedule is not None or not schedule_only) and (m.isclose(m.dual()) or not self_dual)
    )
    return replace(plain, method=Method(next(allowed, plain.method)))


def first_method(setting: Setting, n_steps: int) -> Method:
    """Gradient descent with step 1, or its like for the setting: proximal gradient, or Douglas–Rachford."""
    proximal = [index for index, part in enumerate(setting.parts) if isinstance(part, Nonsmooth)]
    explicit = [index for index in range(len(setting.parts)) if index not in proximal]
    if len(proximal) > 1:
        return catalog("douglas-rachford", n_steps, setting)
    calls = np.array((explicit + proximal) * n_steps + explicit)
    rounds = np.arange(len(calls)) // len(setting.parts)
    return Method.from_cumulative(1.0 * (rounds < (rounds + np.isin(calls, proximal))[:, None]), calls=calls)


def _from_start(problem: Problem, free: FreeSteps, max_rounds: int, best: _Best, bar: Bar) -> None:
    """Optimal methods have sparse certificates, so most of the way is gone with few inequalities."""
    full, arrow = full_support(problem), arrow_support(problem)
    exact, cheap = (descend(problem, support).certificate for support in (full, arrow))
    if exact:
        best.offer(exact)
    if cheap and not arrow.all() and free.count > problem.n_steps:
        reached, _ = _improve(problem, arrow, free, max_rounds, best, bar)
        if reached and (exact is None or reached.tau < exact.tau):
            problem = reached.problem
    reached, stationary = _improve(problem, full, free, max_rounds, best, bar)
    if reached:
        best.offer(reached, stationary)


def _improve(
    problem: Problem, support: Array, free: FreeSteps, max_rounds: int, best: _Best, bar: Bar
) -> tuple[Certificate | None, bool]:
    """The certificate of the last method accepted, and whether that method is stationary."""
    current, radius = descend(problem, support), 0.25
    for round_ in range(max_rounds):
        if current.certificate is None:
            break
        best.offer(current.certificate)
        t, problem = current.certificate.tau**2, current.certificate.problem
        bar.update(None, f"round {round_ + 1}, τ² = {t:.8g}")
        proposal = linear_step(current.estimation, current.certificate, free, radius, 2 * GAP)
        if radius < 1e-8 or (proposal and t - proposal[1] < STATIONARY * t):
            # So small a region promises nothing, whatever the slope.
            return current.certificate, radius >= 1e-6
        if proposal is None:
            radius /= 4
            continue
        change, predicted = proposal
        trial = descend(replace(problem, method=free.method(free.values(problem.method) + change)), support)
        ratio = (t - trial.certificate.tau**2) / (t - predicted) if trial.certificate else -1.0
        if ratio > 0.01:
            current = trial
        if ratio > 0.6:
            radius = min(2 * radius, 2 * max(1, np.abs(problem.method.steps).max()))
        elif ratio < 0.2:
            radius = min(radius, np.abs(change).max()) / 3
    return current.certificate, False


def _result(best: _Best, note: str | None) -> Guarantee:
    if best.certificate is None:
        raise SolverError("No starting method could be certified. Pass a better-behaved one as start=.")
    if note is None and best.stationary:
        note = "Locally optimal: no nearby method does better, to first order. A distant one may."
    note = note or "The search stopped short of a local optimum. Run it again with this method as the start."
    try:
        guarantee = worst_case(best.certificate.problem)
    except KeyboardInterrupt:
        guarantee, note = guarantee_from(best.certificate, None, "optimisation"), INTERRUPTED
    return replace(guarantee, notes=(note, *guarantee.notes))
