"""Solvers that pip cannot install."""

import shutil

import pytest

_PACKAGES = {"ipopt": "ipopt", "cbc": "coin-or-cbc", "glpsol": "glpk", "bonmin": "coin-or-bonmin"}


def program(name):
    """Its path. The test is skipped where it is absent."""
    return shutil.which(name) or pytest.skip(
        f"{name} is not on PATH; conda-forge has it as {_PACKAGES[name]}"
    )
