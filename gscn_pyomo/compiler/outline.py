"""A design's sites and flows in the model's own names, as far as the compiler recognised them."""

import numpy as np
import pandas as pd

from gscn_pyomo.compiler.arrays import ROOT
from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.recognition.groups import NONE, any_member, numbered, sum_by
from gscn_pyomo.model.solution import Outline


def outline(compiled: Compiled, values: np.ndarray) -> Outline | None:
    """`values` are by the layout's column. None if there is no network."""
    if not compiled.layout.has_network:
        return None
    user_values = compiled.presolved.restored(values)
    return Outline(_sites(compiled, values, user_values), _flows(compiled, values, user_values))


def _name(compiled: Compiled, column: int) -> str:
    return compiled.extracted.variables[compiled.presolved.columns[column]].name


def _sites(compiled: Compiled, values: np.ndarray, user_values: np.ndarray) -> pd.DataFrame:
    """With those that were fixed or forced. Their rows are gone, so their utilisation is unknown."""
    layout, graph, original = compiled.layout, compiled.layout.graph, compiled.extracted.program
    count = len(layout.site_columns)
    passing, capacity = (sum_by(graph.site, each, count + 1)[:-1] for each in (layout.passing(values), layout.capacity))
    found = compiled.presolved.columns[layout.site_columns]
    utilisation = np.full(len(user_values), np.nan)
    utilisation[found] = np.divide(passing, capacity, out=np.full(count, np.nan), where=capacity > 0)
    is_closing = np.zeros(len(compiled.presolved.unit), bool)  # the variable is 1 where the site is shut
    for substitution in compiled.presolved.substitutions:
        is_closing[substitution.columns[substitution.own < 0]] ^= True

    variables = compiled.extracted.variables
    kinds = {id(variables[column].parent_component()) for column in found[capacity > 0].tolist()}
    is_decided = original.upper <= 1
    is_decided[compiled.presolved.columns[layout.is_flow]] = False
    columns = [each for each in np.flatnonzero(is_decided).tolist() if id(variables[each].parent_component()) in kinds]
    columns = [each for each in columns if variables[each].is_integer() and compiled.extracted.used[each]]
    is_open = (user_values[columns] > 0.5) != is_closing[columns]
    return pd.DataFrame(
        {
            "site": [variables[column].name for column in columns],
            "tier": [variables[column].parent_component().name for column in columns],
            "open": is_open,
            "utilisation": np.where(is_open, np.minimum(utilisation[columns], 1), np.nan),
            "fixed_cost": compiled.extracted.sign * original.cost[columns],
        }
    )


def _flows(compiled: Compiled, values: np.ndarray, user_values: np.ndarray) -> pd.DataFrame:
    """An end is named by its site where it has one, and otherwise by the constraint that balances it."""
    layout, graph = compiled.layout, compiled.layout.graph
    amounts, is_open = layout.amounts(values), layout.design_of(values)[graph.site]
    lanes = np.flatnonzero((amounts[: graph.first_site_arc] > 0) & is_open[layout.lane_site_arc])
    lanes = lanes[any_member(numbered(layout.column[lanes]))]
    always_open, tail = len(layout.site_columns), graph.tail[graph.first_site_arc :]
    site_at = np.full(len(graph.demand), always_open)
    owned = np.flatnonzero(is_open & (graph.site != always_open) & (tail != ROOT) & (graph.demand[tail] == 0))
    site_at[tail[owned]] = graph.site[owned]

    def place(site: int, node: int) -> str:
        if site != always_open:
            return _name(compiled, layout.site_columns[site])
        return "" if layout.node_row[node] == NONE else compiled.row_name(layout.node_row[node])

    site_arcs, heads = layout.lane_site_arc[lanes], graph.head[lanes]
    columns = compiled.presolved.columns[layout.column[lanes]]
    return pd.DataFrame(
        {
            "flow": [_name(compiled, column) for column in layout.column[lanes]],
            "from": [place(graph.site[site_arc], tail[site_arc]) for site_arc in site_arcs],
            "to": [place(site_at[node], node) for node in heads],
            "value": user_values[columns],
            "cost": graph.cost[lanes] * amounts[lanes] * compiled.cost_unit,
        }
    )
