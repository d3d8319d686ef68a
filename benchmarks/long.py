"""Methods with a short recurrence, beside PEPit's default solver.

Usage: python benchmarks/long.py [peer growth chain]
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import clarabel
import numpy as np
from PEPit.examples.unconstrained_convex_minimization import wc_optimized_gradient_for_gradient
from scipy import sparse

import pepit_hduality as hd
from common import fresh, header, main, plain, row, timed, yardstick
from pepit_hduality.solve.lowering.chain_estimation import chain_estimation
from pepit_hduality.solve.lowering.supports import neighbours, with_last
from pepit_hduality.solve.sdp.blocks import packed, triangle
from pepit_hduality.solve.strategy.descent import minimise
from pepit_hduality.support.threads import blas_threads

CONVEX, STRONG = hd.SmoothConvex(), hd.SmoothConvex(1, 1e-6)

#: At this μ, ITEM's rate is still 1e-8 after 10,000 steps.
METHODS = {
    "ogm": (CONVEX, "DS"),
    "ogm-g": (CONVEX, "SG"),
    "nesterov": (CONVEX, "DS"),
    "item": (STRONG, "DD"),
    "item-gg": (STRONG, "GG"),
    "ohm": (hd.Contraction(), "DG"),
    "dual-ohm": (hd.Contraction(), "DG"),
}


def error(name, guarantee):
    """That of either end of the interval. Nesterov's method has no closed form, so there it is the width."""
    problem = guarantee.problem
    tau = guarantee.tau_lower if name == "nesterov" else hd.closed_form(name, problem.n_steps, problem.setting).tau
    return max(abs(each**2 / tau**2 - 1) for each in (guarantee.tau, guarantee.tau_lower))


def peer():
    """Each repeat starts from a new list of lists, so that no recurrence is known or remembered."""
    one = yardstick()
    both = one + yardstick(example=wc_optimized_gradient_for_gradient)

    def bare(work, name, n_steps, repeats, setting=None):
        problem = plain(name, n_steps, setting or METHODS[name][0], METHODS[name][1])
        steps = problem.method.steps.tolist()
        return timed(lambda: work(hd.Problem(steps, problem.setting, problem.setup)), repeats)

    pair, seconds = bare(hd.dualize, "ogm", 50, 21)
    print(f"dualize, OGM at N = 50: {1000 * seconds:.1f} ms, {both / seconds:.0f} times as fast as PEPit's two solves")
    print(f"Errors: {error('ogm', pair.primal):.0e} and {error('ogm-g', pair.dual):.0e}")
    header("`worst_case`, N = 1,000", "Time", "In PEPit solves", "Error")
    for name in METHODS:
        guarantee, seconds = bare(hd.worst_case, name, 1000, 3, hd.SmoothConvex(1, 1e-4) if "item" in name else None)
        row(name, f"{seconds:.2f} s", f"{seconds / one:.3f}", f"{error(name, guarantee):.0e}")
    proof, seconds = bare(lambda problem: hd.prove(hd.worst_case(problem)), "ogm-g", 1000, 3)
    with tempfile.TemporaryDirectory() as folder:
        hd.save(proof, path := Path(folder, "checker.py"), "checker")
        _, checking = timed(partial(subprocess.check_output, [sys.executable, "-I", "-S", path]))
    print(f"\nSolving and proving OGM-G at N = 1,000: {seconds:.2f} s, or {seconds / one:.2f} PEPit solves")
    print(f"The standard-library checker: {checking:.2f} s")


def solved(name, n_steps, proved):
    def work(n):
        guarantee = hd.worst_case(hd.Problem(hd.catalog(name, n, METHODS[name][0]), *METHODS[name]))
        if proved:
            hd.prove(guarantee)
        return guarantee

    work(60)  # pays for the imports
    guarantee, seconds = timed(partial(work, n_steps), repeats=3)
    return seconds, error(name, guarantee)


def growth():
    header("From the catalog", "N = 1,000", "N = 10,000", "Ratio", "Peak memory", "Ratio", "Error at 10,000")
    for name, proved in [*((name, False) for name in METHODS), ("ogm-g", True)]:
        ((short, _), small), ((long, missed), large) = (fresh(solved, name, n, proved) for n in (1000, 10_000))
        times = f"{short:.2f} s", f"{long:.2f} s", f"{long / short:.1f}"
        memory = f"{small:.0f} MB, {large:.0f} MB", f"{large / small:.1f}"
        row(name + " with its exact proof" * proved, *times, *memory, f"{missed:.0e}")


def in_clarabel(program):
    """The least cost, and Clarabel's own time, at its default tolerances. Its cones list the triangle by columns."""
    blocks, linear = program.atoms, program.inequalities
    (count, width, entries), order = blocks.packed.shape, blocks.u.shape[2]
    places = triangle(order)[3][np.tril_indices(order)]
    block, variable, entry = np.indices((count, width, entries)).reshape(3, -1)
    matrices = sparse.csr_array(
        (blocks.packed[..., places].ravel(), (block * entries + entry, block * blocks.stride + variable))
    )
    bounds = sparse.eye_array(blocks.count, format="csr")[linear.bounded] * linear.signs[:, None]
    rows = sparse.csc_matrix(-sparse.vstack([bounds, linear.rows, matrices]))
    rows.eliminate_zeros()
    right = np.append(linear.offset, packed(program.constant)[:, places])
    cones = [clarabel.NonnegativeConeT(len(linear.offset)), *[clarabel.PSDTriangleConeT(order)] * count]
    settings, nothing = clarabel.DefaultSettings(), sparse.csc_matrix((blocks.count,) * 2)
    settings.verbose = False
    solution, seconds = timed(clarabel.DefaultSolver(nothing, program.cost, rows, right, cones, settings).solve)
    return solution.obj_val, seconds


def chain():
    """Our block-tridiagonal iteration against Clarabel, on the same scaled chain of matrix inequalities."""
    header("N = 1,000", "Ours", "Error", "Clarabel, before any polish", "Error")
    for name, support in (("ogm", neighbours), ("ogm-g", with_last), ("nesterov", neighbours), ("ohm", neighbours)):
        problem = hd.Problem(hd.catalog(name, 1000, METHODS[name][0]), *METHODS[name])
        estimation, exact = chain_estimation(problem, support(problem)), hd.worst_case(problem).tau_lower ** 2
        with blas_threads():
            descent, fast = timed(partial(minimise, estimation))
        cost, slow = in_clarabel(estimation.program)
        errors = [f"{abs(each / exact - 1):.0e}" for each in (descent.bound, cost * estimation.unit)]
        row(name, f"{fast:.2f} s", errors[0], f"{slow:.2f} s", errors[1])


if __name__ == "__main__":
    main(peer, growth, chain)
