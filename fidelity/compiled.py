"""The decorator for kernels that Numba compiles on first use and then caches."""

import inspect
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from fidelity.progress import log

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    # Numba's cache watches only the function's own file. Kernels imported from another file are
    # compiled into it too, so their source goes into the name under which it is cached.
    others = {
        inspect.getfile(value.py_func)
        for value in function.__globals__.values()
        if hasattr(value, "py_func") and value.py_func.__module__ != function.__module__
    }
    function.__qualname__ += "".join(f"_{_checksum(path):x}" for path in sorted(others))
    try:
        compiled = numba.njit(cache=True, error_model="numpy")(function)
    except RuntimeError:  # No folder is writable: compile in every process.
        compiled = numba.njit(error_model="numpy")(function)
    return cast(Function, compiled)


@cache
def _checksum(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.partition(".")[0] in ("fidelity", "milp"):
            self.announced = True
            log.warning("Compiling the fast kernels, which takes some seconds on the first run.")

    def on_end(self, compilation: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
