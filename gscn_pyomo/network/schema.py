"""The article's tables, their columns, and the other names that people give them."""

import math
from typing import Literal, NamedTuple

from gscn_pyomo.network.units import dimensions
from gscn_pyomo.network.units.dimensions import DISTANCE, MATERIAL, MONEY, QUANTITY, Dimension, amount

LARGEST = 1e15  # beyond it, HiGHS takes a coefficient for infinite


class Column(NamedTuple):
    name: str
    kind: Literal["name", "number", "text", "flag", "yes or no", "bound"]  # a flag is a status; a bound may be a share
    required: bool = False
    blank: float | str = 0.0
    synonyms: tuple[str, ...] = ()
    lowest: float = 0.0
    highest: float = LARGEST
    dimension: Dimension | None = None
    other_names: tuple[str, ...] = ()  # weaker than synonyms: they give way to a better header
    is_limit: bool = False  # it may be unlimited
    is_rare: bool = False  # a table that is not given it does not gain it
    widens: bool = False  # in one of the article's tables, it says what only a general network can hold
    choices: tuple[tuple[str, str], ...] = ()  # each spelling that a text may have, with its meaning
    decides: bool = False  # a site that has it is a decision
    forces: bool = False  # it is a least amount, so goods may have to move that nobody ordered
    shared_as: str = ""  # the products on a lane share the columns of one such name, unless a row gives them their own

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "yes or no")

    @property
    def is_rate(self) -> bool:
        """For each unit."""
        return bool(self.dimension and self.dimension.per_goods)


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()
    status_words: tuple[tuple[str, str], ...] = ()  # beyond STATUS_WORDS
    has_labels: bool = False  # a further column of it is kept
    is_amended: bool = False  # by its rows that have a period, whose blanks are inherited
    has_loads: bool = False  # a file has their size, so a rate for each truck is no rate for each unit
    stated: tuple[tuple[str, str], ...] = ()  # headers, folded, with what the user's `columns` table says they mean

    @property
    def has_sites(self) -> bool:
        """Its status is then that of a site."""
        return any(column.kind == "flag" for column in self.columns)

    @property
    def statuses(self) -> dict[str, str]:
        return STATUS_WORDS | dict(self.status_words)

    def having(self, *columns: Column) -> "Table":
        return self._replace(columns=(*self.columns, *columns))

    def names_of(self, flag: str) -> list[str]:
        """Of the columns for which that field of Column is set."""
        return [column.name for column in self.columns if getattr(column, flag)]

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
    "customer": ("client", "store", "retailer", "market", "shop"),
}
_OWN = ("name", "id", "site", "facility name", "facility id", "facility")
FROM = ("from", "origin", "source")
TO = ("to", "destination")


def tier_of(kind: str) -> str | None:
    """The article's tier that a kind of site is another word for."""
    words = {kind.casefold(), kind.casefold().removesuffix("s")}
    return next((tier for tier, others in NOUNS.items() if tier != "material" and words & {tier, *others}), None)


def _name(noun: str, *more: str) -> Column:
    nouns = (noun, *NOUNS[noun])
    labelled = tuple(f"{word} {label}" for word in nouns for label in ("name", "id"))
    return Column(noun, "name", True, "", (*nouns[1:], *labelled, *more))


def cost_column(name: str, per: tuple[str, ...], *synonyms: str) -> Column:
    """Negative for a rebate or a grant."""
    return Column(name, "number", synonyms=synonyms, lowest=-LARGEST, dimension=amount(MONEY, *per))


def counting(goods: str, *columns: Column) -> tuple[Column, ...]:
    """The same columns, for another measure of goods."""

    def recounted(dimension: Dimension | None) -> Dimension | None:
        if dimension is None:
            return None
        measure, *per = (goods if each in dimensions.GOODS else each for each in dimension.measures)
        return dimension._replace(measure=measure, per=tuple(per))

    return tuple(column._replace(dimension=recounted(column.dimension)) for column in columns)


def _flag(name: str, *other_names: str) -> Column:
    return Column(name, "flag", blank="", other_names=other_names)


def _address(name: str, *other_names: str) -> Column:
    return Column(name, "text", blank="", other_names=other_names, is_rare=True)


