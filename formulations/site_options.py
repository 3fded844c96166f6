"""Each warehouse is built in at most one of several sizes, given as multiples of its row in the table.

minimise    total_cost + sum_w,k (size_costs[k] - 1) fixed_cost[w] build[w,k]
subject to  sum_k build[w,k] = open_warehouse[w],   build[w,k] binary
            sum_c deliver[w,c] <= sum_k sizes[k] capacity[w] build[w,k]

Technologies at a manufacturer follow the same pattern, with `make` in place of the deliveries.

In a general network `build` has a period too. A site keeps its size, and its opening cost scales like its fixed cost.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network, sizes: Sequence[float] = (0.5, 1, 1.5), size_costs: Sequence[float] = (0.65, 1, 1.4)
) -> pyo.ConcreteModel:
    if len(sizes) != len(size_costs):
        raise gscn.InputError(f"sizes has {len(sizes)} numbers and size_costs {len(size_costs)}. Give as many of each.")
    if network.is_general:
        return build_general(network, sizes, size_costs)
    model = gscn.build_model(network)
    model.options = pyo.RangeSet(0, len(sizes) - 1)
    model.build = pyo.Var(model.warehouses, model.options, domain=pyo.Binary)
    model.warehouse_limit.deactivate()
    model.one_size = pyo.Constraint(model.warehouses)
    model.size_limit = pyo.Constraint(model.warehouses)
    all_demand = float(network.customers["demand"].sum())
    for w, capacity in zip(model.warehouses, network.warehouses["capacity"], strict=True):
        room = [min(size * capacity, all_demand) if size else 0 for size in sizes]
        delivered = sum(model.deliver[w, c] for c in model.customers if (w, c) in model.delivery_lanes)
        model.one_size[w] = sum(model.build[w, k] for k in model.options) == model.open_warehouse[w]
        model.size_limit[w] = (None, delivered - sum(room[k] * model.build[w, k] for k in model.options), 0)
    model.total_cost.expr += sum(
        (size_costs[k] - 1) * model.warehouse_fixed_cost[w] * model.build[w, k] for w, k in model.build
    )
    return model


def build_general(network: gscn.Network, sizes: Sequence[float], size_costs: Sequence[float]) -> pyo.ConcreteModel:
    if min(sizes) <= 0:
        raise gscn.InputError("sizes must be above 0.")
    sites, warehouses = network.sites.set_index("site"), network.sites_of("warehouse")
    largest = sites.copy()
    largest.loc[warehouses, "capacity"] *= max(sizes)
    largest.loc[warehouses, "status"] = largest.loc[warehouses, "status"].replace("", "candidate")
    model = gscn.build_model(network.replace(sites=largest.reset_index()))

    periods = [(period,) for period in model.periods] or [()]
    model.options = pyo.RangeSet(0, len(sizes) - 1)
    model.build = pyo.Var([(w, k, *t) for w in warehouses for k in model.options for t in periods], domain=pyo.Binary)
    model.one_size, model.size_limit, model.same_size = (pyo.ConstraintList() for _ in range(3))
    extra_costs = []
    for w in warehouses:
        site = sites.loc[w]
        for t in periods:
            built = [model.build[w, k, *t] for k in model.options]
            model.one_size.add(sum(built) == model.open[w, *t])
            if site.capacity < math.inf:
                model.size_limit.add(
                    model.sent[w, *t] <= site.capacity * sum(sizes[k] * built[k] for k in model.options)
                )
            opens = site.status in ("", "candidate") and t == periods[-1]
            cost = model.site_fixed_cost[w] + (model.site_opening_cost[w] if opens else 0)
            extra_costs += [(size_costs[k] - 1) * cost * built[k] for k in model.options]
        for fewer, more in pairwise(reversed(periods) if site.status == "existing" else periods):
            for k in model.options:
                model.same_size.add(model.build[w, k, *fewer] <= model.build[w, k, *more])
    model.total_cost.expr += sum(extra_costs)
    return model
