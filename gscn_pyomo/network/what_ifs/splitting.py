"""Where an edit means only a part of a row, that part gets a row of its own, which overrides all others."""

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.catalogue import ALL_TABLES
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import cells_of, holdings, is_filled
from gscn_pyomo.network.economics.rules import is_total
from gscn_pyomo.network.general.lanes import LaneRows
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import Column
from gscn_pyomo.network.what_ifs.selection import Selection

INHERIT_NOTHING = ("demand", "rules")  # so their rows are split whole


def by_period(network: Network, name: str) -> pd.DataFrame:
    """One of those tables, with a row for each period."""
    if name == "demand":
        return network._expansion.demand
    periods = network._expansion.targets.periods
    own = [[cell] if is_total(cell, periods.names) else periods.meant_by(cell) for cell in network.rules["period"]]
    return network.rules.assign(period=own).explode("period").astype({"period": object})


def parts_meant(network: Network, name: str, column: Column, selection: Selection, is_set: bool) -> pd.DataFrame:
    """A row for each single thing that is meant, with its keys and the cell that now holds for it."""
    if name == "lanes":
        return _lanes_meant(network, column, selection)
    table = getattr(network, name).reindex(columns=[*dict.fromkeys([*getattr(network, name), column.name])])
    table = table[selection.touches(table) & (is_set | is_filled(table[column.name]).to_numpy())]
    is_dated = "period" in selection.wanted or cells_of(getattr(network, name), "period").any()
    axes = {key: axis for key, axis in selection.axes.items() if key != "period" or is_dated}
    meanings = {
        key: axis.spelt_out(cells_of(table, key)).set_axis(["cell", key, "rank"], axis=1) for key, axis in axes.items()
    }
    held = holdings(table, meanings)
    for key, wanted in selection.wanted.items():
        held = held[held[key].isin(wanted)]
    others = [key for key in (*ALL_TABLES[name].keys, "option") if key in table and key not in selection.axes]
    held = held.assign(**{key: table[key].to_numpy(object)[held["row"]] for key in {*others, column.name}})
    keys = list(dict.fromkeys([*axes, *others]))
    return held.sort_values("rank", ascending=False, kind="stable").drop_duplicates(keys)[[*keys, column.name]]


def _lanes_meant(network: Network, column: Column, selection: Selection) -> pd.DataFrame:
    table, spelt_out, wanted = network.lanes, network._expansion, selection.wanted
    rows, names = (
        LaneRows(table, spelt_out.sites, spelt_out.targets, network.settings, Problems()),
        spelt_out.targets.sites.names,
    )
    by_product, is_dated = (key in wanted or cells_of(table, key).any() for key in ("product", "period"))
    products = [
        (at, name) for at, name in enumerate(spelt_out.targets.products.names) if name in wanted.get("product", [name])
    ]
    periods = [name for name in spelt_out.periods if name in wanted.get("period", [name])]
    parts = []
    for number, product in products if by_product else products[:1]:
        for period in periods if is_dated else periods[:1]:
            lanes = rows.carrying(number, period)
            ends = {"from": names[lanes.origin], "to": names[lanes.end]}
            cells = {"product": product * bool(by_product), "period": period * bool(is_dated)}
            part = rows.rows.iloc[lanes.row].assign(**ends, **cells)
            parts.append(part.assign(typed_distance=part["distance"], distance=rows.km(lanes, rows.rows)))
    lanes = pd.concat(parts)
    lanes = lanes[selection.touches(lanes)].reindex(columns=[*dict.fromkeys([*lanes, column.name])])
    for rate, flat in (("cost_per_km", "unit_cost"), ("pollution_per_km", "pollution")):
        if rate in network.settings:
            lanes[rate] = lanes[rate].mask(lanes[rate].isna() & lanes[flat].isna(), network.settings[rate])
    if column.shared_as:
        lanes = _by_owner(lanes, column, selection)
    keys = ["from", "to", "mode", "product", "period"]
    # A row that names both sites and a price would otherwise lose the max_km that it inherits.
    return lanes.drop_duplicates(keys)[[*dict.fromkeys([*keys, "max_km", column.name])]]


def _by_owner(lanes: pd.DataFrame, column: Column, selection: Selection) -> pd.DataFrame:
    """The products on a lane share its trucks, say. A row for one product would give it trucks of its own."""
    owners = lanes.assign(product=cells_of(lanes, column.shared_as))
    if "product" in selection.wanted:
        is_shared = is_filled(lanes[column.name]).to_numpy() & ~selection.covers(owners)
        if is_shared.any():
            raise InputError(
                f"several products share this {column.name}, so it cannot change for some. Name no product."
            )
        return owners.assign(product=np.where(is_filled(lanes[column.name]), owners["product"], lanes["product"]))
    return owners


def with_rows(table: pd.DataFrame, parts: pd.DataFrame, name: str, column: str) -> pd.DataFrame:
    """Each part amends the row that has its very keys, or else is added."""
    keys = [key for key in (*ALL_TABLES[name].keys, "option") if key in table or key in parts]
    keys = list(dict.fromkeys(keys))
    own, new = (pd.MultiIndex.from_arrays([cells_of(each, key) for key in keys]) for each in (table, parts))
    is_a_zone = is_filled(table["min_km"]).to_numpy() if "min_km" in table else np.zeros(len(table), bool)
    position = np.where(is_a_zone, -1, new.get_indexer(own))
    cells = table[column].to_numpy(object, copy=True) if column in table else np.full(len(table), None)
    cells[position >= 0] = parts[column].to_numpy(object)[position[position >= 0]]
    joined = pd.concat([table.assign(**{column: cells}), parts[~np.isin(np.arange(len(parts)), position)]])
    return joined.fillna(dict.fromkeys(keys, ""))
