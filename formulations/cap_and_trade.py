"""An allowance of pollution: more permits can be bought, and spare ones sold.

minimise    total_cost + buy_price permits_bought - sell_price permits_sold
subject to  total_pollution <= allowance + permits_bought - permits_sold
            0 <= permits_bought,   0 <= permits_sold <= allowance

The limit per product still holds; `--set pollution_limit=none` lifts it.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def add(
    view: gscn.View,
    ledger: gscn.Ledger,
    allowance: float = 0.0,
    buy_price: float = 1.0,
    sell_price: float | None = None,
) -> None:
    sell_price = buy_price if sell_price is None else sell_price
    if sell_price > buy_price:
        raise gscn.InputError("sell_price is above buy_price, so permits would be bought only to be sold.")
    block = view.block
    block.permits_bought = pyo.Var(domain=pyo.NonNegativeReals)
    block.permits_sold = pyo.Var(bounds=(0, allowance))
    block.permits_held = pyo.Constraint(expr=view.pollution() <= allowance + block.permits_bought - block.permits_sold)
    ledger.cost("permits", buy_price * block.permits_bought - sell_price * block.permits_sold)
