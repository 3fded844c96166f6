"""Local search from the design in hand."""

from typing import NamedTuple

from gscn_pyomo.compiler.arrays import HUGE, Graph, Sites
from gscn_pyomo.kernels.flows.evaluation import Allocation, MultiplierPool, evaluate
from gscn_pyomo.kernels.flows.spanning_tree import Tree, copy_tree
from gscn_pyomo.kernels.jit import Record, inlined
from gscn_pyomo.kernels.pointers import by_pointer
from gscn_pyomo.kernels.predators.estimates import Estimates, estimate, temper
from gscn_pyomo.kernels.predators.memory import Memory, design_hash, recall
from gscn_pyomo.kernels.predators.moves import Moves, apply, error_slot, shortlist
from gscn_pyomo.kernels.predators.repair import Rules, total_breach

UNUSABLE = 1e25  # designs that leave demand unserved rank from here up, by how much
LARGEST_SHORTAGE = 1e4  # what that amount levels off at, so that the rank stays below HUGE
PRECISION = 1e-10  # a smaller relative gain is none


@by_pointer
class Searcher(NamedTuple):
    graph: Graph
    sites: Sites
    rules: Rules
    tree: Tree
    saved_tree: Tree
    multipliers: MultiplierPool
    allocation: Allocation
    estimates: Estimates
    moves: Moves
    memory: Memory


@inlined
def appraise(
    graph: Graph, tree: Tree, pool: MultiplierPool, allocation: Allocation, memory: Memory, ceiling: float
) -> tuple[float, float]:
    """The best known lower bound on the cost of the design in hand, and the one that its flow gives."""
    of_flow = evaluate(graph, tree, pool, allocation, ceiling)
    short = allocation.status.short
    if short > 0:
        of_flow = UNUSABLE * (1 + short / (1 + short / LARGEST_SHORTAGE))
    slot = recall(memory, design_hash(allocation.design, allocation.site_hash))
    memory.bound[slot] = max(memory.bound[slot], of_flow)
    return memory.bound[slot], of_flow


@inlined
def descend(searcher: Searcher, control: Record, trust: float, rival: float) -> float:
    """Move while that lowers the cost, at first sparing the locked sites, and return the cost.

    Most of the time goes on moves that fail. So while the design is dearer than `rival`, which it has to beat to be
    kept, one such move ends the round.
    """
    graph, sites, rules, pool = searcher.graph, searcher.sites, searcher.rules, searcher.multipliers
    tree, saved_tree, allocation = searcher.tree, searcher.saved_tree, searcher.allocation
    estimates, moves, memory = searcher.estimates, searcher.moves, searcher.memory
    design, site_hash, status = allocation.design, allocation.site_hash, allocation.status
    cost, of_flow = appraise(graph, tree, pool, allocation, memory, HUGE)
    improved = True
    while control.local_search and not control.stop:
        if memory.searched[recall(memory, design_hash(design, site_hash))] == control.epoch:
            break
        is_usable = cost < UNUSABLE
        if improved:
            estimate(graph, sites, tree.potential, allocation, pool.site_arc_cost[status.current], estimates)
            temper(estimates.change, estimates.saving, rules.site_value, design, trust * is_usable)
            copy_tree(tree, saved_tree, graph.bounded)
            total_breach(rules.rows, rules.activity, design)
        # Estimates are for flows. Where whole units add to a design's cost, a dearer flow may still win.
        bar = (cost - of_flow) * control.has_assignments if is_usable else HUGE
        shortlist(sites, rules, design, site_hash, estimates, moves, bar)

        # Take the first move that gains.
        ceiling = cost - PRECISION * abs(cost)
        best_multipliers = status.current
        improved = False
        for place in range(len(moves.score)):
            if moves.score[place] >= bar or control.stop:
                break
            move = (moves.sites[place, 0], moves.sites[place, 1], moves.sites[place, 2], moves.sites[place, 3])
            apply(rules, design, move)
            trial = memory.bound[recall(memory, design_hash(design, site_hash))]
            trial_flow = trial
            needs_flows = trial < ceiling
            if needs_flows:
                trial, trial_flow = appraise(graph, tree, pool, allocation, memory, ceiling)
            if is_usable:
                change = trial_flow - of_flow if control.has_assignments else trial - cost
                actual = min(change, abs(moves.estimate[place]))
                moves.error[error_slot(site_hash, move)] = max(0.0, actual - moves.estimate[place])
            if trial < ceiling:
                cost, of_flow = trial, trial_flow
                improved = True
                break
            apply(rules, design, move)
            if needs_flows:
                copy_tree(saved_tree, tree, graph.bounded)
                status.current = best_multipliers
                if is_usable and cost > rival:
                    break
        if improved:
            continue

        any_locked = False
        for site in range(len(design)):
            any_locked |= rules.locked[site]
            rules.locked[site] = False
        if not any_locked:
            memory.searched[recall(memory, design_hash(design, site_hash))] = control.epoch
            break
    return cost
