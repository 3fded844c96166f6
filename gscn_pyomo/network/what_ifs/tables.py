"""One edit, applied to the table and the column that it means."""

import math

import numpy as np
import pandas as pd

from gscn_pyomo.errors import InputError, did_you_mean
from gscn_pyomo.network.catalogue import ALL_TABLES, BESIDE
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.raw_tables import labelled_by_name
from gscn_pyomo.network.reading.layouts import table_called
from gscn_pyomo.network.schema import Column
from gscn_pyomo.network.units.dimensions import SHARE
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.network.what_ifs import splitting
from gscn_pyomo.network.what_ifs.article_names import fits_the_articles_tables, in_general_tables
from gscn_pyomo.network.what_ifs.selection import Selection, column_called, no_column
from gscn_pyomo.network.what_ifs.values import REMOVE, SCALE, SET, Edit, Value, check_has_no_unit, value_of

# What stands for a part of a row that is removed.
_NOTHING = {
    "lanes": ("unit_cost", math.inf),
    "production": ("capacity", 0.0),
    "duties": ("rate", 0.0),
    "stock": ("minimum", 0.0),
}
_REFERRING = {"site": ("site", "from", "to"), "product": ("product", "recipe"), "period": ("period",)}


def edited(network: Network, edit: Edit) -> Network:
    edit = edit._replace(table=_table_of(edit))
    column = _column_of(edit)
    if not network.is_general and (edit.table, column and column.name) == ("demand", "quantity"):
        edit, column = edit._replace(table="customers"), column_called("customers", "demand")
    if not network.is_general and fits_the_articles_tables(network, edit, column):
        return _applied(network, edit, column)
    network = before = network.to_general()
    for each in [edit] if edit.table in GENERAL_TABLES else in_general_tables(network, edit, column):
        network = _applied(network, each, _column_of(each))
    if network is before and not edit.may_be_idle:
        raise InputError(f"it touches nothing: no row that it selects has a number in {edit.column}.")
    return network


def _table_of(edit: Edit) -> str:
    if (name := table_called(edit.table)) and name not in BESIDE:
        return name
    hint = did_you_mean(edit.table, ALL_TABLES.keys() - BESIDE.keys(), "Name one such as lanes, demand or settings.")
    raise InputError(f'no table that a what-if can change is called "{edit.table}".{hint}')


def _column_of(edit: Edit) -> Column | None:
    """None where rows are removed."""
    if edit.value.casefold() == REMOVE:
        if edit.column:
            raise InputError("remove drops whole rows, so leave the column blank.")
        return None
    if not edit.column:
        raise InputError("the column is missing. Name one, or write remove as the value.")
    if column := column_called(edit.table, edit.column):
        return column
    raise no_column(edit.table, edit.column)


def _value(network: Network, edit: Edit, column: Column) -> Value:
    is_share = bool(column.dimension and column.dimension.measure == SHARE)
    value = value_of(edit.value, column.kind in ("number", "bound"), is_share)
    if isinstance(value.amount, str):
        return value.as_number() if column.kind == "number" else value
    check_has_no_unit(edit.column, column.name, value)
    if column.name == "distance" and value.how != SCALE:
        return value._replace(amount=value.amount * Units.named_in(network.settings).km_in_a_distance)
    return value


def _applied(network: Network, edit: Edit, column: Column | None) -> Network:
    name, selection = edit.table, Selection(network, edit.table, edit.where)
    table = network.tables().get(name, pd.DataFrame())
    value = _value(network, edit, column) if column else Value(REMOVE)
    # A lane's distance, or its rate for a km, may follow from the coordinates and the settings.
    implied = {each.column for each in selection.plain} & {"distance"} if name == "lanes" else set()
    is_implied = bool(implied) or (name == "lanes" and column is not None and column.name in network.settings)
    is_meant = selection.touches(table, but_for=implied) if len(table) else np.zeros(0, bool)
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
        is_whole = network.integer_flows and name in ("demand", "customers") and column.required
        changed = _in_place(table, is_meant, column, value, is_whole)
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
    changed[is_changed] = np.round(new.astype(float)) if is_whole and value.is_relative else new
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
    apart = (name, *BESIDE, "duties") if name == "sites" else (name, *BESIDE)  # duties go by country
    for other, rows in network.tables().items():
        columns = rows.filter(_REFERRING.get(key, (key,)))
        if other not in apart and (names_it := columns.isin(gone - {""}).any(axis=1)).any():
            tables[other] = rows[~names_it]
    if "production" in tables and tables["production"].empty:
        raise InputError("it leaves no production at all, and goods would then come free.")
    return network.replace(**{each: labelled_by_name(each, rows) for each, rows in tables.items()})
