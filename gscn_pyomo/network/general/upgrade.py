"""The article's tables as general ones, with the same optimum."""

from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.catalogue import ARTICLE_TABLES
from gscn_pyomo.network.checks import labels_of
from gscn_pyomo.network.economics.amendments import is_text
from gscn_pyomo.network.economics.schema import OF_SITES
from gscn_pyomo.network.general.checks import Tables
from gscn_pyomo.network.geography import stage_rates
from gscn_pyomo.network.names import Declared, unused_name
from gscn_pyomo.network.schema import DIRECT, STAGES, Stage

TIERS = ("supplier", "manufacturer", "warehouse", "customer")
_OF_A_SITE = ["status", "fixed_cost", "capacity", "min_throughput", "handling_cost", "latitude", "longitude"]
_RARE = ["existing", "postcode", "city", "country", "state", "x", "y", *(column.name for column in OF_SITES)]
_OF_AN_OFFER = ["period", "cost_curve", "scope"]


class SiteNames:
    """A general site has one name. So one that stands in several tiers, or a supplier's separate offers, get more."""

    def __init__(self, names: Mapping[str, pd.DataFrame], split_suppliers: Collection[str]) -> None:
        """`names` has each tier's key columns."""
        tiers = Counter(name for tier, table in names.items() for name in set(table[tier]))
        self._name: dict[tuple[str, str, str], str] = {}
        self._split, self.taken = set(split_suppliers), set(tiers)
        for tier, table in names.items():
            for key in dict.fromkeys(self._keys(tier, table)):
                _, name, material = key
                is_plain = tiers[name] == 1 and not material
                self._name[key] = name if is_plain else unused_name(f"{name} ({material or tier})", self.taken)

    def _keys(self, tier: str, table: pd.DataFrame) -> list[tuple[str, str, str]]:
        if tier != "supplier":
            return [(tier, name, "") for name in table[tier].tolist()]
        offers = zip(table[tier].tolist(), table["material"].tolist(), strict=True)
        return [(tier, name, material if name in self._split else "") for name, material in offers]

    def of(self, tier: str, table: pd.DataFrame) -> np.ndarray:
        return np.array([self._name[key] for key in self._keys(tier, table)], object)


def upgraded(tables: Tables, settings: Mapping[str, Any], by_distance: Collection[str]) -> Tables:
    """`tables` may lack a tier, and may have the columns and lanes that go beyond three stages."""
    tiers = {tier: tables[f"{tier}s"] for tier in TIERS if len(tables.get(f"{tier}s", ()))}
    offers, customers = tables["suppliers"], tables["customers"]
    is_decision = offers[["fixed_cost", "min_throughput"]].any(axis=1) | (offers["status"] != "")
    is_decision |= offers.get("existing", False)
    is_apart = offers.groupby("supplier")[["latitude", "longitude"]].transform("nunique").max(axis=1) > 1
    names = SiteNames(tiers, offers["supplier"][(is_decision | is_apart) & offers.duplicated("supplier", keep=False)])

    materials = tables["materials"]
    taken = set(materials["material"])
    products = [name for name in customers.get("product", pd.Series()).unique() if name]
    listed = tables.get("products", pd.DataFrame(columns=["product"], dtype=object))
    products = products or [name for name in listed["product"] if name not in taken]
    products = products or [unused_name("Product", taken) if len(materials) else ""]
    lanes = [
        _lanes(stage, tables[stage.table], names, settings if stage.table in by_distance else None)
        for stage in (*STAGES, DIRECT)
        if stage.table in tables
    ]
    general = {
        "sites": pd.concat([_sites(tier, table, names) for tier, table in tiers.items()]),
        "products": _products(list(filter(None, [*products, *materials["material"]])), listed),
        "recipes": pd.DataFrame({"recipe": products}).merge(_inputs(materials), how="cross"),
        "production": _production(tiers, products, names),
        "demand": pd.DataFrame(
            {
                "site": names.of("customer", customers),
                "product": np.array(customers.get("product", [""] * len(customers)), object),
                "period": np.array(customers.get("period", [""] * len(customers)), object),
                "quantity": customers["demand"].to_numpy(),
                "unmet_cost": np.asarray(customers.get("unmet_cost", np.inf)),
            }
        ),
        "lanes": pd.concat(lanes or [pd.DataFrame()]),
    }
    if len(products) == 1:
        general["demand"]["product"] = products[0]
    if len(materials):
        _allow_surplus(general, tables, names, taken | set(products), settings.get("integer_flows", True))
    return {name: table.reset_index(drop=True) for name, table in general.items() if len(table)}


def with_blanks(joined: pd.DataFrame) -> pd.DataFrame:
    """Of clean tables that did not all have the same columns."""
    return joined.fillna({name: "" for name in joined if is_text(joined[name])})


def _products(names: list[str], listed: pd.DataFrame) -> pd.DataFrame:
    known = Declared(listed["product"])
    others = pd.DataFrame({"product": [name for name in names if not known.matches(name)]}, dtype=object)
    return pd.concat([listed, others.assign(weight=1.0)]) if len(listed) else others


def _inputs(materials: pd.DataFrame) -> pd.DataFrame:
    used = materials[materials["per_product"] > 0]
    return pd.DataFrame({"product": used["material"], "uses": used["per_product"]})


