"""The flows of a design as a network, with every other row and every step as a sum of its arcs.

All decisions stay as they are, and so does a run that joins several balances.
"""

from dataclasses import dataclass, replace

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT, Routes, Tariffs
from gscn_pyomo.compiler.compressed import Compressed, starts
from gscn_pyomo.compiler.presolving.substitution import Draft
from gscn_pyomo.compiler.presolving.totals import find_totals, take_out
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import NONE, marked
from gscn_pyomo.compiler.recognition.nodes import find_network
from gscn_pyomo.compiler.recognition.recipes import find_recipes
from gscn_pyomo.compiler.recognition.terms import Terms, normal_form
from gscn_pyomo.compiler.recognition.units import flow_units
from gscn_pyomo.compiler.steps.straightening import Straightener

MOST_ROUNDS = 3  # of totals of totals
DECIMALS, ROUNDING_ERROR = 4, 2e-9


@dataclass(frozen=True, eq=False)
class Rerouting:
    routes: Routes
    tariffs: Tariffs
    nodes: int
    flow: np.ndarray  # by arc
    level: np.ndarray  # by sum
    column: np.ndarray  # by arc that is no slack
    unit: np.ndarray
    is_charge: np.ndarray  # by load


class Rerouter:
    def __init__(self, straightener: Straightener, is_flow: np.ndarray) -> None:
        self._steps, self._price = straightener.steps, straightener.program.cost[straightener.steps.loads.column]
        self._is_charge = straightener.is_charge
        self._draft = _without_totals(straightener.with_sums(), straightener.steps.loads.column)
        program = self._program = self._draft.program
        self._first_step = len(program.row_lower) - len(self._steps.flows.counts())
        self._most = np.minimum(program.upper, program.held_by_rows())

        is_arc = is_flow & self._draft.live_columns & (program.lower >= 0)
        is_arc &= _held_by(program, program.row_lower == program.row_upper) <= 2
        terms = _on_arcs_alone(program, is_arc, marked(self._steps.loads.column, len(is_arc)))
        unit = flow_units(terms)
        nodes, arcs = find_network(terms, unit, find_recipes(terms, unit, np.ones(len(program.row_lower), bool)))
        self._node_rows, self._case = nodes.row[1:], np.r_[0, nodes.case[1:]]
        self._is_limit = np.isfinite(program.row_upper) & ~marked(self._node_rows, len(program.row_lower))
        is_frozen = _held_by(program, self._is_limit & (program.row_lower == program.row_upper)) > 0
        self._arcs = type(arcs)(*(each[~is_frozen[arcs.column]] for each in arcs))

    def around(self, values: np.ndarray, free: np.ndarray) -> Rerouting:
        """`values` keep the balances, and have their fewest loads. Of the idle flows, only the `free` may be used."""
        program, values = self._program, np.where(self._draft.live_columns, _tidied(values), 0.0)
        activity = program.rows.dot(values)
        most = self._room(values, activity)[self._arcs.column]
        is_open = (most > program.lower[self._arcs.column] + TOLERANCE) & (free | (values > 0))[self._arcs.column]
        is_free = self._is_reached(is_open)
        column, tail, head, unit, _, is_whole = (each[is_free] for each in self._arcs)
        entries = program.columns.take(column)
        by_row = Compressed.from_entries(
            entries.index, entries.lines(), entries.value / unit[entries.lines()], len(activity)
        )
        flow, lower, upper = values[column] * unit, program.lower[column] * unit, most[is_free] * unit

        slack, slack_lower, slack_upper = self._slacks(by_row, head, activity)
        steps = np.flatnonzero(by_row.counts()[self._first_step :])
        loads = steps[steps < len(self._price)]
        uses = program.columns.take(self._steps.loads.column[loads])
        least, highest = (activity - by_row.dot(flow) + each for each in by_row.activity_range(lower, upper))
        may_bind = (least < program.row_lower) | (highest > program.row_upper) | marked(uses.index, len(activity))
        limits = np.flatnonzero(self._is_limit & may_bind & ((by_row.counts() > 0) | marked(uses.index, len(activity))))
        sums = by_row.take(rows := np.r_[self._first_step + steps, limits])

        spare = np.zeros(len(slack) + 1)
        routes = Routes(
            tail=np.r_[tail, slack, ROOT].astype(np.int32),
            head=np.r_[head, spare].astype(np.int32),
            case=np.r_[self._case[np.maximum(tail, head)], self._case[slack], 0],
            cost=np.r_[program.cost[column] / unit, spare],
            lower=np.r_[lower, slack_lower, 0].clip(-HUGE, HUGE),
            upper=np.r_[upper, slack_upper, 0].clip(-HUGE, HUGE),
            sums=Compressed.from_entries(sums.index, sums.lines(), sums.value, len(column) + len(spare)),
            first_slack=len(column),
            is_whole=bool(is_whole.any()),
        )
        tariffs = self._tariffs(steps, limits, uses, sums.take(np.arange(len(steps))))
        flow, level = np.r_[flow, spare], activity[rows]
        return Rerouting(routes, tariffs, len(self._case), flow, level, column, unit, self._is_charge[loads])

    def values_with(self, rerouting: Rerouting, flow: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The steps' own columns are left as they were."""
        values = values.copy()
        flow = flow.clip(rerouting.routes.lower)
        values[rerouting.column] = _tidied(flow[: len(rerouting.column)] / rerouting.unit)
        for substitution in reversed(self._draft.substitutions):
            substitution.undo(values)
        return values

    def _room(self, values: np.ndarray, activity: np.ndarray) -> np.ndarray:
        """By column: the most that it can be, now that the decisions are constants."""
        program, is_arc = self._program, marked(self._arcs.column, len(values))
        is_varying = is_arc | marked(self._steps.loads.column, len(values))
        rows = program.rows.where(is_varying[program.rows.index])
        constant = activity - rows.dot(values)
        decided = replace(
            program, rows=rows, row_lower=program.row_lower - constant, row_upper=program.row_upper - constant
        )
        return np.maximum(np.minimum(self._most, decided.held_by_rows()), values)

    def _is_reached(self, is_open: np.ndarray) -> np.ndarray:
        """By arc: it is open, and at no balance that nothing can leave or nothing can enter."""
        arcs, count, program = self._arcs, len(self._case), self._program
        is_passed = np.r_[False, (program.row_lower[self._node_rows] == 0) & (program.row_upper[self._node_rows] == 0)]
        is_passed[1:] &= ~program.rows.take(self._node_rows).holds_any(~marked(arcs.column, len(program.cost)))
        is_dead = is_passed & ~(marked(arcs.tail[is_open], count) & marked(arcs.head[is_open], count))
        return is_open & ~is_dead[arcs.tail] & ~is_dead[arcs.head]

    def _slacks(self, by_row: Compressed, head: np.ndarray, activity: np.ndarray) -> tuple[np.ndarray, ...]:
        """The nodes that are no equations, and the least and the most that each may take in beyond what it does."""
        program, rows = self._program, self._node_rows
        nodes = 1 + np.flatnonzero((program.row_lower < program.row_upper)[rows] & (by_row.counts()[rows] > 0))
        rows = rows[nodes - 1]
        first = by_row.start[rows]
        inflow = np.where(head[by_row.index[first]] == nodes, 1, -1) / by_row.value[first]
        lower, upper = np.sort(
            [(side[rows] - activity[rows]) * inflow for side in (program.row_lower, program.row_upper)], 0
        )
        return nodes, np.minimum(lower, 0), np.maximum(upper, 0)

    def _tariffs(self, steps: np.ndarray, limits: np.ndarray, uses: Compressed, arcs: Compressed) -> Tariffs:
        program, curves, count = self._program, self._steps.curves, len(self._price)
        is_kept = marked(steps[steps >= count] - count, len(curves.link))
        pieces = is_kept[curves.curve]
        place = np.full(len(program.row_lower), NONE, np.int32)
        place[limits] = np.arange(len(limits))
        return Tariffs(
            first_curve=int((steps < count).sum()),
            first_limit=len(steps),
            arcs=arcs,
            load_price=self._price[steps[steps < count]],
            uses=uses._replace(index=place[uses.index]).where(place[uses.index] != NONE),
            first_piece=starts(np.bincount(curves.curve, minlength=len(is_kept))[is_kept]),
            low=curves.low[pieces],
            high=curves.high[pieces],
            charge=curves.charge[pieces],
            rate=curves.rate[pieces],
            floor=program.row_lower[limits].clip(-HUGE),
            ceiling=program.row_upper[limits],
        )


def _tidied(values: np.ndarray) -> np.ndarray:
    """Without the errors that hide a round number. A move empties two lanes only if their flows are equal."""
    round_numbers = values.round(DECIMALS)
    return np.where(np.abs(values - round_numbers) < ROUNDING_ERROR, round_numbers, values)


def _held_by(program: Program, is_counted: np.ndarray) -> np.ndarray:
    """By column: how many of the marked rows hold it."""
    return np.bincount(program.rows.take(np.flatnonzero(is_counted)).index, minlength=len(program.cost))


def _without_totals(program: Program, loads: np.ndarray) -> Draft:
    """A lane's weight or a site's throughput would be a third balance on each of its flows."""
    draft = Draft(program)
    for _ in range(MOST_ROUNDS):
        program = draft.program
        totals, equations = (
            find_totals(program, program.binary),
            _held_by(program, program.row_lower == program.row_upper),
        )
        is_balance = (program.row_lower == program.row_upper) | (program.requirement != 0)
        fits = (equations[totals.column] == 1) & ~program.integer[totals.column]
        fits &= totals.parts.holds_any((_held_by(program, is_balance) > 2) | marked(loads, len(program.cost)))
        if not take_out(draft, totals.where(fits)):
            break
    return draft


def _on_arcs_alone(program: Program, is_arc: np.ndarray, is_load: np.ndarray) -> Terms:
    """Only the pattern matters, so all other columns count as constants."""
    constant = np.clip(1.0 * program.binary, program.lower, program.upper)
    fixed = replace(program, lower=np.where(is_arc, program.lower, constant), upper=np.where(is_arc, np.inf, constant))
    normal = normal_form(fixed)
    is_no_node = program.rows.holds_any(is_load) | ((normal.rows.counts() < 2) & (normal.row_lower < normal.row_upper))
    return Terms(normal.without_rows(is_no_node), np.zeros(len(is_arc), bool), is_arc)
