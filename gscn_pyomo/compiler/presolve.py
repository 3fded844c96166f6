"""The program as the solvers see it, and the way back to the user's variables and units."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gscn_pyomo.compiler.objective import FORBIDDING, Objective, with_scaled_objective
from gscn_pyomo.compiler.presolving import reductions, respellings
from gscn_pyomo.compiler.presolving.assignments import tie_flows_to_assignments
from gscn_pyomo.compiler.presolving.bands import copy_flows_by_band
from gscn_pyomo.compiler.presolving.curves import straighten_curves
from gscn_pyomo.compiler.presolving.histories import list_histories
from gscn_pyomo.compiler.presolving.joint_capacities import add_joint_capacities
from gscn_pyomo.compiler.presolving.known_sums import insert_known_sums
from gscn_pyomo.compiler.presolving.overflows import separate_overflows
from gscn_pyomo.compiler.presolving.rewriting import Rewriting
from gscn_pyomo.compiler.presolving.substitution import Draft, Substitution
from gscn_pyomo.compiler.presolving.sums import name_sums
from gscn_pyomo.compiler.presolving.totals import substitute_throughputs
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.scaling import scaled, with_scaled_rows
from gscn_pyomo.compiler.steps.finding import FEWEST_CHARGES, Steps, find_steps

VERIFY_ALLOWS = 2.0  # times a program's own tolerances
MOST_ROUNDS = 30  # a longer chain of consequences is left to the solvers
MOST_COLUMNS_IN_STEPS = 300_000  # on more, HiGHS ends no LP within a time limit, and doubles the memory

# A later list has its turn only once those before it change nothing.
Reductions = Sequence[Sequence[Callable[[Draft], bool]]]
_EXACT: Reductions = (
    (reductions.merge_parallel_rows, reductions.substitute_aliases),
    (reductions.substitute_cost_variables,),
)
_SCALED: Reductions = (
    (
        reductions.fold_fixed_columns,
        reductions.turn_rows_into_bounds,
        reductions.fix_forced_columns,
        reductions.substitute_aliases,
        reductions.fix_idle_columns,
    ),
    (
        respellings.start_flows_at_zero,
        respellings.turn_closing_dates_into_opening,
        respellings.turn_closing_into_opening,
        tie_flows_to_assignments,
        substitute_throughputs,
    ),
    (insert_known_sums, respellings.open_by_options, respellings.open_by_dates),
    (reductions.substitute_cost_variables, reductions.merge_parallel_rows),
)
_IDLE_ONLY: Reductions = ((reductions.fix_idle_columns,),)


@dataclass(frozen=True)
class Treatment:
    reduce: bool = True  # if not, rows and columns are only scaled, and keep their numbers
    keep_lanes: bool = False  # if so, the only reduction is of columns that nothing needs
    keep_costs: bool = False  # if so, none is lowered, however forbidding
    leeway: float = 0.0  # the share of `verify`'s tolerances by which rows and bounds are widened
    turnover: float | None = None  # of a good design, in the user's units; it is guessed if not given


@dataclass(frozen=True, eq=False)
class Presolved:
    program: Program
    objective: Objective
    columns: np.ndarray  # the user's number for each column; for one that a rewriting added, that of its namesake
    rows: np.ndarray
    row_unit: np.ndarray
    rewritings: list[Rewriting]
    histories: Rewriting | None  # it follows those
    kept: np.ndarray  # each column's number after all rewritings, which the rest refers to
    unit: np.ndarray
    size: np.ndarray  # a typical value, in that unit
    substitutions: list[Substitution]
    is_reduced: bool
    steps: Steps | None  # if they are so many that only the straightened program is reduced and recognised
    rewriting_seconds: float

    @property
    def column_unit(self) -> np.ndarray:
        return self.unit[self.kept]

    @property
    def cost_ceiling(self) -> np.ndarray:
        """By column after all rewritings, in the user's units: what a forbidding cost is lowered to."""
        return FORBIDDING * self.objective.expected * self.objective.unit / (self.size * self.unit)

    def reduced(self, user_values: np.ndarray) -> np.ndarray:
        for rewriting in self.rewritings:
            user_values = rewriting.forward(user_values)
        return self.from_rewritten_terms(user_values)

    def from_rewritten_terms(self, rewritten: np.ndarray) -> np.ndarray:
        values = (self.histories.forward(rewritten) if self.histories else rewritten) / self.unit
        for substitution in self.substitutions:
            substitution.redo(values)
        return values[self.kept]

    def restored(self, values: np.ndarray) -> np.ndarray:
        """The value of every one of the user's variables."""
        full = self.in_rewritten_terms(values)
        for rewriting in reversed(self.rewritings):
            full = rewriting.backward(full)
        return full + 0.0

    def in_rewritten_terms(self, values: np.ndarray) -> np.ndarray:
        full = np.zeros(len(self.unit))
        full[self.kept] = values
        for substitution in reversed(self.substitutions):
            substitution.undo(full)
        return self.histories.backward(full * self.unit) if self.histories else full * self.unit


