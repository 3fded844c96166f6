"""Green supply chain network design in Pyomo.

    import gscn_pyomo as gscn

    model = gscn.build_model(gscn.read_network("my-network"))
    print(gscn.solve(model, time_limit=10))

Names load on first use, so that `gscn --help` need not wait for Pyomo, pandas and Numba.
"""

import importlib
from typing import TYPE_CHECKING, Any

import wrapt

__version__ = "0.1.0"

_HOMES = {
    "errors": ("InputError", "InputWarning", "ModelError"),
    "network.data": ("Network",),
    "network.reading.reader": ("read_network",),
    "network.writing": ("write_network",),
    "network.made_up.generator": ("generate_network",),
    "model.library": ("build_model", "add_sites", "add_flows", "build_formulation"),
    "model.components": ("view_of",),
    "model.view": ("View", "Row"),
    "model.ledger": ("Ledger",),
    "model.verification": ("verify", "Verification", "Violation"),
    "model.files.export": ("export_model",),
    "compiler.explanation": ("explain", "Explanation"),
    "solvers.solving": ("solve",),
    "solvers.session": ("Session",),
    "solvers.progress": ("Improvement",),
    "solvers.result": ("Result",),
    "solvers.cross_check": ("cross_check", "CrossCheck"),
    "solvers.baselines": ("baseline",),
    "study.diffs": ("diff", "Diff"),
    "solvers.rule_prices": ("price_rules",),
    "study.reasons": ("why",),
    "study.fronts": ("front", "Front"),
    "study.sweeps": ("sweep", "Sweep", "what_if"),
    "study.locating.locations": ("locate", "Locations"),
    "study.merging": ("solve_merged",),
    "reproduction.comparison": ("compare", "Comparison"),
    "reproduction.problem": ("Problem",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = list(_HOME_OF)

if TYPE_CHECKING:
    from gscn_pyomo.compiler.explanation import Explanation as Explanation
    from gscn_pyomo.compiler.explanation import explain as explain
    from gscn_pyomo.errors import InputError as InputError
    from gscn_pyomo.errors import InputWarning as InputWarning
    from gscn_pyomo.errors import ModelError as ModelError
    from gscn_pyomo.model.ledger import Ledger as Ledger
    from gscn_pyomo.model.library import add_flows as add_flows
    from gscn_pyomo.model.library import add_sites as add_sites
    from gscn_pyomo.model.library import build_model as build_model
    from gscn_pyomo.model.verification import verify as verify
    from gscn_pyomo.model.view import Row as Row
    from gscn_pyomo.model.view import View as View
    from gscn_pyomo.network.data import Network as Network
    from gscn_pyomo.network.reading.reader import read_network as read_network
    from gscn_pyomo.solvers.result import Result as Result
    from gscn_pyomo.solvers.rule_prices import price_rules as price_rules
    from gscn_pyomo.solvers.session import Session as Session
    from gscn_pyomo.solvers.solving import solve as solve


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _register_solvers(_: object) -> None:
    importlib.import_module("gscn_pyomo.solvers.plugins")


# Now if Pyomo is loaded, and otherwise as soon as it is.
wrapt.register_post_import_hook(_register_solvers, "pyomo.contrib.solver.common.factory")
