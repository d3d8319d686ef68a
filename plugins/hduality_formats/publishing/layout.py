"""The blocks of a report as LaTeX. Long tables go to an appendix."""

from dataclasses import dataclass, field

import numpy as np

from hduality_formats.publishing.tex_text import table
from pepit_hduality.report.blocks import Block, Columns, Formulas, Prose, Table
from pepit_hduality.report.coefficients import written

#: A table with more rows than this, or with many columns, is not set in the text.
LONGEST = 12

#: The characters that fit across a table.
WIDTH = 72


@dataclass
class Pages:
    """Lays blocks out, and keeps the tables that wait for the appendix."""

    waiting: list[str] = field(default_factory=list)

    def text(self, blocks: list[Block]) -> list[str]:
        """The blocks, in order."""
        return [self._block(each) for each in blocks]

    def appendix(self) -> list[str]:
        """The tables that were left out."""
        return [r"\subsection*{Appendix: tables}", *self.waiting] if self.waiting else []

    def _block(self, block: Block) -> str:
        if isinstance(block, Prose):
            return block.text
        if isinstance(block, Formulas):
            lines = [
                "&" + line if line.startswith(r"\qquad") or " = " not in line else line.replace(" = ", " &= ", 1)
                for _, line in block.lines
            ]
            if any(line.startswith("&") for line in lines):  # a broken line reads best flush left
                lines = ["&" + line for _, line in block.lines]
            labelled = (
                line + rf" && \text{{for ${label}$}}" * bool(label)
                for (label, _), line in zip(block.lines, lines, strict=True)
            )
            return "\\begin{align*}\n" + " \\\\\n".join(labelled) + "\n\\end{align*}"
        assert isinstance(block, Columns | Table)
        columns = block if isinstance(block, Columns) else _entries(block)
        names = ", ".join(f"${name}$" for name in columns.columns if "_" in name)
        names = names if len(columns.columns) <= 7 else "the coefficients"
        if len(columns.rows()) <= LONGEST + 1 and len(columns.columns) <= 7:
            return "\n".join([f"with {names} as follows:", *_tables(columns, side_by_side=False)])
        number = f"A{len(self.waiting) + 1}"
        self.waiting.append("\n".join([rf"\paragraph{{Table {number}.}} {columns.caption}.", *_tables(columns, True)]))
        return f"with {names} as in Table~{number} of the appendix."


def _entries(matrix: Table) -> Columns:
    rows, columns = np.nonzero(np.nan_to_num(matrix.values))
    cells = {
        "k": [*map(str, rows)],
        "i": [*map(str, columns)],
        "H_{k,i}": written(matrix.values[rows, columns].tolist(), 10, 1e-13),
    }
    return Columns("The method's steps, where they are not zero", cells)


def _width(cell: str) -> int:
    return len(
        cell.replace(r" \times 10^", "x10")
        .replace(r"\tfrac", "")
        .replace(r"\nabla ", "D")
        .translate(str.maketrans("", "", "{}\\_"))
    )


def _tables(block: Columns, side_by_side: bool) -> list[str]:
    """As several tables if it is too wide, and with its rows in several stacks if it is narrow."""
    (key, keys), *rest = block.columns.items()
    groups, used = [[]], WIDTH  # type: ignore[var-annotated]
    for name, cells in rest:
        if used + (width := max(map(_width, [name[:6], *cells])) + 3) > WIDTH:
            groups, used = [*groups, []], max(map(_width, keys)) + 3
        groups[-1].append(name)
        used += width
    tables = []
    for names in groups[1:]:
        header, *rows = Columns("", {key: keys} | {name: block.columns[name] for name in names}).rows()
        stacks = max(1, WIDTH // used) if side_by_side and len(groups) == 2 else 1
        rows += [[""] * len(header)] * (-len(rows) % stacks)
        wide = ([cell for row in rows[k : k + stacks] for cell in row] for k in range(0, len(rows), stacks))
        tables.append(table(header * stacks, wide, stacks))
    return tables
