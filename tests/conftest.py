import json
import os
import signal
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import pyomo.common.log  # noqa: F401  Imported in a test, it would keep that test's stdout.
import pytest

from compare.cli import main

# As the command does, before NumPy loads: threads would only fight the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real price files and reference figures, which is not distributed."""
    if not (SHARED / "prices").is_dir():
        pytest.skip(f"real price files belong to their publishers and are not in {SHARED}")
    return SHARED


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def h2fid(tmp_path, monkeypatch, capfd):
    """Run the command in this process, in an empty folder. Only a list keeps spaces in words."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)  # Parallel test processes get one of their own.

    def run(*arguments):
        words = []
        for each in arguments:
            words += map(str, each) if isinstance(each, list) else str(each).split()
        monkeypatch.setattr(sys, "argv", ["h2fid", *words])
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGINT, handler)
        return Finished(ending.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def words_only(monkeypatch):
    """Drawing takes most of a report's time, and a test of its words needs none."""
    monkeypatch.setattr("compare.report.plots.style.svg", lambda *_: "<svg/>")


def pytest_configure(config):
    """Tests share a cache of their own, and leave the user's alone. Workers inherit it."""
    if "H2FID_CACHE_DIR" not in os.environ:
        folder = tempfile.TemporaryDirectory()
        config.add_cleanup(folder.cleanup)
        os.environ["H2FID_CACHE_DIR"] = folder.name
