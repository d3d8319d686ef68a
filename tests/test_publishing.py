"""An export states what is known of its object: no more, and no less."""

from dataclasses import replace

import numpy as np
import pytest

import pepit_hduality as hd
from support import LOPSIDED, named, random_method


@pytest.mark.parametrize("format", ["latex", "latex-fragment", "numpy"])
@pytest.mark.parametrize(
    "method", [*(hd.catalog(name, 3) for name in ("ohm", "ogm", "feg", "douglas-rachford")), random_method(0, 8)]
)
def test_a_bare_method_has_no_class(method, format):
    text = hd.export(method, format)
    assert not [word for word in ("smooth", "convex", "Setting", "nabla") if word in text]


def test_a_given_class_is_stated():
    assert "2-smooth convex" in hd.export(hd.catalog("ogm", 3), "latex", setting=hd.SmoothConvex(2))


@pytest.mark.parametrize("format", ["latex", "latex-fragment", "numpy", "pepit"])
def test_cautions_go_with_the_bound(format):
    pair = hd.dualize(LOPSIDED)
    wide = replace(pair.dual, tau_lower=pair.dual.tau / 2, notes=("It stalled.\nraise SystemExit",))
    for each in (wide, replace(pair, dual=wide)):
        text = hd.export(each, format)
        assert "Caution: The interval is wide" in text and "Caution: It stalled. raise" in text
    assert "Caution" not in hd.export(pair, format)
    upper = hd.worst_case(named("feg", 2, hd.LipschitzMonotone(1), "DG"))
    for each in (upper, upper.certificate, hd.prove(upper), hd.potential(upper)):
        assert "Caution: This is an upper bound only" in hd.export(each, format)


def test_exported_code_runs_in_double_precision():
    exec(hd.export(hd.catalog("ogm", 3), "numpy"), module := {})
    assert module["method"](lambda y: y / 3, np.ones(2, np.float16)).dtype == np.float64
