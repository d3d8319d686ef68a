"""What passes between `load` and a format that reads."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from pepit_hduality.errors import FileError, HDualityError, InputError
from pepit_hduality.kernel.floats import Number

#: "L", "mu", "mu/L" or "kappa", with the value that a file gives it; None if that cannot be read.
Parameter: TypeAlias = tuple[str, Number | None]


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a file of steps.

    Attributes:
        cumulative: The file holds the weights in y_k = y_0 − Σ, not in y_k = y_{k−1} − Σ.
        decimal: "." or ",", where the file alone does not settle it.
        variable: The name of the list, matrix or sheet, in a file that holds several.
        sign: "minus" if the weighted gradients are subtracted, as above, and "plus" if they are added.
        units: "normalised" if the steps are in units of 1/L, and "absolute" if the file's own L must multiply them.
    """

    cumulative: bool = False
    decimal: str | None = None
    variable: str | None = None
    sign: str | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal must be "." or ",", not {self.decimal!r}.')
        if self.sign not in (None, "plus", "minus"):
            raise InputError(f'sign must be "plus" or "minus", not {self.sign!r}.')
        if self.units not in (None, "normalised", "absolute"):
            raise InputError(f'units must be "normalised" or "absolute", not {self.units!r}.')
        if not isinstance(self.variable, str | None):
            raise InputError(f"variable must be a name, not {self.variable!r:.60}. Put it in quotes.")


@dataclass(frozen=True)
class Loaded:
    """One thing in a file.

    Attributes:
        content: A `Method` or a saved object. For an entry that cannot be read among others that can, the error.
        label: The variable or sheet that it was read from.
        notes: How it was read, where that is not plain.
        parameters: What the file says of the class.
    """

    content: Any
    label: str | None = None
    notes: tuple[str, ...] = ()
    parameters: tuple[Parameter, ...] = ()


def spelt(parameters: Sequence[Parameter]) -> str:
    """For a message."""
    return ", ".join(name if value is None else f"{name} = {float(value):.10g}" for name, value in parameters[:6])


def listed(labels: Sequence[str | None]) -> str:
    """Names from a file, for a message: quoted, so that they stay text, and not too many."""
    more = f" and {len(labels) - 12} more" if len(labels) > 12 else ""
    return ", ".join(repr((label or "")[:60]) for label in labels[:12]) + more


def several(labels: Sequence[str | None]) -> FileError:
    """The error for a file in which more than one thing could be meant."""
    return FileError(
        f"it holds {len(labels)} lists or matrices: {listed(labels)}. Name the steps with variable= (--variable)."
    )


def only(entries: Sequence[Loaded]) -> Any:
    """The content of a file that must hold one thing."""
    if len(entries) > 1:
        raise several([each.label for each in entries])
    if isinstance(content := entries[0].content, HDualityError):
        raise content
    return content
