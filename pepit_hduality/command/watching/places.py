"""Where in the user's code a solve is, and the values that the loops and calls around it have."""

import ast
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Iterable
from functools import lru_cache
from numbers import Integral, Real
from types import FrameType

#: What to call the code that is compiled under each file name: the cells of a notebook.
CELLS: dict[str, str] = {}

_LIBRARY_FOLDERS = tuple({os.path.join(sysconfig.get_path(each), "") for each in ("stdlib", "purelib", "platlib")})
_LIBRARIES = re.compile(r"(pepit_hduality|hduality_\w+|PEPit|pepflow|sitecustomize)(\.|$)")
_LOOPS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


def is_users(frame: FrameType) -> bool:
    """Whether the frame runs the user's own code."""
    path = frame.f_code.co_filename
    installed = path.startswith((*_LIBRARY_FOLDERS, "<frozen")) or "site-packages" in path
    # From Python 3.13 on, the code after -c, which starts notebooks and workers, has source lines too.
    generated = path == "<string>" or (path.startswith("<") and not linecache.getlines(path))
    return path in CELLS or not (installed or generated or _LIBRARIES.match(str(frame.f_globals.get("__name__"))))


def place(lines: Iterable[tuple[FrameType, int]]) -> str | None:
    """From the frames and their lines, outermost first: the running cell, and the user's innermost line."""
    own = [(frame.f_code.co_filename, line) for frame, line in lines if is_users(frame)]
    if not own:
        return None
    (outer, _), (inner, line) = own[0], own[-1]
    if outer in CELLS:
        return f"{CELLS[outer]}, line {next(line for path, line in reversed(own) if path == outer)}"
    caller = next((number for path, number in own if path == inner), line)
    called = f", called from line {caller}" if caller != line else ""
    return f"{CELLS.get(inner, os.path.basename(inner))}, line {line}{called}"


def call_site() -> tuple[str | None, dict[str, float | str]]:
    """The place of the running code, and the arguments and loop variables on the way there, innermost first."""
    frames: list[FrameType] = []
    frame: FrameType | None = sys._getframe(1)
    while frame is not None:
        if frame.f_globals.get("__name__") == "multiprocessing.process":
            break  # beyond it, a forked worker still has the frames of its parent
        frames.insert(0, frame)
        frame = frame.f_back
    variables: dict[str, float | str] = {}
    for each in reversed(frames):
        if is_users(each) or str(each.f_globals.get("__name__")).startswith("PEPit.examples"):
            code = each.f_code
            names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
            source = "".join(linecache.getlines(code.co_filename))
            for name in (*names, *_loop_variables(source, each.f_lineno)):
                if (value := plain(each.f_locals.get(name))) is not None:
                    variables.setdefault(name, value)
    return place((each, each.f_lineno) for each in frames), variables


@lru_cache(maxsize=256)
def _loop_variables(source: str, line: int) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError, RecursionError):
        return []
    targets = [
        loop.target
        for node in nodes
        if isinstance(node, (ast.For, *_LOOPS)) and node.lineno <= line <= (node.end_lineno or 0)
        for loop in getattr(node, "generators", [node])
    ]
    return [name.id for target in targets for name in ast.walk(target) if isinstance(name, ast.Name)]


def plain(value: object) -> float | str | None:
    """A number or a short text for a table, if the value is either."""
    if isinstance(value, bool | str):
        return str(value)[:40]
    if isinstance(value, Real) and value < 1e300 and not value < -1e300:
        return int(value) if isinstance(value, Integral) else float(value)
    return None
