"""Ctrl-C inside SCS, which takes the signal from Python while it runs."""

import os
import signal
import sys
import threading

import cvxpy as cp
import pytest
import scs

import pepit_hduality as hd
from pepit_hduality.recognition.solving import TOLERANCES, interruptible
from support import LOPSIDED

posix = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


@pytest.fixture
def ctrl_c(monkeypatch):
    """Each SCS solve goes on until a real SIGINT stops it. Python itself never sees one."""
    solve = scs.solve

    def endless(data, cone, **settings):
        def press():
            while not over.wait(0.01):
                os.kill(os.getpid(), signal.SIGINT)

        over, finger = threading.Event(), threading.Thread(target=press)
        handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
        finger.start()
        try:
            return solve(data, cone, **settings | {"eps_abs": 0, "eps_rel": 0, "max_iters": 10**7})
        finally:
            over.set()
            finger.join()
            signal.signal(signal.SIGINT, handler)

    monkeypatch.setattr(scs, "solve", endless)


@posix
def test_in_a_frameworks_solve(ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        hd.cross_validate(hd.worst_case(LOPSIDED), solver="scs")


@posix
def test_in_our_own_solve(ctrl_c):
    with pytest.raises(KeyboardInterrupt):
        hd.worst_case(LOPSIDED, "scs")


@posix
def test_in_a_survey_no_row_is_stored(ctrl_c, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        hd.survey([LOPSIDED], tmp_path / "rows.jsonl", workers=1, solver="scs")
    assert (tmp_path / "rows.jsonl").read_text() == ""


@posix
def test_behind_another_error(ctrl_c):
    with pytest.raises(KeyboardInterrupt), interruptible():
        try:
            hd.to_model(LOPSIDED).solve(solver="SCS", verbose=0)
        except cp.SolverError as error:
            raise hd.SolverError("It failed.") from error


def test_a_failure_stays_a_failure(monkeypatch):
    def failing(*arguments, solve=scs.solve, **settings):
        answer = solve(*arguments, **settings)
        return answer | {"info": answer["info"] | {"status_val": scs.FAILED}}

    monkeypatch.setattr(scs, "solve", failing)
    with pytest.raises(cp.SolverError), interruptible():
        hd.to_model(LOPSIDED).solve(solver="SCS", verbose=0)


def test_the_tolerance_is_the_one_that_scs_gets(monkeypatch):
    given, solve = {}, scs.solve
    monkeypatch.setattr(scs, "solve", lambda *data, **settings: given.update(settings) or solve(*data, **settings))
    hd.cross_validate(hd.worst_case(LOPSIDED), solver="scs")
    assert given["eps_abs"] == given["eps_rel"] == TOLERANCES["scs"]
