"""The array helpers, each held to its plain meaning."""

import numpy as np
import pytest

from gscn_pyomo.compiler.compressed import Compressed
from gscn_pyomo.compiler.program import TOLERANCE, Program
from gscn_pyomo.compiler.recognition.groups import numbered

LINES = 300


def blocks_of_lines(random):
    firsts = random.integers(0, LINES - 100, 3)
    return np.concatenate([np.arange(first, first + 100) for first in firsts])


def scattered_lines(random):
    return random.integers(0, LINES, 50)


def no_lines(random):
    return np.zeros(0, np.int64)


@pytest.mark.parametrize("choose", [blocks_of_lines, scattered_lines, no_lines])
@pytest.mark.parametrize("seed", range(5))
def test_taken_lines_are_the_chosen_ones_in_their_order(seed, choose):
    random = np.random.default_rng(seed)
    counts = random.integers(0, 20, LINES)
    line = np.repeat(np.arange(LINES), counts)
    matrix = Compressed.from_entries(line, random.integers(0, 1000, len(line)), random.random(len(line)), LINES)
    chosen = choose(random)

    taken = matrix.take(chosen)

    assert len(taken.counts()) == len(chosen)
    for place, number in enumerate(chosen):
        np.testing.assert_array_equal(taken.line(place), matrix.line(number))


@pytest.mark.parametrize("spread", [3, 500, 10**12])
@pytest.mark.parametrize("longest_run", [1, 6])
@pytest.mark.parametrize("seed", range(5))
def test_combinations_of_keys_are_numbered_in_their_sorted_order(seed, longest_run, spread):
    random = np.random.default_rng(seed)
    runs = random.integers(1, longest_run + 1, 60)
    keys = [np.repeat(random.integers(-spread, spread, len(runs)), runs) for _ in range(3)]
    combinations = list(zip(*keys, strict=True))
    in_order = sorted(set(combinations))

    assert numbered(*keys).tolist() == [in_order.index(each) for each in combinations]


@pytest.mark.parametrize(("demand", "left"), [(0.3, 0.0), (0.3 + 1e-7, 1e-7)])
def test_a_part_of_a_program_asks_for_what_is_left_but_not_for_a_rounding_error(demand, left):
    row, side = Compressed(np.array([0, 3]), np.arange(3), np.ones(3)), np.array([demand])
    whole = Program(np.ones(3), 0.0, np.zeros(3), np.ones(3), np.zeros(3, bool), row, side, side, np.array([TOLERANCE]))
    part = whole.around(np.array([0.1, 0.2, 0.0]), np.array([2]))
    assert [*part.row_lower, *part.row_upper] == pytest.approx([left, left], rel=1e-6, abs=0)
