"""What one site more or fewer would save under each rule on open sites that binds. No LP can tell that.

result = gscn.solve(model)
gscn.price_rules(model, result)
"""

from collections import defaultdict
from typing import Any

from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.model.components import views_of
from gscn_pyomo.model.decisions import values_restored
from gscn_pyomo.model.design import limits_of
from gscn_pyomo.solvers.result import Result
from gscn_pyomo.solvers.session import Session

SECONDS = 10  # for each, unless the solve had less
MOST_RULES = 6


def price_rules(model: Block, result: Result, **options: Any) -> None:
    """Fills in their `saving` in `result.rules`, by solving again with the rule eased in all its periods."""
    limits, rules = [limit for _, limit in limits_of(views_of(model))], defaultdict(list)
    for limit, state in zip(limits, result.limits, strict=True):
        if limit.measure == "open" and limit.breach is None:
            rules[limit.name, limit.member, limit.is_floor].append((limit, state))
    binding = [own for own in rules.values() if any(state["binds"] for _, state in own)]
    options["time_limit"] = min(options.get("time_limit") or SECONDS, SECONDS)
    session = Session(model, **options)
    for own in binding[:MOST_RULES]:
        step = -1 if own[0][0].is_floor else 1
        try:
            for limit, _ in own:
                limit.bound.value += step
            with values_restored(model):
                eased = session.solve(start=result)
        finally:
            for limit, _ in own:
                limit.bound.value -= step
        if eased.cost is not None and result.cost is not None:
            next(state for _, state in own if state["binds"])["saving"] = abs(result.cost - eased.cost)
