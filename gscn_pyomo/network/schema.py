"""The article's tables, their columns, and the other names that people give them."""

import math
from typing import Literal, NamedTuple

LARGEST = 1e15  # beyond it, HiGHS takes a coefficient for infinite


class Column(NamedTuple):
    name: str
    kind: Literal["name", "number", "text", "flag"]
    required: bool = False
    blank: float | str = 0.0
    synonyms: tuple[str, ...] = ()
    lowest: float = 0.0
    highest: float = LARGEST
    measure: Literal["money", "quantity", "pollution", "ratio", ""] = ""
    is_rate: bool = False  # for each unit
    other_names: tuple[str, ...] = ()  # weaker than synonyms: they give way to a better header
    guards_typos: bool = True  # a header that only resembles it is an error, and not just a warning
    is_limit: bool = False  # it may be unlimited
    is_rare: bool = False  # a table that is not given it does not gain it
    widens: bool = False  # in one of the article's tables, it says what only a general network can hold


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    status_words: tuple[tuple[str, str], ...] = ()  # beyond STATUS_WORDS

    @property
    def statuses(self) -> dict[str, str]:
        return STATUS_WORDS | dict(self.status_words)

    @property
    def keys(self) -> list[str]:
        return [column.name for column in self.columns if column.kind == "name" and not column.widens]


class Stage(NamedTuple):
    """A table of lanes, and the key columns of the two tables that it joins."""

    name: str
    origin: str
    destination: str

    @property
    def table(self) -> str:
        return f"{self.name}_lanes" if self.name else "lanes"


STAGES = (
    Stage("supply", "supplier", "manufacturer"),
    Stage("transport", "manufacturer", "warehouse"),
    Stage("delivery", "warehouse", "customer"),
)
DIRECT = Stage("direct", "manufacturer", "customer")

NOUNS = {
    "material": ("raw material", "component", "ingredient"),
    "supplier": ("vendor",),
    "manufacturer": ("plant", "factory"),
    "warehouse": ("dc", "depot", "distribution center", "distribution centre", "hub"),
    "customer": ("client", "store", "retailer", "market"),
}
_OWN = ("name", "id", "site", "facility name")
FROM = ("from", "origin", "source")
TO = ("to", "destination")


def _name(noun: str, *more: str) -> Column:
    nouns = (noun, *NOUNS[noun])
    labelled = tuple(f"{word} {label}" for word in nouns for label in ("name", "id"))
    return Column(noun, "name", True, "", (*nouns[1:], *labelled, *more))


def cost_column(name: str, required: bool, *synonyms: str, is_rate: bool = True) -> Column:
    """Negative for a rebate or a grant."""
    return Column(name, "number", required, synonyms=synonyms, lowest=-LARGEST, measure="money", is_rate=is_rate)


def _flag(name: str, *other_names: str) -> Column:
    return Column(name, "flag", blank="", other_names=other_names, guards_typos=False)


def _address(name: str, *other_names: str) -> Column:
    return Column(name, "text", blank="", other_names=other_names, guards_typos=False, is_rare=True)


CAPACITY = Column(
    "capacity",
    "number",
    blank=math.inf,
    synonyms=("max capacity", "cap"),
    highest=math.inf,
    measure="quantity",
    other_names=("maximum capacity", "max throughput", "maximum throughput", "throughput capacity", "capacity limit"),
    is_limit=True,
)
FIXED_COST = cost_column(
    "fixed_cost", False, "opening cost", "setup cost", "fixed costs", "fixed", is_rate=False
)._replace(other_names=("fixed operating cost",))
POLLUTION = Column(
    "pollution",
    "number",
    synonyms=("co2", "co2e", "emissions", "emission", "co2 emissions", "carbon", "ghg"),
    measure="pollution",
    is_rate=True,
)
PER_UNIT = ("cost", "cost per unit", "variable cost")
LANE_COST = cost_column("unit_cost", True, *PER_UNIT, "freight", "freight cost", "transport cost", "rate")
HANDLING_COST = cost_column("handling_cost", False)._replace(
    other_names=("handling", "handling fee", "handling rate", "throughput cost"), guards_typos=False
)
MIN_THROUGHPUT = Column(
    "min_throughput",
    "number",
    measure="quantity",
    other_names=tuple(
        f"{least} {amount}"
        for least in ("min", "minimum")
        for amount in ("throughput", "volume", "quantity", "output", "production", "flow", "order", "order quantity")
    ),
    guards_typos=False,
)
# Yes/no columns, and the status that each gives a site for yes and for no.
FLAGS = {"must_open": ("open", ""), "must_close": ("closed", ""), "available": ("", "closed")}
STATUS = (
    Column("status", "text", blank=""),
    _flag(
        "must_open",
        *("must be open", "must stay open", "must remain open", "must keep", "must use", "keep open", "keep"),
        *("force open", "forced open", "fixed open", "always open", "mandatory", "required", "compulsory"),
    ),
    _flag(
        "must_close",
        *("must be closed", "must shut", "must not open", "do not open", "do not use", "cannot open", "closed", "shut"),
        *(
            "force close",
            "force closed",
            "forced closed",
            "force shut",
            "forced shut",
            "forbidden",
            "exclude",
            "excluded",
        ),
    ),
    _flag("available", "allowed", "can open", "may open", "include", "included", "enabled", "eligible"),
    _flag("existing", "exists"),
)
PLACE = (
    Column("latitude", "number", False, math.nan, ("lat",), -90, 90),
    Column("longitude", "number", False, math.nan, ("lon", "lng", "long"), -180, 180),
    _address("city", "town", "city name"),
    _address("country", "country name", "country code"),
    _address("state", "province"),
)
_OPTIONAL_MATERIAL = _name("material")._replace(required=False)
PRODUCT = Column("product", "name", blank="", synonyms=("product name", "product id", "sku", "item"))
PERIOD = Column("period", "name", blank="", synonyms=("period name", "year", "quarter", "month", "week", "season"))
MODE = Column("mode", "name", blank="", synonyms=("mode name", "transport mode", "mode of transport"))


