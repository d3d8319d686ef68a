"""A survey's file: one line for each row, appended as it finishes, so that a killed run can go on."""

import csv
import io
import json
import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from pepit_hduality.errors import FileError
from pepit_hduality.surveys.rows import ADDED_IN_3, FORMAT_VERSION, Row, columns, migrated
from pepit_hduality.utilities.atomic import file_errors, replacing

_BOOLEANS = {"true": True, "false": False}
_START = re.compile(rb'index,name,setting,mu,setup,dual_setup,|\{"index": \d+, "name": .*"dual_setup": ')


class Ledger:
    """A CSV or JSON Lines file of rows."""

    def __init__(self, path: Path, parameters: Collection[str] = ()) -> None:
        if path.suffix.lower() not in (".csv", ".jsonl"):
            raise FileError(f"A survey is written as .csv or .jsonl, not as {path.name!r}. Change the suffix.")
        self.path, self._csv = path, path.suffix.lower() == ".csv"
        self._columns = columns(parameters)
        earlier = {name: kind for name, kind in self._columns.items() if name not in ADDED_IN_3}
        self._layouts = {FORMAT_VERSION: self._columns, 2 if parameters else 1: earlier}
        self._header = self._header_of(self._columns)

    def __iter__(self) -> Iterator[Row]:
        return (migrated(row) for _, _, row in self._lines())

    def exists(self) -> bool:
        """Whether there is a file to go on with."""
        if (exists := os.path.exists(self.path)) and not self.path.is_file():
            raise self._foreign("it is not a regular file")
        return exists

    @contextmanager
    def appending(self) -> Iterator["_Appender"]:
        """Open for new rows, dropping a last line that a kill cut short."""
        end = max((stop for _, stop, _ in self._lines()), default=0) if self.exists() else 0
        with file_errors(self.path, "write"):
            file = self.path.open("ab", buffering=0)
        with file:
            file.truncate(end)
            if not end:
                file.write(self._header)
            yield _Appender(self, file)

    def arrange(self, changes: Mapping[int, Row] | None = None) -> None:
        """Put the rows in the order of their problems, one for each, and in the current version.

        Args:
            changes: Keep the rows with these indices alone, and give them these new values.
        """

        def changed(row: Row) -> Row:
            return migrated(row) | (changes[row["index"]] if changes else {})

        found, starts, same = [], {}, True
        for start, _, row in self._lines() if self.exists() else ():
            found.append((row["index"], start))
            if changes is None or row["index"] in changes:
                starts[(new := changed(row))["index"]] = start
                same &= new == row
        if (places := sorted(starts.items())) == found and same:
            return
        with replacing(self.path) as file, self.path.open("rb") as old:
            file.write(self._header)
            for _, start in places:
                old.seek(start)
                file.write(self.encode(changed(self._decode(old.readline()))))

    def encode(self, row: Row) -> bytes:
        """One line."""
        if not self._csv:
            return (json.dumps(row) + "\n").encode()
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(csv_cell(row[name]) for name in self._columns)
        return line.getvalue().encode()

    def _header_of(self, names: Collection[str]) -> bytes:
        return (",".join(names) + "\n").encode() if self._csv else b""

    def _lines(self) -> Iterator[tuple[int, int, Row]]:
        """Where each row starts and ends, and the row in the version that it was written in."""
        with file_errors(self.path, "read"), self.path.open("rb") as file:
            head = file.readline(len(self._header))
            if not any(self._header_of(each).startswith(head) for each in self._layouts.values()):
                raise self._foreign("its header is not this survey's")
            start = len(head)
            for line in file:
                if not line.endswith(b"\n") and (self._csv or b'{"index": '.startswith(line[:10])):
                    return
                yield start, start + len(line), self._decode(line)
                start += len(line)

    def _decode(self, line: bytes) -> Row:
        row: Row
        try:
            if self._csv:
                cells = next(csv.reader([line.decode()]))
                layout = zip(self._layouts[int(cells[-1])].items(), cells, strict=True)
                row = {name: _value(cell, kind) for (name, kind), cell in layout}
            else:
                row = json.loads(line)
            if self._layouts.get(row["format_version"], {}).keys() != row.keys():
                raise self._foreign(f"it does not have this survey's columns, in a version up to {FORMAT_VERSION}")
            if not isinstance(row["index"], int) or not isinstance(row["key"], str):
                raise TypeError
        except (ValueError, LookupError, TypeError, csv.Error):
            raise self._foreign("one of its lines is not a survey's row") from None
        return row

    def _foreign(self, reason: str) -> FileError:
        return FileError(f"{self.path} cannot be resumed: {reason}. It is left as it is; choose another file.")


class _Appender:
    def __init__(self, ledger: Ledger, file: Any) -> None:
        self._ledger, self._file = ledger, file

    def append(self, row: Row) -> None:
        line = self._ledger.encode(row)
        with file_errors(self._ledger.path, "write"):
            while line:
                line = line[self._file.write(line) :]


def spare_survey(path: Path) -> None:
    """Refuse to write anything else over a survey, of any version."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if _START.match(file.readline(1 << 16)):
                    raise FileError(f"{path} holds a survey. It is left as it is; choose another file, or remove it.")


def csv_cell(value: object) -> str:
    """A value as text that a spreadsheet reads back as it is."""
    if isinstance(value, str):
        # A spreadsheet would take anything else for a formula, a number, a date or a truth value.
        plain = value[:1].isalpha() and value.lower() not in _BOOLEANS
        return value if plain else "'" + value
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _value(cell: str, kind: type) -> object:
    if cell == "":
        return None
    return _BOOLEANS[cell] if kind is bool else cell.removeprefix("'") if kind is str else kind(cell)
