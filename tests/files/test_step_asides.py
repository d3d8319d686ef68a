"""What a file holds beside its steps: the class's parameters, an index, notes and formulas."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from test_step_binaries import cell, mat, workbook, written

import pepit_hduality as hd

SCHEDULE, TRIANGLE = hd.Method.from_schedule([1.5, 2, 1.25]), hd.Method([[1.5], [0.25, 2]])
H, LINES = [0.375, 0.5, 0.3125], "0.375\n0.5\n0.3125\n"
COLUMN, FRAME = [[each] for each in H], pd.DataFrame({"h": H, "L": 4.0})

#: Each has L = 4.
FILES = [
    f"L = 4\nh = {H}", f"h = {H};\nopts.L = 4.0;", f"L <- 4\nh <- {H}", f"L, mu = 4, 0\nh = {H}", f"L = [4]\nh = {H}",
    f"L: float = 4.\nh = {H}", f"h = {H}\n" + "# more\n" * 4000 + "L=4", f"Dict(:L => 4, :h => {H})",
    json.dumps({"L": 4, "h": H}), json.dumps({"class": {"Lipschitz": "4"}, "h": H}), json.dumps({"L": [4] * 3, "h": H}),
    f"# L = 4\n{LINES}", f"# L: 4, mu: 0\n{LINES}", f"# L 4\n{LINES}", f"Tuned (L=4)\n{LINES}", f"L: 4\n{LINES}",
    f"L,4\n{LINES}", f"{LINES}L,4", f"L,mu\n4,0\n\n{LINES}", "L,4\nh,0.375,0.5,0.3125", "h,L\n0.375,4\n0.5,\n0.3125,",
    "k;L;h\n1;4;0,375\n2;4;0,5\n3;4;0,3125", "# h L\n0.375 4\n0.5 4\n0.3125 4", FRAME.to_csv(), str(FRAME),
    "L =\n\n  4\n\nh =\n\n  0.375  0.5  0.3125\n", "$L = 4$\n\n$$h = \\begin{pmatrix}0.375&0.5&0.3125\\end{pmatrix}$$",
    f"Lipschitz constant (L),4\n{LINES}", f"% for 4-smooth functions\n{LINES}", f"L is 4\n{LINES}",
    mat(h=H, L=4), mat(result={"h": H, "class": {"L": 4.0}}), written(np.savez, h=H, L=4), written(FRAME.to_excel),
    workbook(ours=[["L = 4"], *COLUMN]), workbook(ours=COLUMN, about=[["L", 4], ["mu", 0]]),
    workbook(ours=[[H[0], None, "L", 4], *COLUMN[1:]]),
]  # fmt: skip


def shown(each):
    return ascii(each)[:30]


@pytest.mark.parametrize("content", FILES, ids=shown)
def test_a_files_own_smoothness_leaves_its_units_open(load, content):
    with pytest.raises(hd.FileError, match=r"its own L = 4,.*--units normalised.*--units absolute"):
        load(content)
    assert load(content, units="absolute") == SCHEDULE
    assert load(content, units="normalised") == hd.Method.from_schedule(H)


@pytest.mark.parametrize(
    "content",
    [
        *(f"{each}\nh = {H}" for each in ("L = 1 * 4", "L = norm(A)^2", "L = 1,5", "L = 1\nL = 4", "L, mu = setup()")),
        f'L,steps\n4,"{H}"',
        workbook(ours=COLUMN, about=[["L", "=2*2"]]),
    ],
    ids=shown,
)
def test_a_smoothness_that_is_not_one_number(load, content):
    variable = "ours" if isinstance(content, bytes) else None
    with pytest.raises(hd.FileError, match="its own L"):
        load(content, variable=variable)
    with pytest.raises(hd.FileError, match="one positive number for L"):
        load(content, variable=variable, units="absolute")


@pytest.mark.parametrize("line", ["L = 1, mu = 0", "# in units of 1/L", "Steps times L", "L,1", "# for L-smooth f"])
def test_what_agrees_with_the_defaults_is_no_doubt(cli, load, tmp_path, line):
    assert load(f"{line}\n1.5 2 1.25" if "," not in line else f"{line}\n1.5,2,1.25") == SCHEDULE
    result = cli("worst-case", tmp_path / "steps.csv", "--setup", "DS", "--no-validate")
    assert result.status == 0 and "file's own" not in result.out


def test_a_row_of_parameters_is_no_step(load):
    with pytest.raises(hd.FileError, match="triangle"):
        load(f"N,L,mu\n3,4,0\n{LINES}", units="absolute")


def test_a_matrix_may_be_named_l(load):
    assert load("L = [1.5 0; 0.25 2]") == load(mat(L=TRIANGLE.triangle)) == TRIANGLE


def test_the_command_asks_for_the_class(cli, tmp_path):
    (path := tmp_path / "steps.txt").write_text(f"L = 4\nµ = 0.5\nh = {H}", encoding="cp1252")
    command = ["worst-case", path, "--setup", "DS", "--no-validate"]
    for options, advice in [([], "--units"), (["--L", 4], "--units"), (["--units", "absolute"], "with --L")]:
        assert advice in " ".join(cli(*command, *options).err.split())
    command += ["--units", "absolute", "--L", 4]
    assert "with --mu" in " ".join(cli(*command).err.split())
    (record,) = json.loads(cli(*command, "--mu", 0.5, "--json").out)["results"]
    assert record["bound"] == pytest.approx(hd.worst_case(hd.Problem(SCHEDULE, hd.SmoothConvex(4, 0.5), "DS")).bound)
    assert "mu = 0.5 is not applied" in cli(*command, "--mu", 0).out


@pytest.mark.parametrize("line", ["mu = 0.1", "kappa = 10", "mu/L = 0.1"])
def test_surveys_and_optimize_ask_too(cli, tmp_path, line):
    (path := tmp_path / "steps.txt").write_text(f"{line}\nh = [1.5]")
    command = ["survey", path, "--setup", "DS", "--workers", 1, "--json"]
    assert "--mu" in json.loads(cli(*command).out)["rows"][0]["error"]
    assert json.loads(cli(*command, "--mu", "0.1,0.2").out)["summary"]["error"] == 0
    assert "--mu" in cli("optimize", "--setup", "DS", "-n", 1, "--start", path).err


def with_formulas(values, stale):
    """A triangle whose cells are all formulas, with these saved values."""
    source = zipfile.ZipFile(io.BytesIO(workbook(ours=[["=3/2", "=0"], ["=1/4", "=2"]])))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode().replace("<v></v>", "<v />").replace("<v/>", "<v />")
            for value in values:
                xml = xml.replace("<v />", f"<v>{value}</v>", 1)
            target.writestr(name, xml if stale else xml.replace('fullCalcOnLoad="1"', ""))
    return buffer.getvalue()


def test_a_formula_saved_as_zero(load):
    assert load(with_formulas([1.5, 0, 0.25, 2], stale=False)) == TRIANGLE
    for values, stale in [([0] * 4, True), ([0] * 4, False), ([1.5, 0, 0, 2], True)]:
        with pytest.raises(hd.FileError, match=r"1 is a formula.*never calculated"):
            load(with_formulas(values, stale))


def test_a_first_row_of_one_number_is_not_lost(load):
    with pytest.raises(hd.FileError, match=r"'c', 'c\{1\}', 'c\{2\}'"):
        load(data := mat(c=cell(1.5, np.array([0.25, 2]))))
    assert load(data, variable="c") == TRIANGLE
    assert load("x1 = 1.5\nx2 = [.25 2]") == load('{"x1": 1.5, "x2": [0.25, 2]}') == TRIANGLE
    for content in (written(np.savez, 1.5, [0.25, 2]), mat(h1=1.5, h2=[0.25, 2]), "h{1} = 1.5;\nh{2} = [.25 2];"):
        with pytest.raises(hd.FileError, match="2 lists"):
            load(content)
    with pytest.raises(hd.FileError, match="mixes numbers and rows"):
        load("c = {1.5, [.25 2]}")


@pytest.mark.parametrize(
    "content",
    [
        "k\n1\n2\n3", "Iteration\n0.0\n1.0\n2.0", "k,1,2,3", "k,h\n1,\n2,\n3,", ",h\n0,\n1,", "step\n1\n2\n3", "k\n1",
        "k = [1, 2, 3]", "# k\n1\n2\n3", "k,note\n1,a\n2,b", "k,L\n1,1\n2,1", mat(k=[1, 2, 3]), mat(L=1),
        workbook(ours=[["k"], [1], [2], [3]]),
    ],
    ids=shown,
)  # fmt: skip
def test_an_index_is_no_schedule(load, content):
    with pytest.raises(hd.FileError, match=r"no steps|no numbers"):
        load(content)


def test_steps_may_count(load):
    counting = hd.Method.from_schedule([1, 2, 3])
    assert load("h\n1\n2\n3") == load("step\n1\n2\n3", variable="step") == load("step,k\n1,1\n2,2\n3,3") == counting
    assert load("1.0,0.0\n2.0,1.5") == hd.Method([[1], [2, 1.5]])
    assert load("k,h\n1,1.5") == hd.Method([[1.5]])


@pytest.mark.parametrize(
    "content",
    [
        "k,h\n1.0,1.5\n2.0,2\n3.0,1.25", "1.0,1.5\n2.0,2\n3.0,1.25", "0,0;1,5\n1,0;2\n2,0;1,25",
        "k,1.0,2.0,3.0\nh,1.5,2,1.25",
        "step,k\n1.5,1\n2,2\n1.25,3", "step k\n1.5 0\n2 1\n1.25 2", "k = [1, 2, 3]\nh = [1.5, 2, 1.25]",
        "k,h,note\n1,1.5,\n2,2,long\n3,1.25,", "h,why\n1.5,for N = 3\n2,\n1.25,", "1.5,warm up\n2,long\n1.25,last",
        "1.5,good,Ann\n2,long,Bob\n1.25,,", "x1,1.5,good\nx2,2,long\nx3,1.25,last",
        "comment,h\nfirst,1.5\nlong,2\n,1.25",
        'h,note\n1.5,"a; b"\n2,"long; 2 3"\n1.25,"c; d"', "h,note,remark\n1.5,,\n2,,\n\n1.25,the end,of it",
        "1.5,warm up now\n2\n1.25", "1,5;first\n2\n1,25", "1.5\twarm up now\n2\n1.25", "1.5\n2\n\n1.25,the last one",
        "1.5\n2\n\n1.25", "k,h\n1,1.5\n,\n2,2\n3,1.25", workbook(ours=[["h", "note"], [1.5, "ok"], [], [2], [1.25]]),
    ],
    ids=shown,
)  # fmt: skip
def test_an_index_notes_and_empty_rows(load, content):
    assert load(content) == SCHEDULE


def test_a_gap_is_mentioned(load):
    assert "gap after line 2" in load("1.5\n2\n\n1.25", using=hd.load_all)[0].notes[0]


@pytest.mark.parametrize("text", ["1.5\n0.25,beta", "2024,results\n1.5\n2", "k,h,note\n1,1.5,\n2,,lost\n3,2,"])
def test_a_word_in_place_of_a_step_is_no_note(load, text):
    with pytest.raises(hd.FileError, match=r"not a finite number|is empty"):
        load(text)


@pytest.mark.parametrize(
    ("sign", "encoding"), [("\u2212", "utf-8"), ("\u2212", "utf-8-sig"), ("\u2212", "utf-16"), ("\u2013", "cp1252")]
)
def test_a_minus_sign_survives_decoding(load, sign, encoding):
    assert load(f"{sign}1.5\n2\n3".encode(encoding)) == hd.Method.from_schedule([-1.5, 2, 3])
    assert load(f"2\n{sign}1.5\n3".encode(encoding)) == hd.Method.from_schedule([2, -1.5, 3])


@pytest.mark.parametrize(("title", "encoding"), [("ステップ、歩幅", "shift_jis"), ("Шаги", "cp1251")])
def test_any_code_page_keeps_the_numbers(load, title, encoding):
    assert load(f"{title}\n1.5\n2\n1.25".encode(encoding)) == SCHEDULE
