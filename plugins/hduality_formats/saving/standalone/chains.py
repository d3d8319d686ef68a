"""Every proof is lowered to a chain of stages, and `decide` alone accepts it.

A stage is a list of summands: (c,) is the constant c, (c, k) is c f_k for a number f_k, and (c, u, v) is c <u, v>.
Each vector is a combination of the stage's symbols, which stand for any vectors of any dimension. The stages add up
to what the proof claims to be nonnegative. A whole matrix of steps, and a general model, need only one stage.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from itertools import product
from typing import Any

from hduality_formats.saving.standalone.arithmetic import require

Vector = dict[int, Any]  # for each symbol, its coefficient if that is not zero
Stage = list[tuple[Any, ...]]


def combine(weights: Iterable[Any], vectors: Iterable[Vector]) -> Vector:
    total: Vector = {}
    for weight, vector in zip(weights, vectors, strict=True):
        for a, x in vector.items() if weight else ():
            term = x if weight == 1 else -x if weight == -1 else x * weight
            total[a] = total[a] + term if a in total else term
    return {a: x for a, x in total.items() if x}


def decide(chain: Iterable[Stage], values_are_nonnegative: bool) -> None:
    """The products of each stage must be a sum of squares, and what is left of the rest must not be negative."""
    rest: dict[tuple[int, ...], Fraction] = defaultdict(Fraction)
    for k, stage in enumerate(chain):
        form: dict[int, dict[int, Fraction]] = defaultdict(lambda: defaultdict(Fraction))
        for c, *factors in stage:
            if len(factors) < 2:
                rest[tuple(factors)] += c
            elif c:
                for (a, x), (b, y) in product(combine([c], factors[:1]).items(), factors[1].items()):
                    form[a][b] += x if y == 1 else x * y
        symbols = sorted(set(form).union(*form.values()))
        matrix = [[form[a][b] + form[b][a] for b in symbols] for a in symbols]
        require(semidefinite(matrix), f"in stage {k}, the rest is not a sum of squares")
    require(rest.pop((), 0) >= 0, "the multipliers give a larger bound")
    require(values_are_nonnegative or not any(rest.values()), "the values do not cancel")
    require(all(c >= 0 for c in rest.values()), "a multiplier at the solution is negative")


def semidefinite(matrix: list[list[Fraction]]) -> bool:
    used = [k for k, row in enumerate(matrix) if any(row)]
    scale = math.lcm(*(entry.denominator for row in matrix for entry in row))
    whole = [[int(matrix[i][j] * scale) for j in used] for i in used]
    size = max((abs(entry).bit_length() for row in whole for entry in row), default=0)
    # A shortcut for long numbers. Dropping low bits lowers each entry by less than 1, and so raises no
    # eigenvalue by as much as the order: it is enough for the short matrix to have that much to spare.
    for dropped in (size - bits for bits in (100, 200) if size > bits):
        short = [[(a >> dropped) - len(used) * (i == j) for j, a in enumerate(row)] for i, row in enumerate(whole)]
        if eliminates(short):
            return True
    return eliminates(whole)


def eliminates(matrix: list[list[int]]) -> bool:
    """Bareiss elimination decides semidefiniteness: no pivot is negative, and a zero pivot has a zero row."""
    rows, previous = [row[k:] for k, row in enumerate(matrix)], 1
    while rows:
        (pivot, *top), *rows = rows
        if pivot < 0 or (pivot == 0 and any(top)):
            return False
        if pivot:
            rows = [
                [(pivot * a - top[k] * b) // previous for a, b in zip(row, top[k:], strict=True)]
                for k, row in enumerate(rows)
            ]
            previous = pivot
    return True
