"""Sets the published algorithm up on a layout, and records its run."""

from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition.implied_capacities import floored
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.published.loop import QuantityPopulation, new_quantity_population, take_published_turns
from gscn_pyomo.kernels.published.quantities import Plan
from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.runtime.background import in_background, wait_for
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.compilation import off_the_clock


class Tuning(NamedTuple):
    prey: int = 50  # the article's
    iterations: int = 200  # the article's
    first_price: float = 0.1  # of a broken side row, in mean unit costs for a mean coefficient
    lanes_per_slice: int = 300_000  # summed over the turns
    lanes_per_turn: int = 20  # what a turn costs beyond its lanes


TUNING = Tuning()


class History(NamedTuple):
    """By iteration, from the first scattering on."""

    costs: list[float | None]  # of the best feasible prey
    feasible_share: list[float]
    repairs: int
    repaired: int


def run_published(layout: Layout, options: Options, state: SolveState, penalty: float = 0.0) -> History:
    """With a `penalty` for each unit of breach, this is the article's foil without repair."""
    size = options.population or TUNING.prey
    iterations = options.iterations or TUNING.iterations
    chance = 0.0 if penalty else options.repair_probability
    plan = _plan(layout)
    population = new_quantity_population(plan.most, size, iterations, chance, penalty, new_random(options.seed))
    control = population.control
    with off_the_clock(state):
        load(take_published_turns, layout.graph, plan, population, 0)
    running = in_background(_run, layout, plan, population, size * (1 + 2 * iterations), state)
    wait_for([running], lambda: state.seconds_left() <= 0)
    control.stop = True
    running.result()

    rounds = int(control.turn) // size
    done = slice(max(0, (rounds - 1) // 2) + 1)
    costs = [cost + layout.program.offset if cost < HUGE else None for cost in population.curve[done].tolist()]
    return History(costs, population.feasible_share[done].tolist(), int(control.repairs), int(control.repaired))


def _run(layout: Layout, plan: Plan, population: QuantityPopulation, turns: int, state: SolveState) -> None:
    control, offered = population.control, HUGE
    turns_per_slice = 1 + TUNING.lanes_per_slice // (len(plan.most) + TUNING.lanes_per_turn)
    while control.turn < turns and not control.stop:
        take_published_turns(layout.graph, plan, population, min(turns, int(control.turn) + turns_per_slice))
        if control.cost < offered:
            offered = control.cost
            state.offer(layout, _values(layout, plan, population.best))


def _values(layout: Layout, plan: Plan, quantity: np.ndarray) -> np.ndarray:
    graph = layout.graph
    passing = np.bincount(layout.lane_site_arc, quantity, len(graph.site))
    used = plan.forced_open | (np.bincount(graph.site, passing, len(plan.used)) > 0)
    return layout.values_of(np.r_[quantity, passing], used)


def _plan(layout: Layout) -> Plan:
    graph, program = layout.graph, layout.program
    lanes = slice(graph.first_site_arc)

    side = program.rows.take(layout.side_rows)
    constants = np.zeros(len(program.cost))
    constants[layout.other_columns] = program.at_rest()[layout.other_columns]
    rows = layout.rows_by_item(layout.side_rows)
    rows = rows._replace(lower=rows.lower - side.dot(constants), upper=rows.upper - side.dot(constants))
    mean_coefficient = side.reduce(np.add, np.abs(side.value)) / np.maximum(side.counts(), 1)
    mean_cost = np.abs(graph.cost[: graph.first_site]).mean()

    capacity = layout.capacity * layout.sites.upper[graph.site]
    room = np.minimum(graph.room[graph.head[lanes]], capacity[layout.lane_site_arc])
    most = np.minimum(graph.upper[lanes], room)
    step = (np.append(program.integer, False)[layout.column] * layout.item_unit)[lanes]
    is_surplus = graph.head[lanes] == ROOT
    may_exceed = np.arange(len(graph.demand)) >= graph.first_material_node
    may_exceed[graph.tail[graph.first_site_arc + layout.lane_site_arc[is_surplus]]] = True

    # A lane's stage is how far its head is from demand. Materials come last.
    node_stage = layout.level.astype(np.int32)
    node_stage[graph.first_material_node :] = node_stage.max() + 1
    lane_stage = node_stage[graph.head[lanes]]
    stages = int(node_stage.max()) + 1
    stage = np.zeros(len(graph.site), np.int32)
    stage[layout.lane_site_arc] = lane_stage
    order = np.lexsort((graph.cost[lanes], lane_stage)).astype(np.int32)
    forced_open = (layout.sites.lower > 0) & ~layout.idle_is_free
    return Plan(
        rows=rows,
        first_price=TUNING.first_price * mean_cost / np.maximum(mean_coefficient, 1e-12),
        most=np.where(is_surplus, 0.0, floored(most, step)),
        step=step,
        may_exceed=may_exceed,
        forced_open=forced_open,
        site_arc_stage=stage,
        node_stage=node_stage,
        order=order,
        first_of_stage=np.searchsorted(lane_stage[order], np.arange(stages + 1)),
        passing=np.zeros(len(stage)),
        short=np.zeros(len(node_stage)),
        used=forced_open.copy(),
        activity=np.zeros(len(rows.lower)),
        price=np.zeros(len(rows.lower)),
        breach=np.zeros(stages + 1),
        drawn=np.zeros(len(most), np.bool_),
        rank=np.zeros(len(most)),
        reach=np.zeros(len(node_stage)),
    )
