"""How kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np

from gscn_pyomo.compiler import arrays, compressed
from gscn_pyomo.kernels.numba_internals import INNER, LEAN

Function = TypeVar("Function", bound=Callable[..., object])
Record: TypeAlias = np.record  # named scalars that a kernel can change in place

as_int: Callable[[Any], Any] = np.int64  # Numba would compile a kernel again for each width or literal
as_index: Callable[[Any], Any] = np.uint32  # being unsigned, it spares Numba a test for wrapping

_SOURCES = [*sorted(Path(__file__).parent.rglob("*.py")), Path(arrays.__file__), Path(compressed.__file__)]
_FINGERPRINT = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]


def kernel(function: Function) -> Function:
    """Compile a function that only other kernels call."""
    return numba.njit(**INNER)(function)


def inlined(function: Function) -> Function:
    """A kernel that mostly calls others. Numba optimises callees again at each level, so this saves seconds."""
    return numba.njit(inline="always", **LEAN)(function)


def entry(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    # Numba's cache misses edits to a callee in another file, so the name carries all sources.
    function.__qualname__ += f"_{_FINGERPRINT}"
    try:
        return numba.njit(nogil=True, cache=True, **LEAN)(function)
    except RuntimeError:  # no folder is writable, not even the user's cache
        return numba.njit(nogil=True, **LEAN)(function)


def load(function: numba.core.dispatcher.Dispatcher, *arguments: object) -> None:
    """Make an entry ready for such arguments, from the cache or by compiling it."""
    if not function.signatures:
        function.compile(tuple(map(numba.typeof, arguments)))


def record(**fields: int | float) -> Record:
    types = [(name, np.float64 if isinstance(value, float) else np.int64) for name, value in fields.items()]
    return np.rec.array([tuple(fields.values())], dtype=np.dtype(types))[0]
