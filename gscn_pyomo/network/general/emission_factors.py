"""Published emission factors, for lanes that have a known mode and no pollution of their own."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from gscn_pyomo.errors import some_of
from gscn_pyomo.network.problems import Problems
from gscn_pyomo.network.settings import WITH_FUEL_SUPPLY
from gscn_pyomo.network.units import MASSES, kilograms

SOURCE = "the UK government's 2025 conversion factors (DESNZ)"
USUAL_UNIT = "kg CO2e"


class Vehicle(NamedTuple):
    """In g CO2e for a tonne-km."""

    name: str
    direct: float
    with_fuel_supply: float
    modes: tuple[str, ...]


VEHICLES = (
    Vehicle("van", 631.30, 782.25, ("vans", "lcv")),
    Vehicle("lorry, all HGVs", 101.63, 125.22, ("road", "road freight", "lorry", "lorries", "truck", "trucks", "hgv")),
    Vehicle("articulated lorry", 78.00, 96.23, ("articulated", "articulated truck", "artic", "semi trailer")),
    Vehicle("rail", 27.79, 34.70, ("rail freight", "railway", "train", "freight train")),
    Vehicle("container ship", 16.12, 19.77, ("sea", "sea freight", "ship", "ocean", "ocean freight")),
    Vehicle("long-haul air", 531.30, 666.46, ("air", "air freight", "plane")),
)


class Factor(NamedTuple):
    mode: str  # as the lanes name it
    vehicle: str
    published: float  # g CO2e for a tonne-km
    pollution_per_km: float  # in the network's units


def _plain(mode: str) -> str:
    return re.sub(r"[\W_]+", "", mode.casefold())


_VEHICLE_OF = {_plain(mode): vehicle for vehicle in VEHICLES for mode in (vehicle.name, *vehicle.modes)}


def with_factors(
    lanes: pd.DataFrame, settings: dict[str, Any], problems: Problems
) -> tuple[pd.DataFrame, list[Factor]]:
    """A typed 0 is a lane's own pollution. Where `settings` name no unit of pollution, they gain one."""
    if not settings.get("emission_factors"):
        return lanes, []
    if "pollution_unit" not in settings:
        settings["pollution_unit"] = USUAL_UNIT
        problems.note("setting emission_factors", f"no pollution_unit is set, so all pollution is in {USUAL_UNIT}.")
    per_published = _conversion(settings, problems)
    is_blank = (lanes["pollution"].isna() & lanes["pollution_per_km"].isna()).to_numpy()
    factors, strangers = [], []
    for mode in lanes["mode"][is_blank].unique():
        if vehicle := _VEHICLE_OF.get(_plain(mode)):
            published = vehicle.with_fuel_supply if settings["emission_factors"] == WITH_FUEL_SUPPLY else vehicle.direct
            factors.append(Factor(mode, vehicle.name, published, published * per_published))
        else:
            strangers.append(mode)
    if strangers:
        named = some_of([f'"{mode}"' if mode else "a blank mode" for mode in strangers])
        note = f"no factor is known for {named}, so such lanes pollute nothing. Use road, rail, sea, air, van or artic."
        problems.warn("lanes", note, lanes.index[is_blank & lanes["mode"].isin(strangers).to_numpy()][0], "mode")
    by_mode = lanes["mode"].map({factor.mode: factor.pollution_per_km for factor in factors}).to_numpy(float)
    return lanes.assign(pollution_per_km=lanes["pollution_per_km"].mask(is_blank, by_mode).to_numpy()), factors


def _conversion(settings: Mapping[str, Any], problems: Problems) -> float:
    """From grams for a tonne to units of pollution for a unit of weight."""
    sizes = {name: kilograms(settings.get(name, "")) or 0.0 for name in ("weight_unit", "pollution_unit")}
    for name in (name for name, size in sizes.items() if not size):
        typed = f'"{settings[name]}" is not one that they can be converted to' if name in settings else "none is set"
        problems.add(f"setting {name}", f"emission factors need it, and {typed}. Set it to {MASSES}.")
    problems.raise_if_any()
    return (sizes["weight_unit"] / 1000) * (0.001 / sizes["pollution_unit"])
