"""Demand may go unmet, at a penalty for each unit.

minimise    total_cost + unmet_penalty sum_c unmet[c]
subject to  sum_w deliver[w,c] + unmet[c] = demand[c],   unmet[c] >= 0
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, unmet_penalty: float = 100.0) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    model.unmet = pyo.Var(model.customers, domain=pyo.NonNegativeReals)
    for c in model.customers:
        model.demand_met[c] = model.demand_met[c].body + model.unmet[c] == model.demand[c]
    model.total_cost.expr += unmet_penalty * sum(model.unmet.values())
    return model
