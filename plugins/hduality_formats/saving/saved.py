"""Methods, problems, results and proofs as JSON, bit for bit.

Python writes a float with enough digits to read the same bits back. Each type is written in the oldest format
version that holds it. A file of a later version is refused, never guessed at.
"""

import json
from typing import Any

from hduality_formats.saving import general, structured
from pepit_hduality.errors import FileError, HDualityError, InputError
from pepit_hduality.plugging.reading import ReadOptions

FORMAT = "pepit-hduality"

#: For each format version, the module that has its `TYPES` and their `encode`.
VERSIONS: dict[int, Any] = {1: structured, 2: general, 3: structured, 4: structured, 5: general}


def write(obj: object, **_: Any) -> str:
    """The document."""
    for version, module in VERSIONS.items():
        for kind, (cls, _reader) in module.TYPES.items():
            if isinstance(obj, cls) and version == module.version(obj):
                document = {"format": FORMAT, "version": version, "type": kind, "content": module.encode(obj)}
                return json.dumps(document, allow_nan=False) + "\n"
    able = ", ".join(cls.__name__ for module in (structured, general) for cls, _reader in module.TYPES.values())
    raise InputError(f"A {type(obj).__name__} cannot be saved. These can: {able}.")


def read(text: str, options: ReadOptions) -> Any:
    """The saved object."""
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise FileError(f"it is not whole JSON ({error}). It may be cut short; save it again.") from None
    if document.get("format") != FORMAT:
        raise FileError("it is JSON, but not a file that pepit-hduality saved. For steps, give a plain list of rows.")
    if (version := document.get("version")) not in list(VERSIONS):
        raise FileError(
            f"its format version is {version!r:.20}, and this release reads 1 to {max(VERSIONS)}. Upgrade it."
        )
    if options.cumulative:
        raise FileError("a saved file is never cumulative. Drop that option.")
    try:
        _, reader = VERSIONS[version].TYPES[document["type"]]
        content = reader(document["content"])
        if VERSIONS[version] is structured and (structured.version(content) == 4) != (version == 4):
            raise ValueError("a recurrence belongs to version 4, and a matrix to an earlier one")
        return content
    except HDualityError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, ArithmeticError, IndexError, RecursionError) as error:
        raise FileError(f"its content is damaged ({error!r:.100}). Save it again.") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(content := dict(pairs)) < len(pairs):
        raise ValueError("a key is given twice")
    return content
