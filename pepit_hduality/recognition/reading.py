"""From a transcript to the problem that it states, or to a refusal."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pepit_hduality.certificates.certificate import Certificate
from pepit_hduality.certificates.embeddings import trim
from pepit_hduality.errors import InputError, UnsupportedModelError
from pepit_hduality.kernel.floats import EPSILON, Array
from pepit_hduality.problems.criteria import CRITERIA, Criterion, Setup
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Implicit, Setting
from pepit_hduality.recognition.criteria import criterion_at, distance_to_new_point
from pepit_hduality.recognition.frame import Form, Frame
from pepit_hduality.recognition.replay import confirm
from pepit_hduality.recognition.samples import NotPlainError, Samples, sort_samples
from pepit_hduality.recognition.transcript import Transcript


@dataclass(frozen=True)
class Reading:
    """A model's problem, and where the model's samples are in it.

    Attributes:
        index: The iterate that each sample is, for those that are one.
        spare: The samples that were left out, each after those that it uses.
    """

    problem: Problem
    star: int | None
    index: dict[int, int]
    spare: list[int]

    @property
    def multiplier_unit(self) -> float:
        """A multiplier in the proof of τ²·C_0 ≥ C_N, divided by the model's own."""
        problem = self.problem
        return float(problem.setting.inequality_unit / problem.setup.terminal.unit(problem.setting)) / problem.scale

    def certificate(self, bound: float, multipliers: Array) -> Certificate:
        """The certificate in a framework's dual solution.

        Args:
            bound: The value that it proves.
            multipliers: Between samples; [i, j] multiplies the inequality that bounds f_j from below with
                the gradient at i. For an operator it is symmetric.
        """
        problem, n = self.problem, self.problem.n_steps + 1
        matrix = multipliers - np.diag(multipliers.sum(axis=1))
        remaining = [*self.index, *self.spare]
        matrix = matrix[np.ix_(remaining, remaining)]
        for _ in self.spare:
            matrix = trim(matrix)
        merge = np.eye(n)[list(self.index.values())]
        tau = float(np.sqrt(bound / problem.bound(1)))
        return Certificate(problem, tau, merge.T @ matrix @ merge * self.multiplier_unit / tau)


def recognise(model: Transcript, setting: Setting | Callable[[float], Setting], kind: str) -> Reading:
    """Read the transcript, and have the replay confirm the result.

    Args:
        setting: The class. For a class reached through a prox or resolvent, a function of its step.
        kind: "function" or "operator".
    """
    samples = sort_samples(model, not callable(setting) and setting.is_map, callable(setting), kind == "function")
    if not samples.queries:
        raise UnsupportedModelError(
            "No answer of the oracle reaches the condition or the metric, as when every step is zero, so there is "
            "no method to read. Take at least one step that moves."
        )
    own = setting(1.0) if callable(setting) else setting
    model = replace(model, owners=np.zeros(len(model.points), dtype=int), classes=(own,))
    if callable(setting):
        setting = setting(_prox_step(model, samples))
    frame = Frame(model, samples, setting)
    initial, initial_bound = _initial(model, frame, setting)
    terminal, scale, iterates = _terminal(model, frame, setting)
    try:
        problem = Problem(_method(iterates), setting, Setup(initial, terminal), initial_bound, scale)
    except InputError as error:
        raise UnsupportedModelError(str(error)) from error
    if _is_proximal_point(problem) and not model.verbatim:
        raise NotPlainError("The model measures the value at the last proximal step. Read it as a sum of one term.")
    confirm(model, problem, frame.index, [] if samples.star is None else [samples.star], [1])
    return Reading(problem.read_from(model=model), samples.star, frame.index, samples.spare)


def _is_proximal_point(problem: Problem) -> bool:
    """Whether it bounds F(prox y_N) by the distance, which is the setup (D,S) of N + 1 proximal steps."""
    last = problem.setup.terminal
    is_value = last.weight > 0 and not (last.yy or last.ys) and math.isclose(-last.ss, last.weight, rel_tol=1e-15)
    return isinstance(problem.setting, Implicit) and problem.setup.initial == CRITERIA["D"] and is_value


def _prox_step(model: Transcript, samples: Samples) -> float:
    steps = {k: -model.points[k, leaf] / model.answers[k, leaf] for k, leaf in samples.leaf.items()}
    used = np.array([steps[k] for k in samples.queries])
    if min(steps.values()) < 0:
        raise UnsupportedModelError("A proximal step has a negative step size. Make it positive.")
    if used.min() == 0:
        raise UnsupportedModelError(
            "The model uses a value or subgradient at a point that no proximal step gave. A class with no "
            "smoothness is read through proximal_step() only; declare a smooth class for explicit steps."
        )
    if np.ptp(used) > 8 * EPSILON * used.max():
        raise NotPlainError(
            f"The proximal steps vary, from {used.min():g} to {used.max():g}. Read the model as a sum of one term."
        )
    return float(used[0])


def _initial(model: Transcript, frame: Frame, setting: Setting) -> tuple[Criterion, float]:
    form, radius = frame.form(model.condition, "initial condition"), -model.condition.constant
    if model.equality and radius < 0:
        form, radius = Form(-form.matrix, -form.weights, form.noise), -radius
    if not radius > 0:
        raise UnsupportedModelError(
            "The initial condition does not bound a quantity from above by a positive number. "
            "Write it as in (x0 - xs) ** 2 <= 1."
        )
    found = criterion_at(form, frame.iterates[0], 0)
    if found is None:
        raise UnsupportedModelError(
            "The initial condition is not a criterion of the starting point alone: it involves later iterates. "
            "Bound a combination of f(x0) - f(xs) and squares of x0 - xs and the first answer."
        )
    criterion, factor = found
    return criterion, radius / factor * float(criterion.unit(setting))


def _terminal(model: Transcript, frame: Frame, setting: Setting) -> tuple[Criterion, float, Array]:
    """The terminal criterion, its scale, and all the iterates, the output included."""
    if model.metric.constant:
        raise UnsupportedModelError("The metric has a constant term, so it is not a rate. Leave the constant out.")
    form, iterates = frame.form(model.metric, "metric"), frame.iterates
    found = criterion_at(form, iterates[-1], len(iterates) - 1)
    standard = found is not None and (found[0].name is not None or model.verbatim)
    if not standard and (output := distance_to_new_point(form)):
        found, iterates = (CRITERIA["D"], output[1]), np.vstack([iterates, output[0]])
    if found is None:
        raise UnsupportedModelError(
            "The metric is not a criterion of one output point: it mixes several iterates, as a potential "
            "function or an average of values does. Use f(x) - f(xs) and squares of x - xs and the answer at x."
        )
    criterion, factor = found
    return criterion, factor / float(criterion.unit(setting)), iterates


def _method(iterates: Array) -> Method:
    """The steps between these points. A difference that is only rounding is an exact zero."""
    cumulative = np.zeros((len(iterates),) * 2)
    cumulative[:, : iterates.shape[1] - 1] = -iterates[:, :-1]
    steps = np.diff(cumulative, axis=0, prepend=0)
    steps[np.abs(steps) <= 4 * EPSILON * np.abs(cumulative)] = 0
    return Method(np.tril(steps, -1))
