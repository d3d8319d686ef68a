import csv
import json
import shutil
from pathlib import Path

import pytest
from test_programs import DESCENT, records, write_notebook

import pepit_hduality as hd
from pepit_hduality.files.survey_columns import UNRECORDED
from pepit_hduality.plugging.reading import Loaded
from processes import whole_lines
from support import DATA, LOPSIDED, Chatty, named

SETTING = hd.SmoothConvex(1, 0.1)


def problems(count, seed=0):
    return [hd.Problem(each, SETTING, "DG") for each in hd.random_methods("decaying", 3, count, seed)]


def test_rows_hold_what_dualize_finds_and_failures_are_rows():
    table = hd.survey({"a": LOPSIDED, "b": named("ogm", 2, hd.SmoothConvex(), "GD"), "c": None}, workers=1)
    pair, first = hd.dualize(LOPSIDED), table[0]
    assert (first["tau"], first["dual_bound"], first["same_rate"]) == (pair.primal.tau, pair.dual.bound, False)
    assert [(row["name"], row["status"]) for row in table] == [("a", "ok"), ("b", "unbounded"), ("c", "error")]
    assert "1 with different rates, 0 undecided, 1 unbounded, 1 failed" in str(table)
    assert table.to_pandas().shape == (3, len(first))


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_a_file_gives_the_rows_back(suffix, tmp_path):
    items = [("a", LOPSIDED, {"x": 1, "y": 0.1}), ("b", None, {"y": 2, "x": -1})]
    table = hd.survey(items, tmp_path / f"rows{suffix}", workers=1)
    assert table.rows == hd.survey(items, workers=1).rows
    assert table.to_pandas()[["param_x", "param_y"]].to_numpy().tolist() == [[1, 0.1], [-1, 2]]
    for bad in ({"x": 1}, {"x": 1, "y": "2"}, {"a,b": 1}, 3):
        with pytest.raises(hd.InputError, match=r"parameters|real number"):
            hd.survey([items[1], ("c", None, bad)], workers=1)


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


