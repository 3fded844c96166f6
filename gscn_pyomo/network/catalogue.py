"""Which tables a network may have, in the article's style or in the general one."""

from collections.abc import Collection

from gscn_pyomo.network.general.schema import GENERAL_TABLES
from gscn_pyomo.network.schema import TABLES, Table

# Lanes between any two sites may stand beside the article's own.
_LANES = GENERAL_TABLES["lanes"]
ARTICLE_TABLES = TABLES | {"lanes": _LANES._replace(synonyms=("lateral lanes", "other lanes", *_LANES.synonyms))}
ALL_TABLES = ARTICLE_TABLES | GENERAL_TABLES


def is_general_style(names: Collection[str]) -> bool:
    """Saved results hold a `sites` table too, so that alone does not outweigh the article's tables."""
    if "sites" in names:
        return "lanes" in names or not {"warehouses", "customers"} <= set(names)
    return "lanes" in names and not {"manufacturers", "warehouses"} & set(names)


def tables_for(names: Collection[str]) -> dict[str, Table]:
    return GENERAL_TABLES if is_general_style(names) else ARTICLE_TABLES
