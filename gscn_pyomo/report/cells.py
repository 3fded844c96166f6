"""A table's cells as text for people."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from gscn_pyomo.errors import printable
from gscn_pyomo.network.units.labels import Units
from gscn_pyomo.report.amounts import number, titled

_FORMATS = {
    "^p_": "{:.2g}",
    "(utilisation|service|_rate|_share)$": "{:.1%}",
    "(gap|deviation|change)$": "{:z.3%}",
    "^miss$": "{:+z.1%}",
}
LARGE = 10_000  # a page shows no decimals in a column that reaches it
NO_UNITS = Units()


def shown(table: pd.DataFrame, units: Units = NO_UNITS, large: float = float("inf")) -> pd.DataFrame:
    """Every cell as text for people."""

    def cells(name: str, column: pd.Series) -> list[str]:
        style: Callable[[Any], str] = printable
        if pd.api.types.is_bool_dtype(column):
            style = {True: "yes", False: "no"}.__getitem__
        elif pd.api.types.is_integer_dtype(column):
            style = "{:,}".format
        elif pd.api.types.is_float_dtype(column):
            most = column.abs().max()
            style = partial(number, decimals=0 if not (column % 1).any() or most >= large else 3 if most < 100 else 2)
            for pattern, format in _FORMATS.items():
                style = format.format if re.search(pattern, name) else style
        return ["" if pd.isna(value) else style(value) for value in column.tolist()]

    headers = [
        printable(titled(name.replace("_", " "), name if "rule" not in table or name != "at_least" else "", units))
        for name in table
    ]
    return pd.DataFrame(dict(enumerate(cells(*each) for each in table.items()))).set_axis(headers, axis=1)
