"""The general tables, their columns, and the other names that people and commercial tools give them."""

import math

from gscn_pyomo.network import schema
from gscn_pyomo.network.economics import schema as economics
from gscn_pyomo.network.schema import (
    CAPACITY,
    EACH,
    EACH_PERIOD,
    MODE,
    NOUNS,
    PERIOD,
    POLLUTION,
    PRODUCT,
    THROUGHPUT,
    Column,
    Table,
    cost_column,
    counting,
)
from gscn_pyomo.network.units import dimensions
from gscn_pyomo.network.units.dimensions import DISTANCE, QUANTITY, SHARE, WEIGHT, amount

_PLACES = ("facility", "location", "node")
_ROLES = tuple(word for noun in NOUNS if noun != "material" for word in (noun, *NOUNS[noun]))
_SITE = Column("site", "name", True, "", ("site name", *_PLACES, "facility name"), other_names=("name", "id", *_ROLES))
_RECIPE = Column("recipe", "name", True, "", ("recipe name", "bom", "bom name", "process"))
_OF_A_RUN = amount(QUANTITY, QUANTITY)


def _number(name: str, dimension: dimensions.Dimension, blank: float, *synonyms: str) -> Column:
    return Column(name, "number", False, blank, synonyms, dimension=dimension)


def _deciding(*columns: Column) -> tuple[Column, ...]:
    return tuple(column._replace(decides=True) for column in columns)


_FIXED_POLLUTION = ("fixed co2", "fixed emissions", "fixed co2 emissions")
_SITES = Table(
    "sites",
    (
        _SITE._replace(other_names=("name", "id")),
        Column("kind", "name", blank="", synonyms=("type", "tier", "echelon", "role"), other_names=("facility type",)),
        schema.STATUS[0]._replace(synonyms=("facility status", "initial state")),
        *schema.STATUS[1:],
        *_deciding(
            cost_column("fixed_cost", EACH_PERIOD, "fixed costs", "fixed operating cost", "fixed"),
            cost_column(
                "opening_cost", (), "fixed startup cost", "startup cost", "setup cost", "fixed opening cost", "capex"
            ),
            cost_column("closing_cost", (), "fixed closing cost", "closure cost", "shutdown cost"),
        ),
        *counting(
            WEIGHT,
            schema.SITE_CAPACITY,
            schema.MIN_THROUGHPUT,
            schema.HANDLING_COST._replace(
                other_names=(*schema.HANDLING_COST.other_names, "unit cost", "variable cost", "cost per unit")
            ),
            POLLUTION,
        ),
        *_deciding(_number("fixed_pollution", amount(dimensions.POLLUTION, *EACH_PERIOD), 0.0, *_FIXED_POLLUTION)),
        _number("storage", amount(WEIGHT), 0.0, "storage capacity", "max stock")._replace(
            highest=math.inf, is_limit=True
        ),
        cost_column("holding_cost", (WEIGHT, *EACH_PERIOD), "storage cost", "inventory cost", "carrying cost")._replace(
            lowest=0.0
        ),
        *schema.PLACE,
    ),
    ("site", "facilities", "locations", "nodes"),
    (
        *[(word, "candidate") for word in ("candidate", "optional", "potential", "consider", "new")],
        ("include", ""),
        ("exclude", "closed"),
    ),
    has_labels=True,
    is_amended=True,
)

GENERAL_TABLES = {
    table.name: table
    for table in (
        _SITES.having(*economics.OF_SITES),
        Table(
            "products",
            (
                PRODUCT._replace(required=True, other_names=("name", "id")),
                _number("weight", amount(WEIGHT, *EACH), math.nan, "unit weight"),
                *economics.OF_PRODUCTS,
            ),
            ("product", "skus", "items"),
            has_labels=True,
        ),
        Table(
            "periods",
            (PERIOD._replace(required=True, other_names=("name", "id")), *economics.OF_PERIODS),
            ("period", "years"),
        ),
        Table(
            "recipes",
            (
                _RECIPE,
                PRODUCT._replace(required=True, other_names=("material", "component", "ingredient")),
                _number("uses", _OF_A_RUN, math.nan, "use", "used", "input", "inputs", "consumes", "usage")._replace(
                    other_names=("quantity", "qty", "amount", "quantity per unit")
                ),
                _number("yields", _OF_A_RUN, math.nan, "yield", "output", "outputs", "produces"),
            ),
            ("recipe", "bom", "boms", "bill of materials", "bills of materials"),
        ),
        Table(
            "production",
            (
                _SITE,
                _RECIPE._replace(required=False, other_names=("product", "product name", "material")),
                schema.UNIT_COST._replace(synonyms=(*schema.UNIT_COST.synonyms, "price")),
                POLLUTION,
                schema.SITE_CAPACITY._replace(blank=math.nan),  # a blank may be inherited
                *economics.OF_PRODUCTION,
            ),
            ("production policies",),
        ),
        Table(
            "demand",
            (
                _SITE,
                PRODUCT,
                PERIOD,
                Column("quantity", "number", True, synonyms=("demand", "qty", "volume"), dimension=THROUGHPUT),
                schema.UNMET_COST,
                Column("returns_as", "text", blank="", synonyms=("returned as", "return product")),
                _number("return_share", amount(SHARE), 0.0, "return rate", "returns share"),
            ),
            ("demands", "customer demand"),
        ),
        Table(
            "lanes",
            (
                Column("from", "name", True, "", (*schema.FROM[1:], "origin name", "source name")),
                Column("to", "name", True, "", (*schema.TO[1:], "destination name")),
                PRODUCT,
                MODE,
                *counting(WEIGHT, schema.LANE_COST, schema.COST_PER_KM, POLLUTION, schema.POLLUTION_PER_KM),
                schema.LANE_DISTANCE,
                _number("max_km", amount(DISTANCE), math.nan, "max distance", "maximum distance", "max miles")._replace(
                    highest=math.inf, is_limit=True
                ),
                *counting(WEIGHT, CAPACITY._replace(blank=math.nan, shared_as="row_product")),
                *economics.OF_LANES,
            ),
            (
                *("lane", "routes", "arcs", "transport lanes", "transportation lanes", "transportation policies"),
                *("costs", "transport costs", "transportation costs", "shipping costs", "freight", "distances"),
            ),
        ),
        economics.options_table([column for column in _SITES.columns if column.dimension]),
        *(economics.CURVES, economics.DUTIES, economics.STOCK, economics.RULES),
        schema.TABLES["settings"],
    )
}
REQUIRED = ("sites", "demand", "lanes")
FURTHER = ("options", "curves", "duties", "stock", "rules")  # of real costs and rules
LANES = schema.Stage("", "from", "to")
