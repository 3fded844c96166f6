"""The proof of `hybrid` by our own tree, and whether that or HiGHS suits a model."""

import math
from typing import NamedTuple

from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.stopping import Rule, after, unless_gap_halves
from gscn_pyomo.search.by_facility.owner import TreeOwner
from gscn_pyomo.search.by_facility.search import FacilitySearch
from gscn_pyomo.search.choice import AnySearch, tree_after
from gscn_pyomo.solvers.warm_proof import prove_from_search, search_threads


class Handover(NamedTuple):
    """When `auto` gives the proof to HiGHS. The tree's time grows with the columns, as HiGHS gets slower with them."""

    fewest_columns: int = 1000  # HiGHS proves less at once, which spares a first run the compiling of the tree
    columns_per_second: int = 400
    repeatable_nodes: int = 1000  # in place of that time, where a seed must give one answer


HANDOVER = Handover()
LARGE = 80_000  # columns; on more, the predators find the last gains sooner than the tree does
TRIAL = 0.2  # of the tree's time, after which its gap must be within twice the search's
PATIENCE_PER_SITE = 10  # iterations without a gain, in the predators' second run


def wants_tree(layout: Layout, options: Options) -> bool:
    if options.prover != "auto":
        return options.prover == "tree"
    is_large = len(layout.program.cost) >= HANDOVER.fewest_columns
    return is_large and bool(layout.is_undecided.any()) and not options.solver


def prove_by_tree(search: AnySearch) -> AnySearch:
    """Returns the search that should go on beside HiGHS, if the gap is still open."""
    options, state = search.options, search.state
    if (tree := tree_after(search)) is None:
        if options.prover == "tree":
            state.note("The tree needs sites to choose and a bound on every variable, so HiGHS gives the proof.")
        return search
    state.statistics["warm_start"] = state.cost
    may_hand_over, is_repeatable = options.prover == "auto", options.iterations is not None
    tree.aim_at_proof(options.proof_gap, HANDOVER.repeatable_nodes if may_hand_over and is_repeatable else math.inf)
    if tree is not search and not is_repeatable and len(search.layout.program.cost) > LARGE:
        _alternate(tree, search)

    seconds = 0.0 if is_repeatable else len(search.layout.program.cost) / HANDOVER.columns_per_second
    is_late, is_astray = after(state, seconds), _astray(tree, TRIAL * seconds)
    tree.run(called_off=lambda: may_hand_over and not is_repeatable and (is_late() or is_astray()))
    if options.prover == "tree" and tree.is_done and not state.is_over(options.proof_gap):
        state.note("The tree decides only the sites, and other integers left the gap open, so HiGHS went on.")
    return search if is_astray() or tree.bound == -math.inf else tree


def prove_beside(search: AnySearch) -> None:
    """The tree and then HiGHS, on the threads that the predators leave. They anneal the designs that the tree finds."""
    options, state, best = search.options, search.state, search.state.incumbent
    assert best
    if (owner := TreeOwner.of(search.pool)) is None:
        prove_from_search(search)
        return
    tree = FacilitySearch(owner, options, search.layout.design_of(best.values))
    tree.aim_at_proof(options.proof_gap)
    seconds = len(search.layout.program.cost) / HANDOVER.columns_per_second
    tree.run(threads=options.thread_count - search_threads(options), called_off=after(state, seconds))
    if not state.is_over(options.proof_gap):
        prove_from_search(search, tree)


def _alternate(tree: FacilitySearch, search: AnySearch) -> None:
    """The tree goes on while it is closing the gap. Then the predators have a longer run."""
    layout, state = search.layout, search.state
    tree.run(called_off=unless_gap_halves(state, 2 * len(layout.program.cost) / LARGE))
    if not state.is_over(search.options.proof_gap):
        search.run(PATIENCE_PER_SITE * int(layout.is_undecided.sum()))
        tree.pool.accept(state.incumbent)


def _astray(tree: FacilitySearch, trial_seconds: float) -> Rule:
    """A tree that stays far below the search's own bound has missed some structure."""
    state = tree.state
    has_had_trial, first_gap = after(state, trial_seconds), state.cost - state.bound
    return lambda: has_had_trial() and state.cost - tree.bound > 2 * first_gap
