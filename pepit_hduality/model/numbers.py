"""Checks on the numbers and arrays that users hand in."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from numbers import Integral, Rational, Real
from typing import Any

import numpy as np

from pepit_hduality.errors import InputError
from pepit_hduality.kernel.floats import Array, Number, Rows

#: Sums of steps count as equal within this share of the steps' own size. It forgives rounding, and no more.
ROUNDING = 1e-12

#: Multipliers that agree to this relative difference are the same: they come from a solver.
SAME = 3e-9

#: Rates that agree to this relative difference count as equal, and a narrower interval as tight.
SAME_RATE = 1e-6


def number(value: object, what: str) -> Number:
    """A finite real as an `int`, a `float` or a `Fraction`, with no rounding of rationals."""
    if type(value) is Fraction and value.numerator.bit_length() < 1000:
        return value
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{what} must be a real number, not {value!r:.60}. Pass an int, float or Fraction.")
    try:
        finite = math.isfinite(value)
    except (OverflowError, ValueError):
        finite = False
    if not finite:
        raise InputError(f"{what} is not finite in double precision. Pass a finite number.")
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(value) if isinstance(value, Decimal) else float(value)


def positive(value: object, what: str) -> Number:
    """As `number`, for a value that must be above zero."""
    checked = number(value, what)
    if not float(checked) > 0:
        raise InputError(f"{what} must be positive, but is {checked}. Pass a number above 0.")
    return checked


def whole(value: object, what: str, least: int = 0) -> int:
    """An integer that is at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{what} must be a whole number, at least {least}, not {value!r:.60}.")
    return int(value)


def frozen(values: Any, what: str) -> Array:
    """A read-only copy as an array of finite floats."""
    try:
        given = np.asarray(values)
        if given.dtype.kind not in "iufO":
            raise TypeError(f"its entries are of type {given.dtype.name}")
        array = given.astype(float, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{what} must be an array of real numbers: {error}.") from None
    if not np.isfinite(array).all():
        place = [int(i) for i in np.argwhere(~np.isfinite(array))[0]]
        raise InputError(f"{what} must be finite, but entry {place} is {array[tuple(place)]}. Correct it.")
    array.flags.writeable = False
    return array


def kept_exact(values: Any, what: str) -> Array:
    """As `frozen`, but an array that holds `Fraction`s stays one."""
    floats, given = frozen(values, what), np.array(values)
    return as_fractions(given) if given.dtype == object else floats


def as_fractions(array: Array) -> Array:
    """The same numbers, as `Fraction`s."""
    return np.array([*map(_fraction, array.flat)], dtype=object).reshape(array.shape)


def as_fraction(value: float, tolerance: float = SAME) -> Fraction | None:
    """The fraction that it is, if that is too short to be so near by chance."""
    fraction = Fraction(value).limit_denominator(10**6)
    near = abs(fraction - Fraction(value)) <= tolerance * abs(value)
    return fraction if near and abs(fraction.numerator) * fraction.denominator * tolerance < 3e-3 else None


def rounded(value: Number, digits: int, up: bool = True) -> Decimal:
    """To that many digits, away from what is guaranteed: an upper bound up, and a lower bound down."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return context.divide(*map(Decimal, Fraction(value).as_integer_ratio())).normalize(context)


def is_long(numbers: Array) -> Array:
    """Which numbers have more than 24 binary digits, as the result of a rounding nearly always has."""
    return np.asarray(np.ldexp(np.frexp(numbers)[0], 24) % 1 != 0)


def antitranspose(matrix: Array) -> Array:
    """The matrix flipped across its antidiagonal."""
    return np.asarray(matrix)[::-1, ::-1].T


def exact_rows(matrix: Any) -> Rows:
    """The entries as fractions. A float becomes the rational that it is, not the decimal it prints as."""
    return tuple(tuple(map(_fraction, row)) for row in matrix)


def _fraction(entry: object) -> Fraction:
    checked = number(entry, "An entry")
    return checked if type(checked) is Fraction else Fraction(checked)
