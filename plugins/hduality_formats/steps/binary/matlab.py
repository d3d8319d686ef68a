"""MATLAB's .mat files, with what is inside their structs and cells.

The elements of the MAT 5 format are walked here, within limits, because `scipy.io.loadmat` cannot be given a damaged
file: one wrong byte can end the process with a segmentation fault (SciPy 1.17), or make it allocate gigabytes for a
cell that `whosmat` does not look into. A child process would survive the first, but its memory cannot be limited on
every system. SciPy reads the flat MAT 4 format.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, count, islice

import numpy as np

from hduality_formats import signs
from hduality_formats.steps.binary.archives import MAX_UNPACKED, damaged
from hduality_formats.steps.binary.arrays import array_entry
from hduality_formats.steps.entries import Entry, given, read_entries, refused
from hduality_formats.steps.grids import MAX_ENTRIES, MAX_SIDE, require_within
from pepit_hduality.errors import FileError, LimitError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.plugging.reading import Loaded, ReadOptions

Unpack = Callable[[], memoryview]
Elements = Iterator[tuple[int, memoryview]]

_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_COMPRESSED = 15
_CELL, _STRUCT, _OBJECT, _TEXT, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_LOGICAL, _COMPLEX = 0x200, 0x800
_whole = partial(damaged, ".mat file", "Save it again with save(…, '-v7').")


def recognises(data: bytes) -> bool:
    """Whether it begins as MAT 5 does, or with the type, shape and name of a MAT 4 matrix."""
    if data.startswith(b"MATLAB 5") or data[124:128] in (b"\0\1IM", b"\1\0MI"):
        return True
    headers = [struct.unpack(f"{order}5I", data[:20]) for order in "<>" if len(data) > 20]
    return any(kind < 1053 and imaginary < 2 and 1 < name < 100 for kind, _, _, imaginary, name in headers)


def read(data: bytes, options: ReadOptions) -> list[Loaded]:
    """The one list or matrix, at any depth, or the named one."""
    with _whole():
        entries = list(_version_4(data) if 0 in data[:4] else _Walk(data).variables())
    if options.sign is None and any(each.label == signs.VARIABLE for each in entries):
        options, entries = replace(options, sign="minus"), [each for each in entries if each.label != signs.VARIABLE]
    return read_entries(entries, options, ask=True)


def _version_4(data: bytes) -> Iterator[Entry]:
    from scipy.io import loadmat, whosmat

    class Counted(io.BytesIO):
        seeks = 0

        def seek(self, *position: int) -> int:
            self.seeks += 1
            require_within(self.seeks // 3, MAX_ENTRIES, "variables")
            return super().seek(*position)

    def array(name: str) -> Array:
        with _whole():
            found = loadmat(io.BytesIO(data), variable_names=[name])[name]
            return found.toarray() if hasattr(found, "toarray") else found

    for name, shape, kind in whosmat(Counted(data)):
        if kind != "char":
            yield array_entry(name, tuple(map(int, shape)), partial(array, name))


class _Walk:
    """One pass over a MAT 5 file."""

    def __init__(self, data: bytes) -> None:
        self.data, self.order = memoryview(data), ">" if data[126:128] == b"MI" else "<"
        self.unpacked, self.visits = 0, count(1)

    def variables(self) -> Iterator[Entry]:
        """An entry for each numeric array."""
        if len(self.data) < 128:
            raise ValueError("it ends within its header")
        for kind, body in self._elements(self.data[128:], padded=False):
            yield from self._packed(body) if kind == _COMPRESSED else self._array(body, None, 0)

    def _packed(self, body: memoryview) -> Iterator[Entry]:
        """A struct or a cell array is unpacked now, within the limit. Numbers are only if they are chosen."""
        head = self._inflate(body, 1024)
        flags, _, name, _ = self._header(head[8:], whole=False)
        size = 8 + struct.unpack_from(self.order + "I", head, 4)[0]
        if flags & 0xFF >= _TEXT or flags & _LOGICAL or not name:
            yield from self._array(head[8:], None, 0, partial(_unpacked, body, min(size, 32 * MAX_SIDE**2)))
        elif self.unpacked + size > MAX_UNPACKED:
            advice = "Save the steps in a variable of their own."
            yield refused(name, LimitError(f"it unpacks past the limit of {MAX_UNPACKED // 10**6} MB. {advice}"))
        else:
            self.unpacked += size
            yield from self._array(self._inflate(body, size)[8:], None, 0)

    def _array(self, body: memoryview, label: str | None, depth: int, unpack: Unpack | None = None) -> Iterator[Entry]:
        """With `unpack`, which gives the whole array, the body is only its start."""
        require_within(next(self.visits), 5 * MAX_ENTRIES, "variables, fields and cells")
        require_within(depth, 30, "levels of structs and cells")
        if not body:
            return
        flags, shape, name, parts = self._header(body, whole=not unpack)
        kind, label = flags & 0xFF, label or name
        if not label or kind in (_TEXT, _FUNCTION) or flags & _LOGICAL:
            return
        if kind in (_OBJECT, _OPAQUE):
            classes = [bytes(each) for _, each in islice(parts, 2 * (kind == _OPAQUE))]
            if classes[-1:] not in ([b"string"], [b"datetime"]):
                advice = "Save the steps as a plain matrix, as table2array or double gives it."
                yield refused(label, FileError(f"it is a MATLAB object, such as a table. {advice}"))
        elif kind == _CELL:
            cells = (self._array(part, f"{label}{{{k}}}", depth + 1) for k, (_, part) in enumerate(parts, start=1))
            yield from _gathered(label, shape, list(chain.from_iterable(cells)))
        elif kind == _STRUCT:
            yield from self._struct(label, shape, parts, depth)
        else:
            yield array_entry(label, shape, partial(self._numbers, unpack or (lambda: body)))

    def _struct(self, label: str, shape: tuple[int, ...], parts: Elements, depth: int) -> Iterator[Entry]:
        (length,), names = self._values(*next(parts)), next(parts)[1]
        require_within(len(names) // max(length, 1), MAX_ENTRIES, "fields")
        fields = [_name(names[k : k + length]) for k in range(0, len(names), max(length, 1))]
        inside: dict[str, list[Entry]] = {field: [] for field in fields}
        for k, (_, part) in enumerate(parts):
            field, index = fields[k % len(fields)], f"({k // len(fields) + 1})" * (math.prod(shape) > 1)
            inside[field] += self._array(part, f"{label}{index}.{field}", depth + 1)
        for field, entries in inside.items():
            yield from _gathered(f"{label}.{field}", shape, entries)

    def _elements(self, data: memoryview, padded: bool = True, whole: bool = True) -> Elements:
        """Each element's type and content."""
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self.order + "II", data, at)
            if kind >> 16:  # a small element, within its own tag
                yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
                at += 8
                continue
            if whole and at + 8 + size > len(data):
                raise ValueError("it ends too soon")
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + -size % 8 * padded

    def _header(self, body: memoryview, whole: bool = True) -> tuple[int, tuple[int, ...], str, Elements]:
        """An array's flags, shape and name, and its other elements."""
        parts = self._elements(body, whole=whole)
        flags = int(self._values(*next(parts))[0])
        shape = () if flags & 0xFF == _OPAQUE else tuple(self._values(*next(parts))[:64].tolist())
        return flags, shape, _name(next(parts)[1]), parts

    def _values(self, kind: int, content: memoryview) -> Array:
        return np.frombuffer(content, self.order + _TYPES[kind])

    def _inflate(self, body: memoryview, size: int) -> memoryview:
        return memoryview(zlib.decompressobj().decompress(body[: 2 * size + 1024], size))

    def _numbers(self, body: Unpack) -> Array:
        with _whole():
            flags, shape, _, parts = self._header(body())
            if flags & _COMPLEX:
                return np.empty(0, complex)
            if flags & 0xFF != _SPARSE:
                return self._values(*next(parts)).reshape(shape, order="F")
            rows, starts, values = (self._values(*each) for each in islice(parts, 3))
            array = np.zeros(shape)
            for j in range(shape[1]):
                array[rows[starts[j] : starts[j + 1]], j] = values[starts[j] : starts[j + 1]]
            return array


def _unpacked(body: memoryview, size: int) -> memoryview:
    """To its end, where the checksum is."""
    content = (unpacker := zlib.decompressobj()).decompress(body, size + 8)
    if not unpacker.eof:
        raise ValueError("a variable does not end where it should")
    return memoryview(content)[8:]


def _name(content: memoryview) -> str:
    return bytes(content[:200]).partition(b"\0")[0].decode(errors="replace")


def _gathered(label: str, shape: tuple[int, ...], inside: list[Entry]) -> list[Entry]:
    """A cell array of single numbers, or one such field of a struct array, is one list or matrix.

    Lists of lengths 1, 2, 3, … are the rows of a triangle or separate schedules, and both are offered.
    """
    if math.prod(shape) < 2 or not inside:
        return inside
    if not all(each.minor for each in inside):
        if len(inside) == math.prod(shape) and all(each.lengths == [k] for k, each in enumerate(inside, start=1)):
            return [given(label, [each.rows[0] for each in inside]), *inside]
        return inside
    if len(inside) != math.prod(shape):
        return [replace(each, minor=False) for each in inside]
    return [array_entry(label, shape, lambda: np.array([each.rows for each in inside]).reshape(shape, order="F"))]
