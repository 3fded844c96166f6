"""Compiles the Lagrangian and the tree into Numba's cache, in a process that a first search starts beside its own."""

import gc
import os
import sys


def compile_bounds() -> None:
    import numpy as np

    from gscn_pyomo.compiler.compiled import compile_model
    from gscn_pyomo.compiler.decomposition.splitting import decompose
    from gscn_pyomo.model.library import build_model
    from gscn_pyomo.network.made_up.generator import generate_network
    from gscn_pyomo.runtime.options import Options
    from gscn_pyomo.runtime.state import SolveState
    from gscn_pyomo.search.bound import LagrangianBound
    from gscn_pyomo.search.by_facility.search import FacilitySearch

    layout = compile_model(build_model(generate_network(seed=1))).layout  # any network gives the same types
    LagrangianBound(layout, np.zeros(len(layout.role))).compile_kernels()
    split = decompose(layout)
    assert split
    FacilitySearch(layout, split, Options(threads=1), SolveState(None), None)


if __name__ == "__main__":
    # The search waits for this process. Collecting garbage, loading SciPy and a tidy exit each take a second or more.
    gc.disable()
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    compile_bounds()
    os._exit(0)
