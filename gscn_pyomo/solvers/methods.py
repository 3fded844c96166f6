"""The four methods. Each takes a compiled model and leaves its findings on the board."""

from collections.abc import Callable
from typing import Any

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.explanation import describe
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.board import Board
from gscn_pyomo.solvers.exact import Prover
from gscn_pyomo.solvers.milp import NO_HEURISTICS, prepare_worker
from gscn_pyomo.solvers.options import Options

Start = np.ndarray | None  # values by column, which need not be feasible
FIRST_PATIENCE = 0.05  # of a full stall: how long hybrid searches before HiGHS joins in


def _search(compiled: Compiled, options: Options, board: Board, start: Start, patience: float) -> Any:
    """Run the tuned PR-MPA. If it finds nothing, HiGHS gives it a first design or proves that there is none."""
    from gscn_pyomo.solvers.tuned import Search  # Numba loads only for the methods that use it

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
    _search(compiled, options, board, start, 1.0)


def exact(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    prover = Prover(compiled.layout, options, board)
    if start is not None and board.best is None:
        prover.adopt(start)
    prover.prove()


def hybrid(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    """Search, rule sites in or out by the bound, then prove the rest while one thread searches on."""
    gap, threads = options.proof_gap, options.thread_count
    side_by_side = threads > 1 and options.iterations is None
    if not options.solver:
        prepare_worker()
    search = _search(compiled, options, board, start, FIRST_PATIENCE if side_by_side else 0.5)
    if board.best is None or board.proved(gap) or board.seconds_left() <= 0:
        return
    board.statistics["warm_start"] = board.cost
    proof = in_background(_prove_from_search, compiled, options, board, search, side_by_side)
    if side_by_side:
        search.run(threads=1, called_off=lambda: proof.done() or board.proved(gap), first=1)
    proof.result()


def _prove_from_search(compiled: Compiled, options: Options, board: Board, search: Any, side_by_side: bool) -> None:
    assert board.best
    layout, bounder = compiled.layout, search.islands[0].bounder
    design, cutoff = (layout.design_of(board.best.values), board.cost - 0.999 * options.proof_gap * abs(board.cost))
    sites = bounder.probe(design, cutoff, board.seconds_left)
    board.raise_bound(bounder.bound)
    fixed = int((sites.lower == sites.upper).sum() - (layout.sites.lower == layout.sites.upper).sum())
    board.statistics["sites_fixed"] = fixed
    threads = options.thread_count - side_by_side
    # The search judges the user's own integers only by their LP, so then HiGHS keeps its heuristics.
    heuristics = {} if layout.program.integer[layout.user_columns].any() else NO_HEURISTICS
    Prover(layout, options, board).prove(sites, cutoff if fixed else np.inf, threads=threads, **heuristics)


def classic(compiled: Compiled, options: Options, board: Board, start: Start) -> None:
    from gscn_pyomo.solvers.classic import run_classic

    run_classic(compiled, options, board)
    if board.best is None:
        Prover(compiled.layout, options, board).refute()


METHODS: dict[str, Callable[[Compiled, Options, Board, Start], None]] = {
    "hybrid": hybrid,
    "prmpa": prmpa,
    "exact": exact,
    "prmpa-classic": classic,
}
