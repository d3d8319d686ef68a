"""Reading a notebook's code cells. The file is only read."""

import warnings
from pathlib import Path

from pepit_hduality.errors import FileError
from pepit_hduality.support.atomic import file_errors
from pepit_hduality.support.text import characters


def code_cells(path: Path) -> list[str]:
    """The source of each code cell, in order, from any version of the format."""
    import nbformat

    with file_errors(path, "read"):
        data = path.read_bytes()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about missing cell ids, which Jupyter forgives too
            notebook = nbformat.reader.reads(characters(data))
            notebook = notebook if notebook.nbformat == 4 else nbformat.convert(notebook, 4)
        cells = [str(cell.source) for cell in notebook.cells if cell.cell_type == "code"]
        language = str(notebook.metadata.get("kernelspec", {}).get("language", "python"))
    except Exception as error:  # nbformat raises many kinds
        raise FileError(f"{path} is not a notebook: {_fault(data, error)}") from error
    if not language.lower().startswith(("python", "ipython", "sage")):
        raise FileError(
            f"{path} is a notebook in {language!r:.40}, and only Python can be run. Save its steps to a file, and "
            "give that file."
        )
    return cells


def _fault(data: bytes, error: Exception) -> str:
    start = data.lstrip()[:100].lower()
    if start.startswith(b"<"):
        return "it is a web page. Download the raw file, not the page that shows it."
    if start.startswith(b"version https://git-lfs"):
        return "it is a Git LFS pointer. Fetch the file with `git lfs pull`."
    if line := getattr(error.__cause__, "lineno", None):
        return f"its JSON is broken at line {line}. Save it again from Jupyter."
    return "it has no list of cells. Save it again from Jupyter."
