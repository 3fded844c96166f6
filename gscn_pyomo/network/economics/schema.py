"""The columns and tables of real costs and rules. Each is optional, and a blank in it stays a blank."""

import math
from typing import Any

from gscn_pyomo.network.schema import EACH, EACH_PERIOD, FROM, LARGEST, MODE, PERIOD, PRODUCT, TO, Column, Table
from gscn_pyomo.network.units import dimensions
from gscn_pyomo.network.units.dimensions import (
    DISTANCE,
    DURATION,
    MONEY,
    POLLUTION,
    QUANTITY,
    SHARE,
    TIMES,
    WEIGHT,
    Dimension,
    amount,
    for_a_load,
)

ALL_UNITS, INCREMENTAL, WEIGHT_BREAKS = "all units", "incremental", "weight breaks"
SHIPPED, USED = "shipped_with", "used_with"  # what the products on a lane may share
_ABOVE_ZERO = 1 / LARGEST


def number(name: str, dimension: Dimension | None, *synonyms: str, **fields: Any) -> Column:
    return Column(name, "number", False, math.nan, synonyms, dimension=dimension, is_rare=True)._replace(**fields)


def _text(name: str, *synonyms: str, **fields: Any) -> Column:
    return Column(name, "text", False, "", synonyms, is_rare=True)._replace(**fields)


def _yes_or_no(name: str, *synonyms: str, **fields: Any) -> Column:
    return Column(name, "yes or no", False, math.nan, synonyms, is_rare=True)._replace(**fields)


def _choices(**spellings: str) -> tuple[tuple[str, str], ...]:
    """Each meaning, and then its other spellings between bars."""
    meanings = {name.replace("_", " "): others.split("|") for name, others in spellings.items()}
    return tuple((spelling, meaning) for meaning, others in meanings.items() for spelling in (meaning, *others))


WHEN = PERIOD._replace(is_rare=True)
COST_CURVE = _text("cost_curve", "curve", "rate card", "step cost", "step cost name", "price curve")
SCOPE = _text("scope", "ghg scope", choices=tuple((f"{word}{n}", n) for n in "123" for word in ("", "scope ")))
_OPTION = _text("option", "option name", "technology")
_MIN_KM = number("min_km", amount(DISTANCE), "min distance", "minimum distance", "min miles")
_MIN_CHARGE = number("min_charge", for_a_load(MONEY), "minimum charge", "min cost", "minimum cost")
_LEAST = ("minimum quantity", "min qty", "moq", "minimum order quantity", "min order quantity")

SAFETY_STOCK = (
    number("safety_stock_cost", amount(MONEY, *EACH_PERIOD)),
    number("safety_stock_at", amount(WEIGHT, *EACH_PERIOD), lowest=_ABOVE_ZERO),
)
SHIPMENTS = number("shipments", for_a_load(TIMES, *EACH_PERIOD), "number of shipments", lowest=_ABOVE_ZERO)
SINGLE_SOURCE = _yes_or_no("single_source", "single sourcing", "single sourced")
INITIAL = number(
    "initial", amount(QUANTITY), "initial stock", "initial inventory", "opening stock", "opening inventory"
)
OF_SITES = (WHEN, COST_CURVE, *SAFETY_STOCK, SHIPMENTS, SINGLE_SOURCE, SCOPE, INITIAL._replace(name="initial_stock"))
OF_PRODUCTS = (number("value", amount(MONEY, *EACH), "unit value", "product value"), _yes_or_no("local"))
OF_PERIODS = (
    number("discount_factor", amount(SHARE), lowest=_ABOVE_ZERO),
    number("carbon_price", amount(MONEY, POLLUTION), "co2 price", "co2 cost", "carbon tax", "carbon cost"),
    number(
        "emissions_cap", amount(POLLUTION, *EACH_PERIOD), "emission cap", "co2 cap", "carbon cap", "max co2 emissions"
    ),
    number("pollution_limit", amount(POLLUTION, *EACH)),
)
OF_PRODUCTION = (
    WHEN,
    _OPTION,
    COST_CURVE,
    number("fixed_cost", amount(MONEY, *EACH_PERIOD), "fixed costs", "setup cost"),
    number("min_quantity", amount(QUANTITY, *EACH_PERIOD), *_LEAST, forces=True),
    SCOPE,
)
_OF_A_SHIPMENT = (
    SHIPMENTS,
    number("load_size", for_a_load(WEIGHT), "average shipment size", "payload", "truck size", lowest=_ABOVE_ZERO),
    _yes_or_no("whole_loads", "full loads"),
    number("cost_per_load", for_a_load(MONEY), "load cost", "rate per load", "freight per load"),
    number("cost_per_load_km", for_a_load(MONEY, DISTANCE), "rate per load km", "freight per load km"),
    number("pollution_per_load_km", for_a_load(POLLUTION, DISTANCE), "co2 per load km", "emissions per load km"),
    COST_CURVE,
    _MIN_CHARGE,
)
OF_LANES = (
    WHEN,
    *(column._replace(shared_as=SHIPPED) for column in _OF_A_SHIPMENT),
    number("fixed_cost", amount(MONEY, *EACH_PERIOD), "fixed costs", shared_as=USED),
    number("min_quantity", amount(WEIGHT, *EACH_PERIOD), *_LEAST, "min volume", forces=True, shared_as=USED),
    _MIN_KM,
    number("transit_days", amount(DURATION), other_names=("transit time", "transport time", "days in transit")),
    number("duty_rate", amount(SHARE)),
    SCOPE,
)

