"""Surveys and Dask clusters in processes of their own, for the tests and the soak benchmark."""

import json
import os
import re
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from support import COMMAND, ROOT


def documented(program):
    """The manual's options for `dask scheduler` or `dask worker` that say where it listens, on any free port."""
    (line,) = re.findall(f"^dask {program} .*", (ROOT / "docs" / "surveys.md").read_text(), re.M)
    options = re.findall(r"(--host|--dashboard-address) (127\.0\.0\.1)\b", line)
    assert len(options) == 2, "Dask would listen on every interface."
    return [f"{option}={host}{':0' * (option != '--host')}" for option, host in options]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"Still waiting after {seconds} s.")
        time.sleep(0.01)
    return result


def alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def family(process):
    """The process and its descendants, while it runs."""
    return [process, *process.children(recursive=True)] if process.poll() is None else []


def kill(processes):
    for each in processes:
        with suppress(psutil.NoSuchProcess):
            each.kill()


def whole_lines(path):
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def interruptible():
    """A shell's background job ignores Ctrl-C, and so would its children."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class RunningSurvey:
    """The command, in a process group of its own as under a shell."""

    def __init__(self, arguments, path):
        self.path, self._printed, self.workers = path, tempfile.TemporaryFile("w+"), []  # noqa: SIM115
        command = [*COMMAND, "survey", *map(str, arguments), "--output", str(path)]
        self.process = psutil.Popen(
            command, stdout=self._printed, stderr=self._printed, start_new_session=True, preexec_fn=interruptible
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        kill([*family(self.process), *self.workers])
        self.process.wait()
        self._printed.close()

    def reach(self, lines):
        """Wait until the file is this long, or the command has ended."""
        wait_for(lambda: len(whole_lines(self.path)) >= lines or self.process.poll() is not None)
        self.workers = family(self.process)[1:]

    def send(self, number, group):
        """A terminal sends Ctrl-C to the whole group; `kill` goes to the command alone."""
        if self.process.poll() is None:
            (os.killpg if group else os.kill)(self.process.pid, number)

    def end(self, seconds=120):
        """The exit status and all that was printed, once the command and its workers have ended by themselves."""
        status = self.process.wait(seconds)
        wait_for(lambda: not any(map(alive, self.workers)), 30)
        self._printed.seek(0)
        return status, self._printed.read()


class Dask:
    """A scheduler, and workers with one thread each that are started again when they die. Loopback only."""

    def __init__(self, folder, workers, **settings):
        self._folder, self._count, self.scheduler, self.workers = Path(folder), workers, None, None
        self._environment = os.environ | {f"DASK_DISTRIBUTED__{key}": str(value) for key, value in settings.items()}
        self._environment["DASK_TEMPORARY_DIRECTORY"] = str(folder)

    def start(self, workers=True):
        """Start whatever is not running, and return the address."""
        file = self._folder / "scheduler.json"

        def address():
            assert self.scheduler.poll() is None, (self._folder / "dask.log").read_text()
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        if self.scheduler is None or self.scheduler.poll() is not None:
            self.close()
            file.unlink(missing_ok=True)
            self.scheduler = self._run("scheduler", "--port", 0, "--scheduler-file", file)
        if workers and self.workers is None:
            self.workers = self._run("worker", wait_for(address), "--nworkers", self._count, "--nthreads", 1)
        return wait_for(address)

    def close(self):
        for process in filter(None, (self.scheduler, self.workers)):
            kill(family(process))
            process.wait()
        self.scheduler = self.workers = None

    def _run(self, program, *options):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *map(str, options), *documented(program)]
        with (self._folder / "dask.log").open("a") as log:
            return psutil.Popen(command, stdout=log, stderr=log, env=self._environment, cwd=self._folder)
