"""The default solver beside PEPit.

Usage: python benchmarks/solver.py [accuracy speed threads robustness]
"""

from collections import Counter
from functools import partial

import numpy as np
from PEPit.examples import fixed_point_problems as fixed
from PEPit.examples import unconstrained_convex_minimization as smooth

import pepit_hduality as hd
from common import header, main, plain, row, timed
from pepit_hduality.support import threads as blas
from support import rough_problem

CONVEX = hd.SmoothConvex()


def known_rates(family):
    """Problems with their closed-form τ, each followed by its dual."""
    for n in (1, 2, 5, 10, 20, 35, 50, 75, 100):
        for mu in (0, 0.001, 0.01, 0.03, 0.08, 0.1, 0.15, 0.3, 0.6):
            function, operator = hd.SmoothConvex(1, mu), hd.Contraction((1 - mu) / (1 + mu))
            if family == "gradient descent":
                cases = [(1, "DD", (1 - mu) ** n)] if mu else [(h, "DS", (2 * n * h + 1) ** -0.5) for h in (1, 1.5)]
                known = [(hd.Problem(h * np.eye(n), function, setup), tau) for h, setup, tau in cases]
            elif family == "OHM" or (family == "OGM") == (mu == 0):
                form = hd.closed_form(family, n, operator if family == "OHM" else function)
                known = [(hd.Problem(form.problem.method.steps, form.problem.setting, form.problem.setup), form.tau)]
            else:
                known = []
            yield from ((side, tau) for problem, tau in known if tau**2 > 1e-17 for side in (problem, problem.dual()))


def accuracy():
    header("Method and its dual", "Problems", "Worst error, τ² ≥ 1e-12", "Worst error, 1e-17 < τ² < 1e-12")
    for family in ("OGM", "ITEM", "OHM", "gradient descent"):
        errors = {True: [], False: []}
        for problem, tau in known_rates(family):
            errors[tau**2 >= 1e-12].append(abs(hd.worst_case(problem).tau ** 2 / tau**2 - 1))
        row(
            family,
            sum(map(len, errors.values())),
            *(f"{max(each):.0e}" if each else "none" for each in errors.values()),
        )


def speed():
    header("N = 50", "Ours", "PEPit with SCS", "Ratio", "Our error", "PEPit's error")
    for name, setting, setup, example in [
        ("ogm", CONVEX, "DS", partial(smooth.wc_optimized_gradient, L=1)),
        ("ogm-g", CONVEX, "SG", partial(smooth.wc_optimized_gradient_for_gradient, L=1)),
        ("nesterov", CONVEX, "DS", partial(smooth.wc_accelerated_gradient_convex, L=1, mu=0)),
        ("item", hd.SmoothConvex(1, 0.1), "DD", partial(smooth.wc_information_theoretic, L=1, mu=0.1)),
        ("ohm", hd.Contraction(), "DG", fixed.wc_halpern_iteration),
    ]:
        ours, seconds = timed(partial(hd.worst_case, plain(name, 50, setting, setup)), repeats=3)
        (theirs, exact), peer = timed(partial(example, n=50, solver="SCS", verbose=-1))
        exact = ours.bound_lower if name == "nesterov" else exact  # its published bound is not tight
        errors = (f"{abs(value / exact - 1):.0e}" for value in (ours.bound, theirs))
        row(name, f"{seconds:.3f} s", f"{peer:.1f} s", f"{peer / seconds:.0f}", *errors)


def threads():
    """Where BLAS threads start to pay."""
    header("Silver steps", "One thread", "Default threads")
    threshold = blas.THREADED_ORDER
    for n in (31, 127, 255):
        times, problem = [], plain("silver", n, CONVEX, "DS")
        for blas.THREADED_ORDER in (10**9, 1):
            times.append(timed(partial(hd.worst_case, problem))[1])
        row(f"N = {n}", *(f"{each:.2f} s" for each in times))
    blas.THREADED_ORDER = threshold


def robustness():
    counts, widest = Counter(), 0
    for problem in map(rough_problem, range(1000)):
        try:
            ours = hd.worst_case(problem)
        except hd.UnboundedError:
            expected = problem.setting.exact_mu == 0 and problem.setup in ("GD", "GS", "SD")
            counts["unbounded, as the theory says" if expected else "WRONGLY UNBOUNDED"] += 1
            continue
        counts["valid" if ours.certificate.check().valid and ours.instance.valid else "INVALID"] += 1
        widest = max(widest, ours.tau / ours.tau_lower - 1)
        try:
            theirs = hd.worst_case(problem, "clarabel")
        except hd.SolverError:
            counts["Clarabel gave no certificate"] += 1
            continue
        overlap = max(ours.tau_lower, theirs.tau_lower) <= min(ours.tau, theirs.tau) * (1 + 1e-9)
        counts["intervals overlap" if overlap else "INTERVALS APART"] += 1
        counts["Clarabel's τ within 1e-4"] += abs(theirs.tau / ours.tau - 1) < 1e-4
    print(dict(counts), f"widest interval {widest:.0e}")


if __name__ == "__main__":
    main(accuracy, speed, threads, robustness)
