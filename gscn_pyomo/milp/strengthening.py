"""The program as HiGHS solves it best: redundant rows added, and big Ms cut."""

from dataclasses import replace

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.milp.links import binding_links, usual_links
from gscn_pyomo.runtime.clock import SecondsLeft


def strengthened(layout: Layout, sites: Sites, seconds_for_links: SecondsLeft | None = None) -> Program:
    """The same optimum as the user's program, with `sites` giving the bounds on the site decisions.

    With time for it, LPs find the links that bind.
    """
    program = layout.program
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[layout.site_columns] = sites.lower[:-1]
    upper[layout.site_columns] = sites.upper[:-1]
    program = replace(program, lower=lower, upper=upper)
    if not layout.finite:
        return program
    program = replace(program, rows=_tight_capacities(layout))
    tiers = np.flatnonzero(sites.need > 0)
    covers = Compressed(sites.first_of_tier, layout.site_columns, sites.capacity[:-1]).take(tiers)
    program = program.with_rows(covers, sites.need[tiers], np.inf)
    links = (
        binding_links(layout, sites, program, seconds_for_links) if seconds_for_links else usual_links(layout, sites)
    )
    program = program.with_rows(links, -np.inf, 0.0)
    return replace(program, rows=program.rows.where(program.rows.value != 0))


def _tight_capacities(layout: Layout) -> Compressed:
    """The rows, with each big M cut to what can pass the site."""
    rows, switched, columns = layout.program.rows, layout.switched, len(layout.program.cost)
    is_binary = layout.program.binary[rows.index]
    cells = rows.lines()[is_binary].astype(np.int64) * columns + rows.index[is_binary]
    order = np.argsort(cells)
    wanted = switched.lines().astype(np.int64) * columns + switched.index
    entries = np.flatnonzero(is_binary)[order[np.searchsorted(cells, wanted, sorter=order)]]
    value = rows.value.copy()
    value[entries] = np.sign(value[entries]) * np.minimum(np.abs(value[entries]), switched.value)
    return rows._replace(value=value)
