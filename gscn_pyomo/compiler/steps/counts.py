"""The integers that the network search relaxes, and that the search by steps decides."""

import numpy as np

from gscn_pyomo.compiler.decomposition.splitting import FEWEST_COUPLINGS, is_coupled
from gscn_pyomo.compiler.layout import Layout, Role
from gscn_pyomo.compiler.recognition.groups import marked


def find_counts(layout: Layout) -> np.ndarray:
    """By column: loads, shifts, charges and the like. Assignments are among them if their network misjudges them."""
    is_count = layout.is_decision & ~marked(layout.site_columns, len(layout.program.cost))
    return is_count if _are_entangled(layout) else is_count & ~layout.is_assignment


def _are_entangled(layout: Layout) -> bool:
    """Annealing sees a side constraint only as a price, which says little where many of them hold assignments."""
    if not layout.has_network or not layout.is_undecided.any() or not layout.is_assignment.any():
        return False
    side_rows = layout.program.rows.take(np.flatnonzero(layout.role == Role.SIDE))
    return side_rows.holds_any(layout.is_assignment).sum() >= FEWEST_COUPLINGS and not is_coupled(layout)
