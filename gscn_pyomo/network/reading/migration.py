"""Networks that were saved in formats 1 and 2 keep their meaning: what their blanks stood for is spelt out.

Those formats have no mark. They are known by what only our writer did: its own headers, `integer_flows` as the first
setting, and in general tables a blank for each 0.
"""

import math
from collections.abc import Mapping

import pandas as pd

from gscn_pyomo.network.names import as_name
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import IN_KM, SAVED_FORMAT

Tables = dict[str, pd.DataFrame]
FORMAT = 3
_BLANKS = {
    "products": {"weight": 1.0},
    "production": {"unit_cost": 0.0, "pollution": 0.0},
    "sites": {"pollution": 0.0},
    "lanes": {"unit_cost": 0.0, "cost_per_km": 0.0},
}


def migrate(tables: Tables, labels: Mapping[str, Mapping[str, str]], problems: Problems) -> None:
    """Changes `tables` in place."""
    settings = tables.get("settings")
    if settings is None:
        return
    is_mark = (settings["setting"] == SAVED_FORMAT).to_numpy()
    tables["settings"] = settings[~is_mark]
    for row, value in settings["value"][is_mark].items():
        if value != FORMAT:
            problems.add(
                "settings", f"this release reads format {FORMAT} and those before it, not {as_name(value)}.", row
            )
    if is_mark.any() or not _is_saved_by_us(tables, labels):
        return
    problems.is_saved = True
    typed = {name for name in IN_KM if "sites" in tables or f"{name.split('_')[0]}_lanes" in tables}
    tables["settings"] = settings[~settings["setting"].isin(typed)]  # they had no effect there
    if "sites" in tables and "lanes" in tables:
        _spell_out_blanks(tables, settings)
        _spell_out_sites(tables)
        _spell_out_sources(tables)


def _is_saved_by_us(tables: Tables, labels: Mapping[str, Mapping[str, str]]) -> bool:
    first = [as_name(cell) for cell in tables["settings"][["setting", "value"]][:1].to_numpy().ravel()]
    if first not in (["integer_flows", "true"], ["integer_flows", "false"]):
        return False
    has_our_headers = all(name == label for own in labels.values() for name, label in own.items())
    if "sites" not in tables:  # every column of a site was written, and no distance
        has_all = {"capacity", "fixed_cost", "status"} <= set(tables.get("warehouses", ()))
        return has_our_headers and has_all and not any("distance" in table for table in tables.values())
    has_our_headers &= not any(
        cells.map(as_name).eq("").all()
        for table in tables.values()
        for _, cells in table[:1000].items()
        if len(table) <= 1000
    )
    usual = [
        (tables[name][column], blank)
        for name, own in _BLANKS.items()
        for column, blank in own.items()
        if column in tables.get(name, ())
    ]
    return has_our_headers and not any((cells == blank).any() for cells, blank in usual)


def _spell_out_blanks(tables: Tables, settings: pd.DataFrame) -> None:
    """No row inherited anything. A lane's blank pollution is left to the published factors, if asked for."""
    lanes, limits = tables["lanes"], {"max_km": math.inf, "capacity": math.inf}
    emissions = [column for column in ("pollution", "pollution_per_km") if column in lanes]
    has_own = lanes[emissions].notna().any(axis=1) | ~settings["setting"].isin(["emission_factors"]).any()
    lanes.loc[has_own, emissions] = lanes.loc[has_own, emissions].fillna(0.0)
    for name, blanks in _BLANKS.items():
        if name in tables:
            tables[name] = tables[name].fillna(blanks | (limits if name == "lanes" else {}))


def _spell_out_sites(tables: Tables) -> None:
    """A candidate never closed again."""
    sites = tables["sites"]
    status = sites["status"].map(as_name) if "status" in sites else pd.Series("", sites.index)
    if "closing_cost" in sites:
        sites.loc[status.isin(["", "candidate"]), "closing_cost"] = math.nan


def _spell_out_sources(tables: Tables) -> None:
    """With no production, goods came free from every site that lanes left and none entered."""
    sites, lanes = tables["sites"], tables["lanes"]
    if "production" in tables:
        return
    usable = lanes[pd.to_numeric(lanes.get("unit_cost", pd.Series(0.0, lanes.index)), errors="coerce").notna()]
    names, kinds = sites["site"].map(as_name), sites.get("kind", pd.Series("", sites.index)).map(as_name)
    leaves, enters = (
        names.isin(ends) | kinds.isin(ends) for ends in (usable[key].map(as_name) for key in ("from", "to"))
    )
    is_source = leaves & ~enters
    if kinds[is_source].isin(kinds[leaves & enters]).any():  # otherwise the present rule finds the same
        products = tables["products"]["product"] if "products" in tables else pd.Series([""])
        made = names[is_source].to_frame("site").merge(products.to_frame("recipe"), how="cross")
        tables["production"] = made.astype(object)
        tables.pop("recipes", None)
