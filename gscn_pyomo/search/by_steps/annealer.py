"""Runs of the annealer on the flows of one design, each from a temperature of its own."""

import math
from typing import NamedTuple

import numpy as np

from gscn_pyomo.compiler.arrays import HUGE, ROOT
from gscn_pyomo.compiler.program import TOLERANCE
from gscn_pyomo.compiler.recognition.groups import marked
from gscn_pyomo.compiler.steps.finding import MOST_ON_A_LANE
from gscn_pyomo.compiler.steps.rerouting import Rerouter, Rerouting
from gscn_pyomo.kernels.jit import load
from gscn_pyomo.kernels.randomness import new_random
from gscn_pyomo.kernels.steps.annealing import anneal, new_course, new_walk
from gscn_pyomo.kernels.steps.cycles import new_cycles
from gscn_pyomo.search.by_steps.prices import TruePrices
from gscn_pyomo.search.compilation import off_the_clock

NAME = "annealing"


class Course(NamedTuple):
    sweeps: float  # tries of each move, if all stayed awake
    heat: float  # the first temperature, as a share of what a step in use costs
    cooling: float = 0.03  # the last temperature over the first
    softness: float = 0.0
    most_moves: float = math.inf
    rebate: float = 0.0  # on every lane's charge until the cold stages, as a share of what a step in use costs
    region: float = math.inf  # nodes; the flows at all others stay


class Tuning(NamedTuple):
    stages: int = 50  # of temperature
    most_per_call: int = 100_000  # moves between two looks at the clock
    cold_share: float = 0.1  # of the stages, in which no fine falls, and the temperature drops away
    lowering: float = 0.97  # of a fine
    seeds: int = 2  # nodes, from which a region grows
    most_rebate: float = 0.8  # of a lane's own charge


TUNING = Tuning()
BRIEFLY = Course(sweeps=150, heat=0.03, softness=0.5, most_moves=1e7)


class Annealer:
    """Shared by the threads."""

    def __init__(self, prices: TruePrices) -> None:
        self._prices, self._rerouter = prices, Rerouter(prices.straightener, prices.sites.is_quantity)
        self._is_loaded = False

    def run(self, values: np.ndarray, free: np.ndarray, course: Course, random: np.random.Generator) -> np.ndarray:
        """The best for the decisions in `values`, or else the last, which break a limit. Flows in use are free too."""
        if not len((straightener := self._prices.straightener).steps.columns):
            return values
        rerouting = self._rerouter.around(values := straightener.restored(values), free)
        routes, tariffs = rerouting.routes, rerouting.tariffs
        is_lane = (tariffs.arcs.counts() > 1) & (tariffs.arcs.counts() <= MOST_ON_A_LANE)
        may_move = np.ones(len(routes.cost) - 1, bool)
        if math.isfinite(course.region):
            is_inside = _region(rerouting, course.region, random)
            may_move = (is_inside[routes.tail] & is_inside[routes.head])[:-1]
            is_lane &= ~tariffs.arcs.holds_any(~may_move)
        order = random.permutation(np.r_[np.flatnonzero(may_move), len(routes.cost) + np.flatnonzero(is_lane)])
        if not len(order):
            return values
        walk = new_walk(routes, tariffs, rerouting.flow, rerouting.level, _first_fines(rerouting), order)
        now = new_course()
        arguments = (
            routes,
            tariffs,
            new_cycles(routes, rerouting.nodes),
            walk,
            now,
            new_random(int(random.integers(2**32))),
        )
        if not self._is_loaded:
            with off_the_clock(self._prices.state):
                load(anneal, *arguments, 1, 1)
            self._is_loaded = True

        moves = max((len(rerouting.level) + len(order)) // 8, 100)  # of a round; taking stock costs a tenth of that
        rounds = math.ceil(min(course.sweeps * len(order), course.most_moves) / moves / TUNING.stages)
        usual = _usual_step(rerouting)
        # A move that empties two lanes at once saves a whole charge. At full price the walk freezes in such ties.
        rebate = np.minimum(course.rebate * usual, TUNING.most_rebate * tariffs.load_price) * rerouting.is_charge
        for progress in np.linspace(0, 1 + TUNING.cold_share, TUNING.stages):
            is_cold = progress > 1
            walk.rebate[:] = 0.0 if is_cold else rebate
            now.temperature = course.heat * usual * course.cooling ** (progress + 10 * max(progress - 1, 0))
            now.softness, now.lowering = (
                course.softness * max(1 - 1.25 * progress, 0),
                1.0 if is_cold else TUNING.lowering,
            )
            for done in range(0, rounds, at_once := max(TUNING.most_per_call // moves, 1)):
                if self._prices.state.seconds_left() > 0:
                    anneal(*arguments, min(at_once, rounds - done), moves)
        flow = walk.best if now.least < HUGE else walk.flow
        return straightener.restored(self._rerouter.values_with(rerouting, flow, values))


def _region(rerouting: Rerouting, size: float, random: np.random.Generator) -> np.ndarray:
    """By node. It grows along the arcs in use, since flow can change only round a cycle of those and one more."""
    routes = rerouting.routes
    is_used = (rerouting.flow > TOLERANCE) & (routes.tail != ROOT) & (routes.head != ROOT)
    tail, head = routes.tail[is_used], routes.head[is_used]
    if size >= len(ends := np.union1d(tail, head)):
        return np.ones(rerouting.nodes, bool)
    is_inside = marked(np.r_[ROOT, random.choice(ends, TUNING.seeds)], rerouting.nodes)
    while is_inside.sum() <= size:
        at_edge = np.flatnonzero(is_inside[tail] != is_inside[head])
        taken = at_edge[random.random(len(at_edge)) < 0.5]
        is_inside[np.r_[tail[taken], head[taken]] if len(at_edge) else random.choice(ends)] = True
    return is_inside


def _usual_step(rerouting: Rerouting) -> float:
    """The mean cost of a load or a curve that is in use."""
    tariffs, level = rerouting.tariffs, rerouting.level
    on_curves, first = level[tariffs.first_curve : tariffs.first_limit], tariffs.first_piece[:-1]
    costs = np.r_[tariffs.load_price, np.abs(tariffs.charge[first] + tariffs.rate[first] * on_curves)]
    costs = costs[(level[: tariffs.first_limit] > TOLERANCE) & (costs > 0)]
    return float(np.median(costs)) if len(costs) else TOLERANCE


def _first_fines(rerouting: Rerouting) -> np.ndarray:
    """By limit: what a unit of flow costs, for each unit of it that the limit counts."""
    routes, tariffs, flow = rerouting.routes, rerouting.tariffs, rerouting.flow
    in_use = max(int((rerouting.level[: tariffs.first_limit] > TOLERANCE).sum()), 1)
    rate = ((np.abs(routes.cost) * flow).sum() + _usual_step(rerouting) * in_use) / max(flow.sum(), TOLERANCE)
    size, count = (
        np.bincount(routes.sums.index, each, len(rerouting.level)) for each in (np.abs(routes.sums.value), None)
    )
    return (rate * count.clip(1) / np.where(count, size, 1))[tariffs.first_limit :]
