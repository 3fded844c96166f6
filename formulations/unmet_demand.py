"""Demand may go unmet, at a penalty for each unit.

minimise    total_cost + unmet_penalty sum_c unmet[c]
subject to  sum_w deliver[w,c] + unmet[c] = demand[c],   unmet[c] >= 0

In a general network, a row of demand that has an unmet_cost keeps it.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, unmet_penalty: float = 100.0) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    if network.is_general:
        for c, unmet in model.unmet.items():
            if unmet.fixed:
                unmet.unfix()
                model.unmet_penalty[c] = unmet_penalty
        return model
    model.unmet = pyo.Var(model.customers, domain=pyo.NonNegativeReals)
    for c in model.customers:
        model.demand_met[c] = model.demand_met[c].body + model.unmet[c] == model.demand[c]
    model.total_cost.expr += unmet_penalty * sum(model.unmet.values())
    return model
