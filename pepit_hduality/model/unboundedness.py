"""The questions whose answers show that a general problem is unbounded.

A model is unbounded if it has a run and a ray, or else a curve. Each is a run with positive metrics of a problem that
holds copies of the model's coefficients.
"""

from dataclasses import replace
from typing import Any

from scipy import sparse

from pepit_hduality.kernel.floats import Array
from pepit_hduality.kernel.runs import run_flaw
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem
from pepit_hduality.model.labels import Label


def is_positive_run(problem: GeneralProblem, gram: Array, values: Array) -> bool:
    """Whether some vectors have this Gram matrix, and with these values meet every constraint with metrics above 0."""
    return run_flaw(problem.claim(0), gram, values) is None


def any_run(problem: GeneralProblem) -> GeneralProblem:
    """With the metric 1."""
    one = Forms.from_terms([{None: 1}], len(problem.vector_names), len(problem.value_names))
    return replace(problem, metrics=one, metric_labels=(Label("1"),))


def rays(problem: GeneralProblem) -> GeneralProblem:
    """Without its constants. A run of this can be added to any run of the problem, any number of times."""
    return problem.mapped(lambda forms: replace(forms, constants=0 * forms.constants))


def curves(problem: GeneralProblem) -> GeneralProblem:
    """In the leaves of a curve v = v⁰ + t·v¹, f = f⁰ + t·f¹ + t²·f², on which each row is c₀ + c₁·t + c₂·t².

    Each of the three is held to the row's constraint, so the curve consists of runs for t ≥ 0. A metric grows without
    limit on it if c₂ ≥ 0 and c₁ + c₂ > 0.
    """
    n, count = len(problem.vector_names), len(problem.value_names)

    def part(forms: Forms, *powers: int) -> Forms:
        """The sum of c_power. No two of its terms fall together."""
        in_vectors: Any = sparse.csr_array((n * n, 4 * n * n))
        for i, j in ((i, j) for i in (0, 1) for j in (0, 1) if i + j in powers):
            in_vectors += sparse.kron(*(sparse.eye_array(n, 2 * n, k=each * n) for each in (i, j)))
        in_values = sparse.hstack([forms.values * (power in powers) for power in range(3)])
        return Forms(forms.gram @ in_vectors, in_values, forms.constants * (0 in powers))

    return GeneralProblem(
        problem.vector_names * 2,
        ("",) * 3 * count,
        part(problem.metrics, 1, 2),
        problem.metric_labels,
        Forms.stack([*(part(problem.constraints, power) for power in range(3)), -part(problem.metrics, 2)]),
        problem.equalities * 3 + (False,) * len(problem.metrics),
        problem.labels * 3 + problem.metric_labels,
        tuple(replace(each, entries=part(each.entries, power)) for each in problem.matrices for power in range(3)),
    )
