"""At most so many sites in a tier. A tier without a number has no limit.

subject to  sum_w open_warehouse[w] <= max_warehouses
            sum_m open_manufacturer[m] <= max_manufacturers
            the open sites of site_kind <= max_sites

In a general network each limit holds in every period, and docs/general.md says which sites are warehouses.
"""

import gscn_pyomo as gscn
from gscn_pyomo.model.limits import Limit, add_limit


def prepare(
    network: gscn.Network,
    max_warehouses: int | None = None,
    max_manufacturers: int | None = None,
    max_sites: int | None = None,
    site_kind: str = "warehouse",
) -> gscn.Network:
    for kind, most in (("warehouse", max_warehouses), ("manufacturer", max_manufacturers), (site_kind, max_sites)):
        if most is not None:
            network = network.deciding_on(kind)
    return network


def add_to_sites(
    view: gscn.View,
    ledger: gscn.Ledger,
    max_warehouses: int | None = None,
    max_manufacturers: int | None = None,
    max_sites: int | None = None,
    site_kind: str = "warehouse",
) -> None:
    limit(view, "max_warehouses", "warehouse", max_warehouses)
    limit(view, "max_manufacturers", "manufacturer", max_manufacturers)
    limit(view, "max_sites", site_kind, max_sites)


def limit(view: gscn.View, name: str, kind: str, most: int | None) -> None:
    if most is None:
        return
    sites = [site for site in view.sites_of(kind) if site.is_decision]
    if not sites:
        raise gscn.InputError(f"the network has no {kind} to count. Use max_sites with site_kind.")
    for period in view.periods:
        count = sum(site.open for site in sites if site.period == period)
        add_limit(view.site_block, Limit(f"{name} (setting)", "open", count, most, period))