def test_a_survey_resumes_when_a_recurrence_differs_in_its_last_bits(tmp_path):
    def halpern(factor):
        return [hd.Problem(hd.catalog("halpern", 4).steps * factor, hd.Contraction(), "DG")]

    first = hd.survey(halpern(1), path := tmp_path / "rows.csv", workers=1).rows
    assert hd.survey(halpern(1 + 2**-52), path, workers=1).rows == first
    with pytest.raises(hd.FileError, match="different survey"):
        hd.survey(halpern(0.99), path, workers=1)


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A copy of the files that earlier versions left."""
    monkeypatch.chdir(shutil.copytree(DATA / "surveys", tmp_path / "old"))
    return Path()


def stored(path):
    lines = [each.decode() for each in whole_lines(path)]
    return list(csv.DictReader(lines) if path.suffix == ".csv" else map(json.loads, lines))


def in_version_3(row):
    unknown = UNRECORDED if row["status"] == "ok" else None
    return row | {"cautions": unknown, "dual_cautions": unknown, "format_version": type(row["format_version"])(3)}


@pytest.mark.parametrize("name", ["killed.csv", "killed.jsonl"])
def test_a_half_finished_survey_of_version_1(name, old, cli):
    before = stored(old / name)
    options = ["--sampler", "cube", "-n", 2, "--mu", "1/11", "--setup", "DG", "--count", 8, "--workers", 1]
    result = cli("survey", *options, "-o", name, "--json")
    assert json.loads(result.out)["summary"]["same_rate"] == 8
    assert result.err == f"Resuming {name}: keeping {len(before)} rows.\n"
    after = stored(old / name)
    assert all(in_version_3(row) in after for row in before)
    assert len({row["key"] for row in after}) == len(after) == 8
    assert sum(not row["cautions"] for row in after) == 8 - len(before)


def test_every_setting_keeps_its_fingerprint(old):
    before = stored(old / "settings.jsonl")
    settings = [hd.SmoothConvex(3, 0.25), hd.Contraction(0.5), hd.Cocoercive(2), hd.Resolvent(2, 0.25), hd.Proximal(1)]
    given = [hd.Problem([[1, 0], [0.25, 1]], each, "DG") for each in settings]
    given.append(hd.Problem([[1]], hd.SmoothConvex(), hd.Setup(hd.Criterion([[1, 0], [0, 1]], 0), "G")))
    assert len(hd.survey(given, "settings.jsonl", workers=1, dual_setup="DG")) == 6
    assert stored(old / "settings.jsonl") == [*map(in_version_3, before)]


def test_an_interrupt_that_was_stored_as_a_failure_is_tried_again(old, cli):
    kept = stored(old / "scs.csv")[1]
    result = cli("survey", "-m", "gradient-descent", "-n", "1-2", "--solver", "scs", "--workers", 1, "-o", "scs.csv")
    assert "2 with equal rates" in result.out
    assert "keeping 1 row, and replacing 1 that failed" in result.err
    assert stored(old / "scs.csv")[1] == in_version_3(kept)


def test_a_survey_that_called_clarabel_cvxpy_resumes(old, cli):
    before = stored(old / "cvxpy.csv")
    options = ["-m", "gradient-descent", "-n", "1-3", "--solver", "clarabel", "--workers", 1, "-o", "cvxpy.csv"]
    for kept in (2, 3):
        assert f"keeping {kept} rows" in cli("survey", *options).err
    assert [row | {"key": ""} for row in stored(old / "cvxpy.csv")[:2]] == [row | {"key": ""} for row in before]


def test_a_folder_whose_files_are_mended_added_and_removed(old, cli):
    def names():
        assert cli("survey", "folder", "--setup", "DS", "--workers", 1, "-o", "folder.csv").status == 0
        with open("folder.csv") as file:
            return [row["name"] for row in csv.DictReader(file) if row["status"] == "ok"]

    (old / "folder" / "b.txt").rename("b.txt")
    (old / "folder" / "A.txt").write_text("[1.1]")
    assert names() == ["A.txt", "a.txt", "c.csv", "d.txt"]
    (old / "folder" / "b.txt").write_text("[1.3]")
    assert names() == ["A.txt", "a.txt", "b.txt", "c.csv", "d.txt"]


def test_a_file_with_no_answer_is_replaced_and_the_command_says_so(cli, tmp_path):
    (path := tmp_path / "rows.jsonl").touch()
    failed = cli("survey", "-m", "item", "--workers", 1, "-o", path)
    assert (failed.status, failed.err) == (1, f"Replacing {path}, which holds no row.\n")
    assert "item failed: " in failed.out
    mended = cli("survey", "-m", "item", "-n", 1, "--mu", 0.1, "--workers", 1, "-o", path)
    assert (mended.status, mended.err) == (0, f"Replacing {path}, which holds only failures.\n")


def test_only_the_first_few_failures_are_spelt_out(cli, tmp_path):
    for name in "abcd":
        (tmp_path / f"{name}.txt").write_text("[1, nan]")
    printed = cli("survey", tmp_path, "--setup", "DS", "--workers", 1).out
    assert (printed.count(".txt failed: "), "More failures are left out here." in printed) == (3, True)


def rows_of(cli, *arguments):
    return json.loads(cli("survey", *arguments, "--workers", 1, "--json").out)["rows"]


def test_a_sweep_gives_the_known_rates_of_gradient_descent(cli):
    rows = rows_of(cli, "-m", "gradient-descent", "-n", "1,2", "--sweep", "step=0.1:0.3:0.1,3/2,1.9")
    assert [row["param_step"] for row in rows] == [0.1, 0.2, 0.3, 1.5, 1.9] * 2
    for row in rows:
        n, step = row["n_steps"], row["param_step"]
        assert row["bound"] == pytest.approx(max(1 / (2 * n * step + 1), (1 - step) ** (2 * n)) / 2, rel=1e-6)


def test_a_sweep_of_two_parameters_in_version_2(old, cli):
    options = ["-m", "heavy-ball", "--mu", 0.1, "-n", 2, "--workers", 1, "-o", "sweep.csv", "--sweep", "step=1,3/2"]
    assert "keeping 2 rows" in cli("survey", *options, "--sweep", "momentum=0.1:0:-0.1").err
    with open("sweep.csv") as file:
        values = [(row["param_step"], row["param_momentum"], row["format_version"]) for row in csv.DictReader(file)]
    assert values == [(step, momentum, "3") for step in ("1.0", "1.5") for momentum in ("0.1", "0.0")]
    assert "left as it is" in cli("survey", *options).err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--sweep step", "NAME=VALUES"),
        ("--sweep step=", "must be a number"),
        ("--sweep step=nan", "not finite"),
        ("--sweep step=1:2", "FIRST:LAST:STEP"),
        ("--sweep step=1:2:0", "FIRST:LAST:STEP"),
        ("--sweep step=0:0.1:1", "FIRST:LAST:STEP"),
        ("--sweep step=0:1:1e-9", "longer step"),
        ("--sweep step=1,2 --param step=1", "given twice"),
        ("--sweep stp=1,2", "It takes: step"),
        ("--sweep mu=0,0.1", "--mu 0.01,0.1"),
    ],
)
def test_a_bad_sweep_writes_nothing(options, message, cli, tmp_path):
    result = cli("survey", "-m", "gradient-descent", *options.split(), "-o", tmp_path / "rows.csv")
    assert (result.status, message in result.err, list(tmp_path.iterdir())) == (1, True, [])


def test_every_entry_of_a_file_is_a_row(cli, tmp_path):
    class Lists:
        name, suffixes = "lists", (".lists",)

        def read(self, data, options):
            sign, found = -1 if options.sign == "plus" else 1, json.loads(data).items()
            return [Loaded(hd.Method([[sign * h]]), name) for name, h in found if options.variable in (None, name)]

        @hd.hookimpl
        def hduality_formats(self):
            return [self]

    (path := tmp_path / "a.lists").write_text('{"one": -1, "best": -1.5}')
    with hd.using_plugin(Lists()):
        rows = rows_of(cli, tmp_path, "--setup", "DS", "--sign", "plus")
        (chosen,) = rows_of(cli, path, "--setup", "DS", "--sign", "plus", "--variable", "best")
    assert {row["name"]: row["bound"] for row in rows} == pytest.approx({"a.lists:one": 1 / 6, "a.lists:best": 1 / 8})
    assert chosen["bound"] == rows[1]["bound"]


CELL = """
import pepit_hduality as hd
for step in (1, 1.5):
    print("solving")
    hd.to_model(hd.Problem([[step]], hd.SmoothConvex(), "DS")).solve(solver="CLARABEL", verbose=0)
