"""The tables of a network, their columns, and the other names that people give them."""

import math
from typing import Literal, NamedTuple


class Column(NamedTuple):
    name: str
    kind: Literal["name", "number", "text"]
    required: bool = False
    blank: float | str = 0.0
    synonyms: tuple[str, ...] = ()
    lowest: float = 0.0
    highest: float = 1e15  # beyond it, HiGHS takes a coefficient for infinite


class Table(NamedTuple):
    name: str
    columns: tuple[Column, ...]
    synonyms: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        return [column.name for column in self.columns if column.kind == "name"]


class Stage(NamedTuple):
    """A table of lanes, and the key columns of the two tables that it joins."""

    name: str
    origin: str
    destination: str

    @property
    def table(self) -> str:
        return f"{self.name}_lanes"


STAGES = (
    Stage("supply", "supplier", "manufacturer"),
    Stage("transport", "manufacturer", "warehouse"),
    Stage("delivery", "warehouse", "customer"),
)

_NOUNS = {
    "material": ("raw material", "component", "ingredient"),
    "supplier": ("vendor",),
    "manufacturer": ("plant", "factory"),
    "warehouse": ("dc", "depot", "distribution center", "distribution centre", "hub"),
    "customer": ("client", "store", "retailer", "market"),
}
_OWN = ("name", "id", "site")
_FROM = ("from", "origin", "source")
_TO = ("to", "destination")


def _name(noun: str, *more: str) -> Column:
    nouns = (noun, *_NOUNS[noun])
    labelled = tuple(f"{word} {label}" for word in nouns for label in ("name", "id"))
    return Column(noun, "name", True, "", (*nouns[1:], *labelled, *more))


_CAPACITY = Column("capacity", "number", False, math.inf, ("max capacity", "cap"), highest=math.inf)
_FIXED_COST = Column("fixed_cost", "number", synonyms=("opening cost", "setup cost", "fixed costs", "fixed"))
_POLLUTION = Column(
    "pollution", "number", synonyms=("co2", "co2e", "emissions", "emission", "co2 emissions", "carbon", "ghg")
)
_PER_UNIT = ("cost", "cost per unit", "variable cost")
_LANE_COST = Column(
    "unit_cost", "number", True, synonyms=(*_PER_UNIT, "freight", "freight cost", "transport cost", "rate")
)
_STATUS = Column("status", "text", blank="")
_PLACE = (
    Column("latitude", "number", False, math.nan, ("lat",), -90, 90),
    Column("longitude", "number", False, math.nan, ("lon", "lng", "long"), -180, 180),
)
_OPTIONAL_MATERIAL = _name("material")._replace(required=False)

TABLES = {
    table.name: table
    for table in (
        Table(
            "materials",
            (
                _name("material", *_OWN),
                Column("per_product", "number", True, synonyms=("quantity per product", "usage", "quantity")),
            ),
            ("material", "raw materials", "bom", "bill of materials", "recipe"),
        ),
        Table(
            "suppliers",
            (
                _name("supplier", *_OWN),
                _name("material"),
                Column("price", "number", True, synonyms=("unit price", "unit cost", *_PER_UNIT)),
                _CAPACITY,
                _POLLUTION,
                _FIXED_COST,
                _STATUS,
                *_PLACE,
            ),
            ("supplier", "vendors"),
        ),
        Table(
            "manufacturers",
            (
                _name("manufacturer", *_OWN),
                _CAPACITY,
                _FIXED_COST,
                Column("unit_cost", "number", synonyms=(*_PER_UNIT, "production cost")),
                _POLLUTION,
                _STATUS,
                *_PLACE,
            ),
            ("manufacturer", "plants", "factories"),
        ),
        Table(
            "warehouses",
            (_name("warehouse", *_OWN), _CAPACITY, _FIXED_COST, _STATUS, *_PLACE),
            ("warehouse", "dcs", "dc", "depots", "distribution centers", "distribution centres", "hubs"),
        ),
        Table(
            "customers",
            (
                _name("customer", *_OWN),
                Column("demand", "number", True, synonyms=("quantity", "qty", "volume")),
                *_PLACE,
            ),
            ("customer", "clients", "stores", "demand"),
        ),
        Table(
            "supply_lanes",
            (_name("supplier", *_FROM), _name("manufacturer", *_TO), _LANE_COST, _OPTIONAL_MATERIAL, _POLLUTION),
            ("supply", "inbound lanes"),
        ),
        Table(
            "transport_lanes",
            (_name("manufacturer", *_FROM), _name("warehouse", *_TO), _LANE_COST, _POLLUTION),
            ("transport", "transfer lanes"),
        ),
        Table(
            "delivery_lanes",
            (_name("warehouse", *_FROM), _name("customer", *_TO), _LANE_COST, _POLLUTION),
            ("delivery", "outbound lanes"),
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
STATUS_WORDS = {
    **dict.fromkeys(("open", "opened", "keep"), "open"),
    **dict.fromkeys(("closed", "close", "shut"), "closed"),
    **dict.fromkeys(("", "candidate", "optional", "free"), ""),
}
