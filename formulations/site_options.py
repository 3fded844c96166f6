"""Each warehouse is built in at most one of several sizes, given as multiples of its row in the table.

minimise    total_cost + sum_w,k (size_costs[k] - 1) fixed_cost[w] build[w,k]
subject to  sum_k build[w,k] = open_warehouse[w],   build[w,k] binary
            sum_c deliver[w,c] <= sum_k sizes[k] capacity[w] build[w,k]

Technologies at a manufacturer follow the same pattern, with `make` in place of the deliveries.
"""

from collections.abc import Sequence

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network, sizes: Sequence[float] = (0.5, 1, 1.5), size_costs: Sequence[float] = (0.65, 1, 1.4)
) -> pyo.ConcreteModel:
    if len(sizes) != len(size_costs):
        raise gscn.InputError(f"sizes has {len(sizes)} numbers and size_costs {len(size_costs)}. Give as many of each.")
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
