"""`watch`, and the extension in a live kernel."""

import multiprocessing
import os
import re
from concurrent.futures import ProcessPoolExecutor

import nbformat
import pytest
from nbclient import NotebookClient
from PEPit import PEP
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
from test_programs import DESCENT, descent

import pepit_hduality as hd
from support import python


def test_watch_collects_problems_and_leaves_everything_as_it_was():
    solve, environment = PEP.solve, dict(os.environ)
    with hd.watch() as outer:
        for n in (1, 2):
            wc_gradient_descent(1, 1, n, solver="CLARABEL", verbose=-1)
        with hd.watch() as inner:
            value, _ = wc_gradient_descent(1, 0.5, 3, solver="CLARABEL", verbose=-1)
            hd.cross_validate(hd.worst_case(inner[0]))
    assert [hd.worst_case(each).bound for each in outer] == pytest.approx([descent(1), descent(2), descent(3, 0.5)])
    assert (inner, inner.solves[0].own_value, outer.solves[1].variables["n"]) == (outer[2:], value, 2)
    assert outer.solves[0].label.startswith("test_watching.py, line ")
    assert (PEP.solve, dict(os.environ)) == (solve, environment)


def test_a_framework_that_is_imported_late_is_watched_only_inside_the_block():
    program = """
import pepit_hduality as hd
with hd.watch() as ended:
    pass
with hd.watch() as found:
    from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
    wc_gradient_descent(1, 1, 1, solver="CLARABEL", verbose=-1)
from PEPit import PEP
print(len(ended), len(found), hasattr(PEP.solve, "__wrapped__"))
"""
    assert python("-c", program).stdout.split() == ["0", "1", "False"]


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize("start", ["fork", "spawn"])
def test_watch_collects_from_workers(start):
    with hd.watch() as found, ProcessPoolExecutor(1, mp_context=multiprocessing.get_context(start)) as pool:
        pool.submit(wc_gradient_descent, 1, 1, 2, solver="CLARABEL", verbose=-1).result()
    assert [hd.worst_case(each).bound for each in found] == pytest.approx([descent(2)])


def test_a_forkserver_that_started_earlier():
    program = """
import multiprocessing, pepit_hduality as hd
from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent
context = multiprocessing.get_context("forkserver")
with context.Pool(1), hd.watch() as found, context.Pool(1) as pool:
    pool.apply(wc_gradient_descent, (1, 1, 2), {"solver": "CLARABEL", "verbose": -1})
print([round(each.own_value, 4) for each in found.solves])
"""
    result = python("-c", program)
    assert (result.stdout.strip(), "cannot see 1 worker" in result.stderr) == ("[0.1]", True)


def test_the_extension_in_a_real_kernel(tmp_path):
    cells = ["%load_ext pepit_hduality", DESCENT, "gap(2);", "for n in range(1, 10):\n    gap(n)"]
    cells += ["%reload_ext pepit_hduality\ngap(1);", "%unload_ext pepit_hduality\ngap(1);"]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in cells])
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [[each["data"] for each in cell.outputs if "data" in each] for cell in notebook.cells]
    assert list(map(len, shown)) == [0, 0, 1, 1, 1, 0]
    assert r"f(y_{2}) - f_\star \le 0.1" in shown[2][0]["text/markdown"]
    assert "‖∇f(y_2)‖² ≤ 0.4" in shown[2][0]["text/plain"]
    assert shown[3][0]["text/markdown"].count("| same rate |") == 9


def test_the_extension_marks_results_until_a_failed_cell_is_mended(tmp_path):
    (tmp_path / "bad.py").write_text("raise KeyError")
    flaky, unbounded = "%%capture\nsize = later", "hd.to_model(hd.Problem([[1]], hd.SmoothConvex(), 'GD'))"
    story = [
        (DESCENT + "import pepit_hduality as hd\n1 / 0", []),
        ("%load_ext pepit_hduality", []),
        ("gap(1);", ["ZeroDivisionError"]),
        ("%reload_ext pepit_hduality", []),
        ("gap(1)\n%run bad.py\ngap(2);", [None, "KeyError"]),
        ("%reload_ext pepit_hduality", []),
        (flaky, []),
        (f"later = 1\n{unbounded}.solve(solver='SCS', verbose=0);", ["NameError"]),
        (flaky, []),
        ("gap(1);", [None]),
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source, _ in story])
    NotebookClient(notebook, timeout=120, allow_errors=True, resources={"metadata": {"path": tmp_path}}).execute()
    for cell, (_, errors) in zip(notebook.cells, story, strict=True):
        shown = [" ".join(each["data"]["text/plain"].split()) for each in cell.outputs if "data" in each]
        marks = [re.search(r"cell \((\w+)\) failed, so it may rest on stale", each) for each in shown]
        assert [each and each[1] for each in marks] == errors
