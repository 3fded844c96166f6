"""How kernels are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numba
import numpy as np

from gscn_pyomo.prmpa.numba_internals import INNER, LEAN

Function = TypeVar("Function", bound=Callable[..., Any])
Floats: TypeAlias = np.ndarray
Ints: TypeAlias = np.ndarray
Flags: TypeAlias = np.ndarray
Record = Any  # named scalars that a kernel can change in place

as_int: Callable[[Any], Any] = np.int64  # Numba would compile a kernel again for each width or literal

HUGE = 1e30  # a finite stand-in for infinity, so that differences stay numbers

_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FINGERPRINT = hashlib.sha256(_SOURCES).hexdigest()[:12]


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


def load(function: Any, *arguments: Any) -> None:
    """Make an entry ready for such arguments, from the cache or by compiling it."""
    if not function.signatures:
        function.compile(tuple(map(numba.typeof, arguments)))


def record(**fields: int | float) -> Record:
    layout = np.dtype([(name, np.float64 if isinstance(value, float) else np.int64) for name, value in fields.items()])
    return np.rec.array([tuple(fields.values())], dtype=layout)[0]


@kernel
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def clear(values: Floats) -> None:
    for i in range(len(values)):
        values[i] = 0.0


@kernel
def sort_by(order: Ints, key: Floats) -> None:
    """Shell sort: quick on the nearly sorted orders that callers keep from one call to the next."""
    stride = 1
    while stride * 9 < len(order):
        stride = 3 * stride + 1
    while stride:
        for i in range(stride, len(order)):
            moving = order[i]
            hole = i
            while hole >= stride and key[order[hole - stride]] > key[moving]:
                order[hole] = order[hole - stride]
                hole -= stride
            order[hole] = moving
        stride //= 3
