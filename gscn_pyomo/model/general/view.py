"""The view of a general model. Its rows also have every column of the tables that they come from."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import pyomo.environ as pyo

from gscn_pyomo.model.activity import Delivery, Loads
from gscn_pyomo.model.building import Expression, Index, cells, key
from gscn_pyomo.model.derived import NOISE
from gscn_pyomo.model.general.amounts import Amounts
from gscn_pyomo.model.general.cells import cell
from gscn_pyomo.model.general.shape import VARIABLES, GeneralShape
from gscn_pyomo.model.general.shortages import shortages
from gscn_pyomo.model.ledger import Place
from gscn_pyomo.model.verification import value_of
from gscn_pyomo.model.view import LeastSlacks, Row, View, rows_of
from gscn_pyomo.network.checks import is_there_today
from gscn_pyomo.network.general.expansion import Expansion
from gscn_pyomo.pyomo_internals import members

_TABLES = {"open": "Site", "flow": "Flow", "run": "Run", "stock": "Stock", "unmet": "Order"}


def _columns(table: pd.DataFrame) -> dict[str, Any]:
    return {name: cells(column) for name, column in table.items()}


class GeneralView(View):
    NETWORK_ROWS = frozenset(
        ("balance", "returns_leave", "stays_open", "stays_closed")
        + ("throughput_limit", "storage_limit", "weightless_limit", "run_limit", "lane_limit")
    )

    @property
    def tables(self) -> Expansion:
        return self.site_block.network._expansion

    @cached_property
    def shape(self) -> GeneralShape:
        return GeneralShape(self.site_block.network)

    @cached_property
    def variable_names(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(k for k in keys if k not in self.shape.unnamed) for name, keys in VARIABLES.items()}

    def variables(self, name: str) -> Any:
        component = (self.site_block if name == "open" else self.block).component(name)
        return {} if component is None else component

    def place(self, variable: str, index: Any) -> Place:
        site, *others = index if isinstance(index, tuple) else (index,)
        return Place(_TABLES[variable], site, **dict(zip(self.variable_names[variable][1:], others, strict=True)))

    @cached_property
    def sites(self) -> list[Row]:
        table, decisions = self.tables.by_period("sites"), members(self.site_block.open)
        columns = _columns(table)
        columns |= {"name": columns["site"], "material": [""] * len(table)}
        today = is_there_today(self.tables.sites) | ~self.tables.sites["is_decision"]
        columns["exists"] = today.repeat(len(self.periods)).tolist()
        columns["open"] = [decisions.get(each, 1) for each in map(key, columns["site"], columns["period"])]
        return rows_of("Site", columns)

    def sites_of(self, kind: str) -> list[Row]:
        names = set(self.site_block.network.sites_of(kind))
        return [site for site in self.sites if site.site in names]

    def _amounts(self, variable: str, name: str) -> list[Row]:
        """That table is in the order of the variable."""
        table = self.tables.by_period(name).rename(columns={"from": "origin", "to": "destination"})
        if "product" in table:
            table = table.assign(weight=table["product"].map(self.tables.weight))
        if "product" in table and "value" in (products := self.tables.products):
            table = table.assign(value=table["product"].map(products.set_index("product")["value"]))
        return rows_of(_TABLES[variable], _columns(table) | {"quantity": members(self.variables(variable)).values()})

    @cached_property
    def flows(self) -> list[Row]:
        return self._amounts("flow", "lanes")

    @cached_property
    def runs(self) -> list[Row]:
        return self._amounts("run", "production")

    @cached_property
    def stock(self) -> list[Row]:
        return self._amounts("stock", "stocks")

    @cached_property
    def orders(self) -> list[Row]:
        columns = _columns(self.tables.demand.drop(columns="quantity"))
        keys = list(map(key, columns["site"], columns["product"], columns["period"]))
        held = {name: map(members(self.block.component(name)).get, keys) for name in ("demand", "unmet")}
        return rows_of("Order", columns | held)

    @cached_property
    def options(self) -> list[Row]:
        if (table := self.tables.varying["sites"].by_option) is None:
            return []
        columns, held = _columns(table), members(getattr(self.site_block, "holds", {}))
        indices = map(key, columns["site"], columns["option"], columns["period"])
        return rows_of("Option", columns | {"holds": map(held.get, indices)})

    @cached_property
    def amounts(self) -> Amounts:
        return Amounts(self)

    def loads(self) -> list[Loads]:
        carried = ((each, value_of(each.weight)) for each in getattr(self.block, "_loads", ()))
        return [each._replace(weight=weight) for each, weight in carried if weight > NOISE]

    def allow_unmet(self, penalty: float) -> None:
        for order in self.orders:
            if order.unmet.fixed or (order.unmet_cost == math.inf and penalty):
                order.unmet.unfix()
                self.block.unmet_penalty[order.unmet.index()] = penalty

    def sent(self, site: Row) -> Expression:
        return self.block.sent[key(site.site, site.period)]

    def parameter(self, column: str, site: Row) -> Expression | None:
        held = (block.component(f"site_{column}") for block in (self.block, self.site_block))
        return next((cell(each, site.site, site.period) for each in held if each is not None), None)

    def _throughput_limit(self, site: Row) -> tuple[pyo.Constraint, Index]:
        return self.block.throughput_limit, key(site.site, site.period)

    def most_units(self, product: str) -> Expression:
        return self.block.most_units[key(product)]

    def counted(self, period: str) -> Expression:
        return self.block.period_delivered[key(period)]

    def deliveries(self, amounts: Sequence[tuple[Place, float]]) -> list[Delivery]:
        deliveries = []
        for order in self.orders:
            unmet = order.unmet.value or 0.0
            place = Place("Order", order.site, product=order.product, period=order.period)
            delivered = order.demand.value - unmet
            deliveries.append(Delivery(place, delivered, unmet, order.returns_as, delivered * order.return_share))
        return deliveries

    def shortages(self, least_slacks: LeastSlacks) -> list[str] | None:
        return shortages(self, self.tables, least_slacks)
