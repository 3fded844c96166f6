"""Compiles the tree's kernels into Numba's cache. A first search runs it in a process of its own, beside its own."""

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.model.formulation import build_model
from gscn_pyomo.network.generator import generate_network
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.by_facility.search import FacilitySearch

if __name__ == "__main__":
    layout = compile_model(build_model(generate_network(seed=1))).layout  # any network gives the same types
    split = decompose(layout)
    assert split
    FacilitySearch(layout, split, Options(threads=1), SolveState(None), None)
