"""Running a notebook's cells in IPython. The command starts this module as a program of its own."""

import re
import sys
from contextlib import suppress
from traceback import walk_tb
from typing import Any

from IPython.core.displayhook import DisplayHook
from IPython.core.displaypub import DisplayPublisher
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from pepit_hduality.command.watching.failures import Causes, Failure, noticing
from pepit_hduality.command.watching.inside import described, real_cause
from pepit_hduality.command.watching.places import CELLS, place
from pepit_hduality.command.watching.spool import Spool

_INSTALLERS = ("pip", "conda", "mamba", "micromamba", "uv")
_INSTALL = re.compile(
    r"(?:^|[\s;&|(/\\])(?:pip[\d.]*(?:\.exe)?\s"
    r"|(?:conda|mamba|micromamba|uv|apt|apt-get|brew)\s.*\b(?:install|add|remove|update|upgrade)\b)"
)


class _NoValues(DisplayHook):
    """Keeps a cell's last value for `_` and `Out`, but does not print it."""

    def write_output_prompt(self) -> None:
        pass

    def compute_format_data(self, result: object) -> tuple[dict, dict]:
        return {}, {}


class _NoPictures(DisplayPublisher):
    def publish(self, *_: Any, **__: Any) -> None:
        pass

    def clear_output(self, wait: bool = False) -> None:
        pass


class Shell(InteractiveShell):
    """IPython with no screen, which installs nothing, and notes what it skips and what fails."""

    spool: Spool
    cell = ""
    _interrupted = False

    def run_all(self, cells: list[str]) -> None:
        """Run each cell, whatever became of the earlier ones."""
        for name in _INSTALLERS:
            self.register_magic_function(lambda line, name=name: self._skip(f"%{name} {line}"), "line", name)
        for name in ("matplotlib", "gui"):
            self.register_magic_function(lambda line: None, "line", name)
        compile_and_name = self.compile.cache

        def named(*arguments: Any, **keywords: Any) -> str:
            CELLS[name := compile_and_name(*arguments, **keywords)] = self.cell
            return str(name)

        self.compile.cache, self._causes = named, Causes()
        with noticing(self, self._failed):
            for number, source in enumerate(cells, start=1):
                self.cell, self._source, self.execution_count = f"code cell {number}", source, number
                self.run_cell(source, store_history=True)
                if self._interrupted:
                    raise KeyboardInterrupt
        for note in self._causes.counted():
            self.spool.put(note)

    def _failed(self, error: BaseException) -> None:
        if isinstance(error, KeyboardInterrupt):
            self._interrupted = True
            return
        body = re.sub(r"\A(\s*%%.*\n)+", "", self._source)
        with suppress(Exception):  # IPython may be failing on this very source
            body = self.input_transformer_manager.transform_cell(body)
        if self._causes.follows(self.cell, body, error):
            return
        # What a magic compiles later has the cell's name too, but lines of its own.
        own = next((name for name, cell in CELLS.items() if cell == self.cell), None)
        frames = list(walk_tb(error.__traceback__))
        lines = [line for frame, line in frames if frame.f_code.co_filename == own]
        if isinstance(error, SyntaxError) and error.filename == own and error.lineno:
            lines = [error.lineno]
        elsewhere = place(each for each in frames if each[0].f_code.co_filename not in CELLS)
        where = f" at line {lines[-1]}" if lines else f" in {elsewhere}" if elsewhere else ""
        what = f"{type(error).__name__}: {error.msg}" if isinstance(error, SyntaxError) else described(error)
        advice = real_cause(error) or "The later cells are still run."
        note = f"{self.cell.capitalize()} failed{where}: {what}. {advice}"
        self.spool.put(Failure(f"{self.cell} ({type(error).__name__})", note))

    def _skip(self, command: str) -> None:
        self.spool.put(f"In {self.cell}, `{command.strip()[:80]}` was skipped: nothing is installed on your behalf.")

    def _allowed(self, command: str) -> bool:
        if installs := bool(_INSTALL.search(command)):
            self._skip(command)
        return not installs

    def system(self, cmd: str) -> None:
        if self._allowed(cmd):
            self.system_piped(cmd)

    def getoutput(self, cmd: str, split: bool = True, depth: int = 0) -> Any:
        return super().getoutput(cmd if self._allowed(cmd) else "", split, depth + 1)

    def run_cell_magic(self, magic_name: str, line: str, cell: str) -> Any:
        if magic_name in ("bash", "sh", "script"):
            cell = "".join(each if self._allowed(each) else "true\n" for each in cell.splitlines(keepends=True))
        return super().run_cell_magic(magic_name, line, cell)

    def enable_gui(self, gui: object = None) -> None:
        pass

    def enable_matplotlib(self, gui: object = None) -> tuple[None, str]:
        return None, "agg"

    def showtraceback(self, *_: Any, **__: Any) -> None:
        pass

    showsyntaxerror = showtraceback


def main(folder: str, *arguments: str) -> None:
    """Run the cells that the command left in the spool, from the notebook's folder, as Jupyter does."""
    config = Config({"HistoryManager": {"enabled": False}})
    shell = Shell.instance(
        config=config, ipython_dir=folder, displayhook_class=_NoValues, display_pub_class=_NoPictures
    )
    shell.spool, sys.argv = Spool(folder), list(arguments)
    sys.path.insert(0, "")
    shell.run_all(shell.spool.task())
