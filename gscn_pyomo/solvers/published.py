"""`prmpa-classic`: checks that a model has the article's shape, runs the published algorithm and reports on it."""

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.explanation import describe
from gscn_pyomo.compiler.recognition import Kind, Role
from gscn_pyomo.errors import ModelError, some_of
from gscn_pyomo.kernels.quantities import DELIVERY, SUPPLY, TRANSPORT
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.classic import run_published

_STAGE = {Kind.WAREHOUSE: DELIVERY, Kind.MANUFACTURER: TRANSPORT, Kind.SUPPLIER: SUPPLY}


def run_classic(compiled: Compiled, options: Options, state: SolveState, penalty: float = 0.0) -> list[float]:
    """Returns the feasible share of the prey in each iteration."""
    history = run_published(compiled.layout, _stages(compiled), options, state, penalty)
    state.statistics |= {
        "iterations": len(history.costs) - 1,
        "convergence": [None if cost is None else compiled.cost_unit * cost for cost in history.costs],
        "feasible_share": history.feasible_share,
        "repairs": history.repairs,
        "repair_rate": history.repaired / history.repairs if history.repairs else None,
    }
    return history.feasible_share


def _stages(compiled: Compiled) -> np.ndarray:
    """By site arc."""
    layout = compiled.layout
    loose = [site_arc for site_arc in layout.site_arcs if site_arc.kind not in _STAGE]
    if not loose and not len(layout.user_columns):
        return np.array([_STAGE[site_arc.kind] for site_arc in layout.site_arcs], np.int32)
    columns = compiled.presolved.columns[[site_arc.lanes[0] for site_arc in loose if site_arc.lanes[0] >= 0]]
    ranged = np.isin(layout.role, (Role.DEMAND, Role.BALANCE)) & (layout.program.row_lower < layout.program.row_upper)
    names = list(describe(compiled).own_variables)
    names += [compiled.extracted.variables[column].parent_component().name for column in columns]
    names += [compiled.row_name(row) for row in np.flatnonzero(ranged)]
    raise ModelError(
        f"prmpa-classic holds only the network's quantities, with demand met exactly, so it cannot honour "
        f"{some_of(names) or 'a customer without demand_met'}. Use prmpa or hybrid."
    )
