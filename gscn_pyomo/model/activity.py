"""What a design does, as tables. The report reads nothing else about sites and flows."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from gscn_pyomo.model.derived import loads_for
from gscn_pyomo.model.ledger import COST, POLLUTION, Charge, Place
from gscn_pyomo.network.data import Network

# Names first, and then amounts. A mode, product or period that is not named is "".
NAMES = {
    "sites": ["site", "kind", "period", "open", "is_decision", "change", "option"],
    "flows": ["from", "to", "mode", "product", "period"],
    "runs": ["site", "recipe", "period"],
    "stock": ["site", "product", "period"],
    "deliveries": ["site", "product", "period", "returns_as"],
    "charges": ["kind", *Place._fields, "scope"],
    "loads": ["from", "to", "mode", "products", "period"],
}
# A table also gains a column such as carbon_cost for each further kind of charge that falls on its rows.
AMOUNTS = {
    "sites": ["throughput", "capacity", "utilisation", "fixed_cost", "opening_cost", "closing_cost", "fixed_pollution"],
    "flows": ["quantity", "weight", "freight", "pollution", "handling_cost", "handling_pollution"],
    "runs": ["quantity", "cost", "pollution"],
    "stock": ["quantity", "weight", "cost"],
    "deliveries": ["quantity", "unmet", "unmet_cost", "returned"],
    "charges": [COST, POLLUTION, "paid"],
    "loads": ["shipments", "loads", "total_loads", "load_size", "weight", "fill_rate"],
}
BY_CASE = {"flows": "Flow", "runs": "Run", "stock": "Stock", "deliveries": "Order"}
_SHORT_COLUMNS = {
    ("Flow", "freight_cost"): "freight",
    ("Flow", "freight_pollution"): "pollution",
    ("Run", "production_cost"): "cost",
    ("Run", "production_pollution"): "pollution",
    ("Stock", "holding_cost"): "cost",
}
OTHER = "other"  # the kind of a term that was added straight to the objective
OF_FREIGHT = ("freight", "loads", "freight_curve", "min_charge", "lane_fixed")
ONE_OFF = ("opening", "closing")
_FIELDS = {"from": "site"}


class Delivery(NamedTuple):
    place: Place
    quantity: float
    unmet: float  # NaN if the model does not name its demand
    returns_as: str = ""
    returned: float = 0.0


class Loads(NamedTuple):
    lane: Place
    shipments: float
    size: float
    are_whole: bool
    weight: Any  # of all shipments

    def as_row(self) -> dict[str, Any]:
        """`loads` are those of one shipment."""
        room = self.shipments * self.size
        loads = loads_for(room, self.weight)[0] if self.are_whole else self.weight / room
        fill = round(self.weight / (room * loads), 9)
        figures = self.shipments, loads, self.shipments * loads, self.size, self.weight, fill
        products = ", ".join(self.lane.product)
        return self.lane._asdict() | {"products": products} | dict(zip(AMOUNTS["loads"], figures, strict=True))


class SiteState(NamedTuple):
    site: Any
    period: str
    open: bool
    is_decision: bool
    exists: bool  # before the first period
    capacity: float  # NaN if unlimited
    listed_cost: float  # what it would cost to keep open
    option: str = ""


class CaseReading(NamedTuple):
    weight: float
    amounts: list[tuple[Place, float]]
    deliveries: list[Delivery]
    charges: list[Charge]
    loads: Sequence[Loads] = ()


class Reading(NamedTuple):
    """A design's numbers, which no longer refer to the model. Costs are as paid."""

    sites: list[SiteState]
    site_charges: list[Charge]
    cases: dict[str, CaseReading]
    discount: Mapping[str, float] = {}  # by period

    def present_value(self, charge: Charge) -> float:
        """A term that is in no ledger counts as it stands."""
        is_discounted = charge.measure == COST and charge.kind != OTHER
        return charge.amount * self.discount.get(charge.place.period, 1.0) if is_discounted else charge.amount

    def weighted_charges(self) -> list[Charge]:
        of_flows = [(case.weight, charge) for case in self.cases.values() for charge in case.charges]
        return self.site_charges + [Charge(*each[:3], weight * each.amount) for weight, each in of_flows]


class Activity(NamedTuple):
    """With several demand cases, the tables of BY_CASE start with a `case` column."""

    periods: list[str]
    places: pd.DataFrame  # site, which is unique; name and material, as the user has them; kind, latitude, longitude
    recipes: pd.DataFrame  # recipe, product, uses, yields, weight
    sites: pd.DataFrame  # one row for each period of a site that is a decision, or sends anything
    flows: pd.DataFrame
    runs: pd.DataFrame
    stock: pd.DataFrame
    deliveries: pd.DataFrame
    charges: pd.DataFrame  # the ledger at this design, weighted over the cases; here `cost` is the present value
    loads: pd.DataFrame

    def over_cases(self, weights: dict[str, float]) -> "Activity":
        """Each amount weighted by its case, and added up."""
        merged = {}
        for name in BY_CASE if weights else ():
            table, names = getattr(self, name), NAMES[name]
            amounts = table.drop(columns=["case", *names]).mul(table["case"].map(weights).astype(float), axis=0)
            merged[name] = table[names].join(amounts).groupby(names, sort=False, as_index=False).sum(min_count=1)
        return self._replace(**merged)


