"""The `prmpa-classic` method: sets the published algorithm up on a compiled model, and records its run."""

from concurrent.futures import wait

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.explanation import describe
from gscn_pyomo.compiler.layout import Layout
from gscn_pyomo.compiler.recognition import Kind, Role
from gscn_pyomo.errors import ModelError, some_of
from gscn_pyomo.prmpa.jit import HUGE, load
from gscn_pyomo.prmpa.published import Shoal, new_shoal, swim
from gscn_pyomo.prmpa.quantities import DELIVERY, SUPPLY, TRANSPORT, Plan
from gscn_pyomo.prmpa.randomness import new_random
from gscn_pyomo.solvers.background import in_background
from gscn_pyomo.solvers.board import Board
from gscn_pyomo.solvers.compilation import off_the_clock
from gscn_pyomo.solvers.options import Options

PREY, ITERATIONS = 50, 200  # the article's
LANES_PER_SLICE = 300_000  # summed over the turns
_STAGE = {Kind.WAREHOUSE: DELIVERY, Kind.MANUFACTURER: TRANSPORT, Kind.SUPPLIER: SUPPLY}


def _refuse_what_it_cannot_repair(compiled: Compiled) -> None:
    layout = compiled.layout
    loose = [gate for gate in layout.gates if gate.kind not in _STAGE]
    if not loose and not len(layout.user_columns):
        return
    names = list(describe(compiled).own_variables)
    names += [
        compiled.extracted.variables[compiled.presolved.columns[gate.lanes[0]]].parent_component().name
        for gate in loose
        if gate.lanes[0] >= 0
    ]
    ranged = np.isin(layout.role, (Role.DEMAND, Role.BALANCE)) & (layout.program.row_lower < layout.program.row_upper)
    names += [compiled.row_name(row) for row in np.flatnonzero(ranged)]
    raise ModelError(
        f"prmpa-classic holds only the network's quantities, with demand met exactly, so it cannot honour "
        f"{some_of(names) or 'a customer without demand_met'}. Use prmpa or hybrid."
    )


def _plan(layout: Layout) -> Plan:
    graph, program, lanes = layout.graph, layout.program, layout.graph.first_gate
    numbers = np.flatnonzero(layout.role <= Role.SITE_RULE)
    rows, side = layout.rows_by_item(numbers), program.rows.take(numbers)
    constants = np.zeros(len(program.cost))
    constants[layout.other_columns] = np.clip(0, program.lower, program.upper)[layout.other_columns]
    rows = rows._replace(lower=rows.lower - side.dot(constants), upper=rows.upper - side.dot(constants))
    first_price = (
        0.1
        * np.abs(graph.cost[: graph.first_site]).mean()
        / np.maximum(side.reduce(np.add, np.abs(side.value)) / np.maximum(np.diff(side.start), 1), 1e-12)
    )
    capacity = graph.upper[lanes : graph.first_site] * layout.sites.upper[graph.site]
    most = np.minimum(np.minimum(graph.upper[:lanes], graph.room[graph.head[:lanes]]), capacity[layout.lane_gate])
    whole = program.integer[layout.column[:lanes]]
    gate_stage = np.array([_STAGE[gate.kind] for gate in layout.gates], np.int32)
    lane_stage, node_stage = gate_stage[layout.lane_gate], np.zeros(len(graph.demand), np.int32)
    node_stage[graph.head[:lanes]] = lane_stage
    order = np.lexsort((graph.cost[:lanes], lane_stage)).astype(np.int32)
    forced = (layout.sites.lower > 0) & ~layout.idle_is_free
    return Plan(
        rows=rows,
        first_price=first_price,
        most=np.where(whole, np.floor(most), most),
        whole=whole,
        forced_open=forced,
        gate_stage=gate_stage,
        node_stage=node_stage,
        order=order,
        first_of_stage=np.searchsorted(lane_stage[order], np.arange(4)),
        passing=np.zeros(len(gate_stage)),
        short=np.zeros(len(node_stage)),
        used=forced.copy(),
        activity=np.zeros(len(numbers)),
        price=np.zeros(len(numbers)),
        breach=np.zeros(4),
        drawn=np.zeros(lanes, np.bool_),
        rank=np.zeros(lanes),
        reach=np.zeros(len(node_stage)),
    )


def _values(layout: Layout, plan: Plan, quantity: np.ndarray) -> np.ndarray:
    graph = layout.graph
    passing = np.bincount(layout.lane_gate, quantity, len(graph.site))
    used = plan.forced_open | (np.bincount(graph.site, passing, len(plan.used)) > 0)
    values = np.append(np.clip(0.0, layout.program.lower, layout.program.upper), 0)
    values[layout.column[: graph.first_site + len(used)]] = np.r_[quantity, passing, used]
    return values[:-1]


def run_classic(compiled: Compiled, options: Options, board: Board, penalty: float = 0.0) -> None:
    """With a `penalty` for each unit of breach, this is the article's foil, which repairs nothing."""
    _refuse_what_it_cannot_repair(compiled)
    layout, size, iterations = compiled.layout, options.population or PREY, options.iterations or ITERATIONS
    plan, chance = _plan(layout), 0.0 if penalty else options.repair_probability
    shoal = new_shoal(plan.most, size, iterations, chance, penalty, new_random(options.seed))
    with off_the_clock(board):
        load(swim, layout.graph, plan, shoal, 0)
    running = in_background(_swim, layout, plan, shoal, size * (1 + 2 * iterations), board)
    while wait([running], 0.01).not_done:
        shoal.control.stop = board.seconds_left() <= 0
    running.result()
    control = shoal.control
    done = max(0, (int(control.turn) // size - 1) // 2)
    board.statistics |= {
        "iterations": done,
        "convergence": [
            compiled.cost_unit * (cost + layout.program.offset) if cost < HUGE else None
            for cost in shoal.curve[: done + 1].tolist()
        ],
        "feasible_share": shoal.feasible_share[: done + 1].tolist(),
        "repairs": int(control.repairs),
        "repair_rate": float(control.repaired / control.repairs) if control.repairs else None,
    }


def _swim(layout: Layout, plan: Plan, shoal: Shoal, turns: int, board: Board) -> None:
    control, offered = shoal.control, HUGE
    while control.turn < turns and not control.stop:
        swim(layout.graph, plan, shoal, min(turns, int(control.turn) + 1 + LANES_PER_SLICE // (len(plan.most) + 20)))
        if control.cost < offered:
            offered = control.cost
            board.offer(layout, _values(layout, plan, shoal.best))
