"""A sweep's table while it grows: on the screen, and in the file of --table."""

import sys
import time
from pathlib import Path

from pepit_hduality.command.cli.output import emit, remark, write_file
from pepit_hduality.errors import FileError
from pepit_hduality.report.sweeps import Sweep
from pepit_hduality.report.text import aligned, layout
from pepit_hduality.support import rows


class GrowingTable:
    """On a terminal, prints each row when it comes, and the whole table again if it ends up in pieces.

    Anywhere else the table is printed once, at the end.
    """

    def __init__(self, sweep: Sweep) -> None:
        self._sweep, self._shown = sweep, 0
        self._header: list[str] = []
        self._widths: list[int] = []
        self._cut = self._in_pieces = False

    def interrupt(self) -> None:
        """Something else has been printed."""
        self._cut = self._shown > 0

    def update(self, now: bool = False) -> None:
        """Print the new rows. The first waits for the second, which shows what varies."""
        if len(self._sweep.rows) == self._shown or not (now or (len(self._sweep.rows) > 1 and sys.stdout.isatty())):
            return
        new = self._sweep.grid(self._shown)
        header, grid = new.header, new.rows
        self._in_pieces |= self._cut or (self._shown > 0 and header != self._header)
        if header != self._header:
            grid.insert(0, header)
            least = (4, *(14 if name.endswith(("bound", "value")) else 9 for name in header[1:]))
            self._widths = [max(n, *map(len, column)) for n, *column in zip(least, *grid, strict=True)]
        emit("\n" * (grid[0] is header) + "\n".join(aligned(grid, self._widths)) + "\n")
        self._header, self._shown, self._cut = header, len(self._sweep.rows), False

    def finish(self) -> None:
        """The closing lines."""
        self.update(now=True)
        if self._shown:
            whole = [self._sweep.grid()] if self._in_pieces else []
            hint = "--full gives every report, --table FILE saves the table, and --plot sweep=FILE draws it."
            emit(f"\n{layout([*whole, self._sweep.remarks()])}\n{hint}\n")


class TableFile:
    """Always a whole table. It is written again as rows come, as long as that takes a twentieth of the time at most."""

    def __init__(self, sweep: Sweep, path: Path | None) -> None:
        self._sweep, self._path, self._saved, self._due, self._warned = sweep, path, 0, 0.0, False

    def update(self) -> None:
        """Save the rows so far, if that is due. A failure stops nothing, and the next try is a second later."""
        if (start := time.monotonic()) < self._due:
            return
        try:
            self._save()
            self._due = start + 20 * (time.monotonic() - start)
        except FileError as error:
            if not self._warned:
                remark(f"Note: {error} The work goes on, and the table will be tried again.")
            self._due, self._warned = time.monotonic() + 1, True

    def finish(self) -> None:
        """Save every row. If that fails, they go to standard error."""
        try:
            self._save()
        except FileError as error:
            emit(self._text(), sys.stderr)
            raise FileError(f"{error} The table is printed above instead.") from error

    def _save(self) -> None:
        if self._path is not None and self._saved < len(self._sweep.rows):
            write_file(self._path, self._text(), quietly=self._saved > 0)
            self._saved = len(self._sweep.rows)

    def _text(self) -> str:
        records, suffix = self._sweep.records(), self._path.suffix.lower() if self._path else ""
        if suffix != ".jsonl":  # an empty cell, not one marked as text
            records = [{name: None if value == "" else value for name, value in each.items()} for each in records]
        return rows.header(records[0], suffix) + "".join(rows.line(each, suffix) for each in records)
