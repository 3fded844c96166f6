"""Each unit that crosses a border pays a share of its value."""

from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.view import View


def add(view: View, ledger: Ledger) -> None:
    for flow in view.flows if view.has("lanes", "duty_rate") else ():
        if flow.duty_rate > 0:
            ledger.cost("duty", flow.duty_rate * flow.value * flow.quantity, at=flow)
