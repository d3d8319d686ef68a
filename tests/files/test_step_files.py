import io
import pickle
import random
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import pepit_hduality as hd
from fuzzing import SAMPLES, mutated
from support import CASES

METHOD = hd.Method([[1.5], [-0.25, 1.75], [0.125, 0, 2]])
SCHEDULE = hd.Method.from_schedule([1.5, 2, 1.25])
PLAIN = "1.5,0,0\n-0.25,1.75,0\n0.125,0,2\n"


def npy(array, **options):
    np.save(buffer := io.BytesIO(), array, **options)
    return buffer.getvalue()


def mat(**variables):
    scipy.io.savemat(buffer := io.BytesIO(), variables)
    return buffer.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize("suffix", [".txt", ".csv"])
def test_text_forms(load, name, suffix):
    assert load(SAMPLES[name], suffix) == METHOD


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings(load, encoding, line_end):
    assert load(f"Méthode à 3 pas\n{PLAIN}".replace("\n", line_end).encode(encoding)) == METHOD


@pytest.mark.parametrize("matrix", [METHOD.steps, METHOD.triangle, METHOD.steps[:, :-1]])
@pytest.mark.parametrize("labels", [False, True])
@pytest.mark.parametrize(("index", "header"), [(True, True), (False, True), (True, False), (False, False)])
@pytest.mark.parametrize(("sep", "decimal"), [(",", "."), (";", ","), ("\t", ","), (",", ",")])
def test_as_pandas_saves_it(load, matrix, labels, index, header, sep, decimal):
    frame = pd.DataFrame(matrix)
    frame = frame.add_prefix("g").add_prefix("x", axis=0) if labels else frame
    text = frame.to_csv(index=index, header=header, sep=sep, decimal=decimal)
    if index and not header and not labels and matrix.shape == (4, 3):  # the index makes it square and triangular
        with pytest.raises(hd.FileError, match="steps or an index"):
            load(text)
    else:
        assert load(text) == METHOD


@pytest.mark.parametrize("matrix", [METHOD.steps, METHOD.triangle])
@pytest.mark.parametrize(
    "show", [repr, str, lambda m: str(m.tolist()), lambda m: str(pd.DataFrame(m)), lambda m: str([list(r) for r in m])]
)
def test_as_python_prints_it(load, matrix, show):
    assert load(show(matrix), ".txt") == METHOD


def test_numpys_wrapped_lines(load):
    method, schedule = hd.catalog("ogm", 12), np.linspace(1, 2, 30)
    for show in (repr, str):
        assert load(show(method.steps), ".txt").isclose(method, 1e-7)
        assert load(show(schedule), ".txt").isclose(hd.Method.from_schedule(schedule), 1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "1.5,2,1.25", "1.5\n2\n1.25\n", "1,5;2;1,25", "1,5\n2\n1,25\n", "3/2 2 5/4", "[1.5, 2, 1.25]",
        "h = [1.5; 2; 1.25];",
        "step\n1.5\n2\n1.25", "k,step\n1,1.5\n2,2\n3,1.25", ",0\n0,1.5\n1,2.0\n2,1.25\n", "0,1,2\n1.5,2.0,1.25\n",
        ",0,1,2\n0,1.5,2.0,1.25\n", "steps,1.5,2,1.25", "3-element Vector{Float64}:\n 1.5\n 2.0\n 1.25\n",
        "Tuned schedule\n1.5, 2, 1.25", "Steps; tuned\n1.5,2,1.25", "Best steps, N = 3\n1.5 2 1.25",
        'Our report\n""\nstep\n1.5\n2\n1.25', "N = 3\n1.5\n2\n1.25",
        "Long steps t=3\n1.5, 2, 1.25", "1) Tuned\n1.5 2 1.25", "3 steps: [1.5, 2, 1.25] (rate 0.05)",
        "Schedule 3\n1.5\n2\n1.25", "Steps [12]\n1.5,2,1.25", "Best for N=3:\n[1.5, 2, 1.25]", "h = 1.5 2 1.25",
        "Steps (2020)\n=====\n\n1.5\n2\n1.25\n\nSource: our run", "{3/2, 2, 5/4}", "Out[3]= {1.5`, 2., 125*^-2}",
        "h = [1.5 2 ...\n 1.25]';", "h <- c(1.5, 2, 1.25)", "$h = (1.5, 2, 1.25)$", "H = diag([1.5 2 1.25])",
        "h_0 = 1.5\nh_1 = 2\nh_2 = 1.25", "h:\n  - 1.5\n  - 2\n  - 1.25", str(pd.Series([1.5, 2, 1.25])),
        "h = [1.5, 2, 1.25]\nh = np.array(h)", "\x1b[31mh\x1b[0m = [1.5, 2, 1.25]",
        "The steps are [1.5, 2, 1.25] for N = 3.",
    ],
)  # fmt: skip
def test_schedules(load, text):
    assert load(text) == SCHEDULE


