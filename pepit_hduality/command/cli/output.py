"""What the commands print, and how they write a file."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, TextIO

from pepit_hduality.support.atomic import encoded, file_errors, replacing
from pepit_hduality.support.streams import output_to_stderr

JSON_VERSION = 1


class _Output:
    """The real standard output while it is reserved, and whether its reader has gone, as `head` does."""

    reserved: TextIO | None = None
    gone = False


def reader_gone() -> bool:
    """Whether nobody reads standard output any more."""
    return _Output.gone


def emit(content: str | bytes, stream: TextIO | None = None) -> None:
    """Write at once, by default to standard output. A closed pipe stops no other work."""
    stream = stream or _Output.reserved or sys.stdout
    try:
        stream.flush()
        stream.write(content) if isinstance(content, str) else stream.buffer.write(content)
        stream.flush()
    except BrokenPipeError:
        _Output.gone = True
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def remark(text: object) -> None:
    """One line on standard error. What it quotes from a file or a program cannot steer the terminal."""
    emit("".join(each if each.isprintable() else " " for each in str(text)) + "\n", sys.stderr)


def complain(error: object) -> None:
    """One message on standard error."""
    remark(f"Error: {error}")


def print_json(**content: Any) -> None:
    """One JSON document on standard output."""
    emit(json.dumps({"version": JSON_VERSION, **content}) + "\n")


@contextmanager
def reserved_output() -> Iterator[None]:
    """Inside the block only `emit` reaches standard output. All else, even from C, goes to standard error."""
    if _Output.reserved is not None:
        yield
        return
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding="utf-8") as real:
        # A caller in the same process may have put a stream of its own in place of the descriptor.
        _Output.reserved = real if sys.stdout is sys.__stdout__ else sys.stdout
        try:
            with output_to_stderr():
                yield
        finally:
            _Output.reserved = None


def free_name(path: Path, word: str) -> Path:
    """The first of pair.WORD.json, pair.WORD1.json and so on that nothing has."""
    names = (path.with_stem(f"{path.stem}.{word}{number or ''}") for number in count())
    return next(each for each in names if not os.path.lexists(each))


def write_file(path: Path, content: str | bytes, source: Path | None = None, quietly: bool = False) -> None:
    """Write a file whole, and say so if that replaces one.

    Args:
        source: The command's input. If that is the file, a copy of it is kept beside the new one.
    """
    from pepit_hduality.files.ledger import spare_survey

    spare_survey(path)
    existed, kept = os.path.isfile(path), ""
    if existed and source is not None and os.path.isfile(source) and path.samefile(source):
        with file_errors(path, "read"):
            write_file(copy := free_name(path, "old"), path.read_bytes())
        kept = f" The old one is kept as {copy}."
    with replacing(path) as file:
        file.write(encoded(content))
    if existed and not quietly:
        remark(f"Replaced {path}.{kept}")
