"""At least a share of the demand comes from within a distance: 90% within 300 km, say.

subject to  sum of deliver[w,c] over the lanes longer than service_km <= (1 - service_share) sum_c demand[c]

It holds in each period, and unmet demand counts as far. So does all of an ordered product that reaches a customer
from afar, even if the customer passes it on or keeps it.
"""

import math

import gscn_pyomo as gscn
from gscn_pyomo.model.limits import Limit, add_limit

LAST = True  # another formulation may let demand go unmet


def add(view: gscn.View, ledger: gscn.Ledger, service_km: float = 300, service_share: float = 0.9) -> None:
    if not 0 <= service_share <= 1 or service_km < 0:
        raise gscn.InputError("service_share is a share, from 0 to 1, and service_km cannot be negative.")
    orders = view.orders
    ordered = {(order.site, order.product) for order in orders}
    demand, missed = dict.fromkeys(view.periods, 0), dict.fromkeys(view.periods, 0)
    for order in orders:
        demand[order.period] += order.demand
        missed[order.period] += order.unmet
    for flow in (flow for flow in view.flows if (flow.destination, flow.product) in ordered):
        if math.isnan(flow.km):
            lane = f'"{flow.origin}" to "{flow.destination}"'
            raise gscn.InputError(f"the distance from {lane} is unknown. Give both their coordinates.")
        if flow.km > service_km:
            missed[flow.period] += flow.quantity
    for period, whole in demand.items():
        near = Limit("service_share (setting)", "flow", whole - missed[period], service_share, period)
        add_limit(view.block, near._replace(is_floor=True, whole=whole, is_share=True))
