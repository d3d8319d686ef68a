"""Every kind of model, with its bound proved, beside PEPit with Clarabel.

Usage: python benchmarks/every_model.py [examples] [table] [wrapper] [--only WORD ...] [--lengths FILE] [--seconds 10]

- examples: each of PEPit's examples that has a length, at its own and where Clarabel needs about --seconds.
- table: some hard kinds of model, most at lengths that no tuning used.
- wrapper: two examples through `model.solve(wrapper="pepit_hduality")`, where PEPit expands and checks each row itself.

Each side runs in a fresh process, after a tiny model has paid for the imports. Times are CPU times and include building
the model. Memory is the most that the process held, less what it held before. Finding the lengths takes about half an
hour, and timing them as long. With --lengths they are kept in that file, for later runs on the same machine.
"""

import argparse
import contextlib
import gc
import io
import json
import signal
import statistics
import time
import warnings
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import psutil
from PEPit import PEP, Point

import pepit_hduality as hd
from common import fresh, header, machine, row
from pepit_models import EXAMPLES, Reached, example_call

#: A solve is given up after this many times --seconds.
PATIENCE = 12

SEED = 314159

#: A title, the lead that is wanted, and an example with its length and any other arguments.
TABLE = [
    ("Frank–Wolfe", 10, "composite_convex_minimization/frank_wolfe", 14),
    (
        "Douglas–Rachford from two starts",
        10,
        "composite_convex_minimization/douglas_rachford_splitting_contraction",
        10,
    ),
    ("Subgradient method", 10, "unconstrained_convex_minimization/subgradient_method", 25),
    ("Subgradient method", 10, "unconstrained_convex_minimization/subgradient_method", 47),
    (
        "The same with its best step",
        10,
        "unconstrained_convex_minimization/subgradient_method",
        25,
        {"gamma": 26**-0.5 / 2},
    ),
    (
        "The same with its best step",
        10,
        "unconstrained_convex_minimization/subgradient_method",
        47,
        {"gamma": 48**-0.5 / 2},
    ),
    ("Inexact gradients", 10, "unconstrained_convex_minimization/inexact_gradient_descent", 19),
    ("Nonconvex best iterate", 10, "nonconvex_optimization/gradient_descent", 34),
    ("SAGA", 10, "stochastic_and_randomized_convex_minimization/saga", 14),
    ("SAGA", 10, "stochastic_and_randomized_convex_minimization/saga", 19),
    ("Expensive operator", 3, "monotone_inclusions_variational_inequalities/optimistic_gradient_refined", 1),
    ("Expensive Łojasiewicz", 3, "nonconvex_optimization/gradient_descent_quadratic_lojasiewicz_expensive", 6),
    ("FISTA", 50, "composite_convex_minimization/accelerated_proximal_gradient_simplified", 21),
    ("FISTA", 50, "composite_convex_minimization/accelerated_proximal_gradient_simplified", 23),
    ("Perturbed silver steps", 20, "silver", 51),
    ("Perturbed silver steps", 20, "silver", 53),
    ("Perturbed OBS-F", 20, "obs-f", 50),
    ("Random method", 10, "random", 5),
    ("Two runs, μ/L = 0.7", None, "tutorials/gradient_descent_contraction", 15, {"mu": 0.7}),
    ("Gradient descent on g(Kx)", None, "unconstrained_convex_minimization/gradient_descent_lc", 5),
]

WRAPPED = [
    ("ITEM, μ = 0.2", None, "unconstrained_convex_minimization/information_theoretic_exact_method", 22, {"mu": 0.2}),
    ("FISTA", None, "composite_convex_minimization/accelerated_proximal_gradient_simplified", 20),
]

#: Tiny models that pay for the imports of each path.
WARM_UP = [
    ("composite_convex_minimization/frank_wolfe", 2),
    ("composite_convex_minimization/accelerated_proximal_gradient_simplified", 2),
    ("nonconvex_optimization/gradient_descent_quadratic_lojasiewicz_expensive", 3),
]


def builder(name, n, changes):
    """A function that builds the model afresh: a PEP, or for our own methods a `Problem`."""
    if name in ("silver", "obs-f"):
        steps = hd.catalog(name, n).schedule * (1 + 1e-3 * np.random.default_rng(SEED).standard_normal(n))
        return partial(hd.Problem, np.diag(steps).tolist(), hd.SmoothConvex(), "DS")
    if name == "random":
        draws = hd.random_methods("decaying", n, seed=SEED)
        listed = iter([next(draws).steps.tolist() for _ in range(200)])
        return lambda: hd.Problem(next(listed), hd.SmoothConvex(), "DS")
    function, arguments = example_call(name)
    arguments = {**arguments, **changes, "n": n, "verbose": -1}
    if "gammas" in arguments:
        arguments["gammas"] = [(k + 1) / 1.1 for k in range(n)]

    def stop(model, *_, **__):
        raise Reached(model)

    def build():
        try:
            with patch.object(PEP, "solve", stop):
                function(**arguments)
        except Reached as reached:
            return reached.args[0]

    return build


def ours(model):
    guarantee = hd.worst_case(model)
    return guarantee.bound_lower, float((guarantee.proof or hd.prove(guarantee)).bound)


def wrapped(model):
    hd.install_solver()
    bound = model.solve(wrapper="pepit_hduality", verbose=0)
    return model.wrapper.guarantee.bound_lower, bound


def pepits(model):
    return (model if isinstance(model, PEP) else hd.to_model(model)).solve(solver="CLARABEL", verbose=0)