def presolve(original: Program, treatment: Treatment) -> Presolved:
    """Restatements go first, since a row that only defines the cost would mislead the scaling."""
    before_scaling, after_scaling = _reductions(treatment)
    began = time.perf_counter()
    rewritings, seconds = _rewritings(original) if before_scaling else [], time.perf_counter() - began
    rewritten = rewritings[-1].program if rewritings else original
    is_reduced = bool(before_scaling)
    if steps := _steps_of_a_large(rewritten) if is_reduced else None:
        before_scaling, after_scaling = (), ()
    histories = list_histories(rewritten) if before_scaling and not rewritten.has_crossed_bounds else None
    draft = Draft(histories.program if histories else rewritten)
    _apply(before_scaling, draft)
    program, column_unit, row_unit, size = scaled(draft.program)
    draft.program = _widened(program, column_unit, treatment.leeway) if treatment.leeway else program
    draft.substitutions = [each.in_units(column_unit) for each in draft.substitutions]
    draft.is_scaled = True
    _apply(after_scaling, draft)
    kept, rows = np.flatnonzero(draft.live_columns), np.flatnonzero(draft.live_rows)
    program, row_unit = draft.program.part(kept, rows), row_unit[rows]
    if draft.substitutions:
        program, further = with_scaled_rows(program)
        row_unit = row_unit * further
    keeps_costs = treatment.keep_costs or steps is not None  # each straightened program tames its own
    program, objective = with_scaled_objective(program, size[kept], treatment.turnover, keeps_costs)
    column_names, row_names = namesakes(original, [*rewritings, histories] if histories else rewritings)
    names = column_names[kept], row_names[rows]
    return Presolved(
        program,
        objective,
        *names,
        row_unit,
        rewritings,
        histories,
        kept,
        column_unit,
        size,
        draft.substitutions,
        is_reduced,
        steps,
        seconds,
    )


def namesakes(original: Program, rewritings: list[Rewriting]) -> tuple[np.ndarray, np.ndarray]:
    """By column and by row after these: the user's one that messages call it by."""
    columns, rows = np.arange(len(original.cost)), np.arange(len(original.row_lower))
    for rewriting in rewritings:
        columns = np.r_[columns, columns[rewriting.column_namesakes]]
        rows = np.r_[rows, rows[rewriting.row_namesakes]]
    return columns, rows


def _rewritings(program: Program) -> list[Rewriting]:
    done = _curves(program) if not program.has_crossed_bounds else []
    program = done[-1].program if done else program
    for rewrite in (separate_overflows, add_joint_capacities, copy_flows_by_band):
        if not program.has_crossed_bounds and (rewriting := rewrite(program)):
            done.append(rewriting)
            program = rewriting.program
    return done


def _curves(program: Program) -> list[Rewriting]:
    """Sums get a name only for the sake of a curve."""
    named = name_sums(program)
    curves = straighten_curves(named.program if named else program)
    return list(filter(None, (named, curves))) if curves else []


def _steps_of_a_large(program: Program) -> Steps | None:
    """None for one that HiGHS can take, and for one whose steps are few."""
    if len(program.cost) <= MOST_COLUMNS_IN_STEPS or program.integer.sum() < FEWEST_CHARGES:
        return None
    steps = find_steps(program)
    return steps if len(steps.loads.row) + len(steps.curves.link) >= FEWEST_CHARGES else None


def _reductions(treatment: Treatment) -> tuple[Reductions, Reductions]:
    if not treatment.reduce:
        return (), ()
    return ((), _IDLE_ONLY) if treatment.keep_lanes else (_EXACT, _SCALED)


def _apply(steps: Reductions, draft: Draft) -> None:
    for _ in range(MOST_ROUNDS):
        for each in steps:
            changed = [step(draft) for step in each if not draft.program.has_crossed_bounds]
            if any(changed):
                break
        else:
            return


def _widened(program: Program, column_unit: np.ndarray, leeway: float) -> Program:
    """Bounds of 0 stay: a design that needs negative flows is no design."""
    allowed = VERIFY_ALLOWS * program.row_tolerance
    adjustable = ~program.integer & (program.lower != program.upper)
    margin = adjustable * leeway * VERIFY_ALLOWS * TOLERANCE / np.maximum(column_unit, 1)
    return replace(
        program,
        lower=program.lower - margin * (program.lower != 0),
        upper=program.upper + margin * (program.upper != 0),
        row_lower=program.row_lower - leeway * allowed,
        row_upper=program.row_upper + leeway * allowed,
        row_tolerance=(1 - leeway) * allowed,
    )
