"""The network search on a program that stands in for the model, with a clock and findings of its own."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import replace
from functools import cached_property

import numpy as np

from gscn_pyomo.compiler.compiled import compile_program
from gscn_pyomo.compiler.presolve import Treatment
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.steps.counts import find_counts
from gscn_pyomo.milp.prover import Prover
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SHARE_OF_GAP, Design, SolveState, within_gap
from gscn_pyomo.runtime.stopping import after
from gscn_pyomo.search.by_facility.search import FacilitySearch
from gscn_pyomo.search.choice import AnySearch, new_search, tree_after
from gscn_pyomo.search.compilation import off_the_clock

FAR = 0.15  # while the gap is wider, a run may take
OVERTIME = 3.0  # so many times its seconds more


class InnerSearch:
    """It ends when the `outer` solve does. Designs and bounds are passed on in the terms of `program`.

    Counts are continuous in it, so a design may leave them for the caller to make whole.
    """

    def __init__(
        self,
        program: Program,
        options: Options,
        outer: SolveState,
        on_design: Callable[[np.ndarray], object],
        on_bound: Callable[[float], object],
        turnover: float | None = None,
    ) -> None:
        """The `turnover` of a known design keeps presolve from taming a cost that must be paid."""
        self._presolved, layout = compile_program(program, Treatment(turnover=turnover))
        is_count = find_counts(layout)
        self._layout, self.has_counts = replace(layout, program=layout.program.relaxed(is_count)), bool(is_count.any())
        self._options, self._outer, self._on_design, self._on_bound = options, outer, on_design, on_bound
        self._state = SolveState(None)
        self._highs: Future[None] | None = None
        self._search: AnySearch | None = None  # that ended with a design
        self._passed_on: Design | None = None

    def run(self, gap: float, seconds: float, threads: int, start: np.ndarray | None = None) -> None:
        """If it has no design after `seconds`, HiGHS looks for one too, and those seconds then start anew."""
        layout, state = self._layout, self._state
        options = replace(self._options, gap=gap, threads=threads, time_limit=None if math.isinf(seconds) else seconds)
        if not layout.has_network or not layout.is_undecided.any() or layout.program.has_crossed_bounds:
            self._without_search(options, seconds)
            return
        design = None if start is None else layout.design_of(self._presolved.reduced(start))
        with off_the_clock(self._outer):
            search = new_search(layout, options, state, design)
        until = state.elapsed() + seconds

        def is_late() -> bool:
            nonlocal until
            if state.elapsed() > until and state.incumbent is None:
                self._ask_highs()
            if self._highs and state.incumbent is None:
                until = state.elapsed() + seconds
            is_far = not within_gap(state.cost, state.bound, FAR)
            return self._poll() or state.elapsed() > until + is_far * OVERTIME * seconds

        search.run(called_off=is_late)
        had_none = state.incumbent is None
        self._wait_for_highs()
        if had_none and state.incumbent and not self._pass_on():
            until = state.elapsed() + seconds
            search = new_search(layout, options, state, layout.design_of(state.incumbent.values))
            search.run(called_off=is_late)
        self._search = search if state.incumbent else None
        self._pass_on()

    @cached_property
    def _tree(self) -> FacilitySearch | None:
        with off_the_clock(self._outer):
            return tree_after(self._search) if self._search else None

    @property
    def _goal(self) -> float:
        """The gap of its run, or that of the outer proof once little else is in the way of that."""
        assert self._search
        gap, outer = self._search.options.proof_gap, self._outer
        return min(gap, SHARE_OF_GAP * self._options.proof_gap) if within_gap(outer.cost, outer.bound, 2 * gap) else gap

    @property
    def can_go_on(self) -> bool:
        if not self._search or self._state.proved(self._goal) or not self._tree:
            return False
        return not self._tree.is_done or self._goal < self._tree.gap

    def go_on(self, seconds: float) -> None:
        """In the tree, on one thread."""
        assert self._tree
        tree, is_late = self._tree, after(self._state, seconds)
        if self._goal < tree.gap or (tree is not self._search and not tree.is_proving):
            tree.aim_at_proof(self._goal)
        tree.run(threads=1, called_off=lambda: self._pass_on() or is_late())
        self._pass_on()

    def runners_up(self) -> Iterator[np.ndarray]:
        """The flows of its other good designs, cheapest first."""
        if self._search is None:
            return
        for design in self._search.good_designs():
            flows, _ = self._search.pool.lp.solve(design, self._layout.is_flow, self._outer.seconds_left)
            if flows and flows.feasible:
                yield self._presolved.restored(flows.values)

    def _without_search(self, options: Options, seconds: float) -> None:
        layout, state = self._layout, self._state
        if not len(layout.program.cost):
            if design := state.offer(layout, np.zeros(0)):
                state.raise_bound(design.cost, "presolve")
        elif not layout.program.has_crossed_bounds:
            is_late, proof = after(state, seconds), in_background(Prover(layout, options, state).prove)
            wait_for([proof], lambda: self._poll() or (state.incumbent is not None and is_late()))
            state.is_settled = True
            proof.result()
        self._pass_on()

    def _ask_highs(self) -> Future[None]:
        self._highs = self._highs or in_background(Prover(self._layout, self._options, self._state).find_any)
        return self._highs

    def _wait_for_highs(self) -> None:
        if self._highs or self._state.incumbent is None:
            wait_for([self._ask_highs()], self._pass_on)
            self._ask_highs().result()
            self._pass_on()

    def _poll(self) -> bool:
        """Which designs a poll sees is up to the clock, so a repeatable run passes on only its last."""
        return self._follow_outer() if self._options.iterations else self._pass_on()

    def _pass_on(self) -> bool:
        state = self._state
        if (best := state.incumbent) and best is not self._passed_on:
            self._passed_on = best
            self._on_design(self._presolved.restored(best.values))
        if math.isfinite(state.bound):
            self._on_bound(min(state.bound, state.cost) * self._presolved.objective.unit)
        return self._follow_outer()

    def _follow_outer(self) -> bool:
        self._state.called_off = self._outer.is_over(self._options.proof_gap)
        return self._state.called_off