def _solved(solve, name, n, changes, limit):
    """The answer or None, the seconds of a solve, and the megabytes held before. Quick ones are repeated."""
    warnings.simplefilter("ignore")
    with contextlib.redirect_stdout(io.StringIO()):
        for tiny, length in WARM_UP:
            solve(builder(tiny, length, {})())
        build, times, answers = builder(name, n, changes), [], []
        gc.collect()
        gc.freeze()  # or a short solve pays for a walk through all the modules
        before = psutil.Process().memory_info().rss / 1024e3
        signal.setitimer(signal.ITIMER_VIRTUAL, limit)  # its signal ends the process
        while sum(times) < 1 and len(times) < 100:
            start = time.process_time()
            with contextlib.suppress(Exception):
                answers.append(solve(build()))
            times.append(time.process_time() - start)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return next(iter(answers), None), statistics.median(times), before


def measure(solve, name, n, changes, limit):
    """The answer, the seconds and the megabytes added. Past the limit, there is only the limit."""
    try:
        (answer, seconds, before), peak = fresh(_solved, solve, name, n, changes, limit)
    except RuntimeError:  # the pool is broken
        return None, limit, None
    return answer, seconds, max(peak - before, 0)


class Runs:
    """Times both sides."""

    def __init__(self, options):
        self.options, self.limit, self.file = options, PATIENCE * options.seconds, options.lengths
        self.lengths = json.loads(self.file.read_text()) if self.file and self.file.exists() else {}

    def wanted(self, *words):
        return not self.options.only or any(each in " ".join(words) for each in self.options.only)

    def length(self, name, n):
        """The one, of those tried, at which Clarabel's time is nearest to the goal. It grows like N⁴ to N⁶."""
        goal, times = self.options.seconds, {}
        while name not in self.lengths and n not in times and len(times) < 8:
            times[n] = measure(pepits, name, n, {}, self.limit)[1]
            if 0.7 < times[n] / goal < 1.4:
                break
            n = max(1, round((n + 1) * min(2, (goal / times[n]) ** 0.2)) - 1)
        if times:
            self.lengths[name] = min(times, key=lambda each: abs(np.log(times[each] / goal)))
        if self.file:
            self.file.write_text(json.dumps(self.lengths, indent=1))
        return self.lengths[name]

    def compare(self, title, name, n, changes, solve=ours):
        """The cells of a row, the lead, and our share of PEPit's memory. With no answer, the lead is 0."""
        sides = (measure(each, name, n, changes, self.limit) for each in (pepits, solve))
        (value, slow, large), (ends, fast, small) = sides
        lead, share = slow / fast if ends else 0, small / large if ends and large else None
        width = f"{(ends[1] - ends[0]) / (abs(ends[1]) or 1):.0e}" if ends else "no answer"
        error = f"{abs(value - ends[1]) / (abs(ends[1]) or 1):.0e}" if ends and value is not None else "none"
        memory = ["?" if each is None else f"{each:.0f} MB" for each in (small, large)]
        return [title, n, f"{fast:.3g} s", f"{slow:.3g} s", f"{lead:.1f}", *memory, width, error], lead, share


COLUMNS = "N", "Ours", "PEPit", "Lead", "Our memory", "PEPit's memory", "Our width", "PEPit's error"


def own_length(name):
    """The example's own N, if it has one and the model grows with it."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if not (n := example_call(name)[1].get("n")):
            return None
        counts = [builder(name, each, {})() and Point.counter for each in (n, 2 * n + 2)]
    return n if counts[1] > counts[0] else None


def examples(runs):
    header("Example", *COLUMNS)
    found = {"own": [], "larger": []}
    for name in filter(runs.wanted, EXAMPLES):
        if own := own_length(name):
            for size, n in (("own", own), ("larger", runs.length(name, own))):
                cells, *figures = runs.compare(name, name, n, {})
                found[size].append(figures)
                row(*cells)
    header(
        "Length", "Examples", "Median lead", "Least lead", "Leads below 2", "Median share of memory", "Shares above ½"
    )
    for size, figures in found.items() if found["own"] else ():
        leads, shares = [lead for lead, _ in figures], [share for _, share in figures if share is not None]
        cells = f"{statistics.median(leads):.1f}", f"{min(leads):.1f}", sum(each < 2 for each in leads)
        row(size, len(leads), *cells, f"{statistics.median(shares or [np.nan]):.2f}", sum(e > 0.5 for e in shares))


def table(runs, rows=TABLE, solve=ours):
    header("Work", *COLUMNS, "Lead wanted")
    for title, wanted, name, n, *changes in rows:
        if runs.wanted(title, name):
            row(*runs.compare(title, name, n, changes[0] if changes else {}, solve)[0], wanted or "")


def main():
    sections = {"examples": examples, "table": table, "wrapper": partial(table, rows=WRAPPED, solve=wrapped)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(sections)}; by default, all")
    parser.add_argument("--only", nargs="+", metavar="WORD", help="the models with one of these in their name")
    parser.add_argument("--lengths", type=Path, metavar="FILE", help="a JSON file for the larger lengths")
    parser.add_argument("--seconds", type=float, default=10, help="Clarabel's time at the larger length")
    options = parser.parse_args()
    if unknown := set(options.sections) - set(sections):
        parser.error(f"There is no section {unknown.pop()!r}. The sections are {', '.join(sections)}.")
    print(machine())
    runs = Runs(options)
    for name in options.sections or sections:
        sections[name](runs)


if __name__ == "__main__":
    main()
