"""An open site keeps at least so much of a product at the end of a period."""

from gscn_pyomo.model.building import key
from gscn_pyomo.model.derived import define
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger


def add(view: GeneralView, ledger: Ledger) -> None:
    for level in view.tables.levels.itertuples() if view.has("stock", "minimum") else ():
        if level.minimum:
            index, (_, site) = (
                key(level.site, level.product, level.period),
                view.amounts.site_at[level.site, level.period],
            )
            define(view.block, "stock_minimum", index, (0, view.block.stock[index] - level.minimum * site.open, None))
