"""Which of a file's rows answer the problems of this survey."""

import math
from collections import OrderedDict, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from pepit_hduality.command.surveys.rows import Case, Options, failed_row, joined, row_for
from pepit_hduality.errors import FileError
from pepit_hduality.files.ledger import Ledger
from pepit_hduality.support.rows import Row

#: How far a problem may have moved down since its row was written, as when a folder gains files.
MAX_INSERTED = 1000

_DESCRIPTION = ("name", "setting", "mu", "setup", "n_steps")
_NEEDED = ("name", "key", "status", "cautions", "dual_cautions")


class Resumption(NamedTuple):
    """Where a survey stands.

    Attributes:
        kept: What changes in each row to keep, by its index in the file. Its index in this survey is always there.
        gaps: The cases that were passed on the way and need a row.
        failed: How many of the file's rows are failures. Those say nothing about a method, and their cause may be
            gone, so they are dropped.
    """

    kept: dict[int, Row]
    gaps: list[Case]
    failed: int


def resume(ledger: Ledger, cases: Iterator[Case], options: Options) -> Resumption:
    """Go through the cases until each answer in the file has met its problem. The file is not changed."""
    rows = {row["index"]: {name: row[name] for name in _NEEDED} for row in (ledger if ledger.exists() else ())}
    waiting = OrderedDict(sorted((index, row["key"]) for index, row in rows.items() if row["status"] != "error"))
    places: defaultdict[str, list[int]] = defaultdict(list)
    for index, key in reversed(waiting.items()):
        places[key].append(index)
    found = Resumption({}, [], len(rows) - len(waiting))
    while waiting:
        case = next(cases, None)
        if case is None or case.index > next(iter(waiting)) + MAX_INSERTED:
            raise FileError(
                f"{ledger.path} holds rows of a different survey. It is left as it is; choose another file."
            )
        changes: Row = {"index": case.index}
        if same := places.get(key := case.key(options)):
            index = same[-1]
        elif options.solver == "clarabel" and (same := places.get(case.key(replace(options, solver="cvxpy")))):
            index, changes["key"] = same[-1], key  # files of versions 1 to 3 may have that name for Clarabel
        elif _named_with_strings(rows[index := next(iter(waiting))], case, options):
            changes |= {"name": case.name, "key": key}
        elif not ((index := case.index) in waiting and _has_the_answer(ledger, case, options)):
            found.gaps.append(case)
            continue
        places[waiting.pop(index)].remove(index)
        if case.caution and case.caution not in (rows[index]["cautions"] or ""):
            changes |= {name: joined(case.caution, rows[index][name]) for name in ("cautions", "dual_cautions")}
        found.kept[index] = changes
    return found


def _named_with_strings(row: Row, case: Case, options: Options) -> bool:
    """Whether the row answers the case, under a name that lists more of the program's strings, or fewer."""
    fewer, more = sorted((set(row["name"].split()), set(case.name.split())), key=len)
    alike = fewer < more and any("=" in word for word in more - fewer)
    return alike and replace(case, name=row["name"]).key(options) == row["key"]


def _has_the_answer(ledger: Ledger, case: Case, options: Options) -> bool:
    """Whether the row in the case's place answers it, though its key differs.

    The key covers every bit of the steps. Those that a recurrence gives can differ in the last one from release to
    release, so there the problem is solved again, and the rows are compared.
    """
    if isinstance(case.problem, str) or not any(
        each and each.memory for each in [case.problem.method.rule or case.problem.calls.rule]
    ):
        return False
    old = next(row for row in ledger if row["index"] == case.index)
    if any(old[name] != value for name, value in failed_row(case, options, None).items() if name in _DESCRIPTION):
        return False
    new = row_for(case, options)
    same = (
        old[name] == new[name] or math.isclose(old[name] or 0, new[name] or 0, rel_tol=1e-6)
        for name in ("bound", "dual_bound")
    )
    return (old["status"], old["dual_setup"]) == (new["status"], new["dual_setup"]) and all(same)
