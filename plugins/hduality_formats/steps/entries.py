"""The lists, matrices or sheets in one file, and which of them are read."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from hduality_formats.steps.grids import MAX_ENTRIES, Grid, is_list, require_within
from hduality_formats.steps.parameters import in_text, parameter_name, unit
from hduality_formats.steps.shapes import method_from
from pepit_hduality import Method
from pepit_hduality.errors import FileError, HDualityError
from pepit_hduality.kernel.floats import Number
from pepit_hduality.plugging.reading import Loaded, Parameter, ReadOptions, listed, several

#: What people call the number of a step, and never its size.
INDEX = re.compile(
    r"[kijn#]|no\.?|nr\.?|id|idx|index|it|iters?|iterations?|(?:step|iteration)[ _]?(?:no\.?|number|index|#|k)", re.I
)


@dataclass(frozen=True)
class Entry:
    """Something in a file that could be steps.

    Attributes:
        read: Gives its numbers, or raises the reason why not.
        line: Where it starts, in text.
        minor: It is a lone number, such as N or L, and is read only if it is named or is all that there is.
        notes: How it was read.
    """

    label: str | None
    read: Callable[[], Grid]
    line: int = 0
    minor: bool = False
    notes: tuple[str, ...] = ()

    @cached_property
    def rows(self) -> Grid:
        """Its numbers."""
        return self.read()

    @property
    def name(self) -> str:
        """Its label, or else where it is."""
        return self.label or f"line {self.line}"

    @property
    def lengths(self) -> list[int]:
        """Those of its rows. There are none if it cannot be read."""
        return [len(row) for row in self.rows] if self.is_readable else []

    @property
    def cells(self) -> list[Number | None]:
        """Its numbers, if it can be read and is one row or one column. Otherwise there are none."""
        return [cell for row in self.rows for cell in row] if self.is_readable and is_list(self.rows) else []

    @property
    def is_readable(self) -> bool:
        """Whether `rows` gives numbers."""
        try:
            return bool(self.rows)
        except HDualityError:
            return False


def refused(label: str | None, error: HDualityError, line: int = 0) -> Entry:
    """An entry that could be the steps, but cannot be read."""

    def read() -> Grid:
        raise error

    return Entry(label, read, line)


def given(label: str | None, rows: Grid, line: int = 0, minor: bool = False) -> Entry:
    """An entry whose numbers are known."""
    return Entry(label, lambda: rows, line, minor)


def is_named(label: str | None, variable: str | None) -> bool:
    """Whether the user's name is this label, but for case and spaces."""
    return label is not None and variable is not None and _key(label) == _key(variable)


def read_entries(
    entries: Sequence[Entry], options: ReadOptions, ask: bool = False, text: str = "", known: Sequence[Parameter] = ()
) -> list[Loaded]:
    """The entry that is named, or else all that could be meant.

    Args:
        ask: A workspace or workbook holds much besides steps, so the user must choose among several.
        text, known: The file's words, and parameters of the class that are not among the entries.
    """
    require_within(len(entries), MAX_ENTRIES, "lists or variables")
    parameters = tuple(dict.fromkeys(in_text(text, [*known, *parameters_in(entries)])))
    entries, notes = _distinct(entries), tuple[str, ...]()
    major = _candidates(entries)
    if options.variable is None:
        chosen = major
    elif [each.label for each in major or entries] == [None]:
        chosen, notes = major or list(entries), ("It has no names, so the variable that was asked for played no part.",)
    else:
        chosen = _named(entries, options.variable)
    if not chosen and not entries:
        raise FileError("it holds no numbers. Put the steps in it.")
    if not chosen:
        raise FileError(
            "it holds no steps, only single numbers, an index or parameters: "
            f"{listed([each.label for each in entries])}. "
            "If one of them is the steps after all, name it with variable= (--variable)."
        )
    if ask and len(chosen) > 1:
        raise several([each.label for each in chosen])
    return [_loaded(each, options, notes, parameters) for each in chosen]


