"""A tax on each unit of pollution.

minimise    total_cost + carbon_price total_pollution

The limit per product still holds; `--set pollution_limit=none` lifts it.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network, carbon_price: float = 1.0) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    model.carbon_price = pyo.Param(initialize=carbon_price, mutable=True)
    model.total_cost.expr += model.carbon_price * model.total_pollution
    return model
