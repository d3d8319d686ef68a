"""A user's function by its name: `file.py:function` or `package.module:function`."""

import ast
import inspect
import os
import re
import sys
from collections.abc import Callable, Collection
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pepit_hduality.errors import FileError, InputError, unknown_name


class Named(NamedTuple):
    """The two sides of the colon."""

    where: str
    name: str

    @property
    def file(self) -> Path:
        """The file; for a module, the one that it would be in the working folder."""
        return Path(self.where if self.where.lower().endswith(".py") else self.where.replace(".", "/") + ".py")

    def load(self) -> Callable[..., Any]:
        """Import the function, with its folder on the path. Errors of the user's own code pass through."""
        module = _from_file(self.file) if self.where.lower().endswith(".py") else _from_module(self.where)
        if callable(function := getattr(module, self.name, None)):
            return function
        functions = {name: each for name, each in vars(module).items() if inspect.isfunction(each) and name[0] != "_"}
        own = [name for name, each in functions.items() if str(each.__module__).startswith(module.__name__)]
        if not (own or functions):
            raise InputError(f'{self.where} defines no function outside `if __name__ == "__main__"`. Define one there.')
        raise unknown_name("function", self.name, own or functions)


def named(source: str | Path) -> Named | None:
    """The function that the source names, if it does. A file that exists is a file, whatever its name."""
    drive, rest = os.path.splitdrive(source)
    where, colon, name = rest.rpartition(":")
    where = drive + where.removesuffix(":")  # pytest writes two colons
    if not (colon and name.isidentifier()) or os.path.lexists(source):
        return None
    if where.lower().endswith(".py"):
        return Named(where, name)
    if os.path.isfile(where):
        raise InputError(f"A function is taken from a .py file or a module, not from {where}. Leave out :{name}.")
    return Named(where, name) if all(each.isidentifier() for each in where.split(".")) else None


def require_parameters(function: Callable[..., Any], name: str, given: Collection[str]) -> None:
    """Refuse what --param gave, or left out, with a list of what the function takes."""
    every = inspect.signature(function).parameters.values()
    taken = {each.name: each for each in every if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)}
    free = any(each.kind == each.VAR_KEYWORD for each in every)
    unknown = ", ".join(each for each in given if each not in taken and not free)
    missing = _options([key for key, each in taken.items() if each.default is each.empty and key not in given])
    if unknown or missing:
        listed = ", ".join(str(each.replace(annotation=each.empty)) for each in taken.values())
        faults = f" It has no parameter {unknown}." * bool(unknown) + f" Add{missing}." * bool(missing)
        raise InputError(f"{name} takes ({listed}).{faults}")


def offers(script: Path) -> list[str]:
    """The script's functions that seem to make or solve a model, each as its name and the options that it needs."""
    body = ast.parse(script.read_bytes()).body
    functions = {each.name: each for each in body if isinstance(each, ast.FunctionDef)}
    words = ["PEP", "PEPBuilder", "Problem", r"solve\w*", r"wc_\w+"]
    while more := [
        name
        for name, each in functions.items()
        if name not in words and re.search(rf"\b({'|'.join(words)})\(", ast.unparse(each.body))  # type: ignore[arg-type]
    ]:
        words += more
    found = []
    for name in [each for each in functions if each in words] or functions:
        takes = functions[name].args
        needed = takes.args[: len(takes.args) - len(takes.defaults)]
        needed += [each for each, default in zip(takes.kwonlyargs, takes.kw_defaults, strict=True) if not default]
        found.append(name + _options([each.arg for each in needed]))
    return found


def _options(names: list[str]) -> str:
    return "".join(f" --param {name}=VALUE" for name in names)


def _from_module(name: str) -> ModuleType:
    sys.path.insert(0, os.getcwd())
    parts = name.split(".")
    for each in (".".join(parts[: k + 1]) for k in range(len(parts))):
        if (spec := find_spec(each)) is None:
            raise InputError(f"There is no module {each} here or installed. Check the name, or write FILE.py:FUNCTION.")
    if spec is not None and spec.has_location:
        sys.path.append(os.path.dirname(str(spec.origin)))
    return import_module(name)


def _from_file(path: Path) -> ModuleType:
    if not path.is_file():
        raise FileError(f"There is no script {path}. Check the path.")
    path, packages = path.resolve(), list[str]()
    root, relative = path.parent, re.search(rb"^\s*from\s+\.", path.read_bytes(), re.MULTILINE)
    while root.name and "." not in root.name and ((root / "__init__.py").is_file() or (relative and not packages)):
        root, packages = root.parent, [root.name, *packages]
    sys.path[:0] = dict.fromkeys([str(path.parent), str(root)])
    if packages:
        # With the file's folder first, a module in it that is named after the package would hide the package.
        folder = sys.path.pop(0)
        if str(path.parent) not in getattr(import_module(".".join(packages)), "__path__", []):
            raise InputError(f"Another module is called {packages[0]} too. Rename the folder {root / packages[0]}.")
        sys.path.insert(0, folder)
    name = ".".join(packages if path.stem == "__init__" and packages else [*packages, path.stem.replace(".", "_")])
    while name in sys.modules:  # imported by its package, or else another module has the name
        if getattr(sys.modules[name], "__file__", None) == str(path):
            return sys.modules[name]
        name += "_"
    sys.modules[name] = module = module_from_spec(ModuleSpec(name, None, origin=str(path)))
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))  # as for a script, never from stale bytecode
    return module
