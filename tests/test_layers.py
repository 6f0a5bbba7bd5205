"""Imports run one way, and heavy ones wait until they are needed."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
LAYERS = ["fidelity", "milp", "compare"]


def imported_by(package):
    for path in (ROOT / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


@pytest.mark.parametrize("level", range(len(LAYERS)), ids=LAYERS)
def test_a_package_imports_only_those_below_it(level):
    assert set(imported_by(LAYERS[level])) & set(LAYERS) == set(LAYERS[: level + 1])


@pytest.mark.parametrize("package", [*LAYERS, "compare.report"])
def test_every_export_loads_and_is_documented(package):
    module = import_module(package)
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert name in manual, name


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"numpy", "pandas", "numba", "pyomo", "matplotlib"}),
        (["prices"], {"numba", "pyomo", "matplotlib"}),
        (["dispatch"], {"pyomo", "casadi", "matplotlib"}),
    ],
)
def test_a_command_imports_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "compare", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in loaded
    assert not loaded & unwanted
