"""Tables as they were given, on their way to being a network's."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from gscn_pyomo.network import checks
from gscn_pyomo.network.accounting import IGNORE, Meanings
from gscn_pyomo.network.catalogue import ALL_TABLES, is_general_style
from gscn_pyomo.network.names import as_name, folded
from gscn_pyomo.network.problems import Label, Problems
from gscn_pyomo.network.schema import Table
from gscn_pyomo.network.settings import clean_settings, setting_name

Tables = dict[str, pd.DataFrame]


def labelled_by_name(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """For a table that is in no file: its faults are then placed by the names in a row, and not by a number."""
    keys = [key for key in ALL_TABLES[name].keys if key in table]
    rows = zip(*(_in_words(key, table[key]) for key in keys), strict=True)
    labels = [Label(", ".join(filter(None, parts))) for parts in rows]
    return table.set_axis(pd.Index(labels, dtype=object))


def _in_words(key: str, names: pd.Series) -> list[str]:
    """Each name is worded once, as a million lanes have only a few thousand."""
    codes, distinct = pd.factorize(names.to_numpy(object), use_na_sentinel=False)
    words = [f'{key} "{name}"' if as_name(name) else "" for name in distinct]
    return [words[code] for code in codes.tolist()]


def renamed(name: str, table: pd.DataFrame, meanings: Meanings) -> pd.DataFrame:
    """As the `columns` table says."""
    if not (stated := meanings.of_headers(name)):
        return table
    meant = {header: stated.get(folded(str(header)), header) for header in table}
    return table.rename(columns=meant).drop(columns=IGNORE, errors="ignore")


def cleaned(raw: Tables, schema: Mapping[str, Table], problems: Problems) -> Tables:
    clean = {name: checks.clean_table(schema[name], raw[name], problems) for name in raw}
    return {name: table for name, table in clean.items() if table is not None}


def settings_of(table: pd.DataFrame | None, overrides: Mapping[str, Any], problems: Problems) -> dict[str, Any]:
    values, rows = {}, {}
    if table is not None:
        table["setting"] = [setting_name(name) for name in table["setting"]]
        checks.check_duplicates("settings", table, ["setting"], problems)
        values = dict(zip(table["setting"], table["value"], strict=True))
        rows = dict(zip(table["setting"], table.index, strict=True))
    for name, value in overrides.items():
        values[setting_name(name)] = value
        rows.pop(setting_name(name), None)
    return clean_settings(values, rows, problems)


def has_only_places(tables: Tables, settings: Mapping[str, Any], problems: Problems) -> bool:
    """Customers with places, and nothing that lanes could follow from. That is enough for `locate`."""
    given = {*tables, *problems.unreadable}
    has_stages = not is_general_style(given) and any(name.endswith("cost_per_km") for name in settings)
    if has_stages or given & {"suppliers", "manufacturers"} or any(name.endswith("lanes") for name in given):
        return False
    sites = tables.get("sites", tables.get("customers"))
    return sites is not None and bool(sites.reindex(columns=["latitude", "x"]).notna().any(axis=None))
