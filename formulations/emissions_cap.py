"""A cap on total pollution, in place of the limit per product.

subject to  total_pollution <= emissions_cap

Without a value, the cap is what the limit per product allows for the whole demand. It holds over all periods.
"""

import math

import pyomo.environ as pyo

import gscn_pyomo as gscn
from gscn_pyomo.model.features.carbon import cap_emissions


def add(view: gscn.View, ledger: gscn.Ledger, emissions_cap: float | None = None) -> None:
    if emissions_cap is None:
        if view.pollution_limit == math.inf:
            raise gscn.InputError("there is no cap. Give one with --set emissions_cap=NUMBER.")
        emissions_cap = view.pollution_limit * sum(pyo.value(order.demand) for order in view.orders)
    view.block.pollution_cap.deactivate()
    cap_emissions(view, emissions_cap)
