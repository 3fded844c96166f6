"""A lane's fixed cost and least weight, in each period in which it is used."""

from gscn_pyomo.model.building import total
from gscn_pyomo.model.derived import define, derive, is_in_use
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.steps import switch
from gscn_pyomo.network.economics.schema import USED


def add(view: GeneralView, ledger: Ledger) -> None:
    if not view.has("lanes", USED):
        return
    for lane in view.amounts.of_lanes(USED, "fixed_cost", "min_quantity"):
        is_used = switch(view.block, "lane_used", lane, lane.cell("min_quantity"))
        ledger.cost("lane_fixed", lane.cell("fixed_cost") * is_used, at=lane.at)
        weightless = [at for at in lane.flows if not view.flows[at].weight]
        units = total(view.flows[at].quantity for at in weightless)
        derive(view.block, [is_used], is_in_use, lane.quantity + units)
        if weightless:
            most = sum(map(view.amounts.units, weightless))
            define(view.block, "lane_used_without_weight", lane.names, (None, units - most * is_used, 0))
