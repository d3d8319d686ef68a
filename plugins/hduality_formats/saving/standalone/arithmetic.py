"""Check a proof saved by pepit-hduality, in exact arithmetic, with Python's standard library alone.

Usage: python THIS_FILE [PROOF.json]. The exit status is 0 only if the proof holds. What is printed is what
was verified: no name or note in the file is read. A JSON number stands for the exact value of the double
that it rounds to, in the file and in the output, and "p/q" for that fraction. Bounds are printed rounded up.
"""

import math
import re
from decimal import ROUND_CEILING, Context
from fractions import Fraction
from typing import Any

# For each type of proof, the function that checks it and says what it proves.
CHECKS: dict[str, Any] = {}


def require(condition: object, flaw: str) -> None:
    if not condition:
        raise ValueError(flaw)


def listed(value: Any) -> list[Any]:
    require(type(value) is list, "a list is missing")
    return list(value)


def exact(value: Any, *shape: int) -> Any:
    """A number, or nested lists of them with these lengths."""
    if shape:
        require(type(value) is list and len(value) == shape[0], "a list has the wrong length")
        return [exact(each, *shape[1:]) for each in value]
    require(type(value) in (int, float) or re.fullmatch("-?[0-9]+(/[0-9]+)?", value), "a number is malformed")
    require(math.isfinite(number := Fraction(value)), "a number is too large")
    return number


def show(number: Any) -> str:
    """A number, or nested lists of them, in the file's own notation and so with no rounding."""
    if type(number) in (list, tuple):
        return f"[{', '.join(map(show, number))}]"
    return repr(float(number)) if number.denominator > 1 and float(number) == number else str(number)


def rounded_up(number: Fraction) -> str:
    return f"{Context(prec=12, rounding=ROUND_CEILING).divide(number.numerator, number.denominator):g}"
