"""NSGA-II and MOPSO from pymoo, and a Pareto ant colony.

Given several problems, one for each service level, they trade cost against service, and a last
gene picks the level. Given one, they trade its total cost against its fixed cost.
"""

import math
from collections.abc import Sequence
from typing import Any

import moocore
import numpy as np
from pymoo.algorithms.moo.mopso_cd import MOPSO_CD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.crossover.ux import UX
from pymoo.operators.mutation.pm import PM

from gscn_pyomo.reproduction.problem import Problem

POPULATION = 50
WORST = 1e18
EVAPORATION = 0.15


def _objectives(problems: Sequence[Problem], design: np.ndarray, level: int) -> tuple[float, float]:
    problem = problems[level]
    cost = problem.cost(design)
    if not math.isfinite(cost):
        return WORST, WORST
    if len(problems) > 1:
        return cost, -level
    return cost, float(problem.fixed_cost @ problem.repair(design))


def _exhausted(problems: Sequence[Problem]) -> bool:
    return any(problem.exhausted for problem in problems)


class _Keys(PymooProblem):
    def __init__(self, problems: Sequence[Problem]) -> None:
        super().__init__(n_var=problems[0].sites + 1, n_obj=2, xl=0.0, xu=1.0)
        self._problems = lambda: problems  # pymoo copies its problem, but not a function

    def _evaluate(self, keys: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
        problems = self._problems()
        levels = np.minimum((keys[:, -1] * len(problems)).astype(int), len(problems) - 1)
        out["F"] = np.array(
            [
                (WORST, WORST) if _exhausted(problems) else _objectives(problems, row[:-1] > 0.5, level)
                for row, level in zip(keys, levels, strict=True)
            ],
            float,
        )


def nsga2(problems: Sequence[Problem], random: np.random.Generator) -> None:
    # A key matters only by its side of 0.5, so mutation must be wide enough to cross it.
    search = NSGA2(POPULATION, crossover=UX(), mutation=PM(prob=1.0, eta=1), eliminate_duplicates=False)
    search.setup(_Keys(problems), termination=NoTermination(), seed=int(random.integers(1 << 31)))
    while not _exhausted(problems):
        search.next()


def mopso(problems: Sequence[Problem], random: np.random.Generator) -> None:
    while not _exhausted(problems):  # a swarm has no mutation, so it restarts once it has settled
        swarm = MOPSO_CD(pop_size=POPULATION, archive_size=POPULATION)
        swarm.setup(_Keys(problems), termination=("n_gen", 30), seed=int(random.integers(1 << 31)))
        while swarm.has_next() and not _exhausted(problems):
            swarm.next()


def moaco(problems: Sequence[Problem], random: np.random.Generator) -> None:
    """Each ant follows the trail of one archived design; trails are bounded as in the MAX-MIN ant system."""
    first = problems[0]
    worth = first.capacity / np.maximum(first.fixed_cost, 1e-9)
    appeal = np.array(
        [(worth[first.tier == tier] <= value).mean() for tier, value in zip(first.tier, worth, strict=True)]
    )
    floor = 1 / max(first.sites, 4)
    trails = np.tile(np.clip(0.2 + 0.5 * appeal, floor, 1 - floor), (len(problems), 1))
    archive: list[tuple[tuple[float, float], int, np.ndarray]] = []
    while not _exhausted(problems):
        for level in random.integers(len(problems), size=POPULATION // 2):
            design = problems[level].repair(random.random(first.sites) < trails[level])
            archive.append((_objectives(problems, design, level), level, design))
            if _exhausted(problems):
                return
        kept = moocore.is_nondominated(np.array([objectives for objectives, _, _ in archive], float))
        archive = sorted((entry for entry, keep in zip(archive, kept, strict=True) if keep), key=lambda entry: entry[0])
        for level in range(len(problems)):
            guides = [design for _, own, design in archive if own == level] or [design for _, _, design in archive]
            guide = guides[int(len(guides) * random.random() ** 2)]
            trails[level] = np.clip(trails[level] + EVAPORATION * (guide - trails[level]), floor, 1 - floor)