def _widening(*columns: Column) -> tuple[Column, ...]:
    return tuple(column._replace(widens=True, is_rare=True, guards_typos=False) for column in columns)


_LANE_RATES = (LANE_COST, POLLUTION, *_widening(MODE, PRODUCT, CAPACITY))

TABLES = {
    table.name: table
    for table in (
        Table(
            "materials",
            (
                _name("material", *_OWN),
                Column(
                    "per_product",
                    "number",
                    True,
                    synonyms=("quantity per product", "usage", "quantity"),
                    measure="ratio",
                    is_rate=True,
                ),
            ),
            ("material", "raw materials", "bom", "bill of materials", "recipe"),
        ),
        Table(
            "suppliers",
            (
                _name("supplier", *_OWN),
                _name("material"),
                cost_column("price", True, "unit price", "unit cost", *PER_UNIT),
                CAPACITY,
                POLLUTION,
                FIXED_COST,
                *STATUS,
                *PLACE,
                HANDLING_COST,
                MIN_THROUGHPUT,
            ),
            ("supplier", "vendors"),
        ),
        Table(
            "manufacturers",
            (
                _name("manufacturer", *_OWN),
                CAPACITY,
                FIXED_COST,
                cost_column("unit_cost", False, *PER_UNIT, "production cost"),
                POLLUTION,
                *STATUS,
                *PLACE,
                HANDLING_COST,
                MIN_THROUGHPUT,
            ),
            ("manufacturer", "plants", "factories"),
        ),
        Table(
            "warehouses",
            (
                _name("warehouse", *_OWN),
                CAPACITY,
                FIXED_COST,
                *STATUS,
                *PLACE,
                HANDLING_COST._replace(
                    other_names=(*HANDLING_COST.other_names, "unit cost", "cost per unit", "variable cost")
                ),
                MIN_THROUGHPUT,
            ),
            ("warehouse", "dcs", "dc", "depots", "distribution centers", "distribution centres", "hubs"),
        ),
        Table(
            "customers",
            (
                _name("customer", *_OWN),
                Column("demand", "number", True, synonyms=("quantity", "qty", "volume"), measure="quantity"),
                *PLACE,
                *_widening(PRODUCT, PERIOD),
            ),
            ("customer", "clients", "stores", "demand"),
        ),
        Table(
            "supply_lanes",
            (
                _name("supplier", *FROM),
                _name("manufacturer", *TO),
                LANE_COST,
                _OPTIONAL_MATERIAL,
                POLLUTION,
                *_widening(MODE, CAPACITY),
            ),
            ("supply", "inbound lanes"),
        ),
        Table(
            "transport_lanes",
            (_name("manufacturer", *FROM), _name("warehouse", *TO), *_LANE_RATES),
            ("transport", "transfer lanes"),
        ),
        Table(
            "delivery_lanes",
            (_name("warehouse", *FROM), _name("customer", *TO), *_LANE_RATES),
            ("delivery", "outbound lanes"),
        ),
        Table(
            "direct_lanes",
            (_name("manufacturer", *FROM), _name("customer", *TO), *_LANE_RATES),
            ("direct", "direct delivery", "direct delivery lanes", "direct shipments"),
        ),
        Table(
            "settings",
            (
                Column("setting", "name", True, "", ("name", "parameter", "key", "option")),
                Column("value", "text", True, ""),
            ),
            ("parameters", "options"),
        ),
    )
}
MATERIAL_TABLES = ("materials", "suppliers", "supply_lanes")
SITE_TABLES = ("suppliers", "manufacturers", "warehouses")
NO_LANE = {"-", "--", "–", "—", "x", "×", "n/a", "na", "n.a.", "none", "no lane", "inf", "infinity", "∞"}
UNLIMITED = ("inf", "infinity", "∞", "unlimited", "no limit")
YES_OR_NO = {
    **dict.fromkeys(("true", "yes", "y", "1", "1.0", "on", "wahr", "vrai", "verdadero", "ja", "oui", "x", "✓"), True),
    **dict.fromkeys(("false", "no", "n", "0", "0.0", "off", "falsch", "faux", "falso", "nein", "non", "-"), False),
}
STATUS_WORDS = {
    **dict.fromkeys(("open", "opened", "keep", "must open", "force open"), "open"),
    **dict.fromkeys(("closed", "close", "shut", "must close", "force closed"), "closed"),
    **dict.fromkeys(("existing", "current"), "existing"),
    **dict.fromkeys(("", "candidate", "optional", "free"), ""),
}
