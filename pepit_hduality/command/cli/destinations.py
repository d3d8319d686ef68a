"""The files that a command was asked for."""

import os
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from pepit_hduality.command.cli.options import Wishes
from pepit_hduality.command.cli.output import emit, free_name, remark, write_file
from pepit_hduality.dual.pairs import DualPair
from pepit_hduality.errors import FileError, InputError, NoPictureError, unknown_name
from pepit_hduality.files.ledger import spare_survey
from pepit_hduality.files.storage import export, find_format, label_prefix
from pepit_hduality.model.problem import Problem
from pepit_hduality.report import pictures
from pepit_hduality.report.canvas import picture_bytes
from pepit_hduality.report.worst.drawing import plot_worst
from pepit_hduality.support.atomic import encoded, file_errors

#: The pictures of one result, and those of all of a command's results.
DRAWINGS: dict[str, Callable[[Any], Any]] = {
    "matrices": pictures.plot_matrices,
    "extremal": pictures.plot_extremal,
    "worst": plot_worst,
    "run": lambda result: pictures.plot_run(result.dual if isinstance(result, DualPair) else result),
}
PICTURES = (*DRAWINGS, "rates", "sweep")
TABLES = (".csv", ".tsv", ".jsonl", ".tex")

#: The formats that say themselves whether they hold a pair.
_ANY = ("json", "checker")

#: Writes one file. Each can fail without costing the others.
Job = Callable[[], None]


