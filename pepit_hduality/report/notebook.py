"""Findings as Markdown, which notebooks typeset."""

import re
import string
from collections.abc import Iterator
from contextlib import suppress

from pepit_hduality.certificates.proof import Proof
from pepit_hduality.errors import HDualityError
from pepit_hduality.model.problem import Problem
from pepit_hduality.proving.potentials.finding import potential_for
from pepit_hduality.report.arguments import proof, sides, standing
from pepit_hduality.report.blocks import Block, Columns, Formulas, Grid, Prose, Table
from pepit_hduality.report.findings import findings
from pepit_hduality.report.text import MAX_ROWS, cells
from pepit_hduality.solve.guarantees import Guarantee
from pepit_hduality.support.display import VIEWS

#: The view of a result includes its proof up to this many calls. `potential` shows any.
PROVED_CALLS = 21

#: As character references these mean nothing to Markdown or HTML. The ones left out never do.
_SPECIAL = set(string.punctuation) - set(",;'\"/()?%=")


def markdown(obj: object) -> str:
    """An object's description, with typeset inequalities and labelled tables."""
    return "\n\n".join([*map(_block, findings(obj)), *_proofs(obj)])


def _proofs(obj: object) -> Iterator[str]:
    """For each short method of a result, the proof that LaTeX would print, folded away."""
    for title, side in sides(obj).items():
        if (
            isinstance(side, Guarantee | Proof)
            and isinstance(side.problem, Problem)
            and len(side.problem.method.calls) <= PROVED_CALLS
        ):
            with suppress(HDualityError):  # the result is worth showing without
                found = potential_for(side)
                body = "\n\n".join(map(_block, [*proof(found), Prose(standing(found))]))
                yield f"<details><summary>{title}</summary>\n\n{body}\n\n</details>"


def _escaped(text: str) -> str:
    # MathJax looks for its delimiters after references are resolved, but not across elements.
    return "".join(
        f"<span>&#{ord(each)};</span>" if each in "$\\" else f"&#{ord(each)};" if each in _SPECIAL else each
        for each in text
    )


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["--:"] * len(header), *rows))


def _block(block: Block) -> str:
    if isinstance(block, Formulas):
        lines = (rf"&\text{{{' '.join(label.split())}}} && {line}" for label, line in block.lines)
        caption = block.caption and _escaped(block.caption) + "\n\n"
        return caption + "$$\\begin{aligned}" + r" \\ ".join(lines) + "\\end{aligned}$$"
    if isinstance(block, Table):
        header, *rows = cells(block)
        return _escaped(block.caption) + "\n\n" + _table(header, [[f"**{label}**", *row] for label, *row in rows])
    if isinstance(block, Prose):
        return block.text
    if isinstance(block, Columns):
        header, *rows = ([f"${cell}$".replace(r"\|", r"\Vert ") for cell in row] for row in block.rows(MAX_ROWS))
        return f"{block.caption}:\n\n{_table(header, rows)}"
    if isinstance(block, Grid):
        header, *rows = ([_escaped(cell) for cell in row] for row in (block.header, *block.rows))
        return _table(header, rows)
    return "<br>".join(map(_line, block.splitlines()))


def _line(text: str) -> str:
    """The line that names the start and the output gets its subscripts. Any other may hold the user's names."""
    line = _escaped(text.strip())
    return re.sub(r"\by&#95;(\d+)", r"y<sub>\1</sub>", line) if text.startswith("Here y_0 ") else line


VIEWS["markdown"] = markdown
