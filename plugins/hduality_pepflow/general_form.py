"""Any `PEPBuilder` as a `GeneralProblem`: the very constraints that PEPFlow sends to its solver."""

from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
import pepflow as pf

from hduality_pepflow.parts import Leaves, Parts, is_transpose, parts_of, tag
from pepit_hduality.errors import UnsupportedModelError
from pepit_hduality.model.drift import without_drift
from pepit_hduality.model.forms import Forms
from pepit_hduality.model.general_problem import GeneralProblem, MatrixInequality
from pepit_hduality.model.labels import Label, Oracle
from pepit_hduality.recognition.declared import class_name, distinct, finite_parameters
from pepit_hduality.recognition.transcript import Quadratic

#: PEPFlow names a constraint by the whole formulas of its points. A name that is longer than this is replaced.
_LONGEST = 60


def read_general(model: Any) -> GeneralProblem:
    """The model as its `solve` means it. The model and its context are left as they were."""
    with parts_of(model) as parts:
        used = [each for each, written in parts.inequalities.items() if written or parts.samples[each]]
        leaves = Leaves(parts)
        names = distinct(tag(each) or "f" for each in used)
        oracles = [_oracle(parts, leaves, each, name) for each, name in zip(used, names, strict=True)]
        roles: dict[Any, str] = {}
        stated = [(Label(str(each.name)), each) for each in parts.conditions]
        for index, (each, oracle) in enumerate(zip(used, oracles, strict=True)):
            named = list(zip(parts.samples[each], oracle.point_names, strict=True))
            for (_, answer, value), at in named:
                roles.setdefault(answer, oracle.name + "'" * isinstance(each, pf.Function) + f"({at})")
                roles.setdefault(value, f"{oracle.name}({at})")
            pairs = {f"{each!r}:{p[0]!r},{q[0]!r}": (a, b) for (p, a), (q, b) in product(named, repeat=2)}
            for k, row in enumerate(parts.kept(parts.inequalities[each]), start=1):
                points, name = pairs.get(row.name, ()), str(row.name)
                name = "interpolation" if points else name if len(name) <= _LONGEST else f"condition {k}"
                stated.append((Label(name, index, points), row))
        rows, labels, equalities, matrices = [_forms([], leaves)], list[Label](), list[bool](), []
        for label, each in stated:
            held = leaves.held(each)
            if isinstance(each, pf.PSDConstraint) and each.cmp.name != "EQ":
                matrices.append(MatrixInequality(label, -_forms(_symmetric_part(each, held), leaves)))
            else:
                rows.append(_forms(held, leaves))
                labels += [label] if len(held) == 1 else [_entry(label, k) for k in range(len(held))]
                equalities += [each.cmp.name == "EQ"] * len(held)
        problem = GeneralProblem(
            vector_names=_names(leaves.vectors, "vector", roles),
            value_names=_names(leaves.values, "value", roles),
            metrics=_forms([leaves.quadratic(model.performance_metric)], leaves),
            metric_labels=(Label(tag(model.performance_metric) or "metric"),),
            constraints=Forms.stack(rows),
            equalities=tuple(equalities),
            labels=tuple(labels),
            matrices=tuple(matrices),
            oracles=tuple(oracles),
            notes=parts.notes,
        )
    return without_drift(problem)


def _entry(label: Label, k: int) -> Label:
    return Label(f"{label.name} {k + 1}", label.oracle)


def _forms(rows: list[Quadratic], leaves: Leaves) -> Forms:
    gram = np.reshape([each.gram for each in rows], (len(rows), len(leaves.vectors) ** 2))
    values = np.reshape([each.values for each in rows], (len(rows), len(leaves.values)))
    return Forms(gram, values, np.array([each.constant for each in rows]))


def _symmetric_part(constraint: Any, entries: list[Quadratic]) -> list[Quadratic]:
    """CVXPY asks nothing more of a matrix than that this be semidefinite."""
    shape = np.broadcast_shapes(np.shape(constraint.lhs), np.shape(constraint.rhs))
    if len(shape) != 2 or shape[0] != shape[1]:
        raise UnsupportedModelError(f"The matrix of the constraint {constraint.name!r} is not square. Correct it.")
    mirrored = [entries[k] for k in np.arange(len(entries)).reshape(shape).T.flat]
    return [
        Quadratic((a.gram + b.gram) / 2, (a.values + b.values) / 2, (a.constant + b.constant) / 2)
        for a, b in zip(entries, mirrored, strict=True)
    ]


def _names(objects: Iterable[Any], word: str, roles: dict[Any, str]) -> tuple[str, ...]:
    return tuple(distinct(tag(each) or roles.get(each, f"{word}_{k}") for k, each in enumerate(objects)))


def _oracle(parts: Parts, leaves: Leaves, oracle: Any, name: str) -> Oracle:
    points, answers, values = ([sample[k] for sample in parts.samples[oracle]] for k in range(3))
    linear = [each for each in parts.samples if isinstance(each, pf.LinearOperator)]
    # A transpose's inequalities are its operator's, so that one answers for whether they are complete.
    covered = is_transpose(oracle) and any(each.T is oracle for each in linear)
    return Oracle(
        name=name,
        class_name="LinearOperator" if covered else class_name(oracle, "pepflow", parts.relaxed(oracle) > 0),
        parameters=finite_parameters(leaves.parameters(oracle)),
        points=leaves.rows(points),
        answers=leaves.rows(answers),
        values=_forms([*map(leaves.quadratic, values)], leaves).values.toarray(),
        point_names=_names(points, "point", {}),
    )
