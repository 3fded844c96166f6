"""One thread's working copy of the kernels' state, with the few things that Python does to it."""

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition import Role
from gscn_pyomo.compiler.sparse import Compressed
from gscn_pyomo.prmpa.arrays import Rows
from gscn_pyomo.prmpa.descent import Searcher
from gscn_pyomo.prmpa.estimates import new_estimates
from gscn_pyomo.prmpa.evaluation import evaluate, new_allocation, new_prices
from gscn_pyomo.prmpa.jit import HUGE
from gscn_pyomo.prmpa.memory import new_memory
from gscn_pyomo.prmpa.moves import new_moves
from gscn_pyomo.prmpa.repair import new_rules
from gscn_pyomo.prmpa.simplex import new_tree
from gscn_pyomo.solvers.pricing import PriceList, price_list

SHORTLIST = 8
MOST_PRICE_LISTS = 48
PRICE_CELLS = 4_000_000  # all lists together


def site_rules(layout: Layout) -> Rows:
    """The user's constraints on sites alone, and each tier's need."""
    program, sites, count = layout.program, layout.sites, len(layout.sites.lower)
    numbers = np.flatnonzero(layout.role == Role.SITE_RULE)
    rows = program.rows.take(numbers)
    site = layout.item[rows.index] - layout.graph.first_site
    is_site = site < count
    constant = rows.reduce(np.add, np.where(is_site, 0, rows.value * program.lower[rows.index]))
    tier = np.repeat(np.arange(len(sites.need)), np.diff(sites.first_of_tier))
    row = np.r_[rows.lines()[is_site], len(numbers) + tier]
    value = np.r_[rows.value[is_site], sites.capacity[:-1]]
    lower = np.r_[program.row_lower[numbers] - constant, sites.need]
    upper = np.r_[program.row_upper[numbers] - constant, np.full(len(sites.need), HUGE)]
    scale = np.full(len(lower), 1e-9)
    np.maximum.at(scale, row, np.abs(value))
    by_site = Compressed.from_entries(np.r_[site[is_site], np.arange(count - 1)], row, value / scale[row], count)
    return Rows(*by_site, *np.clip([lower / scale, upper / scale], -HUGE, HUGE))


class SiteSearch:
    def __init__(self, layout: Layout) -> None:
        self.layout, graph, count = layout, layout.graph, len(layout.sites.lower)
        supply_lanes = np.arange(graph.first_lane[graph.first_of_case[-1]], graph.first_gate)
        repriced = np.union1d(layout.item[layout.program.rows.take(layout.priced_rows).index], supply_lanes)
        lists = 1 if layout.is_pure else int(np.clip(PRICE_CELLS // (len(repriced) + 1), 4, MOST_PRICE_LISTS))
        self.searcher = Searcher(
            graph=graph,
            sites=layout.sites,
            rules=new_rules(site_rules(layout)),
            tree=new_tree(graph),
            saved_tree=new_tree(graph),
            prices=new_prices(graph, count, repriced, lists + 1),
            allocation=new_allocation(graph, count),
            estimates=new_estimates(graph, count),
            moves=new_moves(count, SHORTLIST),
            memory=new_memory(count),
        )
        self.design, self.state = self.searcher.allocation.design, self.searcher.allocation.state
        self.state.resolution = 1e-13 * graph.demand.sum()
        self.add_prices(price_list(layout, np.zeros(len(layout.role))))

    def add_prices(self, added: PriceList) -> None:
        """When the pool is full, the list that has gone longest without a win makes way."""
        prices, state = self.searcher.prices, self.state
        place = state.lists if state.lists < len(prices.constant) - 1 else int(prices.last_won[:-1].argmin())
        state.lists = max(state.lists, place + 1)
        self._store(added, place)

    def bound_under(self, trial: PriceList) -> float:
        """What one list makes of `design`. The last place in the pool is kept for this."""
        state, before = self.state, (self.state.lists, self.state.current)
        state.lists, state.current = 0, len(self.searcher.prices.constant) - 1
        self._store(trial, state.current)
        bound = self.evaluate()
        state.lists, state.current = before
        return bound

    def _store(self, added: PriceList, place: int) -> None:
        graph, prices, state = self.layout.graph, self.searcher.prices, self.state
        state.loaded = -1
        prices.cost[place], prices.constant[place] = added.cost[prices.item], added.constant
        dearest = np.abs(added.cost[: graph.first_site]).max(initial=0) + 1e-6
        per_product = np.bincount(graph.material_gate, graph.material_rate).max(initial=0)
        prices.penalty[place] = 100 * dearest * (3 + per_product)
        prices.overshoot[place], prices.last_won[place], prices.suppliers[place] = 0, state.designs, 0

    def evaluate(self) -> float:
        """Solve the flows of `design`, under the price list that bounds it best."""
        searcher = self.searcher
        return evaluate(searcher.graph, searcher.tree, searcher.prices, searcher.allocation, HUGE)

    def keeps_rules(self, design: np.ndarray) -> bool:
        rows = self.searcher.rules.rows
        activity = Compressed(*rows[:3]).combine(design * 1.0, len(rows.lower))
        return bool((np.maximum(rows.lower - activity, activity - rows.upper) <= 1e-9).all())

    def hash(self, design: np.ndarray) -> int:
        return np.bitwise_xor.reduce(self.searcher.allocation.site_hash[design])

    def remember(self, design: np.ndarray, bound: float, settled: bool = True) -> None:
        memory, key = self.searcher.memory, self.hash(design)
        slot = key & (len(memory.key) - 1)
        memory.key[slot], memory.bound[slot], memory.searched[slot], memory.settled[slot] = (key, bound, 0, settled)

    def values(self) -> np.ndarray:
        """The last flow solved, by column."""
        layout, allocation = self.layout, self.searcher.allocation
        values = np.append(np.clip(0.0, layout.program.lower, layout.program.upper), 0)
        values[layout.column[allocation.arc[: self.state.arcs]]] = allocation.amount[: self.state.arcs]
        values[layout.site_columns] = self.design[:-1]
        return values[:-1]

    def likely_columns(self) -> np.ndarray:
        """The lanes in the last flow solved, and those nearest to entering it."""
        layout, graph, potential = self.layout, self.layout.graph, self.searcher.tree.potential
        products = graph.first_lane[graph.first_of_case[-1]]
        lanes = np.flatnonzero(self.design[graph.site][layout.lane_gate[:products]])
        flow = layout.per_item(self.values())
        lanes = lanes[np.bincount(graph.head[:products], flow[:products], len(potential))[graph.head[lanes]] > 0]
        margin = self.searcher.allocation.cost[lanes] + potential[graph.tail[lanes]] - potential[graph.head[lanes]]
        count = int(1.3 * len(potential)) + 40
        likely = flow > 0
        likely[lanes[np.argpartition(margin, count)[:count]] if count < len(lanes) else lanes] = True
        return likely[layout.item]
