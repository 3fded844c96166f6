"""One edit, applied to the table and the column that it means."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.catalogue import ALL_TABLES, BESIDE
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.economics.amendments import cells_of, is_text
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.general.upgrade import TIERS
from gscn_pyomo.network.raw_tables import labelled_by_name
from gscn_pyomo.network.reading.layouts import table_called
from gscn_pyomo.network.schema import DIRECT, STAGES, TABLES, Column
from gscn_pyomo.network.units.dimensions import SHARE
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.network.units.words import MILE, read_unit
from gscn_pyomo.network.what_ifs import splitting
from gscn_pyomo.network.what_ifs.selection import Condition, Selection, column_called, no_column
from gscn_pyomo.network.what_ifs.values import REMOVE, SCALE, SET, Value, value_of

_STAGES = {stage.table: stage for stage in (*STAGES, DIRECT)}
_BY_KM = {"unit_cost": "cost_per_km", "pollution": "pollution_per_km"}
# Where a column of the article's tables goes in the general ones, if not to the site.
_MOVED = {
    "materials": {"per_product": ("recipes", "uses")},
    "suppliers": {
        "price": ("production", "unit_cost"),
        **{each: ("production", each) for each in ("capacity", "pollution")},
    },
    "manufacturers": {each: ("production", each) for each in ("unit_cost", "pollution")},
    "customers": {"demand": ("demand", "quantity"), "unmet_cost": ("demand", "unmet_cost")},
}
# What stands for a part of a row that is removed.
_NOTHING = {
    "lanes": ("unit_cost", math.inf),
    "production": ("capacity", 0.0),
    "duties": ("rate", 0.0),
    "stock": ("minimum", 0.0),
}
_REFERRING = {"site": ("site", "from", "to"), "product": ("product", "recipe"), "period": ("period",)}


class Edit(NamedTuple):
    table: str
    column: str
    where: tuple[Condition, ...]
    value: str
    may_be_idle: bool = False  # it is one of several that stand for one row


def edited(network: Network, edit: Edit) -> Network:
    name = table_called(edit.table)
    if name is None or name in BESIDE:
        hint = did_you_mean(
            edit.table, ALL_TABLES.keys() - BESIDE.keys(), "Name one such as lanes, demand or settings."
        )
        raise InputError(f'no table that a what-if can change is called "{edit.table}".{hint}')
    is_removal = edit.value.casefold() == REMOVE
    if is_removal == bool(edit.column):
        raise InputError(
            "remove drops whole rows, so leave the column blank." if is_removal else "the column is missing."
        )
    column = None if is_removal else column_called(name, edit.column)
    if column is None and not is_removal:
        raise no_column(name, edit.column)
    edit = edit._replace(table=name)
    if not network.is_general and name == "demand" and column and column.name == "quantity":
        edit, column = edit._replace(table="customers"), column_called("customers", "demand")
    if not network.is_general and _fits_the_articles_tables(network, edit, column):
        return _applied(network, edit, column)
    network = network.to_general()
    edits = [edit] if edit.table in GENERAL_TABLES else _in_general_tables(network, edit, column)
    before = network
    for each in edits:
        network = _applied(network, each, column and column_called(each.table, each.column))
    if network is before and not edit.may_be_idle:
        raise InputError(f"it touches nothing: no row that it selects has a number in {edit.column}.")
    return network


def _fits_the_articles_tables(network: Network, edit: Edit, column: Column | None) -> bool:
    """They have no groups, no periods, and no rows for lanes that follow from distances."""
    if edit.table not in TABLES or edit.table not in network.tables() or edit.table in network._as_typed:
        return False
    own = [column_called(edit.table, each.column) for each in edit.where if each.column.casefold() != "site"]
    return all(each and not each.widens for each in (*own, *filter(None, [column])))


def _in_general_tables(network: Network, edit: Edit, column: Column | None) -> list[Edit]:
    """An edit of one of the article's tables."""
    name, sites = column.name if column else "", set(network.sites["site"])
    stage, tier = _STAGES.get(edit.table), edit.table.removesuffix("s")
    ends = {stage.origin: "from", stage.destination: "to"} if stage else {tier: "site"} if tier in TIERS else {}
    where = [Condition(key, kind) for kind, key in ends.items()]
    for condition in edit.where:
        own = column_called(edit.table, condition.column)
        kind = own.name if own else tier * (condition.column.casefold() == "site")
        text = renamed if (renamed := f"{condition.text} ({kind})") in sites else condition.text
        where.append(
            condition._replace(column=ends.get(kind, "product" if kind == "material" else condition.column), text=text)
        )
    table, name = (
        ("lanes", name) if stage else _MOVED.get(edit.table, {}).get(name, ("sites" if ends else "recipes", name))
    )
    moved = Edit(table, name, tuple(where), edit.value)
    if stage and name in _BY_KM and value_of(edit.value, True).how == SCALE:  # there, it includes the rate for a km
        return [moved._replace(column=each, may_be_idle=True) for each in (name, _BY_KM[name])]
    return [
        moved,
        *[
            moved._replace(column=_BY_KM[name], value="0")
            for _ in range(bool(stage) and name in _BY_KM and value_of(edit.value, True).how == SET)
        ],
    ]


