"""The costs and rules that tables and settings can ask for, one to a file.

A feature has the hooks of a formulation, `add_to_sites` and `add`. Every model gets every feature, so one that the
network does not use must add nothing. One with FIRST or LAST set runs before or after the others.
"""

import importlib
import pkgutil
from functools import cache
from types import ModuleType


@cache
def all_features() -> list[ModuleType]:
    features = [importlib.import_module(f"{__name__}.{each.name}") for each in pkgutil.iter_modules(__path__)]
    return sorted(features, key=lambda each: hasattr(each, "LAST") - hasattr(each, "FIRST"))
