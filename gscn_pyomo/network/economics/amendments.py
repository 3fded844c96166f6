"""Where several rows hold for one thing, the more particular wins, cell by cell, and its blanks are inherited."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.schema import Table

AVAILABLE = "is_available"  # by period: false where the row's site, run, lane or option does not exist


class Varying(NamedTuple):
    """A table whose cells may differ by period or by option."""

    loosest: pd.DataFrame  # one row for each thing, with its highest limits and minimums and its lowest costs
    by_period: pd.DataFrame | None = None  # each of those in each period; None where nothing varies
    by_option: pd.DataFrame | None = None  # and under each option. A cell is blank here if all options agree on it.


def is_filled(cells: pd.Series) -> pd.Series:
    return cells.notna() & (cells != "") if is_text(cells) else cells.notna()


def is_text(cells: pd.Series) -> bool:
    return not pd.api.types.is_numeric_dtype(cells)


def cells_of(table: pd.DataFrame, name: str) -> pd.Series:
    """A column of names, which the table may do without."""
    return table[name] if name in table else pd.Series("", table.index, object)


def holdings(table: pd.DataFrame, meanings: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each row by its position, once for each thing that it holds for. `meanings` spell out some columns."""
    held = pd.DataFrame({"row": np.arange(len(table)), "rank": 0})
    for column, spelt_out in meanings.items():
        held["cell"] = cells_of(table, column).to_numpy(object)[held["row"]]
        held = held.astype({"cell": object}).merge(spelt_out.rename(columns={"rank": "more"}), on="cell")
        held["rank"] += held.pop("more")
    return held.drop(columns="cell")


def resolved(
    name: str, table: pd.DataFrame, held: pd.DataFrame, keys: Sequence[str], cells: Sequence[str], problems: Problems
) -> pd.DataFrame:
    """One row for each value of the keys, in the order of their first rows, and under the label of its winning row."""
    held = held.sort_values("row", kind="stable")
    held = held.assign(thing=held.groupby(list(keys), sort=False).ngroup())
    held = held.sort_values(["thing", "rank"], ascending=[True, False], kind="stable", ignore_index=True)
    winners = held.drop_duplicates("thing")
    result = winners[list(keys)].set_axis(table.index[winners["row"]])
    for column in cells:
        giving = held.assign(cell=table[column].to_numpy()[held["row"]])
        giving = giving[is_filled(giving["cell"])]
        best = giving.groupby("thing")[["rank", "row", "cell"]].transform("first")
        tied = giving[(giving["rank"] == best["rank"]) & (giving["cell"] != best["cell"])].drop_duplicates("row")
        for at, row in tied.iterrows():
            rival = problems.place(name, table.index[best["row"][at]])
            what = " / ".join(f'"{row[key]}"' for key in keys if row[key])
            cause = (
                f"this row and {rival} both hold for {what}, and neither names more. Remove one, or name more in it."
            )
            problems.add_all(name, column, table.index[[row["row"]]], cause)
        taken = giving.drop_duplicates("thing").set_index("thing")["cell"].reindex(winners["thing"])
        result[column] = pd.Series(taken.fillna("") if is_text(table[column]) else taken).to_numpy(
            object if is_text(table[column]) else float
        )
    return result.astype({name: object for name in result if result[name].dtype != float})


def in_every_period(table: pd.DataFrame, keys: Sequence[str], periods: list[str]) -> pd.DataFrame:
    """Each thing, and within it each period. Where it does not exist, it has the cells of its first period."""
    thing = table.groupby(list(keys), sort=False).ngroup().to_numpy()
    place = np.full((thing.max(initial=-1) + 1, len(periods)), -1)
    place[thing, pd.Index(periods).get_indexer(table["period"])] = np.arange(len(table))
    first = place[np.arange(len(place)), (place >= 0).argmax(axis=1)]
    full = table.iloc[np.where(place >= 0, place, first[:, None]).ravel()]
    when = pd.Series(np.tile(np.array(periods, object), len(place)), full.index, object)
    return full.assign(period=when.array, **{AVAILABLE: (place >= 0).ravel()})


def loosest(schema: Table, table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """One row for each value of the keys. What may happen under any of its rows may happen under this one."""
    thing = table.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = table.iloc[np.unique(thing, return_index=True)[1]].drop(columns=["period", AVAILABLE], errors="ignore")
    numeric = [column for column in schema.columns if column.kind == "number" and column.name in first]
    how = {each.name: "max" if each.is_limit or each.forces else "min" for each in numeric}
    return first.assign(**{name: table[name].groupby(thing).agg(way).to_numpy() for name, way in how.items()})


def over_options(
    schema: Table, table: pd.DataFrame, keys: Sequence[str], cells: Sequence[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """What all of a thing's options agree on, and what is left for each. Where they differ, the first asks nothing."""
    thing = table.groupby(list(keys), sort=False).ngroup().to_numpy()
    first = np.unique(thing, return_index=True)[1]
    common, own, limits = table.iloc[first].drop(columns="option"), table.copy(), schema.names_of("is_limit")
    for name in cells:
        grouped = table[name].groupby(thing)
        differs, has_text = (grouped.nunique(dropna=False) > 1).to_numpy(), is_text(table[name])
        nothing = "" if has_text else grouped.max().to_numpy() if name in limits else 0.0
        common[name] = pd.Series(np.where(differs, nothing, common[name]), dtype=table[name].dtype).array
        own[name] = table[name].where(differs[thing], "" if has_text else math.nan).array
    return common, own
