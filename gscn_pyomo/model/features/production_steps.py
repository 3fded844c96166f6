"""What a production row's runs cost on a curve, and its fixed cost and least amount in a period in which it runs."""

from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.steps import charge_for_use, cost_on_curve


def add(view: GeneralView, ledger: Ledger) -> None:
    for runs in view.amounts.of_runs("cost_curve") if view.has("production", "cost_curve") else ():
        pieces = view.tables.curves[runs.cells.cost_curve][0].pieces()
        ledger.cost("production_curve", cost_on_curve(view.block, "run", runs, pieces), at=runs.at)
    if view.has("production", "fixed_cost") or view.has("production", "min_quantity"):
        for runs in view.amounts.of_runs("fixed_cost", "min_quantity"):
            ledger.cost("production_fixed", charge_for_use(view.block, "running", runs), at=runs.at)
