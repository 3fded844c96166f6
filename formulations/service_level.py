"""Serve at least a share of all demand, and at least another of each customer's.

subject to  sum_w deliver[w,c] + unmet[c] = demand[c]
            0 <= unmet[c] <= (1 - customer_level) demand[c]
            sum_c unmet[c] <= (1 - service_level) sum_c demand[c]

In a general network, c is a customer's demand for one product in one period, and any unmet_cost is still paid.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, service_level: float = 0.95, customer_level: float = 0.0) -> pyo.ConcreteModel:
    if not (0 <= service_level <= 1 and 0 <= customer_level <= 1):
        raise gscn.InputError("service_level and customer_level are shares, from 0 to 1.")
    model = gscn.build_model(network)
    if network.is_general:
        model.unmet.unfix()
    else:
        model.unmet = pyo.Var(model.customers, domain=pyo.NonNegativeReals)
        for c in model.customers:
            model.demand_met[c] = model.demand_met[c].body + model.unmet[c] == model.demand[c]
    for c in model.unmet:
        model.unmet[c].setub((1 - customer_level) * model.demand[c])
    model.enough_served = pyo.Constraint(
        expr=sum(model.unmet.values()) <= (1 - service_level) * sum(model.demand.values())
    )
    return model
