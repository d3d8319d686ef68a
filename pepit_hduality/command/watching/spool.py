"""A private folder through which any Python process that a program starts hands over what it finds.

The folder holds `sitecustomize.py`, a copy of `startup.py`. With the folder on PYTHONPATH, every new interpreter runs
it, however it was started: by multiprocessing, concurrent.futures, joblib or subprocess.
"""

from __future__ import annotations

import itertools
import json
import os
import pickle
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from pepit_hduality.command.watching import startup
from pepit_hduality.registry import registry

_serial = itertools.count()


def _frameworks() -> list[str] | None:
    """The packages whose import starts the watch, or None if an adapter must watch from the start."""
    adapters = registry().provided("adapter")
    return [each.package for each in adapters] if all(hasattr(each, "package") for each in adapters) else None


class Spool:
    """One file for each item, named so that they sort in the order in which they were put."""

    def __init__(self, folder: str | None = None) -> None:
        self.folder = Path(folder or tempfile.mkdtemp(prefix="pepit-hduality-"))
        self.output, self.failed = self.folder / "output", self.folder / "failed"
        if folder is None:
            shutil.copyfile(startup.__file__, self.folder / "sitecustomize.py")
            self.output.touch()

    def environment(self, **orders: Any) -> dict[str, str]:
        """The variables under which new interpreters report here, as well as wherever they did already."""
        earlier = startup.orders()
        orders.setdefault("packages", _frameworks())
        orders |= {
            "spools": list(dict.fromkeys([*earlier.get("spools", []), str(self.folder)])),
            "prefix": startup.PREFIX,
        }
        path = os.pathsep.join(filter(None, [str(self.folder), os.environ.get("PYTHONPATH")]))
        return {startup.ORDERS: json.dumps(earlier | orders), "PYTHONPATH": path}

    def assign(self, task: object) -> None:
        """Leave the program what it is to run."""
        (self.folder / "task").write_bytes(pickle.dumps(task))

    def task(self) -> Any:
        """What was assigned."""
        return pickle.loads((self.folder / "task").read_bytes())

    def put(self, item: object) -> None:
        """Add an item, with how much the program had printed by then. With nobody left to read, nothing happens."""
        name = self.folder / f"{time.time_ns():020}-{os.getpid()}-{next(_serial):09}.{type(item).__name__}"
        with suppress(FileNotFoundError):
            partial = name.with_suffix(".part")
            partial.write_bytes(pickle.dumps((item, self.output.stat().st_size)))
            partial.replace(name)

    def waiting(self) -> list[str]:
        """The names of the whole items, oldest first. Each ends with its item's class."""
        return sorted(name for name in os.listdir(self.folder) if name[0].isdigit() and not name.endswith(".part"))

    def take(self, name: str) -> tuple[Any, int]:
        """Remove an item, and return it with the length of the output before it."""
        taken: tuple[Any, int] = pickle.loads((self.folder / name).read_bytes())
        (self.folder / name).unlink()
        return taken

    def remove(self) -> None:
        """Delete the folder."""
        shutil.rmtree(self.folder, ignore_errors=True)