def test_binary_forms(load):
    assert load(npy(METHOD.steps), ".npy") == load(npy(METHOD.triangle.astype("f4")), "") == METHOD
    assert load(npy([1.5, 2, 1.25]), ".npy") == load(mat(h=[1.5, 2, 1.25]), ".mat") == SCHEDULE
    assert load(mat(H=METHOD.triangle, N=3, note="OGM"), ".mat") == METHOD
    assert load(mat(H=scipy.sparse.csc_array(METHOD.steps), G=np.eye(2)), ".mat", variable="H") == METHOD


def test_cumulative_steps_and_exact_fractions(load):
    assert load("1.5\n1.25,1.75\n1.375,1.75,2\n", cumulative=True) == METHOD
    assert load(r"\begin{bmatrix}\frac43\\1/7&1\end{bmatrix}", ".tex").exact_steps[1][0] == Fraction(4, 3)


def test_ambiguous_commas_can_be_settled(load):
    with pytest.raises(hd.FileError, match=r"ambiguous.*--decimal"):
        load("1,0\n2,5\n")
    assert load("1,0\n2,5\n", decimal=".") == hd.Method([[1], [2, 5]])
    assert load("1,0\n2,5\n", decimal=",") == hd.Method.from_schedule([1, 2.5])


@pytest.mark.parametrize(
    ("content", "suffix", "message"),
    [
        ("", ".csv", "empty"),
        ("just words\n", ".csv", "no row of numbers"),
        ("1.5,0.5\n0,1.5\n", ".csv", "transpose"),
        ("1.5,0,0\n0.5,1.5,0\n", ".csv", "2 rows and 3 columns"),
        ("1.5,0,0\n0.5,,0\n1.5,1,1\n", ".csv", "row 2 has no entry in column 2"),
        ("1.5,,2.5\n", ".csv", "step 2 of the schedule is empty"),
        ("1.5,0\nnan,1.5\n", ".csv", "line 2: 'nan' is not a finite number"),
        ("1.5x\n2.5\n3.5\n", ".csv", "line 1: '1.5x'"),
        ("sqrt(2)\n2.5\n3.5\n", ".csv", "not evaluated"),
        ("#DIV/0!\n2.5\n3.5\n", ".csv", "#DIV/0!"),
        ("1/0\n2.5\n", ".csv", "not a finite number"),
        ("1e999\n2.5\n", ".csv", "not a finite number"),
        ("1,5;0\n0.5;1,5\n", ".csv", "decimal marks"),
        ("0\n1.5\n2.0\n", ".csv", "header that pandas writes"),
        ('step\n""\n2.5\n2.0\n', ".csv", "line 2 is an empty cell"),
        ("k,step\nx1,about 1.5\nx2,2.5\nx3,2.0\n", ".csv", "line 2: 'about 1.5'"),
        ("[[1.5, 0], [__import__('os').getpid(), 1]]", ".txt", "not evaluated"),
        ("[1.5 0; 0.5 1.5]'", ".txt", "transposes and factors"),
        ("np.array([[1.5, 0], [1, 1]]) / 2", ".txt", "transposes and factors"),
        ("[[1.5, 0], [1, 1", ".txt", "line 1: the bracket .* is not closed"),
        (repr(np.eye(40)), ".txt", "left out"),
        (str(np.eye(40)), ".txt", "left out"),
        ("Columns 1 through 2\n1 0\n", ".txt", "in pieces"),
        (r"\frac12\begin{bmatrix}3&0\\1&3\end{bmatrix}", ".tex", "factor or a transpose"),
        (r"\begin{bmatrix}3&0\\1&3\end{bmatrix}^\top", ".tex", "factor or a transpose"),
        (r"\begin{bmatrix}1\frac12&0\\1&3\end{bmatrix}", ".tex", "not a finite number"),
        (r"\begin{bmatrix}1&\cdots\\1&3\end{bmatrix}", ".tex", "left out"),
        (r"\begin{bmatrix}1&0\\1&3", ".tex", "not closed"),
        (b"PK\x03\x04", ".xlsx", "not a whole .npz or .xlsx"),
        (bytes(range(1, 40)), ".csv", "binary"),
        (npy(np.array([{}]), allow_pickle=True), ".npy", "pickled"),
        (npy(METHOD.steps)[:-8], ".npy", "not a whole"),
        (npy(np.eye(2) * 1j), ".npy", "complex"),
        (mat(A=np.eye(2), B=np.eye(3)), ".mat", "'A', 'B'.*--variable"),
        (b"MATLAB 7.3", ".mat", "-v7"),
        ("{Sqrt[2], 2}", ".txt", r"line 1, entry 1: 'Sqrt\[2\]'.*not evaluated"),
        ("{0.03, {h1 -> 1.4, h2 -> 1.9}}", ".txt", "list of rules"),
        ("\nh = {1.5, 2}/L", ".txt", "'h': line 2: the list is followed by '/L'"),
        ("h = np.cumsum([1.5, 2])", ".txt", "after 'np.cumsum'"),
        ("h = -[1.5, 2]", ".txt", "after '-'"),
        ("h = [1.5, 2][::-1]", ".txt", "followed by"),
        ("h = [1.5 - 0.5 2]", ".m", "minus sign stands alone"),
        ("h = [3 -1, 2]", ".txt", "'3 -1' is not a finite number"),
        ("h = [1.5, 2]\nh = h / 2", ".txt", "line 2 changes it"),
        ("h = [1.5 2];\nh(2) = 3;", ".m", "line 2 changes it"),
        ("h = [1.5, 2]\npush!(h, 3)", ".jl", "line 2 changes it"),
        ("3-element Vector{Float64}:\n 1.5\n 2.0", ".txt", "announces 3 rows, but 2 follow"),
        ("alpha = 1.5\nbeta = 0.3", ".txt", "do not count steps"),
        ("h(2) = 1.5;\nh(1) = 2;", ".m", "do not count steps"),
        ("steps\n1.5\nmissing\n2", ".csv", "line 3: 'missing'"),
        ("h = [1.5]\n\x1b]0;title\x07", ".txt", "line 2 holds the control character"),
        ((CASES / "01-notebook.ipynb").read_bytes(), ".json", "a Jupyter notebook"),
        ("from PEPit import PEP\nh = [1.5, 2]", ".txt", "a Python script"),
        ("(* Content-type: application/vnd.wolfram.mathematica *)", ".nb", "a Mathematica notebook"),
        ("<!DOCTYPE html>\n<p>1.5</p>", ".csv", "a web page"),
        (pickle.dumps([1.5]), ".pkl", "a pickle"),
    ],
    ids=lambda each: ascii(each)[:30],
)
def test_refusals(load, content, suffix, message):
    with pytest.raises(hd.FileError, match=message):
        load(content, suffix)


def test_limits(load, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(hd.LimitError, match="32 MB"):
        hd.load(tmp_path / "huge.csv")
    for text in ("1.5\n" * 1001, "1.5\n" * 10**6, "1.5," * 10**5, "1.5 " * 10**5, str([1.5] * 10**5), "1 & " * 10**4):
        with pytest.raises(hd.LimitError, match="1000 steps"):
            load(text)
    for text in ("[" * 99 + "1" + "]" * 99, "(" * 10**5, "h = [1.5]\n" * 3000):
        with pytest.raises(hd.LimitError, match="the limit"):
            load(text)
    with pytest.raises(hd.LimitError, match="1000 steps"):
        load(npy(np.eye(2)).replace(b"(2, 2), }     ", b"(9999999, 9), }"), ".npy")
    with pytest.raises(hd.FileError, match="No such file"):
        hd.load(tmp_path / "missing.csv")


def test_fuzzing_raises_only_our_errors(load):
    generator, outcomes = random.Random(0), set()
    for _ in range(1000):
        try:
            outcomes.add(type(load(mutated(generator), ".txt")))
        except hd.HDualityError:
            outcomes.add(None)
    assert {hd.Method, None} <= outcomes
