"""Each warehouse is built in at most one of several sizes, given as multiples of its row in the table.

minimise    total_cost + sum_w,k (size_costs[k] - 1) fixed_cost[w] build[w,k]
subject to  sum_k build[w,k] = open_warehouse[w],   build[w,k] binary
            sum_c deliver[w,c] <= sum_k sizes[k] capacity[w] build[w,k]

Technologies at a manufacturer follow the same pattern, with `make` in place of the deliveries.

In a general network `build` has a period too. A site keeps its size, and its opening cost scales like its fixed cost.
"""

from collections.abc import Sequence
from itertools import pairwise

import pyomo.environ as pyo

import gscn_pyomo as gscn

SIZES, SIZE_COSTS = (0.5, 1, 1.5), (0.65, 1, 1.4)


def prepare(network: gscn.Network) -> gscn.Network:
    return network.deciding_on("warehouse")


def add_to_sites(
    view: gscn.View, ledger: gscn.Ledger, sizes: Sequence[float] = SIZES, size_costs: Sequence[float] = SIZE_COSTS
) -> None:
    if len(sizes) != len(size_costs):
        raise gscn.InputError(f"sizes has {len(sizes)} numbers and size_costs {len(size_costs)}. Give as many of each.")
    if min(sizes) < 0:
        raise gscn.InputError("sizes cannot be negative.")
    block, warehouses = view.site_block, view.sites_of("warehouse")
    block.options = pyo.RangeSet(0, len(sizes) - 1)
    block.build = pyo.Var([index(site, k) for site in warehouses for k in block.options], domain=pyo.Binary)
    block.one_size, block.same_size = pyo.ConstraintList(), pyo.ConstraintList()
    extra_before: dict[str, float] = {}  # by site: the share of its costs that its size added
    for site in warehouses:
        built = [block.build[index(site, k)] for k in block.options]
        block.one_size.add(sum(built) == site.open)
        extra = sum((cost - 1) * each for cost, each in zip(size_costs, built, strict=True))
        ledger.cost("fixed", extra * view.parameter("fixed_cost", site), at=site)
        if (opening_cost := view.parameter("opening_cost", site)) is not None and not site.exists:
            ledger.cost("opening", opening_cost * (extra - extra_before.get(site.site, 0)), at=site)
        extra_before[site.site] = extra
    for before, after in pairwise(warehouses):
        fewer, more = (after, before) if before.exists else (before, after)
        for k in block.options if before.site == after.site else ():
            block.same_size.add(block.build[index(fewer, k)] <= block.build[index(more, k)])


def add(view: gscn.View, ledger: gscn.Ledger, sizes: Sequence[float] = SIZES) -> None:
    for site in view.sites_of("warehouse"):
        built = [view.site_block.build[index(site, k)] for k in range(len(sizes))]
        if (capacity := view.parameter("capacity", site)) is not None:
            view.set_capacity(site, sum(size * capacity * each for size, each in zip(sizes, built, strict=True)))
        elif 0 in sizes:
            built[list(sizes).index(0)].fix(0)


def index(site: gscn.Row, size: int) -> tuple[str | int, ...]:
    return (site.name, size, site.period) if site.period else (site.name, size)
