"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from pepit_hduality.errors import FileError


def encoded(content: str | bytes) -> bytes:
    """As UTF-8. What that cannot hold, such as a stray byte of a file's name, is spelt out."""
    return content if isinstance(content, bytes) else content.encode(errors="backslashreplace")


@contextmanager
def file_errors(path: Path, verb: str) -> Iterator[None]:
    """Report what the operating system refuses as a `FileError`."""
    try:
        yield
    except OSError as error:
        raise FileError(f"Cannot {verb} {path}: {error.strerror or error}. Check the path.") from error


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A new file that takes the place of `path` only if the block ends well."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_file():
        raise FileError(f"Cannot write {path}: it is not a regular file. Give a file's name.")
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")
    with file_errors(path, "write"):
        try:
            with temporary.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
