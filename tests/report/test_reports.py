"""What the reports say must be true, and plain."""

import io
import json
import sys
from types import SimpleNamespace

import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality.hooks import FrameworkValue
from pepit_hduality.proving.own_values import own_caution
from pepit_hduality.report.summaries import summary
from pepit_hduality.report.sweep_picture import plot_sweep
from pepit_hduality.report.sweeps import Sweep
from support import CASES, LASSO, LOPSIDED, expected, named, random_method

JARGON = ("τ", "σ", "κ", "oute", "xtremal", "ratio condition", "(D,")


def test_the_order_and_the_words_of_a_report(cli):
    arguments = ["dualize", "-m", "gradient-descent", "--L", 10, "--param", "step=0.1", "--no-validate"]
    text = cli(*arguments).out
    places = [text.index(each) for each in ("H-duality holds", "f(y_5) − f⋆ ≤", "y_k − 0.01 ∇f(y_k)", "How sure")]
    assert places == sorted(places)
    pair = hd.dualize(named("item", 3, hd.SmoothConvex(1, 0.1), "DD"))
    for shown in (text, str(pair), pair._repr_markdown_(), str(pair.dual)):
        assert not [word for word in JARGON if word in shown]
    for shown in (cli(*arguments, "--details").out, str(hd.details(pair))):
        assert all(word in shown for word in JARGON[:5])


@pytest.mark.parametrize("setting", [hd.SmoothConvex(4), hd.Cocoercive(3), hd.Contraction(0.5)])
def test_the_printed_steps_are_the_ones_that_run(setting):
    problem = hd.Problem([[0.75]], setting, "DG")
    size = float(str(problem).split("y_1 = y_0 − ")[1].split()[0])
    oracle = (lambda y: 0 * y) if setting.returns_point else (lambda y: y)
    assert hd.run(problem.method, setting, oracle, np.ones(1)).x == pytest.approx(1 - size)


def test_only_a_known_pairing_can_fail(cli):
    text = cli("dualize", "--method", "ogm", "--dual-setup", "DS", "--no-validate").out
    assert text.startswith("H-duality makes no claim")
    assert "fails" not in text
    assert str(hd.dualize(LOPSIDED)).startswith("H-duality fails here")


def test_rounded_item_is_no_failure(cli):
    arguments, _ = expected(6)
    text = cli(*arguments, "--no-validate").out
    assert text.startswith("The rates agree within the rounding")
    assert "ITEM rounded to 4 decimals. Unrounded, the method's constant is 0.2721158" in text
    (record,) = json.loads(cli(*arguments, "--no-validate", "--json").out)["results"]
    assert (record["same_rate"], record["within_rounding"]) == (False, True)


@pytest.mark.parametrize(
    "typed",
    [
        lambda method: np.round(method.steps, 3),
        lambda method: hd.Method.from_cumulative(np.round(method.cumulative, 3)),
        lambda method: np.round(method.steps / 7, 4) * 7,
        lambda method: np.vectorize(lambda each: float(f"{each:.4g}"))(method.steps),
    ],
    ids=["decimals", "cumulative", "own units", "significant digits"],
)
def test_every_way_of_rounding_is_recognised(typed):
    setting = hd.SmoothConvex(7, 0.7)
    pair = hd.dualize(hd.Problem(typed(hd.catalog("item-gg", 4, setting)), setting, "GG"), search_budget=0)
    assert (pair.same_rate, summary(pair)["within_rounding"]) == (False, True)
    assert "These steps are ITEM-GG rounded" in str(pair)


@pytest.mark.parametrize(("schedule", "L"), [([1.001, 2.003, 2.999], 1), ([1, 2, 3], 1000), ([1.0472, 2, 3.1416], 3)])
def test_a_real_failure_is_still_one(schedule, L):
    pair = hd.dualize(hd.Problem(hd.Method.from_schedule(schedule), hd.SmoothConvex(L), "DG"))
    assert (summary(pair)["within_rounding"], str(pair).startswith("H-duality fails here")) == (False, True)


def test_a_gap_between_exact_decimals_is_real(cli):
    arguments = ["dualize", CASES / "27-exact-decimals.py", "--no-validate"]
    text = cli(*arguments).out
    assert "H-duality fails here" in text and "round" not in text
    (record,) = json.loads(cli(*arguments, "--json").out)["results"]
    assert (record["same_rate"], record["within_rounding"]) == (False, False)
    assert (record["primal"]["bound"], record["dual"]["bound"]) == pytest.approx((0.94127008, 0.93868986), rel=1e-6)


@pytest.mark.parametrize(
    ("value", "lower", "upper", "words"),
    [
        (373.5, 373.2, 373.2, None),
        (179.6, 373.2, 373.2, "51.9 % too low"),
        (1.002e-12, 1e-12, 1e-12, "0.2 % too high"),
        (3e-6, 1e-12, 1e-12, "small beside the absolute accuracy"),
        (3e-6, -1e-13, 1e-12, None),
        (0.01, 0, 0, "too high"),
        (-1.0005, -1, -1, None),
        (None, 1, 1, "gave no value"),
    ],
)
def test_the_scripts_own_number_is_judged_by_its_value(value, lower, upper, words):
    result = SimpleNamespace(doubt=0, bound_lower=lower, bound=upper, problem=SimpleNamespace(notes=()))
    caution = own_caution(FrameworkValue(value, "SCS", "optimal", 1e-5), result)
    assert words in caution if words else caution is None


def test_print_falls_back_to_ascii(monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    pair = hd.dualize(LOPSIDED)
    print(pair, hd.details(pair), hd.prove(pair), pair.primal.certificate, hd.recurrence(random_method(0)), flush=True)
    printed = stream.buffer.getvalue().decode("ascii")
    assert "||grad f(y_3)||^2 <=" in printed
    assert "\\" not in printed


def test_a_sweep_shows_what_varies_once_and_text_stays_text():
    name = "$\\bad{$\x1b[2J"
    points = [{"h": h, "step size": h, "L": 1, "which": f"{name}{n}"} for n in (1, 2) for h in (0.1, 0.2, 0.3)]
    rest = {"source": None, "dual_bound": None, "own_value": None, "verdict": "checked", "remarks": ""}
    sweep = Sweep({"problem": k, **each, "bound": k + 1.0, **rest} for k, each in enumerate(points))
    assert sweep.varying == ["h", "which"]
    assert "\x1b" not in "".join(sweep.grid().rows[0])
    figure = plot_sweep(sweep)
    assert [list(line.get_ydata()) for line in figure.axes[0].lines] == [[1, 2, 3], [4, 5, 6]]
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_residual_from_several_points_is_not_written_as_one_at_the_output():
    """After one proximal gradient step of 3, ‖∇f(y_0) + h'(y_1)‖² is at most 1, but ‖∇f(y_1) + h'(y_1)‖² reaches 4."""
    apart = hd.worst_case(hd.Problem(hd.Method([[0, 0], [3, 3]], calls=[0, 1]), LASSO, "DG"))
    at_output = hd.worst_case(hd.Problem(hd.Method([[0, 0, 0], [3, 3, 0], [3, 3, 0]], calls=[0, 1, 0]), LASSO, "DG"))
    assert apart.satisfies(1) and not at_output.satisfies(3.99)
    assert "‖∇f(y_1) + h'(y_1)‖² ≤" in str(at_output)
    assert "‖r_1‖² ≤" in str(apart) and "∇f(y_1)" not in str(apart)
    assert "||r_1||^2" in hd.export(apart, "pepit")
    assert hd.potential(apart).residual < 1e-6
