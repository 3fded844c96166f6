"""Land and borders for a map, in Mercator's projection and centred on the network.

The outlines are TopoJSON files in assets/libraries, whose README names their sources.
"""

import functools
import gzip
import json
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

FURTHEST_NORTH = 84.0  # the projection has no pole
SOUTHERN_OCEAN = -60.0  # what is wholly south of it is left out, as its outline does not close
LEAST_SPAN = 1.0  # degrees
MARGIN = 0.08  # of the span
DETAIL = 2500  # steps across the view
ROUGH_STEP = 0.5  # degrees, far outside the view
_BREAK = np.full((1, 2), np.nan)


class View(NamedTuple):
    """In projected degrees. East of the date line, x may go on past 180."""

    west: float
    east: float
    south: float
    north: float

    @property
    def centre(self) -> float:
        return (self.west + self.east) / 2

    @property
    def span(self) -> float:
        return max(self.east - self.west, self.north - self.south)


def northing(latitude: np.ndarray) -> np.ndarray:
    return np.degrees(np.arcsinh(np.tan(np.radians(np.clip(latitude, -FURTHEST_NORTH, FURTHEST_NORTH)))))


def westmost(longitude: np.ndarray) -> float:
    """The map is cut in the widest gap between the sites, wherever that is."""
    ordered = np.sort(longitude)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    return float(ordered[(gaps.argmax() + 1) % len(ordered)])


def easting(longitude: np.ndarray, first: float) -> np.ndarray:
    return np.where(longitude < first, longitude + 360, longitude)


def fitted(x: np.ndarray, y: np.ndarray) -> View:
    margin = max(MARGIN * max(np.ptp(x), np.ptp(y)), (LEAST_SPAN - max(np.ptp(x), np.ptp(y))) / 2)
    return View(x.min() - margin, x.max() + margin, y.min() - margin, y.max() + margin)


def _atlas(file: str, layer: str) -> tuple[list[np.ndarray], list[list[int]]]:
    """Its arcs, and each ring as the numbers of its own. A negative one runs backwards."""
    atlas = json.loads(gzip.decompress((Path(__file__).parents[1] / "assets" / "libraries" / file).read_bytes()))
    scale, shift = atlas["transform"]["scale"], atlas["transform"]["translate"]
    areas = atlas["objects"][layer]["geometries"]
    polygons = [each for area in areas for each in (area["arcs"] if area["type"] == "MultiPolygon" else [area["arcs"]])]
    return [np.cumsum(steps, axis=0) * scale + shift for steps in atlas["arcs"]], [
        ring for each in polygons for ring in each
    ]


def _projected(points: np.ndarray) -> np.ndarray:
    """A line that crosses the date line runs on without a jump."""
    return np.column_stack([np.unwrap(points[:, 0], period=360), northing(points[:, 1])])


@functools.cache
def _countries() -> list[np.ndarray]:
    arcs, rings = _atlas("countries-50m.json.gz", "countries")
    outlines = (np.vstack([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring]) for ring in rings)
    return [_projected(outline) for outline in outlines if outline[:, 1].max() > SOUTHERN_OCEAN]


@functools.cache
def _state_lines() -> list[np.ndarray]:
    """The arcs that two US states share."""
    arcs, rings = _atlas("states-10m.json.gz", "states")
    uses = Counter(max(arc, ~arc) for ring in rings for arc in ring)
    return [_projected(arcs[arc]) for arc, count in uses.items() if count > 1]


def _thinned(lines: list[np.ndarray], view: View) -> Iterator[np.ndarray]:
    """Far from the view their points are few, and the earth repeats at the sides."""
    centre, reach = np.array([view.centre, (view.south + view.north) / 2]), max(180.0, 0.75 * view.span)
    for line in lines:
        west, east = line[:, 0].min(), line[:, 0].max()
        for turn in (-360, 0, 360, 720):
            if east + turn < view.centre - reach or west + turn > view.centre + reach:
                continue
            points = line + (turn, 0)
            is_near = (np.abs(points - centre) < 2 * view.span + ROUGH_STEP).all(axis=1, keepdims=True)
            cell = np.round(points / np.where(is_near, view.span / DETAIL, ROUGH_STEP))
            yield np.vstack([points[np.concatenate(([True], (cell[1:] != cell[:-1]).any(axis=1)))], points[-1:]])


def land(view: View) -> np.ndarray:
    """Points, with a row of NaN after each ring."""
    return np.vstack([part for ring in _thinned(_countries(), view) if len(ring) > 4 for part in (ring, _BREAK)])


def state_lines(view: View) -> np.ndarray:
    return np.vstack([part for line in _thinned(_state_lines(), view) for part in (line, _BREAK)])
