"""Which search suits a model."""

from typing import TypeAlias

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import decompose_if_coupled
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.by_facility.search import FacilitySearch
from gscn_pyomo.search.pool import DesignPool
from gscn_pyomo.search.tuned import Search

AnySearch: TypeAlias = Search | FacilitySearch


def new_search(layout: Layout, options: Options, state: SolveState, start: np.ndarray | None) -> AnySearch:
    if split := decompose_if_coupled(layout):
        return FacilitySearch(TreeOwner(DesignPool(layout, state), split), options, start)
    return Search(layout, options, state, start)


def tree_after(search: AnySearch) -> FacilitySearch | None:
    """The search that goes on in the tree, from the best design. None if the model cannot be split by facility."""
    if isinstance(search, FacilitySearch):
        return search
    owner, best = search.tree_owner(), search.state.incumbent
    return FacilitySearch(owner, search.options, search.layout.design_of(best.values)) if owner and best else None
