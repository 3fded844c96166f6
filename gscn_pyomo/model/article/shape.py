"""Results by the article's tiers and stages. Each offer of a supplier is a site."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity, Shape, records
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.upgrade import TIERS

# Each variable, with the names of its indices.
SITES = {
    "select_supplier": ("supplier", "material"),
    "open_manufacturer": ("manufacturer",),
    "open_warehouse": ("warehouse",),
}
FLOWS = {
    "buy": ("supplier", "material", "manufacturer"),
    "make": ("manufacturer",),
    "ship": ("manufacturer", "warehouse"),
    "deliver": ("warehouse", "customer"),
}
# The lists of solution.json, with their variables.
SITE_LISTS = {"suppliers": "select_supplier", "manufacturers": "open_manufacturer", "warehouses": "open_warehouse"}
FLOW_LISTS = {"supply": "buy", "transport": "ship", "delivery": "deliver", "production": "make"}
PRODUCT = ""  # no material can have this name
_HEADINGS = {"material": "Materials", "fixed": "Fixed costs"}
_FREIGHT = {"supplier": "Supply freight", "manufacturer": "Transport", "warehouse": "Delivery"}


class Named(NamedTuple):
    site: Any  # one of its own, though its name may stand in several tiers
    name: Any
    material: str
    kind: str


class ArticleShape(Shape):
    FORMAT = 1
    KINDS = ("material", "production", "fixed", "freight")
    GROUPS = ()

    def __init__(self, sites: Sequence[Named] = (), network: Network | None = None) -> None:
        self._sites, self.network, self.periods = sites, network, [""]

    @property
    def stage_tables(self) -> Network | None:
        """A model with our names may have been written from general tables."""
        return None if self.network is None or self.network.is_general else self.network

    def places(self) -> pd.DataFrame:
        placed = {}
        for tier in TIERS if self.stage_tables else ():
            for row in getattr(self.network, f"{tier}s").itertuples():
                placed[getattr(row, tier), getattr(row, "material", ""), tier] = row.latitude, row.longitude
        coordinates = np.array([placed.get(site[1:], (np.nan, np.nan)) for site in self._sites], float).reshape(-1, 2)
        places = pd.DataFrame(list(self._sites), columns=Named._fields, dtype=object)
        return places.assign(latitude=coordinates[:, 0], longitude=coordinates[:, 1])

    def recipes(self) -> pd.DataFrame:
        """Tracing needs to know only what goes in and what comes out."""
        materials = dict.fromkeys(site.material for site in self._sites if site.material)
        rows = [*((PRODUCT, material, 1.0, 0.0) for material in materials), (PRODUCT, PRODUCT, 0.0, 1.0)]
        return pd.DataFrame(rows, columns=["recipe", "product", "uses", "yields"]).assign(weight=1.0)

    def counts_in_own_unit(self, products: pd.Series) -> pd.Series:
        return products != PRODUCT

    def widths(self, flows: pd.DataFrame) -> pd.Series:
        """A purchase is drawn as its share of what the plant makes."""
        is_bought = self.counts_in_own_unit(flows["product"])
        made = flows["to"].map(flows[~is_bought].groupby("from", sort=False)["quantity"].sum()).astype(float).fillna(0)
        share = flows["quantity"] / flows["quantity"].where(is_bought).groupby(flows["to"], sort=False).transform("sum")
        return flows["quantity"].mask(is_bought, share * made)

    def delivery_distances(self) -> pd.DataFrame | None:
        if self.stage_tables is None:
            return None
        lanes, site_of = self.stage_tables.delivery_distances(), {site[1:]: site.site for site in self._sites}
        ends = {
            end: pd.Series([site_of.get((name, "", tier)) for name in lanes[tier].tolist()], dtype=object)
            for end, tier in (("from", "warehouse"), ("to", "customer"))
        }
        return pd.DataFrame(ends).assign(km=lanes["km"].to_numpy())

    def stages(self, activity: Activity) -> pd.Series:
        charges = activity.charges
        tiers = charges["site"].map(activity.places.set_index("site")["kind"])
        headings = charges["kind"].map(lambda kind: _HEADINGS.get(kind, kind.capitalize())).astype(object)
        return headings.mask(charges["kind"] == "freight", tiers.map(_FREIGHT).fillna("Freight"))

    def tables(self, activity: Activity, weights: dict[str, float]) -> dict[str, pd.DataFrame]:
        places, flows, runs = activity.places.set_index("site"), activity.flows, activity.runs

        def named(sites: pd.Series, column: str = "name") -> pd.Series:
            return sites.map(places[column]).astype(object)

        def stage(variable: str, *amounts: str) -> pd.DataFrame:
            origin, *_, end = keys = FLOWS[variable]
            rows = flows[named(flows["from"], "kind") == origin]
            rows = rows.assign(**{origin: named(rows["from"]), end: named(rows["to"])}, material=rows["product"])
            emitted = rows["pollution"] + rows.get("material_pollution", 0.0)
            return _trimmed(rows.assign(cost=rows.get("material_cost", 0.0), pollution=emitted), keys, amounts)

        sites = activity.sites[activity.sites["is_decision"]]
        sites = sites.assign(tier=sites["kind"], material=named(sites["site"], "material"))
        sites["fixed_cost"] = sites["fixed_cost"].where(sites["open"], sites.get("listed_cost", 0.0))
        handled = activity.over_cases(weights).flows.groupby("from", sort=False)["handling_cost"].sum()
        sites = sites.assign(handling_cost=sites["site"].map(handled).fillna(0.0), site=named(sites["site"]))
        columns = ["tier", "site", "material", "open", "throughput", "capacity", "utilisation", "fixed_cost"]
        return {
            "sites": sites[[*columns, "handling_cost"] if handled.any() else columns],
            "supply_flows": stage("buy", "cost", "freight"),
            "production": _trimmed(runs.assign(manufacturer=named(runs["site"])), FLOWS["make"], ["cost"]),
            "transport_flows": stage("ship", "freight"),
            "delivery_flows": stage("deliver", "freight"),
        }

    def lists(self, activity: Activity, weights: dict[str, float]) -> dict[str, Any]:
        tables = {name.removesuffix("_flows"): table for name, table in self.tables(activity, weights).items()}
        sites = tables["sites"][tables["sites"]["open"]]
        offers = sites[sites["tier"] == "supplier"].rename(columns={"site": "supplier"})
        return {
            "suppliers": records(offers, SITES["select_supplier"]),
            **{f"{tier}s": sites["site"][sites["tier"] == tier].tolist() for tier in ("manufacturer", "warehouse")},
            **{name: records(tables[name], FLOWS[variable]) for name, variable in FLOW_LISTS.items()},
        }


def _trimmed(rows: pd.DataFrame, keys: Sequence[str], amounts: Sequence[str]) -> pd.DataFrame:
    rows = rows[[name for name in ("case", *keys, "quantity", *amounts, "pollution") if name in rows]]
    is_whole = not (rows["quantity"] % 1).any() and (rows["quantity"].abs() < 2**63).all()
    return rows.reset_index(drop=True).astype({"quantity": np.int64 if is_whole else float})
