"""What one solve of a model leaves for the next. Designs and multipliers are only hints, so stale ones do no harm."""

import numpy as np

from gscn_pyomo.compiler.compiled import Compiled
from gscn_pyomo.compiler.extraction import Extracted
from gscn_pyomo.runtime.state import SolveState


class Memory:
    def __init__(self) -> None:
        self.extracted: Extracted | None = None
        self._design: np.ndarray | None = None  # by the user's column
        self._prices: dict[str, np.ndarray] = {}  # by relaxation and the user's row, in the user's units

    def keep(self, compiled: Compiled, state: SolveState) -> None:
        presolved, rows = compiled.presolved, len(compiled.extracted.constraints)
        self._design = presolved.restored(state.incumbent.values) if state.incumbent else self.design_for(compiled)
        self._prices = {}
        for name, prices in state.prices.items():
            self._prices[name] = np.zeros(rows)
            self._prices[name][presolved.rows] = prices[: len(presolved.rows)] * _price_unit(compiled)
        self.extracted = compiled.extracted

    def design_for(self, compiled: Compiled) -> np.ndarray | None:
        if self._design is None or self.extracted is None:
            return None
        return _carried_over(self._design, self.extracted.variables, compiled.extracted.variables)

    def prices_for(self, compiled: Compiled) -> dict[str, np.ndarray]:
        """By the layout's row."""
        rows, found = compiled.presolved.rows, {}
        for name, prices in self._prices.items() if self.extracted else ():
            assert self.extracted
            own = _carried_over(prices, self.extracted.constraints, compiled.extracted.constraints)
            if own is not None:
                found[name] = np.pad(own[rows] / _price_unit(compiled), (0, len(compiled.layout.role) - len(rows)))
        return found


def _price_unit(compiled: Compiled) -> np.ndarray:
    return compiled.presolved.objective.unit / compiled.presolved.row_unit


def _carried_over(numbers: np.ndarray, old: list[object], new: list[object]) -> np.ndarray | None:
    """By place where there are as many, as in a model that was built again; otherwise by the components themselves."""
    if len(old) == len(new):
        return numbers
    known = dict(zip(map(id, old), numbers.tolist(), strict=True))
    return np.array([known.get(id(each), 0.0) for each in new]) if known.keys() & map(id, new) else None
