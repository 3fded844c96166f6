"""An edit may name one of the article's tables, whichever kind the network has."""

from gscn_pyomo.errors import InputError
from gscn_pyomo.network.data import Network
from gscn_pyomo.network.general.upgrade import TIERS
from gscn_pyomo.network.schema import DIRECT, STAGES, TABLES, Column
from gscn_pyomo.network.what_ifs.selection import column_called
from gscn_pyomo.network.what_ifs.values import SCALE, SET, Condition, Edit, value_of

_STAGES = {stage.table: stage for stage in (*STAGES, DIRECT)}
_BY_KM = {"unit_cost": "cost_per_km", "pollution": "pollution_per_km"}
# Where a column goes in the general tables, if not to the site.
_MOVED = {
    ("materials", "per_product"): ("recipes", "uses"),
    ("suppliers", "price"): ("production", "unit_cost"),
    ("suppliers", "capacity"): ("production", "capacity"),
    ("suppliers", "pollution"): ("production", "pollution"),
    ("manufacturers", "unit_cost"): ("production", "unit_cost"),
    ("manufacturers", "pollution"): ("production", "pollution"),
    ("customers", "demand"): ("demand", "quantity"),
    ("customers", "unmet_cost"): ("demand", "unmet_cost"),
}


def fits_the_articles_tables(network: Network, edit: Edit, column: Column | None) -> bool:
    """They have no groups and no periods, and do not hold the rates that follow from distances."""
    name, measured = (
        column.name if column else "",
        [table for table, typed in network._as_typed.items() if typed is not None],
    )
    if edit.table == "lanes" and measured and name in ("distance", *_BY_KM.values()):
        raise InputError(f"the {name} of these lanes stands in {' and '.join(measured)}. Name that table.")
    if edit.table not in TABLES or edit.table not in network.tables() or (edit.table in measured and name in _BY_KM):
        return False
    named = [column_called(edit.table, each.column) for each in edit.where if each.column.casefold() != "site"]
    return all(each and not each.widens for each in (*named, *filter(None, [column])))


def in_general_tables(network: Network, edit: Edit, column: Column | None) -> list[Edit]:
    name, tier, stage = column.name if column else "", edit.table.removesuffix("s"), _STAGES.get(edit.table)
    if stage:
        table, keys = "lanes", {stage.origin: "from", stage.destination: "to"}
    else:
        table, keys = ("sites", {tier: "site"}) if tier in TIERS else ("recipes", {})
    of_the_tiers = [Condition(key, kind) for kind, key in keys.items()]
    where = (*of_the_tiers, *(_general_condition(network, edit.table, each, keys) for each in edit.where))
    moved = Edit(*_MOVED.get((edit.table, name), (table, name)), where, edit.value)
    if not stage or name not in _BY_KM:
        return [moved]
    # A stage's rate includes what the general tables hold as a rate for a km.
    by_km, how = moved._replace(column=_BY_KM[name]), value_of(edit.value, is_number=True).how
    if how == SCALE:
        return [each._replace(may_be_idle=True) for each in (moved, by_km)]
    return [moved, by_km._replace(value="0")] if how == SET else [moved]


def _general_condition(network: Network, table: str, condition: Condition, keys: dict[str, str]) -> Condition:
    """A site that stands in several tiers has gained its tier in its name."""
    column = column_called(table, condition.column)
    own = column.name if column else next(iter(keys), "") if condition.column.casefold() == "site" else ""
    renamed = f"{condition.text} ({own})"
    text = renamed if (network.sites["site"] == renamed).any() else condition.text
    return condition._replace(column=(keys | {"material": "product"}).get(own, condition.column), text=text)
