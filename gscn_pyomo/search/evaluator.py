"""One thread's working copy of the kernels' state, with the few things that Python does to it."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, Rows
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.kernels.flows.evaluation import evaluate, new_allocation, new_pool
from gscn_pyomo.kernels.flows.simplex import NONE
from gscn_pyomo.kernels.flows.spanning_tree import new_tree
from gscn_pyomo.kernels.predators.descent import Searcher
from gscn_pyomo.kernels.predators.estimates import new_estimates
from gscn_pyomo.kernels.predators.memory import new_memory
from gscn_pyomo.kernels.predators.moves import new_moves
from gscn_pyomo.kernels.predators.repair import new_rules
from gscn_pyomo.search.multipliers import Multipliers, from_duals

ROUNDING = 1e-13  # of the volume
TOLERANCE = 1e-9


class Tuning(NamedTuple):
    fewest_sets: int = 4  # of multipliers
    most_sets: int = 48  # the kernel marks each with one bit
    most_cells: int = 4_000_000  # in all sets together
    penalty: float = 100  # for a unit that passes a closed site, in dearest paths
    lanes_on_a_path: int = 3
    likely_per_node: float = 1.3  # lanes that the fixed-site LP starts with
    likely_spare: int = 40


TUNING = Tuning()


def site_rules(layout: Layout) -> Rows:
    """The user's constraints on sites alone, and after them each tier's need."""
    program, sites = layout.program, layout.sites
    numbers = np.flatnonzero(layout.role == Role.SITE_RULE)
    rules = program.rows.take(numbers)
    site = layout.site_of_column[rules.index]
    is_site = site < len(sites.lower) - 1
    constant = rules.reduce(np.add, np.where(is_site, 0, rules.value * program.lower[rules.index]))
    covers = Compressed(sites.first_of_tier, np.arange(len(sites.lower) - 1), sites.capacity[:-1])
    rows = rules._replace(index=site).where(is_site).stacked_on(covers)
    lower = np.r_[program.row_lower[numbers] - constant, sites.need]
    upper = np.r_[program.row_upper[numbers] - constant, np.full(len(sites.need), HUGE)]

    scale = np.maximum(rows.reduce(np.maximum, np.abs(rows.value)), TOLERANCE)
    by_site = Compressed.from_entries(rows.index, rows.lines(), rows.value / scale[rows.lines()], len(sites.lower))
    return Rows(*by_site, *np.clip([lower / scale, upper / scale], -HUGE, HUGE))


class Evaluator:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        graph, sites = layout.graph, len(layout.sites.lower)
        in_priced_rows = np.flatnonzero(np.diff(layout.rows_by_item(layout.priced_rows).first_entry))
        repriced = np.union1d(in_priced_rows, np.arange(graph.first_site_arc)[layout.supply_lanes])
        sets = int(np.clip(TUNING.most_cells // (len(repriced) + 1), TUNING.fewest_sets, TUNING.most_sets))
        self._sets = 1 if layout.is_pure else sets
        self.searcher = Searcher(
            graph=graph,
            sites=layout.sites,
            rules=new_rules(site_rules(layout)),
            tree=new_tree(graph),
            saved_tree=new_tree(graph),
            multipliers=new_pool(graph, sites, repriced, self._sets + 1),  # the last is for trials
            allocation=new_allocation(graph, sites),
            estimates=new_estimates(graph, sites),
            moves=new_moves(sites),
            memory=new_memory(sites),
        )
        self.design = self.searcher.allocation.design
        self.status = self.searcher.allocation.status
        self.status.resolution = ROUNDING * layout.volume
        self.add_multipliers(from_duals(layout, np.zeros(len(layout.role))))

    def add_multipliers(self, added: Multipliers) -> None:
        """When the pool is full, the set that has gone longest without a win makes way."""
        if self.status.sets < self._sets:
            place = self.status.sets
            self.status.sets += 1
        else:
            place = int(self.searcher.multipliers.last_won[: self._sets].argmin())
        self._store(added, place)

    def bound_under(self, trial: Multipliers) -> float:
        """What one set makes of `design`."""
        status = self.status
        sets, current = status.sets, status.current
        status.sets, status.current = 0, self._sets
        self._store(trial, self._sets)
        bound = self.evaluate()
        status.sets, status.current = sets, current
        return bound

    def _store(self, added: Multipliers, place: int) -> None:
        graph, pool = self.layout.graph, self.searcher.multipliers
        dearest = np.abs(added.cost[: graph.first_site]).max(initial=0) + 1e-6
        materials = np.bincount(graph.material_site_arc, graph.material_rate).max(initial=0)
        pool.cost[place] = added.cost[pool.item]
        pool.constant[place] = added.constant
        pool.penalty[place] = (
            TUNING.penalty * dearest * (max(TUNING.lanes_on_a_path, self.layout.level.max() + 1) + materials)
        )
        pool.overshoot[place] = 0
        pool.last_won[place] = self.status.designs
        pool.suppliers[place] = 0
        self.status.loaded = NONE

    def evaluate(self) -> float:
        """Solve the flows of `design`, under the multipliers that bound it best."""
        searcher = self.searcher
        return evaluate(searcher.graph, searcher.tree, searcher.multipliers, searcher.allocation, HUGE)

    def keeps_rules(self, design: np.ndarray) -> bool:
        rows = self.searcher.rules.rows
        activity = Compressed(rows.first_entry, rows.row, rows.coefficient).combine(design * 1.0, len(rows.lower))
        return bool((np.maximum(rows.lower - activity, activity - rows.upper) <= TOLERANCE).all())

    def hash(self, design: np.ndarray) -> int:
        return np.bitwise_xor.reduce(self.searcher.allocation.site_hash[design])

    def remember(self, design: np.ndarray, bound: float, solved: bool = True) -> None:
        memory, key = self.searcher.memory, self.hash(design)
        slot = key & (len(memory.key) - 1)
        memory.key[slot] = key
        memory.bound[slot] = bound
        memory.searched[slot] = 0
        memory.solved[slot] = solved

    def flow(self) -> np.ndarray:
        """The last flow solved, by item."""
        allocation, count = self.searcher.allocation, self.status.arcs
        flow = np.zeros(len(self.layout.column))
        flow[allocation.arc[:count]] = allocation.amount[:count]
        return flow

    def values(self) -> np.ndarray:
        """The last flow solved, by column."""
        return self.layout.values_of(self.flow(), self.design)

    def likely_columns(self) -> np.ndarray:
        """The lanes in the last flow solved, and those nearest to entering it."""
        layout, graph, potential = self.layout, self.layout.graph, self.searcher.tree.potential
        flow, products = self.flow(), layout.supply_lanes.start
        inflow = np.bincount(graph.head[:products], flow[:products], len(potential))
        is_open = self.design[graph.site][layout.lane_site_arc[:products]]
        lanes = np.flatnonzero(is_open & (inflow[graph.head[:products]] > 0))
        count = int(TUNING.likely_per_node * len(potential)) + TUNING.likely_spare
        if count < len(lanes):
            cost = self.searcher.allocation.cost[lanes]
            reduced_cost = cost + potential[graph.tail[lanes]] - potential[graph.head[lanes]]
            lanes = lanes[np.argpartition(reduced_cost, count)[:count]]
        likely = flow > 0
        likely[lanes] = True
        return layout.columns_with(likely)
