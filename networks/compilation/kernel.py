"""Compile a function for given arguments, or load it from the cache."""

import logging
import pickle
import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache as once
from functools import wraps
from pathlib import Path
from typing import Any, cast

import numba
import numpy as np
from numba.core import compiler, compiler_lock, errors, registry, serialize
from numba.core.runtime import rtsys

from networks.compilation import cache
from networks.compilation.checks import noting_lines
from networks.compilation.complaints import CompileError
from networks.compilation.fingerprints import digest, fingerprint
from networks.compilation.freezing import F, frozen_copy

_log = logging.getLogger("ecoduet")
_lock = threading.Lock()
_kernels: dict[tuple[str, object], Any] = {}


def layout(value: Any) -> object:
    """All that machine code assumes about a value. Unlike numba's own typing, this is quick."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.c_contiguous, value.flags.writeable
    if isinstance(value, tuple):
        return type(value).__name__, getattr(value, "_fields", None), *map(layout, value)
    return value.dtype if isinstance(value, np.void) else type(value).__name__


def kernel(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    purpose: str,
    before_compiling: Callable[[], None] | None = None,
) -> Callable[..., Any]:
    """Machine code for `function`, which runs without the interpreter lock.

    The result skips numba's dispatch and checks nothing: call it only with values that have
    the `layout` of `arguments`.

    Args:
        function: A plain function. Those that it calls are compiled with it.
        arguments: Examples of what it will be given.
        purpose: What to tell the user is being compiled.
        before_compiling: Set-up that is needless when the code is cached.
    """
    key = fingerprint(function), layout(arguments)
    with _lock:
        if key not in _kernels:
            name = digest(key, _toolchain())
            found = _load(name)
            if found is None:
                with cache.turn_to_make(name):
                    if (found := _load(name)) is None:
                        _announce(purpose)
                        if before_compiling:
                            before_compiling()
                        found = _interruptibly(_compile, function, name, arguments)
                        if not _holds_addresses(found.library):
                            cache.store(name, serialize.dumps(found._reduce()))
            _kernels[key] = found
        return noting_lines(_kernels[key].entry_point)


def compiled(purpose: str) -> Callable[[F], F]:
    """Make a function into a `kernel` when it is first called. It may allocate arrays."""

    def decorate(function: F) -> F:
        @wraps(function)
        def call(*arguments: Any) -> Any:
            return kernel(function, arguments, purpose)(*arguments)

        return cast(F, call)

    return decorate


@once
def _announce(purpose: str) -> None:
    _log.warning("Compiling %s; this happens once and is kept for next time.", purpose)


@once
def _toolchain() -> object:
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = numba.config.BOUNDSCHECK, numba.config.OPT
    own_code = digest(*map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))
    return sys.version, numba.__version__, np.__version__, processor, settings, own_code


def _holds_addresses(library: Any) -> bool:
    """Of a large array or a function that calls itself. They mean nothing to another process."""
    names = (variable.name for variable in library._final_module.global_variables)
    return any(name.startswith(("numba.dynamic.globals", ".numba.unresolved")) for name in names)


def _load(name: str) -> Any:
    if stored := cache.fetch(name):
        # Whatever is wrong with a cached file, compiling again mends it.
        with suppress(Exception), compiler_lock.global_compiler_lock:
            context = registry.cpu_target.target_context
            rtsys.initialize(context)  # a full refresh would import the whole compiler
            return compiler.CompileResult._rebuild(context, *pickle.loads(stored))
    return None


def _interruptibly(work: Callable[..., Any], *arguments: Any) -> Any:
    """Work in another thread: LLVM would delay Ctrl-C for seconds, or swallow it."""
    helper = ThreadPoolExecutor(1)
    try:
        return helper.submit(work, *arguments).result()
    finally:
        helper.shutdown(wait=False)


def _compile(function: Callable[..., Any], name: str, arguments: tuple[Any, ...]) -> Any:
    as_kernel = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)
    types = tuple(map(numba.typeof, arguments))
    try:
        dispatcher = as_kernel(frozen_copy(function, name))
        dispatcher.compile(types)
    except (errors.NumbaError, errors.UnsupportedBytecodeError) as error:
        raise CompileError.from_report(str(error)) from error
    return dispatcher.overloads[types]
