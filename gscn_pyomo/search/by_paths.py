"""The search on the relaxation by paths, where that promises to close most of the gap."""

import math

import numpy as np

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.paths import find_paths
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SHARE_OF_GAP, SolveState, within_gap
from gscn_pyomo.search.inner import InnerSearch

NAME = "paths"
WIDE_GAP = 0.03  # the tree closes a narrower one sooner
LEAST_PROMISE = 0.7  # of the gap
MOST_COLUMNS = 200_000
SHARE_OF_TIME = 0.5  # of what is left, unless paths could give the proof


def search_by_paths(layout: Layout, options: Options, state: SolveState) -> None:
    best, gap = state.incumbent, options.proof_gap
    if best is None or within_gap(best.cost, state.bound, WIDE_GAP) or (paths := find_paths(layout)) is None:
        return
    design = layout.design_of(best.values) | (layout.sites.lower > 0)
    if (hope := paths.value(design)) < state.bound + LEAST_PROMISE * (best.cost - state.bound):
        return
    program, prover = paths.program(MOST_COLUMNS // (paths.demand[-1] + 1)), Prover(layout, options, state)
    sites = len(layout.site_columns)

    def on_design(found: np.ndarray) -> None:
        values = layout.program.at_rest()
        values[layout.site_columns] = found[:sites]
        with state.found_by(NAME):
            prover.adopt_sites(values)

    search = InnerSearch(program, options, state, on_design, lambda bound: state.raise_bound(bound, NAME))
    seconds = state.seconds_left() * (1 if within_gap(best.cost, hope, gap) else SHARE_OF_TIME)
    start = np.pad(1.0 * design[:-1], (0, len(program.cost) - sites))
    threads = max(options.thread_count - state.lent_threads, 1)
    search.run(SHARE_OF_GAP * gap, math.inf if options.iterations else max(seconds, 1e-3), threads, start)
