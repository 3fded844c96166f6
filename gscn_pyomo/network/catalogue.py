"""Which tables a network may have, in the article's style or in the general one."""

from collections.abc import Collection
from typing import Any

from gscn_pyomo.network.economics import schema as economics
from gscn_pyomo.network.general.schema import FURTHER, GENERAL_TABLES
from gscn_pyomo.network.history.schema import HISTORY
from gscn_pyomo.network.schema import DIRECT, STAGES, TABLES, Column, Table, counting, widening
from gscn_pyomo.network.units.dimensions import MATERIAL, QUANTITY
from gscn_pyomo.network.what_ifs.schema import WHAT_IFS

BESIDE_STAGES = ("products", "periods", *FURTHER)  # general tables that may stand beside the article's


def _widened(name: str, *columns: Column, **fields: Any) -> Table:
    """With the columns of real costs. A network that fills any is read as a general one."""
    goods = MATERIAL if name.startswith("suppl") else QUANTITY
    return TABLES[name].having(*widening(*counting(goods, *columns)))._replace(**fields)


_LANES = GENERAL_TABLES["lanes"]
_OF_A_SITE = (economics.WHEN, economics.COST_CURVE, *economics.SAFETY_STOCK, economics.SCOPE)
_OF_A_RECEIVER = (economics.SHIPMENTS, economics.SINGLE_SOURCE)
ARTICLE_TABLES = TABLES | {
    "suppliers": _widened("suppliers", *_OF_A_SITE, has_labels=True, is_amended=True),
    **{
        name: _widened(name, *_OF_A_SITE, *_OF_A_RECEIVER, has_labels=True, is_amended=True)
        for name in ("manufacturers", "warehouses")
    },
    "customers": _widened("customers", *_OF_A_RECEIVER, has_labels=True),
    **{stage.table: _widened(stage.table, *economics.OF_LANES, is_amended=True) for stage in (*STAGES, DIRECT)},
    "lanes": _LANES._replace(synonyms=("lateral lanes", "other lanes", *_LANES.synonyms)),  # between any two sites
    **{name: GENERAL_TABLES[name] for name in BESIDE_STAGES},
}
BESIDE = {table.name: table for table in (HISTORY, WHAT_IFS)}  # in either style; no model is built from them
ALL_TABLES = ARTICLE_TABLES | GENERAL_TABLES | BESIDE


def is_general_style(names: Collection[str]) -> bool:
    """Saved results hold a `sites` table too, so that alone does not outweigh the article's tables."""
    if "sites" in names:
        return "lanes" in names or not {"warehouses", "customers"} <= set(names)
    lists_no_customers = HISTORY.name in names and "customers" not in names
    return ("lanes" in names or lists_no_customers) and not {"manufacturers", "warehouses"} & set(names)


def tables_for(names: Collection[str]) -> dict[str, Table]:
    return (GENERAL_TABLES if is_general_style(names) else ARTICLE_TABLES) | BESIDE
