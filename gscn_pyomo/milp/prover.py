"""Closes the gap with a MILP solver: continuous flows first, whose bound holds for whole units too."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import Sites
from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.decomposition.splitting import is_coupled
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.program import Program
from gscn_pyomo.compiler.scaling import scaled
from gscn_pyomo.errors import UnboundedError
from gscn_pyomo.milp.fixed_sites import FixedSiteLp
from gscn_pyomo.milp.highs import (
    HIGHS_TOLERANCES,
    NO_HEURISTICS,
    HighsOptions,
    Outcome,
    Request,
    checked_options,
    solve_apart,
)
from gscn_pyomo.milp.nearest_design import nearest_design
from gscn_pyomo.milp.other_solver import solve_with
from gscn_pyomo.milp.strengthening import strengthened
from gscn_pyomo.milp.whole_units import complete, solve_flows_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import RELATIVE_PRECISION, Design, SolveState

NOISE = 1e-9
ANY_GAP = 1.0
TELL_GAIN = 1e-6  # of a cost; a design that is better by less is not worth passing on
LEAK = 1e-5  # in a scaled row


class Tuning(NamedTuple):
    room_for_rounding: float = 0.05  # the share of the gap that relaxed stages leave for whole units
    whole_unit_seconds: float = 20  # if the user sets no goal: with fractional recipes, that proof may never end
    link_seconds: float = 5  # for the LPs that find the links, and at most a share of the time that is left:
    link_share: float = 0.2


TUNING = Tuning()
MODERATE = (1e-4, 1e7)  # sizes of numbers with which HiGHS needs none of our scaling


class _Form(NamedTuple):
    """A program as the solver gets it, and the ways between that and the layout."""

    program: Program
    to_layout: Callable[[np.ndarray], np.ndarray]
    from_layout: Callable[[np.ndarray], np.ndarray]
    cost_unit: float


class Prover:
    def __init__(self, layout: Layout, options: Options, state: SolveState, as_written: bool = False) -> None:
        """`as_written` leaves out all that we would add to the rows."""
        self.layout, self.options, self.state = layout, options, state
        self.name = options.solver or "HiGHS"
        self.found: list[float] = []  # the cost of each design that the solver reported
        self.is_paused = False
        self._as_written = as_written
        self._form_of: Callable[[Program], _Form] = _in_moderate_units
        self._users_options = checked_options(options.highs) if options.highs else {}
        self._engine = partial(solve_with, options.solver) if options.solver else solve_apart
        self._give_up_at = math.inf

    @cached_property
    def _lp(self) -> FixedSiteLp:
        return FixedSiteLp(self.layout)

    def prove(
        self, sites: Sites | None = None, cutoff: float = math.inf, highs_options: HighsOptions | None = None
    ) -> None:
        """`sites` may fix decisions whose other choice costs at least `cutoff`."""
        state, gap = self.state, self.options.proof_gap
        defaults: HighsOptions = {"threads": self.options.thread_count, "random_seed": self.options.seed % 2**31}
        options = defaults | (highs_options or {})
        stages = self._stages(sites or self.layout.sites)
        for stage in stages:
            if stage is not stages[0]:
                self._begin_whole_units()
                options = {name: value for name, value in options.items() if name not in NO_HEURISTICS}
            room = 0 if stage is stages[-1] else TUNING.room_for_rounding
            status = self._run_without_leaks(stage, gap * (1 - room), cutoff, options)
            if state.elapsed() >= self._give_up_at:
                state.note(
                    "Only the cost of whole units is left in doubt. Give a gap or a time limit to search longer."
                )
            if status != "optimal" or state.proved(gap):
                return

    def prove_original(self, compiled: Compiled, threads: int) -> None:
        """On the user's own rows and with HiGHS's own tolerances, so that it does just what it would do alone."""
        options: HighsOptions = {"threads": threads, "random_seed": self.options.seed % 2**31}
        original, presolved, layout = compiled.extracted.program, compiled.presolved, self.layout
        has_whole_goods = layout.has_network and 2 * layout.program.integer[layout.is_quantity].sum() > len(
            original.cost
        )
        if (
            _is_moderate(original)
            and not len(presolved.objective.tamed)
            and not has_whole_goods
            and not self.options.solver
        ):
            self._form_of = lambda program: _Form(
                program, presolved.reduced, presolved.restored, 1 / presolved.objective.unit
            )
            status = self._run_without_leaks(original, self.options.proof_gap, math.inf, HIGHS_TOLERANCES | options)
            self._form_of = _in_moderate_units
            if status == "stopped" or self.state.is_over(self.options.proof_gap):
                return
        self.prove(highs_options=options)

    def _run_without_leaks(self, program: Program, gap: float, cutoff: float, options: HighsOptions) -> str:
        """A solver takes 1e-8 for 0, though that opens a capacity of 1e9. Such a binary is branched on."""
        state, status = self.state, "infeasible"
        waiting, settled = [(-math.inf, program)], cutoff  # each with a bound on it

        def is_proved() -> bool:
            return state.proved(self.options.proof_gap)

        while waiting and not is_proved():
            waiting.sort(key=lambda node: -node[0])
            inherited, node = waiting.pop()
            outcome = self._run(node, gap, min([settled, *(bound for bound, _ in waiting)]), options, is_proved)
            if outcome.status not in ("optimal", "infeasible"):
                return outcome.status
            bound = math.inf if outcome.status == "infeasible" else max(inherited, outcome.bound)
            if outcome.values is not None and bound < state.cost and (leak := _leak(node, outcome.values)) is not None:
                waiting += [(bound, child) for child in _split(node, leak, outcome.values[leak])]
            elif outcome.status == "optimal":
                settled, status = min(settled, bound), "optimal"
            if math.isfinite(lowest := min([settled, *(bound for bound, _ in waiting)])):
                state.raise_bound(min(lowest, state.cost), self.name)
        state.infeasible = status == "infeasible" and state.incumbent is None
        return "optimal" if waiting else status

    def _stages(self, sites: Sites) -> list[Program]:
        """Once purchases and production are whole, product lanes mostly follow, so they are the last to be forced."""
        layout = self.layout
        whole = layout.program if self._as_written or not layout.has_network else self._strengthened(sites)
        stages = [whole.relaxed(layout.is_quantity), whole.relaxed(layout.is_quantity & layout.is_product_lane), whole]
        stages = stages if layout.has_network or self._as_written else [whole]
        return list({stage.integer.sum(): stage for stage in stages}.values())

    def _strengthened(self, sites: Sites) -> Program:
        """Where products share the sites, most of the usual links would only slow the LPs down."""
        layout, state = self.layout, self.state
        if not is_coupled(layout) and layout.has_stages:
            return strengthened(layout, sites)
        until = state.elapsed() + min(TUNING.link_seconds, TUNING.link_share * state.seconds_left())
        is_repeatable = self.options.iterations is not None
        return strengthened(
            layout, sites, lambda: min(state.seconds_left(), math.inf if is_repeatable else until - state.elapsed())
        )

    def _begin_whole_units(self) -> None:
        state = self.state
        state.note(f"Rounding to whole units left the gap open, so {self.name} went on with integer flows.")
        has_goal = self.options.gap is not None or self.options.time_limit is not None
        if state.incumbent and not has_goal:
            self._give_up_at = min(self._give_up_at, state.elapsed() + TUNING.whole_unit_seconds)

    def find_any(self) -> None:
        """Stop at the first design, or at the proof that there is none."""
        layout, state = self.layout, self.state
        if layout.has_network and layout.is_undecided.any() and state.incumbent is None and not self.options.solver:
            generous = nearest_design(
                layout, layout.sites.upper > 0, lambda: 0 if state.incumbent else state.seconds_left()
            )
            if generous is not None:
                with state.found_by(self.name):
                    self.adopt_sites(generous)
        stages = self._stages(layout.sites) if state.incumbent is None else []
        for stage in stages[:1] + stages[-1:]:
            if state.incumbent is None and not state.infeasible:
                outcome = self._run(stage, ANY_GAP, math.inf, {"threads": 1}, lambda: state.incumbent is not None)
                state.infeasible = outcome.status == "infeasible" and state.incumbent is None

    def refute(self) -> None:
        """Prove infeasibility if the LP relaxation shows it; this never supplies a design."""
        program = strengthened(self.layout, self.layout.sites)
        relaxation = scaled(program.without_costs().relaxed(program.integer)).program
        outcome = solve_apart(Request(relaxation, self.state.seconds_left, ANY_GAP))
        self.state.infeasible = outcome.status == "infeasible"

    def _run(
        self, program: Program, gap: float, cutoff: float, options: HighsOptions, done: Callable[[], bool]
    ) -> Outcome:
        state = self.state
        if state.seconds_left() <= 0:
            return Outcome()
        program, to_layout, from_layout, cost_unit = self._form_of(program)
        told = state.cost  # the best cost that the solver knows of

        def seconds_left() -> float:
            should_stop = done() or state.elapsed() >= self._give_up_at
            return 0.0 if should_stop else state.seconds_left()

        def on_design(values: np.ndarray) -> None:
            nonlocal told
            self.found.append(program.objective(values) * cost_unit)
            told = min(told, self.found[-1])
            with state.found_by(self.name):
                self.adopt(to_layout(values))

        def on_bound(bound: float) -> None:
            state.raise_bound(min(bound * cost_unit, cutoff), self.name)

        def in_its_terms(design: Design) -> np.ndarray:
            """Sites that cost nothing are held open, even if the design leaves them idle."""
            return np.clip(from_layout(design.values), program.lower, program.upper)

        def better_design() -> np.ndarray | None:
            nonlocal told
            if (best := state.incumbent) is None or best.cost >= told - TELL_GAIN * abs(best.cost):
                return None
            told = best.cost
            return in_its_terms(best)

        start = None if state.incumbent is None else in_its_terms(state.incumbent)
        options = options | self._users_options
        request = Request(
            program, seconds_left, gap, options, start, on_design, on_bound, better_design, lambda: self.is_paused
        )
        outcome = self._engine(request)
        if outcome.status.startswith("unbounded"):
            outcome = self._engine(Request(program.without_costs(), seconds_left, ANY_GAP))
            if outcome.status == "optimal":
                raise UnboundedError("the objective is unbounded. Give bounds to the variables that you added.")
        if outcome.failed:
            state.note(f"{self.name} {outcome.status}.")
        state.statistics["milp_incumbents"] = list(self.found)
        is_original = self._form_of is not _in_moderate_units
        values = outcome.values if is_original or outcome.values is None else to_layout(outcome.values)
        return Outcome(outcome.status, values, outcome.bound * cost_unit)

    def adopt(self, values: np.ndarray) -> None:
        """Turn an answer with continuous or slightly inexact flows into a design."""
        layout, state = self.layout, self.state
        if layout.program.objective(values) >= state.cost - RELATIVE_PRECISION * abs(state.cost):
            return
        nearest = np.round(values)
        values = np.where(np.abs(values - nearest) < NOISE, nearest, values)
        if state.offer(layout, values) and not layout.has_network:
            return
        self.adopt_sites(values)

    def adopt_sites(self, values: np.ndarray) -> None:
        """Offer the best flows for its sites and other decisions."""
        if flows := solve_flows_for(self._lp, values, self.state.seconds_left):
            complete(self._lp, flows, self.state, self.state.seconds_left)


def _leak(program: Program, values: np.ndarray) -> int | None:
    """The integer whose distance from a whole number moves a row most, if that is noticeable."""
    largest = program.columns.reduce(np.maximum, np.abs(program.columns.value))
    moved = np.abs(values - np.round(values)) * largest * (program.integer & (program.lower < program.upper))
    return int(moved.argmax()) if moved.max(initial=0) > LEAK else None


def _split(program: Program, column: int, value: float) -> list[Program]:
    last_below = np.clip(math.floor(value), program.lower[column], program.upper[column] - 1)
    lower, upper = program.lower.copy(), program.upper.copy()
    lower[column], upper[column] = last_below + 1, last_below
    return [replace(program, upper=upper), replace(program, lower=lower)]


def _is_moderate(program: Program) -> bool:
    numbers = np.abs(np.concatenate([program.rows.value, program.row_lower, program.row_upper]))
    numbers, dearest = numbers[(numbers > 0) & np.isfinite(numbers)], np.abs(program.cost).max(initial=0)
    return (
        bool(((numbers >= MODERATE[0]) & (numbers <= MODERATE[1])).all())
        and 100 * MODERATE[0] <= dearest <= 100 * MODERATE[1]
    )


def _in_moderate_units(program: Program) -> _Form:
    """Presolve cannot rescale integer flows, so that is done once they are relaxed. Unit costs stay as they are."""
    program, column_unit, _, _ = scaled(program)
    rescaled = column_unit[(column_unit != 1) & (program.cost != 0)]
    is_most_of_the_cost = len(rescaled) > np.count_nonzero(program.cost) / 4
    cost_unit = float(np.quantile(rescaled, 0.5, method="lower")) if is_most_of_the_cost else 1.0
    program = replace(program, cost=program.cost / cost_unit, offset=program.offset / cost_unit)
    return _Form(program, lambda values: values * column_unit, lambda values: values / column_unit, cost_unit)
