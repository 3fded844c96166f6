"""Gathers what the files say of units, and brings every number into one set of them."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network import periods
from gscn_pyomo.network.accounting import IGNORE, Meanings
from gscn_pyomo.network.catalogue import ALL_TABLES
from gscn_pyomo.network.checks import chosen
from gscn_pyomo.network.economics.rules import TOTAL
from gscn_pyomo.network.economics.schema import MEASURED_IN, RULES
from gscn_pyomo.network.history.dates import dates_in, days_in, length_of_all
from gscn_pyomo.network.names import as_name, folded
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.reading import numerals
from gscn_pyomo.network.reading.rows import UNIT, Found
from gscn_pyomo.network.schema import Column
from gscn_pyomo.network.settings import DIMENSIONS, OVER_ALL_PERIODS, WHOLE_HISTORY, setting_name
from gscn_pyomo.network.units.conversion import Conversion, Setup
from gscn_pyomo.network.units.dimensions import (
    DURATION,
    GOODS,
    MATERIAL,
    MONEY,
    PERIOD,
    QUANTITY,
    SHARE,
    Dimension,
    amount,
)
from gscn_pyomo.network.units.mentions import Mention, Source, mentions_in
from gscn_pyomo.network.units.titles import columns_meant
from gscn_pyomo.network.units.words import read_unit

Tables = dict[str, pd.DataFrame]
_VALUE_UNIT = UNIT.format("value")
_MEASURE = next(column for column in RULES.columns if column.name == "measure")
_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0}


def named_settings(settings: pd.DataFrame, meanings: Meanings) -> pd.DataFrame:
    """Each under the name that the `columns` table gives it, and without those that it ignores."""
    stated, typed = meanings.of_headers("settings"), settings["setting"].map(as_name)
    meant = [stated.get(folded(name)) or stated.get(folded(setting_name(name))) or name for name in typed]
    units = [
        re.sub(r"^[^(\[]*", "", name) * ("(" not in new and new != name) for name, new in zip(typed, meant, strict=True)
    ]
    named = settings.assign(
        setting=pd.Series(list(map("{} {}".format, meant, units)), settings.index, object).str.strip()
    )
    return named[np.array(meant, object) != IGNORE]


def in_one_set_of_units(
    tables: Tables, found: Mapping[str, Found], overrides: dict[str, Any], problems: Problems
) -> None:
    """Changes `tables` and `overrides` in place."""
    _take_in_overrides(tables, overrides)
    setup = _setup(tables, overrides, found["products"].labels.get("weight", "") if "products" in found else "")
    if "date" in tables.get("history", ()):
        setup = _with_length_of_history(setup, tables, problems)
    sources = [
        each for name in found if name != "settings" for each in _columns(name, tables[name], found[name], problems)
    ]
    sources += _settings(tables["settings"], setup) if "settings" in tables else ()
    mentions = [mention for source in sources for mention in mentions_in(source, problems)]
    _check_length_of_history(setup, tables, mentions, problems)
    conversion = Conversion(mentions, setup, problems)
    for mention in mentions:
        _check_share(mention, tables[mention.table], problems)
        _multiply(mention, conversion.factor(mention), tables[mention.table], problems)
    overrides |= conversion.settings()
    for name, table in tables.items():
        tables[name] = table.drop(columns=list(map(UNIT.format, table)), errors="ignore")


def _sums_all_of_history(setup: Setup, tables: Tables) -> bool:
    """Whether the demand of the only period is whatever a dated history holds."""
    has_demand = "demand" in tables or "demand" in tables.get("customers", ())
    is_divided = bool(setup.settings.get("period_length")) or setup.periods > 1
    history = tables.get("history", pd.DataFrame())
    return "date" in history and "period" not in history and not has_demand and not is_divided


def _with_length_of_history(setup: Setup, tables: Tables, problems: Problems) -> Setup:
    """Its dates are read now, as a rent for each month must be brought to the time that they span."""
    tables["history"]["date"] = dates = dates_in(tables["history"]["date"], setup.settings, problems)
    return setup._replace(period_length=length_of_all(dates)) if _sums_all_of_history(setup, tables) else setup


def _check_length_of_history(setup: Setup, tables: Tables, mentions: list[Mention], problems: Problems) -> None:
    timed = [mention for mention in mentions if PERIOD in mention.stated.slots]
    is_in_doubt = timed and _sums_all_of_history(setup, tables) and not setup.period_length
    if is_in_doubt and (days := days_in(tables["history"]["date"])):
        cause = f'"{timed[0].label}" is for a {timed[0].stated.slots[PERIOD].name}, but the history spans {days:,} days'
        timed[0].refuse(f"{cause}. Set period_length to year, quarter or month.", problems)


def _take_in_overrides(tables: Tables, overrides: dict[str, Any]) -> None:
    """A setting that is given with a unit, as in --set "pollution_limit=0.3 t", joins the table."""
    table = tables.get("settings", pd.DataFrame(columns=["setting", "value"], dtype=object))
    table = table[~table["setting"].map(as_name).map(setting_name).isin(list(map(setting_name, overrides)))]
    for typed, value in list(overrides.items()):
        name, unit = setting_name(typed), numerals.unit_in(value)
        is_number = isinstance(number := numerals.parse(value, "."), float) and numerals.doubtful_mark(value) != ","
        if name in DIMENSIONS and is_number and (unit or read_unit(typed) != read_unit(name)):
            row = pd.DataFrame(
                {"setting": typed, "value": number, _VALUE_UNIT: unit}, [Label("as given")], dtype=object
            )
            table = pd.concat([table, row])
            del overrides[typed]
    if len(table) or "settings" in tables:
        tables["settings"] = table.astype({"value": object})


def _names(table: pd.DataFrame | None, *columns: str) -> pd.Series | None:
    """The first of these columns that the table has, in one spelling."""
    if table is None or not (column := next((each for each in columns if each in table), None)):
        return None
    codes, distinct = pd.factorize(table[column].to_numpy(object), use_na_sentinel=False)
    return pd.Series(np.array([folded(as_name(name)) for name in distinct], object)[codes], dtype=object)


def _setup(tables: Tables, overrides: Mapping[str, Any], weight_label: str) -> Setup:
    rows = tables["settings"][["setting", "value"]].itertuples(index=False) if "settings" in tables else ()
    settings = {setting_name(as_name(name)): as_name(value) for name, value in [*rows, *overrides.items()]}
    if settings.get("period_length", "").casefold() == WHOLE_HISTORY:
        del settings["period_length"]
    demand, products = tables.get("demand", tables.get("customers")), tables.get("products")
    if "history" in tables and not {"quantity", "demand"} & {*(() if demand is None else demand)}:
        demand = tables["history"]
    ordered, listed = _names(demand, "product"), _names(products, "product")
    weights: dict[str, float] = {}
    if products is not None and listed is not None and "weight" in products:
        typed = pd.to_numeric(products["weight"], errors="coerce").fillna(1.0)
        has_weights = (typed != 1).any() or UNIT.format("weight") in products or bool(read_unit(weight_label))
        weights = dict(zip(listed, typed, strict=True)) if has_weights else {}
    holder = next((table for table in (tables.get("periods"), demand) if table is not None and "period" in table), None)
    names = [] if holder is None else list(filter(None, dict.fromkeys(map(as_name, holder["period"].unique()))))
    finished = set(ordered) - {""} if ordered is not None else set()
    inputs = _names(tables.get("recipes"), "product")
    finished = finished or {*(() if listed is None else listed), *_made(tables)} - set(() if inputs is None else inputs)
    return Setup(settings, finished, weights, len(names), periods.length_of(names) if names else None)


def _made(tables: Tables) -> set[str]:
    made = _names(tables.get("production"), "recipe")
    return set() if made is None else set(made)


def _goods(table: pd.DataFrame, dimension: Dimension) -> tuple[pd.Series | None, pd.Series | None]:
    """By row: the product that a number is an amount of, and the one that it is for. Each has a unit of its own."""
    of = {QUANTITY: ("product", "recipe"), MATERIAL: ("material",)}.get(dimension.measure, ())
    per = {QUANTITY: ("recipe", "product"), MATERIAL: ("material",)}.get(dimension.per_goods or "", ())
    return _names(table, *of), _names(table, *per)


def _columns(name: str, table: pd.DataFrame, found: Found, problems: Problems) -> Iterator[Source]:
    if name == "rules":
        yield from _of_rules(table, found)
    columns = [column for column in ALL_TABLES[name].columns if column.kind == "number" and column.name in table]
    columns = [column for column in columns if (name, column.name) != ("rules", "penalty")]
    titles: dict[Column, list[str]] = {column: [] for column in columns}
    for title in found.titles:
        meant = columns_meant(title, columns, found.labels)
        kinds = {
            "goods" if each.dimension.measure in GOODS else each.dimension.measure for each in meant if each.dimension
        }
        is_bare_scale = not read_unit(title).above and not re.search(r"(?i)\ball\b| and ", title)
        if len(kinds) > 1 and MONEY in kinds and is_bare_scale and read_unit(title).scale != 1:
            problems.add(name, f'"{title}" does not say which columns it is for. Put the scale in their headers.', 1)
        for column in meant:
            titles[column].append(title)
    for column in columns:
        units, dimension = table.get(UNIT.format(column.name)), column.dimension
        if dimension is None:
            rows = table.index[:0] if units is None else table.index[units != ""]
            problems.add_all(name, column.name, rows, "it takes a plain number, in degrees.")
            continue
        if dimension.measure == DURATION:
            _in_days(name, table, column.name, found.labels[column.name], problems)
            continue
        numbers, label = pd.to_numeric(table[column.name], errors="coerce"), found.labels[column.name]
        goods = _goods(table, dimension) if not name.endswith("lanes") else (None, None)
        cell_units = None if units is None else units.to_numpy(object)
        yield Source(name, column.name, dimension, numbers, label, titles[column], cell_units, goods)


def _in_days(name: str, table: pd.DataFrame, column: str, label: str, problems: Problems) -> None:
    """Days of the calendar, where those of a capacity would be working days."""
    in_cells = table.get(UNIT.format(column), pd.Series("", table.index)).fillna("")
    for typed in in_cells.unique():
        named = [word.name for word in read_unit(typed).above or read_unit(label).above[::-1]][:1] or ["day"]
        rows = (in_cells == typed).to_numpy() & pd.to_numeric(table[column], errors="coerce").notna().to_numpy()
        if named[0] in _DAYS:
            table.loc[rows, column] = table.loc[rows, column] * _DAYS[named[0]]
        else:
            problems.add_all(name, column, table.index[rows][:1], "give it in hours, days or weeks.")


def _of_rules(table: pd.DataFrame, found: Found) -> Iterator[Source]:
    """A bound is in the unit of its row's measure. One that is a share becomes a text again, such as 75%."""
    measures = table["measure"].map(lambda cell: chosen(_MEASURE, as_name(cell)))
    is_total = table["period"].map(as_name).str.casefold().eq(TOTAL) if "period" in table else measures.isna()
    for name in (name for name in ("at_least", "at_most", "penalty") if name in table):
        numbers, label = pd.to_numeric(table[name], errors="coerce"), found.labels[name]
        units = table.get(UNIT.format(name), pd.Series("", table.index)).fillna("").to_numpy(object)
        is_share = numbers.notna() & np.array(
            [read_unit(f"{label} {unit}").in_percent and name != "penalty" for unit in units], bool
        )
        table[name] = table[name].astype(object).mask(is_share, numbers.map("{:.15g}%".format))
        for (measure, over_all), _ in table.groupby([measures, is_total]):
            counted = MEASURED_IN[measure]
            per = [PERIOD] if not over_all and measure != "open" else []
            dimension = amount(MONEY, counted) if name == "penalty" else amount(counted, *per)
            if measure != "open" and dimension != amount(MONEY, MONEY):
                own = numbers.where((measures == measure) & (is_total == over_all) & ~is_share)
                yield Source("rules", name, dimension, own, label, (), units)


