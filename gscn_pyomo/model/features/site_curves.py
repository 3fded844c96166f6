"""What a site's throughput costs on a curve, and its safety stock, which follows the square root."""

from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.steps import cost_on_curve
from gscn_pyomo.network.economics.curves import square_root


def add(view: GeneralView, ledger: Ledger) -> None:
    for sent in view.amounts.of_sites("cost_curve") if view.has("sites", "cost_curve") else ():
        pieces = view.tables.curves[sent.cells.cost_curve][0].pieces()
        ledger.cost("site_curve", cost_on_curve(view.block, "site", sent, pieces), at=sent.at)
    for sent in view.amounts.of_sites("safety_stock_cost") if view.has("sites", "safety_stock_cost") else ():
        pieces = square_root(sent.cells.safety_stock_cost, sent.cells.safety_stock_at, sent.limit)
        ledger.cost("safety_stock", cost_on_curve(view.block, "safety", sent, pieces), at=sent.at)
