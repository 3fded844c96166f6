"""Each customer is served by one warehouse.

subject to  deliver[w,c] = demand[c] serves[w,c],   serves[w,c] binary

As demand is met exactly, one `serves` is 1 for each customer that orders anything.

In a general network, a customer gets all that it orders in a period from one site, by any modes. The site may change
from one period to the next. Where a customer may go short, or also passes on, keeps or makes goods, the = is a <=.
"""

import gscn_pyomo as gscn
from gscn_pyomo.model.features.single_source import from_one_source

LAST = True  # another formulation may let demand go unmet


def add(view: gscn.View, ledger: gscn.Ledger) -> None:
    flows, orders = view.flows, {(order.site, order.product, order.period) for order in view.orders}
    ordered = [at for at, flow in enumerate(flows) if (flow.destination, flow.product, flow.period) in orders]
    from_one_source(
        view, ordered, lambda at: view.most_units(flows[at].product), "serves", "all_or_nothing", "one_source"
    )
