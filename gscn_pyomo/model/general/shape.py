"""Results of a general network."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from gscn_pyomo.model.activity import Activity, Shape, records
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.kinds import roles

# Each variable, with the names of its indices.
VARIABLES = {
    "open": ("site", "period"),
    "flow": ("from", "to", "mode", "product", "period"),
    "run": ("site", "recipe", "period"),
    "stock": ("site", "product", "period"),
    "unmet": ("site", "product", "period"),
}
LISTS = {"open": "open", "flows": "flow", "runs": "run", "stock": "stock", "unmet": "unmet"}  # of solution.json
MAY_BE_UNNAMED = ("mode", "product", "recipe", "period")


class GeneralShape(Shape):
    FORMAT = 2
    KINDS = ("fixed", "opening", "closing", "production", "handling", "freight", "holding", "unmet")
    GROUPS = ("period", "mode", "product")
    network: Network

    def __init__(self, network: Network) -> None:
        self.network, self._tables = network, network._expansion
        self.periods, self.factors = self._tables.periods, self._tables.factors
        self.has_weights = set(self._tables.weight.values()) != {1.0}
        named = self._tables.axes._asdict() | {"recipe": self._tables.axes.product}
        self.unnamed = [axis for axis, is_named in named.items() if not is_named]

    def columns(self, table: str) -> Collection[str]:
        return getattr(self.network, table).columns

    def places(self) -> pd.DataFrame:
        """A site without a kind goes by what it does."""
        sites = self._tables.sites.reset_index(drop=True)
        role = {site: name for name, members in roles(self._tables).items() for site in members}
        kinds = [kind or role.get(site, "site") for site, kind in zip(sites["site"], sites["kind"], strict=True)]
        return sites[["site", "latitude", "longitude"]].assign(name=sites["site"], material="", kind=kinds)

    def recipes(self) -> pd.DataFrame:
        recipes = self._tables.recipes.reset_index(drop=True)
        return recipes.assign(weight=recipes["product"].map(self._tables.weight))

    def unit_weight(self, product: str) -> float:
        return self._tables.weight.get(product, 1.0)

    def delivery_distances(self) -> pd.DataFrame:
        return self.network.delivery_distances()

    def stages(self, activity: Activity) -> pd.Series:
        return activity.charges["kind"].map(str.capitalize)

    def tables(self, activity: Activity, weights: dict[str, float]) -> dict[str, pd.DataFrame]:
        listed = {name: table for name, table in listed_tables(activity).items() if name != "open"}
        return {"sites": activity.sites.drop(columns=["is_decision", "listed_cost"], errors="ignore"), **listed}

    def lists(self, activity: Activity, weights: dict[str, float]) -> dict[str, Any]:
        lists = {name: records(table, VARIABLES[LISTS[name]]) for name, table in listed_tables(activity).items()}
        deliveries = activity.over_cases(weights).deliveries
        return lists | {"delivered": deliveries["quantity"].sum() if len(deliveries) else None}


def listed_tables(activity: Activity) -> dict[str, pd.DataFrame]:
    """A mode, product or period that the network does not name is None."""
    sites, orders = activity.sites, activity.deliveries
    short = orders[orders["unmet"] != 0].drop(columns=["quantity", "returns_as", "returned"])
    tables = {
        "open": sites.loc[sites["open"] & sites["is_decision"], ["site", "period"]],
        **{name: getattr(activity, name) for name in ("flows", "runs", "stock")},
        "unmet": short.rename(columns={"unmet": "quantity", "unmet_cost": "cost"}),
    }
    return {name: _with_none(table).reset_index(drop=True) for name, table in tables.items()}


def _with_none(table: pd.DataFrame) -> pd.DataFrame:
    unnamed = [name for name in MAY_BE_UNNAMED if name in table]
    return table.assign(**{name: table[name].astype(object).where(table[name] != "", None) for name in unnamed})
