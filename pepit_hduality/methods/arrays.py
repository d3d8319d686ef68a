"""The user's arrays, in whichever library of the array API standard they come."""

import math
from typing import Any

import numpy as np
from array_api_compat import array_namespace, device, is_array_api_obj, is_writeable_array

from pepit_hduality.errors import InputError, OracleError

_REAL = ("bool", "integral", "real floating")


def namespace(array: Any) -> Any:
    """The array's library. Lists and numbers are NumPy's."""
    return np if isinstance(array, np.ndarray | np.generic) or not is_array_api_obj(array) else array_namespace(array)


def copy(array: Any) -> Any:
    """Unlike `asarray`, this keeps what the library knows for automatic differentiation."""
    return namespace(array).astype(array, array.dtype, copy=True)


def finite(array: Any) -> bool:
    """Whether every entry is."""
    xp = namespace(array)
    return bool(xp.all(xp.isfinite(array)))


def precision(array: Any) -> Any:
    """The `finfo` of an array whose floating type is coarser than double precision; None for anything else."""
    xp = namespace(array)
    if not is_array_api_obj(array) or not xp.isdtype(array.dtype, ("real floating", "complex floating")):
        return None
    return info if (info := xp.finfo(array.dtype)).bits < 64 else None


def norm(array: Any) -> float:
    """The Euclidean norm, with no overflow in the array's own type."""
    xp = namespace(array)
    largest = float(xp.max(xp.abs(array))) if math.prod(array.shape) else 0.0
    return largest and largest * math.sqrt(float(xp.sum(xp.astype(xp.abs(array) / largest, xp.float32) ** 2)))


def like(array: Any, numbers: Any) -> Any:
    """NumPy's numbers in the array's library and type, and on its device."""
    xp = namespace(array)
    return xp.asarray(np.array(numbers), dtype=array.dtype, device=device(array))


def as_start(start: Any) -> Any:
    """A copy in floating point."""
    xp = namespace(start)
    try:
        given = np.asarray(start) if xp is np else start
        usable = xp.isdtype(given.dtype, "numeric") and finite(given)
    except (ValueError, TypeError):
        usable = False
    if not usable:
        raise InputError("The start must be an array of finite numbers.")
    return xp.astype(given, xp.asarray(0.0).dtype) if xp.isdtype(given.dtype, "integral") else copy(given)


def as_answer(answer: Any, point: Any, where: str) -> Any:
    """The oracle's answer as an array like the point."""
    xp, shape = namespace(point), tuple(point.shape)
    if isinstance(answer, tuple | list) and len(answer) == 2:
        for place in (1, 0):
            if _shape(answer[place]) == shape:
                raise OracleError(
                    f"At {where} the oracle returned a pair, such as (value, gradient). It must return one array: "
                    f"pass lambda x: oracle(x)[{place}]."
                )
    found = type(answer).__name__
    try:
        if xp is np or namespace(answer) is not xp:
            answer = xp.asarray(answer, device=device(point))
        found = f"{answer.dtype} of shape {tuple(answer.shape)}"
        kinds = _REAL if xp.isdtype(point.dtype, _REAL) else (*_REAL, "complex floating")
        usable = tuple(answer.shape) == shape and xp.isdtype(answer.dtype, kinds)
    except (ValueError, TypeError, RuntimeError):
        usable = False
    if not usable:
        raise OracleError(
            f"At {where} the oracle returned {found}, for an iterate of {point.dtype} of shape {shape}. "
            "It must return an array like its argument."
        )
    return xp.astype(answer, point.dtype, copy=False)


def _shape(given: Any) -> tuple[int, ...] | None:
    try:
        return tuple(given.shape if hasattr(given, "shape") else np.shape(given))
    except (ValueError, TypeError, RuntimeError):
        return None


class Stack:
    """Up to `size` arrays like the first, along a new first axis. Each is copied in."""

    def __init__(self, size: int, first: Any) -> None:
        self._xp, self._count, self._in_place = namespace(first), 0, is_writeable_array(first)
        self._rows = self._xp.empty((size * self._in_place, *first.shape), dtype=first.dtype, device=device(first))

    def push(self, array: Any) -> Any:
        """Add one, and return all so far."""
        if self._in_place:
            self._rows[self._count, ...] = array
        else:
            self._rows = self._xp.concat([self._rows, array[None, ...]])
        self._count += 1
        return self._rows[: self._count, ...]
