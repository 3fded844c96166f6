"""Solves small blocks of a program alone, to get each one's cost as a function of one of its columns."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from gscn_pyomo.compiler.program import Program

MOST_PIECES = 64  # of one block
MOST_COLUMNS = 400_000  # of all the copies that are solved together
PRECISION = 1e-9


class Block(NamedTuple):
    """Its columns are in no other rows, but for the first, which is its quantity."""

    columns: np.ndarray
    rows: np.ndarray


class Piece(NamedTuple):
    """With one setting of the block's binaries, its cost is a straight line over a range of its quantity."""

    at_low: np.ndarray  # the block's values
    at_high: np.ndarray
    charge: float  # the line's cost at 0
    rate: float

    @property
    def low(self) -> float:
        return self.at_low[0]

    @property
    def high(self) -> float:
        return self.at_high[0]

    def cost(self, quantity: float) -> float:
        return self.charge + self.rate * quantity

    def values(self, quantity: float) -> np.ndarray:
        share = (quantity - self.low) / (self.high - self.low) if self.high > self.low else 0.0
        return self.at_low + share * (self.at_high - self.at_low)


class _Copy(NamedTuple):
    """A block with some of its binaries decided."""

    block: int
    lower: np.ndarray
    upper: np.ndarray

    def fixing(self, column: int, value: float) -> "_Copy":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[column] = upper[column] = value
        return _Copy(self.block, lower, upper)


class _Unsolved(Exception):
    pass


class _Batch:
    """Copies share no rows, so one LP solves them all."""

    def __init__(self, program: Program, blocks: list[Block]) -> None:
        self._program, self._blocks, matrix = program, blocks, program.rows.matrix(len(program.cost))
        self._matrices = [matrix[block.rows][:, block.columns].tocoo() for block in blocks]

    def solve(self, copies: list[_Copy], costs: list[np.ndarray]) -> list[np.ndarray]:
        values = self._solve(copies, np.concatenate(costs), is_elastic=False)
        return np.split(values, np.cumsum([len(copy.lower) for copy in copies])[:-1])

    def feasible(self, copies: list[_Copy]) -> list[_Copy]:
        columns = sum(len(copy.lower) for copy in copies)
        breach = self._solve(copies, np.zeros(columns), is_elastic=True)[columns:].reshape(2, -1).sum(axis=0)
        by_copy = np.split(breach, np.cumsum([len(self._blocks[copy.block].rows) for copy in copies])[:-1])
        return [copy for copy, own in zip(copies, by_copy, strict=True) if own.sum() < 100 * PRECISION]

    def _solve(self, copies: list[_Copy], cost: np.ndarray, is_elastic: bool) -> np.ndarray:
        if not 0 < len(cost) <= MOST_COLUMNS:
            raise _Unsolved
        matrix = sparse.block_diag([self._matrices[copy.block] for copy in copies], "csr")
        rows = np.concatenate([self._blocks[copy.block].rows for copy in copies])
        lower, upper = (np.concatenate(side) for side in zip(*(copy[1:] for copy in copies), strict=True))
        if is_elastic:
            slack, ones = sparse.eye_array(len(rows)), np.ones(2 * len(rows))
            matrix, cost = sparse.hstack([matrix, slack, -slack]), np.r_[cost, ones]
            lower, upper = np.r_[lower, 0 * ones], np.r_[upper, np.inf * ones]
        sides = self._program.row_lower[rows], self._program.row_upper[rows]
        found = optimize.milp(cost, constraints=(matrix, *sides), bounds=(lower, upper))
        if not found.success:
            raise _Unsolved
        return found.x


def pieces_of(program: Program, blocks: list[Block]) -> dict[int, list[Piece]]:
    """By block. One that has too many pieces, or a piece that is no straight line, is left out."""
    batch = _Batch(program, blocks)
    try:
        copies = _settings(program, blocks, batch)
        first = [np.eye(1, len(copy.lower))[0] for copy in copies]
        least, most = (batch.solve(copies, [sign * each for each in first]) for sign in (1, -1))
        costs = [program.cost[blocks[copy.block].columns] for copy in copies]
        at_low, in_middle, at_high = (
            batch.solve(
                [copy.fixing(0, a[0] + share * (b[0] - a[0])) for copy, a, b in zip(copies, least, most, strict=True)],
                costs,
            )
            for share in (0, 0.5, 1)
        )
    except _Unsolved:
        return {}
    pieces, curved = dict[int, list[Piece]](), set()
    for copy, cost, low, middle, high in zip(copies, costs, at_low, in_middle, at_high, strict=True):
        rate = cost @ (high - low) / (high[0] - low[0]) if high[0] > low[0] + PRECISION else 0.0
        pieces.setdefault(copy.block, []).append(Piece(low, high, cost @ low - rate * low[0], rate))
        # The cost is convex in the quantity, so it is straight if its middle lies on the chord.
        if cost @ ((low + high) / 2 - middle) > PRECISION * (np.abs(cost) @ (np.abs(low) + np.abs(high))):
            curved.add(copy.block)
    return {block: own for block, own in pieces.items() if block not in curved}


def _settings(program: Program, blocks: list[Block], batch: _Batch) -> list[_Copy]:
    """Each feasible setting of each block's binaries. They are decided one at a time, so that few are ever tried."""
    binaries = [np.flatnonzero((program.integer & (program.lower < program.upper))[block.columns]) for block in blocks]
    copies = [_Copy(n, program.lower[block.columns], program.upper[block.columns]) for n, block in enumerate(blocks)]
    for depth in range(max(map(len, binaries))):
        done = [copy for copy in copies if depth >= len(binaries[copy.block])]
        going_on = (copy for copy in copies if depth < len(binaries[copy.block]))
        split = [copy.fixing(binaries[copy.block][depth], value) for copy in going_on for value in (0, 1)]
        copies = done + (batch.feasible(split) if split else [])
        count = np.bincount([copy.block for copy in copies], minlength=len(blocks))
        copies = [copy for copy in copies if count[copy.block] <= MOST_PIECES]
    return copies
