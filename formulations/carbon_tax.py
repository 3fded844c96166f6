"""A tax on each unit of pollution.

minimise    total_cost + carbon_price total_pollution

The limit per product still holds; `--set pollution_limit=none` lifts it.
"""

import gscn_pyomo as gscn
from gscn_pyomo.model.features.carbon import price_carbon


def add(view: gscn.View, ledger: gscn.Ledger, carbon_price: float = 1.0) -> None:
    price_carbon(view, ledger, carbon_price)
