"""The blocks of a report as LaTeX: environments with labels, and tables. Long tables come last, with numbers."""

import re
import zlib
from dataclasses import dataclass, field

import numpy as np

from hduality_formats.publishing.tex_text import ENVIRONMENTS, display, table, width
from pepit_hduality.report.blocks import Block, Columns, Formulas, Prose, Table
from pepit_hduality.report.coefficients import written

#: A table with more rows than this, or that is too wide, is not set in the text.
LONGEST = 13

#: The characters that fit across a table.
WIDTH = 66

#: Stands for the labels' prefix until that is known. No text of a user's can hold it.
_PREFIX = "\0"


def ref(label: str) -> str:
    """The number of one of the fragment's methods, theorems or tables."""
    return rf"\ref{{{_PREFIX}:{label}}}"


@dataclass
class Pages:
    """Lays blocks out, and keeps the tables that wait for the end.

    Attributes:
        name: What the labels' prefix starts with.
        stated: The text of each method and theorem, by its label.
        symbols: The letters that tables have given values to.
    """

    name: str = ""
    waiting: list[str] = field(default_factory=list)
    stated: dict[str, str] = field(default_factory=dict)
    symbols: set[str] = field(default_factory=set)

    def method(self, label: str, title: str, *body: str) -> str:
        """A numbered algorithm."""
        return self._numbered("hdmethod", label, rf"\normalfont {title}.", *body)

    def theorem(self, label: str, *body: str) -> str:
        """A numbered theorem."""
        return self._numbered("theorem", label, *body)

    def _numbered(self, environment: str, label: str, *body: str) -> str:
        self.stated[label] = text = "\n".join(body)
        return f"\n\\begin{{{environment}}}\\label{{{_PREFIX}:{label}}}\n{text}\n\\end{{{environment}}}"

    def proof(self, *body: str) -> str:
        """The proof of the theorem before it."""
        return "\n".join([r"\begin{proof}", *body, r"\end{proof}"])

    def text(self, blocks: list[Block]) -> list[str]:
        """The blocks, in order."""
        return [self._block(*each) for each in zip(blocks, [*blocks[1:], Prose("End")], strict=False)]

    def table(self, caption: str, header: list[str], rows: list[list[str]], stacks: int = 1) -> str:
        """Keep a numbered table for the end, and give its number."""
        label = f"table-{len(self.waiting) + 1}"
        self.waiting.append(table(header, rows, stacks, rf"{{{caption}.}}\label{{{_PREFIX}:{label}}}"))
        return ref(label)

    def fragment(self, parts: list[str], prefix: str | None) -> str:
        """The whole text. The default prefix has the name, and a checksum of what is stated."""
        if prefix is None:
            words = re.findall("[a-z0-9]+", self.name.lower())[:3]
            prefix = "-".join([*words, f"{zlib.crc32(repr(self.stated).encode()) >> 8:06x}"])
        lines = [
            r"% Written by pepit-hduality. It needs \usepackage{amsmath,longtable}, and looks best with amsthm.",
            f"% Labels: {', '.join(f'{_PREFIX}:{each}' for each in self.stated)}",
            ENVIRONMENTS,
            r"\begingroup\emergencystretch=4em",
        ]
        return "\n".join([*lines, *parts, *self.waiting, r"\par\endgroup", ""]).replace(_PREFIX, prefix)

    def _block(self, block: Block, following: Block) -> str:
        if isinstance(block, Prose):
            return "\n" * block.apart + block.text
        if isinstance(block, Formulas):
            return display(block.lines, "." if isinstance(following, Prose) and following.text[0].isupper() else ",")
        assert isinstance(block, Columns | Table)
        columns = block if isinstance(block, Columns) else _entries(block)
        heads = [name for name in columns.columns if "_" in name]
        self.symbols.update(re.split("[_^]", name)[0] for name in heads)
        names = "the coefficients" if len(heads) > 6 else _listed([f"${name}$" for name in heads])
        groups = _groups(columns)
        if len(groups) == 1 and len(groups[0]) <= LONGEST + 1 and not isinstance(following, Columns):
            return f"with {names} as follows:\n{table(groups[0][0], groups[0][1:])}"
        numbers = []
        for count, (header, *rows) in enumerate(groups):
            stacks = max(1, min(WIDTH // _across([header, *rows]), len(rows) // 4))
            rows += [[""] * len(header)] * (-len(rows) % stacks)
            height = len(rows) // stacks
            wide = [[cell for row in rows[k::height] for cell in row] for k in range(height)]
            numbers.append(self.table(columns.caption + ", continued" * bool(count), header * stacks, wide, stacks))
        where = f"Tables~{numbers[0]}--{numbers[-1]}" if len(numbers) > 1 else f"Table~{numbers[0]}"
        return f"with {names} as in {where}{', and' if isinstance(following, Columns) else '.'}"


def _listed(names: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _entries(matrix: Table) -> Columns:
    rows, columns = np.nonzero(np.nan_to_num(matrix.values))
    cells = {
        "k": [*map(str, rows)],
        "i": [*map(str, columns)],
        "H_{k,i}": written(matrix.values[rows, columns].tolist(), 10, 1e-13),
    }
    return Columns("The method's steps, where they are not zero", cells)


def _across(rows: list[list[str]]) -> int:
    return sum(max(map(width, column)) + 3 for column in zip(*rows, strict=True))


def _groups(block: Columns) -> list[list[list[str]]]:
    """The heads and the rows of as many tables as its width needs. Each has the first column."""
    (key, keys), *rest = block.columns.items()
    groups = [{key: keys}]
    for name, cells in rest:
        if len(groups[-1]) > 1 and _across(Columns("", groups[-1] | {name: cells}).rows()) > WIDTH:
            groups.append({key: keys})
        groups[-1][name] = cells
    return [Columns("", each).rows() for each in groups]
