"""A survey's file: one line for each row, appended as it finishes, so that a killed run can go on."""

import csv
import json
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import chain
from pathlib import Path

from pepit_hduality.errors import FileError
from pepit_hduality.files.survey_columns import ADDED_IN_3, FORMAT_VERSION, columns, migrated
from pepit_hduality.support.atomic import file_errors, replacing
from pepit_hduality.support.rows import Row, cell_value, header, line

_START = re.compile(rb'index,name,setting,mu,setup,dual_setup,|\{"index": \d+, "name": .*"dual_setup": ')


class Ledger:
    """A CSV or JSON Lines file of rows."""

    def __init__(self, path: Path, parameters: Collection[str] = ()) -> None:
        self.path, self._suffix = path, path.suffix.lower()
        if self._suffix not in (".csv", ".jsonl"):
            raise FileError(f"A survey is written as .csv or .jsonl, not as {path.name!r}. Change the suffix.")
        self._columns = columns(parameters)
        earlier = {name: kind for name, kind in self._columns.items() if name not in ADDED_IN_3}
        self._layouts = {FORMAT_VERSION: self._columns, 2 if parameters else 1: earlier}
        self._header = header(self._columns, self._suffix).encode()

    def __iter__(self) -> Iterator[Row]:
        return (migrated(row) for _, _, row in self._lines())

    def exists(self) -> bool:
        """Whether there is a file to go on with."""
        if (exists := os.path.exists(self.path)) and not self.path.is_file():
            raise self._foreign("it is not a regular file")
        return exists

    def extend(self, rows: Iterable[Row]) -> None:
        """Write each row as it comes, after dropping a last line that a kill cut short."""
        end = max((stop for _, stop, _ in self._lines()), default=0) if self.exists() else 0
        with file_errors(self.path, "write"):
            file = self.path.open("ab", buffering=0)
        with file:
            file.truncate(end)
            for data in chain([] if end else [self._header], map(self._encode, rows)):
                with file_errors(self.path, "write"):
                    while data:
                        data = data[file.write(data) :]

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
                file.write(self._encode(changed(self._decode(old.readline()))))

    def _encode(self, row: Row) -> bytes:
        return line({name: row[name] for name in self._columns}, self._suffix).encode()

    def _lines(self) -> Iterator[tuple[int, int, Row]]:
        """Where each row starts and ends, and the row in the version that it was written in."""
        with file_errors(self.path, "read"), self.path.open("rb") as file:
            head = file.readline(len(self._header))
            if not any(header(each, self._suffix).encode().startswith(head) for each in self._layouts.values()):
                raise self._foreign("its header is not this survey's")
            start = len(head)
            for data in file:
                if not data.endswith(b"\n") and (self._suffix == ".csv" or b'{"index": '.startswith(data[:10])):
                    return
                yield start, start + len(data), self._decode(data)
                start += len(data)

    def _decode(self, data: bytes) -> Row:
        row: Row
        try:
            if self._suffix == ".csv":
                cells = next(csv.reader([data.decode()]))
                layout = zip(self._layouts[int(cells[-1])].items(), cells, strict=True)
                row = {name: cell_value(cell, kind) for (name, kind), cell in layout}
            else:
                row = json.loads(data)
            if self._layouts.get(row["format_version"], {}).keys() != row.keys():
                raise self._foreign(f"it does not have this survey's columns, in a version up to {FORMAT_VERSION}")
            if not isinstance(row["index"], int) or not isinstance(row["key"], str):
                raise TypeError
        except (ValueError, LookupError, TypeError, csv.Error):
            raise self._foreign("one of its lines is not a survey's row") from None
        return row

    def _foreign(self, reason: str) -> FileError:
        return FileError(f"{self.path} cannot be resumed: {reason}. It is left as it is; choose another file.")


def spare_survey(path: Path) -> None:
    """Refuse to write anything else over a survey, of any version."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                if _START.match(file.readline(1 << 16)):
                    raise FileError(f"{path} holds a survey. It is left as it is; choose another file, or remove it.")
