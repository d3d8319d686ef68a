"""A survey's rows, for people."""

from collections import Counter
from collections.abc import Iterable

from pepit_hduality.presentation.blocks import Grid
from pepit_hduality.presentation.naming import printable
from pepit_hduality.presentation.statements import as_text, outward
from pepit_hduality.surveys.rows import Row

_RATES = {True: "equal", False: "different", None: "undecided"}


def grid(rows: list[Row]) -> Grid:
    """The main columns, with the bounds rounded up."""

    def cells(row: Row) -> list[str]:
        problem = ["" if row[name] is None else f"{row[name]:.6g}" for name in ("n_steps", "mu")]
        bounds = ["" if row[name] is None else as_text(outward(row[name])) for name in ("bound", "dual_bound")]
        outcome = _RATES[row["same_rate"]] if row["status"] == "ok" else row["status"].replace("error", "failed")
        outcome += ", caution" * bool(row["cautions"] or row["dual_cautions"])
        return [row["name"], *problem, row["setup"] or "", bounds[0], row["dual_setup"] or "", bounds[1], outcome]

    return Grid(["name", "N", "mu", "setup", "bound", "dual setup", "dual bound", "rates"], [*map(cells, rows)])


def remarks(rows: Iterable[Row], most: int = 3) -> list[str]:
    """A line for each of the first few reasons why problems failed, and of the first few cautions."""
    first: dict[str, dict[str, str]] = {"failures": {}, "cautions": {}}
    counts: Counter[str] = Counter()
    cut = set()
    for row in rows:
        own, dual = row["cautions"], row["dual_cautions"]
        for kind, text in (
            ("failures", row["status"] == "error" and f" failed: {row['error']}"),
            ("cautions", own and f", caution: {own}"),
            ("cautions", dual != own and dual and f", caution for the dual: {dual}"),
        ):
            if text and (text in first[kind] or len(first[kind]) < most):
                first[kind].setdefault(text, row["name"])
                counts[text] += 1
            elif text:
                cut.add(f"More {kind} are in the rows.")
    others = {text: f" and {count - 1} more" * (count > 1) for text, count in counts.items()}
    lines = [printable(f"{name}{others[text]}{text}") or "" for each in first.values() for text, name in each.items()]
    return lines + sorted(cut)
