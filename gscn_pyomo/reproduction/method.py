"""`prmpa-classic`: checks that a model has the article's shape, runs the published algorithm and reports on it."""

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.decomposition.splitting import is_coupled
from gscn_pyomo.compiler.explanation import names_of
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.errors import ModelError, some_of
from gscn_pyomo.reproduction.classic import run_published
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState


def run_classic(compiled: Compiled, options: Options, state: SolveState, penalty: float = 0.0) -> list[float]:
    """Returns the feasible share of the prey in each iteration."""
    _check_shape(compiled)
    history = run_published(compiled.layout, options, state, penalty)
    state.statistics |= {
        "iterations": len(history.costs) - 1,
        "convergence": [None if cost is None else compiled.cost_unit * cost for cost in history.costs],
        "feasible_share": history.feasible_share,
        "repairs": history.repairs,
        "repair_rate": history.repaired / history.repairs if history.repairs else None,
    }
    return history.feasible_share


def suits_the_article(layout: Layout) -> bool:
    return layout.has_stages and not is_coupled(layout)


def _check_shape(compiled: Compiled) -> None:
    if suits_the_article(compiled.layout):
        return
    own = list(names_of(compiled, compiled.layout.user_columns))
    cause = some_of(own) if own else "flows that circle, share capacities or must leave a site"
    raise ModelError(
        f"prmpa-classic holds only quantities that pass through stages to a demand, so it cannot honour {cause}. "
        "Use prmpa or hybrid."
    )
