"""Where several rows hold one lane, the one that names more wins, cell by cell, and its blanks are inherited."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import Problems

NO_ROW = -1
CELLS = ("unit_cost", "cost_per_km", "pollution", "pollution_per_km", "distance", "max_km", "capacity")


class Overrides:
    """`rows` are the table's, and then one for each set of them that meet on a lane."""

    def __init__(self, table: pd.DataFrame, precision: np.ndarray, names_both: np.ndarray, problems: Problems) -> None:
        self._table, self._problems = table, problems
        self._precision = np.append(precision, -1)  # the last is for NO_ROW
        # A row that names both sites and a price says that the lane is there, however long.
        self._is_listed = names_both & table[["unit_cost", "cost_per_km"]].notna().any(axis=1).to_numpy()
        self.rows = table.assign(capacity_of=table["product"])  # the products that share a capacity are its row's
        self.overlaps = np.zeros(len(table), bool)

    def report_ties(self, rows: np.ndarray, rivals: np.ndarray, what: Callable[[int], str]) -> None:
        def cause(i: int) -> str:
            rival = self._problems.place("lanes", self._table.index[rivals[i]])
            return f"this row and {rival} both hold {what(i)}, and neither names more. Remove one, or name more in it."

        self._problems.add_cells("lanes", "from", self._table.index[rows], cause)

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
        for column in CELLS:
            cells = np.append(table[column].to_numpy(float), np.nan)[chains]
            giver = (~np.isnan(cells)).argmax(axis=1)
            taken, precision = cells[each, giver], self._precision[chains]
            rivals = (precision == precision[each, giver][:, None]) & ~np.isnan(cells) & (cells != taken[:, None])
            tied = np.flatnonzero(rivals.any(axis=1))
            pair = np.sort([chains[tied, giver[tied]], chains[tied, rivals[tied].argmax(axis=1)]], axis=0)
            self.report_ties(pair[1], pair[0], lambda i: f"{name_of(tied[i])} (a tie in {column})")  # noqa: B023
            merged[column] = (
                np.where(self._is_listed[chains[:, 0]], cells[:, 0], taken) if column == "max_km" else taken
            )
            if column == "capacity":
                merged["capacity_of"] = table["product"].to_numpy()[chains[each, giver]]
        return merged
