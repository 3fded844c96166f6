"""The four methods. Each takes a compiled model, and leaves its findings in the state of the solve.

Those that search import it only when they run, and off the clock, as it loads Numba.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.decomposition.splitting import is_coupled
from gscn_pyomo.compiler.explanation import own_variables
from gscn_pyomo.errors import some_of
from gscn_pyomo.milp.processes import prepare_worker
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.background import in_background
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.solvers.portfolio import Portfolio, is_plainly_ours, shares_for_steps

if TYPE_CHECKING:
    from gscn_pyomo.search.choice import AnySearch

Start: TypeAlias = np.ndarray | None  # values by column, which need not be feasible
Method: TypeAlias = Callable[[Compiled, Options, SolveState, Start], None]


def prmpa(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    (_search_by_steps if compiled.steps else _search)(compiled, options, state, start)


def exact(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    """Our added rows pay on a network of one product. On any other, HiGHS also runs without them."""
    layout = compiled.layout
    prover = Prover(layout, options, state)
    if start is not None and state.incumbent is None:
        prover.adopt(start)
    if not layout.has_network or compiled.steps:
        prover.prove_original(compiled, options.thread_count)
    elif options.solver or options.iterations or (is_plainly_ours(layout) and not is_coupled(layout)):
        prover.prove()
    elif options.thread_count == 1:
        Prover(layout, options, state, as_written=True).prove_original(compiled, 1)
    else:
        Portfolio(compiled, options, state).race(
            lambda: prover.prove(None, math.inf, {"threads": options.thread_count - 1}), may_pause=False
        )


def hybrid(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    prepare_worker()
    ours = partial(_search_by_steps if compiled.steps else _search_and_prove, compiled, options, state, start)
    if options.iterations or options.solver or options.prover != "auto":  # these ask for one course of events
        ours()
        if compiled.steps and not state.is_over(options.proof_gap):
            exact(compiled, options, state, None)
    elif compiled.presolved.steps and options.time_limit:
        ours()
    elif compiled.steps:
        Portfolio(compiled, options, state, shares_for_steps(compiled)).race(ours)
    else:
        Portfolio(compiled, options, state).race(ours, on_trial=is_plainly_ours(compiled.layout))


def _search_and_prove(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    """Search, and then prove the rest: by our tree, or by HiGHS while half the threads search on, or both."""
    with state.paused():
        from gscn_pyomo.search.by_paths import search_by_paths
        from gscn_pyomo.solvers.tree_proof import prove_beside, prove_by_tree, wants_tree
        from gscn_pyomo.solvers.warm_proof import first_patience, prove_from_search, search_threads

    def is_over() -> bool:
        return state.incumbent is None or state.is_over(options.proof_gap)

    by_tree = wants_tree(compiled.layout, options)
    patience = first_patience(compiled.layout, options, by_tree)
    if patience is None:  # the search may take all the time, so it must end at the gap where a proof would
        options = replace(options, gap=options.proof_gap)
    search = _search(compiled, options, state, start, patience)
    if options.prover == "auto" and not options.solver and not is_over():
        search_by_paths(compiled.layout, options, state)
    threads = search_threads(options)
    is_beside = by_tree and options.prover == "auto" and search.pool.is_annealed and threads > 0
    if by_tree and not is_beside and not is_over():
        search = prove_by_tree(search)
    if is_over() or (state.has_rival and options.thread_count == 1):
        return
    proof = in_background(prove_beside if is_beside else prove_from_search, search)
    if threads:
        search.run(threads=threads, called_off=lambda: proof.done() or state.proved(options.proof_gap), first=1)
    proof.result()


def _search_by_steps(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    with state.paused():
        from gscn_pyomo.search.by_steps.search import StepSearch
    assert compiled.steps
    prover = Prover(compiled.layout, options, state)
    if start is not None and state.incumbent is None:
        with state.found_by("the start"):
            prover.adopt_sites(start)
    search = StepSearch(compiled, compiled.steps, options, state)
    search.begin()
    if state.incumbent is None and state.seconds_left() > 0:
        prover.find_any()
    search.improve()


def classic(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    with state.paused():
        from gscn_pyomo.reproduction.method import run_classic
    run_classic(compiled, options, state)
    if state.incumbent is None:
        Prover(compiled.layout, options, state).refute()


METHODS: dict[str, Method] = {"hybrid": hybrid, "prmpa": prmpa, "exact": exact, "prmpa-classic": classic}


def exact_as_written(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    Prover(compiled.layout, options, state, as_written=True).prove()


def plain_milp(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    """For a cross-check, whose bound must owe nothing to the compiler that the heuristic uses."""
    if len(compiled.layout.program.cost):
        exact_as_written(compiled, options, state, start)
    else:
        without_search(compiled, options, state, start)


def without_search(compiled: Compiled, options: Options, state: SolveState, start: Start) -> None:
    """For a model with no network in it, or none that presolve has left."""
    if len(compiled.layout.program.cost):
        state.note(f"No network was found in this model, so {options.solver or 'HiGHS'} solves it alone.")
        exact(compiled, options, state, start)
    elif design := state.offer(compiled.layout, np.zeros(0)):
        state.raise_bound(design.cost, "presolve")
    else:
        state.infeasible = True


def _search(
    compiled: Compiled, options: Options, state: SolveState, start: Start, patience: float | None = None
) -> "AnySearch":
    """Run the tuned PR-MPA. If it finds nothing, HiGHS gives it a first design or proves that there is none."""
    with state.paused():
        from gscn_pyomo.search.choice import new_search
    layout = compiled.layout
    if own := some_of(list(own_variables(compiled))):
        state.note(
            f"The model leaves the network pattern ({own}): PR-MPA chooses the sites, and HiGHS solves for the rest."
        )
    if start is not None and state.incumbent is None:
        with state.found_by("the start"):
            Prover(layout, options, state).adopt_sites(start)
    search = new_search(layout, options, state, None if start is None else layout.design_of(start))
    search.run(patience)
    if state.incumbent is None and state.seconds_left() > 0 and not (state.has_rival and options.thread_count == 1):
        prover = Prover(layout, options, state)
        prover.find_any()
        if state.incumbent is not None:
            state.note(f"The search found no design by itself, so it went on from the first that {prover.name} found.")
            search = new_search(layout, options, state, layout.design_of(state.incumbent.values))
            search.run(patience)
    return search
