"""The general tables, their columns, and the other names that people and commercial tools give them."""

import math

from gscn_pyomo.network import schema
from gscn_pyomo.network.schema import CAPACITY, MODE, NOUNS, PERIOD, POLLUTION, PRODUCT, Column, Table, cost_column

_PLACES = ("facility", "location", "node")
_ROLES = tuple(word for noun in NOUNS if noun != "material" for word in (noun, *NOUNS[noun]))
_SITE = Column("site", "name", True, "", ("site name", *_PLACES, "facility name"), other_names=("name", "id", *_ROLES))
_RECIPE = Column("recipe", "name", True, "", ("recipe name", "bom", "bom name", "process"))
_UNIT_COST = cost_column("unit_cost", False, *schema.PER_UNIT)
_LANE_POLLUTION = POLLUTION._replace(blank=math.nan)  # unlike a 0, a blank may take an emission factor


def _once(name: str, *synonyms: str) -> Column:
    return cost_column(name, False, *synonyms, is_rate=False)


def _ratio(name: str, blank: float, *synonyms: str) -> Column:
    return Column(name, "number", False, blank, synonyms, measure="ratio", is_rate=True)


def _km(name: str, blank: float, *synonyms: str) -> Column:
    return Column(name, "number", False, blank, synonyms)


_SITES = Table(
    "sites",
    (
        _SITE._replace(other_names=("name", "id")),
        Column("kind", "name", blank="", synonyms=("type", "tier", "echelon", "role"), other_names=("facility type",)),
        schema.STATUS[0]._replace(synonyms=("facility status", "initial state")),
        *schema.STATUS[1:],
        _once("fixed_cost", "fixed costs", "fixed operating cost", "fixed"),
        _once("opening_cost", "fixed startup cost", "startup cost", "setup cost", "fixed opening cost", "capex"),
        _once("closing_cost", "fixed closing cost", "closure cost", "shutdown cost"),
        CAPACITY,
        schema.MIN_THROUGHPUT,
        schema.HANDLING_COST._replace(other_names=(*schema.HANDLING_COST.other_names, "unit cost", "variable cost")),
        POLLUTION,
        Column("fixed_pollution", "number", synonyms=("fixed co2", "fixed emissions"), measure="pollution"),
        CAPACITY._replace(name="storage", blank=0.0, synonyms=("storage capacity", "max stock"), other_names=()),
        cost_column("holding_cost", False, "storage cost", "inventory cost", "carrying cost")._replace(lowest=0.0),
        *schema.PLACE,
    ),
    ("site", "facilities", "locations", "nodes"),
    (
        *[(word, "candidate") for word in ("candidate", "optional", "potential", "consider", "new")],
        ("include", ""),
        ("exclude", "closed"),
    ),
)

GENERAL_TABLES = {
    table.name: table
    for table in (
        _SITES,
        Table(
            "products",
            (PRODUCT._replace(required=True, other_names=("name", "id")), _ratio("weight", 1.0, "unit weight")),
            ("product", "skus", "items"),
        ),
        Table("periods", (PERIOD._replace(required=True, other_names=("name", "id")),), ("period", "years")),
        Table(
            "recipes",
            (
                _RECIPE,
                PRODUCT._replace(required=True, other_names=("material", "component", "ingredient")),
                _ratio("uses", 0.0, "use", "used", "input", "inputs", "consumes", "usage"),
                _ratio("yields", math.nan, "yield", "output", "outputs", "produces"),
            ),
            ("recipe", "bom", "boms", "bill of materials", "bills of materials"),
        ),
        Table(
            "production",
            (
                _SITE,
                _RECIPE._replace(required=False, other_names=("product", "product name", "material")),
                _UNIT_COST._replace(synonyms=(*_UNIT_COST.synonyms, "production cost", "price")),
                POLLUTION,
                CAPACITY,
            ),
            ("production policies",),
        ),
        Table(
            "demand",
            (
                _SITE,
                PRODUCT,
                PERIOD,
                Column("quantity", "number", True, synonyms=("demand", "qty", "volume"), measure="quantity"),
                cost_column("unmet_cost", False, "shortage cost", "lost sale cost", "penalty")._replace(
                    blank=math.inf, highest=math.inf, lowest=0.0, is_limit=True
                ),
                Column("returns_as", "text", blank="", synonyms=("returned as", "return product")),
                _ratio("return_share", 0.0, "return rate", "returns share"),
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
                schema.LANE_COST._replace(required=False),
                cost_column("cost_per_km", False, "rate per km", "freight per km", "unit cost per km"),
                _LANE_POLLUTION,
                _LANE_POLLUTION._replace(
                    name="pollution_per_km", synonyms=tuple(f"{word} per km" for word in POLLUTION.synonyms)
                ),
                _km("distance", math.nan, "km", "distance km", "transport distance"),
                _km("max_km", math.inf, "max distance", "maximum distance")._replace(highest=math.inf, is_limit=True),
                CAPACITY,
            ),
            ("lane", "routes", "arcs", "transport lanes", "transportation lanes", "transportation policies"),
        ),
        schema.TABLES["settings"],
    )
}
REQUIRED = ("sites", "demand", "lanes")
LANES = schema.Stage("", "from", "to")
