import csv
import json
import os
import shutil
import signal
import subprocess
import time

import pytest

import pepit_hduality as hd
from support import COMMAND, DATA, LOPSIDED, named

SETTING = hd.SmoothConvex(1, 0.1)


def problems(count, seed=0):
    return [hd.Problem(each, SETTING, "DG") for each in hd.random_methods("decaying", 3, count, seed)]


def local_plugin():
    class Plugin:
        name = "elsewhere"

        def solve(self, problem):
            return hd.Solution(hd.worst_case(problem).certificate)

        @hd.hookimpl
        def hduality_solvers(self):
            return [self]

    return Plugin()


def test_rows_hold_what_dualize_finds_and_failures_are_rows():
    table = hd.survey({"a": LOPSIDED, "b": named("ogm", 2, hd.SmoothConvex(), "GD"), "c": None}, workers=1)
    pair, first = hd.dualize(LOPSIDED), table[0]
    assert (first["tau"], first["dual_bound"], first["same_rate"]) == (pair.primal.tau, pair.dual.bound, False)
    assert [(row["name"], row["status"]) for row in table] == [("a", "ok"), ("b", "unbounded"), ("c", "error")]
    assert "1 with different rates, 0 undecided, 1 unbounded, 1 failed" in str(table)
    assert table.to_pandas().shape == (3, len(first))


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_the_file_is_the_same_for_any_number_of_workers(suffix, tmp_path):
    tables = [hd.survey(problems(12), tmp_path / f"{workers}{suffix}", workers=workers) for workers in (1, 2)]
    assert (tmp_path / f"1{suffix}").read_bytes() == (tmp_path / f"2{suffix}").read_bytes()
    assert tables[0].rows == hd.survey(problems(12), workers=1).rows


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "@SUM(A1)", "-2", "1/2", "TRUE", "'quoted", 'a,"b"', "two\nlines"]
    table = hd.survey([(name, None) for name in names], tmp_path / "names.csv", workers=1)
    with (tmp_path / "names.csv").open(encoding="utf-8") as file:
        cells = [row["name"] for row in csv.DictReader(file)]
    assert cells == [*("'" + name for name in names[:6]), 'a,"b"', "two\\nlines"]
    assert [row["name"] for row in table][:7] == names[:7]


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_cut_file_resumes_and_a_foreign_one_is_left_alone(suffix, tmp_path):
    path = tmp_path / f"rows{suffix}"
    hd.survey(problems(5), path, workers=1)
    whole = path.read_bytes()
    lines = whole.splitlines(keepends=True)
    path.write_bytes(b"".join(lines[:-3] + lines[-2:])[:-20])
    hd.survey(problems(5), path, workers=1)
    assert path.read_bytes() == whole
    for content, others in (
        (whole, problems(5, seed=1)),
        (whole, problems(3)),
        (b"my,data\n", problems(1)),
        (b"x", []),
    ):
        path.write_bytes(content)
        with pytest.raises(hd.FileError, match="left as it is"):
            hd.survey(others, path, workers=1)
        assert path.read_bytes() == content


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_version_1_surveys_still_resume(suffix, tmp_path):
    path = shutil.copy(DATA / "v1" / f"survey{suffix}", tmp_path)
    assert [
        row["same_rate"] for row in hd.survey([LOPSIDED, named("ogm", 2, hd.SmoothConvex(), "DS")], path, workers=1)
    ] == [False, True]


def test_a_killed_run_resumes_with_no_row_lost_or_doubled(tmp_path, cli):
    path = tmp_path / "rows.jsonl"
    arguments = [
        "survey",
        "--sampler",
        "cube",
        "--count",
        "150",
        "-n",
        "3",
        "--mu",
        "0.1",
        "--setup",
        "DG",
        "-o",
        str(path),
    ]
    process = subprocess.Popen([*COMMAND, *arguments, "--workers", "2"], start_new_session=True)
    try:
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and not (path.exists() and path.read_bytes().count(b"\n") >= 5):
            time.sleep(0.01)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    before = path.read_text().splitlines()[:-1]
    assert 4 <= len(before) < 149
    assert cli(*arguments, "--workers", 1).status == 0
    after = path.read_text().splitlines()
    assert [json.loads(line)["index"] for line in after] == list(range(150))
    assert set(before) <= set(after)


def test_a_plugin_reaches_local_workers():
    with hd.using_plugin(local_plugin()):
        assert {row["status"] for row in hd.survey(problems(4), solver="elsewhere", workers=2)} == {"ok"}


def test_a_dask_cluster_on_loopback(tmp_path):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, local_directory=tmp_path) as cluster, hd.using_plugin(local_plugin()):
        remote = hd.survey(problems(10), tmp_path / "rows.csv", scheduler=cluster.scheduler_address, solver="elsewhere")
        assert cluster.scheduler.n_tasks >= 10
        assert remote.rows == hd.survey(problems(10), workers=1, solver="elsewhere").rows
    assert remote.summary["error"] == 0


def test_the_commands_sources(cli, tmp_path):
    grid = json.loads(cli("survey", "-m", "item", "-n", "1,3-4", "--mu", "0,1/10", "--workers", 1, "--json").out)
    assert [(row["n_steps"], row["status"]) for row in grid["rows"]] == [(None, "error")] * 3 + [
        (1, "ok"),
        (3, "ok"),
        (4, "ok"),
    ]
    (tmp_path / "good.txt").write_text("[1.5]")
    (tmp_path / "bad.csv").write_text("1.5,nan")
    for _ in range(2):
        result = cli("survey", tmp_path, "--setup", "DS", "--workers", 1, "-o", tmp_path / "rows.csv")
        assert "2 problems: 1 with equal rates" in result.out
    assert "one source" in cli("survey").err
