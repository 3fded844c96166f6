"""An allowance of pollution: more permits can be bought, and spare ones sold.

minimise    total_cost + buy_price permits_bought - sell_price permits_sold
subject to  total_pollution <= allowance + permits_bought - permits_sold
            0 <= permits_bought,   0 <= permits_sold <= allowance

The limit per product still holds; `--set pollution_limit=none` lifts it.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network, allowance: float = 0.0, buy_price: float = 1.0, sell_price: float | None = None
) -> pyo.ConcreteModel:
    sell_price = buy_price if sell_price is None else sell_price
    if sell_price > buy_price:
        raise gscn.InputError("sell_price is above buy_price, so permits would be bought only to be sold.")
    model = gscn.build_model(network)
    model.permits_bought = pyo.Var(domain=pyo.NonNegativeReals)
    model.permits_sold = pyo.Var(bounds=(0, allowance))
    model.permits_held = pyo.Constraint(
        expr=model.total_pollution <= allowance + model.permits_bought - model.permits_sold
    )
    model.total_cost.expr += buy_price * model.permits_bought - sell_price * model.permits_sold
    return model
