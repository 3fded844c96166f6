"""At most so many sites in a tier. A tier without a number has no limit.

subject to  sum_w open_warehouse[w] <= max_warehouses
            sum_m open_manufacturer[m] <= max_manufacturers
            the open sites of site_kind <= max_sites

In a general network each limit holds in every period, and docs/general.md says which sites are warehouses.
"""

import pyomo.environ as pyo

import gscn_pyomo as gscn


def build(
    network: gscn.Network,
    max_warehouses: int | None = None,
    max_manufacturers: int | None = None,
    max_sites: int | None = None,
    site_kind: str = "warehouse",
) -> pyo.ConcreteModel:
    given = {
        "few_warehouses": ("warehouse", max_warehouses),
        "few_manufacturers": ("manufacturer", max_manufacturers),
        "few_sites": (site_kind, max_sites),
    }
    limits = {name: (kind, most) for name, (kind, most) in given.items() if most is not None}
    if network.is_general:
        return build_general(network, limits)
    model = gscn.build_model(network)
    for name, (kind, most) in limits.items():
        if kind not in ("warehouse", "manufacturer"):
            raise gscn.InputError(f'site_kind is "{kind}", but these tables have only warehouse and manufacturer.')
        model.add_component(name, pyo.Constraint(expr=sum(model.component(f"open_{kind}").values()) <= most))
    return model


def build_general(network: gscn.Network, limits: dict[str, tuple[str, int]]) -> pyo.ConcreteModel:
    counted = {name: network.sites_of(kind) for name, (kind, _) in limits.items()}
    sites = network.sites.copy()  # one that is simply there must become a decision, to be left out
    is_counted = sites["site"].isin([site for each in counted.values() for site in each])
    sites.loc[is_counted & (sites["status"] == ""), "status"] = "candidate"
    model = gscn.build_model(network.replace(sites=sites))
    for name, (kind, most) in limits.items():
        if not counted[name]:
            raise gscn.InputError(f"the network has no {kind} to count. Use max_sites with site_kind.")
        model.add_component(name, limit := pyo.Constraint(*[model.periods] * bool(model.periods)))
        for t in [(period,) for period in model.periods] or [()]:
            limit[t or None] = sum(model.open[s, *t] for s in counted[name]) <= most
    return model
