"""Results of a general network."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from gscn_pyomo.model.activity import Activity, Shape, records
from gscn_pyomo.model.ledger import POLLUTION, Charge, Place
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.kinds import roles
from gscn_pyomo.network.schema import NOUNS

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
PLAIN, WITH_ECONOMICS = 2, 3  # the formats of solution.json
LOADS = ("from", "to", "mode", "period", "shipments", "loads")
_SCOPED = {"sites": ["site"], "production": ["site", "recipe"], "lanes": ["from", "to", "mode", "product"]}


class GeneralShape(Shape):
    KINDS = ("fixed", "opening", "closing", "production", "handling", "freight", "holding", "unmet")
    GROUPS = ("period", "mode", "product")
    network: Network

    def __init__(self, network: Network) -> None:
        self.network, self._tables = network, network._expansion
        self.periods, self.factors = self._tables.periods, self._tables.factors
        prices_carbon = {"carbon_price", "emissions_cap"} & network._settings_for_features().keys()
        self.FORMAT = WITH_ECONOMICS if self._tables.has_economics or prices_carbon else PLAIN
        self.has_weights = set(self._tables.weight.values()) != {1.0}
        named = self._tables.axes._asdict() | {"recipe": self._tables.axes.product}
        self.unnamed = [axis for axis, is_named in named.items() if not is_named]

    def columns(self, table: str) -> Collection[str]:
        held = self._tables.varying.get(table, [getattr(self.network, table)])
        return {column for each in held if each is not None and len(each) for column in each}

    def of_periods(self, column: str) -> dict[str, float]:
        return self._tables.calendar[column].dropna().to_dict()

    def scopes(self, charges: Sequence[Charge]) -> list[str]:
        if self.FORMAT == PLAIN:
            return super().scopes(charges)
        sites, runs, lanes = (self._typed_scopes(*each) for each in _SCOPED.items())
        kinds = self._tables.sites["kind"].map(lambda kind: kind.casefold().removesuffix("s"))
        suppliers = set(self._tables.sites["site"][kinds.isin(["supplier", *NOUNS["supplier"]])])

        def scope_of(kind: str, at: Place) -> str:
            if at.table == "Flow" and kind != "handling":
                return lanes.get((at.site, at.to, at.mode, at.product, at.period), "3")
            of_site = sites.get((at.site, at.period), "3" if at.site in suppliers else "1")
            return runs.get((at.site, at.recipe, at.period), of_site) if at.table == "Run" else of_site

        return [scope_of(each.kind, each.place) if each.measure == POLLUTION else "" for each in charges]

    def _typed_scopes(self, name: str, keys: list[str]) -> dict[tuple[str, ...], str]:
        if "scope" not in self._tables.varying[name].loosest:
            return {}
        table = self._tables.by_period(name)
        return table[table["scope"] != ""].set_index([*keys, "period"])["scope"].to_dict()

    def places(self) -> pd.DataFrame:
        """A site without a kind goes by what it does."""
        sites = self._tables.sites.reset_index(drop=True)
        role = {site: name for name, members in roles(self._tables).items() for site in members}
        kinds = [kind or role.get(site, "site") for site, kind in zip(sites["site"], sites["kind"], strict=True)]
        return sites.filter(["site", "latitude", "longitude", "x", "y"]).assign(
            name=sites["site"], material="", kind=kinds
        )

    def recipes(self) -> pd.DataFrame:
        recipes = self._tables.recipes.reset_index(drop=True)
        return recipes.assign(weight=recipes["product"].map(self._tables.weight))

    def unit_weight(self, product: str) -> float:
        return self._tables.weight.get(product, 1.0)

    def delivery_distances(self) -> pd.DataFrame:
        return self.network.delivery_distances()

    def stages(self, activity: Activity) -> pd.Series:
        return activity.charges["kind"].map(lambda kind: kind.capitalize().replace("_", " "))

    def tables(self, activity: Activity, weights: dict[str, float]) -> dict[str, pd.DataFrame]:
        listed = {name: table for name, table in listed_tables(activity).items() if name != "open"}
        unused = ["is_decision", "listed_cost", *(["option"] if not activity.sites["option"].any() else [])]
        if len(loads := activity.loads):
            listed["loads"] = _with_none(loads.drop(columns=(["products"] if not loads["products"].any() else [])))
        return {"sites": activity.sites.drop(columns=unused, errors="ignore"), **listed}

    def lists(self, activity: Activity, weights: dict[str, float]) -> dict[str, Any]:
        lists = {name: records(table, VARIABLES[LISTS[name]]) for name, table in listed_tables(activity).items()}
        if self.FORMAT == WITH_ECONOMICS:
            options = activity.sites["option"][activity.sites["open"] & activity.sites["is_decision"]]
            lists["open"] = [
                row | {"option": option or None} for row, option in zip(lists["open"], options, strict=True)
            ]
            lists["loads"] = records(_with_none(activity.loads), LOADS)
        paid = (
            activity.charges.groupby(["period", "kind"], sort=False)[["paid", "cost"]]
            .sum()
            .rename(columns={"cost": "present_value"})
        )
        paid = paid[paid["paid"] != 0].reset_index()
        paid = paid.iloc[pd.Index(self.periods).get_indexer(paid["period"]).argsort(kind="stable")]
        lists["costs_by_period"] = _with_none(paid).to_dict("records")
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
