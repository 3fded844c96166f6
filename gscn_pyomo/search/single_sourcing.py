"""From a design's continuous flow, where few customers are split, to one lane for each customer."""

import functools
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT
from gscn_pyomo.compiler.compressed import starts
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition.groups import NONE, best_member, least_by, marked, numbered, sum_by
from gscn_pyomo.kernels.flows.assignment import Choices, anneal, new_assignment, new_exchange
from gscn_pyomo.kernels.jit import Record, load
from gscn_pyomo.kernels.randomness import TABLE_SIZE, Random
from gscn_pyomo.search.evaluator import Evaluator

ROUNDING = 1e-10


class Tuning(NamedTuple):
    most_choices: int = 12  # for each customer
    typical_share: float = 0.3  # the quantile of the customers' second choices that counts as a typical loss
    first_temperature: float = 1.5  # in typical losses
    first_price: float = 3.0  # of a typical demand's overload, likewise


TUNING = Tuning()


class Assigned(NamedTuple):
    excess: float  # its cost over that of the continuous flow
    lanes: np.ndarray  # the chosen ones


@functools.cache
def _noise() -> np.ndarray:
    return np.random.default_rng(0).logistic(size=TABLE_SIZE)


def single_customers(layout: Layout) -> np.ndarray:
    """By node: whether it passes nothing on, and has a lane that carries all its demand or nothing."""
    graph, lanes = layout.graph, slice(layout.graph.first_site_arc)
    is_binary = np.append(layout.program.binary, False)[layout.column[lanes]]
    is_whole = is_binary & np.isclose(layout.item_unit[lanes], graph.demand[graph.head[lanes]], rtol=ROUNDING, atol=0)
    passes_on = marked(
        graph.tail[graph.first_site_arc :][layout.lane_site_arc[graph.head[lanes] != ROOT]], len(graph.demand)
    )
    is_whole &= graph.head[lanes] < graph.first_material_node
    return marked(graph.head[lanes][is_whole], len(graph.demand)) & ~passes_on


