"""A price on pollution, and caps on it: in all, in each period, and for each unit in a period."""

import pyomo.environ as pyo

from gscn_pyomo.errors import InputError
from gscn_pyomo.model.building import key, parameter
from gscn_pyomo.model.derived import constrain
from gscn_pyomo.model.ledger import POLLUTION, Ledger
from gscn_pyomo.model.limits import Limit, keep
from gscn_pyomo.model.view import View
from gscn_pyomo.network.economics.rules import TOTAL


def add(view: View, ledger: Ledger, carbon_price: float | None = None, emissions_cap: float | None = None) -> None:
    if carbon_price is not None:
        price_carbon(view, ledger, carbon_price)
    if emissions_cap is not None:
        cap_emissions(view, emissions_cap)
    for period, price in _own(view, "carbon_price").items():
        ledger.cost_of_pollution("carbon", price, view.pollution(period), period)
    for period, cap in _own(view, "emissions_cap").items():
        _add_cap(view, "within_period_cap", Limit("emissions_cap", POLLUTION, view.pollution(period), cap, period))
    for period, limit in _own(view, "pollution_limit").items():
        view.block.pollution_cap[key(period)].deactivate()
        units = view.counted(period)
        _add_cap(
            view,
            "within_period_limit",
            Limit("pollution_limit", POLLUTION, view.pollution(period), limit, period, whole=units),
        )


def _own(view: View, column: str) -> dict[str, pyo.Param]:
    """By period, those that the table of periods gives, as members of a new parameter."""
    if not (cells := view.shape.of_periods(column)):
        return {}
    view.block.add_component(f"period_{column}", held := parameter({key(t): cell for t, cell in cells.items()}))
    return {period: held[key(period)] for period in cells}


def _add_cap(view: View, name: str, limit: Limit) -> None:
    row = constrain(view.block, name, limit.period, (None, limit.excess, 0))
    keep(view.block, limit._replace(constraint=row))


def price_carbon(view: View, ledger: Ledger, price: float) -> None:
    """In the periods that have no price of their own."""
    if price < 0:
        raise InputError("carbon_price cannot be negative.")
    view.block.carbon_price = pyo.Param(initialize=price, mutable=True)
    for period in (period for period in view.periods if period not in view.shape.of_periods("carbon_price")):
        ledger.cost_of_pollution("carbon", view.block.carbon_price, view.pollution(period), period)


def cap_emissions(view: View, cap: float) -> None:
    block, period = view.block, TOTAL * (len(view.periods) > 1)
    block.emissions_cap = pyo.Param(initialize=cap, mutable=True)
    block.within_cap = pyo.Constraint(expr=view.pollution() <= block.emissions_cap)
    keep(
        block,
        Limit("emissions_cap", POLLUTION, view.pollution(), block.emissions_cap, period, constraint=block.within_cap),
    )
