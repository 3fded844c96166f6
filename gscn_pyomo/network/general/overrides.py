"""Where several rows hold one lane, the one that names more wins, cell by cell, and its blanks are inherited."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gscn_pyomo.network.economics.amendments import is_filled
from gscn_pyomo.network.economics.shipments import OWN_PRICES, has_any
from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.problems import Problems

NO_ROW = -1
CELLS = [column for column in GENERAL_TABLES["lanes"].columns if column.kind != "name"]


class Overrides:
    """`rows` are the table's, and then one for each set of them that meet on a lane."""

    def __init__(self, table: pd.DataFrame, precision: np.ndarray, names_both: np.ndarray, problems: Problems) -> None:
        self._table, self._problems = table, problems
        self._precision = np.append(precision, -1)  # the last is for NO_ROW
        # A row that names both sites and a price says that the lane is there, however long.
        self._is_listed = names_both & has_any(table, "unit_cost", "cost_per_km", *OWN_PRICES)
        self._cells = [column for column in CELLS if column.name in table]
        # Each gains a column with the product cell of the row that gave it, as those products share it.
        self.shared = list(dict.fromkeys(column.shared_as for column in self._cells if column.shared_as))
        own = {name: has_any(table, *(each.name for each in CELLS if each.shared_as == name)) for name in self.shared}
        self.rows = table.assign(**{name: table["product"].where(is_own, "") for name, is_own in own.items()})
        self.overlaps = np.zeros(len(table), bool)

    def report_ties(self, rows: np.ndarray, rivals: np.ndarray, what: Callable[[int], str]) -> None:
        def cause(i: int) -> str:
            rival = self._problems.place("lanes", self._table.index[rivals[i]])
            return f"this row and {rival} both hold {what(i)}, and neither names more. Remove one, or name more in it."

        self._problems.add_cells("lanes", "from", self._table.index[rows], cause)

    def giver_of(self, column: str, holding: np.ndarray) -> np.ndarray:
        """By lane: the most particular of its rows that has this cell, or else any."""
        has_cell = np.append(is_filled(self._table[column]), False)[holding]
        merit = np.where(has_cell, self._precision[holding], -1 - (holding == NO_ROW))
        return holding[np.arange(len(holding)), merit.argmax(axis=1)]

    def merge(self, own: np.ndarray, holding: np.ndarray, name_of: Callable[[int], str]) -> np.ndarray:
        """By lane: its place in `rows`, or NO_ROW where another row's lane stands for it.

        `own` is the row that made each lane, and `holding` has all that hold it.
        """
        shared = np.flatnonzero((holding != NO_ROW).sum(axis=1) > 1)
        order = np.argsort(-self._precision[holding[shared]], axis=1, kind="stable")
        ranked = np.take_along_axis(holding[shared], order, axis=1)
        self.overlaps[ranked[ranked != NO_ROW]] = True
        is_as_precise = self._precision[own[shared]] == self._precision[ranked[:, 0]]
        chains, first, chain = np.unique(ranked[is_as_precise], axis=0, return_index=True, return_inverse=True)
        merged = self._merged(chains, lambda at: name_of(shared[is_as_precise][first[at]]))
        place = own.copy()
        place[shared] = NO_ROW
        is_winner = (own[shared] == ranked[:, 0])[is_as_precise]
        place[shared[is_as_precise][is_winner]] = len(self.rows) + chain.ravel()[is_winner]
        self.rows = pd.concat([self.rows, merged])
        return place

    def _merged(self, chains: np.ndarray, name_of: Callable[[int], str]) -> pd.DataFrame:
        """Each chain lists its rows, the most particular first."""
        table, each = self._table, np.arange(len(chains))
        merged = table.iloc[chains[:, 0]].copy()
        gives = {name: np.zeros(chains.shape, bool) for name in self.shared}
        for column in self._cells:
            name, precision = column.name, self._precision[chains]
            cells = np.append(table[name].to_numpy(), column.blank)[chains]
            has_cell = np.append(is_filled(table[name]), False)[chains]
            giver = has_cell.argmax(axis=1)
            taken = cells[each, giver]
            rivals = (precision == precision[each, giver][:, None]) & has_cell & (cells != taken[:, None])
            tied = np.flatnonzero(rivals.any(axis=1))
            pair = np.sort([chains[tied, giver[tied]], chains[tied, rivals[tied].argmax(axis=1)]], axis=0)
            self.report_ties(pair[1], pair[0], lambda i: f"{name_of(tied[i])} (a tie in {name})")  # noqa: B023
            taken = np.where(self._is_listed[chains[:, 0]], cells[:, 0], taken) if name == "max_km" else taken
            merged[name] = pd.Series(taken, dtype=table[name].dtype).array
            if column.shared_as:
                gives[column.shared_as][each, giver] |= has_cell[each, giver]
        products = np.append(table["product"].to_numpy(object), "")[chains]
        for name, is_giver in gives.items():
            named = np.where(is_giver, products, "")
            merged[name] = pd.Series(named[each, (named != "").argmax(axis=1)], dtype=object).array
        return merged
