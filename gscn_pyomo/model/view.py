"""One set of flows and its sites under fixed names, whichever kind of table they came from.

view = gscn.view_of(model)
far = [flow.quantity for flow in view.flows if flow.km > 500]
model.mostly_near = pyo.Constraint(expr=sum(far) <= 1000)
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict, namedtuple
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block

from gscn_pyomo.errors import ModelError
from gscn_pyomo.model.activity import Delivery, Loads, Shape
from gscn_pyomo.model.building import Expression, Index, constraints, key, times, total
from gscn_pyomo.model.ledger import FLOW_LEDGER, SITE_LEDGER, Charge, Ledger, Place
from gscn_pyomo.model.limits import Limit, limits_on
from gscn_pyomo.network.data import Network

Row: TypeAlias = Any  # a named tuple; docs/formulations.md lists the fields of each table
Used = Mapping[str, list[tuple[int, Place]]]  # by variable, the position and place of each member that is not 0


class Slacks(NamedTuple):
    """Further variables that loosen the network's own rows, so that an LP can show what is short."""

    terms: list[tuple[int, Any, float]]  # a slack, a constraint, and what the one adds to the other
    cost: np.ndarray
    most: np.ndarray


LeastSlacks = Callable[[Slacks], np.ndarray | None]  # None if time ran out


def rows_of(table: str, columns: Mapping[str, Iterable[Any]]) -> list[Row]:
    row: Any = namedtuple(table, columns)  # type: ignore[misc]
    return list(map(row._make, zip(*columns.values(), strict=True)))


def may_be_used(variable: Any) -> bool:
    """A site that is no decision has the number 1 in the place of its variable."""
    if isinstance(variable, int):
        return bool(variable)
    return bool(variable.value if variable.fixed else variable.ub is None or variable.ub > 0)


