"""Surveys whose processes are interrupted, killed or lost."""

import ipaddress
import json
import os
import signal
import sys
from contextlib import closing

import pytest

import pepit_hduality as hd
from pepit_hduality.command.surveys import cluster
from pepit_hduality.registry import registry
from processes import Dask, RunningSurvey, family, whole_lines
from support import ROOT

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")


def problems(count):
    return [hd.Problem(each, hd.SmoothConvex(1, 0.1), "DG") for each in hd.random_methods("cube", 1, count)]


def plugin(fatal=None):
    """A solver that prints, works only in another process, and ends that process at one method."""
    home = os.getpid()

    class Plugin:
        name = "elsewhere"

        def solve(self, problem):
            assert os.getpid() != home
            print("from Python")
            os.write(1, b"from C\n")
            if fatal and problem.method.name == fatal:
                os.kill(os.getpid(), signal.SIGKILL)
            return hd.Solution(hd.worst_case(problem).certificate)

        @hd.hookimpl
        def hduality_solvers(self):
            return [self]

    return Plugin()


def assert_only_the_fatal_one_fails(rows):
    assert [(row["index"], row["status"]) for row in rows] == [(0, "ok"), (1, "error"), (2, "ok"), (3, "ok")]
    assert "worker died" in rows[1]["error"]


def test_interrupted_and_killed_runs_leave_no_worker_and_resume(tmp_path, cli):
    path, options = tmp_path / "rows.csv", ["--sampler", "cube", "-n", 1, "--mu", 0.1, "--setup", "DG"]
    for sent, status in ((signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -signal.SIGKILL)):
        before = whole_lines(path)
        with RunningSurvey([*options, "--count", 10**6, "--workers", 2], path) as survey:
            survey.reach(len(before) + 3)
            assert not any(each.net_connections() for each in family(survey.process))
            survey.send(sent, group=sent == signal.SIGINT)
            ended, printed = survey.end()
        assert (ended, len(survey.workers)) == (status, 2)
        said = ["Resuming"] * bool(before) + ["Interrupted."] * (status == 130)
        assert [line.split()[0] for line in printed.splitlines()] == said
        assert set(before) < set(whole_lines(path))
    count = max(int(line.split(b",")[0]) for line in whole_lines(path)[1:]) + 3
    for each in (path, tmp_path / "unbroken.csv"):
        assert cli("survey", *options, "--count", count, "--workers", 1, "-o", each).status == 0
    assert path.read_bytes() == (tmp_path / "unbroken.csv").read_bytes()


def test_a_problem_that_kills_its_local_worker(cli):
    options = ["--sampler", "cube", "-n", 1, "--count", 4, "--setup", "DS", "--solver", "elsewhere", "--workers", 2]
    with hd.using_plugin(plugin(fatal="cube 0:1")):
        result = cli("survey", *options, "--json")
    assert_only_the_fatal_one_fails(json.loads(result.out)["rows"])
    assert "from C" in result.err


@pytest.fixture
def dask(tmp_path):
    """One thread in all. The scheduler gives a task up at its first death, which spares restarts."""
    pytest.importorskip("distributed")
    with closing(Dask(tmp_path, workers=1, SCHEDULER__ALLOWED_FAILURES=0)) as running:
        yield running


class Unknown:
    """Its module is not on the workers' path."""

    name, solve = "unknown", print

    @hd.hookimpl
    def hduality_solvers(self):
        return [self]


def test_the_advice_is_the_manuals_commands():
    manual = (ROOT / "docs" / "surveys.md").read_text()
    assert cluster.SCHEDULER in manual
    assert cluster.WORKER.format("tcp://127.0.0.1:8786") in manual


def test_on_dask(dask, tmp_path, monkeypatch, caplog):
    """One story, so that one cluster serves however the tests are shared out."""
    address, path = dask.start(workers=False), tmp_path / "rows.csv"
    with monkeypatch.context() as patch, pytest.raises(hd.InputError, match=f"no workers.*dask worker {address}"):
        patch.setattr(cluster, "PATIENCE", 0.0)
        hd.survey(problems(1), path, scheduler=address)
    monkeypatch.setattr(cluster, "PATIENCE", 120.0)
    dask.start()

    # The one thread does the work, and a problem that kills its worker takes no other with it.
    with hd.using_plugin(plugin(fatal="cube 0:1")):
        assert_only_the_fatal_one_fails(hd.survey(problems(4), path, scheduler=address, solver="elsewhere").rows)
    with hd.using_plugin(plugin()):
        assert hd.survey(problems(4), path, scheduler=address, solver="elsewhere").summary["error"] == 0
    sockets = [each for process in family(dask.scheduler) + family(dask.workers) for each in process.net_connections()]
    assert {ipaddress.ip_address(each.laddr.ip).is_loopback for each in sockets} == {True}

    # The worker cannot import a plugin that is sent along, or lacks one that is installed here.
    with hd.using_plugin(Unknown()):
        with pytest.raises(hd.PluginError, match=r"cannot load a plugin.*test_survey_workers"):
            hd.survey(problems(2), scheduler=address)
        with monkeypatch.context() as patch, pytest.raises(hd.PluginError, match="does not have the solver 'unknown'"):
            patch.setattr(registry(), "added", [])
            hd.survey(problems(2), scheduler=address, solver="unknown")

    def losing_the_scheduler():
        for index, problem in enumerate(problems(12)):
            if index == 8:
                dask.scheduler.kill()
                dask.scheduler.wait()
            yield problem

    path.unlink()
    with pytest.raises(hd.SolverError, match="was lost"):
        hd.survey(losing_the_scheduler(), path, scheduler=address)
    assert 5 <= len(whole_lines(path)) <= 9
    monkeypatch.setattr(cluster, "CONNECTING", 0.1)
    with pytest.raises(hd.InputError, match="No Dask scheduler answers"):
        hd.survey(problems(12), path, scheduler=address)
    assert hd.survey(problems(12), path, workers=1).rows == hd.survey(problems(12), workers=1).rows
    assert "Traceback" not in caplog.text
