"""The numbers in one bracketed literal of Python, NumPy, MATLAB, Julia or Mathematica."""

import re

from hduality_formats.steps.cells import SAY_DECIMAL, value
from hduality_formats.steps.grids import MAX_SIDE, Grid, require_few
from hduality_formats.steps.text.statements import GROUP, Group, statements
from pepit_hduality.errors import FileError
from pepit_hduality.kernel.floats import Number

_BETWEEN = re.compile(rf"(?:[\s,;{GROUP}]|\.\.\.(?<=[,;] \.\.\.)|(?:\w+\.)?(?:array|List)(?={GROUP}))*")


def parts(group: Group) -> list[Group]:
    """The lists in a list of lists. There are none in a list of numbers or formulas."""
    body = group.text[1:-1]
    if "->" in body or not any(each in body for each in "[({"):
        return []
    inside = list(statements(body, group.line))
    found = [_unwrapped(each) for statement in inside for each in statement.groups]
    outline = " ".join(each.outline for each in inside)
    if _BETWEEN.fullmatch(outline[:100_000]):
        return [] if all(each.text[0] == "(" and "," not in each.text for each in found) else found
    if re.search(rf"(?:^|[\s,]){GROUP}(?:$|[\s,])", outline) and any(each.text[0] != "(" for each in found):
        for stray in outline[:100_000].replace(GROUP, " ").replace(",", " ").split()[:1]:
            value(stray, f"line {group.line}, between its rows")
        raise FileError(f"line {group.line}: it mixes numbers and rows in one list. Put every row in brackets.")
    return []


def rows(group: Group, assigned: bool, called: bool, decimal: str | None) -> Grid:
    """Nested lists, or rows that semicolons or line ends separate.

    Args:
        assigned: It is code, in which three dots continue a line.
        called: It stands in a call such as array(…), where a line's end means nothing.
    """
    if nested := parts(group):
        require_few(len(nested), "rows")
        return [_row(each.text[1:-1], each.line, k, decimal) for k, each in enumerate(nested, start=1)]
    body = group.text[1:-1].replace("\\\n", "")
    require_few(body.count(";"), "rows")
    if "..." in body and (assigned or ";" in body):
        body = re.sub(r"(?<=[0-9,;])[ \t]*\.\.\. *\n", " ", body)
    lines = [
        (group.line + k, piece)
        for k, line in enumerate(body.split("\n"))
        for piece in line.split(";")
        if piece and not piece.isspace()
    ]
    if not lines:
        raise FileError(f"line {group.line}: its brackets hold no numbers. Put the steps in them.")
    require_few(len(lines), "rows")
    if ";" not in body and len(lines) > 1 and (called or group.text[0] != "[" or _is_wrapped(lines)):
        lines = [(group.line, body)]
    return [_row(piece, line, k * (len(lines) > 1), decimal) for k, (line, piece) in enumerate(lines, start=1)]


def _unwrapped(group: Group) -> Group:
    """The list in ([…]), as array([…]) has it."""
    text = group.text
    return Group(text[1:-1], group.line) if text.startswith("([") and text.endswith("])") else group


def _is_wrapped(lines: list[tuple[int, str]]) -> bool:
    """NumPy wraps a long vector into lines that MATLAB would read as rows. A triangular matrix looks different."""
    first = _row(lines[0][1], lines[0][0], 1, None)
    if len(first) == len(lines) and not any(first[1:]):
        return False
    if all(line.rstrip().endswith(",") for _, line in lines[:-1]):
        return True
    return len(first) > 2 and all(first[1:]) and (len(first) > len(lines) or len(lines[-1][1].split()) < len(first))


def _row(text: str, line: int, k: int, decimal: str | None) -> list[Number | None]:
    place = f"line {line}, row {k}" if k else f"line {line}"
    require_few(text.count(","), "columns", slack=MAX_SIDE)
    require_few(len(words := text.split(None, 4 * MAX_SIDE)) // 3, "columns")
    text = " ".join(words).strip(", ")
    if "/" in text or "^" in text:
        text = re.sub(r" ?(//?|\*) ?", r"\1", text)
    text = text.replace(", - ", ", -")
    if "->" in text:
        raise FileError(f"{place}: it is a list of rules, in no certain order. Write the steps alone, in their order.")
    if re.search(r", ?,", text):
        raise FileError(f"{place}: it has two commas in a row. Write 0 where a step is zero.")
    if decimal != "." and "." not in text and " " in text and re.fullmatch(r"(?:-?[0-9]+,[0-9]+(?:,? |$))+", text):
        if decimal is None:
            raise FileError(
                f"{place}: it is ambiguous: its commas could separate steps or mark decimals. {SAY_DECIMAL}"
            )
        text = text.replace(", ", " ").replace(",", ".")
    cells = [cell.strip().removeprefix("big").strip("\"'") for cell in text.split("," if "," in text else None)]
    require_few(len(cells), "columns")
    if "-" in cells:
        raise FileError(f"{place}: a minus sign stands alone. Write each step as a number; formulas are not evaluated.")
    return [value(cell, f"{place}, entry {j}") for j, cell in enumerate(cells, start=1)]
