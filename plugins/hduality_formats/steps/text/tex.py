"""Matrices in LaTeX. pylatexenc is not used: it drops what it does not know, and turns 1\\frac12 into 11/2."""

import re
from functools import partial

from hduality_formats.steps.cells import value
from hduality_formats.steps.entries import Entry
from hduality_formats.steps.grids import MAX_ENTRIES, MAX_SIDE, Grid, require_few, require_within
from pepit_hduality.errors import FileError

_BEGIN = re.compile(r"\\begin\{([pbBvV]?(?:small)?matrix\*?|array|tabular)\}(?:\[[a-z]\])?")
_COLUMNS = re.compile(r"\s*\{(?:[^{}]|\{[^{}]*\})*\}")
_SPACING = re.compile(
    r"\\(?:hline|toprule|midrule|bottomrule|displaystyle|textstyle|q?quad)\b"
    r"|(?<!\\)\\[,;:! ]|\\h?phantom\{[^{}]{0,40}\}|[$~]"
)
#: What may stand right before and after the matrix without changing its value.
_FRAME = r"\\left ?[(\[.]|\\right ?[)\].]|\\[\[\]()]|\\(?:begin|end|label)\{[^{}]{0,40}\}|\\centering|[(\[\])&.,;]"
_FRACTION = re.compile(r"\\(?:[tdcs]|nice)?frac(?:\{([-+0-9.]{1,400})\}|([0-9]))(?:\{([0-9.]{1,400})\}|([0-9]))")
_POWER = re.compile(r"\\(?:times|cdot)10\^(?:\{([-+]?[0-9]{1,3})\}|([0-9]))$")
_STYLE = re.compile(r"\\(?:mathbf|mathrm|textbf|bm|num|text)\{(.*)\}|\{([^{}]*)\}")


def recognises(text: str) -> bool:
    """Whether the text has LaTeX's environments, or its cell and row separators."""
    head = text[:100_000]
    if "\\documentclass" in head or ("\\begin{" in text and _BEGIN.search(text)):
        return True
    has_rows = "\\\\" in head[:1000] and not re.search(r"[\[(\"']", head[:1000])
    return has_rows or ("&" in head and re.search(r"[0-9}] ?& ?[-0-9\\&]", head) is not None)


def entries(text: str) -> list[Entry]:
    """Each matrix, under the name that it is set equal to."""
    require_within(text.count("\\begin{"), MAX_ENTRIES, "environments")
    require_within(text.count("\\\\"), 30 * MAX_SIDE, "rows")
    require_within(text.count("&"), MAX_SIDE**2, "cells")
    require_within(text.count("\\"), 3 * MAX_SIDE**2, "commands")
    text = re.sub(r"%(?<!\\%).*", "", text)
    openings = list(_BEGIN.finditer(text))
    if not openings and "\\documentclass" in text:
        raise FileError("it is a LaTeX document with no matrix, array or tabular. Copy the steps into a text file.")
    if not openings:
        return [Entry(None, partial(_rows, text))]
    found, stops = [], [each.start() for each in openings[1:]] + [len(text)]
    for opening, stop in zip(openings, stops, strict=True):
        before = _SPACING.sub(" ", text[max(opening.start() - 300, 0) : opening.start()])
        before = re.split(r"\\\[|\\\\|\\(?:begin|end)\{[a-zA-Z*]+\}|\n *\n", before)[-1]
        name = re.search(r"((?:\\[a-z]+ )?[^\s&,=]+)[\s&]*(?:=|\\coloneqq)[^=]*$", before)
        read = partial(_matrix, before, opening, text[opening.end() : stop], stop == len(text))
        found.append(Entry(name and name[1].rstrip(":"), read, text.count("\n", 0, opening.start()) + 1))
    return found


def _rows(body: str) -> Grid:
    """Empty cells are zero."""
    lines = re.split(r"\\\\(?:\[[0-9.a-z -]{1,12}\])?|\\cr\b", body)
    require_few(max(len(lines) - 1, *(line.count("&") for line in lines)), "rows or columns")
    lines = [each for line in lines if (each := _SPACING.sub(" ", line)).strip()]
    if not lines:
        raise FileError("its matrix is empty. Put the steps in it.")
    return [[value(_plain(cell), f"row {k}") for cell in line.split("&")] for k, line in enumerate(lines, start=1)]


def _matrix(before: str, opening: re.Match[str], text: str, is_last: bool) -> Grid:
    body, closed, after = text.partition(rf"\end{{{opening[1]}}}")
    if not closed:
        raise FileError(f"its {opening[1]} environment is not closed. Is the file whole?")
    before = re.sub(_FRAME, " ", before).strip()
    ends = r"\\\]|\\\\|\\end\{|\n *\n|\$(?=[ ,.]*[a-zA-Z]{2})" + r"|,|\\q?quad" * (not is_last)
    after = re.sub(_FRAME, " ", _SPACING.sub(" ", re.split(ends, after[:300])[0])).strip()
    if (before and not before.endswith(("=", "\\coloneqq"))) or after:
        raise FileError(
            f"the matrix stands beside {(after or before[-40:])!r:.50}, which may be a factor or a transpose. "
            "Keep the matrix alone, with that worked in."
        )
    columns = _COLUMNS.match(body[:2000]) if opening[1] in ("array", "tabular") else None
    return _rows(body[columns.end() :] if columns else body)


def _plain(cell: str) -> str:
    """The cell as a decimal or p/q. A mixed number such as 1\\frac12 is left as it is, and so refused."""
    cell = " ".join(cell.split())
    if len(cell) > 1000 or re.search(r"[0-9] [0-9]", cell):
        return cell
    cell = cell.replace(" ", "").replace("{,}", ".")
    if style := _STYLE.fullmatch(cell):
        cell = style[1] or style[2] or ""
    sign, rest = (cell[0], cell[1:]) if cell.startswith(("-", "+")) else ("", cell)
    if fraction := _FRACTION.fullmatch(rest):
        return f"{sign}{fraction[1] or fraction[2]}/{fraction[3] or fraction[4]}"
    if power := _POWER.search(cell):
        return f"{cell[: power.start()]}e{power[1] or power[2]}"
    return "" if cell in ("\\cdot", "--") else cell
