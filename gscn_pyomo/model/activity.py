"""What a design does, in the general shape. The report reads nothing else about sites and flows."""

from typing import NamedTuple

import pandas as pd

# Names first, and then amounts. A mode, product or period that is not named is "".
NAMES = {
    "places": ["site", "name", "kind"],
    "sites": ["site", "kind", "period", "open", "is_decision", "change"],
    "flows": ["from", "to", "mode", "product", "period"],
    "runs": ["site", "recipe", "period"],
    "stock": ["site", "product", "period"],
    "deliveries": ["site", "product", "period", "returns_as"],
    "recipes": ["recipe", "product"],
}
AMOUNTS = {
    "places": ["latitude", "longitude"],
    "sites": ["throughput", "capacity", "utilisation", "fixed_cost", "opening_cost", "closing_cost", "fixed_pollution"],
    "flows": ["quantity", "weight", "freight", "pollution", "handling_cost", "handling_pollution"],
    "runs": ["quantity", "cost", "pollution"],
    "stock": ["quantity", "weight", "cost"],
    "deliveries": ["quantity", "unmet", "unmet_cost", "returned"],
    "recipes": ["uses", "yields", "weight"],
}
FLAGS = ("open", "is_decision")
BY_CASE = ("flows", "runs", "stock", "deliveries")


class Activity(NamedTuple):
    """With several demand cases, the tables of BY_CASE start with a `case` column."""

    periods: list[str]
    places: pd.DataFrame  # `site` is unique, and `name` is what the user calls it
    sites: pd.DataFrame  # one row for each period of a site that is a decision, or sends anything; costs as paid
    flows: pd.DataFrame
    runs: pd.DataFrame
    stock: pd.DataFrame
    deliveries: pd.DataFrame
    recipes: pd.DataFrame

    def over_cases(self, weights: dict[str, float]) -> "Activity":
        """Each amount weighted by its case, and added up."""
        merged = {}
        for name in BY_CASE if weights else ():
            table = getattr(self, name)
            amounts = table[AMOUNTS[name]].mul(table["case"].map(weights).astype(float), axis=0)
            merged[name] = (
                table[NAMES[name]].join(amounts).groupby(NAMES[name], sort=False, as_index=False).sum(min_count=1)
            )
        return self._replace(**merged)


def table_of(name: str, rows: pd.DataFrame | None = None) -> pd.DataFrame:
    """With just that table's columns, in order. Those that `rows` lacks are blank, or 0."""
    rows = pd.DataFrame() if rows is None else rows.reset_index(drop=True)
    blanks = dict.fromkeys(NAMES[name], "") | dict.fromkeys(AMOUNTS[name], 0.0)
    rows = rows.assign(**{column: blank for column, blank in blanks.items() if column not in rows})
    kinds = dict.fromkeys(AMOUNTS[name], float) | {flag: bool for flag in FLAGS if flag in blanks}
    return rows[["case"] * ("case" in rows) + list(blanks)].astype(kinds)


def no_activity() -> Activity:
    return Activity([], *map(table_of, NAMES))
