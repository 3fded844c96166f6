"""Each customer is served by one warehouse.

subject to  deliver[w,c] = demand[c] serves[w,c],   serves[w,c] binary

As demand is met exactly, one `serves` is 1 for each customer that orders anything.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    model.serves = pyo.Var(model.delivery_lanes, domain=pyo.Binary)
    model.all_or_nothing = pyo.Constraint(model.delivery_lanes)
    for w, c in model.delivery_lanes:
        model.all_or_nothing[w, c] = model.deliver[w, c] == model.demand[c] * model.serves[w, c]
    return model
