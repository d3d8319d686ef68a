"""Notebooks and scripts, unchanged, through the command."""

import csv
import json
import signal
import subprocess
import sys
import tempfile

import nbformat
import pytest

import pepit_hduality as hd
from support import COMMAND, expected

DESCENT = """
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction

def gap(count, size=1.0):
    pep = PEP()
    f = pep.declare_function(SmoothConvexFunction, L=1)
    best, x = f.stationary_point(), pep.set_initial_point()
    pep.set_initial_condition((x - best) ** 2 <= 1)
    for _ in range(count):
        x = x - size * f.gradient(x)
    pep.set_performance_metric(f(x) - f(best))
    return pep.solve(solver="CLARABEL", verbose=0)
"""


def descent(count, size=1.0):
    """Drori and Teboulle's bound, for steps up to 1."""
    return 1 / (4 * count * size + 2)


def write_notebook(path, cells):
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(each) for each in cells]), path)
    return path


def records(result):
    return json.loads(result.out)["results"]


@pytest.mark.parametrize("case", [1, 2, 5, 6, 7])
def test_a_case_gives_its_bounds(case, cli):
    arguments, bounds = expected(case)
    before = arguments[1].read_bytes()
    result = cli(*arguments, "--json", "--no-validate")
    sides = [each.get("primal", each) for each in records(result)]
    assert (result.status, [each["bound"] for each in sides]) == (0, pytest.approx(bounds, rel=1e-6))
    assert arguments[1].read_bytes() == before
    if case == 2:
        assert "Code cell 2 failed" in result.err
        assert sides[0]["source"] == "code cell 3, line 8"
    if case == 7:
        assert sides[0]["own_value"] != pytest.approx(bounds[0], rel=1e-3)
        assert "SCS stopped early" in sides[0]["cautions"][0]
    elif case < 6:
        assert [each["own_value"] for each in sides] == pytest.approx(bounds, rel=1e-6)
        assert ["after code cell 2 (SyntaxError)" in each for each in sides[0]["cautions"]] == [True] * (case == 2)


def test_a_notebook_with_magics_shell_lines_figures_and_failures(cli, tmp_path):
    cells = [
        "%pip install no-such-package\n!pip install -q neither\nimport sys\n!{sys.executable} -m pip install nor-this",
        "pip install still-not",
        "%%bash\npip3 install never\necho from bash > bash.txt",
        "%matplotlib notebook\n%load_ext pepit_hduality\nimport matplotlib\nmatplotlib.use('TkAgg')\n"
        "import matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()\nplt.savefig('figure.png')",
        "!echo 2 > count.txt\ncount, = !cat count.txt",
        DESCENT,
        "x = 1\nraise ValueError('\\x1b[2Jgone')",
        "input()",
        "%%capture\ngap(int(count))",
        "%%time\nfrom multiprocessing import get_context\nwith get_context('fork').Pool(1) as p:\n    p.map(gap, [3])",
        "import sys\nsys.exit(0)",
        "from beside import LAST\n%time gap(LAST)",
    ]
    (folder := tmp_path / "elsewhere").mkdir()
    (folder / "beside.py").write_text("LAST = 4")
    write_notebook(folder / "mine.ipynb", cells)
    result = cli("worst-case", folder / "mine.ipynb", "--json", "--no-validate")
    assert [each["bound"] for each in records(result)] == pytest.approx([descent(2), descent(3), descent(4)])
    assert [each["source"].split(",")[0] for each in records(result)][::2] == ["code cell 9", "code cell 12"]
    notes = json.loads(result.out)["notes"]
    assert sum("was skipped" in each for each in notes) == 5
    failed = [each.split(" failed")[0] for each in notes if " failed" in each]
    assert failed == ["Code cell 7", "Code cell 8", "Code cell 11"]
    assert "Code cell 7 failed at line 2: ValueError" in result.err
    assert "\x1b" not in result.err
    assert {"bash.txt", "figure.png", "count.txt"} <= {each.name for each in folder.iterdir()}


