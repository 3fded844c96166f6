"""What a cell stands for: sites by name, kind or label:value; products likewise; and a range of periods."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.errors import did_you_mean
from gscn_pyomo.network import checks
from gscn_pyomo.network.names import Declared
from gscn_pyomo.network.problems import Problems

# How particular a cell makes its row. Those of a row add up, so a row that names more wins.
NAMED, LABELLED, NARROWED = 100, 50, 25
RANGE = ".."


class Members:
    """The sites or the products. A grouping is a column that gives each of them at most one word."""

    def __init__(self, table: pd.DataFrame, key: str, labels: Iterable[str]) -> None:
        self.key, self.names = key, table[key].to_numpy(object)
        self.labels = {label: in_one_spelling(table[label]) for label in labels}
        self.groupings = {key: self.names}
        if kind := next((name for name in table if name.casefold() == "kind"), None):
            self.groupings["kind"] = in_one_spelling(table[kind])
        for label, cells in self.labels.items():
            self.groupings[f"{label}:"] = np.array([cell and f"{label}:{cell}" for cell in cells], object)
        self._grouping_of = {word: name for name, words in reversed(self.groupings.items()) for word in words if word}

    def match(
        self, name: str, table: pd.DataFrame, column: str, problems: Problems, others: Iterable[str] = ()
    ) -> None:
        """Gives each cell its declared spelling."""
        if table.empty:
            return
        has_labels = any(":" in cell for cell in table[column].unique())
        words = [word for word, grouping in self._grouping_of.items() if has_labels or grouping[-1] != ":"]
        nouns = (
            (["recipe"] if column == "recipe" else [])
            + [self.key]
            + (["kind"] if self.key == "site" else [])
            + (["label"] if has_labels else [])
        )
        noun = " or ".join(filter(None, [", ".join(nouns[:-1]), nouns[-1]]))
        checks.match_column(name, table, column, Declared([*words, *others]), noun, problems)

    def grouping_of(self, cell: str) -> str:
        """Empty for a blank, and for a word that is none of these."""
        return self._grouping_of.get(cell, "")

    def meant_by(self, cell: str) -> np.ndarray:
        """By member. A blank stands for all."""
        return self.groupings[self._grouping_of[cell]] == cell if cell else np.ones(len(self.names), bool)

    def rank(self, cell: str) -> int:
        grouping = self.grouping_of(cell)
        is_plain = not grouping or (grouping, self.key) == ("kind", "site")
        return NAMED if grouping == self.key else 0 if is_plain else LABELLED

    def spelt_out(self, cells: Iterable[str]) -> pd.DataFrame:
        """A row for each distinct cell and each of its members: cell, the member, rank."""
        rows = [
            (cell, name, self.rank(cell))
            for cell in dict.fromkeys(cells)
            for name in (
                [cell] if self.grouping_of(cell) in ("", self.key) and cell else self.names[self.meant_by(cell)]
            )
        ]
        return pd.DataFrame(rows, columns=["cell", self.key, "rank"], dtype=object).astype({"rank": int})


def in_one_spelling(cells: pd.Series) -> np.ndarray:
    declared = Declared(())
    first = {cell: cell if declared.add_if_new(cell) else declared.matches(cell)[0] for cell in cells.unique()}
    return cells.map(first).to_numpy(object)


class Periods:
    def __init__(self, names: list[str]) -> None:
        self.names, self._declared = names or [""], Declared(names)

    def meant_by(self, cell: str) -> list[str]:
        """A blank stands for all. Raises LookupError, with the cause."""
        if not cell:
            return self.names
        if RANGE not in cell or cell in self.names:
            return [self._named(cell)]
        first, last = (each.strip() for each in cell.split(RANGE, 1))
        if all(each.isdecimal() for each in (*self.names, first or "0", last or "0")):  # it may pass the horizon
            meant = [name for name in self.names if int(first or name) <= int(name) <= int(last or name)]
        else:
            start = self.names.index(self._named(first)) if first else 0
            meant = self.names[start : self.names.index(self._named(last)) + 1 if last else None]
        if not meant:
            raise LookupError(f'no period lies in "{cell}". They run from {self.names[0]} to {self.names[-1]}.')
        return meant

    def _named(self, typed: str) -> str:
        if len(fitting := self._declared.matches(typed)) != 1:
            hint = did_you_mean(typed, self.names, "Add it to periods, or write a range as 2028..2030.")
            raise LookupError(f'no period is called "{typed}".{hint}')
        return fitting[0]

    def check(self, name: str, cells: pd.Series, problems: Problems) -> None:
        for cell in cells.unique():
            try:
                self.meant_by(cell)
            except LookupError as error:
                problems.add_all(name, "period", cells.index[cells == cell], str(error))

    def spelt_out(self, cells: Iterable[str]) -> pd.DataFrame:
        """As for Members. A range that lies within another is the more particular."""
        meant = {cell: self.meant_by(cell) for cell in dict.fromkeys(cells)}
        ranges = {frozenset(periods) for cell, periods in meant.items() if cell}
        rank = {cell: bool(cell) * (NAMED + sum(set(own) < each for each in ranges)) for cell, own in meant.items()}
        rows = [(cell, period, rank[cell]) for cell, periods in meant.items() for period in periods]
        return pd.DataFrame(rows, columns=["cell", "period", "rank"], dtype=object).astype({"rank": int})


class Targets(NamedTuple):
    sites: Members
    products: Members
    periods: Periods