EACH, EACH_PERIOD, EACH_KM = (QUANTITY,), (dimensions.PERIOD,), (QUANTITY, DISTANCE)
THROUGHPUT = amount(QUANTITY, *EACH_PERIOD)
CAPACITY = Column(
    "capacity",
    "number",
    blank=math.inf,
    synonyms=("max capacity", "cap"),
    highest=math.inf,
    dimension=THROUGHPUT,
    other_names=("maximum capacity", "max throughput", "maximum throughput", "throughput capacity", "capacity limit"),
    is_limit=True,
)
SITE_CAPACITY = CAPACITY._replace(other_names=(*CAPACITY.other_names, "supply", "max supply", "available supply"))
FIXED_COST = cost_column("fixed_cost", EACH_PERIOD, "opening cost", "setup cost", "fixed costs", "fixed")._replace(
    other_names=("fixed operating cost",), decides=True
)
POLLUTION = Column(
    "pollution",
    "number",
    blank=math.nan,  # until blanks.py has judged it
    synonyms=("co2", "co2e", "emissions", "emission", "co2 emissions", "carbon", "ghg"),
    dimension=amount(dimensions.POLLUTION, *EACH),
    other_names=("footprint", "carbon footprint", "emission factor", "carbon emissions", "ghg emissions"),
)
PER_UNIT = ("cost", "cost per unit", "variable cost")
UNIT_COST = cost_column("unit_cost", EACH, *PER_UNIT, "production cost")._replace(blank=math.nan)
LANE_COST = cost_column("unit_cost", EACH, *PER_UNIT, "freight", "freight cost", "transport cost", "rate")._replace(
    blank=math.nan, other_names=("price", "freight rate", "shipping cost", "transportation cost")
)
COST_PER_KM = cost_column("cost_per_km", EACH_KM, "rate per km", "freight per km", "unit cost per km")._replace(
    blank=math.nan, other_names=tuple(f"{name} per km" for name in ("transport cost", *LANE_COST.other_names))
)
POLLUTION_PER_KM = POLLUTION._replace(
    name="pollution_per_km",
    synonyms=tuple(f"{word} per km" for word in POLLUTION.synonyms),
    dimension=amount(dimensions.POLLUTION, *EACH_KM),
    other_names=tuple(f"{word} per km" for word in POLLUTION.other_names),
)
LANE_DISTANCE = Column(
    "distance", "number", False, math.nan, ("km", "miles", "transport distance"), dimension=amount(DISTANCE)
)
HANDLING_COST = cost_column("handling_cost", EACH)._replace(
    other_names=("handling", "handling fee", "handling rate", "throughput cost")
)
UNMET_COST = cost_column("unmet_cost", EACH, "shortage cost", "lost sale cost", "penalty", "unmet penalty")._replace(
    blank=math.inf, highest=math.inf, lowest=0.0, is_limit=True, other_names=("shortage penalty", "unmet demand cost")
)
MIN_THROUGHPUT = Column(
    "min_throughput",
    "number",
    dimension=THROUGHPUT,
    decides=True,
    forces=True,
    other_names=tuple(
        f"{least} {what}"
        for least in ("min", "minimum")
        for what in ("throughput", "volume", "quantity", "output", "production", "flow", "order", "order quantity")
    ),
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
    _address("state", "province", "state code"),
    _address("postcode", "zip", "zip code", "postal code", "zip5", "zip3", "plz"),
    *(Column(axis, "number", False, math.nan, (f"{axis} coordinate",), -LARGEST, is_rare=True) for axis in "xy"),
)
_OPTIONAL_MATERIAL = _name("material")._replace(required=False)
PRODUCT = Column("product", "name", blank="", synonyms=("product name", "product id", "sku", "item", "commodity"))
PERIOD = Column("period", "name", blank="", synonyms=("period name", "year", "quarter", "month", "week", "season"))
MODE = Column("mode", "name", blank="", synonyms=("mode name", "transport mode", "mode of transport"))


def widening(*columns: Column) -> tuple[Column, ...]:
    return tuple(column._replace(widens=True, is_rare=True) for column in columns)


_BY_KM = tuple(each._replace(is_rare=True) for each in (LANE_DISTANCE, COST_PER_KM, POLLUTION_PER_KM))
_LANE_RATES = (LANE_COST, POLLUTION, *_BY_KM, *widening(MODE, PRODUCT, CAPACITY))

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
                    dimension=amount(MATERIAL, QUANTITY),
                ),
            ),
            ("material", "raw materials", "bom", "bill of materials", "recipe"),
        ),
        Table(
            "suppliers",
            (
                _name("supplier", *_OWN),
                _OPTIONAL_MATERIAL,
                *counting(
                    MATERIAL,
                    cost_column("price", EACH, "unit price", "unit cost", *PER_UNIT)._replace(required=True),
                    *(SITE_CAPACITY, POLLUTION, FIXED_COST, *STATUS, *PLACE, HANDLING_COST, MIN_THROUGHPUT),
                ),
            ),
            ("supplier", "vendors"),
        ),
        Table(
            "manufacturers",
            (
                _name("manufacturer", *_OWN),
                SITE_CAPACITY,
                FIXED_COST,
                UNIT_COST,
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
                SITE_CAPACITY,
                FIXED_COST,
                *STATUS,
                *PLACE,
                HANDLING_COST._replace(
                    other_names=(*HANDLING_COST.other_names, "unit cost", "cost per unit", "variable cost")
                ),
                MIN_THROUGHPUT,
                *widening(POLLUTION),
            ),
            ("warehouse", "dcs", "dc", "depots", "distribution centers", "distribution centres", "hubs"),
        ),
        Table(
            "customers",
            (
                _name("customer", *_OWN),
                Column("demand", "number", True, synonyms=("quantity", "qty", "volume"), dimension=THROUGHPUT),
                *PLACE,
                *widening(PRODUCT, PERIOD, UNMET_COST),
            ),
            ("customer", "clients", "stores", "retailers", "markets"),
        ),
        Table(
            "supply_lanes",
            (
                _name("supplier", *FROM),
                _name("manufacturer", *TO),
                *counting(MATERIAL, LANE_COST, _OPTIONAL_MATERIAL, POLLUTION, *_BY_KM, *widening(MODE, CAPACITY)),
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
            ("parameters",),
        ),
    )
}
COLUMNS = Table(
    "columns",
    (Column("table", "name", True, ""), Column("header", "text", True, ""), Column("means", "name", True, "")),
)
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