def test_a_failure_is_named_wherever_it_hides_and_marks_the_later_results(cli, tmp_path):
    (tmp_path / "bad.py").write_text("size = 0.5\nraise KeyError('k')")
    (tmp_path / "exits.py").write_text("raise SystemExit(2)")
    write_notebook(tmp_path / "other.ipynb", ["pass", "[][0]"])
    hidden = ["%%capture\n1 / 0", "%run bad.py", "%%capture\nx = = 1", "%run other.ipynb", "%run exits.py"]
    hidden += ["%run -m bad", "%%time\nunknown", "%nosuch", "if 1:\n    x = 1\n  y = 2"]
    cells = [DESCENT + "%tb\ngap(1)\nint('x')", *hidden, "gap(2)"]
    options = ["--no-validate", "--table", tmp_path / "t.csv", "--json", "-o", tmp_path / "pair.json"]
    result = cli("dualize", write_notebook(tmp_path / "mine.ipynb", cells), *options)
    notes = json.loads(result.out)["notes"]
    assert [each.split(" failed")[0] for each in notes] == [f"Code cell {k}" for k in range(1, 11)]
    assert notes[1].startswith("Code cell 2 failed: ZeroDivisionError")
    assert notes[2].startswith("Code cell 3 failed in bad.py, line 2: KeyError")
    before, after = records(result)
    assert before["primal"]["cautions"] == []
    (caution,) = after["dual"]["cautions"]
    assert "after code cell 1 (ValueError), code cell 2 (ZeroDivisionError)" in caution
    assert f"Caution: {caution}" in " ".join(str(hd.load(tmp_path / "pair-2.json")).split())
    rows = [(row["verdict"], row["remarks"]) for row in csv.DictReader((tmp_path / "t.csv").open())]
    assert rows == [("same rate", ""), ("same rate, after a failed cell", caution)]


def test_problems_from_spawned_workers(cli, tmp_path):
    ending = """
if __name__ == "__main__":
    import os
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context
    from joblib.externals.loky import get_reusable_executor
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        list(pool.map(gap, [1, 2]))
    with get_reusable_executor(1) as pool:
        pool.submit(gap, 3).result()
    os.kill(os.getpid(), 9)
"""
    (tmp_path / "pools.py").write_text(DESCENT + ending)
    *solved, last = records(cli("worst-case", tmp_path / "pools.py", "--json", "--no-validate"))
    assert [each["bound"] for each in solved] == pytest.approx([descent(1), descent(2), descent(3)])
    assert "killed by signal 9" in last["error"]


