"""A user's own milp.py or compare.py is imported in place of our package of that name."""

import warnings
from importlib.util import find_spec
from pathlib import Path

_OTHER_PACKAGES = ("milp", "compare")


def shadowing() -> str | None:
    """A message that names such a file, if there is one. Nothing is imported to find it."""
    home = Path(__file__).resolve().parents[2]
    for name in _OTHER_PACKAGES:
        try:
            spec = find_spec(name)
        except ValueError:  # The name is taken by a module that was made in memory.
            continue
        if spec and spec.origin and (found := Path(spec.origin).resolve()).parent != home / name:
            theirs = found.parent if spec.submodule_search_locations else found
            return (
                f"{theirs} hides h2fid's package {name}: `import {name}` finds it first. "
                f"Rename it, for example to my_{theirs.name}."
            )
    return None


def warn_of_shadowing() -> None:
    if message := shadowing():
        warnings.warn(message, stacklevel=3)
