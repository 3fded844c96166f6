"""At most so many sites in a tier. A tier without a number has no limit.

subject to  sum_w open_warehouse[w] <= max_warehouses
            sum_m open_manufacturer[m] <= max_manufacturers
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network, max_warehouses: int | None = None, max_manufacturers: int | None = None
) -> pyo.ConcreteModel:
    model = gscn.build_model(network)
    if max_warehouses is not None:
        model.few_warehouses = pyo.Constraint(expr=sum(model.open_warehouse.values()) <= max_warehouses)
    if max_manufacturers is not None:
        model.few_manufacturers = pyo.Constraint(expr=sum(model.open_manufacturer.values()) <= max_manufacturers)
    return model
