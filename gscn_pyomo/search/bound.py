"""Sets the Lagrangian up for a model, and uses it to bound the cost, to value sites and to rule them in or out."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.kernels.bounds.lagrangian import Lagrangian, Relaxation, ascend, new_lagrangian
from gscn_pyomo.kernels.bounds.volume import new_dual
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.runtime.clock import SecondsLeft
from gscn_pyomo.search.first_prices import TINY, first_dual
from gscn_pyomo.search.multipliers import Multipliers, from_duals, least_costs, priced_in

RUNAWAY = 1e22  # a bound gets here only if there is no design at all
ROUNDING = 1e-11


class Tuning(NamedTuple):
    restart_blend: float = 0.3  # lower than at the first start, as the multipliers are good already
    perturbed_steps: int = 60
    perturbed_slice: int = 20  # steps between looks at the clock
    probe_steps: int = 40
    probe_runs: int = 4  # of so many steps, while the bound keeps climbing fast enough
    most_failed_probes: int = 25  # in a row; sites are tried surest first, so the rest would fail too
    least_mobility: float = 0.02
    unsure_share: float = 0.35  # of a tier's sites


TUNING = Tuning()

WARM_STEP = 0.1  # of the usual first step, where the multipliers come from a like model


def unbounded_rows(layout: Layout) -> np.ndarray:
    """The rows that hold an unbounded variable of the user's. Only an LP can find multipliers that tame it."""
    program, own = layout.program, layout.user_columns
    unbounded = own[np.isinf(program.upper[own] - program.lower[own])]
    if not len(unbounded):
        return unbounded
    rows = np.unique(program.columns.take(unbounded).index)
    return rows[layout.role[rows] == Role.SIDE]


