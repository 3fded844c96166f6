"""Each period's discount, price of carbon and caps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.economics.schema import OF_PERIODS
from gscn_pyomo.network.problems import Problems


def calendar_of(periods: pd.DataFrame, settings: Mapping[str, Any], problems: Problems) -> pd.DataFrame:
    """By period. Each has a discount_factor; in the other columns, a blank leaves it to the settings."""
    table = periods.reindex(columns=["period", *(column.name for column in OF_PERIODS)])
    if table.empty:
        table.loc[0, "period"] = ""
    typed = table["discount_factor"]
    if typed.notna().any() and "discount_rate" not in settings:
        cause = "it is blank, while other periods have one. Fill it in, or give the setting discount_rate."
        problems.add_all("periods", "discount_factor", table.index[1:][typed.isna()[1:]], cause)
    by_rate = (1 + settings.get("discount_rate", 0.0)) ** -np.arange(len(table), dtype=float)
    return table.assign(discount_factor=np.where(typed.isna(), by_rate, typed)).set_index("period")
