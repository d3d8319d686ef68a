"""Steps in .mat, .npz and .xlsx files."""

import datetime
import io
import random
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import pepit_hduality as hd

METHOD, SCHEDULE = hd.Method([[1.5], [-0.25, 1.75], [0.125, 0, 2]]), hd.Method.from_schedule([1.5, 2, 1.25])
H, STEPS = METHOD.triangle, np.array([1.5, 2, 1.25])


def written(write, *arguments, **options):
    write(buffer := io.BytesIO(), *arguments, **options)
    return buffer.getvalue()


def mat(compressed=True, **variables):
    return written(scipy.io.savemat, variables, do_compression=compressed)


def cell(*items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


def workbook(**sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return written(book.save)


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize(
    ("variables", "label", "method"),
    [
        ({"result": {"H": H, "rate": 0.1, "name": "ours"}, "N": 3}, "result.H", METHOD),
        ({"out": {"best": {"h": STEPS}}}, "out.best.h", SCHEDULE),
        ({"c": cell("ours", H, 3.0)}, "c{2}", METHOD),
        ({"c": cell(1.5, 2.0, 1.25)}, "c", SCHEDULE),
        ({"s": np.array([(1.5,), (2,), (1.25,)], dtype=[("h", object)])}, "s.h", SCHEDULE),
    ],
)
def test_structs_and_cells_are_looked_into(load, compressed, variables, label, method):
    (entry,) = load(mat(compressed, **variables), ".mat", using=hd.load_all)
    assert (entry.label, entry.content) == (label, method)


def test_a_workspace_with_two_candidates_asks(load, cli, tmp_path):
    data = mat(result={"H": H, "L": 1.0}, x0=[1.0, 2.0])
    with pytest.raises(hd.FileError, match=r"'result.H', 'x0'.*--variable"):
        load(data, ".mat", using=hd.load_all)
    assert all(load(data, ".mat", variable=name) == METHOD for name in ("result.H", "H", "result"))
    report = cli("worst-case", tmp_path / "steps.mat", "--setup", "DS", "--variable", "H").out
    assert "result.H" in report


def test_version_4(load):
    assert load(written(scipy.io.savemat, {"H": H, "N": 3}, format="4"), ".mat") == METHOD


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_npz(load, save):
    assert load(written(save, H=H, N=3), ".npz") == METHOD
    with pytest.raises(hd.FileError, match=r"'H', 'h'.*--variable"):
        load(data := written(save, H=H, h=STEPS), ".npz")
    assert load(data, ".npz", variable="h") == SCHEDULE
    with pytest.raises(hd.FileError, match="pickled"):
        load(written(save, H=cell({}, {})), ".npz")


def test_workbooks(load):
    assert load(written(pd.DataFrame(H).to_excel), ".xlsx") == METHOD
    assert load(workbook(ours=[["Our steps"], [], [None, "3/2"], [None, 2], [None, "1,25"]]), ".xlsx") == SCHEDULE
    with pytest.raises(hd.FileError, match=r"'matrix', 'list'.*--variable"):
        load(data := workbook(matrix=H, list=[STEPS], notes=[["Tuned."]]), ".xlsx")
    assert load(data, ".xlsx", variable="list") == SCHEDULE
    assert load(workbook(ours=[["h", "rate"], *zip(STEPS, [3, 2, 1], strict=True)]), ".xlsx", variable="h") == SCHEDULE


@pytest.mark.parametrize(
    ("entry", "message"),
    [("=SQRT(2)", "A2 is a formula"), (datetime.date(2020, 3, 2), "A2 is a date"), ("#DIV/0!", "row 2: '#DIV/0!'")],
)
def test_cells_that_are_not_numbers(load, entry, message):
    with pytest.raises(hd.FileError, match=f"steps.xlsx, 'ours': .*{message}"):
        load(workbook(ours=[[1.5], [entry], [2]]), ".xlsx")


def test_what_is_past_a_limit_is_not_unpacked(load):
    large, nested = np.zeros((3000, 3000)), H
    for _ in range(40):
        nested = {"inner": nested}
    with zipfile.ZipFile(sheet := io.BytesIO(workbook()), "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet2.xml", large.tobytes())
    files = [mat(H=large), mat(s={"H": large}), mat(s=nested), written(np.savez_compressed, large), sheet.getvalue()]
    for data in files:
        tracemalloc.start()
        with pytest.raises(hd.LimitError, match="limit"):
            load(data, ".dat")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < large.nbytes / 10


def test_damage_raises_only_our_errors(load):
    generator, outcomes = random.Random(0), set()
    seeds = [mat(each, s={"H": H, "c": cell(1.0, "a")}) for each in (False, True)]
    seeds += [written(np.savez, H=H), workbook(ours=H)]
    for _ in range(400):
        data = bytearray(generator.choice(seeds))
        data[generator.randrange(len(data))] = generator.choice([0, 1, 14, 255])
        try:
            outcomes.add(type(load(bytes(data[: generator.choice([None] * 5 + [-9])]), ".dat")))
        except hd.HDualityError:
            outcomes.add(None)
    assert outcomes == {hd.Method, None}
