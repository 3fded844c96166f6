"""Numbers as people read them, with the units that the settings name."""

import math
import re

from gscn_pyomo.network.units.labels import Units, in_tonnes, kilograms

DIGITS = 3
MANY_TONNES = 100
_SCALES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"))
_MEASURES = (  # of a table's column, by its name; the first that fits
    (r"cost_per_unit_avoided", ("money", "pollution")),
    (r"cost_per_unit(_served)?", ("money", "quantity")),
    (r"pollution_per_(unit|product)|pollution_(limit|highest)", ("pollution", "quantity")),
    (r"pollution_price", ("money", "pollution")),
    (
        r"(\w+_)?cost|cost_if_\w+|freight|at_rates|at_least|paid( in .*)?|present_value|saving"
        r"|saved_by\w+|lower_bound|best|mean|worst",
        ("money",),
    ),
    (r"(\w+_)?pollution|pollution_total|(pollution_)?scope_\d|emissions_cap", ("pollution",)),
    (r"quantity|delivered|demand", ("quantity",)),
    (r"mean_distance", ("distance",)),
    (r"weight|throughput|capacity|load_size", ("weight",)),
)


def number(value: float | None, decimals: int = 2) -> str:
    if value is None or value != value:
        return "unknown"
    return f"{value:.3g}" if 0 < abs(value) < 0.1 else f"{value:,.{decimals}f}"


def percent(share: float | None) -> str:
    return "unknown" if share is None else f"{share:.3%}"


def rounded(value: float, digits: int = DIGITS) -> str:
    """As in 12,300 and 4.56 million."""
    value = float(f"{value:.{digits}g}")
    size, word = next((scale for scale in _SCALES if abs(value) >= scale[0]), (1.0, ""))
    return f"{value / size:,.0f}{word}" if abs(value / size) >= 1000 else f"{value / size:.{digits}g}{word}"


def digits_to_tell_apart(one: float, other: float) -> int:
    return next((digits for digits in range(DIGITS, 7) if rounded(one, digits) != rounded(other, digits)), DIGITS)


def with_unit(figure: str, unit: str) -> str:
    return f"{figure} {unit}" if unit and figure != "unknown" else figure


def money(value: float | None, units: Units, digits: int = DIGITS) -> str:
    """Rounded. A sign such as € or US$ stands first, and a word last."""
    if value is None or not math.isfinite(value):
        return "unknown"
    if re.fullmatch(r"[A-Z]{0,2}[$€£¥₹₩₺₪]", units.money):
        return f"{'-' * (value < 0)}{units.money}{rounded(abs(value), digits)}"
    return with_unit(rounded(value, digits), units.money)


def pollution(value: float | None, units: Units, digits: int = DIGITS) -> str:
    """Rounded, and in tonnes where it is many of them."""
    if value is None:
        return "unknown"
    size = tonnes(units)
    if size and size < 1 and abs(value * size) >= MANY_TONNES:
        return with_unit(rounded(value * size, digits), in_tonnes(units.pollution))
    return with_unit(rounded(value, digits), units.pollution)


def tonnes(units: Units) -> float | None:
    """In one unit of pollution; None if that is no mass."""
    size = kilograms(units.pollution)
    return size and size / 1000


def unit_of(column: str, units: Units) -> str:
    measures = next((measures for pattern, measures in _MEASURES if re.fullmatch(pattern, column)), ())
    names = [getattr(units, measure) for measure in measures]
    return "/".join(name or "unit" for name in names) if any(names[:1]) else ""


def titled(title: str, column: str, units: Units) -> str:
    """With the unit of a column of that name."""
    unit = unit_of(column, units)
    return f"{title} ({unit})" if unit else title
