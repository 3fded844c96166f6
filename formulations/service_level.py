"""Serve at least a share of all demand, and at least another of each customer's.

subject to  sum_w deliver[w,c] + unmet[c] = demand[c]
            0 <= unmet[c] <= (1 - customer_level) demand[c]
            sum_c unmet[c] <= (1 - service_level) sum_c demand[c]

In a general network, c is a customer's demand for one product in one period, and any unmet_cost is still paid.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def add(view: gscn.View, ledger: gscn.Ledger, service_level: float = 0.95, customer_level: float = 0.0) -> None:
    if not (0 <= service_level <= 1 and 0 <= customer_level <= 1):
        raise gscn.InputError("service_level and customer_level are shares, from 0 to 1.")
    view.allow_unmet(0)
    orders = view.orders
    for order in orders:
        order.unmet.setub((1 - customer_level) * order.demand)
    allowed = (1 - service_level) * sum(order.demand for order in orders)
    view.block.enough_served = pyo.Constraint(expr=sum(order.unmet for order in orders) <= allowed)
