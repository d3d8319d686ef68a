"""The oracle classes that the plugins provide."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pepit_hduality.errors import PluginError
from pepit_hduality.model.settings import Setting
from pepit_hduality.registry import registry


@dataclass(frozen=True)
class Declaration:
    """How one oracle class reads a framework's class.

    Attributes:
        name, kind: The oracle class's name, and its setting's kind.
        read: Gives the setting of a declared function, or a function from the prox step to the setting.
        built_in: Whether it comes with this package. An adapter checks the others against the framework.
    """

    name: str
    kind: str
    read: Callable[[Any], Setting | Callable[[float], Setting]]
    built_in: bool


def settings_by_name() -> dict[str, type[Setting]]:
    """Every setting's class, under the name that the command and saved files use."""
    return {each.name: each.setting for each in registry().provided("oracle class")}


def setting_name(setting: Setting) -> str:
    """The name of the nearest class that this setting is an instance of. A sum's is its terms', joined by +."""
    if len(setting.parts) > 1:
        return "+".join(map(setting_name, setting.parts))
    names = {cls: name for name, cls in settings_by_name().items()}
    for cls in type(setting).__mro__:
        if cls in names:
            return names[cls]
    raise PluginError(
        f"No plugin provides the setting {type(setting).__name__}, so it has no name. "
        "Offer it through the hook hduality_oracles."
    )


def declarations(framework: str) -> dict[str, list[Declaration]]:
    """For each of a framework's class names, the oracle classes that read it, the built-in ones first."""
    found: dict[str, list[Declaration]] = {}
    for entry in registry().entries("oracle class"):
        oracle = entry.provided
        for name, read in getattr(oracle, "declarations", {}).get(framework, {}).items():
            found.setdefault(name, []).append(Declaration(oracle.name, oracle.setting.kind, read, entry.built_in))
    return {name: sorted(listed, key=lambda each: not each.built_in) for name, listed in found.items()}
