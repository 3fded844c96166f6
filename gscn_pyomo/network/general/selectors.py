"""What the rows of a general network select sites by, for whatever adds sites or merges them."""

import re

from gscn_pyomo.network.data import Network


def cells_that_name_sites(network: Network) -> set[str]:
    """In the tables that say what a site can do, or must."""
    tables = (network.lanes, network.production, network.options, network.stock, network.rules)
    return {cell for table in tables for key in {"site", "from", "to"} & {*table} for cell in table[key].unique()}


def labels_in_use(network: Network) -> list[str]:
    """As columns of sites."""
    used = {cell.partition(":")[0] for cell in cells_that_name_sites(network) if ":" in cell}
    used |= {word for cell in network.rules["each"] for word in re.split(r"\s*[,;+]\s*", cell.casefold())}
    used |= {"country"} if len(network.duties) else set()
    return [name for name in network._one_each if {name, name.casefold()} & used and name not in ("site", "kind")]
