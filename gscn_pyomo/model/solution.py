"""The record of a solve, from which every table and page is made."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from gscn_pyomo.model.design_tables import DesignTables


class Outline(NamedTuple):
    """What can be known of a design in a model that we did not build, in that model's own names."""

    sites: pd.DataFrame  # site, tier, open, utilisation, fixed_cost
    flows: pd.DataFrame  # flow, from, to, value, cost


@dataclass(eq=False, repr=False, kw_only=True)
class Solution(DesignTables):
    """A verified design, or the reason why there is none. What is unknown is None."""

    status: str  # optimal, feasible, infeasible or no_solution
    method: str
    sense: str = "minimize"  # when maximising, `lower_bound` holds the upper bound
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    pollution_price: float | None = None  # the cost of one unit less in total, with these sites
    outline: Outline | None = None
    has_stages: bool = True  # the model has our variable names, by which the article's tables are filled
    verified: bool = False
    interrupted: bool = False
    seconds: dict[str, float] = field(default_factory=dict)
    trace: list[tuple[float, float]] = field(default_factory=list)
    bound_trace: list[tuple[float, float]] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # why it is infeasible
    warnings: list[str] = field(default_factory=list)  # what reading the network assumed or left out
    notes: list[str] = field(default_factory=list)
    statistics: dict[str, object] = field(default_factory=dict)
