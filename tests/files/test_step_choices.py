"""Files that hold several things, or could mean several things. Each piece of advice is followed."""

import json

import numpy as np
import pytest

import pepit_hduality as hd
from support import expected, random_method

SHORT, LONG = hd.Method.from_schedule([1.5]), hd.Method.from_schedule([1.4, 1.9])
TRIANGLE = hd.Method([[1.5], [1.4, 1.9]])


def bounds(result):
    assert result.status == 0, result.err
    found = json.loads(result.out)
    return [each["bound"] for each in found.get("results", [found])]


def csv(rows):
    return "\n".join(",".join(map(repr, row)) for row in np.asarray(rows).tolist())


@pytest.mark.parametrize("case", [11, 12, 13, 14])
def test_cases(cli, case):
    command, reference = expected(case)
    assert bounds(cli(*command, "--json")) == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize(("case", "name"), [(11, "sched_4"), (12, "run 3")])
def test_variable_picks_one(cli, case, name):
    command, reference = expected(case)
    assert bounds(cli(*command, "--json", "--variable", name)) == pytest.approx(reference[-1:], rel=1e-6)


def test_negated_weights_are_refused_with_advice_that_works(cli):
    command, reference = expected(15)
    refusal = cli(*command)
    assert refusal.status != 0
    assert all(each in " ".join(refusal.err.split()) for each in ("uphill", "--sign plus", "--sign minus"))
    assert bounds(cli(*command, "--json", "--sign", "plus")) == pytest.approx(reference, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("a = [1.5]; b = [1.4 1.9]; % c = [9 9]", ["a", "b"]),
        ("import numpy as np\nN = 2\nζ_1 = np.array([1.5])\nb: list = (1.4,\n  1.9)\nnames = ['a1']", ["ζ_1", "b"]),
        ("h[1] = {3/2}; (* {9} *)\nh[2] = {1.4, 19*^-1};", ["h[1]", "h[2]"]),
        ("h = {[1.5], [1.4 1.9]};", ["h{1}", "h{2}"]),
        ("h = [1.5]\nh = [1.4, 1.9]", ["h (line 1)", "h (line 2)"]),
        ("1 : [1.5]\n2 : [1.4, 1.9]", ["1", "2"]),
        ("N=1, h=[1.5], rate=0.125\nN=2, h=[1.4, 1.9], rate=0.06", ["N=1, h", "N=2, h"]),
        ('P = {\n "one": [1.5,],\n "two": (1.4, 1.9),\n}', ["P.one", "P.two"]),
        ("D = Dict(1 => [1.5], 2 => [1.4, 1.9])", ["D.1", "D.2"]),
        ('{"a": {"h": [1.5], "rate": 0.1}, "b": {"h": [[1.4, 0], [0, 1.9]]}}', ["a.h", "b.h"]),
        ("run 1 : 1.5\nrun 2 : 1.4 1.9", ["run 1", "run 2"]),
        ("run 1,1.5\nrun 2,1.4,1.9", ["run 1", "run 2"]),
        ('N,steps\n1,"[1.5]"\n2,"[1.4, 1.9]"', ["1", "2"]),
        ("# N = 1\n1.5\n# N = 2\n1.4 1.9", ["N = 1", "N = 2"]),
        ("(* t = 1 *)\n{1.5}\n(* t = 2 *)\n{1.4, 1.9}", ["t = 1", "t = 2"]),
        ("Short\n1.5\n\nLong\n1.4\n1.9", ["Short", "Long"]),
        ("a =\n\n  1.5000\n\nb =\n\n  1.0e+01 *\n\n  0.14  0.19\n", ["a", "b"]),
        (r"H_1 = \begin{bmatrix}1.5\end{bmatrix}, \quad H_2 = \begin{pmatrix}1.4&1.9\end{pmatrix}", ["H_1", "H_2"]),
    ],
    ids=lambda each: ascii(each)[:30],
)
def test_each_entry_is_read_and_can_be_named(load, text, labels):
    entries = load(text, ".txt", using=hd.load_all)
    assert [each.label for each in entries] == labels
    assert entries[0].content.isclose(SHORT) and entries[1].content.isclose(LONG)
    assert load(text, ".txt", variable=labels[1]).isclose(LONG)
    with pytest.raises(hd.FileError, match=r"2 lists or matrices.*--variable"):
        load(text, ".txt")
    with pytest.raises(hd.FileError, match=r"no list or matrix named 'other'. Choose from"):
        load(text, ".txt", variable="other")


