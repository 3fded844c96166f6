"""Each customer is served by one warehouse.

subject to  deliver[w,c] = demand[c] serves[w,c],   serves[w,c] binary

As demand is met exactly, one `serves` is 1 for each customer that orders anything.

In a general network, a customer gets all that it orders in a period from one site, by any modes. The site may change
from one period to the next. Where a customer may go short, or also passes on, keeps or makes goods, the = is a <=.
"""

from collections import defaultdict

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(network: gscn.Network) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    if network.is_general:
        add_general_rule(model, network)
        return model
    model.serves = pyo.Var(model.delivery_lanes, domain=pyo.Binary)
    model.all_or_nothing = pyo.Constraint(model.delivery_lanes)
    for w, c in model.delivery_lanes:
        model.all_or_nothing[w, c] = model.deliver[w, c] == model.demand[c] * model.serves[w, c]
    return model


def add_general_rule(model: pyo.ConcreteModel, network: gscn.Network) -> None:
    """p and t are tuples, which are empty where the network names no products or periods."""
    first_product = 2 + network.lanes["mode"].any()
    first_period = first_product + bool(model.products)
    arriving, passes_on = defaultdict(list), set()
    for index, flow in model.flow.items():
        (w, c), p, t = index[:2], index[first_product:first_period], index[first_period:]
        passes_on.add((w, p))
        if (c, *p, *t) in model.demand:
            arriving[w, c, p, t].append(flow)
    keeps_or_makes = {*network.sites["site"][network.sites["storage"] > 0], *network.production["site"]}

    model.serves = pyo.Var(list(dict.fromkeys((w, c, *t) for w, c, _, t in arriving)), domain=pyo.Binary)
    model.all_or_nothing = pyo.Constraint([(w, c, *p, *t) for w, c, p, t in arriving])
    for (w, c, p, t), flows in arriving.items():
        only_orders = c not in keeps_or_makes and (c, p) not in passes_on
        most = model.demand[c, *p, *t] if only_orders else model.most_units[p or None]
        is_exact = only_orders and model.unmet[c, *p, *t].fixed
        model.all_or_nothing[w, c, *p, *t] = (0 if is_exact else None, sum(flows) - most * model.serves[w, c, *t], 0)

    sources = defaultdict(list)
    for (_, *customer), serves in model.serves.items():
        sources[tuple(customer)].append(serves)
    model.one_source = pyo.Constraint(list(sources))
    for customer, choices in sources.items():
        model.one_source[customer] = sum(choices) <= 1
