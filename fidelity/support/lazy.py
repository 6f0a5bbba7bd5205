"""Imports that wait for their first use, so that a command loads only what it needs."""

import ast
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def exports(package: str) -> tuple[Callable[[str], object], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__` for the names that a package imports under `TYPE_CHECKING`."""
    module = sys.modules[package]

    def load(name: str) -> object:
        if name in module.__all__:
            for node in ast.walk(ast.parse(Path(str(module.__file__)).read_bytes())):
                if isinstance(node, ast.ImportFrom) and name in [x.name for x in node.names]:
                    if node.module == package:  # a subpackage, which importing sets
                        return import_module(f"{package}.{name}")
                    setattr(module, name, getattr(import_module(str(node.module)), name))
                    return getattr(module, name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load, lambda: list(module.__all__)
