"""Noticing that a notebook's cell has failed, and what that means for the results after it."""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from symtable import symtable
from typing import Any, NamedTuple


class Failure(NamedTuple):
    """A failed cell.

    Attributes:
        brief: The cell and the kind of error. This goes into results, which the error's own text must not.
        note: All that there is to say.
    """

    brief: str
    note: str = ""


class Causes:
    """Tells a notebook's first causes from the failures that follow from them."""

    def __init__(self) -> None:
        self._blamed: dict[str, str] = {}  # the first cause of each missing name, and of each failed import
        self._later: defaultdict[str, set[str]] = defaultdict(set)

    def follows(self, cell: str, source: str, error: BaseException) -> bool:
        """Whether the cell lacks a name that a failed cell was to define, or fails on the same import."""
        first = None
        if type(error) is NameError:
            first = self._blamed.get(error.name or "", self._blamed.get("*"))
        elif isinstance(error, ImportError):
            first = self._blamed.setdefault(str(error), cell)
        for name in _defined(source):
            self._blamed.setdefault(name, first or cell)
        if first is None or first == cell:
            return False
        self._later[first].add(cell)
        return True

    def counted(self) -> Iterator[str]:
        """One line for each first cause that had consequences."""
        for first, later in self._later.items():
            cells = f"{len(later)} later cell" + "s" * (len(later) > 1)
            yield f"{cells} failed for want of what {first} was to import or define."


def _defined(source: str) -> list[str]:
    try:
        symbols = symtable(source, "cell", "exec").get_symbols()
    except (SyntaxError, ValueError):  # line by line, then, with no regard to scope
        lines = source.splitlines()
        return [name for line in lines for name in _defined(re.sub(r":$", ": 0", line.strip()))] if lines[1:] else []
    names = [each.get_name() for each in symbols if each.is_assigned() or each.is_imported()]
    return names + re.findall(r"\bimport\s*(\*)", source)


def stale(failures: Sequence[Failure]) -> str | None:
    """The caution for a result that was computed after these."""
    if not (named := list(dict.fromkeys(each.brief for each in failures))):
        return None
    listed = ", ".join(named[:3]) + f" and {len(named) - 3} more" * (len(named) > 3)
    return (
        f"This was computed after {listed} failed, so it may rest on stale variables, and be about another problem "
        "than you meant. Mend what failed, and run it again."
    )


@contextmanager
def noticing(shell: Any, callback: Callable[[BaseException], None]) -> Iterator[None]:
    """Call back once with each error that IPython shows. `%%capture` and `%run` show theirs, and then succeed."""
    seen: list[BaseException] = []

    def notice(error: BaseException | None) -> None:
        if error is not None and not any(error is each for each in seen):
            seen[:] = [error]
            callback(error)

    def showing(show: Callable[..., None]) -> Callable[..., None]:
        def wrapped(*arguments: Any, **keywords: Any) -> None:
            given = arguments[0] if arguments else keywords.get("exc_tuple")
            notice((given if isinstance(given, tuple) else sys.exc_info())[1])
            show(*arguments, **keywords)

        return wrapped

    def ended(result: Any) -> None:
        """A handler from `set_custom_exc` takes an error before it is shown."""
        notice(result and (result.error_before_exec or result.error_in_exec))

    originals = {name: getattr(shell, name) for name in ("showtraceback", "showsyntaxerror")}
    vars(shell).update({name: showing(show) for name, show in originals.items()})
    events = {"pre_run_cell": lambda _: seen.clear(), "post_run_cell": ended}
    for each in events.items():
        shell.events.register(*each)
    try:
        yield
    finally:
        for each in events.items():
            shell.events.unregister(*each)
        vars(shell).update(originals)
