"""Groups weighted points that lie close together."""

import heapq

import numpy as np
from scipy.spatial import KDTree

LLOYD_PASSES = 8


def centres_of(points: np.ndarray, weights: np.ndarray, cluster: np.ndarray) -> np.ndarray:
    weights = weights + 1e-12 * (weights.max() or 1.0)  # so that a cluster of no weight lies somewhere too
    sums = np.column_stack([np.bincount(cluster, weights * axis) for axis in points.T])
    return sums / np.bincount(cluster, weights)[:, None]


def clusters_of(points: np.ndarray, weights: np.ndarray, most: int, apart: np.ndarray | None = None) -> np.ndarray:
    """By point, a number from 0. Points with different numbers in `apart` never share one.

    The cluster that is most spread out is halved until there are enough, and then points go to their nearest centre.
    """
    apart = np.zeros(len(points), int) if apart is None else apart
    weights, cluster = weights + 1e-9 * (weights.max() or 1.0), apart.copy()

    def entry(number: int, members: np.ndarray) -> tuple[float, int, np.ndarray, np.ndarray]:
        offsets = points[members] - np.average(points[members], axis=0, weights=weights[members])
        spread = weights[members] @ offsets**2 * (np.ptp(points[members], axis=0) > 0)
        return -spread.sum(), number, members, offsets[:, spread.argmax()] > 0

    heap = sorted(entry(number, np.flatnonzero(apart == number)) for number in range(apart.max() + 1))
    while len(heap) < most and heap[0][0] < 0:
        _, number, members, is_beyond = heapq.heappop(heap)
        if is_beyond.all() or not is_beyond.any():  # they differ only by rounding
            heapq.heappush(heap, (0.0, number, members, is_beyond))
            continue
        cluster[members[is_beyond]] = new = len(heap) + 1
        heapq.heappush(heap, entry(number, members[~is_beyond]))
        heapq.heappush(heap, entry(new, members[is_beyond]))
    spaced = np.column_stack([points, apart * (1 + 2 * np.ptp(points))])
    for _ in range(LLOYD_PASSES):
        cluster = np.unique(KDTree(centres_of(spaced, weights, cluster)).query(spaced)[1], return_inverse=True)[1]
    return cluster
