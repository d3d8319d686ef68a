"""Functions by name, on the command line."""

import math
import ntpath
import os
import re
import shlex
import sys
from pathlib import Path

import pytest
from test_programs import DESCENT, descent, records

from pepit_hduality.command.cli.parsing import parse_arguments
from pepit_hduality.command.watching.functions import Named, named, offers, require_parameters
from pepit_hduality.errors import InputError
from support import CASES

MORE = """
import os, warnings
from ..constants import SIZE
from beside import EXTRA
warnings.simplefilter("ignore")
PEP.solve = lambda *_, **__: os._exit(9)

def noisy(count, twice=False):
    os.write(1, b"noise")
    share = SIZE / count
    while twice:
        gap(count)
    return gap(count + EXTRA, SIZE)

if __name__ == "__main__":
    os._exit(8)
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A package in the working folder. What is loaded in this process is forgotten afterwards."""
    (tmp_path / "lab/deep").mkdir(parents=True)
    files = {"__init__": "", "deep/__init__": "", "constants": "SIZE = 0.5", "deep/beside": "EXTRA = 1"}
    files["deep/lab"] = "from ..constants import SIZE\nfrom beside import EXTRA\ndef f(): return SIZE + EXTRA"
    for name, text in (files | {"deep/model": DESCENT + MORE}).items():
        (tmp_path / f"lab/{name}.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path[:])
    yield
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__") or vars(module).get("__path__")).count(str(tmp_path)):
            del sys.modules[name]


def test_a_sweep_with_noise_an_error_and_several_solves(lab, cli):
    options = ["--param", "count=0:1:1", "--param", "twice=False,True", "--json", "--no-validate"]
    result = cli("worst-case", "lab/deep/model.py:noisy", *options)
    failed, _, plain, first = records(result)
    assert failed["error"].startswith("noisy(count=0, twice=False) failed at model.py, line 23: ZeroDivisionError")
    assert "`share = SIZE / count`" in failed["error"]
    assert plain["bound"] == pytest.approx(descent(2, 0.5))
    assert (plain["variables"], plain["own_value"], plain["cautions"]) == ({"count": 1, "twice": "False"}, None, [])
    assert "first solve, in model.py, line 13, called from line 26" in plain["reading"][0]
    assert "may give several models" in first["error"]
    assert (result.status, result.err.count("noise")) == (1, 4)


def test_a_survey_of_pepits_example(cli):
    example = "PEPit.examples.unconstrained_convex_minimization:wc_gradient_descent"
    result = cli("survey", example, *shlex.split("--param L=1 --param gamma=1/2 --param n=1,5 --workers 1"))
    assert re.findall(r"gamma=0.5 n=(\d) .* DS +(0.\d\d)", result.out) == [("1", "0.25"), ("5", "0.08")]


def test_a_file_that_solves_nothing_gives_a_command_that_works(cli):
    (command,) = re.findall("`pepit-hduality (.*?)`", cli("worst-case", CASES / "32-only-functions.py").err)
    assert records(cli(*shlex.split(command), "--json", "--no-validate"))[0]["bound"] == pytest.approx(1 / 14)


def test_offers_follow_calls_and_name_the_parameters(lab):
    assert offers(Path("lab/deep/model.py")) == ["gap --param count=VALUE", "noisy --param count=VALUE"]


@pytest.mark.parametrize("source", ["lab/deep/lab.py:f", "lab.deep.lab:f", "lab/deep/lab.py::f"])
def test_relative_and_neighbouring_imports(source, lab):
    assert named(source).load()() == 1.5
    with pytest.raises(InputError, match=r"Choose from: f\.$"):
        named(source.replace(":f", ":g")).load()


def test_a_file_named_as_a_loaded_module_is_still_the_file(lab):
    Path("os.py").write_text("def getcwd(): return 'mine'")
    assert (named("os.py:getcwd").load()(), sys.modules["os"]) == ("mine", os)


def test_colons_that_name_no_function(lab, monkeypatch):
    Path("run:a").touch()
    assert [named(each) for each in ("run:a", "12:30.py", "C:/work/model.py", "a/b:c")] == [None] * 4
    monkeypatch.setattr(os.path, "splitdrive", ntpath.splitdrive)
    assert (named("C:steps"), named(r"C:\work\m.py:f")) == (None, Named(r"C:\work\m.py", "f"))


def test_values():
    given = parse_arguments(["a=2,-1,2.0,1/4,1:3:2,inf", "b=True,false,None,heavy", "c=[1, 0.5]", "d='1,2'"])
    expected = {"a": [2, -1, 2.0, 0.25, 1, 3, math.inf], "b": [True, False, None, "heavy"], "c": [[1, 0.5]]}
    assert repr(given) == repr(expected | {"d": ["1,2"]})
    for wrong in (["n"], ["n="], ["n=1-5"], ["n=1:5"], ["n=[1"], ["n=1", "n=2"]):
        with pytest.raises(InputError):
            parse_arguments(wrong)


def test_wrong_parameters_list_the_right_ones():
    with pytest.raises(InputError, match=r"f takes \(L, n=2\). It has no parameter l. Add --param L=VALUE"):
        require_parameters(lambda L, n=2: None, "f", ["l"])


@pytest.mark.parametrize("option", [["-n", 3], ["--replace-solver"], ["--export", "numpy=lab/deep/model.py"]])
def test_options_that_do_not_apply_or_would_overwrite_the_file(option, lab, cli):
    result = cli("dualize", "lab.deep.model:gap", "--param", "count=1", *option)
    assert (result.status, result.out, Path("lab/deep/model.py").read_text()) == (1, "", DESCENT + MORE)
