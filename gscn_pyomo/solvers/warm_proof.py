"""The second half of `hybrid`: rule sites in or out by the Lagrangian, and let HiGHS prove the rest."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.milp.highs import NO_HEURISTICS, HighsOptions
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SHARE_OF_GAP
from gscn_pyomo.search.choice import AnySearch


class Tuning(NamedTuple):
    first_patience: int = 80  # turns without a gain after which the proof begins
    columns_per_second: int = 4000  # HiGHS proves nothing on a model that is larger than this for its time limit


TUNING = Tuning()


def search_threads(options: Options) -> int:
    """How many search on beside the proof. A repeatable search does not."""
    return options.thread_count // 2 if options.iterations is None else 0


def first_patience(layout: Layout, options: Options, by_tree: bool) -> float | None:
    """None where a proof is out of reach, and would only take time from the search."""
    columns = len(layout.program.cost)
    has_time = options.time_limit is None or options.time_limit >= columns / TUNING.columns_per_second
    if not has_time:
        return None
    if (not by_tree or layout.is_assignment.any()) and not search_threads(options):
        return math.inf  # no search will go on beside the proof, so it has its full stall now
    return TUNING.first_patience


def prove_from_search(search: AnySearch, *others: AnySearch) -> None:
    """HiGHS starts from the best design, and is told of the search's later ones. Each search may fix sites."""
    layout, options, state = search.layout, search.options, search.state
    start, gap = state.incumbent, options.proof_gap
    assert start
    cutoff = start.cost - SHARE_OF_GAP * gap * abs(start.cost)
    sites = layout.sites
    for each in (search, *others):
        within = each.sites_within(layout.design_of(start.values), cutoff)
        sites = sites._replace(lower=np.maximum(sites.lower, within.lower), upper=np.minimum(sites.upper, within.upper))
    if state.proved(gap):
        return
    fixed = int((layout.is_undecided & (sites.lower == sites.upper)).sum())
    state.statistics |= {"sites_fixed": fixed, "warm_start": state.cost}
    highs_options: HighsOptions = {"threads": options.thread_count - search_threads(options)}
    if not layout.is_assignment.any():  # the search may miss the best of those, so then HiGHS keeps its heuristics
        highs_options |= NO_HEURISTICS
    Prover(layout, options, state).prove(sites, cutoff if fixed else math.inf, highs_options)
