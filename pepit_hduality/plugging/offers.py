"""Calling a hook, and knowing which plugin each object, or each fault, comes from."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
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


def offers(kind: str, implementations: Sequence[pluggy.HookImpl]) -> list[tuple[str, Any]]:
    """Each object that the hook gives, after the plugin that it comes from.

    pluggy does not say who returned what. So the implementations are called one at a time, in its order: the plain
    ones, and then each wrapper on the lists so far. An object belongs to the first plugin after which it is there.
    """
    hook, protocol = KINDS[kind]
    wrappers = [each for each in implementations if each.wrapper or each.hookwrapper]
    plain = [each for each in reversed(implementations) if each not in wrappers]
    owners: dict[int, tuple[str, Any]] = {}
    lists: list[list[Any]] = []
    for each in [*plain, *wrappers]:
        plugin, expected = each.plugin_name, "a list" if each in plain else "the list of every plugin's list"
        with blaming(plugin, f"In the plugin {plugin}, {hook} must return {expected}"):
            results: Any = [*lists, each.function()] if each in plain else _through(each, lists)
            lists = list(map(list, results))
            for offered in chain(*lists):
                if not isinstance(offered, protocol) or not isinstance(offered.name, str):
                    raise Fault(
                        f"The plugin {plugin} offers {offered!r:.60} as a {kind}, but it does not satisfy "
                        f"pepit_hduality.hooks.{protocol.__name__}. Add the missing members.",
                        plugin,
                    )
                owners.setdefault(id(offered), (plugin, offered))
    return [owners[id(each)] for objects in reversed(lists) for each in objects]


def _through(wrapper: pluggy.HookImpl, lists: list[list[Any]]) -> object:
    """What the wrapper makes of these results. pluggy runs it, so that it means what it does elsewhere."""
    manager, mark = pluggy.PluginManager(PROJECT), hookimpl(wrapper=wrapper.wrapper, hookwrapper=wrapper.hookwrapper)
    manager.register(SimpleNamespace(call=mark(lambda: wrapper.function())))
    return manager.hook.call.call_extra([lambda each=each: each for each in reversed(lists)], {})