def _key(label: str) -> str:
    return "".join(label.split()).casefold()


def _distinct(entries: Sequence[Entry]) -> list[Entry]:
    """With labels that can be printed, typed and told apart."""
    labels = [each.label and "".join(c if c.isprintable() else "?" for c in each.label[:100]) for each in entries]
    counts, seen, distinct = Counter(labels), Counter[str | None](), []
    has_several = sum(not each.minor for each in entries) > 1
    for entry, label in zip(entries, labels, strict=True):
        if has_several and not label:
            label = entry.name
        elif counts[label] > 1 and entry.line:
            label = f"{label} (line {entry.line})"
        seen[label] += 1
        distinct.append(replace(entry, label=(label if seen[label] == 1 else f"{label} #{seen[label]}") or None))
    return distinct


def _named(entries: Sequence[Entry], variable: str) -> list[Entry]:
    """By its whole name, or as a struct that holds it, or by its name inside one."""
    key = re.escape(_key(variable))
    tests: list[Callable[[Entry], object]] = [
        lambda each: each.label == variable,
        lambda each: is_named(each.label, variable),
        lambda each: not each.minor and re.match(rf"{key}[.:({{\[]", _key(each.label or "")),
        lambda each: re.search(rf"[.,:]{key}(?:\(line[0-9]+\))?$", _key(each.label or "")),
    ]
    for test in tests:
        if found := list(filter(test, entries)):
            return found
    names = [each.label for each in sorted(entries, key=lambda each: each.minor)]
    raise FileError(f"it has no list or matrix named {listed([variable])}. Choose from: {listed(names) or 'none'}.")


def is_index(entry: Entry) -> bool:
    """Whether it is such as k, and holds whole numbers that go up. Under the word "step", they must go up by one."""
    word = (entry.label or "").rpartition(".")[2].rpartition(": ")[2]
    if not ((INDEX.fullmatch(word) or _key(word) in ("step", "t")) and entry.cells):
        return False
    cells = [cell or 0 for cell in entry.cells]
    if not INDEX.fullmatch(word):
        return len(cells) > 1 and cells[0] in (0, 1) and all(b - a == 1 for a, b in pairwise(cells))
    return all(cell % 1 == 0 for cell in cells) and all(a < b for a, b in pairwise(cells))


def parameters_in(entries: Sequence[Entry]) -> list[Parameter]:
    """What the entries say of the class."""
    return [(name, value) for each in entries if (name := _parameter(each, entries)) for value in each.cells or [None]]


def _parameter(entry: Entry, entries: Sequence[Entry]) -> str | None:
    """A matrix named L is no parameter, nor is a list that is all that there is."""
    if (name := parameter_name(entry.label)) is None or entry.minor:
        return name
    return None if len(entries) == 1 or (entry.is_readable and not entry.cells) else name


def _candidates(entries: Sequence[Entry]) -> list[Entry]:
    """Those that could be steps. A lone number could if it is numbered as a list is: h{1} beside h{2}."""

    def stem(entry: Entry) -> str:
        return re.sub("[0-9]+", "0", entry.label or "")

    kept = [each for each in entries if not (_parameter(each, entries) or is_index(each))]
    lone = {stem(each) for each in kept if each.minor}
    rows = {stem(each) for each in kept if not each.minor and stem(each) in lone and each.cells}
    return [each for each in kept if not each.minor or stem(each) in rows or len(entries) == 1]


def _loaded(entry: Entry, options: ReadOptions, notes: tuple[str, ...], parameters: tuple[Parameter, ...]) -> Loaded:
    try:
        method, how = method_from(entry.rows, options)
        if (L := unit(parameters, options.units)) != 1:
            method = Method(method.entries * (Fraction(L) if method.entries.dtype == object else float(L)))
            how += (f"Its steps were multiplied by its L = {float(L):.10g}, to be in units of 1/L.",)
    except HDualityError as error:
        return Loaded(error, entry.label)
    return Loaded(method, entry.label, entry.notes + how + notes, parameters)
