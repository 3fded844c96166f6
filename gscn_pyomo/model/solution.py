"""The record of a solve, from which every table and page is made."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from gscn_pyomo.model.activity import Activity, no_activity
from gscn_pyomo.model.design_tables import DesignTables
from gscn_pyomo.network.units.labels import Units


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
    is_general: bool = False  # the model is that of a general network
    verified: bool = False
    interrupted: bool = False
    stopped: str = ""  # why, if it ended short of its gap
    seconds: dict[str, float] = field(default_factory=dict)
    trace: list[tuple[float, float]] = field(default_factory=list)
    bound_trace: list[tuple[float, float]] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)  # why it is infeasible
    warnings: list[str] = field(default_factory=list)  # what reading the network assumed or left out
    notes: list[str] = field(default_factory=list)
    statistics: dict[str, object] = field(default_factory=dict)
    baseline: "Solution | None" = None  # what the report compares it with
    why: pd.DataFrame | None = None  # by site, the cost of the opposite decision and of a failure

    @property
    def units(self) -> Units:
        """Where every product weighs 1, a weight is a quantity."""
        network = self.network
        units = Units.named_in(network.settings if network else {})
        has_weights = network is not None and network.is_general and set(network._expansion.weight.values()) != {1.0}
        return units if has_weights else units._replace(weight=units.quantity or units.weight)

    @property
    def weighted(self) -> Activity:
        """The activity, with its demand cases weighted and added up."""
        return (self.activity or no_activity()).over_cases(self.weights)

    # The lists of format 2. A mode, product or period that the network does not name is None.

    def _listed(self, table: str) -> pd.DataFrame:
        rows = getattr(self.activity if self.is_general and self.activity else no_activity(), table)
        unnamed = [name for name in ("mode", "product", "recipe", "period") if name in rows]
        return rows.assign(**{name: rows[name].astype(object).where(rows[name] != "", None) for name in unnamed})

    @property
    def open(self) -> pd.DataFrame:
        sites = self._listed("sites")
        return sites.loc[sites["open"] & sites["is_decision"], ["site", "period"]].reset_index(drop=True)

    @property
    def flows(self) -> pd.DataFrame:
        return self._listed("flows")

    @property
    def runs(self) -> pd.DataFrame:
        return self._listed("runs")

    @property
    def stock(self) -> pd.DataFrame:
        return self._listed("stock")

    @property
    def unmet(self) -> pd.DataFrame:
        rows = self._listed("deliveries")
        short = rows[rows["unmet"] != 0].drop(columns=["quantity", "returns_as", "returned"])
        return short.rename(columns={"unmet": "quantity", "unmet_cost": "cost"}).reset_index(drop=True)
