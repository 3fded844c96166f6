"""Whether a network uses any real costs or rules. Its results then have format 3."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gscn_pyomo.network.economics.shipments import has_any
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.general.schema import FURTHER, GENERAL_TABLES
from gscn_pyomo.network.schema import PLACE

SETTINGS = ("discount_rate", "holding_rate")


def uses_economics(tables: Mapping[str, pd.DataFrame], targets: Targets, settings: Mapping[str, Any]) -> bool:
    if any(len(tables[name]) for name in FURTHER) or any(name in settings for name in SETTINGS):
        return True
    for name, table in tables.items():
        further = [column.name for column in GENERAL_TABLES[name].columns if column.is_rare and column not in PLACE]
        if has_any(table, *further).any():
            return True
    sites, lanes, production = tables["sites"], tables["lanes"], tables["production"]
    may_close_again = sites["status"].isin(["", "candidate"]) & (sites["closing_cost"] != 0)
    by_site = {targets.sites.grouping_of(cell) for key in ("from", "to") for cell in lanes[key].unique()} - {"kind"}
    by_site |= set(map(targets.sites.grouping_of, production["site"].unique()))
    by_product = map(targets.products.grouping_of, [*lanes["product"].unique(), *production["recipe"].unique()])
    return bool({*by_site, *by_product} - {"", "site", "product"}) or (
        len(targets.periods.names) > 1 and may_close_again.any()
    )
