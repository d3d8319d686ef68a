"""Loading plugins, and finding the objects that they provide."""

from __future__ import annotations

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from typing import Any

import pluggy

from pepit_hduality import hooks
from pepit_hduality.errors import InputError, PluginError, unknown_name
from pepit_hduality.hooks import KINDS
from pepit_hduality.plugging.offers import Fault, blaming, offers
from pepit_hduality.support.streams import output_to_stderr

DISTRIBUTION = "pepit-hduality"

#: Unless the program sets up logging, Python prints its warnings on standard error.
logger = logging.getLogger("pepit_hduality.plugins")


@dataclass(frozen=True)
class Entry:
    """One object, with the plugin that provides it and the package that the plugin came in."""

    kind: str
    name: str
    plugin: str
    source: str
    provided: Any

    @property
    def built_in(self) -> bool:
        """Whether it comes with this package."""
        return self.source.split()[0] == DISTRIBUTION


class Registry:
    """A set of plugins.

    Attributes:
        added: The plugins that came through `add`.
        broken: Why each installed plugin that is left out could not be used, by its name.
    """

    def __init__(self) -> None:
        self._manager = pluggy.PluginManager(hooks.PROJECT)
        self._manager.add_hookspecs(hooks)
        self._sources: dict[str, str] = {}
        self._entries: dict[str, dict[str, Entry]] = {kind: {} for kind in KINDS}
        self.added: list[object] = []
        self.broken: dict[str, str] = {}

    def load_installed(self) -> None:
        """Add every plugin in the entry point group `pepit_hduality`. A broken one is left out, with a warning."""
        with output_to_stderr():
            for point in entry_points(group=hooks.PROJECT):
                name = point.value
                source = f"{point.dist.name} {point.dist.version}" if point.dist else "an unknown package"
                self._sources.setdefault(name, source)
                try:
                    with blaming(name, f"The plugin {name} failed to load"):
                        self._register(point.load(), name, source)
                        if not self._manager.get_hookcallers(self._manager.get_plugin(name)):
                            raise Fault(f"The plugin {name} has no function marked @hookimpl.", name)
                except Fault as fault:
                    self._leave_out(fault)
            while True:
                try:
                    return self._index()
                except Fault as fault:
                    self._leave_out(fault)

    def add(self, plugin: object) -> None:
        """Add a module or object with hook implementations. A plugin that is refused changes nothing."""
        name = getattr(plugin, "__name__", f"{type(plugin).__name__} at {id(plugin):#x}")
        self._register(plugin, name, "this process")
        try:
            self._index()
        except PluginError:
            self._manager.unregister(plugin)
            raise
        self.added.append(plugin)

    def remove(self, plugin: object) -> None:
        """Undo `add`."""
        self._manager.unregister(plugin)
        self.added.remove(plugin)
        self._index()

    def entries(self, kind: str | None = None) -> list[Entry]:
        """Everything in force, or everything of one kind."""
        tables = self._entries.values() if kind is None else [self._entries[kind]]
        return [table[key] for table in tables for key in sorted(table)]

    def provided(self, kind: str) -> list[Any]:
        """The objects of one kind."""
        return [entry.provided for entry in self.entries(kind)]

    def find(self, kind: str, name: str) -> Any:
        """The object of that name. Case, and hyphens against underscores or spaces, do not matter."""
        entry = self._entries[kind].get(_key(name))
        if entry is None:
            unknown = unknown_name(kind, name, (each.name for each in self.entries(kind)))
            raise InputError(" ".join([str(unknown), *self.broken.values()]))
        return entry.provided

    def _leave_out(self, fault: Fault) -> None:
        for name in fault.plugins:
            if self._manager.has_plugin(name):
                self._manager.unregister(name=name)
            self.broken[name] = (
                f"{fault} Until it is mended or uninstalled, {name} ({self._sources[name]}) is left out."
            )
            logger.warning("Warning: %s", self.broken[name])

    def _register(self, plugin: object, name: str, source: str) -> None:
        if self._manager.is_registered(plugin) or self._manager.has_plugin(name):
            raise Fault(f"The plugin {name} from {source} is loaded already. Load it once.", name)
        known = [hook for hook, _ in KINDS.values()]
        for attribute in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, attribute)
            if marked is None:
                if attribute in known:
                    raise Fault(f"In the plugin {name}, {attribute} lacks the decorator @hookimpl. Add it.", name)
            elif (hook := marked.get("specname") or attribute) not in known and not marked.get("optionalhook"):
                raise Fault(f"In the plugin {name}: {unknown_name('hook', hook, known)}", name)
        try:
            self._manager.register(plugin, name)
        except pluggy.PluginValidationError as error:
            self._manager.unregister(name=name)
            raise Fault(f"The plugin {name} does not match the hooks: {error}", name) from error
        self._sources[name] = source

    def _index(self) -> None:
        self._entries = {kind: _resolve(self._offers(kind)) for kind in KINDS}

    def _offers(self, kind: str) -> list[Entry]:
        implementations = getattr(self._manager.hook, KINDS[kind][0]).get_hookimpls()
        return [
            Entry(kind, each.name, plugin, self._sources[plugin], each)
            for plugin, each in offers(kind, implementations)
        ]


def _key(name: object) -> str:
    return str(name).lower().replace("_", "-").replace(" ", "-")


def _resolve(offered: list[Entry]) -> dict[str, Entry]:
    """One entry for each name, whatever the order in which the plugins were loaded."""
    table: dict[str, Entry] = {}
    for entry in sorted(offered, key=lambda each: not each.built_in):
        earlier = table.get(_key(entry.name))
        if earlier and not (earlier.built_in and getattr(entry.provided, "replaces", False)):
            raise Fault(
                f"The plugins {earlier.plugin} and {entry.plugin} both provide the {entry.kind} "
                f"{entry.name!r}. Rename one or, to override a built-in, set replaces = True.",
                *sorted({entry.plugin} if earlier.built_in else {earlier.plugin, entry.plugin}),
            )
        table[_key(entry.name)] = entry
    return table


#: Loading redirects standard output, which two threads would not put back.
_LOADING = threading.RLock()


@cache
def registry() -> Registry:
    """The plugins of this process. They are loaded on first use."""
    plugins = Registry()
    with _LOADING:
        plugins.load_installed()
    return plugins


@contextmanager
def using_plugin(plugin: object) -> Iterator[None]:
    """Use a plugin that is not installed, for the length of the block."""
    registry().add(plugin)
    try:
        yield
    finally:
        registry().remove(plugin)
