"""The columns of a survey's file, in each version."""

from collections.abc import Collection

from pepit_hduality.support.rows import Row

#: Each column with its type. Any but the first two and the last three may be empty.
COLUMNS: dict[str, type] = {
    "index": int, "name": str, "setting": str, "mu": float, "setup": str, "dual_setup": str, "n_steps": int,
    "tau": float, "tau_lower": float, "bound": float,
    "dual_tau": float, "dual_tau_lower": float, "dual_bound": float,
    "same_rate": bool, "route": str, "extremal": bool, "dual_extremal": bool, "error": str,
    "cautions": str, "dual_cautions": str, "status": str, "key": str, "format_version": int,
}  # fmt: skip

#: Version 1 had no columns for cautions, and version 2 was version 1 with columns for parameters.
FORMAT_VERSION = 3
ADDED_IN_3 = ("cautions", "dual_cautions")

#: The cautions of a row from those versions. An empty cell would say that there are none.
UNRECORDED = "Its cautions, if any, were not saved. To see them, delete this row and resume the survey."

#: What the name of a swept parameter's column starts with.
PARAMETER = "param_"


def columns(parameters: Collection[str]) -> dict[str, type]:
    """`COLUMNS`, with one for each swept parameter after those that describe the problem."""
    fixed = list(COLUMNS.items())
    place = fixed.index(("tau", float))
    return dict([*fixed[:place], *((PARAMETER + name, float) for name in parameters), *fixed[place:]])


def migrated(row: Row) -> Row:
    """A row of any version, in the current one."""
    if row["format_version"] == FORMAT_VERSION:
        return row
    row = row | dict.fromkeys(ADDED_IN_3, UNRECORDED if row["status"] == "ok" else None)
    parameters = [name.removeprefix(PARAMETER) for name in row if name.startswith(PARAMETER)]
    return {name: row[name] for name in columns(parameters)} | {"format_version": FORMAT_VERSION}