def _value(network: Network, edit: Edit, column: Column) -> Value:
    is_share = bool(column.dimension and column.dimension.measure == SHARE)
    value = value_of(edit.value, column.kind in ("number", "bound"), is_share)
    if isinstance(value.amount, str) and column.kind == "number":
        return value._replace(amount=float(value.amount.removesuffix("%")) / 100)
    if value.how == SCALE or isinstance(value.amount, str):
        return value
    named = read_unit(edit.column)
    if MILE in (*named.above, *named.below) or "mile" in edit.column.casefold() or "(" in edit.column:
        raise InputError(
            f"name the column {column.name}, with a number in the unit of the results, or scale it as by +20%."
        )
    return value._replace(
        amount=value.amount * (Units.named_in(network.settings).km_in_a_distance if column.name == "distance" else 1)
    )


def _applied(network: Network, edit: Edit, column: Column | None) -> Network:
    name, selection = edit.table, Selection(network, edit.table, edit.where)
    table = network.tables().get(name, pd.DataFrame())
    value = _value(network, edit, column) if column else Value(REMOVE)
    # A lane's distance, or its rate for a km, may follow from the coordinates and the settings.
    by_distance = "distance" * (name == "lanes" and any(each.column == "distance" for each in selection.plain))
    is_implied = name == "lanes" and (bool(by_distance) or bool(column and column.name in network.settings))
    is_meant = selection.touches(table, by_distance) if len(table) else np.zeros(0, bool)
    if is_meant.any() and not selection.covers(table[is_meant]).all() and name in splitting.INHERIT_NOTHING:
        table = splitting.by_period(network, name)
        is_meant = selection.touches(table)
    if not is_meant.any():
        changed = None
    elif is_implied or not selection.covers(table[is_meant]).all():
        changed = _split(network, name, column, selection, value)
    elif column is None:
        return _without(network, name, table, is_meant)
    else:
        changed = _in_place(
            table, is_meant, column, value, is_whole=network.integer_flows and name in ("demand", "customers")
        )
    if changed is not None:
        return network.replace(**{name: labelled_by_name(name, changed)})
    if edit.may_be_idle:
        return network
    raise InputError(_why_idle(name, table[is_meant], column))


def _why_idle(name: str, rows: pd.DataFrame, column: Column | None) -> str:
    if rows.empty or column is None:
        return f"it touches nothing, as no row of {name} fits its conditions."
    measures = {each.name: each.dimension.measure for each in ALL_TABLES[name].columns if each.dimension}
    alike = [each for each in rows if each in measures and measures[each] == measures.get(column.name)]
    filled = [each for each in alike if Value(SCALE).changes(rows[each]).any()]
    hint = f" Their numbers are in {', '.join(filled)}." if filled else " Set one first."
    return f"it touches nothing, as there is no number in {column.name} to change in those rows.{hint}"


def _in_place(
    table: pd.DataFrame, is_meant: np.ndarray, column: Column, value: Value, is_whole: bool
) -> pd.DataFrame | None:
    cells = table[column.name] if column.name in table else pd.Series(None, table.index, object)
    if not (is_changed := is_meant & value.changes(cells)).any():
        return None
    new, changed = value.applied_to(cells[is_changed]), cells.to_numpy(object, copy=True)
    changed[is_changed] = np.round(new.astype(float)) if is_whole and column.required and value.is_relative else new
    return table.assign(**{column.name: pd.Series(changed, dtype=object).infer_objects().array})


def _split(
    network: Network, name: str, column: Column | None, selection: Selection, value: Value
) -> pd.DataFrame | None:
    if column is None:
        if name not in _NOTHING:
            raise InputError(
                f"only whole rows of {name} can be removed. For a site that goes, set its status to closed."
            )
        column, value = column_called(name, _NOTHING[name][0]), Value(SET, _NOTHING[name][1])
    assert column is not None
    if column.kind == "name":
        raise InputError(f"{column.name} says which rows hold, so it can be set for whole rows only.")
    parts = splitting.parts_meant(network, name, column, selection, not value.is_relative)
    if not len(parts := parts[value.changes(parts[column.name])]):
        return None
    parts = parts.assign(**{column.name: pd.Series(value.applied_to(parts[column.name]), dtype=object).array})
    changed = splitting.with_rows(getattr(network, name), parts, name, column.name)
    return changed.assign(**{column.name: changed[column.name].infer_objects()})


def _without(network: Network, name: str, table: pd.DataFrame, is_dropped: np.ndarray) -> Network:
    """The rows of other tables that name what is gone, such as a site's lanes, go with it."""
    key, tables = ALL_TABLES[name].keys[0], {name: table[~is_dropped]}
    gone = set(table[key]) - set(tables[name][key]) if name == f"{key}s" else set()
    if name == "sites":
        gone |= set(table["kind"]) - set(tables[name]["kind"])
    for other, rows in network.tables().items() if gone else ():
        if other not in (name, *BESIDE) and (other != "duties" or name != "sites"):
            columns = [each for each in _REFERRING.get(key, (key,)) if each in rows and is_text(rows[each])]
            tables[other] = rows[
                ~np.any(
                    [np.zeros(len(rows), bool), *(cells_of(rows, each).isin(gone - {""}) for each in columns)], axis=0
                )
            ]
    if "production" in tables and tables["production"].empty:
        raise InputError("it leaves no production at all, and goods would then come free.")
    return network.replace(**{each: labelled_by_name(each, rows) for each, rows in tables.items()})
