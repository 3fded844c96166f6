"""The parameters of the flows of general tables, and what a change to one does."""

import math
from functools import partial
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.building import expressions, key, parameter, parameter_over, set_of
from gscn_pyomo.model.general.cells import column_of, rows_in
from gscn_pyomo.network.data import Network

LIMITS = ("demand", "site_capacity", "site_storage", "run_capacity", "lane_capacity")  # that steps are cut to


def add_parameters(block: Block, network: Network) -> None:
    tables = network._expansion
    for column in ("handling_cost", "pollution", "holding_cost"):
        block.add_component(f"site_{column}", column_of(tables, "sites", column))
    block.site_capacity = column_of(tables, "sites", "capacity", _has_capacity, validate=guard("site_capacity"))
    block.site_storage = column_of(
        tables,
        "sites",
        "storage",
        lambda rows: rows["storage"].between(0, math.inf, "neither"),
        validate=guard("site_storage"),
    )
    block.site_min_throughput = column_of(tables, "sites", "min_throughput", lambda rows: rows["min_throughput"] > 0)

    block.run_cost = column_of(tables, "production", "unit_cost")
    block.run_pollution = column_of(tables, "production", "pollution")
    block.run_capacity = column_of(tables, "production", "capacity", _has_capacity, validate=guard("run_capacity"))

    # For one unit, where the table has them for one unit of weight.
    block.lanes = set_of(rows_in(tables.lanes, *tables.lane_keys), len(tables.lane_keys))
    for name, column in (("lane_cost", "unit_cost"), ("lane_pollution", "pollution")):
        lanes = tables.cells("lanes", column)
        rates = lanes["product"].map(tables.weight).to_numpy(float) * lanes[column]
        if "period" in lanes:
            block.add_component(
                name, parameter(dict(zip(rows_in(lanes, *tables.lane_keys, "period"), rates, strict=True)))
            )
        else:
            block.add_component(name, parameter_over(block.lanes, rates))

    demand, block._ceilings = tables.demand, network._ceilings
    orders = [key(*row) for row in rows_in(demand, "site", "product", "period")]
    block._typical_demand = dict(zip(orders, network._ceilings.typical_demand.tolist(), strict=True))
    block.demand_growth = pyo.Param(initialize=1.0, mutable=True, within=pyo.Reals)
    most_units = network._ceilings.units.items()
    block.most_units = expressions({key(p): units * block.demand_growth for p, units in most_units if units < math.inf})
    block.demand = parameter(dict(zip(orders, demand["quantity"].tolist(), strict=True)), validate=_follow_demand)
    block.unmet_penalty = parameter(dict(zip(orders, demand["unmet_cost"].replace(math.inf, 0.0), strict=True)))


def _has_capacity(rows: Any) -> Any:
    return rows["capacity"] < math.inf


def _follow_demand(block: Block, quantity: float, *order: str) -> bool:
    """Pyomo calls this on each change, so that the limits that we derived from the demand keep up with it."""
    _refuse_a_rise("demand", block, quantity, *order)
    growth = quantity / block._typical_demand[key(*order)]
    if growth > block.demand_growth.value:
        block.demand_growth = growth
    return True


def guard(name: str) -> Any:
    return partial(_refuse_a_rise, name)


def rely_on_limits(block: Block) -> None:
    """Bands and loads that cannot be reached are left out, so from now on no demand or capacity may rise."""
    held = (each for each in map(block.component, LIMITS) if each is not None)
    block._relied_on = {(each.local_name, _plain(index)): cell.value for each in held for index, cell in each.items()}


def _plain(index: Any) -> Any:
    return key(*index) if isinstance(index, tuple) else index


def _refuse_a_rise(name: str, block: Block, value: float, *index: str) -> bool:
    if value > (built_for := getattr(block, "_relied_on", {}).get((name, key(*index)), math.inf)):
        raise ModelError(
            f"{name}[{', '.join(index)}] cannot rise above {built_for:g}, as the model has only the bands and loads "
            "that its tables can reach. Change the tables with network.replace, and build it again."
        )
    return True
