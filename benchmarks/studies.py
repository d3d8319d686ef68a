"""Optimising, surveying and running. Usage: python benchmarks/studies.py [optimize survey run]"""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import pepit_hduality as hd
from common import header, main, row, timed, yardstick


def optimize():
    """The published values are in Table 2 of Das Gupta, Van Parys and Ryu."""
    peer = yardstick()
    header("(D,G), μ = 0.1", "Time", "In PEPit solves", "Bound", "Published")
    for n, published in ((10, "4.89e-5"), (25, "5.42e-10")):
        best, seconds = timed(partial(hd.optimize, hd.SmoothConvex(1, 0.1), "DG", n))
        row(f"N = {n}", f"{seconds:.1f} s", f"{seconds / peer:.2f}", f"{best.bound:.6e}", published)


def surveyed(count, workers):
    """The command's time, and the peak memory of its largest process."""
    with tempfile.TemporaryDirectory() as folder:
        options = f"--sampler decaying -n 5 --mu 1/11 --setup DG --count {count} --workers {workers}".split()
        command = [sys.executable, "-m", "pepit_hduality", "survey", *options, "-o", Path(folder, "rows.csv")]
        start, process, peak = time.perf_counter(), psutil.Popen(command, stdout=subprocess.DEVNULL), 0
        while process.poll() is None:
            try:
                peak = max(peak, *(each.memory_info().rss for each in [process, *process.children()]))
            except psutil.NoSuchProcess:
                continue
            time.sleep(0.25)
        if process.returncode:
            raise SystemExit("The survey failed.")
        return time.perf_counter() - start, peak


def survey():
    header("Methods, N = 5", "Workers", "Time", "Peak memory of the largest process")
    for count, workers in ((1000, 1), (1000, 2), (10_000, 2)):
        seconds, peak = surveyed(count, workers)
        row(count, workers, f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB")


def ogm_by_hand(gradient, y, n_steps):
    x, theta = y, 1.0
    for k in range(1, n_steps + 1):
        stepped, following = y - gradient(y), (1 + (1 + (8 if k == n_steps else 4) * theta**2) ** 0.5) / 2
        y = stepped + (theta - 1) / following * (stepped - x) + theta / following * (stepped - y)
        x, theta = stepped, following
    return y


def run():
    curvatures, start, method = np.linspace(0, 1, 10**6), np.ones(10**6), hd.catalog("ogm", 200)
    gradient = partial(np.multiply, curvatures)
    header("OGM, N = 200, dimension 10⁶", "Time", "Peak memory, in vectors")
    results = []
    for name, work in {
        "hd.run": lambda: hd.run(method, hd.SmoothConvex(), gradient, start).x,
        "a NumPy loop by hand": lambda: ogm_by_hand(gradient, start, 200),
    }.items():
        result, seconds = timed(work, repeats=5)
        tracemalloc.start()
        work()
        row(name, f"{seconds:.2f} s", f"{tracemalloc.get_traced_memory()[1] / start.nbytes:.1f}")
        tracemalloc.stop()
        results.append(result)
    np.testing.assert_allclose(*results, atol=1e-10)


if __name__ == "__main__":
    main(optimize, survey, run)
