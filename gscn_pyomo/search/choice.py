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
