"""Where the problems come from: a script or notebook, a file or the catalog."""

from dataclasses import dataclass, replace
from math import inf, isclose
from pathlib import Path
from typing import cast

from pepit_hduality.algorithms.named import catalog_problem, default_setting
from pepit_hduality.cli.parsing import parse_parameters, parse_setting, parse_setup
from pepit_hduality.errors import HDualityError, InputError
from pepit_hduality.plugging.reading import Loaded, spelt
from pepit_hduality.problems.method import Method
from pepit_hduality.problems.problem import Problem
from pepit_hduality.problems.settings import Setting
from pepit_hduality.registry import registry
from pepit_hduality.storage.files import load_all
from pepit_hduality.utilities.atomic import file_errors
from pepit_hduality.watching.found import Found
from pepit_hduality.watching.programs import Program, is_program

#: N for a catalog method, unless it is given.
DEFAULT_STEPS = 5

FILE_OPTIONS = ("cumulative", "decimal", "variable", "sign", "units")


def problem_of(saved: object) -> Problem:
    """The problem in a saved problem, result or proof; for a pair, the primal's."""
    side = getattr(saved, "primal", saved)
    return cast(Problem, getattr(side, "problem", side))


@dataclass(frozen=True)
class Description:
    """The options that describe a problem. Each is None, or False, unless it was given."""

    method: str | None = None
    n_steps: int | None = None
    param: list[str] | None = None
    setup: str | None = None
    setting: str | None = None
    L: str | None = None
    mu: str | None = None
    factor: str | None = None
    beta: str | None = None
    prox_step: str | None = None
    cumulative: bool = False
    decimal: str | None = None
    variable: str | None = None
    sign: str | None = None
    units: str | None = None

    def runs(self, source: Path) -> bool:
        """Whether the source is run, not read. Given --setup, a Python file that names no framework is only lists."""
        if source.suffix.lower() != ".py" or self.setup is None or not source.is_file():
            return is_program(source)
        with file_errors(source, "read"), source.open("rb") as file:
            text = file.read(1 << 20).lower()
        return any(each.name.encode() in text for each in registry().provided("adapter"))

    def refuse(self, reason: str, *names: str) -> None:
        """An option that would have no effect is an error. With no names, that is every option."""
        for name in names or vars(self):
            if (value := getattr(self, name)) is not None and value is not False and value != []:
                raise InputError(f"--{name.replace('_', '-')} does not apply: {reason}. Leave it out.")

    def make_setting(self, usual: Setting | None = None) -> Setting:
        """The setting."""
        return parse_setting(
            self.setting, usual, L=self.L, mu=self.mu, factor=self.factor, beta=self.beta, step=self.prox_step
        )

    def for_method(self, method: Method) -> Problem:
        """The problem of a bare method."""
        if self.setup is None:
            raise InputError("Steps alone have no rate. Say what is measured with --setup, as in --setup DS.")
        return Problem(method, self.make_setting(), parse_setup(self.setup))

    def from_catalog(self) -> Problem:
        """The problem of --method, by default in the setup that it was made for."""
        self.refuse("no file is read", *FILE_OPTIONS)
        family = registry().find("method", str(self.method))
        setting, parameters = self.make_setting(default_setting(family)), parse_parameters(self.param)
        lists = [len(each) for each in parameters.values() if isinstance(each, list)]
        n_steps = next(iter(lists), DEFAULT_STEPS) if self.n_steps is None else self.n_steps
        return catalog_problem(family.name, n_steps, setting, self.setup and parse_setup(self.setup), **parameters)

    def from_file(self, path: Path) -> list[Found]:
        """The problem of each list or matrix in a file of steps, or that of a saved result."""
        self.refuse("the file gives the method", "method", "n_steps", "param")
        return [
            Found(self._problem(each.content, path), label=each.label, notes=each.notes) for each in self.read(path)
        ]

    def read(self, path: Path) -> list[Loaded]:
        """What the file holds. Where it gives the class otherwise than the defaults do, the options must decide."""
        entries = load_all(path, **{name: getattr(self, name) for name in FILE_OPTIONS})
        if not (own := next((each.parameters for each in entries if each.parameters), ())):
            return entries
        setting = self.make_setting().parts[0]
        used = {name: float(value) for name, value in setting.parameters.items()}
        if self.units == "absolute" and "L" not in used:
            raise InputError(f"--units absolute does not apply: {setting} has no L. Say --units normalised.")
        if {"L", "mu"} <= used.keys():
            used |= {"mu/L": used["mu"] / used["L"], "kappa": used["L"] / used["mu"] if used["mu"] else inf}
        other = [
            (name, value) for name, value in own if value is None or not isclose(value, used.get(name, name == "L"))
        ]
        for name, value in other:
            option = "L" if name == "L" else "mu"
            is_open = option in used or "factor" in used
            if is_open and (getattr(self, option) or self.factor) is None:
                flag = option if option in used else "factor"
                raise InputError(
                    f"{path} has its own {spelt([(name, value)])}, but without --{flag} the class would be {setting}. "
                    f"Say which you mean with --{flag}."
                )
        notes = (f"The file's own {spelt(other)} is not applied: the options give the class.",) * bool(other)
        return [replace(each, notes=each.notes + notes) for each in entries]

    def _problem(self, content: object, path: Path) -> object:
        if isinstance(content, HDualityError):
            return content
        if isinstance(content, Method):
            return self.for_method(content)
        self.refuse(f"{path} holds a whole problem")
        return problem_of(content)

    def problems(
        self, source: Path | None, arguments: list[str], replace_solver: bool = False
    ) -> Program | list[Found]:
        """Everything that the command is to work on."""
        if source is not None and self.runs(source):
            self.refuse("a script or notebook states its own problem; put a script's own options after --")
            return Program(source, arguments, replace_solver=replace_solver)
        if replace_solver:
            raise InputError(
                "--replace-solver does not apply: only a script or notebook has solves of its own. Leave it out."
            )
        if arguments:
            raise InputError(
                f"Only a script takes further arguments, such as {arguments[0]!r}. For many files, use survey."
            )
        if source is None and self.method is None:
            raise InputError("Name a PEPit script or notebook, a file of steps, or a catalog method with --method.")
        return [Found(self.from_catalog())] if source is None else self.from_file(source)
