import numpy as np
import pytest

import pepit_hduality as hd
from pepit_hduality.certificates.lifted import lifted_slack
from support import COMBINATIONS, named, random_method, setting_of

CLOSED_FORMS = [
    ("ogm", 100, hd.SmoothConvex()),
    ("ogm-g", 100, hd.SmoothConvex()),
    ("item", 31, hd.SmoothConvex(1, 0.1)),
    ("item", 62, hd.SmoothConvex(1, 0.1)),
    ("item-gg", 62, hd.SmoothConvex(5, 0.5)),
    ("picard", 34, hd.Contraction(0.5)),
    ("ohm", 33, hd.Contraction(0.5)),
    ("dual-ohm", 33, hd.Contraction(0.5)),
    ("dual-ohm", 40, hd.Cocoercive(3)),
]


@pytest.mark.parametrize(("name", "n_steps", "setting"), CLOSED_FORMS)
@pytest.mark.parametrize("understatement", [1e-2, 1e-6])
def test_the_check_is_relative(name, n_steps, setting, understatement):
    """Half of these rates are near 1e-10."""
    good = hd.closed_form(name, n_steps, setting)
    assert good.check().valid
    for rescaling in (1, 1 - understatement, 1 / (1 - understatement)):
        assert not hd.Certificate(good.problem, good.tau * (1 - understatement), good.multipliers * rescaling).check()


def test_wrong_signs_and_asymmetry_are_reported():
    good = hd.closed_form("ohm", 4)
    changed = good.multipliers.copy()
    changed[0, 3] = changed[3, 0] = -1e-6
    check = hd.Certificate(good.problem, good.tau, changed).check()
    assert not check.signed
    assert not check.valid
    changed[0, 3], changed[3, 0] = 0, 1e-6
    assert hd.Certificate(good.problem, good.tau, changed).check().symmetry_residual > 1e-7


@pytest.mark.parametrize("inflation", [1e6, 1e10, 1e14, 1e18, 1e305])
def test_huge_multipliers_buy_no_tolerance(inflation):
    """After a zero step the rate is 1, and the two inequalities between the equal points cost nothing."""
    problem = hd.Problem(np.zeros((2, 2)), hd.SmoothConvex(), "GG")
    assert not hd.Certificate(problem, 1 - 1e-6, inflation * np.array([[-1, 1], [1, -1]])).check().valid


def test_with_mu_zero_a_gradient_bound_cannot_use_the_minimiser():
    good = hd.closed_form("ogm-g", 4)
    assert not hd.Certificate(good.problem, 2 * good.tau, (good.multipliers - 1e-6 * np.eye(5)) / 2).check().valid


@pytest.mark.parametrize("setup", ["DG", "DD", "GG", "GD"])
def test_the_lifted_slack_is_semidefinite_exactly_when_the_slack_is(setup):
    certificate = hd.worst_case(hd.Problem(random_method(1), hd.SmoothConvex(1, 0.2), setup)).certificate
    for factor in (1.001, 0.999):
        tau, multipliers = certificate.tau * factor, certificate.multipliers / factor
        lifted = np.linalg.eigvalsh(lifted_slack(certificate.problem, tau, multipliers))[0]
        slack = np.linalg.eigvalsh(hd.Certificate(certificate.problem, tau, multipliers).slack())[0]
        assert (lifted > -1e-12) == (slack > -1e-12) == (factor > 1)


@pytest.mark.parametrize(("kind", "setup"), COMBINATIONS)
def test_both_sides_have_the_same_extremal_rate(kind, setup):
    problem = hd.Problem(random_method(2, 7), setting_of(kind, 0.1), setup)
    worst = hd.extremal(problem)
    assert worst.tau == pytest.approx(hd.extremal(problem.dual()).tau, rel=1e-12)
    assert worst.instance().valid
    assert worst.instance().tau == pytest.approx(worst.tau, rel=1e-12)


@pytest.mark.parametrize("seed", range(6))
def test_the_worst_sigma_on_the_circle_is_a_root_of_the_derivative(seed):
    """|κ|² on the circle is a trigonometric polynomial, whose critical points are a polynomial's roots."""
    method, mu, n = random_method(seed, 12), 0.02, 12
    circle = (1 + mu) / 2 - (1 - mu) / 2 * np.exp(2j * np.pi * np.arange(n + 1) / (n + 1))
    direct = [np.linalg.solve(np.eye(n + 1) + each * method.cumulative, np.ones(n + 1))[-1] for each in circle]
    coefficients = np.fft.fft(direct).real / (n + 1)
    roots = np.roots(np.convolve(coefficients, coefficients[::-1]) * np.arange(n, -n - 1, -1))
    points = roots / np.abs(roots)
    values = np.abs(np.polyval(coefficients[::-1], points))
    worst = hd.extremal(hd.Problem(method, setting_of("operator", mu), "DD"))
    expected = (1 + mu) / 2 - (1 - mu) / 2 * points[values.argmax()]
    assert worst.tau == pytest.approx(values.max(), rel=1e-12)
    assert worst.sigma == pytest.approx(complex(expected.real, abs(expected.imag)), abs=1e-10)
    assert worst.kappa == pytest.approx(hd.kappa(method.dual(), worst.sigma), rel=1e-10)


def test_which_methods_are_extremal():
    convex = hd.SmoothConvex()
    assert hd.worst_case(named("ogm", 6, convex, "DS")).is_extremal
    assert hd.worst_case(named("gradient-descent", 6, convex, "DS")).is_extremal is False
    assert hd.extremal(named("ogm", 2, convex, "GD")).tau == np.inf


def test_an_instance_must_be_in_the_class_and_follow_the_method():
    problem = named("ogm", 3, hd.SmoothConvex(), "DS")
    good = hd.worst_case(problem).instance
    assert good.valid
    assert not hd.Instance.linear(problem, np.array([1 + 1e-9])).valid
    assert not hd.Instance(problem, good.points, good.answers, good.values * [1, 1, 1, 1 + 1e-9]).valid
    assert not hd.Instance(problem.dual(), good.points, good.answers, good.values).valid


def test_a_repeated_point_has_one_answer():
    problem = hd.Problem(np.zeros((2, 2)), hd.Contraction(), "GG")
    assert not hd.Instance(problem, [[1], [1]], [[0.5], [0.5 + 1e-7]], [0, 0]).valid


@pytest.mark.filterwarnings("error")
def test_overflow_never_passes_for_validity():
    problem = hd.Problem(np.zeros((1, 1)), hd.SmoothConvex(), "DG")
    assert not hd.Instance(problem, [[1]], [[1e200]], [0]).valid
    assert not hd.Certificate(problem, 1e-300, [[1e300]]).check().valid
