"""A potential's formulas, in LaTeX and in the user's own quantities."""

from __future__ import annotations

import numpy as np

from pepit_hduality.model.problem import Problem
from pepit_hduality.proving.potentials.terms import Formula, Index, Vector
from pepit_hduality.report.classes import class_inequality
from pepit_hduality.report.coefficients import Letters, summed
from pepit_hduality.report.statements import residual

#: A line is broken after about this many characters that print.
LINE = 84


def subscript(index: Index | None, shift: int = 0) -> str:
    """Such as k+1."""
    if index is None:
        return r"\star"
    offset = index.offset + shift
    return str(offset) if index.fixed else f"k{offset:+d}" if offset else "k"


def point_name(problem: Problem, index: str) -> str:
    """The point of a call. In a sum, y_k is taken by the iterates of the loop."""
    return f"y_{{{index}}}" if problem.method.is_plain else f"x_{{{index}}}"


def vector_name(problem: Problem, vector: Vector) -> tuple[str, bool]:
    """Its LaTeX, and whether that is a sum."""
    shapes, parts, names = vector.shape.split(" - "), list(vector.parts), []
    for shape in shapes:
        _, kind, index, part = parts.pop(0)
        if shape == "stepped":
            parts.pop(0)
            names.append(f"T(y_{{{subscript(index)}}})" if problem.setting.is_map else f"x_{{{subscript(index, 1)}}}")
        elif kind == "answer" and problem.method.is_plain:
            return residual(problem.setting, f"y_{{{subscript(index)}}}"), problem.setting.returns_point
        elif kind in ("answer", "memory"):
            several = kind == "memory" and problem.calls.rule and problem.calls.rule.memory > 1
            return (
                f"{'s' if kind == 'answer' else 'r'}_{{{subscript(index)}{f',{part + 1}' if several else ''}}}",
                False,
            )
        else:
            names.append(point_name(problem, subscript(index)) if kind == "point" else f"p_{{{subscript(index)}}}")
    return " - ".join([*names, r"y_\star"][:2]), True


def terms(problem: Problem, formula: Formula, letters: Letters, spelt: bool = False) -> list[str]:
    """The formula's terms, with their signs.

    Args:
        spelt: Write out each Q(j, ⋆) of one smooth function, so that a potential reads as published.
    """
    names, found = [vector_name(problem, each) for each in formula.vectors], []
    for (i, j, lipschitz), column in formula.pairs:
        text = f"{'P' if lipschitz else 'Q'}_{{{subscript(i)},{subscript(j)}}}"
        if spelt and problem.is_plain and not problem.setting.strong and len(formula.pairs) == 1:
            text = f"({class_inequality(problem.setting, 0, point_name(problem, subscript(i)), None)})"
        found.append(letters.weighted(column, text))
    for weights, rows in formula.squares:
        sign, factor = letters.factor(weights)
        # Where the weight is zero the vector does not matter, so it is made like its neighbours.
        rows = np.where(weights[:, None] != 0, rows, rows[np.flatnonzero(weights)[0]])
        inside = []
        for (text, is_sum), column in zip(names, rows.T, strict=True):
            if column.any():
                each, before = letters.factor(column)
                inside.append((each, before + (f"({text})" if is_sum and (before or each < 0) else text)))
        lead = next((place for place, (each, _) in enumerate(inside) if each > 0), 0)
        first, *rest = summed([inside.pop(lead), *inside])
        found += [(sign, rf"{factor}\|{first}"), *((0, each) for each in rest)]
        found[-1] = (found[-1][0], found[-1][1] + r"\|^2")
    for a, b, column in formula.products:
        product = rf"\|{names[a][0]}\|^2" if a == b else rf"\langle {names[a][0]}, {names[b][0]}\rangle"
        found.append(letters.weighted(column, product))
    return summed(found)


def broken(left: str, pieces: list[str]) -> list[str]:
    """An equation as lines of a readable length."""
    from_text = str.maketrans("", "", "_{}^\\,")
    lines = [f"{left} = {pieces[0]}"]
    for piece in pieces[1:]:
        printed = (
            f"{lines[-1]} {piece}".replace("nabla", "").replace("tfrac", "").replace("star", "*").replace("angle", "")
        )
        if len(printed.translate(from_text)) > LINE:
            lines.append(rf"\qquad {piece}")
        else:
            lines[-1] += f" {piece}"
    return lines