class View(ABC):
    """It is found from the names of a model's components, and holds nothing of its own."""

    NETWORK_ROWS: ClassVar[frozenset[str]]  # the constraints that any design of this network must meet

    def __init__(self, block: Block, site_block: Block, case: str = "") -> None:
        self.block, self.site_block = block, site_block
        self.case = case  # empty if the model has no other set of flows

    # The tables. Each row has a `period`, which is "" where the network names none.

    @property
    @abstractmethod
    def sites(self) -> list[Row]: ...

    @property
    @abstractmethod
    def flows(self) -> list[Row]: ...

    @property
    @abstractmethod
    def runs(self) -> list[Row]: ...

    @property
    @abstractmethod
    def stock(self) -> list[Row]: ...

    @property
    @abstractmethod
    def orders(self) -> list[Row]: ...

    @property
    def options(self) -> list[Row]:
        """For each site that has any, in the order of their rows."""
        return []

    @property
    def periods(self) -> list[str]:
        return self.shape.periods

    def has(self, table: str, column: str) -> bool:
        """Whether the network's table has that column, as the view's rows then do."""
        return column in self.shape.columns(table)

    def sites_of(self, kind: str) -> list[Row]:
        """Of a kind or a tier, as `Network.sites_of` finds them."""
        return [site for site in self.sites if site.kind == kind]

    def index(self, *sites: Any, product: str = "", period: str = "") -> Index:
        """As this model's components spell it: with the user's names, and no product or period that has none."""
        return key(*(self._names[site] for site in sites), product, period)

    @cached_property
    def _names(self) -> dict[Any, Any]:
        return {site.site: site.name for site in self.sites}

    def add_rules(self, name: str, rules: Mapping[Index, Expression], on: Block | None = None) -> None:
        """One constraint of that name, with a member for each index. It goes on the flows' block, unless `on`."""
        (self.block if on is None else on).add_component(name, constraints(rules))

    def sent(self, site: Row) -> Expression:
        """The weight that leaves a site in its period."""
        return total(times(flow.weight, flow.quantity) for flow in self._leaving[site.site, site.period])

    @cached_property
    def _leaving(self) -> Mapping[tuple[Any, str], list[Row]]:
        leaving = defaultdict(list)
        for flow in self.flows:
            leaving[flow.origin, flow.period].append(flow)
        return leaving

    @abstractmethod
    def parameter(self, column: str, site: Row) -> Expression:
        """The model's parameter for a site's cell; None if it has none."""

    @abstractmethod
    def allow_unmet(self, penalty: float) -> None:
        """Let each order go short that cannot yet, at this cost for each unit."""

    def set_capacity(self, site: Row, capacity: Expression) -> None:
        """In the place of the site's own. It must be 0 while the site is closed."""
        limits, index = self._throughput_limit(site)
        if index in limits:
            limits[index] = (None, self.sent(site) - capacity, 0)
        vars(self.site_block).setdefault("_capacities", {})[site.site, site.period] = capacity

    def capacity(self, site: Row) -> Expression | None:
        chosen = getattr(self.site_block, "_capacities", {})
        return chosen.get((site.site, site.period), self.parameter("capacity", site))

    @abstractmethod
    def _throughput_limit(self, site: Row) -> tuple[pyo.Constraint, Index]: ...

    @abstractmethod
    def most_units(self, product: str) -> Expression:
        """No best design carries more of it to or from one site in a period."""

    # The ledgers.

    @property
    def ledger(self) -> Ledger:
        return self._ledger(self.block, FLOW_LEDGER, self.weight)

    @property
    def site_ledger(self) -> Ledger:
        """For what is paid once, however many demand cases there are."""
        return self._ledger(self.site_block, SITE_LEDGER, 1.0)

    def _ledger(self, block: Block, name: str, weight: float) -> Ledger:
        """A model that was written by hand gets one when it is first asked for."""
        if not hasattr(block, f"_{name}"):
            objective = next(block.model().component_data_objects(pyo.Objective, active=True))
            block.add_component(f"{name}_cost", added := pyo.Expression(expr=0))
            objective.expr += (weight if objective.is_minimizing() else -weight) * added
            setattr(block, f"_{name}", ledger := Ledger(block, name, added, self.periods))
            if (named := self.block.component("total_pollution")) is not None:
                named.expr += ledger.pollution_in("")
        return getattr(block, f"_{name}")

    def pollution(self, period: str | None = None) -> Expression:
        """In one period, or in all. For whatever limits or prices it."""
        if self.network is not None:
            self.network._refuse_blank_pollution()
        if (component := self.block.component("period_pollution" if period else "total_pollution")) is None:
            raise ModelError("pollution can be priced or capped only in a model that has total_pollution.")
        return component[period or None]

    @abstractmethod
    def counted(self, period: str) -> Expression:
        """The units that the limit on pollution is for."""

    # The model's own components.

    @cached_property
    def network(self) -> Network | None:
        held = (getattr(block, "network", None) for block in (self.site_block, self.block.model()))
        return next((network for network in held if isinstance(network, Network)), None)

    @property
    def weight(self) -> float:
        """Of this case."""
        return 1.0 if (weight := self.value("weight")) is None else weight

    @property
    def pollution_limit(self) -> float:
        cap, limit = self.block.component("pollution_cap"), self.value("pollution_limit")
        return limit if cap is not None and cap.active and limit is not None else math.inf

    @property
    @abstractmethod
    def variable_names(self) -> dict[str, tuple[str, ...]]:
        """Our variables, with the names of their indices."""

    @abstractmethod
    def variables(self, name: str) -> Any:
        """The variable of that name as a mapping, which is empty if the model does without it."""

    def component(self, name: str, index: Any = None) -> Any:
        """A member of a parameter or an expression of `build_model`, if this model has it."""
        for block in (self.block, self.site_block):
            component = block.component(name)
            if component is not None and component.ctype in (pyo.Param, pyo.Expression):
                return component[index] if index in component.index_set() else None
        return None

    def value(self, name: str, index: Any = None) -> float | None:
        member = self.component(name, index)
        return None if member is None else pyo.value(member, exception=False)

    @property
    def is_built_by_us(self) -> bool:
        return hasattr(self.block, "_core_rows")

    def holds(self, constraint: Any, names: Iterable[str]) -> bool:
        """Whether it is a member of one of these components, on this view's blocks."""
        is_here = constraint.parent_block() in self.blocks
        return is_here and constraint.parent_component().local_name in names

    @property
    def blocks(self) -> tuple[Block, Block]:
        return self.site_block, self.block

    @property
    def definitions(self) -> set[str]:
        """The names of the network's rows, and of those that define the features' variables."""
        return {*self.NETWORK_ROWS, *(name for block in self.blocks for name in getattr(block, "_definitions", ()))}

    @property
    def limits(self) -> list[Limit]:
        return list(limits_on(*self.blocks))

    # For reading a design, and for telling why there is none.

    @property
    @abstractmethod
    def shape(self) -> Shape: ...

    @abstractmethod
    def place(self, variable: str, index: Any) -> Place: ...

    @abstractmethod
    def deliveries(self, amounts: Sequence[tuple[Place, float]]) -> list[Delivery]:
        """`amounts` are those of the variables that are in use."""

    def loads(self) -> list[Loads]:
        """On the lanes in use that have a load size."""
        return []

    def unentered_charges(self, used: Used) -> Iterator[Charge]:
        """Those of a model that has our names, but whose costs are in no ledger."""
        return iter(())

    @abstractmethod
    def shortages(self, least_slacks: LeastSlacks) -> list[str] | None:
        """Why the network cannot meet its demand with every site open. None if time ran out."""
