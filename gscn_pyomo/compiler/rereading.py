"""What each row of a model was read from, so that a later reading can keep the rows that have not changed."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from gscn_pyomo.pyomo_internals import stored_values


@dataclass
class Sources:
    """The mutable parameters and named expressions of one row after another."""

    parameters: list[Any] = field(default_factory=list)
    named: list[Any] = field(default_factory=list)
    is_volatile: bool = False  # of the row in hand: it depends on more, such as which variables are fixed
    _ends: list[tuple[int, int, bool]] = field(default_factory=lambda: [(0, 0, False)])

    def end_row(self) -> None:
        self._ends.append((len(self.parameters), len(self.named), self.is_volatile))
        self.is_volatile = False

    def take_snapshot(self) -> None:
        self._values, self._contents = stored_values(self.parameters), list(map(_content, self.named))

    def changed_rows(self) -> np.ndarray:
        """By row: whether anything that it was read from differs from the snapshot."""
        parameter_ends, named_ends, is_volatile = np.array(self._ends).T
        changed = is_volatile[1:] > 0
        if (values := stored_values(self.parameters)) != self._values:
            places = np.flatnonzero(np.array(values, object) != np.array(self._values, object))
            changed[np.searchsorted(parameter_ends, places, "right") - 1] = True
        for place, (named, (held, terms)) in enumerate(zip(self.named, self._contents, strict=True)):
            if named.expr is not held or _content(named)[1] != terms:
                changed[np.searchsorted(named_ends, place, "right") - 1] = True
        return changed

    def take_rows(self, earlier: "Sources", first: int, count: int) -> None:
        """Those of some consecutive rows that are kept."""
        ends = earlier._ends[first : first + count + 1]
        shift = len(self.parameters) - ends[0][0], len(self.named) - ends[0][1]
        self.parameters += earlier.parameters[ends[0][0] : ends[-1][0]]
        self.named += earlier.named[ends[0][1] : ends[-1][1]]
        self._ends += [(parameters + shift[0], named + shift[1], False) for parameters, named, _ in ends[1:]]


def _content(named: Any) -> tuple[Any, int]:
    held = named.expr
    return held, held.nargs() if hasattr(held, "nargs") else 0
