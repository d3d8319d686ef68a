"""The answer comes before the script's own solve, and the first cause before its consequences."""

import json
import re
import signal
import subprocess

import pytest
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction
from test_programs import DESCENT, descent, records, write_notebook

import pepit_hduality as hd
from hduality_pepit.old_names import present_spelling
from pepit_hduality.command.cli.own_solves import OwnSolves
from pepit_hduality.command.watching.answers import Answer
from pepit_hduality.command.watching.failures import Causes
from pepit_hduality.command.watching.found import Found, Solved
from pepit_hduality.recognition.watching import own_solve
from support import CASES, COMMAND

#: Each solve waits for a line of input, and returns that number.
STALLING = (
    DESCENT.replace("count, size=1.0", "").replace("size * ", "").replace("verbose=0", "safe_mode=False")
    + "PEP._solve_with_wrapper = lambda *_, **__: float(input())\ncount = 1\ngap()\ncount = 2\ngap()"
)


def start(folder, *options):
    (folder / "slow.py").write_text(STALLING)
    return subprocess.Popen(
        [*COMMAND, "worst-case", "slow.py", "--no-validate", *options],
        cwd=folder,
        encoding="utf-8",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE),
    )


def test_the_report_comes_first_and_ctrl_c_keeps_it(tmp_path):
    with start(tmp_path, "-o", "g.json", "--table", "t.jsonl") as process:
        assert any("≤ 0.16666667" in line for line in process.stdout)
        print(0.5, file=process.stdin, flush=True)
        assert any("own solve's value, 0.5, is" in line for line in process.stdout)
        assert any("≤ 0.1" in line for line in process.stdout)
        process.send_signal(signal.SIGINT)
        assert "2 of 2" in process.stderr.read()
    rows = [json.loads(each) for each in (tmp_path / "t.jsonl").open()]
    assert [(each["own_value"], each["verdict"]) for each in rows] == [
        (0.5, "checked, own value off"),
        (None, "checked"),
    ]
    assert (process.returncode, hd.load(tmp_path / "g-2.json").bound) == (130, pytest.approx(descent(2)))


def test_own_values_reach_their_own_problems_in_any_order():
    solves = OwnSolves()
    for number, thread in enumerate("aba"):  # the first is broken off
        solves.add(number, Answer(Found(None, solving=thread)))
    solves.end(Solved("a", own_solve(2.0, "", "")))
    assert [(k, each.found.own_value) for k, each in solves.release()] == [(0, None)]
    solves.end(Solved("b", own_solve(1.0, "", "")))
    assert [(k, each.found.own_value) for k, each in solves.release()] == [(1, 1), (2, 2)]


def test_a_piped_table_comes_once(cli, tmp_path):
    """Its columns change on the way."""
    (tmp_path / "steps.txt").write_text("".join(f"run_{k} = {[k / 10] * (1 + k // 9)}\n" for k in range(1, 10)))
    assert cli("worst-case", tmp_path / "steps.txt", "--setup", "DS", "--no-validate").out.count("run_1") == 1


def test_following_the_advice_for_an_old_class(cli, tmp_path):
    script = CASES / "28-old-names.py"
    old, new = re.search(r"import name '(\w+)'.* write (\w+) or \w+Expensive", cli("worst-case", script).err).groups()
    (tmp_path / "new.py").write_text(script.read_text().replace(old, new))
    assert records(cli("worst-case", tmp_path / "new.py", "--json"))[0]["bound"] == pytest.approx(15 / 16)


def test_following_the_advice_for_a_missing_import(cli, tmp_path):
    cells = ["import house_style" + DESCENT, "%%time\nvalue = gap(5)", *["print(value)"] * 8, "typo"]
    result = cli("worst-case", write_notebook(tmp_path / "mine.ipynb", cells))
    first, unrelated, later, last = result.err.splitlines()
    assert ("9 later cells" in later, "cell 11" in unrelated, "mending code cell 1 " in last) == (True, True, True)
    cells[0] = cells[0].replace("import " + re.search(r"not need (\w+), delete that import", first)[1], "")
    result = cli("worst-case", write_notebook(tmp_path / "mine.ipynb", cells), "--json", "--no-validate")
    assert records(result)[0]["bound"] == pytest.approx(descent(5))


def test_what_follows_from_a_failure():
    causes, missing = Causes(), ImportError("No module named 'style'")
    assert not causes.follows("1", "x = = 1\nfor y in z:\n    pass", SyntaxError())
    assert [causes.follows("2", name, NameError(name=name)) for name in "yz"] == [True, False]
    assert [causes.follows(cell, "from style import *", missing) for cell in "34"] == [False, True]
    assert causes.follows("5", "z", NameError(name="z"))


@pytest.mark.parametrize(
    ("code", "advice"),
    [
        ("PEP().declare_function(SmoothConvexFunction, param={'L': 1})", "L=1"),
        ("PEP().declare_function(SmoothConvexFunction, {'L': 1})", "L=1"),
        ("model().solve(solver='SCS', tracetrick=True)", "dimension_reduction_heuristic"),
        ("model().solve(solver='CLARABEL', return_full_cvxpy_problem=True)", ".wrapper.prob"),
        ("from PEPit.functions import BlockSmoothConvexFunction", "BlockSmoothConvexFunctionCheap"),
        ("import PEPit.operators.cocoercive_strongly_monotone", "from PEPit.operators, with Cheap"),
        ("import PEPit.examples.stochastic_convex_minimization", "stochastic_and_randomized_convex_minimization"),
        ("(lambda: 0)(param=1)", None),
        ("LipschitzStronglyMonotoneOperatorCheap", None),
    ],
)
def test_old_spellings(code, advice):
    names = {"PEP": PEP, "SmoothConvexFunction": SmoothConvexFunction}
    with pytest.raises((TypeError, ImportError, NameError)) as caught:
        exec(code, names | {"model": lambda: hd.to_model(hd.Problem([[1]], hd.SmoothConvex(), "DS"))})
    said = present_spelling(caught.value)
    assert advice in said if advice else said is None
