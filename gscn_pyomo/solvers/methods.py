"""The four methods. Each takes a compiled model and leaves its findings on the board."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.explanation import describe
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.board import Board
from gscn_pyomo.solvers.exact import Prover
from gscn_pyomo.solvers.milp import NO_HEURISTICS
from gscn_pyomo.solvers.options import Options
from gscn_pyomo.solvers.processes import prepare_worker

Start = np.ndarray | None  # values by column, which need not be feasible
Method = Callable[[Compiled, Options, Board, Start], None]
COLUMNS_PER_SECOND = 4000  # HiGHS proves nothing on a model that is larger than this for its time limit
LAST_STEPS = 240  # of the Lagrangian, before its prices fix sites
FIRST_PATIENCE = 80  # turns without a gain after which hybrid lets HiGHS join in


def _search(compiled: Compiled, options: Options, board: Board, start: Start, patience: float | None) -> Any:
    """Run the tuned PR-MPA. If it finds nothing, HiGHS gives it a first design or proves that there is none."""
    from gscn_pyomo.solvers.tuned import Search  # the search's kernels load only when needed

    layout = compiled.layout
    if len(layout.user_columns):
        own = ", ".join(describe(compiled).own_variables)
        board.note(
            f"The model leaves the network pattern ({own}): PR-MPA chooses the sites, and HiGHS settles the rest."
        )
    search = Search(layout, options, board, None if start is None else layout.design_of(start))
    search.run(patience)
    if board.best is None and board.seconds_left() > 0:
        prover = Prover(layout, options, board)
        prover.find_any()
        if board.best is not None:
            board.note(f"The search found no design by itself, so it went on from the first that {prover.name} found.")
            search = Search(layout, options, board, layout.design_of(board.best.values))
            search.run(patience)
    return search


def prmpa(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    _search(compiled, options, board, start, None)


def exact(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    prover = Prover(compiled.layout, options, board)
    if start is not None and board.best is None:
        prover.adopt(start)
    prover.prove()


def exact_as_written(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    Prover(compiled.layout, options, board, as_written=True).prove()


def without_search(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    """For a model whose flows presolve has all decided."""
    if len(compiled.layout.program.cost):
        exact(compiled, options, board, start)
    elif design := board.offer(compiled.layout, np.zeros(0)):
        board.raise_bound(design.cost, "presolve")
    else:
        board.infeasible = True


def hybrid(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    """Search, rule sites in or out by the bound, then prove the rest while one thread searches on."""
    gap, side_by_side = options.proof_gap, options.thread_count > 1 and options.iterations is None
    if not options.solver:
        prepare_worker()
    # With little time or one thread, HiGHS would only take time from the search, so that goes first.
    in_a_hurry = board.time_limit < len(compiled.layout.program.cost) / COLUMNS_PER_SECOND
    search = _search(compiled, options, board, start, FIRST_PATIENCE if side_by_side and not in_a_hurry else None)
    if board.best is None or board.proved(gap) or board.seconds_left() <= 0:
        return
    proof = in_background(_prove_from_search, compiled, options, board, search, side_by_side)
    if side_by_side:
        search.run(threads=options.thread_count // 2, called_off=lambda: proof.done() or board.proved(gap), first=1)
    proof.result()


def _prove_from_search(compiled: Compiled, options: Options, board: Board, search: Any, side_by_side: bool) -> None:
    """HiGHS is not told of the search's later designs, so a clearly better one starts the proof anew."""
    layout, bounder, gap = compiled.layout, search.islands[0].bounder, options.proof_gap
    prover = Prover(layout, options, board)
    threads = options.thread_count - options.thread_count // 2 * side_by_side
    # The search judges the user's own integers only by their LP, so then HiGHS keeps its heuristics.
    heuristics = {} if layout.program.integer[layout.user_columns].any() else NO_HEURISTICS
    bounder.ascend(LAST_STEPS, board.cost)
    board.raise_bound(bounder.bound, bounder.name)
    while board.best and board.seconds_left() > 0 and not board.proved(gap):
        start = board.best
        cutoff = start.cost - 0.999 * gap * abs(start.cost)
        sites = bounder.probe(layout.design_of(start.values), cutoff, board.seconds_left)
        fixed = int((sites.lower == sites.upper).sum() - (layout.sites.lower == layout.sites.upper).sum())
        board.statistics |= {"sites_fixed": fixed, "warm_start": board.cost, "milp_incumbents": []}
        prover.outdated = partial(_overtaken, board, search, gap)
        prover.prove(sites, cutoff if fixed else np.inf, threads=threads, **heuristics)
        if not prover.outdated():
            return


def _overtaken(board: Board, search: Any, gap: float) -> bool:
    known = min([board.statistics["warm_start"], *board.statistics["milp_incumbents"]])
    return search.islands[0].ledger.cost < known - max(gap / 2, 2e-5) * abs(known)


def classic(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    from gscn_pyomo.solvers.classic import run_classic

    run_classic(compiled, options, board)
    if board.best is None:
        Prover(compiled.layout, options, board).refute()


METHODS: dict[str, Method] = {"hybrid": hybrid, "prmpa": prmpa, "exact": exact, "prmpa-classic": classic}
