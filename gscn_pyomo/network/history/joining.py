"""What the other raw tables tell a history, and what they gain from it."""

import pandas as pd

from gscn_pyomo.network.general.upgrade import TIERS
from gscn_pyomo.network.history.summing import Known, Sums
from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.places import ADDRESS
from gscn_pyomo.network.problems import Label, Problems

Tables = dict[str, pd.DataFrame]


def _names(table: pd.DataFrame, column: str) -> pd.Series:
    return table[column].map(as_name).astype(object) if column in table else pd.Series("", table.index, object)


def known_from(raw: Tables) -> Known:
    parts = [pd.DataFrame(columns=["site", "kind", *ADDRESS, "latitude", "longitude"], dtype=object)]
    for key in (key for key in ("site", *TIERS) if f"{key}s" in raw):
        table = raw[f"{key}s"]
        columns = {"site": _names(table, key), "kind": _names(table, "kind") if key == "site" else key}
        columns |= {name: _names(table, name) for name in ADDRESS}
        degrees = table.reindex(columns=["latitude", "longitude"]).apply(pd.to_numeric, errors="coerce")
        parts.append(degrees.assign(**columns))
    sites = pd.concat(parts, ignore_index=True).astype({"latitude": float, "longitude": float})
    users = [table for name, table in raw.items() if name.endswith("lanes") or name == "demand"]
    named = {
        as_name(cell) for table in users for key in {"to", "site", "customer"} & {*table} for cell in {*table[key]}
    }
    ordering = raw.get("demand", raw["customers"] if "demand" in raw.get("customers", ()) else None)
    dated = raw.get("periods", ordering)
    periods = [] if dated is None else list(filter(None, _names(dated, "period").unique()))
    return Known(sites.drop_duplicates("site"), named, periods, ordering is not None)


def _from_history(rows: pd.DataFrame, problems: Problems) -> pd.DataFrame:
    """Rows that join another table keep their own place."""
    return rows.set_axis(pd.Index([Label(problems.place("history", row)) for row in rows.index], dtype=object))


def with_demand(raw: Tables, sums: Sums, is_general: bool, problems: Problems) -> Tables:
    """`raw` has no demand of its own."""
    source = problems.place("history")
    demand = sums.demand.drop(columns=[name for name in ("product", "period") if not sums.demand[name].any()])
    if is_general:
        problems.sources["demand"] = source
        return raw | {"demand": demand}
    listed = raw.get("customers", pd.DataFrame(columns=["customer"], dtype=object))
    listed = listed.assign(customer=_names(listed, "customer")).drop(columns=["product", "period"], errors="ignore")
    places = pd.concat([listed, sums.customers.rename(columns={"site": "customer"})]).set_index("customer")
    demand = demand.rename(columns={"site": "customer", "quantity": "demand"})
    idle = listed[~listed["customer"].isin(demand["customer"])].assign(demand=0.0)
    problems.sources.setdefault("customers", source)
    ordering = _from_history(demand.join(places[~places.index.duplicated()], on="customer"), problems)
    added = {"customers": pd.concat([ordering, idle]) if len(idle) else ordering}
    if len(sums.origins):
        added["warehouses"] = _from_history(sums.origins.rename(columns={"site": "warehouse"}), problems)
    return raw | added


def with_sites(sites: pd.DataFrame | None, sums: Sums, problems: Problems) -> pd.DataFrame:
    """A raw table of general sites, with those that only the history names, and with each customer's shipments."""
    sites = pd.DataFrame(columns=["site"], dtype=object) if sites is None else sites
    if "site" not in sites:  # that is reported as for any table
        return sites
    new = pd.concat([sums.origins.assign(kind="warehouse"), sums.customers.assign(kind="customer")])
    new = new[~new["site"].isin(_names(sites, "site"))].dropna(axis=1, how="all")
    sites = pd.concat([sites, _from_history(new, problems)])
    names, given = _names(sites, "site"), _names(sites, "shipments") != ""
    counts = sums.shipments[~sums.shipments["site"].isin(names[given])]
    if counts.empty:
        return sites
    is_lasting = _names(sites, "period") == ""
    mean = names.map(counts.groupby("site")["shipments"].mean()).where(is_lasting)
    sites = sites.assign(shipments=mean.astype(object).mask(given, sites.get("shipments")))
    if counts["period"].nunique() < 2:
        return sites
    dated = pd.MultiIndex.from_arrays([names, _names(sites, "period")])
    counts = counts[~pd.MultiIndex.from_frame(counts[["site", "period"]]).isin(dated)]
    labels = [
        Label(f"the shipments of {site} in {period}")
        for site, period in zip(counts["site"], counts["period"], strict=True)
    ]
    return pd.concat([sites, counts.set_axis(pd.Index(labels, dtype=object))])
