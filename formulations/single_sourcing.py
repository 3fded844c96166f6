"""Each customer is served by one warehouse.

subject to  deliver[w,c] = demand[c] serves[w,c],   serves[w,c] binary

As demand is met exactly, one `serves` is 1 for each customer that orders anything.

In a general network, a customer gets all that it orders in a period from one site, by any modes. The site may change
from one period to the next. Where a customer may go short, or also passes on, keeps or makes goods, the = is a <=.
"""

from collections import Counter, defaultdict

import pyomo.environ as pyo

import gscn_pyomo as gscn

LAST = True  # another formulation may let demand go unmet


def add(view: gscn.View, ledger: gscn.Ledger) -> None:
    orders = {(order.site, order.product, order.period): order for order in view.orders}
    arriving = defaultdict(list)
    for flow in view.flows:
        if (flow.destination, flow.product, flow.period) in orders:
            arriving[flow.origin, flow.destination, flow.product, flow.period].append(flow.quantity)
    keeps_or_makes = {row.site for row in (*view.stock, *view.runs)}
    passes_on = {(flow.origin, flow.product) for flow in view.flows}
    orders_of = Counter((c, t) for c, _, t in orders)

    choices = dict.fromkeys(view.index(w, c, period=t) for w, c, _, t in arriving)
    view.block.serves = serves = pyo.Var(list(choices), domain=pyo.Binary)
    all_or_nothing, sources = {}, defaultdict[tuple[str, str], dict](dict)
    for (w, c, p, t), flows in arriving.items():
        order, choice = orders[c, p, t], serves[view.index(w, c, period=t)]
        only_orders = c not in keeps_or_makes and (c, p) not in passes_on
        is_exact = only_orders and pyo.is_fixed(order.unmet)
        most = order.demand if only_orders else view.most_units(p)
        all_or_nothing[view.index(w, c, product=p, period=t)] = (0 if is_exact else None, sum(flows) - most * choice, 0)
        if not is_exact or orders_of[c, t] > 1:  # otherwise the demand's own row leaves one source
            sources[c, t][w] = choice
    view.add_rules("all_or_nothing", all_or_nothing)
    view.add_rules("one_source", {view.index(c, period=t): sum(own.values()) <= 1 for (c, t), own in sources.items()})
