"""The decorators that every Numba kernel uses.

Kernels work in arrays that Python hands them and allocate nothing. They are therefore compiled without
reference counting, which makes tuples of arrays free to pass, and they release the GIL, so that
workers can be threads.
"""

import hashlib
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity keeps its meaning.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "nsz"}, "no_cfunc_wrapper": True}

# Casts for kernels. Numba compiles a function again for each literal argument or narrower integer, which
# `int64` prevents; an `unsigned` index spares its test for negative positions.
int32: Any = np.int32
int64: Any = np.int64
unsigned: Any = np.uint32


class _Cache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Numba watches only the function's own file, and would miss an edit to a kernel that it calls.
        self._cache_file._source_stamp = _source_digest(function.__module__)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Skips Numba's import of all that it can compile, which takes half a second and serves no kernel."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use, and cache it on disk."""
    compiled = njit(function, nogil=True, **_OPTIONS)
    with suppress(RuntimeError):  # no folder can be written, so each process compiles for itself
        compiled._cache = _Cache(function)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a function that only other kernels call. It is cached as a part of them."""
    return cast(Function, njit(function, no_cpython_wrapper=True, **_OPTIONS))


@cache
def _source_digest(module_name: str) -> bytes:
    """A hash of a module and of all that it imports from this package."""
    source = Path(sys.modules[module_name].__file__ or "").read_bytes()
    imported = re.findall(rb"^from (arcwise\.\S+) import", source, re.MULTILINE)
    return hashlib.sha256(source + b"".join(_source_digest(name.decode()) for name in imported)).digest()
