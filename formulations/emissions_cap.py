"""A cap on total pollution, in place of the limit per product.

subject to  total_pollution <= emissions_cap

Without a value, the cap is what the limit per product allows for the whole demand. It holds over all periods.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, emissions_cap: float | None = None) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    if emissions_cap is None:
        if network.pollution_limit is None:
            raise gscn.InputError("there is no cap. Give one with --set emissions_cap=NUMBER.")
        emissions_cap = network.pollution_limit * sum(map(pyo.value, model.demand.values()))
    model.pollution_cap.deactivate()
    model.emissions_cap = pyo.Param(initialize=emissions_cap, mutable=True)
    model.within_cap = pyo.Constraint(expr=model.total_pollution <= model.emissions_cap)
    return model
