"""Exports load, and heavy imports wait until they are needed. import-linter checks the layers."""

import ast
import subprocess
import sys
from importlib import import_module

import pytest
from cases import ROOT

LAYERS = ["fidelity", "milp", "compare"]


@pytest.mark.parametrize("package", [*LAYERS, "compare.report"])
def test_every_export_loads_and_is_documented(package):
    module = import_module(package)
    manual = "".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
        assert name in manual, name


@pytest.mark.slow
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


def imported_files(source):
    for node in ast.walk(ast.parse(source.read_bytes())):
        if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in LAYERS:
            module = ROOT.joinpath(*node.module.split("."))
            files = [module.with_suffix(".py"), *(module / f"{x.name}.py" for x in node.names)]
            yield from (file for file in files if file.is_file())


@pytest.mark.parametrize("package", LAYERS)
def test_other_folders_use_only_the_files_that_a_folder_offers(package):
    with_public_names = [ROOT / x for x in (*LAYERS, "compare/report")]
    for source in (ROOT / package).rglob("*.py"):
        for file in imported_files(source):
            if file.parent not in (*source.parents, *with_public_names):
                folder = import_module(".".join(file.parent.relative_to(ROOT).parts))
                assert file.stem in folder.__all__, f"{source} imports {file}"
