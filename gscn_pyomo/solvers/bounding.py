"""Sets the Lagrangian up for a model, and uses it to bound the cost and to rule sites in or out."""

import copy
import math
from collections.abc import Callable

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition import Role
from gscn_pyomo.prmpa.arrays import ROOT, Sites
from gscn_pyomo.prmpa.jit import HUGE
from gscn_pyomo.prmpa.lagrangian import Lagrangian, Relaxation, ascend, new_lagrangian
from gscn_pyomo.solvers.pricing import PriceList, least_costs, price_list, priced_in

PROBE_STEPS = 40
TILT_STEPS = 60
RUNAWAY = 1e22


def unbounded_rows(layout: Layout) -> np.ndarray:
    """The rows that hold an unbounded variable of the user's. Only an LP can find prices that tame it."""
    program, own = layout.program, layout.user_columns
    loose = own[np.isinf(program.upper[own] - program.lower[own])]
    rows = np.unique(program.columns.take(loose).index) if len(loose) else loose
    return rows[layout.role[rows] == Role.SIDE]


class Bounder:
    name = "the Lagrangian"

    def __init__(self, layout: Layout, duals: np.ndarray) -> None:
        """`duals`, by row, gives the prices at which `unbounded_rows` are held."""
        self.layout, program, held = layout, layout.program, unbounded_rows(layout)
        self._held_duals = np.zeros(len(layout.role))
        self._held_duals[held] = duals[held]
        cost, self._constant = priced_in(layout, held, duals[held])
        self._numbers = np.setdiff1d(np.flatnonzero(layout.role <= Role.SITE_RULE), held)
        others = layout.other_columns
        loose = np.isinf(program.upper[others] - program.lower[others])
        rest = float(least_costs(program, cost, others[loose]).sum())
        self._is_proof = layout.finite and math.isfinite(rest)
        self._constant += rest if math.isfinite(rest) else 0.0
        cost[others[loose]] = 0
        self.graph, self.rows = (layout.graph._replace(cost=layout.per_item(cost)), layout.rows_by_item(self._numbers))
        start = np.r_[self._first_prices(), np.zeros(len(self._numbers))]
        turnover = float((np.abs(start[: len(self.graph.demand)]) * self.graph.demand).sum())
        other_lower = np.where(loose, 0, program.lower[others])
        self.lagrangian = new_lagrangian(
            self.graph,
            self.rows,
            other_lower,
            layout.owner,
            start,
            self._weights(),
            self._reach(),
            0.06 * turnover + 1e-3,
        )

    def _first_prices(self) -> np.ndarray:
        """The cheapest way to each node, with fixed costs spread over capacity."""
        graph = self.graph
        price, suppliers = np.full(len(graph.demand), HUGE), graph.first_of_case[-1]
        capacity = graph.upper[graph.first_gate : graph.first_site]
        shared_by = np.maximum(np.bincount(graph.site, capacity)[graph.site], 1e-9)
        unit = graph.cost[graph.first_gate : graph.first_site] + graph.cost[graph.first_site + graph.site] / shared_by
        usable = (capacity > 0) & (self.layout.sites.upper[graph.site] > 0)
        for gate in [*range(suppliers, len(unit)), *range(suppliers)]:
            if gate == 0:
                materials = price[graph.first_material_node :]
                materials[:] = np.where(materials < HUGE, np.maximum(materials, 0), 0)
                unit += np.bincount(graph.material_gate, graph.material_rate * materials, len(unit))
            if usable[gate]:
                price[ROOT], lanes = 0, slice(graph.first_lane[gate], graph.first_lane[gate + 1])
                offered = graph.cost[lanes] + unit[gate] + price[graph.tail[graph.first_gate + gate]]
                price[graph.head[lanes]] = np.minimum(price[graph.head[lanes]], offered)
        price[ROOT] = 0
        return np.where(price < HUGE / 2, price, 0.0)

    def _weights(self) -> np.ndarray:
        """One over the flow that a multiplier steers, so that equal relative errors move prices equally."""
        layout, graph = self.layout, self.graph
        steered = np.where(graph.demand > 0, graph.demand, graph.room)
        makers = graph.upper[graph.first_gate + graph.material_gate]
        steered[graph.first_material_node :] = graph.material_rate**2 * makers
        steered[ROOT] = 0
        capacity = graph.upper[graph.first_gate : graph.first_site]
        span = np.minimum(layout.per_item(layout.program.upper - layout.program.lower), graph.demand.sum())
        typical = np.minimum(span, span**2 / layout.unit)
        typical[: graph.first_gate] = (capacity / 3 / np.maximum(np.diff(graph.first_lane), 1))[layout.lane_gate]
        typical[graph.first_gate : graph.first_site] = capacity / 3
        typical[graph.first_site :][: len(layout.sites.lower)] = 1 / max(np.median(capacity) if len(capacity) else 1, 1)
        rows = layout.program.rows.take(self._numbers)
        steered = np.r_[steered, rows.reduce(np.add, rows.value**2 * typical[layout.item[rows.index]])]
        return np.divide(1, steered, out=np.zeros_like(steered), where=steered > 0)

    def _reach(self) -> np.ndarray:
        layout, graph = self.layout, self.graph
        most = np.where(graph.upper < HUGE, graph.upper, 0.0)
        most[: graph.first_gate] = graph.room[graph.head[: graph.first_gate]]
        rows = layout.program.rows.take(self._numbers)
        terms = rows.reduce(np.add, np.abs(rows.value) * most[layout.item[rows.index]])
        return np.r_[graph.room, terms + np.abs(layout.program.requirement[self._numbers])]

    @property
    def steps(self) -> int:
        return int(self.lagrangian.dual.state.steps)

    @property
    def bound(self) -> float:
        return self._certified(float(self.lagrangian.dual.state.bound))

    @property
    def hopeless(self) -> bool:
        """The bound has run away, as it does when there is no design at all."""
        return bool(self.lagrangian.dual.state.bound >= RUNAWAY)

    def _certified(self, bound: float) -> float:
        if not self._is_proof or abs(bound) >= RUNAWAY:
            return -math.inf
        return bound + self._constant - 1e-11 * (abs(bound) + abs(self._constant))

    def ascend(self, steps: int, cost: float = math.inf) -> None:
        """There is no use in going on once the bound meets `cost`, that of a known design."""
        ascend(self.graph, self.layout.sites, self.rows, self.lagrangian, steps, min(cost - self._constant, RUNAWAY))

    def duals(self) -> np.ndarray:
        """By row; 0 for those that the network holds."""
        duals = self._held_duals.copy()
        duals[self._numbers] = self.lagrangian.dual.best[len(self.graph.demand) :]
        return duals

    def prices(self) -> PriceList:
        graph = self.graph
        is_supplier = np.arange(len(graph.site)) >= graph.first_of_case[-1]
        return price_list(self.layout, self.duals(), self.lagrangian.loads.shadow * is_supplier)

    def doubt(self) -> np.ndarray:
        """By site: how little the bound would lose if its decision were reversed."""
        sites, relaxation = self.layout.sites, self.lagrangian.relaxation
        doubt = np.zeros(len(sites.lower))
        for tier, need in enumerate(sites.need):
            members = np.arange(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
            need -= (sites.capacity * sites.lower)[members].sum()
            members = members[sites.lower[members] < sites.upper[members]]
            if not len(members):
                continue
            value, capacity = relaxation.best_value[members], sites.capacity[members]
            ratio = value / np.maximum(capacity, 1e-9)
            order = np.argsort(ratio)
            critical = order[min(np.searchsorted(np.cumsum(capacity[order]), need), len(order) - 1)]
            loss = np.abs(value - (max(ratio[critical], 0) if need > 0 else 0) * capacity)
            doubt[members] = 0.02 + np.exp(-loss / (np.quantile(loss, 0.35) + 1e-12))
        return doubt

    def _branch(self, gain: float) -> Lagrangian:
        """A fresh ascent from the best multipliers, which leaves them as they are."""
        dual, relaxation = copy.deepcopy(self.lagrangian.dual), self.lagrangian.relaxation
        state, dual.direction[:] = dual.state, 0
        state.bound, state.gain, state.steps, state.blend, state.failures = -HUGE, gain, 0, 0.3, 0
        own = {name: getattr(relaxation, name).copy() for name in ("best_value", "open_share", "designs")}
        return self.lagrangian._replace(dual=dual, relaxation=relaxation._replace(**own))

    def tilted(self, tier: int, charge: float) -> Relaxation:
        """The relaxation if each site of a tier cost `charge` more, which favours fewer, larger ones."""
        cost, first = self.graph.cost.copy(), self.graph.first_site + self.layout.sites.first_of_tier
        cost[first[tier] : first[tier + 1]] += charge
        trial = self._branch(abs(charge))
        trial = trial._replace(relaxation=trial.relaxation._replace(cost=cost.copy()))
        ascend(self.graph._replace(cost=cost), self.layout.sites, self.rows, trial, TILT_STEPS, RUNAWAY)
        return trial.relaxation

    def probe(self, design: np.ndarray, cutoff: float, seconds_left: Callable[[], float]) -> Sites:
        """Fix each site as in `design` where the other choice provably costs `cutoff` or more."""
        sites = self.layout.sites._replace(lower=self.layout.sites.lower.copy(), upper=self.layout.sites.upper.copy())
        if self.bound == -math.inf:
            return sites
        enough = cutoff - self._constant + 1e-10 * (abs(cutoff) + abs(self._constant))
        gap, failures = max(cutoff - self.bound, 1e-9), 0
        for site in np.argsort(self.doubt(), kind="stable"):
            if sites.lower[site] == sites.upper[site]:
                continue
            if seconds_left() <= 0 or failures > 25:
                break
            trial = self._branch(gap)
            state = trial.dual.state
            sites.lower[site] = sites.upper[site] = not design[site]
            for _ in range(4):
                before = max(state.bound, enough - gap)
                ascend(self.graph, sites, self.rows, trial, PROBE_STEPS, enough)
                if state.bound >= enough or 2 * (state.bound - before) < enough - state.bound:
                    break
            proved = state.bound >= enough
            failures = 0 if proved else failures + 1
            sites.lower[site], sites.upper[site] = (design[site], design[site]) if proved else (0, 1)
        return sites
