"""Where the problems come from: a script, notebook or function, a file or the catalog."""

from dataclasses import replace
from math import inf, isclose
from pathlib import Path
from typing import Any, cast

from pepit_hduality.command.cli.options import FILE_OPTIONS, Description
from pepit_hduality.command.cli.parsing import parse_arguments, parse_parameters, parse_setting, parse_setup
from pepit_hduality.command.watching.found import Found
from pepit_hduality.command.watching.functions import named
from pepit_hduality.command.watching.programs import Program, is_program
from pepit_hduality.errors import HDualityError, InputError
from pepit_hduality.files.storage import load_all
from pepit_hduality.methods.named import catalog_problem
from pepit_hduality.model.method import Method
from pepit_hduality.model.problem import Problem
from pepit_hduality.plugging.reading import Loaded, spelt
from pepit_hduality.registry import registry
from pepit_hduality.support.atomic import file_errors

#: N for a catalog method, unless it is given.
DEFAULT_STEPS = 5


def problem_of(saved: object) -> Problem:
    """The problem in a saved problem, result or proof; for a pair, the primal's."""
    side = getattr(saved, "primal", saved)
    return cast(Problem, getattr(side, "problem", side))


def runs(given: Description, source: Path) -> bool:
    """Whether the source is run, not read. Given --setup, a Python file that names no framework is only lists."""
    if source.suffix.lower() != ".py" or given.setup is None or not source.is_file():
        return is_program(source)
    with file_errors(source, "read"), source.open("rb") as file:
        text = file.read(1 << 20).lower()
    return any(each.name.encode() in text for each in registry().provided("adapter"))


def for_method(given: Description, method: Method) -> Problem:
    """The problem of a bare method."""
    if given.setup is None:
        raise InputError("Steps alone have no rate. Say what is measured with --setup, as in --setup DS.")
    return Problem(method, parse_setting(given), parse_setup(given.setup))


def from_catalog(given: Description) -> Problem:
    """The problem of --method, by default in the setup that it was made for."""
    given.refuse("no file is read", *FILE_OPTIONS)
    family = registry().find("method", str(given.method))
    setting, parameters = parse_setting(given), parse_parameters(given.param)
    lists = [len(each) for each in parameters.values() if isinstance(each, list)]
    n_steps = next(iter(lists), DEFAULT_STEPS) if given.n_steps is None else given.n_steps
    return catalog_problem(family.name, n_steps, setting, given.setup and parse_setup(given.setup), **parameters)


def from_file(given: Description, path: Path) -> list[Found]:
    """The problem of each list or matrix in a file of steps, or that of a saved result."""
    given.refuse("the file gives the method", "method", "n_steps", "param")
    return [
        Found(_problem(given, each.content, path), label=each.label, notes=each.notes) for each in read(given, path)
    ]


def read(given: Description, path: Path) -> list[Loaded]:
    """What the file holds. Where it gives the class otherwise than the defaults do, the options must decide."""
    entries = load_all(path, **{name: getattr(given, name) for name in FILE_OPTIONS})
    if not (own := next((each.parameters for each in entries if each.parameters), ())):
        return entries
    setting = parse_setting(given).parts[0]
    used = {name: float(value) for name, value in setting.parameters.items()}
    if given.units == "absolute" and "L" not in used:
        raise InputError(f"--units absolute does not apply: {setting} has no L. Say --units normalised.")
    if {"L", "mu"} <= used.keys():
        used |= {"mu/L": used["mu"] / used["L"], "kappa": used["L"] / used["mu"] if used["mu"] else inf}
    other = [(name, value) for name, value in own if value is None or not isclose(value, used.get(name, name == "L"))]
    for name, value in other:
        option = "L" if name == "L" else "mu"
        is_open = option in used or "factor" in used
        if is_open and (getattr(given, option) or given.factor) is None:
            flag = option if option in used else "factor"
            raise InputError(
                f"{path} has its own {spelt([(name, value)])}, but without --{flag} the class would be {setting}. "
                f"Say which you mean with --{flag}."
            )
    notes = (f"The file's own {spelt(other)} is not applied: the options give the class.",) * bool(other)
    return [replace(each, notes=each.notes + notes) for each in entries]


def _problem(given: Description, content: object, path: Path) -> object:
    if isinstance(content, HDualityError):
        return content
    if isinstance(content, Method):
        return for_method(given, content)
    given.refuse(f"{path} holds a whole problem")
    return problem_of(content)


def parameters_of(given: Description, source: Path) -> dict[str, list[Any]]:
    """What a program is called with. It states its own problem, so no other option may."""
    if named(source):
        replace(given, param=None).refuse("a function states its own problem, and takes --param NAME=VALUE")
    else:
        given.refuse("it is for a catalog method, or a function named as FILE.py:FUNCTION", "param")
        given.refuse("a script or notebook states its own problem; put a script's own options after --")
    return parse_arguments(given.param)


def problems(
    given: Description, source: Path | None, arguments: list[str], replace_solver: bool
) -> Program | list[Found]:
    """Everything that the command is to work on."""
    if source is not None and runs(given, source) and not (replace_solver and named(source)):
        return Program(source, arguments, parameters_of(given, source), replace_solver=replace_solver)
    if replace_solver:
        raise InputError(
            "--replace-solver does not apply: only a script or notebook has solves of its own. Leave it out."
        )
    if arguments:
        raise InputError(
            f"Only a script takes further arguments, such as {arguments[0]!r}. For many files, use survey."
        )
    if source is None and given.method is None:
        raise InputError("Name a PEPit script or notebook, a file of steps, or a catalog method with --method.")
    return [Found(from_catalog(given))] if source is None else from_file(given, source)
