"""All that we use of Numba beyond its public interface. tests/test_internals.py holds each part to its job."""

from numba.core.typing.templates import AttributeTemplate
from numba.cpython.unsafe.numbers import trailing_zeros

__all__ = ["INNER", "LEAN", "AttributeTemplate", "trailing_zeros"]

# Kernels allocate nothing. That lets them run without reference counting, which would otherwise cost
# more than a pivot and would double the time to compile.
LEAN = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
INNER = LEAN | {"no_cpython_wrapper": True}  # Python cannot call these, which saves compiling a wrapper