class Assigner:
    def __init__(self, evaluator: Evaluator, random: Random, control: Record) -> None:
        self._evaluator, self._random, self._control = evaluator, random, control
        layout = self._layout = evaluator.layout
        graph, lanes = layout.graph, slice(layout.graph.first_site_arc)
        self._is_single = single_customers(layout)
        self.lanes = np.flatnonzero(self._is_single[graph.head[lanes]])
        self.columns = np.flatnonzero(
            layout.columns_with(marked(self.lanes, len(layout.column))) & layout.program.binary
        )
        can_carry_all = graph.upper[self.lanes] >= graph.demand[graph.head[self.lanes]] * (1 - ROUNDING)
        self._usable = self.lanes[can_carry_all]
        self._exchange = new_exchange()

    def compile_kernels(self) -> None:
        whole, real = np.zeros(1, np.int32), np.zeros(1)
        choices = Choices(whole, whole, whole, real, real, real, real, whole[None], real)
        load(anneal, choices, new_assignment(whole, 1, 0.0), self._exchange, 0, 0.0, self._random, self._control)

    def assign(self, most_excess: float, sweeps: int) -> Assigned | None:
        """For the design whose flow was solved last. None if no assignment is found."""
        problem = self._choices(most_excess)
        if problem is None:
            return None
        choices, lanes, start = problem
        others = np.ones(len(lanes), bool)
        others[start] = False
        second_choice = least_by(choices.customer[others], choices.cost[others], len(start))
        costs = np.r_[second_choice[np.isfinite(second_choice) & (second_choice > 0)], 1e-6]
        typical = float(np.quantile(costs, TUNING.typical_share))
        state = new_assignment(start, len(choices.capacity), TUNING.first_price * typical / choices.demand.mean())
        temperature = TUNING.first_temperature * typical
        excess = anneal(choices, state, self._exchange, sweeps, temperature, self._random, self._control)
        return Assigned(excess, lanes[state.best]) if excess < HUGE else None

    def _choices(self, most_excess: float) -> tuple[Choices, np.ndarray, np.ndarray] | None:
        """Costs are reduced costs, so a lane that costs more than `most_excess` is in no assignment of use."""
        layout, graph, evaluator = self._layout, self._layout.graph, self._evaluator
        potential, cost, flow = evaluator.searcher.tree.potential, evaluator.searcher.allocation.cost, evaluator.flow()
        lanes = self._usable[evaluator.design[graph.site][layout.lane_site_arc[self._usable]]]
        site_arc, node = layout.lane_site_arc[lanes], graph.head[lanes]

        # An idle site's potentials are arbitrary, so what reaches it is priced by the cheapest way there.
        items = graph.first_site_arc + np.arange(graph.first_of_case[-1])
        entry_price = potential[graph.tail[items]]
        if (graph.tail[items] != ROOT).any():
            inflow = sum_by(graph.head[: graph.first_site_arc], flow[: graph.first_site_arc], len(graph.demand))
            entry_price = np.where(
                inflow[graph.tail[items]] > 0, entry_price, self._cheapest_inflow()[graph.tail[items]]
            )
        price = np.where(flow[items] > 0, potential[graph.head[items]], entry_price + cost[items])
        rent = np.where(flow[items] >= graph.upper[items], np.maximum(price - entry_price - cost[items], 0), 0)

        delivered = cost[lanes] + price[site_arc]
        reduced_cost = (delivered - least_by(node, delivered, len(graph.demand))[node]) * graph.demand[node]
        kept = np.flatnonzero((reduced_cost <= most_excess) | (flow[lanes] > 0))
        kept = kept[np.lexsort((reduced_cost[kept], node[kept]))]
        kept = kept[np.arange(len(kept)) - np.searchsorted(node[kept], node[kept]) < TUNING.most_choices]
        lanes, customer, bin_ = lanes[kept], numbered(node[kept]), numbered(site_arc[kept])
        if not len(lanes) or customer[-1] + 1 < self._is_single.sum():
            return None

        bins = np.unique(site_arc[kept])
        to_others = (
            flow[items] - sum_by(layout.lane_site_arc[self.lanes], flow[self.lanes], len(graph.site))[: len(items)]
        )
        choice_in = np.full((len(bins), customer[-1] + 1), NONE, np.int32)
        choice_in[bin_, customer] = np.arange(len(lanes))
        choices = Choices(
            first=starts(np.bincount(customer)),
            customer=customer.astype(np.int32),
            bin=bin_.astype(np.int32),
            cost=reduced_cost[kept],
            demand=graph.demand[self._is_single],
            capacity=(graph.upper[items] * (1 + ROUNDING) - to_others)[bins],
            rent=rent[bins],
            choice_in=choice_in,
            noise=_noise(),
        )
        return choices, lanes, best_member(customer, -flow[lanes], customer[-1] + 1).astype(np.int32)

    def _cheapest_inflow(self) -> np.ndarray:
        """By node."""
        layout, graph, evaluator = self._layout, self._layout.graph, self._evaluator
        products = slice(layout.supply_lanes.start)
        is_open = evaluator.design[graph.site][layout.lane_site_arc[products]]
        lanes = np.flatnonzero(is_open & ~self._is_single[graph.head[products]])
        price = evaluator.searcher.tree.potential[graph.tail[lanes]] + evaluator.searcher.allocation.cost[lanes]
        cheapest = np.minimum(
            least_by(graph.head[lanes], price, len(graph.demand)), evaluator.searcher.allocation.cost[-1]
        )
        cheapest[ROOT] = 0
        return cheapest

    def values(self, assigned: Assigned) -> np.ndarray:
        """By column: the last flow, with these lanes for single-sourced customers. Upstream may not balance."""
        graph, flow = self._layout.graph, self._evaluator.flow()
        flow[self.lanes] = 0
        flow[assigned.lanes] = graph.demand[graph.head[assigned.lanes]]
        site_arcs = slice(graph.first_site_arc, graph.first_site)
        flow[site_arcs] = sum_by(self._layout.lane_site_arc, flow[: graph.first_site_arc], len(graph.site))
        return self._layout.values_of(flow, self._evaluator.design)