class Shape(ABC):
    """All that results need to know of one kind of tables. It refers to no model."""

    FORMAT: int  # of solution.json
    KINDS: ClassVar[tuple[str, ...]]  # of cost, which are listed even where they are 0
    GROUPS: ClassVar[tuple[str, ...]]  # that totals are broken down by
    network: Network | None
    periods: list[str]
    unnamed: Collection[str] = ()  # the columns that would be blank throughout
    has_weights = False  # other than 1
    factors: Collection[Any] = ()  # the published emission factors in use

    def columns(self, table: str) -> Collection[str]:
        return ()

    def of_periods(self, column: str) -> dict[str, float]:
        """The filled cells of the table of periods."""
        return {}

    def scopes(self, charges: Sequence[Charge]) -> list[str]:
        """Of each charge's pollution; blank where results have no scopes."""
        return [""] * len(charges)

    @abstractmethod
    def places(self) -> pd.DataFrame: ...

    @abstractmethod
    def recipes(self) -> pd.DataFrame: ...

    def unit_weight(self, product: str) -> float:
        return 1.0

    def counts_in_own_unit(self, products: pd.Series) -> pd.Series:
        """Whether each has a unit that cannot be set beside those of the others."""
        return pd.Series(False, products.index)

    def widths(self, flows: pd.DataFrame) -> pd.Series:
        """What each flow is drawn by."""
        return flows["weight"]

    @abstractmethod
    def delivery_distances(self) -> pd.DataFrame | None:
        """The km of the lanes that bring orders, by as many of the names of a flow as it takes."""

    @abstractmethod
    def stages(self, activity: Activity) -> pd.Series:
        """By charge, its heading in the table of stages."""

    @abstractmethod
    def tables(self, activity: Activity, weights: dict[str, float]) -> dict[str, pd.DataFrame]:
        """The design in the words of the user's own tables, by the names that it is saved under."""

    @abstractmethod
    def lists(self, activity: Activity, weights: dict[str, float]) -> dict[str, Any]:
        """The design as solution.json holds it."""


def records(table: pd.DataFrame, keys: Iterable[str]) -> list[dict[str, Any]]:
    return table[[key for key in ("case", *keys, "quantity") if key in table]].to_dict("records")


def activity_of(reading: Reading, shape: Shape) -> Activity:
    places, has_cases = shape.places(), len(reading.cases) > 1
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for case, (_, amounts, deliveries, charges, loads) in reading.cases.items():
        rows["loads"] += [{"case": case, **each.as_row()} for each in loads]
        charged = _by_place(charges)
        held: list[tuple[Place, dict[str, Any]]] = [
            (place, {"quantity": quantity, "weight": quantity * shape.unit_weight(place.product)})
            for place, quantity in amounts
        ]
        for place, cells in [*held, *((each.place, each._asdict()) for each in deliveries)]:
            rows[place.table].append({"case": case, **place._asdict(), **cells, **charged.get(place, {})})
    tables = {name: _table(name, rows[table], has_cases) for name, table in BY_CASE.items()}
    charges = reading.weighted_charges()
    entries = [
        {"kind": each.kind, **each.place._asdict(), "scope": scope, each.measure: reading.present_value(each)}
        | {"paid": each.amount if each.measure == COST else 0.0}
        for each, scope in zip(charges, shape.scopes(charges), strict=True)
    ]
    tables["loads"] = _table("loads", rows["loads"], has_cases)
    sites = _sites(reading.sites, _by_place(charges), places, tables["flows"])
    tables["flows"]["weight"] = shape.widths(tables["flows"])
    return Activity(shape.periods, places, shape.recipes(), sites, **tables, charges=_table("charges", entries))


def _by_place(charges: list[Charge]) -> dict[Place, dict[str, float]]:
    columns: dict[Place, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for measure, kind, place, amount in charges:
        column = f"{kind}_{measure}"
        columns[place][_SHORT_COLUMNS.get((place.table, column), column)] += amount
    return columns


def _table(name: str, rows: list[dict[str, Any]], has_cases: bool = False) -> pd.DataFrame:
    """An amount that a row lacks is 0, while one that is unknown is NaN."""
    names = (["case"] if has_cases else []) + NAMES[name]
    given = dict.fromkeys(column for row in rows for column in row)
    further = [column for column in given if column.endswith((f"_{COST}", f"_{POLLUTION}"))]
    columns = {each: pd.Series([row.get(_FIELDS.get(each, each), "") for row in rows], dtype=object) for each in names}
    for each in dict.fromkeys([*AMOUNTS[name], *further]):
        columns[each] = np.array([row.get(each, 0.0) for row in rows], float)
    return pd.DataFrame(columns)


def _sites(
    states: list[SiteState], charged: Mapping[Place, Mapping[str, float]], places: pd.DataFrame, flows: pd.DataFrame
) -> pd.DataFrame:
    """Throughput is that of the busiest case."""
    keys = ["from", "period", "case"] if "case" in flows else ["from", "period"]
    sent = flows.groupby(keys, sort=False)["weight"].sum().groupby(level=[0, 1], sort=False).max().to_dict()
    listed = {site for site, _ in sent} | {place.site for place in charged if place.table == "Site"}
    kind_of = dict(zip(places["site"], places["kind"], strict=True))
    rows, was_open = [], dict[Any, bool]()
    for state in states:
        if not state.is_decision and state.site not in listed:
            continue
        changes = state.open != was_open.get(state.site, state.exists)
        was_open[state.site] = state.open
        throughput = sent.get((state.site, state.period), 0.0)
        row = state._asdict() | {"kind": kind_of[state.site], "throughput": throughput}
        row["change"] = ("opens" if state.open else "closes") if changes else ""
        row["utilisation"] = throughput / state.capacity if state.capacity > 0 else np.nan
        rows.append({**row, **charged.get(Place("Site", state.site, period=state.period), {})})
    return _table("sites", rows).astype({"open": bool, "is_decision": bool})
