"""ANN: a neural network predicts which sites open, and the MILP completes the design."""

import functools
import warnings
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier

from gscn_pyomo.compiler.compiled import compile_model
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.model.library import build_model
from gscn_pyomo.network.made_up.generator import generate_network
from gscn_pyomo.reproduction.problem import Problem
from gscn_pyomo.reproduction.rivals.fix_and_optimise import complete_by_milp
from gscn_pyomo.runtime.options import Options
from gscn_pyomo.runtime.state import SolveState
from gscn_pyomo.search.tuned import Search

TRAINING_NETWORKS = 80
FIRST_TRAINING_SEED = 10_000  # clear of the seeds of the study's own networks
UNDECIDED_SHARE = 0.4  # at least
SURE = 0.97  # the probability from which a prediction is fixed


def features(layout: Layout) -> np.ndarray:
    """For each site, measures relative to its tier, so that they carry over between networks of any size."""
    graph, sites, count = layout.graph, layout.sites, len(layout.sites.lower)
    site_arc_count = np.maximum(np.bincount(graph.site, minlength=count), 1)

    def by_site(by_site_arc: np.ndarray) -> np.ndarray:
        return np.bincount(graph.site, by_site_arc, count) / site_arc_count

    lanes = [
        np.sort(graph.cost[first:last]) for first, last in zip(graph.first_lane, graph.first_lane[1:], strict=False)
    ]
    near = by_site(np.array([costs[: 1 + len(costs) // 3].mean() if len(costs) else 0 for costs in lanes]))
    inbound = np.bincount(graph.head[: graph.first_site_arc], graph.cost[: graph.first_site_arc], len(graph.demand))
    inbound = np.asarray(
        inbound / np.maximum(np.bincount(graph.head[: graph.first_site_arc], minlength=len(inbound)), 1)
    )
    inbound[0] = 0
    own = by_site(graph.cost[graph.first_site_arc : graph.first_site] + inbound[graph.tail[graph.first_site_arc :]])
    side = np.flatnonzero(layout.role == Role.SIDE)
    burden = layout.item_costs(layout.program.rows.take(side).combine(np.ones(len(side)), len(layout.program.cost)))
    excess = by_site(burden[graph.first_site_arc : graph.first_site])
    is_plant = by_site(1.0 * (layout.column[graph.first_site_arc : graph.first_site] >= 0))
    spread = graph.cost[graph.first_site :][:count] / np.maximum(sites.capacity, 1e-9)
    rows = np.zeros((count, 11))
    for tier, need in enumerate(sites.need):
        members = slice(sites.first_of_tier[tier], sites.first_of_tier[tier + 1])
        capacity, full = sites.capacity[members] / max(need, 1e-9), (near + own + spread)[members]
        scale = full.std() + 1e-9
        cheaper = np.array([capacity[full < value].sum() for value in full])
        columns = [(each[members] - each[members].mean()) / scale for each in (near, own, spread)]
        columns += [(full - full.min()) / scale, cheaper, cheaper + capacity, capacity, is_plant[members]]
        columns += [np.full_like(full, 1 / (capacity.sum() + 1e-9)), np.full_like(full, np.log(len(full)))]
        columns += [(excess[members] - excess[members].mean()) / (excess[members].std() + 1e-9)]
        rows[members] = np.clip(np.column_stack(columns), -5, 5)
    return rows


@functools.cache
def trained() -> Any:
    """Fitted once for each process, on generated networks that `prmpa` has solved."""
    random, examples, labels = np.random.default_rng(0), [], []
    for seed in range(FIRST_TRAINING_SEED, FIRST_TRAINING_SEED + TRAINING_NETWORKS):
        sizes = (int(random.integers(low, high)) for low, high in ((5, 40), (2, 16), (3, 11)))
        network = generate_network(*sizes, tightness=random.uniform(0.2, 0.8), seed=seed)
        layout = compile_model(build_model(network.replace(settings={"integer_flows": False}))).layout
        state = SolveState(None)
        Search(layout, Options(iterations=2, threads=1), state).run()
        if state.incumbent:
            free = layout.sites.lower < layout.sites.upper
            examples.append(features(layout)[free])
            labels.append(layout.design_of(state.incumbent.values)[free])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it stops at its iteration limit by design
        return MLPClassifier((32, 16), alpha=0.5, max_iter=300, random_state=0).fit(
            np.vstack(examples), np.concatenate(labels)
        )


def neural_milp(problem: Problem, random: np.random.Generator) -> None:
    """The sites of which the network is least sure stay free; more are freed while there is no design."""
    if not problem.sites:
        problem.cost([])
        return
    with problem._state.paused():
        network = trained()
    chance = network.predict_proba(features(problem._layout)[problem._free])[:, 1]
    unsure_first = np.argsort(np.abs(chance - 0.5) + random.normal(0, 0.02, problem.sites))
    design = problem.repair(chance > 0.5)
    problem.cost(design)
    unsure = max(UNDECIDED_SHARE, np.mean(np.abs(chance - 0.5) < SURE - 0.5))
    for share in (unsure, (1 + unsure) / 2, 1.0):
        if (
            problem.exhausted
            or complete_by_milp(problem, design, unsure_first[: int(np.ceil(share * problem.sites))]) is not None
        ):
            return