_SITE = Column("site", "name", True, "", ("site name", "facility", "facility name", "location"))
_KINDS_OF_CURVE = _choices(
    all_units="all unit|all item|all items|staircase|steps",
    incremental="marginal|graduated",
    weight_breaks="weight break|deficit rating",
)
_MEASURES = _choices(
    open="open sites|sites|site count",
    flow="flows|weight",
    runs="run|production",
    pollution="emissions|co2|co2e|carbon",
    investment="investments|capex",
)
CURVES = Table(
    "curves",
    (
        Column("curve", "name", True, "", ("cost curve", "curve name", "step cost name"), other_names=("name",)),
        _text("kind", "type", "step cost behavior", choices=_KINDS_OF_CURVE, required=True),
        number("from", amount(WEIGHT), "start", "break", "weight break", "throughput level", required=True),
        number("rate", amount(MONEY, WEIGHT), "unit cost", "price", "cost per unit"),
        number("rate_per_km", amount(MONEY, WEIGHT, DISTANCE), "cost per km"),
        number("charge", for_a_load(MONEY), "fixed cost", "fixed charge"),
        _MIN_KM,
        number("max_km", amount(DISTANCE), "max distance", "max miles", highest=math.inf, is_limit=True),
        _MIN_CHARGE,
    ),
    ("curve", "cost curves", "step costs"),
)
DUTIES = Table(
    "duties",
    (
        Column("from", "name", False, "", (*FROM[1:], "from country", "origin country", "path origin value")),
        Column("to", "name", False, "", (*TO[1:], "to country", "destination country", "path destination value")),
        number("rate", amount(SHARE), "duty", "duty rate", "tariff", "tariff rate", required=True),
        PRODUCT,
        PERIOD,
    ),
    ("duty", "tariffs"),
)
STOCK = Table(
    "stock",
    (
        _SITE,
        PRODUCT,
        PERIOD,
        INITIAL,
        number("minimum", amount(QUANTITY), "min", "minimum stock", "min stock", "safety stock", forces=True),
    ),
    ("stocks", "inventory", "inventory policies"),
)
RULES = Table(
    "rules",
    (
        _text("rule", "name", "rule name", is_rare=False),
        _text("measure", choices=_MEASURES, required=True),
        _SITE._replace(required=False),
        Column("from", "name", False, "", (*FROM[1:], "origin name")),
        Column("to", "name", False, "", (*TO[1:], "destination name")),
        PRODUCT,
        MODE,
        PERIOD,
        number("within_km", amount(DISTANCE), "within", "within miles", is_rare=False),
        _text("each", "for each", is_rare=False),
        # The dimensions of these follow the measure.
        number("at_least", amount(dimensions.SHARE), "min", "minimum", kind="bound", is_rare=False),
        number("at_most", amount(dimensions.SHARE), "max", "maximum", kind="bound", is_rare=False),
        number("penalty", amount(MONEY), "penalty cost", is_rare=False),
    ),
    ("rule", "constraints"),
)
MEASURED_IN = {"open": TIMES, "flow": WEIGHT, "runs": QUANTITY, "pollution": POLLUTION, "investment": MONEY}


def options_table(of_sites: list[Column]) -> Table:
    """It has those columns of sites."""
    cells = [each._replace(blank=math.nan, is_rare=True) if each.is_numeric else each for each in of_sites]
    option = Column("option", "name", True, "", ("option name", "technology", "size"))
    return Table("options", (_SITE, option, PERIOD, *cells, COST_CURVE, *SAFETY_STOCK), ("site options", "sizes"))
