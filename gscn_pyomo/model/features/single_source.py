"""One site w supplies a site c with all products in a period t, by any modes.

sum of the flows of p from w to c <= most[c,p,t] source[w,c,t],   sum_w source[w,c,t] <= 1

Where c only takes its order, and all of it, `most` is that order and the <= is an =.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import Any

import pyomo.environ as pyo

from gscn_pyomo.model.building import Expression, total
from gscn_pyomo.model.derived import derive, is_in_use
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger
from gscn_pyomo.model.view import View


def add(view: GeneralView, ledger: Ledger) -> None:
    if not view.has("sites", "single_source"):
        return
    places = {(site.site, site.period) for site in view.sites if site.single_source == 1}
    arriving = {
        at: flow
        for at, flow in enumerate(view.flows)
        if flow.is_available and (flow.destination, flow.period) in places
    }
    origins = Counter(
        (c, t) for _, c, t in {(each.origin, each.destination, each.period) for each in arriving.values()}
    )
    contested = [at for at, flow in arriving.items() if origins[flow.destination, flow.period] > 1]
    if not contested:
        return
    names = "source", "from_its_source", "single_source"
    for index, flows in from_one_source(view, contested, view.amounts.units, *names).items():
        derive(view.block, [view.block.source[index]], is_in_use, total(flows))


def from_one_source(
    view: View, positions: Iterable[int], most_on: Callable[[int], Expression], binary: str, link: str, choice: str
) -> dict[Any, list[Expression]]:
    """Holds the flows at these positions to it, with components of those names. Returns the flows of each binary."""
    flows, orders = view.flows, {(order.site, order.product, order.period): order for order in view.orders}
    arriving, by_source = defaultdict(list), defaultdict(list)
    for at in positions:
        flow = flows[at]
        arriving[flow.origin, flow.destination, flow.product, flow.period].append(at)
        by_source[view.index(flow.origin, flow.destination, period=flow.period)].append(flow.quantity)
    keeps_or_makes = {row.site for row in (*view.stock, *view.runs)}
    passes_on = {(flow.origin, flow.product) for flow in flows}
    products = Counter((c, t) for c, _, t in {each[1:] for each in arriving})

    view.block.add_component(binary, is_source := pyo.Var(list(by_source), domain=pyo.Binary))
    links, sources = {}, defaultdict[tuple[str, str], dict](dict)
    for (w, c, p, t), own in arriving.items():
        chosen, is_busy = is_source[view.index(w, c, period=t)], c in keeps_or_makes or (c, p) in passes_on
        order = None if is_busy else orders.get((c, p, t))
        is_exact = order is not None and pyo.is_fixed(order.unmet)
        excess = sum(flows[at].quantity for at in own) - (most_on(own[0]) if order is None else order.demand) * chosen
        links[view.index(w, c, product=p, period=t)] = (0 if is_exact else None, excess, 0)
        if not is_exact or products[c, t] > 1:  # otherwise the demand's own row leaves one source
            sources[c, t][w] = chosen
    view.add_rules(link, links)
    view.add_rules(choice, {view.index(c, period=t): sum(own.values()) <= 1 for (c, t), own in sources.items()})
    return by_source
