"""Compiles the Lagrangian and the tree into Numba's cache, in a process that a first search starts beside its own."""

import gc
import os


def compile_bounds() -> None:
    import numpy as np

    from gscn_pyomo.compiler.compiled import compile_model
    from gscn_pyomo.model.library import build_model
    from gscn_pyomo.network.made_up.generator import generate_network
    from gscn_pyomo.runtime.state import SolveState
    from gscn_pyomo.search.bound import LagrangianBound
    from gscn_pyomo.search.by_facility.owner import TreeOwner
    from gscn_pyomo.search.pool import DesignPool

    layout = compile_model(build_model(generate_network(seed=1))).layout  # any network gives the same types
    LagrangianBound(layout, np.zeros(len(layout.role))).compile_kernels()
    TreeOwner.of(DesignPool(layout, SolveState(None)))


if __name__ == "__main__":
    # The search waits for this process. Collecting garbage and a tidy exit each take a second or more.
    gc.disable()
    compile_bounds()
    os._exit(0)
