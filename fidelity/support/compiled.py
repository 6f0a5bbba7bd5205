"""The decorators for kernels that Numba compiles on first use and then caches."""

import hashlib
import inspect
import signal
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from multiprocessing import parent_process
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar, cast, get_args, get_origin

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.targetconfig import ConfigStack
from numba.extending import is_jitted, register_jitable

from fidelity.support.interrupts import held_back
from fidelity.support.parallel import expect_long_work
from fidelity.support.progress import log

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    "no_cfunc_wrapper": True,  # No kernel is a callback, and the wrapper takes time to compile.
    "nogil": True,  # Other threads feed the workers and draw the progress.
}

_helpers: set[Callable[..., Any]] = set()


def kernel(function: Function, **options: bool) -> Function:
    """For a function that Python calls. Kernels may too, unless it returns arrays in a tuple."""
    compiled = numba.njit(pipeline_class=_KernelCompiler, **options, **_OPTIONS)(function)
    with suppress(RuntimeError):  # No folder is writable: compile in every process.
        compiled._cache = _KernelCache(function)
    if _returns_objects_in_a_tuple(function):
        # Numba runs Python code to make them, and crashes if Ctrl-C is raised in there.
        compiled = held_back(signal.SIGINT)(compiled)
    return cast(Function, compiled)


def kernel_in_place(function: Function) -> Function:
    """A `kernel` that is `in_place`. With many arrays as arguments it compiles far faster."""
    return kernel(function, _nrt=False)


def helper(function: Function, **options: bool) -> Function:
    """For a function that only kernels call: it compiles faster. Python would run it uncompiled."""
    _helpers.add(function)
    register = register_jitable(pipeline_class=_HelperCompiler, **options, **_OPTIONS)
    return cast(Function, register(function))


def in_place(function: Function) -> Function:
    """A `helper` that makes and returns no array, and so need not count references to any."""
    return helper(function, _nrt=False)


def inlined(function: Function) -> Function:
    """An `in_place` of a few lines in an inner loop, where a call would cost more than the work."""
    return helper(function, forceinline=True, _nrt=False)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only make each function small, since the whole kernel is optimised later."""
        module.data_layout = self._final_module.data_layout
        machine = llvm.Target.from_default_triple().create_target_machine()
        for function in module.functions:
            if not function.is_declaration:
                passes = llvm.create_new_function_pass_manager()
                passes.add_sroa_pass()
                passes.add_instruction_combine_pass()
                passes.add_simplify_cfg_pass()
                passes.add_refprune_pass()
                tuning = llvm.create_pipeline_tuning_options()
                passes.run(function, llvm.create_pass_builder(machine, tuning))


class _HelperLibrary(_KernelLibrary):
    """Code that is only linked into kernels, and optimised and made machine code there.

    Numba would do both for each helper, and again for each one that calls it.
    """

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for own in self._final_module.functions:
            if not own.is_declaration:
                if own.linkage.name == "external":
                    self._shared_module.get_function(own.name).linkage = "linkonce_odr"
                own.linkage = "available_externally"


class _KernelCompiler(Compiler):  # type: ignore[misc]
    library = _KernelLibrary

    def __init__(self, typing: Any, target: Any, _: None, *others: Any) -> None:
        library = self.library(target.codegen(), "h2fid")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)

    def define_pipelines(self) -> Any:
        # Numba compiles a callee again for each set of its callers' flags, so all show one set.
        shown = ConfigStack().top()
        shown.forceinline = shown.no_cpython_wrapper = shown.no_compile = False
        shown.nrt = True
        return super().define_pipelines()


class _HelperCompiler(_KernelCompiler):
    library = _HelperLibrary


def _returns_objects_in_a_tuple(function: Callable[..., Any]) -> bool:
    returns = inspect.signature(function).return_annotation
    if get_origin(returns) is tuple:
        return any(member not in (int, float) for member in get_args(returns))
    return hasattr(returns, "_fields")


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """Numba watches only a kernel's own file, but compiles in code and constants from others."""

    def _index_key(self, signature: Any, codegen: Any) -> str:
        # Text, since an index that held a class could not be read once that class has moved.
        arguments = _described(tuple(signature), set())
        code = _described_function(self._py_func, set())
        parts = [_OPTIONS, codegen.magic_tuple(), *arguments, *code]
        return hashlib.sha256(repr(parts).encode()).hexdigest()


def _described(value: Any, seen: set[Any]) -> Iterator[object]:
    """All that Numba takes from a value, in a form that is the same in every process."""
    if is_jitted(value) or (isinstance(value, FunctionType) and value in _helpers):
        function = getattr(value, "py_func", value)
        if function not in seen:
            seen.add(function)
            yield from _described_function(function, seen)
        yield function.__module__, function.__qualname__
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        yield from _described(value.co_consts, seen)
    elif isinstance(value, tuple | numba.types.BaseTuple):
        yield from _described(getattr(value, "instance_class", type(value)), seen)
        yield [list(_described(member, seen)) for member in value]
    elif isinstance(value, np.ndarray):
        yield value.dtype, value.shape, value.tobytes()
    elif isinstance(value, EnumType):
        yield value.__members__
    elif isinstance(value, type):
        fields = [getattr(value, name, None) for name in ("_fields", "_field_defaults")]
        yield value.__module__, value.__qualname__, fields
    else:
        yield getattr(value, "__name__", value)  # The repr of a function has its address.


def _described_function(function: Any, seen: set[Any]) -> Iterator[object]:
    """Its code, and the values that it names: globals, and attributes of imported modules."""
    names = dict.fromkeys(_names_in(function.__code__))
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [vars(value) for value in values if isinstance(value, ModuleType)]
    values += [module[name] for module in modules for name in names if name in module]
    values += [cell.cell_contents for cell in function.__closure__ or ()]
    return _described((function.__code__, function.__defaults__, *values), seen)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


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
