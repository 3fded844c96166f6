"""The general tables with all that they leave unsaid spelt out: lanes, recipes, and demand for each period."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.network.economics.amendments import AVAILABLE, Varying
from gscn_pyomo.network.economics.curves import Curves
from gscn_pyomo.network.economics.rules import Rule
from gscn_pyomo.network.economics.targets import Targets
from gscn_pyomo.network.general.emission_factors import Factor
from gscn_pyomo.network.general.reach import Goods

UNNAMED = ""  # the product, period or mode of a network that names none


class Axes(NamedTuple):
    """Which of these the network names. The others are in no index of the model."""

    mode: bool
    product: bool
    period: bool


@dataclass(eq=False)
class Expansion:
    """Each table keeps the index of the rows that it comes from."""

    axes: Axes
    periods: list[str]
    calendar: pd.DataFrame  # by period: its discount_factor, and any price or cap of its own
    products: pd.DataFrame
    weight: dict[str, float]  # by product
    varying: dict[str, Varying]  # sites, production and lanes
    recipes: pd.DataFrame  # recipe, product, uses, yields
    demand: pd.DataFrame  # one row for each site, product and period
    stocks: pd.DataFrame  # site, product
    levels: pd.DataFrame  # site, product, period, initial, minimum
    curves: Curves
    rules: list[Rule]
    targets: Targets
    spelt_out: dict[str, pd.DataFrame]  # production and options, as rows that name one site each and inherit nothing
    goods: Goods  # what the reach follows from
    factors: list[Factor]  # the published ones in use
    has_economics: bool

    @property
    def sites(self) -> pd.DataFrame:
        """With is_decision."""
        return self.varying["sites"].loosest

    @property
    def production(self) -> pd.DataFrame:
        """The rows that can run."""
        return self.varying["production"].loosest

    @property
    def lanes(self) -> pd.DataFrame:
        """from, to, mode, product, unit_cost, pollution, km, capacity, the further columns, and who shares them."""
        return self.varying["lanes"].loosest

    @property
    def lane_keys(self) -> list[str]:
        return ["from", "to"] + (["mode"] if self.axes.mode else []) + (["product"] if self.axes.product else [])

    def by_period(self, name: str) -> pd.DataFrame:
        """A table with a row for each of its own in each period, the periods innermost."""
        if name in self.varying and (table := self.varying[name].by_period) is not None:
            return table
        return in_each(getattr(self, name), self.periods)

    def cells(self, name: str, column: str) -> pd.DataFrame:
        """The rows of a table. They have a period only if this column varies by it."""
        if (table := self.varying[name].by_period) is None:
            return self.varying[name].loosest
        cells = table[column].to_numpy().reshape(-1, len(self.periods))
        return table[:: len(self.periods)].drop(columns="period") if (cells == cells[:, :1]).all() else table

    @cached_property
    def net_recipes(self) -> pd.DataFrame:
        return net_of(self.recipes)

    @cached_property
    def run_terms(self) -> pd.DataFrame:
        """site, recipe, product, amount: what one run gives, or takes if negative. `run` is its place in production."""
        return terms_of(self.production, self.net_recipes)


def in_each(table: pd.DataFrame, periods: list[str]) -> pd.DataFrame:
    repeated = table.iloc[np.repeat(np.arange(len(table)), len(periods))]
    when = pd.Series(np.tile(np.array(periods, object), len(table)), dtype=object)
    return repeated.assign(period=when.array, **{AVAILABLE: True})


def net_of(recipes: pd.DataFrame) -> pd.DataFrame:
    net = recipes[["recipe", "product"]].assign(amount=(recipes["yields"] - recipes["uses"]).to_numpy())
    return net[net["amount"].to_numpy() != 0]


def terms_of(production: pd.DataFrame, net_recipes: pd.DataFrame) -> pd.DataFrame:
    return production[["site", "recipe"]].assign(run=np.arange(len(production))).merge(net_recipes, on="recipe")
