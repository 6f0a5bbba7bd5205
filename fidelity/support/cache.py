"""Arrays that are slow to compute, kept on disk between runs (docs/performance.md).

An entry is named by a digest of its inputs and of the code, so it is never out of date. It holds
plain numbers and text under a checksum. Any trouble with the disk only means computing it again.
"""

import hashlib
import os
import sys
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from platformdirs import user_cache_dir

Arrays: TypeAlias = dict[str, Any]

MOST_BYTES = 256 * 2**20

_LIBRARIES = ("casadi", "numba", "numpy", "pyomo")
_OURS = "h2fid-" + "[0-9a-f]" * 64 + ".*"  # The folder may hold a user's files too.
# Read on import, so that it describes the code that is running even if the files change.
_SOURCE = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
).hexdigest()


def cached(inputs: Iterable[object], compute: Callable[[], Arrays]) -> Arrays:
    """`compute()`, which must depend only on `inputs`: arrays, and values with an exact repr."""
    if (folder := cache_folder()) is None:
        return compute()
    path = folder / f"h2fid-{_digest([_SOURCE, _versions(), *inputs])}.npz"
    if (arrays := _read(path)) is None:
        arrays = compute()
        with suppress(OSError):
            _write(path, arrays)
    return arrays


def cache_folder() -> Path | None:
    """None if the cache is switched off, or has nowhere to be."""
    if os.environ.get("H2FID_NO_CACHE", "") not in ("", "0"):
        return None
    try:
        chosen = os.environ.get("H2FID_CACHE_DIR")
        return Path(chosen or user_cache_dir("h2fid", appauthor=False, opinion=False)).expanduser()
    except RuntimeError:  # There is no home folder.
        return None


@cache
def _versions() -> list[str]:
    return [sys.version, *map(version, _LIBRARIES)]


def _digest(inputs: Iterable[object]) -> str:
    digest = hashlib.sha256()
    for each in inputs:
        if isinstance(each, np.ndarray):
            digest.update(f"{each.dtype}{each.shape}".encode())
            digest.update(np.ascontiguousarray(each).data)
        else:
            digest.update(f"{each!a}\n".encode())
    return digest.hexdigest()


def _seal(path: Path, arrays: Arrays) -> str:
    """Ties the contents to the name. A zip file's own checksums miss a lost member."""
    return _digest([path.name, *(part for name in sorted(arrays) for part in (name, arrays[name]))])


def _read(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
        if str(arrays.pop("seal")) != _seal(path, arrays):
            return None
    except Exception:  # A damaged file can fail in any way.
        return None
    with suppress(OSError):
        os.utime(path)  # The entry that was used longest ago goes first.
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    aside = path.with_suffix(f".{uuid.uuid4().hex}")
    try:
        with aside.open("wb") as file:
            np.savez(file, seal=_seal(path, arrays), **arrays)
        aside.replace(path)
    finally:
        aside.unlink(missing_ok=True)
        _trim(path.parent)


def _trim(folder: Path) -> None:
    entries = []
    for path in folder.glob(_OURS):
        with suppress(OSError):  # Another run may be trimming too.
            entries.append((path.stat().st_mtime_ns, path.stat().st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > MOST_BYTES:
            with suppress(OSError):
                path.unlink()
