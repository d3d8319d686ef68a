"""What there is to say about a general problem and its guarantee, under the model's own names."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from pepit_hduality.certificates.general import GeneralCertificate
from pepit_hduality.presentation.blocks import Block, Table
from pepit_hduality.presentation.findings import findings
from pepit_hduality.presentation.general_proofs import assumptions
from pepit_hduality.presentation.naming import printable
from pepit_hduality.presentation.statements import as_text, outward
from pepit_hduality.presentation.summaries import summary
from pepit_hduality.problems.general import GeneralProblem, Label
from pepit_hduality.solving.general import GeneralGuarantee

#: A proof with more terms than this is counted by kind, and listed in the details.
LISTED = 12


@dataclass(frozen=True)
class Term:
    """A constraint that a proof uses. A matrix inequality's multiplier is a matrix, and is None here."""

    label: Label
    function: str | None
    multiplier: float | None

    def __str__(self) -> str:
        factor = "a matrix" if self.multiplier is None else f"{self.multiplier:.6g}"
        return f"  {factor:>11} × {_of(str(self.label), self.function)}"


@findings.register
def _(problem: GeneralProblem) -> list[Block]:
    question = f"The worst case of {_metric(problem)}, under {_count(_size(problem), 'constraint')}."
    return [_lines(question, *_functions(problem)), *_no_dual(problem)]


@findings.register
def _(certificate: GeneralCertificate) -> list[Block]:
    claim = f"{_metric(certificate.problem)} is at most {as_text(outward(certificate.bound))}"
    return [
        _lines(f"Multipliers that suggest, but do not prove, that {claim}. In floating point, {certificate.check()}")
    ]


@findings.register
def _(guarantee: GeneralGuarantee) -> list[Block]:
    problem, bound = guarantee.problem, as_text(outward(guarantee.bound))
    claim = f"on every run that the model allows, {_metric(problem)} is at most {bound}"
    if not guarantee.doubt:
        verdict, how = (
            [f"Checked bound: {claim}."],
            "the bound is proved in rational arithmetic, with room for rounding",
        )
        verdict += ["It is never positive: if the model tests an inequality, that inequality holds."] * (
            guarantee.bound <= 0
        )
    elif math.isfinite(guarantee.doubt):
        verdict = [f"Up to rounding, {claim}: the inequality holds to within {guarantee.doubt:.0e} of its terms."]
        how = (
            "it is proved for coefficients that are that near the model's"
            if guarantee.proof
            else "it leaves no room for a proof"
        )
    else:
        verdict, how = [f"Not proved: that {claim}."], "its certificate was checked only to a tolerance"
    run = "a run of the inequalities" if problem.relaxed_classes else "an example"
    if guarantee.instance is None:
        example = "no example was found"
    elif guarantee.tight:
        example = f"{run} attains it"
    else:
        example = f"{run} reaches only {as_text(outward(guarantee.bound_lower, up=False))}"
    sure = [
        f"How sure: {how}, and {example}.",
        *(assumptions(guarantee.proof) if guarantee.proof else []),
        f"Solver: {'our own' if guarantee.solver == 'structured' else guarantee.solver}.",
        *(f"Caution: {each}" for each in guarantee.cautions),
    ]
    return [_lines(*verdict, *_functions(problem)), _lines(*_proof(guarantee)), _lines(*sure), *_no_dual(problem)]


@summary.register
def _(guarantee: GeneralGuarantee) -> dict[str, Any]:
    problem = guarantee.problem
    weights = zip(problem.metric_labels, guarantee.certificate.weights.tolist(), strict=True)
    return {
        "bound": guarantee.bound,
        "bound_lower": guarantee.bound_lower if math.isfinite(guarantee.bound_lower) else None,
        "tight": guarantee.tight,
        "proved": guarantee.proof is not None,
        "doubt": guarantee.doubt if math.isfinite(guarantee.doubt) else None,
        "upper_bound_only": bool(problem.relaxed_classes),
        "solver": guarantee.solver,
        "cautions": list(guarantee.cautions),
        "no_dual": problem.reason,
        "functions": [{"name": f.name, "class": f.class_name, "parameters": f.parameters} for f in problem.oracles],
        "metrics": [{"name": str(label), "weight": weight} for label, weight in weights],
        "n_constraints": _size(problem),
        "used": [
            {"name": t.label.name, "points": list(t.label.points), "function": t.function, "multiplier": t.multiplier}
            for t in terms(guarantee)
        ],
    }


