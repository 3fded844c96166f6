"""At least a share of the demand comes from within a distance: 90% within 300 km, say.

subject to  sum of deliver[w,c] over the lanes longer than service_km <= (1 - service_share) sum_c demand[c]

In a general network it holds in each period, and unmet demand counts as far. So does all of an ordered product that
reaches a customer from afar, even if the customer passes it on or keeps it.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, service_km: float = 300, service_share: float = 0.9) -> pyo.ConcreteModel:
    if not 0 <= service_share <= 1 or service_km < 0:
        raise gscn.InputError("service_share is a share, from 0 to 1, and service_km cannot be negative.")
    lanes = network.delivery_distances()
    km = lanes.set_index(list(lanes.columns[:-1]))["km"]
    if km.isna().any():
        origin, customer, *_ = km.index[km.isna()][0]
        raise gscn.InputError(f'the distance from "{origin}" to "{customer}" is unknown. Give both their coordinates.')
    far_lanes, model = km.index[km > service_km].tolist(), gscn.build_model(network)
    if not network.is_general:
        far = sum(model.deliver[lane] for lane in far_lanes)
        model.near_enough = pyo.Constraint(expr=(None, far - (1 - service_share) * sum(model.demand.values()), 0))
        return model

    model.near_enough = pyo.Constraint(*[model.periods] * bool(model.periods))
    for t in [(period,) for period in model.periods] or [()]:
        orders = [order for order in model.demand if not t or order[-1] == t[0]]
        far = sum(model.flow[*lane, *t] for lane in far_lanes) + sum(model.unmet[order] for order in orders)
        allowed = (1 - service_share) * sum(model.demand[order] for order in orders)
        model.near_enough[t or None] = (None, far - allowed, 0)
    return model
