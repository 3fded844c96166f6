"""The tables of the article's stages as an Activity, so that one report serves both kinds of network."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gscn_pyomo.model.activity import Activity, table_of
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.upgrade import TIERS, SiteNames
from gscn_pyomo.network.schema import STAGES

PRODUCT = ""  # no material can have this name


def stage_activity(tables: Mapping[str, pd.DataFrame], sites: pd.DataFrame, network: Network | None) -> Activity:
    """`tables` are supply, production, transport and delivery. Each offer of a supplier is a site."""
    known = {tier: _known(tier, tables, sites, network) for tier in TIERS}
    names = SiteNames(known, known["supplier"]["supplier"])
    supply, production, delivery = tables["supply"], tables["production"], tables["delivery"]

    places = [rows.assign(site=names.of(tier, rows), name=rows[tier], kind=tier) for tier, rows in known.items()]
    decided = [
        rows.assign(site=names.of(str(tier), rows.assign(**{str(tier): rows["site"]})))
        for tier, rows in sites.groupby("tier", sort=False)
    ]
    decisions = pd.concat(decided) if decided else sites
    handling = decisions.get("handling_cost", 0.0)
    flows = [
        tables[stage.name].assign(
            **{
                "from": names.of(stage.origin, tables[stage.name]),
                "to": names.of(stage.destination, tables[stage.name]),
            },
            product=tables[stage.name].get("material", PRODUCT),
            weight=_widths(supply, tables["transport"]) if stage.name == "supply" else tables[stage.name]["quantity"],
        )
        for stage in STAGES
    ]
    runs = [
        supply.assign(site=names.of("supplier", supply), recipe=supply["material"], pollution=0.0),
        production.assign(site=names.of("manufacturer", production), recipe=PRODUCT),
    ]
    if production.empty:  # a model without `make` still turns materials into products
        shipped = tables["transport"]
        runs[1] = shipped.assign(site=names.of("manufacturer", shipped), recipe=PRODUCT, cost=0.0, pollution=0.0)
    materials = supply["material"].unique().tolist()
    recipes = [(material, material, 0.0, 1.0) for material in materials]
    recipes += [(PRODUCT, material, 1.0, 0.0) for material in materials] + [(PRODUCT, PRODUCT, 0.0, 1.0)]
    fixed_cost = np.where(decisions["open"], decisions["fixed_cost"] + handling, 0.0)
    return Activity(
        periods=[""],
        places=table_of("places", pd.concat(places)),
        sites=table_of("sites", decisions.assign(kind=decisions["tier"], is_decision=True, fixed_cost=fixed_cost)),
        flows=table_of("flows", pd.concat(flows)),
        runs=table_of("runs", pd.concat(runs)),
        stock=table_of("stock", delivery[:0]),
        deliveries=table_of("deliveries", _received(delivery, names)),
        recipes=table_of(
            "recipes", pd.DataFrame(recipes, columns=["recipe", "product", "uses", "yields"]).assign(weight=1.0)
        ),
    )


def _known(tier: str, tables: Mapping[str, pd.DataFrame], sites: pd.DataFrame, network: Network | None) -> pd.DataFrame:
    """Each site of a tier that the tables or the design name, with its coordinates if it has any."""
    keys = [tier, "material"] if tier == "supplier" else [tier]
    listed = [getattr(network, f"{tier}s")] if network is not None and not network.is_general else []
    listed += [sites[sites["tier"] == tier].rename(columns={"site": tier}), *(t for t in tables.values() if tier in t)]
    columns = [*keys, "latitude", "longitude"]
    return pd.concat(
        [rows.reindex(columns=columns).astype(dict.fromkeys(keys, object)) for rows in listed]
    ).drop_duplicates(keys)


def _widths(supply: pd.DataFrame, transport: pd.DataFrame) -> pd.Series:
    """Materials come in other units than products, so a purchase weighs its share of what the plant makes."""
    made = supply["manufacturer"].map(transport.groupby("manufacturer")["quantity"].sum()).astype(float).fillna(0)
    return supply["quantity"] / supply.groupby("manufacturer")["quantity"].transform("sum") * made


def _received(delivery: pd.DataFrame, names: SiteNames) -> pd.DataFrame:
    keys = ["case"] * ("case" in delivery) + ["site"]
    received = delivery.assign(site=names.of("customer", delivery))
    return received.groupby(keys, sort=False, as_index=False)["quantity"].sum()
