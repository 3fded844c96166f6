"""A blank is 0, or a weight of 1, only where that cannot make its row win over others that are filled in."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import MOST_OF_A_KIND, Problems

_AS_IF = {"unit_cost": "free", "pollution": "clean", "weight": "weighing 1"}
_PRICES_POLLUTION = ("pollution_limit", "carbon_price", "emissions_cap", "allowance")


class Blanks:
    """Blank pollution can win only once pollution is limited or priced, which may be left to a formulation."""

    def __init__(self, settings: Mapping[str, Any], problems: Problems) -> None:
        self._problems = problems
        self._pollution_counts = any(name in settings for name in _PRICES_POLLUTION)
        self.of_pollution: dict[str, list[str]] = {}  # by table: the faults, should it come to count

    def fill(
        self,
        name: str,
        table: pd.DataFrame,
        column: str,
        kinds: Sequence[Any] = (),
        could_win: Any = True,
        has_other: Any = False,
    ) -> np.ndarray:
        """The column without its blanks. `kinds` are columns by which rows are alike.

        A row that `has_other` gives such a figure in another column.
        """
        values = table[column].to_numpy(float)
        is_blank, usual = np.isnan(values), 1.0 if column == "weight" else 0.0
        is_filled = (~is_blank & (values != usual) & np.isfinite(values)) | has_other
        could_win = could_win & ~is_filled
        if is_filled.any() and (is_blank & could_win).any():
            groups = [np.asarray(kind) for kind in kinds] or np.zeros(len(values))
            has_filled_peer = pd.Series(is_filled).groupby(groups).transform("any").to_numpy()
            self._report(name, column, table.index[is_blank & has_filled_peer & could_win].unique(), usual)
        return np.where(is_blank, usual, values)

    def _report(self, name: str, column: str, rows: pd.Index, usual: float) -> None:
        cause = f"it is blank, while other rows of its kind are filled, and would count as {_AS_IF[column]}."
        cause += f" Fill it in, with {usual:g} if that is meant."
        if column != "pollution" or self._pollution_counts:
            self._problems.add_all(name, column, rows, cause)
        elif len(rows):
            places = (self._problems.place(name, row, column) for row in rows[:MOST_OF_A_KIND])
            self.of_pollution[name] = [f"{place}: {cause}" for place in places]
