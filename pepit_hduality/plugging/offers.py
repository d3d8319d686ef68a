"""Calling a hook, and knowing which plugin each object, or each fault, comes from."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import pluggy

from pepit_hduality.errors import PluginError
from pepit_hduality.hooks import KINDS, PROJECT, hookimpl


class Fault(PluginError):
    """An error that goes away without these plugins."""

    def __init__(self, message: str, *plugins: str) -> None:
        super().__init__(message)
        self.plugins = plugins


@contextmanager
def blaming(plugin: str, what: str) -> Iterator[None]:
    """Whatever a plugin's code raises is its fault, and that includes an attempt to exit."""
    try:
        yield
    except (Fault, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:
        raise Fault(f"{what}: {error!r}.", plugin) from error


def offers(kind: str, implementations: Iterable[pluggy.HookImpl]) -> list[tuple[str, Any]]:
    """Each object that the hook gives, after the plugin that it comes from.

    pluggy makes the call, so wrappers mean what they do elsewhere. It does not say who returned what, so each
    implementation gets a wrapper of ours just outside it, which notes what is new.
    """
    hook, protocol = KINDS[kind]
    owners: dict[int, tuple[str, Any]] = {}
    faults: list[Fault] = []

    def claim(plugin: str, offered: Iterable[Any]) -> list[Any]:
        objects = list(offered)
        for each in objects:
            if not isinstance(each, protocol) or not isinstance(each.name, str):
                raise Fault(
                    f"The plugin {plugin} offers {each!r:.60} as a {kind}, but it does not satisfy "
                    f"pepit_hduality.hooks.{protocol.__name__}. Add the missing members.",
                    plugin,
                )
            owners.setdefault(id(each), (plugin, each))
        return objects

    @contextmanager
    def recording(plugin: str, expected: str) -> Iterator[None]:
        try:
            with blaming(plugin, f"In the plugin {plugin}, {hook} must return {expected}"):
                yield
        except Fault as fault:
            faults.append(fault)  # not raised, or a wrapper further out could hide it

    def checked(plugin: str, function: Callable[[], Any]) -> Callable[[], list[Any]]:
        def call() -> list[Any]:
            with recording(plugin, "a list"):
                return claim(plugin, function())
            return []

        return hookimpl(call)

    def outside(plugin: str) -> Callable[[], Any]:
        def call() -> Generator[None, Any, list[Any]]:
            with recording(plugin, "the list of every plugin's list"):
                return [claim(plugin, each) for each in (yield)]
            return []

        return hookimpl(wrapper=True)(call)

    manager, functions = pluggy.PluginManager(PROJECT), []
    for each in implementations:
        if each.wrapper or each.hookwrapper:
            mark = hookimpl(wrapper=each.wrapper, hookwrapper=each.hookwrapper)
            functions += [mark(_unmarked(each.function)), outside(each.plugin_name)]
        else:
            functions.append(checked(each.plugin_name, each.function))
    for number, function in enumerate(functions):
        manager.register(SimpleNamespace(call=function), str(number))
    lists = manager.hook.call() if functions else []
    if faults:
        raise faults[0]
    return [owners[id(each)] for objects in reversed(lists) for each in objects]


def _unmarked(function: Callable[[], Any]) -> Callable[[], Any]:
    return lambda: function()
