"""The view of a model with the article's names, whether we built it or it was written by hand."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData as Block
from pyomo.core.expr.visitor import identify_variables

from gscn_pyomo.errors import InputError, ModelError
from gscn_pyomo.model.activity import Delivery
from gscn_pyomo.model.article.shape import FLOWS, PRODUCT, SITES, ArticleShape, Named
from gscn_pyomo.model.article.shortages import shortages
from gscn_pyomo.model.building import Expression, Index, total
from gscn_pyomo.model.ledger import COST, POLLUTION, Charge, Place
from gscn_pyomo.model.view import LeastSlacks, Row, Used, View, rows_of
from gscn_pyomo.network.general.upgrade import TIERS
from gscn_pyomo.network.geography import detour, lane_km
from gscn_pyomo.network.names import unused_name
from gscn_pyomo.network.schema import STAGES
from gscn_pyomo.pyomo_internals import members

VARIABLES = SITES | FLOWS
LANES = ("buy", "ship", "deliver")  # the variables of STAGES
# By variable: the measure, the kind and the parameter of each of its rates. A material's are indexed by the offer.
RATES = {
    "buy": [
        (COST, "material", "price"),
        (POLLUTION, "material", "supplier_pollution"),
        (COST, "freight", "supply_cost"),
        (POLLUTION, "freight", "supply_pollution"),
    ],
    "make": [(COST, "production", "unit_cost"), (POLLUTION, "production", "manufacturer_pollution")],
    "ship": [(COST, "freight", "transport_cost"), (POLLUTION, "freight", "transport_pollution")],
    "deliver": [(COST, "freight", "delivery_cost"), (POLLUTION, "freight", "delivery_pollution")],
    **{variable: [(COST, "fixed", f"{tier}_fixed_cost")] for variable, (tier, *_) in SITES.items()},
}
SiteKey = tuple[Any, str, str]  # name, material and tier


def has_variable(block: Block, name: str) -> bool:
    component = block.component(name)
    if component is None or component.ctype is not pyo.Var or not component.is_indexed():
        return False
    return not len(component) or component.dim() == len(VARIABLES[name])


def _ends(variable: str, index: Any) -> list[SiteKey]:
    """The sites in an index."""
    keys = VARIABLES[variable]
    names = zip(index if len(keys) > 1 else (index,), keys, strict=True)
    return [(name, index[1] if tier == "supplier" else "", tier) for name, tier in names if tier != "material"]


class ArticleView(View):
    NETWORK_ROWS = frozenset(
        ("recipe", "supplier_limit", "manufacturer_limit", "warehouse_limit")
        + ("manufacturer_balance", "warehouse_balance", "demand_met")
    )

    @property
    def variable_names(self) -> dict[str, tuple[str, ...]]:
        return VARIABLES

    def variables(self, name: str) -> Any:
        block = self.site_block if name in SITES else self.block
        return block.component(name) if has_variable(block, name) else {}

    @cached_property
    def _decisions(self) -> dict[SiteKey, Any]:
        return {_ends(name, index)[0]: each for name in SITES for index, each in self.variables(name).items()}

    @cached_property
    def _site_of(self) -> dict[SiteKey, Any]:
        keys = list(self._decisions)
        if self.is_built_by_us or not len(self.variables("deliver")):
            keys += [(customer, "", "customer") for customer in self.site_block.component("customers") or ()]
        else:
            keys += [end for name in FLOWS for index in self.variables(name) for end in _ends(name, index)]
        tiers = Counter(name for name, _ in {(name, tier) for name, _, tier in keys})
        site_of, taken = {}, set(tiers)
        for name, material, tier in dict.fromkeys(keys):
            is_plain = tiers[name] == 1 and not material
            site_of[name, material, tier] = name if is_plain else unused_name(f"{name} ({material or tier})", taken)
        return site_of

    @cached_property
    def shape(self) -> ArticleShape:
        return ArticleShape([Named(site, *key) for key, site in self._site_of.items()], self.network)

    @property
    def periods(self) -> list[str]:
        return [""]

    def place(self, variable: str, index: Any) -> Place:
        sites = [self._site_of.get(end, end[0]) for end in _ends(variable, index)]
        if variable in LANES:
            return Place("Flow", sites[0], sites[1], product=index[1] if variable == "buy" else PRODUCT)
        return Place("Run" if variable == "make" else "Site", sites[0])

    @cached_property
    def sites(self) -> list[Row]:
        keys, decisions, today = list(self._site_of), self._decisions, self._there_today()
        columns = {
            "site": self._site_of.values(),
            **{column: [key[at] for key in keys] for at, column in enumerate(("name", "material", "kind"))},
            "period": [""] * len(keys),
            "is_decision": [key in decisions for key in keys],
            "exists": [key in today or key not in decisions for key in keys],
            "open": [decisions.get(key, 1) for key in keys],
        }
        return rows_of("Site", columns)

    def _there_today(self) -> set[SiteKey]:
        today = set()
        for tier in TIERS[:-1] if self.shape.stage_tables else ():
            table = getattr(self.network, f"{tier}s")
            is_there = table["status"].to_numpy() == "open"
            if "existing" in table:
                is_there |= table["existing"].to_numpy(bool)
            for row in table[is_there].itertuples() if is_there.any() else ():
                today.add((getattr(row, tier), getattr(row, "material", ""), tier))
        return today

    def sites_of(self, kind: str) -> list[Row]:
        if kind not in TIERS:
            raise InputError(f'no tier is called "{kind}". These tables have {", ".join(TIERS)}.')
        return super().sites_of(kind)

    @cached_property
    def flows(self) -> list[Row]:
        places, km, quantities = list[Place](), list[float](), list[Any]()
        for name, stage in zip(LANES, STAGES, strict=True):
            variables, distances = members(self.variables(name)), {}
            if network := self.shape.stage_tables:
                lanes = getattr(network, stage.table)
                indices = lanes[list(FLOWS[name])].itertuples(index=False, name=None)
                measured = lane_km(stage, lanes, vars(network), detour(network.settings)).tolist()
                distances = dict(zip(indices, measured, strict=True))
            places += [self.place(name, index) for index in variables]
            km += [distances.get(index, math.nan) for index in variables]
            quantities += variables.values()
        fields = {"origin": "site", "destination": "to", "mode": "mode", "product": "product", "period": "period"}
        names = {column: [getattr(place, field) for place in places] for column, field in fields.items()}
        return rows_of("Flow", names | {"weight": [1.0] * len(km), "km": km, "quantity": quantities})

    @cached_property
    def runs(self) -> list[Row]:
        made = self.variables("make")
        sites, blank = [self.place("make", plant).site for plant in made], [""] * len(made)
        return rows_of("Run", {"site": sites, "recipe": blank, "period": blank, "quantity": list(made.values())})

    @property
    def stock(self) -> list[Row]:
        return []

    @property
    def orders(self) -> list[Row]:
        customers, unmet = super().sites_of("customer"), self.block.component("unmet")
        unmet = dict(unmet.items()) if unmet is not None and unmet.ctype is pyo.Var else {}
        columns = {
            "site": [customer.site for customer in customers],
            **{column: [""] * len(customers) for column in ("product", "period")},
            "demand": [self.component("demand", customer.name) for customer in customers],
            "unmet": [unmet.get(customer.name, 0) for customer in customers],
        }
        return rows_of("Order", columns)

    def allow_unmet(self, penalty: float) -> None:
        if self.block.component("unmet") is None:
            demand, rows = self.block.component("demand"), self.block.component("demand_met")
            if demand is None or rows is None:
                raise ModelError("demand can go unmet only in a model that has demand and demand_met, as ours does.")
            lanes = {id(flow) for flow in self.block.deliver.values()}
            self.block.unmet = unmet = pyo.Var(demand.index_set(), domain=pyo.NonNegativeReals)
            for customer, row in rows.items():
                has_own_way_out = any(id(each) not in lanes for each in identify_variables(row.body))
                if not row.active or not row.equality or has_own_way_out:
                    raise ModelError(f"{row.name} already lets demand go unmet.")
                row.set_value((row.body + unmet[customer], row.upper))
        for order in self.orders if penalty else ():
            self.ledger.cost("unmet", penalty * order.unmet, at=order)

    def _index_of(self, site: Row) -> Index:
        return (site.name, site.material) if site.material else site.name

    def parameter(self, column: str, site: Row) -> Expression | None:
        return self.component(f"{site.kind}_{column}", self._index_of(site)) if site.is_decision else None

    def _throughput_limit(self, site: Row) -> tuple[pyo.Constraint, Index]:
        if (limits := self.block.component(f"{site.kind}_limit")) is None:
            raise ModelError(f"a capacity can be replaced only in a model that has {site.kind}_limit, as ours does.")
        return limits, self._index_of(site)

    def most_units(self, product: str) -> Expression:
        return sum(order.demand for order in self.orders)

    def counted(self, period: str) -> Expression:
        made = self.variables("make") or self.variables("ship") or self.variables("deliver")
        return total(members(made).values())

    def deliveries(self, amounts: Sequence[tuple[Place, float]]) -> list[Delivery]:
        """By what arrives, as a model may have a way of its own to leave demand unmet."""
        received: dict[Any, float] = defaultdict(float)
        for place, quantity in amounts:
            received[place.to] += quantity
        deliveries = []
        for order in self.orders:
            demand, arrived = math.nan if order.demand is None else pyo.value(order.demand), received[order.site]
            if demand or arrived:
                deliveries.append(Delivery(Place("Order", order.site), arrived, demand - arrived))
        return deliveries

    def unentered_charges(self, used: Used) -> Iterator[Charge]:
        """A rate that the model does not name is unknown."""
        for variable, rates in RATES.items() if not self.is_built_by_us else ():
            by_position = list(members(self.variables(variable)).items())
            for position, place in used[variable]:
                index, quantity = by_position[position]
                for measure, kind, name in rates:
                    rate = self.value(name, index[:2] if kind == "material" else index)
                    yield Charge(measure, kind, place, math.nan if rate is None else rate * quantity.value)

    def shortages(self, least_slacks: LeastSlacks) -> list[str]:
        return shortages(self)