def test_a_result_comes_at_once_and_ctrl_c_keeps_it(tmp_path):
    """Case 3, with a pause that never ends."""
    (_, script), bounds = expected(3)
    (tmp_path / "late.py").write_text(script.read_text().replace("sleep(6)", "sleep(600)"))
    with subprocess.Popen(
        [*COMMAND, "dualize", "late.py", "--no-validate", "-o", "pair.json", "--table", "rows.jsonl"],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("Your own solve gave" in line for line in process.stdout)
        assert hd.load(tmp_path / "pair.json").primal.bound == pytest.approx(bounds[0], rel=1e-6)
        process.send_signal(signal.SIGINT)
        complaints = process.stderr.read()  # to its end: the script has gone too
    assert (process.returncode, "Traceback" in complaints, "1 of 1" in complaints) == (130, False, True)
    assert json.loads((tmp_path / "rows.jsonl").read_text())["bound"] == pytest.approx(bounds[0], rel=1e-6)


def test_a_late_second_result_numbers_the_first_and_loses_no_file(cli, tmp_path):
    """Case 3, with a pause that lasts until the first result is saved."""
    (_, script), bounds = expected(3)
    pause = f"while open({str(tmp_path / 'g.json')!r}).read() == 'mine': time.sleep(0.01)"
    (tmp_path / "late.py").write_text(script.read_text().replace("time.sleep(6)", pause))
    (tmp_path / "g.json").write_text("mine")
    (tmp_path / "g-1.json").write_text("mine too")
    assert cli("worst-case", tmp_path / "late.py", "--no-validate", "-o", tmp_path / "g.json").status == 1
    assert [hd.load(tmp_path / f"g-{k}.json").bound for k in ("1.new", 2)] == pytest.approx(bounds, rel=1e-6)
    assert [(tmp_path / name).read_text() for name in ("g.json", "g-1.json")] == ["mine", "mine too"]


@pytest.mark.parametrize("mended", [True, False])
def test_a_table_that_cannot_be_written_stops_nothing(mended, cli, tmp_path):
    (table := tmp_path / "t.jsonl").mkdir()
    ending = "import os, time\ngap(1)\ntime.sleep(1)\ngap(2)\n" + f"os.rmdir({str(table)!r})" * mended
    (tmp_path / "two.py").write_text(DESCENT + ending)
    result = cli("worst-case", tmp_path / "two.py", "--no-validate", "--table", table)
    lines = (table.read_text() if mended else result.err).splitlines()
    assert [json.loads(each)["bound"] for each in lines if each[0] == "{"] == pytest.approx([descent(1), descent(2)])
    assert result.status == (not mended)


def test_a_sweep_is_a_table(cli, tmp_path):
    (_, script), bounds = expected(4)
    result = cli("dualize", script, "--no-validate", "--table", tmp_path / "t.csv", "--plot", f"sweep={tmp_path}/s.svg")
    rows = list(csv.DictReader((tmp_path / "t.csv").open()))
    for column in ("bound", "dual_bound", "own_value"):
        assert [float(row[column]) for row in rows] == pytest.approx(bounds, rel=1e-6)
    assert [float(row["size"]) for row in rows] == pytest.approx([k / 100 for k in range(1, 61)])
    assert (result.status, result.out.count(" same rate")) == (0, 61)
    assert result.out.count("H-duality holds") <= 8
    assert (tmp_path / "s.svg").exists()


def test_named_lists_past_eight_are_a_table_unless_asked(cli, tmp_path):
    (tmp_path / "steps.txt").write_text("".join(f"run_{n} = {[1] * n}\n" for n in range(1, 10)))
    arguments = ["worst-case", tmp_path / "steps.txt", "--setup", "DS", "--no-validate"]
    header, *rows = (line.split() for line in cli(*arguments).out.strip().splitlines()[:10])
    assert header == ["#", "source", "N", "bound", "verdict"]
    assert [float(row[3]) for row in rows] == pytest.approx([descent(n) for n in range(1, 10)])
    assert cli(*arguments, "--full").out.count("How sure") == 9


def test_replacing_the_solver_mends_the_scripts_own_number(cli):
    """The advice in case 7's caution."""
    arguments, bounds = expected(7)
    result = cli(*arguments, "--replace-solver", "--json", "--no-validate")
    (side,) = (each.get("primal", each) for each in records(result))
    assert (side["own_value"], side["cautions"]) == (pytest.approx(bounds[0], rel=1e-6), [])
    assert float(result.err.split("my own solve:")[1].split()[0]) == pytest.approx(bounds[0], rel=1e-6)


def test_a_python_file_of_lists_is_read_as_the_advice_says(cli, tmp_path):
    (tmp_path / "steps.py").write_text("short = [1.0]\nlong = [0.5, 0.5]\n")
    assert "add --setup" in cli("worst-case", tmp_path / "steps.py").err
    found = records(cli("worst-case", tmp_path / "steps.py", "--setup", "DS", "--json", "--no-validate"))
    assert [each["bound"] for each in found] == pytest.approx([descent(1), descent(2, 0.5)])


@pytest.mark.parametrize(
    "option", [["--solver", "nosuch"], ["--mu", 0.1], ["--export", "nosuch"], ["--dual-setup", "X"]]
)
def test_a_mistyped_command_runs_nothing(option, cli, tmp_path, monkeypatch):
    (script := tmp_path / "script.py").write_text("print(1)")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("The script was started."))
    assert cli("dualize", script, *option).status == 1


def test_a_failed_start_leaves_nothing(cli, tmp_path, monkeypatch):
    (script := tmp_path / "script.py").write_text("print(1)")
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: sys.exit(7))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert (cli("dualize", script).status, list(tmp_path.iterdir())) == (7, [script])
