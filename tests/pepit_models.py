"""PEPit models that several test files read."""

import ast
import inspect
import runpy
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import PEPit
from PEPit import PEP, functions
from PEPit.primitive_steps import proximal_step

FOLDER = Path(PEPit.__file__).parent / "examples"
EXAMPLES = sorted(path.relative_to(FOLDER).with_suffix("").as_posix() for path in FOLDER.glob("*/[a-z]*.py"))


class Reached(BaseException):
    pass


def first_model(path):
    """The first model that a script would solve, unsolved."""

    def stop(model):
        raise Reached(model)

    try:
        run_script(path, stop)
    except Reached as reached:
        return reached.args[0]
    raise AssertionError(f"{path} solves nothing")


def example(name):
    return first_model(FOLDER / f"{name}.py")


def run_script(path, solve):
    """Run a script with `solve(model)` in place of each of its solves, and give its variables."""

    def replacement(model, *_, **__):
        model.wrapper = SimpleNamespace(solver_name="none")  # some scripts look at it
        return solve(model)

    with patch.object(PEP, "solve", replacement):
        return runpy.run_path(str(path), run_name="__main__")


class Descent:
    """Three steps of gradient descent, with the condition and the metric still to be set."""

    def __init__(self, cls=functions.SmoothStronglyConvexFunction, **parameters):
        self.model = PEP()
        self.x = [self.model.set_initial_point(name="x0")]
        self.f = self.model.declare_function(cls, **(parameters or {"L": 2, "mu": 0.2}))
        for _ in range(3):
            self.x.append(self.x[-1] - 0.75 * self.f.gradient(self.x[-1]))
        self.xs = self.f.stationary_point(name="xs")

    def finished(self, condition=None, metric=None):
        self.model.set_performance_metric(self.f(self.x[-1]) - self.f(self.xs) if metric is None else metric)
        self.model.set_initial_condition(condition or ((self.x[0] - self.xs) ** 2 <= 1))
        return self.model


def proximal_gradient(n_steps=2, general=True):
    """With names of the user's own. Its worst case is 1 / (4 N). A second, idle condition makes it general."""
    model = PEP()
    loss = model.declare_function(functions.SmoothConvexFunction, L=1, name="loss")
    penalty = model.declare_function(functions.ConvexFunction, name="penalty")
    total = loss + penalty
    best, w = total.stationary_point(name="best"), model.set_initial_point(name="w0")
    model.set_initial_condition((w - best) ** 2 <= 1, name="unit ball")
    if general:
        model.add_constraint((w - best) ** 2 <= 4, name="wide ball")
    for k in range(1, n_steps + 1):
        w = proximal_step(w - loss.gradient(w), penalty, 1)[0]
        w.set_name(f"w{k}")
    model.set_performance_metric(total(w) - total(best), name="gap")
    return model


def example_call(name):
    """An example's function, and the arguments that its script gives it."""
    module = import_module("PEPit.examples." + name.replace("/", "."))
    (function,) = (
        each for key, each in vars(module).items() if key.startswith("wc_") and each.__module__ == module.__name__
    )
    calls = []

    def record(*arguments, **keywords):
        calls.append(inspect.signature(function).bind(*arguments, **keywords).arguments)
        raise Reached

    script = ast.parse(inspect.getsource(module)).body[-1]
    with suppress(Reached):
        exec(ast.unparse(script), vars(module) | {"__name__": "__main__", function.__name__: record})
    return function, calls[0]