def _settings(table: pd.DataFrame, setup: Setup) -> Iterator[Source]:
    units = table[_VALUE_UNIT].fillna("").to_numpy(object) if _VALUE_UNIT in table else np.full(len(table), "", object)
    for at, (row, typed, value) in enumerate(table[["setting", "value"]].itertuples()):
        name = setting_name(as_name(typed))
        dimension = DIMENSIONS.get(name) or (amount(SHARE) if read_unit(units[at]).in_percent else None)
        if not dimension or not isinstance(value, float):
            continue
        if name in OVER_ALL_PERIODS and setup.periods > 1:
            dimension = amount(dimension.measure)
        numbers = pd.Series(np.where(np.arange(len(table)) == at, value, math.nan), table.index)
        yield Source("settings", "value", dimension, numbers, as_name(typed), (), units, row=row)


def _check_share(mention: Mention, table: pd.DataFrame, problems: Problems) -> None:
    """15 may be meant as 15%, and so may 0.15 under a header that has a percent sign."""
    if mention.dimension.measure != SHARE or mention.table in ("settings", "periods"):
        return
    shares = table[mention.column].iloc[mention.rows].astype(float)
    if mention.stated.fraction == 1:
        for row, share in shares[shares > 1][:1].items():
            problems.doubt(
                mention.table,
                f"{share:g} may be {share:g}% or {share:.0%}. Type the percent sign.",
                row,
                mention.column,
            )
    elif mention.row is None and (shares < 1).all():
        share = shares.iloc[0]
        cause = f"{share:g} may be {share:g}% or {share:.0%}. Type the percent sign in each cell."
        problems.add(mention.table, cause, shares.index[0], mention.column)


def _multiply(mention: Mention, factor: float, table: pd.DataFrame, problems: Problems) -> None:
    if factor == 1:
        return
    cells = table[mention.column].to_numpy(copy=True)
    products, places = np.unique(cells[mention.rows].astype(float) * factor, return_inverse=True)
    rounded = np.array([float(f"{each:.14g}") for each in products.tolist()])  # 0.007 thousand is a whole 7
    cells[mention.rows] = rounded[places]
    table[mention.column] = cells
    change = f"multiplied by {factor:,.6g}" if factor > 1 else f"divided by {1 / factor:,.6g}"
    note = f'the numbers are {change}, as "{mention.label}" says.'
    if not any(each.endswith(note) for each in problems.notes):
        problems.note(mention.table, note, mention.row, mention.column)
