"""The most of each product that a best design needs to handle. It gives a limit to sites that have no capacity.

Goods are *pulled* by demand, through the recipes that make them, and *pushed* by returns and byproducts, through the
recipes that use them up. A run that one product pushes pulls its other inputs, and the other way round. Anything more
could be left out of a design at no cost, unless it earns money or fills a minimum; callers add those amounts to both.
"""

from typing import NamedTuple

import numpy as np

MOST_ROUNDS = 400
SETTLED = 1e-12
MARGIN = 1e-6  # for what further rounds would add
ENDLESS = 1e13  # no solver could hold a larger limit


class Recipes(NamedTuple):
    """By recipe and product, net."""

    uses: np.ndarray
    yields: np.ndarray


class Volumes(NamedTuple):
    """Infinite where none follows."""

    units: np.ndarray  # by product
    runs: np.ndarray  # by recipe


def needed_volumes(recipes: Recipes, pulled: np.ndarray, pushed: np.ndarray, forced_runs: np.ndarray) -> Volumes:
    need, surplus = pulled, pushed
    for round_number in range(2 * MOST_ROUNDS):
        pulls, pushes = _runs_for(need, recipes.yields), _runs_for(surplus, recipes.uses)
        pull, push = pulls.max(axis=1, initial=0) + forced_runs, pushes.max(axis=1, initial=0)
        new_need = pulled + _amounts(recipes.uses, pull[:, None] + _by_others(pushes))
        new_surplus = pushed + _amounts(recipes.yields, (push + forced_runs)[:, None] + _by_others(pulls))
        growing = (new_need > need * (1 + SETTLED)) | (new_surplus > surplus * (1 + SETTLED))
        if not growing.any():
            break
        endless = (new_need + new_surplus > ENDLESS) | (growing & (round_number >= MOST_ROUNDS))
        need, surplus = np.where(endless, np.inf, new_need), np.where(endless, np.inf, new_surplus)
        pulled, pushed = np.where(endless, np.inf, pulled), np.where(endless, np.inf, pushed)
    return Volumes((need + surplus) * (1 + MARGIN), (pull + push) * (1 + MARGIN))


def possible_volumes(recipes: Recipes, room: np.ndarray, returned: np.ndarray, most_runs: np.ndarray) -> Volumes:
    """What no design exceeds. `room` is each product's demand and all that could be left in stock."""
    runs = most_runs
    for _ in range(MOST_ROUNDS):
        taken = room + _amounts(recipes.uses, runs[:, None])
        given = returned + _amounts(recipes.yields, runs[:, None])
        fewer = np.minimum(_runs_for(taken, recipes.yields, np.inf), _runs_for(given, recipes.uses, np.inf))
        before, runs = runs, np.minimum(runs, fewer.min(axis=1, initial=np.inf))
        if (runs >= before * (1 - MARGIN)).all():
            break
    return Volumes(np.minimum(taken, given) * (1 + MARGIN), runs * (1 + MARGIN))


def _runs_for(units: np.ndarray, per_run: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    return np.divide(units, per_run, out=np.full(per_run.shape, otherwise), where=per_run > 0)


def _amounts(per_run: np.ndarray, runs: np.ndarray) -> np.ndarray:
    return np.multiply(per_run, runs, out=np.zeros(per_run.shape), where=per_run > 0).sum(axis=0)


def _by_others(runs: np.ndarray) -> np.ndarray:
    """For each recipe and product, the most runs that any other product calls for."""
    ranked = np.sort(np.pad(runs, ((0, 0), (1, 0))), axis=1)
    most, second = ranked[:, -1:], ranked[:, -2:-1]
    return np.where(runs == most, second, most)
