"""A price on pollution, and a cap on its total."""

import pyomo.environ as pyo

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.view import View


def add(view: View, ledger: Ledger, carbon_price: float | None = None, emissions_cap: float | None = None) -> None:
    if carbon_price is not None:
        price_carbon(view, ledger, carbon_price)
    if emissions_cap is not None:
        cap_emissions(view, emissions_cap)


def price_carbon(view: View, ledger: Ledger, price: float) -> None:
    if price < 0:
        raise InputError("carbon_price cannot be negative.")
    view.block.carbon_price = pyo.Param(initialize=price, mutable=True)
    for period in view.periods:
        ledger.cost_of_pollution("carbon", view.block.carbon_price, view.pollution(period), period)


def cap_emissions(view: View, cap: float) -> None:
    view.block.emissions_cap = pyo.Param(initialize=cap, mutable=True)
    view.block.within_cap = pyo.Constraint(expr=view.pollution() <= view.block.emissions_cap)
