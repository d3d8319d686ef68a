"""One cell: a decimal, a fraction, or a word."""

import math
import re
from fractions import Fraction

from pepit_hduality.errors import FileError
from pepit_hduality.kernel.floats import Number

_DECIMAL = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdDf][-+]?[0-9]{1,4})?")
_FRACTION = re.compile(r"([-+]?[0-9]{1,400}(?:\.[0-9]{1,400})?) ?//? ?([0-9]{1,400}(?:\.[0-9]{1,400})?)")
#: Mathematica's 1.5`20*^-3, and 1.5*10^-3.
_PRECISION, _POWER = re.compile(r"(?<=[0-9.])``?[0-9.]*"), re.compile(r"(?<=[0-9.])(?:\*\^| ?[*×] ?10\^)")
_ELISION = re.compile(r"\.\.\.|<<[0-9]+>>|[…⋮⋱⋯]|\\[lcvd]?dots")

#: Not a label, though not a number either: a typing error, a formula, or a spreadsheet's error value.
_BOTCHED = re.compile(
    r"[-+(]?[0-9.,]*[0-9]\s?\S{0,2}|[-+]?(?:nan|inf|infinity|n/?a|null|none)|#[A-Z/0]+[!?]?|=.*"
    r"|(?:[0-9.,+*/^()\s√π-]|sqrt|pi|exp|log|np|math|(?<=/)L)+|[lIO][.,][0-9]+",
    re.IGNORECASE,
)

SAY_DECIMAL = 'Say which is the decimal mark with decimal="." or decimal="," (--decimal).'


def number(cell: str, decimal: str = ".") -> Number | None:
    """The cell's value, or None if it is not a finite number. Fractions stay exact."""
    if len(cell) > 1000 or (decimal == "," and "." in cell):
        return None
    cell = cell.replace(decimal, ".")
    if "`" in cell or "^" in cell or "×" in cell:
        cell = _POWER.sub("e", _PRECISION.sub("", cell))
    try:
        if _DECIMAL.fullmatch(cell):
            value = float(cell.lower().replace("d", "e").replace("f", "e"))
            return value if math.isfinite(value) else None
        if fraction := _FRACTION.fullmatch(cell):
            exact = Fraction(fraction[1]) / Fraction(fraction[2])
            return exact if math.isfinite(exact) else None
    except (ZeroDivisionError, OverflowError):
        pass
    return None


def counts(cells: list[str], decimal: str | None = None) -> bool:
    """Whether the cells read 0, 1, 2, … or 1, 2, 3, …; with a decimal mark, 1.0, 2.0, … count too."""
    return any(
        all(cell == str(k) or (decimal and number(cell, decimal) == k) for k, cell in enumerate(cells, start=first))
        for first in (0, 1)
    )


def is_label(cell: str) -> bool:
    """Whether the cell is a word, and not an attempt at a number."""
    short = cell[:200]
    return any(map(str.isalpha, short)) and not (
        _DECIMAL.fullmatch(short.replace(",", ".")) or _BOTCHED.fullmatch(short)
    )


def value(cell: str, place: str, decimal: str = ".") -> Number | None:
    """The cell's value, or None if it is empty.

    Args:
        place: Where it is, for the message.
    """
    if cell in ("", "-", "⋅", "·"):
        return None
    found = number(cell, decimal)
    if found is not None:
        return found
    if _ELISION.search(cell):
        raise FileError(f"{place}: entries are left out ({cell!r:.40}). Write or print the matrix in full.")
    if number(cell.replace(",", "").replace(".", "")) is not None:
        raise FileError(
            f"{place}: {cell!r:.40} mixes decimal marks with the rest. Use one, and no thousands separators."
        )
    raise FileError(
        f"{place}: {cell!r:.40} is not a finite number. Write a decimal or a fraction; formulas are not evaluated."
    )
