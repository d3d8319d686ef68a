"""Reading files of steps. A file is taken for what its bytes say, whatever its name."""

from hduality_formats.steps import kinds
from hduality_formats.steps.binary import archives, arrays, matlab, workbooks
from hduality_formats.steps.grids import require_within
from hduality_formats.steps.text import read_text
from pepit_hduality.errors import FileError
from pepit_hduality.files.storage import MAX_BYTES
from pepit_hduality.plugging.reading import Loaded, ReadOptions


def read_steps(data: bytes, options: ReadOptions) -> list[Loaded]:
    """The methods in the file."""
    kinds.refuse_foreign(data)
    if data.startswith(b"\x93NUMPY"):
        return arrays.read_npy(data, options)
    if matlab.recognises(data):
        return matlab.read(data, options)
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        require_within(len(data), MAX_BYTES, "bytes of text")
        return read_text(data, options)
    with archives.opened(data) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return workbooks.read(archive, data, options)
        if all(name.endswith(".npy") for name in names):
            return arrays.read_npz(archive, options)
    if any(name.endswith(".pkl") for name in names):
        raise FileError("it holds pickled objects, as PyTorch saves them, which are never loaded. Use numpy.save.")
    raise FileError("it is an archive, but not .npz or .xlsx. Unpack it, or save the sheet as CSV or .xlsx.")
