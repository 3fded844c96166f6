"""Picks the cheapest lanes that fill a capacity, without sorting them."""

from gscn_pyomo.compiler.arrays import HUGE, Floats, Ints
from gscn_pyomo.kernels.jit import as_index, as_int, kernel

MOST_CORRECTIONS = 6  # of a guess, lane by lane


@kernel
def _swap(lane: Ints, amount: Floats, margin: Floats, first: int, second: int) -> None:
    one, other = as_index(first), as_index(second)
    lane[one], lane[other] = lane[other], lane[one]
    amount[one], amount[other] = amount[other], amount[one]
    margin[one], margin[other] = margin[other], margin[one]


@kernel
def keep_cheapest(lane: Ints, amount: Floats, margin: Floats, count: int, capacity: float) -> int:
    """Weighted quickselect: bring forward the lanes that fill `capacity`, with the part-used one last."""
    low, high = 0, count - 1
    while low < high:
        pivot = margin[(low + high) // 2]
        left, right = low, high
        while left <= right:
            while margin[left] < pivot:
                left += 1
            while margin[right] > pivot:
                right -= 1
            if left <= right:
                _swap(lane, amount, margin, left, right)
                left += 1
                right -= 1

        cheaper = 0.0
        for i in range(low, right + 1):
            cheaper += amount[i]
        between = amount[right + 1] if left - right == 2 else 0.0  # one lane may be left between the two parts
        if right >= low and cheaper >= capacity:
            high = right
        elif (left - right == 2 and cheaper + between >= capacity) or left > high:
            low = high = right + 1
            capacity -= cheaper
        else:
            low = left
            capacity = capacity - cheaper - between
    amount[low] = min(amount[low], capacity)
    return low + 1


@kernel
def _lowest(margin: Floats, first: int, last: int, sign: float) -> int:
    """The place of the lowest margin times `sign`."""
    place, least = first, HUGE
    for i in range(as_index(first), as_index(last)):
        is_lower = sign * margin[i] < least
        place = as_int(i) if is_lower else place
        least = sign * margin[i] if is_lower else least
    return place


@kernel
def _total(amount: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += amount[i]
    return total


@kernel
def keep_cheapest_near(lane: Ints, amount: Floats, margin: Floats, count: int, capacity: float, guess: float) -> int:
    """`keep_cheapest`, given a guess at the part-used lane's margin. It has few branches that cannot be predicted."""
    kept, carried = as_int(0), 0.0
    for i in range(count):
        is_cheaper = margin[i] < guess
        carried += amount[i] * is_cheaper
        _swap(lane, amount, margin, i, kept)
        kept += is_cheaper
    for _ in range(MOST_CORRECTIONS):
        if carried >= capacity and kept:
            _swap(lane, amount, margin, _lowest(margin, as_int(0), kept, -1.0), kept - 1)
            kept -= 1
            carried = _total(amount, kept)  # subtracting a huge amount would leave its rounding error
            if carried < capacity:
                amount[kept] = min(amount[kept], capacity - carried)
                return kept + 1
        elif kept < count:
            _swap(lane, amount, margin, _lowest(margin, kept, count, 1.0), kept)
            if carried + amount[kept] >= capacity:
                amount[kept] = capacity - carried
                return kept + 1
            carried += amount[kept]
            kept += 1
    return keep_cheapest(lane, amount, margin, count, capacity)
