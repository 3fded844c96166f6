"""The proof of `hybrid` by our own tree, and whether that or HiGHS suits a model."""

import math
from typing import NamedTuple

from gscn_pyomo.compiler.decomposition.splitting import decompose
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.search.by_facility.search import FacilitySearch
from gscn_pyomo.search.choice import AnySearch


class Tuning(NamedTuple):
    most_columns: int = 80_000  # on more, the search is the quicker to find the last gains, so it gets a second turn
    patience_per_site: int = 10  # turns without a gain, in that one
    columns_per_look: int = (
        40_000  # a second for so many; before that turn, the tree goes on while a look halves the gap
    )

    # For `auto`.
    fewest_columns: int = 1000  # HiGHS proves less at once, which spares a first run the compiling of the tree
    columns_per_second: int = 400  # the tree is left alone for so long, as HiGHS gets slower with the size
    least_seconds: float = 2.0
    repeatable_nodes: int = 1000  # in place of that time, where a seed must give one answer
    trial: float = 0.2  # of that time
    worst_gap: float = 2.0  # times the search's; a tree that is further off after its trial has missed some structure


TUNING = Tuning()


def wants_tree(layout: Layout, options: Options) -> bool:
    if options.prover != "auto":
        return options.prover == "tree"
    is_large = len(layout.program.cost) >= TUNING.fewest_columns
    return is_large and bool(layout.is_undecided.any()) and not len(layout.own_integers) and not options.solver


def prove_by_tree(search: AnySearch) -> AnySearch:
    """Returns the search that should go on beside HiGHS, if the gap is still open."""
    layout, options, state = search.layout, search.options, search.state
    tree = _tree_after(search)
    if tree is None:
        if options.prover == "tree":
            state.note("The tree needs sites to choose and a bound on every variable, so HiGHS gives the proof.")
        return search
    may_hand_over, is_repeatable = options.prover == "auto", options.iterations is not None
    state.statistics["warm_start"] = state.cost
    tree.aim_at_proof(TUNING.repeatable_nodes if may_hand_over and is_repeatable else math.inf)
    if tree is not search and not is_repeatable and len(layout.program.cost) > TUNING.most_columns:
        _run_while_closing(tree)
        if not state.proved(options.proof_gap) and state.seconds_left() > 0:
            search.run(TUNING.patience_per_site * int(layout.is_undecided.sum()))
            tree.pool.accept(state.incumbent)

    began, first_gap = state.elapsed(), state.cost - state.bound
    seconds = max(TUNING.least_seconds, len(layout.program.cost) / TUNING.columns_per_second)

    def is_astray() -> bool:
        has_had_trial = is_repeatable or state.elapsed() > began + TUNING.trial * seconds
        return has_had_trial and state.cost - tree.bound > TUNING.worst_gap * first_gap

    def is_called_off() -> bool:
        return may_hand_over and not is_repeatable and (state.elapsed() > began + seconds or is_astray())

    tree.run(called_off=is_called_off)
    if options.prover == "tree" and not state.proved(options.proof_gap) and state.seconds_left() > 0 and tree.is_done:
        state.note("The tree decides only the sites, and other integers left the gap open, so HiGHS went on.")
    return search if is_astray() or tree.bound == -math.inf else tree


def _run_while_closing(tree: FacilitySearch) -> None:
    state, look = tree.state, len(tree.layout.program.cost) / TUNING.columns_per_look
    due, last_gap = state.elapsed() + look, state.cost - state.bound

    def has_slowed() -> bool:
        nonlocal due, last_gap
        if state.elapsed() < due:
            return False
        gap, earlier_gap = state.cost - state.bound, last_gap
        due, last_gap = due + look, gap
        return gap > earlier_gap / 2

    tree.run(called_off=has_slowed)


def _tree_after(search: AnySearch) -> FacilitySearch | None:
    if isinstance(search, FacilitySearch):
        return search
    layout, state = search.layout, search.state
    split = decompose(layout) if layout.is_undecided.any() else None
    if split is None or state.incumbent is None:
        return None
    return FacilitySearch(layout, split, search.options, state, layout.design_of(state.incumbent.values))
