"""NumPy's arrays and files."""

import io
import math
import zipfile
from collections.abc import Callable
from functools import partial

import numpy as np

from hduality_formats.steps.binary.archives import damaged, start_of
from hduality_formats.steps.entries import Entry, read_entries, refused
from hduality_formats.steps.grids import MAX_SIDE, Grid, require_few
from pepit_hduality.errors import FileError
from pepit_hduality.kernel.floats import Array
from pepit_hduality.plugging.reading import Loaded, ReadOptions

_HEADER_BYTES = 12_000
_whole = partial(damaged, ".npy file", "Save it again with numpy.save.")


def array_entry(label: str | None, shape: tuple[int, ...], read: Callable[[], Array]) -> Entry:
    """An array that is made only if it is chosen, and its shape could be a method's."""

    def rows() -> Grid:
        require_few(max(shape, default=1), "rows or columns")
        sides = [side for side in shape if side != 1] if len(shape) > 2 else shape
        if len(sides) > 2 or not math.prod(shape):
            raise FileError(f"it is an array of shape {shape}. Save one matrix or vector of steps.")
        array = read()
        if array.dtype.kind not in "iuf":
            raise FileError(f"it holds {array.dtype.name} entries. Save a real matrix or vector of steps.")
        with np.errstate(all="ignore"):
            array = np.atleast_2d(array.reshape(sides)).astype(float)
        if len(bad := np.argwhere(~np.isfinite(array))):
            i, j = bad[0]
            raise FileError(f"row {i + 1}, column {j + 1} is {array[i, j]}. Write 0 where there is no step.")
        return array.tolist()

    return Entry(label, rows, minor=math.prod(shape) <= 1)


def read_npy(data: bytes, options: ReadOptions) -> list[Loaded]:
    """The one array."""
    return read_entries([_entry(None, lambda size: data[:size])], options)


def read_npz(archive: zipfile.ZipFile, options: ReadOptions) -> list[Loaded]:
    """The one array that is more than a number, or the named one."""
    names = archive.namelist()
    if {"format.npy", "shape.npy", "data.npy"} <= set(names):
        raise FileError("it holds the parts of a SciPy sparse matrix. Save matrix.toarray() with numpy.save.")
    entries = [_entry(name.removesuffix(".npy"), partial(start_of, archive, name)) for name in names]
    return read_entries(entries, options, ask=True)


def _entry(label: str | None, start: Callable[[int], bytes]) -> Entry:
    with _whole():
        file, layout = io.BytesIO(start(_HEADER_BYTES)), np.lib.format
        header = layout.read_array_header_1_0 if layout.read_magic(file) == (1, 0) else layout.read_array_header_2_0
        shape, _, dtype = header(file)
    if dtype.hasobject:
        return refused(
            label, FileError("it holds pickled Python objects, which are never loaded. Save an array of floats.")
        )

    def read() -> Array:
        if dtype.kind not in "iuf":
            return np.empty(0, dtype)
        with _whole():
            return np.load(io.BytesIO(start(_HEADER_BYTES + 16 * MAX_SIDE**2)), allow_pickle=False)

    return array_entry(label, shape, read)
