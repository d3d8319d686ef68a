"""What it costs to answer a user's own program. Usage: python benchmarks/programs.py [sweep] [interfaces] [tracing]"""

import os
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import nbformat
from PEPit.examples.composite_convex_minimization import wc_proximal_gradient
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent

import pepit_hduality as hd
from common import header, main, measured, row, timed
from support import CASES, COMMAND

#: A momentum method that is in no catalog, so nothing about it can be looked up; and a model with no dual.
BUILDER = """
from PEPit import PEP
from PEPit.functions import ConvexLipschitzFunction, SmoothConvexFunction

def momentum(n):
    problem = PEP()
    f = problem.declare_function(SmoothConvexFunction, L=2)
    xs = f.stationary_point()
    x = y = problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for k in range(n):
        x, old = y - f.gradient(y) / 2, x
        y = x + k / (k + 4) * (x - old)
    problem.set_performance_metric(f(x) - f(xs))
    return problem.solve(verbose=0)

def subgradient(n):
    problem = PEP()
    f = problem.declare_function(ConvexLipschitzFunction, M=1)
    xs, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - xs) ** 2 <= 1)
    for k in range(n + 1):
        g, value = f.oracle(x)
        problem.set_performance_metric(value - f(xs))
        x = x - g / (k + 1) ** 0.5
    return problem.solve(verbose=0)
"""

#: The user's own solve is given up after this many seconds.
PATIENCE = 120


def until(command, word):
    """The seconds until a command prints this word, or None. Then it is stopped, with all that it started."""
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True, start_new_session=True
    ) as process:
        (timer := threading.Timer(PATIENCE, os.killpg, (process.pid, signal.SIGKILL))).start()
        seconds = time.perf_counter() - start if any(word in line for line in process.stdout) else None
        timer.cancel()
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    return seconds


def interfaces():
    """The time to our report, beside the time to the script's own number. Each starts a new process."""
    header("Model", "N", "The script alone", "`worst_case(function)`", "`file.py:function`", "A script", "A notebook")
    with tempfile.TemporaryDirectory() as folder:
        for name, n in (("momentum", 5), ("momentum", 200), ("subgradient", 5), ("subgradient", 35)):
            module, script, library, notebook = (Path(folder, each) for each in ("own.py", "a.py", "b.py", "c.ipynb"))
            module.write_text(BUILDER)
            script.write_text(text := f"{BUILDER}\nprint('value', {name}({n}))")
            library.write_text(f"import own, pepit_hduality as hd\nprint(hd.worst_case(lambda: own.{name}({n})))")
            nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(text)]), notebook)
            ours = [[f"{module}:{name}", "--param", f"n={n}"], [script], [notebook]]
            runs = [([sys.executable, script], "value"), ([sys.executable, library], "How sure")]
            runs += [([*COMMAND, "worst-case", *each, "--no-validate"], "How sure") for each in ours]
            times = [until(*each) for each in runs]
            row(name, n, *(f"over {PATIENCE} s" if each is None else f"{each:.1f} s" for each in times))


def tracing():
    """Finding and confirming the steps of a plain optimiser, beside PEPit's (proximal) gradient descent."""

    def optimizer(gradient, x, n):
        y = x
        for k in range(n):
            x, old = y - gradient(y) / 2, x
            y = x + k / (k + 4) * (x - old)
        return x

    def composite(oracles, x, n):
        (gradient, prox), y = oracles, x
        for k in range(n):
            x, old = prox(y - gradient(y) / 2, 0.5), x
            y = x + k / (k + 4) * (x - old)
        return x

    wc_gradient_descent(1, 1, 1, solver="CLARABEL", verbose=-1)  # pays for the imports
    header("Method", "Tracing N = 5", "N = 200", "N = 1,000", "PEPit at N = 20, with SCS", "With Clarabel")
    for name, method, setting, example in (
        ("one function", optimizer, hd.SmoothConvex(2), partial(wc_gradient_descent, 1, 1)),
        ("a sum", composite, hd.Sum(hd.SmoothConvex(2), hd.Convex()), partial(wc_proximal_gradient, 1, 0.1, 1)),
    ):
        work = [partial(hd.Problem, partial(method, n=n), setting, "DS") for n in (5, 200, 1000)]
        work += [partial(example, 20, solver=solver, verbose=-1) for solver in ("SCS", "CLARABEL")]
        row(name, *(f"{timed(each, 3)[1]:.3f} s" for each in work))


def sweep():
    """The tests' sweep over 60 step sizes, and the same with ten times as many. Runs alternate."""
    text = (CASES / "04-sweep.py").read_text()
    header("Problems", "The script alone", "Under `dualize --no-validate`", "Ratio", "Our peak memory")
    with tempfile.TemporaryDirectory() as folder:
        for times, repeats in ((1, 21), (10, 5)):
            longer = text.replace("0.6, 60)", f"0.6, {60 * times})")
            if times > 1 and longer == text:
                raise SystemExit("The sweep's loop was not found.")
            (script := Path(folder, "sweep.py")).write_text(longer)
            commands = [sys.executable, script], [*COMMAND, "dualize", script, "--no-validate"]
            runs = [[measured(each) for each in commands] for _ in range(repeats)]
            alone, ours = (statistics.median(run[side][0] for run in runs) for side in (0, 1))
            peak = max(run[1][1] for run in runs)
            row(60 * times, f"{alone:.1f} s", f"{ours:.1f} s", f"{ours / alone:.2f}", f"{peak:.0f} MB")


if __name__ == "__main__":
    main(sweep, interfaces, tracing)