"""


def test_scripts_and_notebooks_are_run_only_when_named(cli, tmp_path):
    (script := tmp_path / "a.py").write_text("import os, sys; os._exit(int(sys.argv[1]))")
    notebook = write_notebook(tmp_path / "b.ipynb", [CELL])
    assert f"name it: survey {script}" in cli("survey", tmp_path).err
    assert "--setup does not apply" in cli("survey", notebook, "--setup", "DS").err
    failed, *rows = json.loads(cli("survey", script, notebook, "--workers", 1, "--json", "--", 7).out)["rows"]
    assert "exited with 7" in failed["error"]
    assert [row["bound"] for row in rows] == pytest.approx([1 / 6, 1 / 8])
    assert [(row["name"][:8], row["name"].split()[-1]) for row in rows] == [
        ("b.ipynb:", "step=1"),
        ("b.ipynb:", "step=1.5"),
    ]


def test_a_solvers_printing_stays_out_of_the_json(cli):
    with hd.using_plugin(Chatty()):
        assert rows_of(cli, "-m", "ogm", "-n", 1, "--solver", "chatty")[0]["status"] == "ok"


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


@pytest.mark.parametrize("suffix", [".csv", ".jsonl"])
def test_rows_keep_their_cautions(suffix, old):
    """A sample of version 3 holds the first problem."""
    loose = hd.Problem([[0.5]], hd.LipschitzMonotone(1), "DG")
    pair, path = hd.dualize(loose), old / f"cautions{suffix}"
    before = path.read_bytes()
    for table in (hd.survey([loose, LOPSIDED], path, workers=1), hd.survey([loose, LOPSIDED], workers=1)):
        assert "upper bound only" in table[0]["cautions"]
        assert [row["dual_cautions"] for row in table][1:] == [None]
        assert "With cautions: 1." in str(table)
    assert (table[0]["cautions"], table[0]["dual_cautions"]) == tuple(
        " ".join(side.cautions) for side in (pair.primal, pair.dual)
    )
    assert path.read_bytes().startswith(before)


TOKEN = """
def study(n, token, kind, exact=True):
    return gap(n, {"short": 0.5, "long": 1.0}[kind])

for kind in ("short", "long"):
    for n in (1, 2):
        study(n, "hunter 2", kind)
"""


def test_only_strings_that_vary_are_recorded(old, cli):
    """The sample of version 1 has the token in its names."""
    Path("study.py").write_text(DESCENT + TOKEN)
    result = cli("dualize", "study.py", "--json", "--no-validate", "--table", "table.csv")
    assert [each["variables"]["kind"] for each in records(result)] == ["short", "short", "long", "long"]
    before = stored(old / "token.csv")
    assert "keeping 3 rows" in cli("survey", "study.py", "--workers", 1, "-o", "token.csv").err
    after = stored(old / "token.csv")
    assert [row["name"] for row in after[:3]] == [row["name"].replace(" token=hunter 2", "") for row in before]
    assert ["kind=long" in row["name"] for row in after] == [False, False, True, True]
    assert "hunter" not in result.out + Path("table.csv").read_text() + Path("token.csv").read_text()


def test_a_failed_cell_marks_new_rows_and_kept_ones(cli, tmp_path):
    arguments = ["survey", path := tmp_path / "a.ipynb", "--workers", 1, "-o", rows := tmp_path / "rows.csv"]
    for cells in (["pass", DESCENT + "gap(1)"], ["1 / 0", DESCENT + "gap(1)", "gap(2)"]):
        write_notebook(path, cells)
        result = cli(*arguments)
    assert "keeping 1 row" in result.err
    assert "and 1 more, caution: This was computed after code cell 1" in result.out
    assert ["stale variables" in row["dual_cautions"] for row in stored(rows)] == [True, True]
