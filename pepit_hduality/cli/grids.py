"""The lists and ranges that `survey` goes through."""

import math
from fractions import Fraction

from pepit_hduality.cli.parsing import parse_number
from pepit_hduality.errors import InputError, LimitError
from pepit_hduality.kernel.floats import Number
from pepit_hduality.problems.method import MAX_RECURRENCE_STEPS
from pepit_hduality.problems.numbers import number

#: The most values in one range.
MAX_VALUES = 100_000

#: What a survey can go through that is no parameter of a method, with the option for it.
_OPTIONS = {"mu": "--mu 0.01,0.1", **dict.fromkeys(["n", "N", "n_steps", "n-steps"], "--n-steps 1,2,5-10")}


def parse_sizes(text: str) -> list[int]:
    """Numbers and ranges, as in 1,2,5-10."""
    sizes: list[int] = []
    for first, dash, last in (part.strip().partition("-") for part in text.split(",")):
        last = last if dash else first
        if not (first.isdecimal() and last.isdecimal() and 1 <= int(first) <= int(last) <= MAX_RECURRENCE_STEPS):
            raise InputError(
                f"--n-steps takes numbers and ranges from 1 to {MAX_RECURRENCE_STEPS}, as in 1,2,5-10, not {text!r}."
            )
        sizes += range(int(first), int(last) + 1)
    return sizes


def parse_sweeps(given: list[str] | None, fixed: list[str]) -> dict[str, list[Number]]:
    """NAME=VALUES, where the values are numbers and ranges FIRST:LAST:STEP, with commas.

    Args:
        fixed: The parameters that have a value already.
    """
    sweeps: dict[str, list[Number]] = {}
    for name, equals, text in (each.partition("=") for each in given or []):
        if name in _OPTIONS:
            raise InputError(f"--sweep is for a method's own parameters. For {name}, write {_OPTIONS[name]}.")
        if not (equals and name.isidentifier()):
            raise InputError(f"--sweep takes NAME=VALUES, as in step=1,1.5,1.8 or step=1:2:0.25, not {name!r}.")
        if name in sweeps or name in fixed:
            raise InputError(f"The parameter {name} is given twice. Give it once, with all its values.")
        sweeps[name] = [value for part in text.split(",") for value in _values(part, f"--sweep {name}")]
    return sweeps


def _values(text: str, what: str) -> list[Number]:
    given = [number(parse_number(each, what), what) for each in text.split(":")]
    if len(given) == 1:
        return given
    # In the decimals as they were written, so that 0.1:0.3:0.1 ends at 0.3.
    first, last, step = [*(Fraction(str(each)) for each in given), Fraction(0)][:3]
    if len(given) != 3 or not step or (last - first) / step < 1:
        raise InputError(
            f"{what}: a range is FIRST:LAST:STEP and takes at least one step, as in 1:2:0.25, not {text!r}."
        )
    if (count := math.floor((last - first) / step) + 1) > MAX_VALUES:
        raise LimitError(f"{what}: {text} has more than {MAX_VALUES:,} values. Take a longer step.")
    exact = (first + k * step for k in range(count))
    return [int(each) if each.denominator == 1 else each if "/" in text else float(each) for each in exact]
