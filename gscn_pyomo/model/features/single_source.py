"""One site w supplies a site c with all products in a period t, by any modes.

sum of the flows of p from w to c <= most[c,p,t] source[w,c,t],   sum_w source[w,c,t] <= 1
"""

from collections import defaultdict

import pyomo.environ as pyo

from gscn_pyomo.model.building import key, total
from gscn_pyomo.model.derived import constrain, derive, is_in_use, member
from gscn_pyomo.model.general.view import GeneralView
from gscn_pyomo.model.ledger import Ledger


def add(view: GeneralView, ledger: Ledger) -> None:
    if not view.has("sites", "single_source"):
        return
    block, flows = view.block, view.flows
    places = {(site.site, site.period) for site in view.sites if site.single_source == 1}
    arriving = defaultdict[tuple[str, str], dict](lambda: defaultdict(lambda: defaultdict(list)))
    for at, flow in enumerate(flows):
        if flow.is_available and (flow.destination, flow.period) in places:
            arriving[flow.destination, flow.period][flow.origin][flow.product].append(at)
    demand = {(order.site, order.product, order.period): order.demand for order in view.orders}
    busy = {row.site for row in (*view.stock, *view.runs)} | {flow.origin for flow in flows}
    for (c, t), by_origin in arriving.items():
        if len(by_origin) < 2:
            continue
        sources = [member(block, "source", key(w, c, t), pyo.Binary) for w in by_origin]
        constrain(block, "single_source", key(c, t), total(sources) <= 1)
        for source, (w, by_product) in zip(sources, by_origin.items(), strict=True):
            carried = {p: total(flows[at].quantity for at in positions) for p, positions in by_product.items()}
            for p, positions in by_product.items():
                most = view.amounts.units(positions[0]) if c in busy else demand[c, p, t]
                constrain(block, "from_its_source", key(w, c, p, t), (None, carried[p] - most * source, 0))
            derive(block, [source], is_in_use, sum(carried.values()))
