"""Readers and writers: tables of steps, saved results, LaTeX, and standalone code."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hduality_formats import arrays, latex, numpy_code, pepit_script, saved
from hduality_formats.checker import write_checker
from hduality_formats.text import read_steps
from pepit_hduality.hooks import Format, ReadOptions, hookimpl


@dataclass(frozen=True)
class Reader:
    """A format that is only read."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[bytes, ReadOptions], Any]


@dataclass(frozen=True)
class Writer:
    """A format that is only written."""

    name: str
    suffixes: tuple[str, ...]
    write: Callable[..., str | bytes]


@dataclass(frozen=True)
class TwoWay(Reader):
    """A format that is both."""

    write: Callable[..., str | bytes]


class Json(TwoWay):
    """Saved results hold certificates and instances too, so they may be larger."""

    max_bytes = 400_000_000


def _read_any(data: bytes, options: ReadOptions) -> Any:
    """A file whose suffix says nothing."""
    if data.startswith(b"\x93NUMPY"):
        return arrays.read_npy(data, options)
    return arrays.read_mat(data, options) if data.startswith(b"MATLAB 5") else saved.read(data, options)


@hookimpl
def hduality_formats() -> list[Format]:
    return [
        Json("json", (".json",), saved.read, saved.write),
        Reader("text", (".txt", ".dat"), _read_any),
        TwoWay("csv", (".csv",), read_steps, arrays.write_csv),
        TwoWay("tsv", (".tsv",), read_steps, arrays.write_tsv),
        TwoWay("npy", (".npy",), arrays.read_npy, arrays.write_npy),
        TwoWay("mat", (".mat",), arrays.read_mat, arrays.write_mat),
        TwoWay("latex", (".tex",), read_steps, latex.write),
        Writer("numpy", (".py",), numpy_code.write),
        Writer("pepit", (), pepit_script.write),
        Writer("checker", (), write_checker),
    ]