class LagrangianBound:
    name = "the Lagrangian"

    def __init__(self, layout: Layout, duals: np.ndarray) -> None:
        """`duals`, by row, gives the multipliers at which `unbounded_rows` are held."""
        self.layout = layout
        program, others = layout.program, layout.other_columns
        held = unbounded_rows(layout)
        self._held_duals = np.where(marked(held, len(layout.role)), duals, 0.0)
        cost, self._constant = priced_in(layout, held, self._held_duals[held])

        # With their rows held, the unbounded variables are a constant, or they leave no bound at all.
        is_unbounded = np.isinf(program.upper[others] - program.lower[others])
        of_unbounded = float(least_costs(program, cost, others[is_unbounded]).sum())
        self._is_proof = layout.finite and math.isfinite(of_unbounded)
        if math.isfinite(of_unbounded):
            self._constant += of_unbounded
        cost[others[is_unbounded]] = 0

        self._numbers = np.setdiff1d(layout.side_rows, held)
        self.graph = layout.graph._replace(cost=layout.item_costs(cost))
        self.rows = layout.rows_by_item(self._numbers)
        other_lower = np.where(is_unbounded, 0, program.lower[others])
        dual = first_dual(layout, self.graph.cost, self._numbers, self.rows)
        self.lagrangian = new_lagrangian(self.graph, self.rows, other_lower, layout.owner, dual)

    @property
    def steps(self) -> int:
        return int(self.lagrangian.dual.status.steps)

    @property
    def bound(self) -> float:
        bound = float(self.lagrangian.dual.status.bound)
        if not self._is_proof or abs(bound) >= RUNAWAY:
            return -math.inf
        return bound + self._constant - ROUNDING * (abs(bound) + abs(self._constant))

    @property
    def hopeless(self) -> bool:
        return bool(self.lagrangian.dual.status.bound >= RUNAWAY)

    def compile_kernels(self) -> None:
        load(ascend, self.graph, self.layout.sites, self.rows, self.lagrangian, 0, 0.0)

    def ascend(self, steps: int, cost: float = math.inf) -> None:
        """There is no use in going on once the bound meets `cost`, that of a known design."""
        ascend(self.graph, self.layout.sites, self.rows, self.lagrangian, steps, min(cost - self._constant, RUNAWAY))

    def duals(self) -> np.ndarray:
        """By row; 0 for those that the network holds."""
        duals = self._held_duals.copy()
        duals[self._numbers] = self.lagrangian.dual.best[len(self.graph.demand) :]
        return duals

    def prices(self) -> np.ndarray:
        """All the multipliers, by row, for another solve to start from."""
        rows, prices = np.r_[self.layout.node_row, self._numbers], np.zeros(len(self.layout.role))
        has_row = (rows >= 0) & (rows < len(prices))
        prices[rows[has_row]] = self.lagrangian.dual.best[has_row]
        return prices

    def start_from(self, prices: np.ndarray) -> None:
        rows, dual = np.r_[self.layout.node_row, self._numbers], self.lagrangian.dual
        has_row = (rows >= 0) & (rows < len(prices))
        dual.best[has_row] = np.clip(prices[rows[has_row]], dual.scales.floor[has_row], dual.scales.ceiling[has_row])
        dual.status.gain *= WARM_STEP

    def multipliers(self) -> Multipliers:
        is_supplier = np.arange(len(self.graph.site)) >= self.graph.first_of_case[-1]
        return from_duals(self.layout, self.duals(), self.lagrangian.loads.shadow * is_supplier)

    def mobility(self) -> np.ndarray:
        """By site: near 1 if the bound would lose little by reversing its decision, and 0 if that is forced."""
        sites = self.layout.sites
        mobility = np.zeros(len(sites.lower))
        for tier, need in enumerate(sites.need):
            members = np.arange(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
            still_needed = need - (sites.capacity * sites.lower)[members].sum()
            free = members[sites.lower[members] < sites.upper[members]]
            if len(free):
                loss = _reversal_loss(self.lagrangian.relaxation.best_value[free], sites.capacity[free], still_needed)
                small_loss = np.quantile(loss, TUNING.unsure_share) + 1e-12
                mobility[free] = TUNING.least_mobility + np.exp(-loss / small_loss)
        return mobility

    def _restarted(self, gain: float) -> Lagrangian:
        """A fresh ascent from the best multipliers, which leaves them as they are."""
        dual, relaxation = self.lagrangian.dual, self.lagrangian.relaxation
        own = {name: getattr(relaxation, name).copy() for name in ("best_value", "open_share", "designs")}
        return self.lagrangian._replace(
            dual=new_dual(dual.best, dual.scales, gain, TUNING.restart_blend), relaxation=relaxation._replace(**own)
        )

    def perturbed(self, tier: int, charge: float, seconds_left: SecondsLeft) -> Relaxation:
        """The relaxation if each site of a tier cost `charge` more, which favours fewer, larger ones."""
        first_item = self.graph.first_site + self.layout.sites.first_of_tier
        cost = self.graph.cost.copy()
        cost[first_item[tier] : first_item[tier + 1]] += charge
        trial = self._restarted(abs(charge))
        trial = trial._replace(relaxation=trial.relaxation._replace(cost=cost.copy()))
        for _ in range(0, TUNING.perturbed_steps, TUNING.perturbed_slice):
            ascend(self.graph._replace(cost=cost), self.layout.sites, self.rows, trial, TUNING.perturbed_slice, RUNAWAY)
            if seconds_left() <= 0:
                break
        return trial.relaxation

    def probe(self, design: np.ndarray, cutoff: float, seconds_left: SecondsLeft) -> Sites:
        """Fix each site as in `design` where the other choice provably costs `cutoff` or more."""
        sites = self.layout.sites
        sites = sites._replace(lower=sites.lower.copy(), upper=sites.upper.copy())
        if self.bound == -math.inf:
            return sites
        failures = 0
        for site in np.argsort(self.mobility(), kind="stable"):
            if sites.lower[site] == sites.upper[site]:
                continue
            if seconds_left() <= 0 or failures > TUNING.most_failed_probes:
                break
            sites.lower[site] = sites.upper[site] = not design[site]
            if self._reaches(sites, cutoff):
                sites.lower[site] = sites.upper[site] = design[site]
                failures = 0
            else:
                sites.lower[site], sites.upper[site] = 0, 1
                failures += 1
        return sites

    def _reaches(self, sites: Sites, cutoff: float) -> bool:
        """Whether a short ascent shows that every design within these bounds costs `cutoff` or more."""
        enough = cutoff - self._constant + 10 * ROUNDING * (abs(cutoff) + abs(self._constant))
        gap = max(cutoff - self.bound, TINY)
        trial = self._restarted(gap)
        status = trial.dual.status
        for _ in range(TUNING.probe_runs):
            before = max(status.bound, enough - gap)
            ascend(self.graph, sites, self.rows, trial, TUNING.probe_steps, enough)
            too_slow = 2 * (status.bound - before) < enough - status.bound
            if status.bound >= enough or too_slow:
                break
        return bool(status.bound >= enough)


def _reversal_loss(value: np.ndarray, capacity: np.ndarray, need: float) -> np.ndarray:
    """The size of each site's reduced cost in the continuous cover of one tier."""
    ratio = value / np.maximum(capacity, TINY)
    order = np.argsort(ratio)
    critical = order[min(int(np.searchsorted(np.cumsum(capacity[order]), need)), len(order) - 1)]
    price = max(ratio[critical], 0) if need > 0 else 0
    return np.abs(value - price * capacity)