def _sites(tier: str, table: pd.DataFrame, names: SiteNames) -> pd.DataFrame:
    """An offer's capacity and handling cost belong to its production, as a supplier may have several."""
    columns = [name for name in (*_OF_A_SITE, *_RARE) if name in table]
    if tier == "warehouse" and "pollution" in table:
        columns.append("pollution")
    columns += [label for label in labels_of(ARTICLE_TABLES[f"{tier}s"], table) if label not in ("kind", *columns)]
    columns = [
        name for name in columns if tier != "supplier" or name not in ("capacity", "handling_cost", "cost_curve")
    ]
    columns = [name for name in columns if tier != "customer" or name != "period"]
    sites = table[columns].assign(site=names.of(tier, table), kind=tier)
    return sites.drop_duplicates([key for key in ("site", "period") if key in sites])


def _production(tiers: Tables, products: list[str], names: SiteNames) -> pd.DataFrame:
    """Without manufacturers, the goods start at the warehouses."""
    tier = "manufacturer" if "manufacturer" in tiers else "warehouse"
    if tier not in tiers:
        return pd.DataFrame()
    rates = tiers[tier][["unit_cost", "pollution"] if tier == "manufacturer" else []]
    rates = rates.assign(**{name: tiers[tier][name] for name in ["period"] if name in tiers[tier]})
    makers = rates.assign(site=names.of(tier, tiers[tier]))
    made = makers.merge(pd.DataFrame({"recipe": products}), how="cross")
    if "supplier" not in tiers:
        return made
    offers = tiers["supplier"]
    sold = offers[["pollution", "capacity", *filter(offers.__contains__, _OF_AN_OFFER)]].assign(
        site=names.of("supplier", offers), recipe=offers["material"], unit_cost=_price_with_handling(offers)
    )
    return pd.concat([sold, made])


def _price_with_handling(offers: pd.DataFrame) -> pd.Series:
    """A row with a period inherits either from the offer's own."""
    cells = offers[["price", "handling_cost"]]
    if "period" in offers:
        lasting = (
            cells.where(offers["period"] == "").groupby([offers["supplier"], offers["material"]]).transform("first")
        )
        cells = cells.fillna(lasting)
    return cells["price"] + cells["handling_cost"].fillna(0.0)


def _lanes(stage: Stage, lanes: pd.DataFrame, names: SiteNames, rates: Mapping[str, Any] | None) -> pd.DataFrame:
    """Lanes that come from coordinates stay one row, between two kinds."""
    if rates is not None and not {stage.origin, stage.destination} & names.taken:
        per_km = {rate: value for rate, (_, value) in stage_rates(stage, rates).items()}
        return pd.DataFrame([per_km], dtype=float).assign(**{"from": stage.origin, "to": stage.destination})
    ends = {"from": names.of(stage.origin, lanes), "to": names.of(stage.destination, lanes)}
    return lanes.drop(columns=list(stage[1:])).rename(columns={"material": "product"}).assign(**ends)


def _allow_surplus(general: Tables, tables: Tables, names: SiteNames, taken: set[str], integer_flows: bool) -> None:
    """The article may buy more than its recipe needs. Here that takes a recipe that disposes of the rest.

    Whole purchases leave a fraction over at the manufacturer. An offer that earns money or has a minimum may also
    be sent to one that is closed, so that goes to a site beside it.
    """
    offers, materials, plants = tables["suppliers"], tables["materials"], tables["manufacturers"]
    fractional = materials.loc[(materials["per_product"] % 1 > 0) & integer_flows, ["material"]]
    disposals = pd.DataFrame({"site": names.of("manufacturer", plants)}).merge(fractional, how="cross")

    lanes = tables.get("supply_lanes", pd.DataFrame(columns=["supplier", "material", "manufacturer", "unit_cost"]))
    offer = lanes[["supplier", "material"]].merge(offers.drop_duplicates(["supplier", "material"]), how="left")
    price = (offer["price"] + offer["handling_cost"]).to_numpy() + lanes["unit_cost"].to_numpy()
    lanes = lanes[(price < 0) | (offer["min_throughput"] > 0).to_numpy()]
    if len(lanes):
        beside = {plant: unused_name(f"Surplus at {plant}", names.taken) for plant in lanes["manufacturer"].unique()}
        diverted = _lanes(STAGES[0], lanes, names, None).assign(to=lanes["manufacturer"].map(beside).to_numpy())
        general["lanes"] = pd.concat([general["lanes"], diverted])
        general["sites"] = pd.concat([general["sites"], pd.DataFrame({"site": beside.values(), "kind": "surplus"})])
        disposals = pd.concat([disposals, diverted[["to", "product"]].set_axis(["site", "material"], axis=1)])

    recipe = {material: unused_name(f"Discard {material}", taken) for material in disposals["material"].unique()}
    if recipe:
        discarding = pd.DataFrame({"recipe": recipe.values(), "product": recipe.keys(), "uses": 1.0})
        runs = disposals.drop_duplicates().assign(recipe=lambda rows: rows["material"].map(recipe))
        general["recipes"] = pd.concat([general["recipes"], discarding])
        general["production"] = pd.concat([general["production"], runs.drop(columns="material")])
