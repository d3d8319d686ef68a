"""`load`, `save` and `export`, through the format plugins."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from pepit_hduality.errors import FileError, HDualityError, InputError, LimitError, PluginError, ProofError
from pepit_hduality.files.checking import checked
from pepit_hduality.files.ledger import spare_survey
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import require_size
from pepit_hduality.model.settings import Setting
from pepit_hduality.plugging.reading import Loaded, ReadOptions, listed, only
from pepit_hduality.registry import registry
from pepit_hduality.support.atomic import encoded, file_errors, replacing
from pepit_hduality.support.threads import blas_threads

#: The largest file that is read, unless its format sets `max_bytes`. It holds N = 1000 in full precision.
MAX_BYTES = 32_000_000

PathLike = str | os.PathLike[str]


def load(
    path: PathLike,
    format: str | None = None,
    *,
    cumulative: bool = False,
    decimal: str | None = None,
    variable: str | None = None,
    sign: str | None = None,
    units: str | None = None,
    check: bool = True,
) -> Any:
    """A `Method` from a file of steps, or whatever `save` wrote. Nothing in the file is run as code.

    Args:
        format: The default goes by the suffix, and reads an unknown one as text.
        cumulative: The file holds the weights in y_k = y_0 − Σ, not in y_k = y_{k−1} − Σ.
        decimal: "." or ",", where the file alone does not settle it.
        variable: The list, matrix or sheet to take from a file that holds several.
        sign: "minus" if the weighted gradients are subtracted, as above, and "plus" if they are added. It is needed
            only when every step goes uphill.
        units: "normalised" if the steps are in units of 1/L, and "absolute" if they are to be multiplied by the
            file's own L. It is needed only when the file has an L other than 1.
        check: Check certificates, instances and proofs again, and refuse the file if one fails.
    """
    entries = load_all(
        path, format, cumulative=cumulative, decimal=decimal, variable=variable, sign=sign, units=units, check=check
    )
    try:
        return only(entries)
    except HDualityError as error:
        raise _placed(error, _path(path)) from None


def load_all(
    path: PathLike,
    format: str | None = None,
    *,
    cumulative: bool = False,
    decimal: str | None = None,
    variable: str | None = None,
    sign: str | None = None,
    units: str | None = None,
    check: bool = True,
) -> list[Loaded]:
    """As `load`, with one entry for each named list or matrix in a text file.

    An entry that cannot be read has its error as its content. If none can be read, the first error is raised.
    """
    path, options = _path(path), ReadOptions(cumulative, decimal, variable, sign, units)
    reader = find_format(format, path, "read", default="text")
    if hasattr(reader, "read_all"):  # or its other entries, and what it says of L, would be lost in silence
        raise PluginError(f"The format {reader.name!r} has a read_all, which is not called. Rename it to read.")
    data = _bytes(path, getattr(reader, "max_bytes", MAX_BYTES))
    try:
        found = reader.read(data, options)
    except HDualityError as error:
        raise _placed(error, path) from error
    is_entries = isinstance(found, list) and all(isinstance(each, Loaded) for each in found)
    entries = [_accepted(each, path, check) for each in (found if is_entries else [Loaded(found)])]
    if all(isinstance(each.content, HDualityError) for each in entries):
        raise entries[0].content if entries else FileError(f"{path}: it holds nothing. Put the steps in it.")
    return entries


def save(
    obj: object, path: PathLike, format: str | None = None, *, setting: Setting | None = None, prefix: str | None = None
) -> None:
    """Write a file, whole or not at all. JSON keeps every bit; the other formats are as for `export`.

    Args:
        format: The default goes by the suffix.
    """
    spare_survey(path := _path(path))
    content = export(obj, find_format(format, path, "write").name, setting=setting, prefix=prefix)
    with replacing(path) as file:
        file.write(encoded(content))


def export(obj: object, format: str, *, setting: Setting | None = None, prefix: str | None = None) -> Any:
    """The object as text, or as bytes in a binary format. Code and tables of a pair are its dual's; LaTeX has both.

    Args:
        format: "numpy" (a standalone function), "pepit" (a standalone script), "latex", "latex-fragment", "checker" (a
            proof with a standard-library program that checks it), "json", "csv", "tsv", "npy" or "mat".
        setting: For a bare `Method`, the setting whose oracle is called. Without it, code calls a gradient, and
            LaTeX states no class.
        prefix: What each label in LaTeX starts with. The default is the method's name and a checksum.
    """
    if setting is not None and not isinstance(obj, Method):
        raise InputError("setting= is for a bare Method. This object has its own setting.")
    writer = find_format(format, None, "write")
    if prefix is not None and not writer.name.startswith("latex"):
        raise InputError(f"prefix= is for the labels of LaTeX, and the format {writer.name!r} has none. Leave it out.")
    options = {"setting": setting, "prefix": None if prefix is None else label_prefix(prefix)}
    return writer.write(obj, **{name: value for name, value in options.items() if value is not None})


def find_format(name: str | None, path: Path | None, action: str, default: str | None = None) -> Any:
    """The format of that name, or else the one that can "read" or "write" this path's suffix."""
    able = [each for each in registry().provided("format") if hasattr(each, action)]
    if name is None and path is not None:
        matching = [each.name for each in able if path.suffix.lower() in each.suffixes]
        if len(matching) > 1:
            raise InputError(f"The formats {' and '.join(matching)} both {action} {path.suffix}. Name one.")
        name = matching[0] if matching else default
        if name is None:
            suffixes = ", ".join(sorted(suffix for each in able for suffix in each.suffixes))
            raise InputError(f"No format can {action} {path.name!r}. Name a format, or use one of: {suffixes}.")
    chosen = registry().find("format", str(name))
    if chosen not in able:
        raise InputError(f"The format {name!r} cannot {action}. These can: {', '.join(each.name for each in able)}.")
    return chosen


def _bytes(path: Path, limit: int) -> bytes:
    with file_errors(path, "read"), path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size  # 0 for a pipe; read(n) reserves n bytes
        if size <= limit and len(data := file.read(size or limit + 1)) <= limit:
            return data
    raise LimitError(f"{path} is larger than {limit // 10**6} MB, the limit for its format. Is it the right file?")


def _accepted(entry: Loaded, path: Path, check: bool) -> Loaded:
    """The entry, or the same with an error that names the file in place of its content."""
    try:
        content = only([entry])
        if isinstance(content, Method):
            require_size(content)
        if check:
            with blas_threads():
                entry = replace(entry, content=checked(content))
    except HDualityError as error:
        return replace(entry, content=_placed(error, path, entry.label))
    return entry


def _placed(error: HDualityError, path: Path, label: str | None = None) -> HDualityError:
    kind = type(error) if isinstance(error, LimitError | ProofError) else FileError
    return kind(f"{path}: {error}" if label is None else f"{path}, {listed([label])}: {error}")


def _path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"Expected a file's path, not {path!r:.60}.")
    return Path(path).expanduser()


def label_prefix(prefix: object) -> str:
    """The same, if it may start a label in LaTeX."""
    if not (isinstance(prefix, str) and re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9:._-]*", prefix)):
        raise InputError(f"A prefix of labels may have letters, digits and : . _ -, so not {prefix!r}. Try 'ogm'.")
    return prefix