def test_a_bad_entry_leaves_the_others(load):
    bad, good = load("a = [1.5, sqrt(2)]\nL = 10\nb = [1.4, 1.9]", ".jl", using=hd.load_all, units="normalised")
    assert "steps.jl, 'a': line 1, entry 2" in str(bad.content)
    assert good.content == LONG and good.parameters == (("L", 10),)


@pytest.mark.parametrize(
    ("text", "message", "variable"),
    [
        ("[1.5]\n[1.4, 1.9]", "separate schedules, or the rows", "line 2"),
        ("step 1: [1.5]\nstep 2: [1.4, 1.9]", "separate schedules, or the rows", "step 2"),
        ("k,tuned,rate,gap\n1,1.4,0.1,0.5\n2,1.9,0.05,0.2", "If a column is a schedule", "tuned"),
        ("function f()\n  x0 = [1, 2]\n  h = [1.4, 1.9]\nend", "a program, which is not run", "h"),
    ],
)
def test_doubt_is_settled_by_a_name(load, text, message, variable):
    with pytest.raises(hd.FileError, match=f"{message}.*--variable"):
        load(text, ".txt")
    assert load(text, ".txt", variable=variable) == LONG


def test_other_advice(load):
    assert load("x1: [1.5]\nx2: [1.4, 1.9]") == TRIANGLE
    with pytest.raises(hd.FileError, match="--decimal"):
        load("[1,4, 1,9]")
    assert load("[1,4, 1,9]", decimal=",") == LONG
    assert load("[1,4, 1,9]", decimal=".").n_steps == 4


@pytest.mark.parametrize("seed", range(6))
def test_every_layout_of_a_basis_gives_the_method(load, seed):
    method = random_method(seed, 2 + seed)
    rows = np.hstack([np.ones((method.n_steps + 1, 1)), -method.cumulative])
    with_minimiser = np.vstack([0 * rows[0], rows])
    for layout in (rows, rows[1:], rows[:, :-1], rows[1:, :-1], with_minimiser):
        for each in (layout, layout.T, np.roll(layout, -1, axis=1)):
            for cumulative in (False, True):
                (entry,) = load(csv(each), using=hd.load_all, cumulative=cumulative)
                assert entry.content.isclose(method) and "in the basis" in entry.notes[0]
    for block in (rows[:, 1:], rows[1:, 1:], rows[1:, 1:-1]):
        with pytest.raises(hd.FileError, match=r"uphill.*--sign plus.*--cumulative.*--sign minus"):
            load(csv(block))
        assert load(csv(block), sign="plus", cumulative=True).isclose(method)


def test_a_column_of_ones_beside_positive_weights(load):
    square = "1,0,0\n1,1.5,0\n1,2.9,1.9"
    with pytest.raises(hd.FileError, match=r"ambiguous.*--sign minus.*delete it.*--cumulative"):
        load(square)
    assert load(square, sign="minus").n_steps == 3
    assert load("0,0\n1.5,0\n2.9,1.9", cumulative=True).isclose(TRIANGLE)
    with pytest.raises(hd.FileError, match=r"uphill.*x_0 − Σ, say sign=.minus"):
        load(wide := square.replace("\n", ",0\n") + ",0")
    assert load(wide, sign="minus").isclose(TRIANGLE)


def test_an_uphill_schedule_can_be_meant_either_way(load):
    with pytest.raises(hd.FileError, match=r"--sign plus.*--sign minus"):
        load("-1.4, -1.9")
    assert load("-1.4, -1.9", sign="plus") == LONG
    assert load("-1.4, -1.9", sign="minus") == hd.Method.from_schedule([-1.4, -1.9])


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".mat", ".json"])
@pytest.mark.parametrize("steps", [[[-1.5], [0.5, -2]], [[1], [1, -2]], [[1], [1, 2], [1, 0.5, 1.5]]])
def test_our_own_files_leave_no_doubt(tmp_path, suffix, steps):
    hd.save(hd.Method(steps), path := tmp_path / f"steps{suffix}")
    assert hd.load(path) == hd.Method(steps)


def test_a_name_stays_text(cli, tmp_path):
    (path := tmp_path / "steps.txt").write_text("=SUM(A1) <b>&\u202e : [1.5]\n[bold]x[/bold] : [1.4, 1.9]")
    result = cli("worst-case", path, "--setup", "DS", "--table", tmp_path / "table.csv")
    assert "[bold]x[/bold]" in result.out and "\u202e" not in result.out
    assert not any(cell.startswith("=") for cell in (tmp_path / "table.csv").read_text().replace("\n", ",").split(","))


def test_ones_in_a_matrix_with_no_last_column_are_ambiguous(load):
    with pytest.raises(hd.FileError, match="first column, all ones"):
        load("0.0,0\n1,0\n1,1.5\n", ".csv")
