"""The built wheel works away from the checkout, even where nothing can be cached."""

import json
import os
import subprocess
import sys
import zipfile

import pytest
from cases import ROOT

PROGRAM = """
import sys, tempfile
def refuse(*args, **kwargs):
    raise PermissionError("read-only file system")
tempfile.TemporaryFile = refuse  # how Numba tries a folder; file modes would not stop root
import compare.cli
assert compare.cli.__file__.startswith(sys.path[1]), compare.cli.__file__
compare.cli.main()
"""


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("hatchling", reason="the build backend is not installed")
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def test_the_wheel_holds_every_file_of_the_packages(site):
    def files(root):
        paths = (
            path for name in ("fidelity", "milp", "compare") for path in (root / name).rglob("*")
        )
        return {x.relative_to(root) for x in paths if x.is_file() and "__pycache__" not in x.parts}

    assert files(site) == files(ROOT)


@pytest.mark.slow
def test_a_read_only_install_compiles_and_says_so(site, tmp_path, h2fid):
    command = [sys.executable, "-c", PROGRAM, "dispatch", "--json"]
    environment = os.environ | {"PYTHONPATH": str(site)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "Compiling" in done.stderr
    assert not list(site.rglob("*.nbi"))
    assert json.loads(done.stdout) == h2fid("dispatch --json").json
