"""The decorators for kernels that Numba compiles on first use and then caches."""

import inspect
import signal
import sys
import zlib
from collections.abc import Callable
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, TypeVar, cast, get_args, get_origin

import numba
from numba.core import event
from numba.extending import register_jitable

from fidelity.support.interrupts import held_back
from fidelity.support.parallel import expect_long_work
from fidelity.support.progress import log

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # No kernel is a callback, and the wrapper takes time to compile.
    "nogil": True,  # Other threads feed the workers and draw the progress.
}


_modules: dict[int, str] = {}  # of the kernels and their helpers, by id


def kernel(function: Function) -> Function:
    """For a function that Python calls. Kernels may too, unless it returns arrays in a tuple."""
    # Numba's cache watches only the function's own file. Kernels imported from other files are
    # compiled into it too, so their source goes into the name under which it is cached.
    others = sorted(_compiled_into(function.__module__))
    function.__qualname__ += "".join(f"_{_checksum(module):x}" for module in others)
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable: compile in every process.
        compiled = numba.njit(**_OPTIONS)(function)
    if _returns_objects_in_a_tuple(function):
        # Numba runs Python code to make them, and crashes if Ctrl-C is raised in there.
        compiled = held_back(signal.SIGINT)(compiled)
    _modules[id(compiled)] = function.__module__
    return cast(Function, compiled)


def helper(function: Function) -> Function:
    """For a function that only kernels call: it compiles faster. Python would run it uncompiled."""
    _modules[id(function)] = function.__module__
    return cast(Function, register_jitable(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A `helper` of a few lines in an inner loop, where a call would cost more than the work."""
    _modules[id(function)] = function.__module__
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def _returns_objects_in_a_tuple(function: Callable[..., Any]) -> bool:
    returns = inspect.signature(function).return_annotation
    if get_origin(returns) is tuple:
        return any(member not in (int, float) for member in get_args(returns))
    return hasattr(returns, "_fields")


def _compiled_into(module: str) -> set[str]:
    """The other modules whose kernels this one imports, directly or through them."""
    imported = vars(sys.modules[module]).values()
    direct = {_modules[id(each)] for each in imported if id(each) in _modules} - {module}
    return direct.union(*map(_compiled_into, direct))


@cache
def _checksum(module: str) -> int:
    return zlib.crc32(Path(inspect.getfile(sys.modules[module])).read_bytes())


class _Announcer(event.Listener):  # type: ignore[misc]
    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if module.partition(".")[0] not in ("fidelity", "milp"):
            return
        expect_long_work()
        if not self.announced and parent_process() is None:
            self.announced = True
            log.warning("Compiling the fast kernels, which takes some seconds on the first run.")

    def on_end(self, compilation: Any) -> None:
        """Nothing to say."""


event.register("numba:compile", _Announcer())
