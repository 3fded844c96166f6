"""Measures of fronts, and the rank tests."""

from collections.abc import Mapping, Sequence

import moocore
import numpy as np
from scipy import stats

REFERENCE = 1.1  # on both axes, once the best front spans 0 to 1


def normalised(points: np.ndarray, best: np.ndarray) -> np.ndarray:
    """Both objectives are minimised. Dominated points are dropped."""
    low, high = best.min(axis=0), best.max(axis=0)
    return moocore.filter_dominated((points - low) / np.where(high > low, high - low, 1))


def hypervolume_share(points: np.ndarray, best: np.ndarray) -> float:
    """As a share of the best front's."""
    if not len(points):
        return 0.0
    own, whole = (moocore.hypervolume(normalised(each, best), ref=[REFERENCE, REFERENCE]) for each in (points, best))
    return own / whole


def spacing(points: np.ndarray, best: np.ndarray) -> float | None:
    """Schott's index: the spread of each point's city-block distance to its nearest neighbour."""
    points = normalised(points, best) if len(points) else points
    if len(points) < 3:
        return None
    distance = np.abs(points[:, None] - points).sum(axis=2) + np.diag(np.full(len(points), np.inf))
    return float(distance.min(axis=1).std(ddof=1))


def rank_test(samples: Mapping[str, Sequence[float]], against: str) -> dict[str, object]:
    """Kruskal-Wallis over all, and Mann-Whitney against one, with Holm's correction. Lower values rank first."""
    pooled = np.concatenate(list(samples.values()))
    ranks = np.split(stats.rankdata(pooled), np.cumsum([len(each) for each in samples.values()])[:-1])
    differ = len(set(pooled)) > 1 and len(samples) > 1
    raw = {
        name: float(stats.mannwhitneyu(sample, samples[against]).pvalue)
        if len({*sample, *samples[against]}) > 1
        else 1.0
        for name, sample in samples.items()
        if name != against and against in samples
    }
    corrected, highest = {}, 0.0
    for place, name in enumerate(sorted(raw, key=raw.__getitem__)):
        highest = corrected[name] = min(1.0, max(highest, raw[name] * (len(raw) - place)))
    return {
        "mean_rank": {name: float(own.mean()) for name, own in zip(samples, ranks, strict=True)},
        "kruskal_wallis_p": float(stats.kruskal(*samples.values()).pvalue) if differ else 1.0,
        f"p_against_{against}": corrected,
    }
