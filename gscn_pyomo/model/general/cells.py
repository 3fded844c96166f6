"""The parameters that hold a table's cells. One has a period in its index only if its column varies by period."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from gscn_pyomo.model.building import Expression, key, parameter
from gscn_pyomo.network.general.expansion import Expansion

_KEYS = {"sites": ["site"], "production": ["site", "recipe"]}


def rows_in(table: pd.DataFrame, *columns: str) -> Iterator[tuple[Any, ...]]:
    return zip(*(table[column].tolist() for column in columns), strict=True)


def column_of(
    tables: Expansion, name: str, column: str, where: Callable[[pd.DataFrame], pd.Series] | None = None, **options: Any
) -> pyo.Param:
    table = tables.cells(name, column)
    table = table if where is None else table[where(table).to_numpy()]
    keys = [*_KEYS[name], *(["period"] if "period" in table else [])]
    return parameter({key(*names): value for value, *names in rows_in(table, column, *keys)}, **options)


def cell(column: pyo.Param, *names: str) -> Expression:
    """The last name is the period. None if the parameter has no such member."""
    for index in (key(*names[:-1]), key(*names)):
        if index in column:
            return column[index]
    return None
