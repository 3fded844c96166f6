"""Goods in transit tie up their value."""

from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.view import View

DAYS_IN_A_YEAR = 365


def add(view: View, ledger: Ledger, holding_rate: float = 0.0) -> None:
    for flow in view.flows if holding_rate and view.has("lanes", "transit_days") else ():
        if flow.transit_days > 0:
            rate = flow.value * holding_rate * flow.transit_days / DAYS_IN_A_YEAR
            ledger.cost("transit", rate * flow.quantity, at=flow)