def general_details(guarantee: GeneralGuarantee) -> list[Block]:
    """The interval, the check, and every term of the proof that the report only counts."""
    problem, certificate, used = guarantee.problem, guarantee.certificate, terms(guarantee)
    lower = "−∞" if guarantee.instance is None else as_text(outward(guarantee.bound_lower, up=False, digits=12))
    lines = [
        "Details:",
        f"  The worst case lies between {lower} and {as_text(outward(guarantee.bound, digits=12))}.",
        f"  Independent vectors: {len(problem.vector_names)}. Values: {len(problem.value_names)}.",
        f"  The {'exact proof' if guarantee.proof else 'certificate'} is {(guarantee.proof or certificate).check()}.",
    ]
    blocks: list[Block] = [_lines(*lines)]
    if len(used) > LISTED:
        blocks.append(_lines("Every constraint of the proof, with its multiplier:", *map(str, used)))
    for matrix, multiplier in zip(problem.matrices, certificate.matrix_multipliers, strict=True):
        if np.any(multiplier):
            caption = _lines(f"The multiplier of {_of(str(matrix.label), _function(problem, matrix.label))}")
            numbers = [str(k + 1) for k in range(matrix.size)]
            blocks.append(Table(caption, numbers, numbers, multiplier))
    return blocks


def terms(guarantee: GeneralGuarantee) -> list[Term]:
    """What the proof adds up: the model's own constraints first, then each function's."""
    used: list[tuple[Label, float | None]] = [*guarantee.used, *((each, None) for each in guarantee.used_matrices)]
    used.sort(key=lambda each: -1 if each[0].oracle is None else each[0].oracle)
    return [Term(label, _function(guarantee.problem, label), multiplier) for label, multiplier in used]


def _proof(guarantee: GeneralGuarantee) -> list[str]:
    problem, used = guarantee.problem, terms(guarantee)
    lines = []
    if len(problem.metrics) > 1:
        weights = zip(problem.metric_labels, guarantee.certificate.weights, strict=True)
        average = [f"{weight:.6g} × {label}" for label, weight in weights if weight]
        shown = " + ".join(average if len(average) <= LISTED else [*average[:2], "…", *average[-2:]])
        lines.append(f"The proof bounds an average of the metrics: {shown}.")
    if not used:
        return [*lines, "The proof needs none of the model's constraints."]
    adds = f"The proof adds up {len(used)} of the model's {_count(_size(problem), 'constraint')}"
    if len(used) <= LISTED:
        return [*lines, f"{adds}, and a sum of squares:", *map(str, used)]
    kinds = Counter(map(_kind, used))
    listed = [
        str(term) if kinds[_kind(term)] == 1 else f"  {kinds[_kind(term)]:>8} of kind {_kind(term)}" for term in used
    ]
    listed = list(dict.fromkeys(listed))
    more = [f"  and {len(listed) - LISTED} more kinds"] * (len(listed) > LISTED)
    return [*lines, f"{adds}. --details, or hd.details(result), lists them all.", *listed[:LISTED], *more]


def _kind(term: Term) -> str:
    """Its name without its points or its number."""
    return _of(term.label.name.partition("(")[0].rstrip("0123456789").rstrip(" #_") or "unnamed", term.function)


def _metric(problem: GeneralProblem) -> str:
    if len(problem.metrics) > 1:
        return f"the least of the {len(problem.metrics)} metrics"
    name = str(problem.metric_labels[0])
    return "the metric" if name == "metric" else f'the metric "{name}"'


def _functions(problem: GeneralProblem) -> list[str]:
    """One line for each class, with the functions that are in it."""
    classes: dict[str, list[str]] = {}
    for each in problem.oracles:
        given = ", ".join(f"{name} = {_number(value)}" for name, value in each.parameters.items())
        classes.setdefault(each.class_name + (f" with {given}" if given else ""), []).append(each.name)
    return [f"  {', '.join(names)}: {described}" for described, names in classes.items()]


def _number(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_number, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _no_dual(problem: GeneralProblem) -> list[Block]:
    return [_lines(f"No H-dual is given. {problem.reason}")] if problem.reason else []


def _function(problem: GeneralProblem, label: Label) -> str | None:
    return None if label.oracle is None or label.oracle >= len(problem.oracles) else problem.oracles[label.oracle].name


def _of(name: str, function: str | None) -> str:
    return f"{name} of {function}" if function else name


def _size(problem: GeneralProblem) -> int:
    return len(problem.constraints) + len(problem.matrices)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def _lines(*lines: str) -> str:
    """A paragraph, in which no name of the user's can start a line or reach the terminal as a control code."""
    return "\n".join(printable(each) or "" for each in lines)
