"""Local search from the design in hand."""

from typing import NamedTuple

from gscn_pyomo.prmpa.arrays import Graph, Sites
from gscn_pyomo.prmpa.estimates import Estimates, estimate, temper
from gscn_pyomo.prmpa.evaluation import Allocation, Prices, evaluate
from gscn_pyomo.prmpa.jit import HUGE, Record, inlined
from gscn_pyomo.prmpa.memory import Memory, design_hash, recall
from gscn_pyomo.prmpa.moves import Moves, apply, error_slot, shortlist
from gscn_pyomo.prmpa.repair import Rules, total_breach
from gscn_pyomo.prmpa.simplex import Tree, copy_tree

UNUSABLE = 1e25  # designs that leave demand unserved rank from here up, by how much
PRECISION = 1e-10


class Searcher(NamedTuple):
    graph: Graph
    sites: Sites
    rules: Rules
    tree: Tree
    saved_tree: Tree
    prices: Prices
    allocation: Allocation
    estimates: Estimates
    moves: Moves
    memory: Memory


@inlined
def appraise(graph: Graph, tree: Tree, prices: Prices, allocation: Allocation, memory: Memory, ceiling: float) -> float:
    """The best known lower bound on the cost of the design in hand."""
    value = evaluate(graph, tree, prices, allocation, ceiling)
    if allocation.state.short > 0:
        value = UNUSABLE * (1 + allocation.state.short / (1 + allocation.state.short / 1e4))
    slot = recall(memory, design_hash(allocation.design, allocation.site_hash))
    memory.bound[slot] = max(memory.bound[slot], value)
    return memory.bound[slot]


@inlined
def descend(searcher: Searcher, control: Record, trust: float) -> float:
    """Move while that lowers the cost, at first sparing the locked sites, and return the cost."""
    graph, sites, rules, tree, saved_tree, prices, allocation, estimates, moves, memory = searcher
    design, site_hash, state = allocation.design, allocation.site_hash, allocation.state
    value = appraise(graph, tree, prices, allocation, memory, HUGE)
    sparing, improved = True, True
    while control.local_search and not control.stop:
        here = recall(memory, design_hash(design, site_hash))
        if memory.searched[here] == control.epoch:
            break
        if improved:
            estimate(graph, sites, tree.potential, allocation, prices.gate_cost[state.current], estimates)
            temper(estimates.change, estimates.saving, rules.site_value, design, trust * (value < UNUSABLE))
            copy_tree(tree, saved_tree, graph.bounded)
            total_breach(rules.rows, rules.activity, design)
        ceiling, current, improved = value - PRECISION * abs(value), state.current, False
        bar = HUGE if value >= UNUSABLE else 0.0
        shortlist(sites, rules, design, site_hash, estimates.change, estimates.saving, moves, bar)
        for place in range(len(moves.score)):
            if moves.score[place] >= bar or control.stop:
                break
            move = (moves.sites[place, 0], moves.sites[place, 1], moves.sites[place, 2], moves.sites[place, 3])
            apply(rules, design, move)
            trial = memory.bound[recall(memory, design_hash(design, site_hash))]
            solved = trial < ceiling
            if solved:
                trial = appraise(graph, tree, prices, allocation, memory, ceiling)
            if value < UNUSABLE:
                actual = min(trial - value, abs(moves.estimate[place]))
                moves.error[error_slot(site_hash, move)] = max(0.0, actual - moves.estimate[place])
            if trial < ceiling:
                value, improved = trial, True
                break
            apply(rules, design, move)
            if solved:
                copy_tree(saved_tree, tree, graph.bounded)
                state.current = current
        if not improved:
            sparing = False
            for site in range(len(design)):
                sparing |= rules.locked[site]
                rules.locked[site] = False
            if not sparing:
                memory.searched[recall(memory, design_hash(design, site_hash))] = control.epoch
                break
    return value
