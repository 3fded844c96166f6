"""The record of a solve, from which every table and page is made."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from gscn_pyomo.model.activity import Activity, Reading, Shape, activity_of
from gscn_pyomo.model.article.shape import ArticleShape
from gscn_pyomo.model.general.shape import listed_tables
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.units.labels import Units

_NOTHING = Reading([], [], {})


class Outline(NamedTuple):
    """What can be known of a design in a model that we did not build, in that model's own names."""

    sites: pd.DataFrame  # site, tier, open, utilisation, fixed_cost
    flows: pd.DataFrame  # flow, from, to, value, cost


def _table(name: str) -> Any:
    return property(lambda solution: solution._tables[name])


def _list(name: str) -> Any:
    return property(lambda solution: solution.saved_lists.get(name, []))


@dataclass(eq=False, repr=False, kw_only=True)
class Solution:
    """A verified design, or the reason why there is none. What is unknown is None.

    With several demand cases, flow tables gain a `case` column and totals are weighted by `weights`.
    """

    status: str  # optimal, feasible, infeasible or no_solution
    method: str
    sense: str = "minimize"  # when maximising, `lower_bound` holds the upper bound
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    costs: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(ArticleShape.KINDS))
    pollution: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(("total", "per_product", "limit")))
    pollution_price: float | None = None  # the cost of one unit less in total, with these sites
    service: float | None = None  # the share of demand served
    weights: dict[str, float] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)  # the user's own, where not 0
    limits: list[dict[str, Any]] = field(default_factory=list)  # how near each rule and cap is
    outline: Outline | None = None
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
    stands_for: str = ""  # of a baseline: current or history, which are today; or blank
    paid: float | None = None  # of a baseline from a history: the sum of its costs,
    rerouted: "Solution | None" = None  # and its sites with their best flows
    merging: dict[str, float] | None = None  # of a design that was found for merged customers
    why: pd.DataFrame | None = None  # by site, the cost of the opposite decision and of a failure
    shape: Shape = field(default_factory=ArticleShape)
    _reading: Reading | None = None

    sites = _table("sites")
    open, flows, runs, stock, unmet = map(_table, ("open", "flows", "runs", "stock", "unmet"))
    # By the article's tiers and stages; empty for a general network.
    supply, production = _table("supply_flows"), _table("production")
    transport, delivery = _table("transport_flows"), _table("delivery_flows")
    manufacturers, warehouses = _list("manufacturers"), _list("warehouses")

    @property
    def suppliers(self) -> list[tuple[str, str]]:
        return [(offer["supplier"], offer["material"]) for offer in self.saved_lists.get("suppliers", [])]

    @property
    def loads(self) -> pd.DataFrame:
        return self._activity.loads

    @property
    def rules(self) -> pd.DataFrame:
        """`saving` is what one unit of slack would save, where that is known."""
        numbers = ["value", "at_least", "at_most", "breach", "saving"]
        names = [*(["case"] if self.weights else []), "rule", "each", "period", "measure", "is_share", "binds"]
        return pd.DataFrame(self.limits).reindex(columns=[*names, *numbers]).astype(dict.fromkeys(numbers, float))

    @property
    def network(self) -> Network | None:
        return self.shape.network

    @property
    def units(self) -> Units:
        """Where every product weighs 1, a weight is a quantity."""
        units = Units.named_in(self.network.settings if self.network else {})
        return units if self.shape.has_weights else units._replace(weight=units.quantity or units.weight)

    @property
    def activity(self) -> Activity | None:
        """None where there is no design, or the model has none of our names."""
        return None if self._reading is None else self._activity

    @cached_property
    def _activity(self) -> Activity:
        return activity_of(self._reading or _NOTHING, self.shape)

    @cached_property
    def weighted(self) -> Activity:
        """The activity, with its demand cases weighted and added up."""
        return self._activity.over_cases(self.weights)

    @cached_property
    def saved_tables(self) -> dict[str, pd.DataFrame]:
        return self.shape.tables(self._activity, self.weights)

    @cached_property
    def saved_lists(self) -> dict[str, Any]:
        return self.shape.lists(self._activity, self.weights)

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        no_stages = ArticleShape().tables(activity_of(_NOTHING, ArticleShape()), {})
        return no_stages | listed_tables(self._activity) | self.saved_tables
