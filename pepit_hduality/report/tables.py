"""The rows of a sweep or a survey, for people."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from pepit_hduality.report.blocks import Grid
from pepit_hduality.report.naming import printable
from pepit_hduality.report.statements import as_text, outward
from pepit_hduality.support.rows import Row

#: How many different remarks of one kind are shown.
MOST_REMARKS = 3

_RATES = {True: "equal", False: "different", None: "undecided"}
_SURVEY_COLUMNS = {
    "name": "name", "n_steps": "N", "mu": "mu", "setup": "setup", "bound": "bound",
    "dual_setup": "dual setup", "dual_bound": "dual bound", "rates": "rates",
}  # fmt: skip


def cell(name: str, value: Any) -> str:
    """A value of that column as text. Bounds are rounded up."""
    if value is None:
        return ""
    if name in ("bound", "dual_bound"):
        return as_text(outward(value))
    digits = 8 if name == "own_value" else 6
    return f"{value:.{digits}g}" if isinstance(value, float) else printable(str(value)) or ""


def grid(rows: Iterable[Row], titles: dict[str, str]) -> Grid:
    """The columns that have a title."""
    return Grid(list(titles.values()), [[cell(name, row.get(name)) for name in titles] for row in rows])


def first_few(kind: str, remarks: Iterable[tuple[str, str]]) -> list[str]:
    """From rows' names and texts: a line for each of the first few texts, with the first row that has it."""
    first: dict[str, str] = {}
    counts: Counter[str] = Counter()
    closing = []
    for name, text in remarks:
        if text in first or len(first) < MOST_REMARKS:
            first.setdefault(text, name)
            counts[text] += 1
        else:
            closing = [f"More {kind} are left out here."]
    lines = (name + f" and {counts[text] - 1} more" * (counts[text] > 1) + text for text, name in first.items())
    return [printable(each) or "" for each in lines] + closing


def survey_grid(rows: Iterable[Row]) -> Grid:
    """A survey's main columns."""

    def rates(row: Row) -> str:
        outcome = _RATES[row["same_rate"]] if row["status"] == "ok" else row["status"].replace("error", "failed")
        return outcome + ", caution" * bool(row["cautions"] or row["dual_cautions"])

    return grid((row | {"rates": rates(row)} for row in rows), _SURVEY_COLUMNS)


def survey_remarks(rows: Iterable[Row]) -> list[str]:
    """The first few reasons why problems failed, and the first few cautions. The rows are gone through twice."""

    def cautions() -> Iterator[tuple[str, str]]:
        for row in rows:
            if row["cautions"]:
                yield row["name"], f", caution: {row['cautions']}"
            if row["dual_cautions"] not in (None, row["cautions"]):
                yield row["name"], f", caution for the dual: {row['dual_cautions']}"

    failures = ((row["name"], f" failed: {row['error']}") for row in rows if row["status"] == "error")
    return first_few("failures", failures) + first_few("cautions", cautions())
