"""Grouping and counting over arrays."""

import numpy as np

NONE = -1


def numbered(*keys: np.ndarray) -> np.ndarray:
    """A number from 0 up for each distinct combination of the keys, in their sorted order."""
    number = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        lowest = int(key.min(initial=0))
        width = int(key.max(initial=0)) - lowest + 1
        if width > len(key) + (1 << 20):
            key = np.unique(key, return_inverse=True)[1]
            lowest, width = 0, len(key)
        number = _compacted(number * width + key - lowest)
    return number


def _compacted(key: np.ndarray) -> np.ndarray:
    """Without a sort where the keys are dense."""
    if (highest := key.max(initial=0)) <= 8 * len(key):
        return (marked(key, highest + 1).cumsum(dtype=np.int32) - 1).take(key).astype(np.int64)
    # Equal keys mostly stand together, so one of each run is sorted.
    first = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    return np.repeat(np.unique(key[first], return_inverse=True)[1], np.diff(first, append=len(key)))


def any_member(group: np.ndarray) -> np.ndarray:
    """By group: the place of its first member."""
    member = np.zeros(group.max(initial=NONE) + 1, np.int64)
    member[group[::-1]] = np.arange(len(group))[::-1]
    return member


def best_member(group: np.ndarray, badness: np.ndarray, groups: int) -> np.ndarray:
    """By group: the place of its first member with the least badness, or NONE if it is empty."""
    best = np.full(groups, NONE)
    winners = np.flatnonzero(badness == least_by(group, badness, groups)[group])[::-1]
    best[group[winners]] = winners
    return best


def least_by(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, values.astype(float, copy=False))
    return least


def sum_by(group: np.ndarray, values: np.ndarray, groups: int) -> np.ndarray:
    return np.bincount(group, values, groups).astype(float, copy=False)


def marked(places: np.ndarray, size: int) -> np.ndarray:
    flags = np.zeros(size, bool)
    flags[places] = True
    return flags


def looked_up(values: np.ndarray, places: np.ndarray, otherwise: float) -> np.ndarray:
    """The value at each place, and `otherwise` where the place is NONE."""
    if not len(values):
        return np.full(len(places), otherwise, np.result_type(values, otherwise))
    return np.where(places == NONE, otherwise, values[places])


def random_keys(count: int) -> np.ndarray:
    """Their sum over a set tells it from other sets."""
    return np.random.default_rng(0).integers(1, 1 << 62, count)


class Ratios:
    """Items whose values are known relative to one another within each class: a weighted union-find."""

    TOLERANCE = 1e-11

    def __init__(self, count: int) -> None:
        self.root = np.arange(count)
        self.value = np.ones(count)
        self._size = np.ones(count, np.int64)
        self._place = np.zeros(count, np.int64)  # scratch space, by root
        self._members: dict[int, list[np.ndarray]] = {}

    def join(self, items: np.ndarray, wanted: np.ndarray) -> bool:
        """Make the items' values proportional to `wanted`, unless that contradicts what is known."""
        root, factor = self.root[items], wanted / self.value[items]
        places = np.arange(len(root))
        self._place[root] = places
        speaker = self._place[root]  # one item speaks for each class
        is_same = factor == factor[speaker]
        if not is_same.all() and np.abs(factor / factor[speaker] - 1).max() > self.TOLERANCE:
            return False
        speakers = speaker == places
        roots, factor = root[speakers], factor[speakers]
        if len(roots) == 2:
            self._merge_two(int(roots[0]), int(roots[1]), factor[1] / factor[0])
        elif len(roots) > 2:
            self._merge(roots, factor)
        return True

    def join_as_they_are(self, keeper: np.ndarray) -> None:
        """Each class goes to the one that `keeper` gives for its root. No value changes."""
        self.root = keeper[self.root].astype(np.int64)
        self._size = np.bincount(self.root, minlength=len(self.root))
        order, ends = np.argsort(self.root, kind="stable"), np.cumsum(self._size)
        joined = np.flatnonzero(self._size > 1).tolist()
        self._members = {root: [order[ends[root] - self._size[root] : ends[root]]] for root in joined}

    def _merge_two(self, keeper: int, other: int, factor: float) -> None:
        """The usual case, in which arrays would only cost time."""
        if self._size[other] > self._size[keeper]:
            keeper, other, factor = other, keeper, 1 / factor
        moved = np.concatenate(self._members.pop(other)) if self._size[other] > 1 else np.array([other])
        if keeper not in self._members:
            self._members[keeper] = [np.array([keeper])]
        self._members[keeper].append(moved)
        self._size[keeper] += len(moved)
        self.value[moved] *= factor
        self.root[moved] = keeper

    def _merge(self, roots: np.ndarray, factor: np.ndarray) -> None:
        """The largest class keeps its values, and takes in the others."""
        size = self._size[roots]
        largest = int(size.argmax())
        keeper, factor = int(roots[largest]), factor / factor[largest]
        members = self._members.setdefault(keeper, [roots[largest : largest + 1]])
        self._size[keeper] = size.sum()
        size[largest] = 0
        alone = roots[size == 1]
        self.value[alone] *= factor[size == 1]
        self.root[alone] = keeper
        members.append(alone)
        for other in (size > 1).nonzero()[0].tolist():
            moved = np.concatenate(self._members.pop(int(roots[other])))
            self.value[moved] *= factor[other]
            self.root[moved] = keeper
            members.append(moved)
