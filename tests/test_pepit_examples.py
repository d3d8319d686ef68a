"""Every example that ships with PEPit is read with PEPit's own value, or refused for the reason in the manual."""

import re
import runpy
from pathlib import Path

import PEPit
import pytest

import pepit_hduality as hd
from support import ROOT

FOLDER = Path(PEPit.__file__).parent / "examples"
SCRIPTS = sorted(str(path.relative_to(FOLDER).with_suffix("")) for path in FOLDER.glob("*/[a-z]*.py"))


def listed():
    """From the manual's table: each script, and "read" or words of its refusal."""
    outcomes = {}
    for outcome, scripts in re.findall(
        r"^\| (read|refused: .*?) \| (.*) \|$", (ROOT / "docs/pepit-examples.md").read_text(), re.M
    ):
        for folder, names in re.findall(r"\*\*(\w+)\*\*: ([\w, ]+)", scripts):
            outcomes |= {f"{folder}/{name}": outcome for name in names.strip().split(", ")}
    return outcomes


class Reached(BaseException):
    pass


def first_model(script, monkeypatch):
    def stop(model, *_, **__):
        raise Reached(model)

    with monkeypatch.context() as patch, pytest.raises(Reached) as reached:
        patch.setattr(PEPit.PEP, "solve", stop)
        runpy.run_path(str(FOLDER / f"{script}.py"), run_name="__main__")
    return reached.value.args[0]


def test_the_manual_lists_them_all():
    assert sorted(listed()) == SCRIPTS
    assert list(listed().values()).count("read") >= 22


@pytest.mark.parametrize("script", SCRIPTS)
def test_example(script, monkeypatch):
    model, outcome = first_model(script, monkeypatch), listed()[script]
    if outcome == "read":
        assert hd.worst_case(model).bound == pytest.approx(model.solve(solver="CLARABEL", verbose=0), rel=1e-4)
    else:
        with pytest.raises(hd.UnsupportedModelError, match=outcome.removeprefix("refused: ")):
            hd.from_model(model)
