import gc
import os
import sys
from types import SimpleNamespace

import pytest

import pepit_hduality as hd
from pepit_hduality.command.cli import main

# Two test workers share the cores, with the programs that they start: thread pools would only compete.
os.environ.update(OPENBLAS_NUM_THREADS="1", RAYON_NUM_THREADS="1")


@pytest.fixture
def cli(capfd, monkeypatch):
    """Run the command in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pepit-hduality", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        out, err = capfd.readouterr()
        return SimpleNamespace(status=stop.value.code or 0, out=out, err=err)

    return run


@pytest.fixture
def load(tmp_path):
    """Load text or bytes from a file."""

    def load(content, suffix=".csv", using=hd.load, **options):
        path = tmp_path / f"steps{suffix}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return using(path, **options)

    return load


def pytest_collection_finish():
    """What is imported by now lives on, so neither the garbage collector nor the reading of a model need look at it."""
    gc.freeze()