@dataclass
class Destinations:
    """Mistakes in these are found before any work is done.

    Attributes:
        files: The format and the path of each saved or exported file.
        printed: Formats that go to standard output, in place of the report.
        plots: The picture and the path of each plot.
        source: The command's input, which is never lost.
        prefix: Of the labels in LaTeX.
    """

    files: list[tuple[str, Path]] = field(default_factory=list)
    printed: list[str] = field(default_factory=list)
    plots: list[tuple[str, Path]] = field(default_factory=list)
    table: Path | None = None
    source: Path | None = None
    prefix: str | None = None
    _displaced: dict[Path, bytes | None] = field(default_factory=dict)

    @classmethod
    def parse(cls, wishes: Wishes, picture: str, source: Path | None) -> "Destinations":
        """From --output, --export, --plot and --table, where `picture` is the default one."""
        output, table = wishes.output, wishes.table
        parsed = cls([(find_format(None, output, "write").name, output)] if output else [], table=table, source=source)
        for name, path in map(_split, wishes.export or []):
            if name is None and not path.suffix:
                parsed.printed.append(find_format(str(path), None, "write").name)
            else:
                parsed.files.append((find_format(name, path, "write").name, path))
        for name, path in map(_split, wishes.plot or []):
            if name not in (None, *PICTURES):
                raise unknown_name("picture", name, PICTURES)
            if path.suffix.lower() not in (".png", ".pdf", ".svg"):
                raise InputError(f"A picture is written as .png, .pdf or .svg, not as {path.name!r}.")
            parsed.plots.append((name or picture, path))
        if table is not None and table.suffix.lower() not in TABLES:
            raise InputError(f"A table is written as .csv, .tsv or .jsonl, or in LaTeX as .tex, not as {table.name!r}.")
        if (prefix := wishes.prefix) is not None:
            formats = [*parsed.printed, *(name for name, _ in parsed.files)]
            if not (parsed.latex_table or any(name.startswith("latex") for name in formats)):
                raise InputError("--prefix is for the labels of LaTeX. Add --export FILE.tex, or leave it out.")
            parsed.prefix = label_prefix(prefix)
        paths = [path.resolve() for path in parsed.paths]
        for path in paths:
            if not path.parent.is_dir():
                raise FileError(f"Cannot write {path}: its folder does not exist. Create it first.")
            if paths.count(path) > 1 or (source and path == source.resolve()):
                raise FileError(f"{path} is named twice, so one use would overwrite the other. Choose another name.")
            spare_survey(path)
        return parsed

    @property
    def paths(self) -> list[Path]:
        """Every file that was named."""
        return [*(path for _, path in self.files + self.plots), *filter(None, [self.table])]

    @property
    def latex_table(self) -> Path | None:
        """The table, if it is one of bounds against N for a paper, and not one of a row for each problem."""
        return self.table if self.table and self.table.suffix.lower() == ".tex" else None

    @property
    def compares(self) -> bool:
        """Whether a file compares the results by N."""
        return bool(self.latex_table or self.plots_of("rates"))

    def plots_of(self, *names: str) -> list[Path]:
        """Where these pictures go."""
        return [path for name, path in self.plots if name in names]

    def without_the_duals(self) -> "Destinations":
        """For a result with no dual. Code, tables and pictures of a pair are the dual's, and must not be mistaken."""
        files = [each for each in self.files if each[0] in _ANY]
        printed = [each for each in self.printed if each in _ANY]
        return replace(self, files=files, printed=printed, plots=[each for each in self.plots if each[0] == "worst"])

    def exports(self, content: object, number: int | None) -> Iterator[Job]:
        """The saved and exported files of a result or a proof.

        Args:
            number: Goes into the names. It is None for the only result, and 0 for a first that may be the only one.
        """

        def made(name: str) -> Any:
            prefix = self.prefix and self.prefix + f"-{number}" * bool(number and number > 1)
            return export(content, name, prefix=prefix if name.startswith("latex") else None)

        for name, path in self.files:
            yield partial(self.write, path, number, partial(made, name))
        for name in self.printed:
            yield lambda name=name: emit(encoded(made(name)))  # type: ignore[misc]

    def pictures(self, result: Any, number: int | None) -> Iterator[Job]:
        """The pictures of one result."""
        for name, path in self.plots:
            if name == "default":  # only one smooth oracle has its linear examples drawn
                name = "extremal" if isinstance(result.problem, Problem) and result.problem.is_plain else "worst"
            if name in DRAWINGS:
                yield partial(self.draw, path, partial(DRAWINGS[name], result), number)

    def draw(self, path: Path, figure: Callable[[], Any], number: int | None = None) -> None:
        """Write a picture in the format of its suffix."""
        try:
            self.write(path, number, lambda: picture_bytes(figure(), path.suffix[1:].lower()))
        except NoPictureError as error:
            remark(f"Note: {_numbered(path, number)} was not drawn. {error}")

    def number_the_first(self) -> Iterator[Job]:
        """A second result has come: the first one's files take their number, and what they replaced is put back."""
        while self._displaced:
            yield partial(self._renumber, *self._displaced.popitem())

    def _renumber(self, path: Path, old: bytes | None) -> None:
        with file_errors(path, "rename"):
            diverted = self._write_numbered(_numbered(path, 1), path.read_bytes())
            if old is None:
                path.unlink()
            else:
                write_file(path, old, quietly=True)
                remark(f"Put the old {path} back: with several results, the files are numbered.")
        if diverted:
            raise diverted

    def write(self, path: Path, number: int | None, make: Callable[[], str | bytes]) -> None:
        """Write what `make` gives. `number` is as for `exports`."""
        content = encoded(make())
        if not number:
            with file_errors(path, "read"):
                old = path.read_bytes() if number == 0 and path.is_file() else None
            write_file(path, content, self.source)
            if number == 0:
                self._displaced[path] = old
        elif diverted := self._write_numbered(_numbered(path, number), content):
            raise diverted

    def _write_numbered(self, path: Path, content: bytes) -> FileError | None:
        """The user did not choose this name, so it replaces nothing. If it is taken, the error says where to look."""
        if not os.path.lexists(path) and os.path.realpath(path) not in map(os.path.realpath, self.paths):
            write_file(path, content)
            return None
        with suppress(OSError):
            if path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content:
                return None
        write_file(other := free_name(path, "new"), content)
        return FileError(
            f"{path} is taken, and is left as it is: this result is in {other}. "
            "Before the next run, remove the numbered files or choose another name."
        )


def _numbered(path: Path, number: int | None) -> Path:
    return path.with_stem(f"{path.stem}-{number}") if number else path


def _split(text: str) -> tuple[str | None, Path]:
    name, equals, path = text.partition("=")
    return (name, Path(path)) if equals and name.replace("-", "").isalnum() else (None, Path(text))
