"""Copying a `PEP` into arrays. The model is only looked at, and no PEPit object is created."""

import math
from numbers import Real
from typing import Any

import numpy as np
from PEPit import PEP, Constraint, Expression

from hduality_pepit.building import BuiltPEP
from hduality_pepit.classes import class_of
from hduality_pepit.inventory import Inventory, take_inventory
from pepit_hduality import Certificate
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.problems.numbers import Array
from pepit_hduality.recognition.reading import Reading, recognise
from pepit_hduality.recognition.transcript import Quadratic, Transcript


def read(model: PEP) -> Reading:
    """The model's problem."""
    return _read(model, take_inventory(model))


def read_certificate(model: PEP) -> Certificate | None:
    """The multipliers of the model's last solve, if it found any."""
    parts = take_inventory(model)
    reading = _read(model, parts)
    if model.G_value is None or not parts.condition._dual_variable_value:
        return None
    (table,) = (each.to_numpy() for each in parts.function.tables_of_constraints.values())
    multipliers = np.zeros((len(parts.function.list_of_points),) * 2)
    for (i, j), constraint in np.ndenumerate(table):
        if isinstance(constraint, Constraint):
            # PEPit's row i, column j bounds f_i from below with the gradient at j.
            multipliers[j, i] = constraint.eval_dual()
    if reading.problem.setting.kind == "operator":
        multipliers = multipliers + multipliers.T
    bound = -float(parts.condition.eval_dual()) * parts.condition.expression.decomposition_dict[1]
    return reading.certificate(bound, multipliers) if 0 < bound < math.inf and np.isfinite(multipliers).all() else None


def _read(model: PEP, parts: Inventory) -> Reading:
    setting, kind = class_of(parts.function)
    samples = parts.function.list_of_points
    expressions = (parts.condition.expression, parts.metric)
    keys = [key for each in expressions for key in each.decomposition_dict]
    vectors = _numbering(
        [leaf for sample in samples for each in sample[:2] for leaf in each.decomposition_dict]
        + [leaf for key in keys if isinstance(key, tuple) for leaf in key]
    )
    sampled = [key for sample in samples for key in sample[2].decomposition_dict]
    if not all(isinstance(key, Expression) for key in sampled):
        raise UnsupportedModelError(
            "A sample's function value is fixed by hand to a number or an inner product, which restricts the "
            "function. Give it a new Expression(), or zero at the minimiser."
        )
    scalars = _numbering(sampled + [key for key in keys if isinstance(key, Expression)])
    condition, metric = (_quadratic(each, vectors, scalars) for each in expressions)
    transcript = Transcript(
        points=_rows([sample[0] for sample in samples], vectors),
        answers=_rows([sample[1] for sample in samples], vectors),
        values=_rows([sample[2] for sample in samples], scalars),
        condition=condition,
        equality=parts.condition.equality_or_inequality == "equality",
        metric=metric,
        verbatim=isinstance(model, BuiltPEP) and model.is_as_built(),
    )
    return recognise(transcript, setting, kind)


def _numbering(leaves: list[Any]) -> dict[int, int]:
    """By identity: comparing two expressions would create a constraint."""
    return {key: index for index, key in enumerate(dict.fromkeys(map(id, leaves)))}


def _rows(objects: list[Any], numbering: dict[int, int]) -> Array:
    rows = np.zeros((len(objects), len(numbering)))
    for row, each in zip(rows, objects, strict=True):
        terms = each.decomposition_dict
        row[[numbering[id(leaf)] for leaf in terms]] = _numbers(list(terms.values()))
    return rows


def _quadratic(expression: Expression, vectors: dict[int, int], scalars: dict[int, int]) -> Quadratic:
    gram, values, constant = np.zeros((len(vectors),) * 2), np.zeros(len(scalars)), 0.0
    terms = expression.decomposition_dict
    for key, factor in zip(terms, _numbers(list(terms.values())), strict=True):
        if isinstance(key, tuple):
            gram[vectors[id(key[0])], vectors[id(key[1])]] += factor
        elif isinstance(key, Expression):
            values[scalars[id(key)]] += factor
        else:
            constant += factor
    return Quadratic((gram + gram.T) / 2, values, constant)


def _numbers(coefficients: list[Any]) -> list[float]:
    for each in coefficients:
        if not (isinstance(each, (float, Real)) and math.isfinite(each)):
            raise UnsupportedModelError(
                f"The model has the coefficient {each!r:.60}, which is not a finite number. "
                "Give every step size and parameter a numerical value."
            )
    return [float(each) for each in coefficients]
