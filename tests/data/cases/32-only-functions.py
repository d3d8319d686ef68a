"""A test file: run as a script, it solves nothing."""
from PEPit import PEP
from PEPit.functions import SmoothConvexFunction


def closed_form(count):
    return 1 / (4 * count + 2)


def test_three_unit_steps():
    model = PEP()
    loss = model.declare_function(SmoothConvexFunction, L=1)
    best, x = loss.stationary_point(), model.set_initial_point()
    model.set_initial_condition((x - best) ** 2 <= 1)
    for _ in range(3):
        x = x - loss.gradient(x)
    model.set_performance_metric(loss(x) - loss(best))
    assert abs(model.solve(verbose=0) - closed_form(3)) < 1e-4
