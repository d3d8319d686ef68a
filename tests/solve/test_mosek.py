"""MOSEK with no licence. CVXPY builds the real task, and Clarabel solves its contents in place of `Task.optimize`."""

from contextlib import suppress
from types import SimpleNamespace

import clarabel
import numpy as np
import pytest
from scipy import sparse

import pepit_hduality as hd
from pepit_hduality.recognition.solving import require_mosek
from support import LOPSIDED, named

mosek = pytest.importorskip("mosek")

DESCENT = named("gradient-descent", 2, hd.SmoothConvex(), "DS")


def solve_contents(task):
    """The task is: maximise c·x + Σ <C, X> with Ax + Σ <A, X> = b. Clarabel takes its dual, in y."""
    m, n = task.getnumcon(), task.getnumvar()
    orders = [task.getdimbarvarj(j) for j in range(task.getnumbarvar())]
    assert (task.getobjsense(), task.getnumcone()) == (mosek.objsense.maximize, 0)
    keys, b, _ = task.getconboundslice(0, m)
    assert set(keys) == {mosek.boundkey.fx}
    free = [task.getvarbound(j)[0] == mosek.boundkey.fr for j in range(n)]
    assert free == sorted(free, reverse=True)

    # One row for each variable and entry; Clarabel's upper triangle by columns is MOSEK's lower one by rows.
    starts = n + np.cumsum([0, *(order * (order + 1) // 2 for order in orders)])
    A, c = np.zeros((starts[-1], m)), np.zeros(starts[-1])
    c[:n] = task.getc()
    for i in range(m):
        _, columns, values = task.getarow(i)
        A[list(columns), i] = values

    def entry(j, row, column):
        return starts[j] + row * (row + 1) // 2 + column, 1 if row == column else 2**0.5

    count, *triplets = task.getbarablocktriplet()
    for i, j, row, column, value in list(zip(*triplets, strict=True))[:count]:
        place, weight = entry(j, row, column)
        A[place, i] += weight * value
    count, *triplets = task.getbarcblocktriplet()
    for j, row, column, value in list(zip(*triplets, strict=True))[:count]:
        place, weight = entry(j, row, column)
        c[place] += weight * value

    cones = [clarabel.ZeroConeT(sum(free)), clarabel.NonnegativeConeT(n - sum(free))]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    found = clarabel.DefaultSolver(
        sparse.csc_matrix((m, m)),
        np.array(b),
        sparse.csc_matrix(-A),
        -c,
        [*cones, *map(clarabel.PSDTriangleConeT, orders)],
        settings,
    ).solve()
    matrices = [
        [entry(j, row, column) for column in range(order) for row in range(column, order)]
        for j, order in enumerate(orders)
    ]
    z = np.array(found.z)
    return np.array(found.x), z[:n], [np.array([z[place] / weight for place, weight in each]) for each in matrices]


@pytest.fixture
def stand_in(monkeypatch, tmp_path):
    """`.status` is what each solve ends with, `.noise` is added to its point, and `.error` is raised in its place."""
    state = SimpleNamespace(status=mosek.solsta.optimal, noise=0.0, error=None, solves=0)

    def optimize(task):
        state.solves += 1
        if state.error:
            raise mosek.Error(state.error, "as asked")
        y, x, matrices = solve_contents(task)
        interior = mosek.soltype.itr
        task.puty(interior, y + state.noise)
        task.putxx(interior, x + state.noise)
        for j, matrix in enumerate(matrices):
            task.putbarxj(interior, j, matrix + state.noise)
        task.getsolsta = lambda _: state.status  # the one part of a solution that cannot be put
        return mosek.rescode.ok if state.status == mosek.solsta.optimal else mosek.rescode.trm_stall

    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "none.lic"))
    monkeypatch.setattr(mosek.Task, "optimize", optimize)
    monkeypatch.setattr(mosek.Env, "__init__", lambda *_, **__: pytest.fail("A second Env takes a second licence."))
    return state


@pytest.mark.parametrize("status", [mosek.solsta.optimal, mosek.solsta.unknown], ids=["solved", "stalled"])
def test_our_solver_and_the_second_opinion(status, stand_in):
    stand_in.status = status
    guarantee = hd.worst_case(DESCENT, "mosek")
    assert (guarantee.bound_lower, guarantee.bound) == pytest.approx((0.1, 0.1), rel=1e-5)
    pair = hd.dualize(LOPSIDED, "mosek")
    assert pair.dual.bound == pytest.approx(hd.dualize(LOPSIDED).dual.bound, rel=1e-5)
    for framework in ("pepit", "pepflow"):
        before, validation = stand_in.solves, hd.cross_validate(guarantee, framework, "mosek")
        assert (validation.status, validation.solver, stand_in.solves) == ("agrees", "MOSEK", before + 1)


@pytest.mark.parametrize("noise", [0.05, -0.05, 1e6, np.nan])
def test_a_stall_far_from_the_optimum_states_nothing_false(noise, stand_in):
    stand_in.status, stand_in.noise = mosek.solsta.unknown, noise
    assert hd.cross_validate(hd.worst_case(DESCENT), solver="mosek").status == "inconclusive"
    with suppress(hd.SolverError):
        guarantee = hd.worst_case(DESCENT, "mosek")
        assert guarantee.bound_lower * (1 - 1e-9) <= 0.1 <= guarantee.bound


def test_moseks_own_errors_do_not_escape(stand_in):
    stand_in.error = mosek.rescode.err_space
    with pytest.raises(hd.SolverError, match=r"MOSEK failed on this problem \(err_space\)"):
        hd.worst_case(DESCENT, "mosek")
    assert hd.cross_validate(hd.worst_case(DESCENT), solver="mosek").status == "inconclusive"


def test_without_a_licence(monkeypatch, tmp_path):
    monkeypatch.setenv("MOSEKLM_LICENSE_FILE", str(tmp_path / "none.lic"))
    monkeypatch.setattr(mosek.Env, "__init__", lambda *_, **__: pytest.fail("A second Env takes a second licence."))
    guarantee = hd.worst_case(DESCENT, "clarabel")
    for use in (
        require_mosek,
        lambda: hd.worst_case(DESCENT, "mosek"),
        lambda: hd.cross_validate(guarantee, solver="mosek"),
    ):
        with pytest.raises(hd.SolverError, match="no valid licence"):
            use()
    assert hd.cross_validate(guarantee).status == "agrees"
