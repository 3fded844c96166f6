"""One unit in another. pint takes half a second to load, so that waits until two units differ."""

import functools
from typing import Any

# Planners count 52 weeks to a year. pint's kt is a knot, and its ton the short one.
_OUR_UNITS = ("week_of_52 = year / 52", "quarter_of_a_year = year / 4")
_IN_PINT = {"week": "week_of_52", "quarter": "quarter_of_a_year", "kt": "kilotonne", "mi": "mile"}


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry()
    for definition in _OUR_UNITS:
        registry.define(definition)
    return registry


@functools.cache
def size_in(unit: str, other: str) -> float:
    """How many of `other` one `unit` is. Both are of one family, by the names of words.py."""
    if unit == other:
        return 1.0
    one, another = (_IN_PINT.get(name, name.replace(" ", "_")) for name in (unit, other))
    return float(f"{_registry().Quantity(1.0, one).m_as(another):.14g}")
