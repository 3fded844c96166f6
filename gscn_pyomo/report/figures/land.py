"""Land and borders for a map, in Mercator's projection and centred on the network.

countries-50m.json.gz is Natural Earth at 1:50 million, which is in the public domain. It is the TopoJSON file of
Mike Bostock's world-atlas 2.0.2, under the ISC licence; see countries-50m.licence.
"""

import functools
import gzip
import json
from pathlib import Path
from typing import NamedTuple

import numpy as np

FURTHEST_NORTH = 84.0  # the projection has no pole
SOUTHERN_OCEAN = -60.0  # what is wholly south of it is left out, as its outline does not close
LEAST_SPAN = 1.0  # degrees
MARGIN = 0.08  # of the span
DETAIL = 2500  # steps across the view
ROUGH_STEP = 0.5  # degrees, far outside the view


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


def easting(longitude: np.ndarray) -> np.ndarray:
    """The map is cut in the widest gap between the sites, wherever that is."""
    ordered = np.sort(longitude)
    gaps = np.diff(ordered, append=ordered[0] + 360)
    westmost = ordered[(gaps.argmax() + 1) % len(ordered)]
    return np.where(longitude < westmost, longitude + 360, longitude)


def fitted(x: np.ndarray, y: np.ndarray) -> View:
    margin = max(MARGIN * max(np.ptp(x), np.ptp(y)), (LEAST_SPAN - max(np.ptp(x), np.ptp(y))) / 2)
    return View(x.min() - margin, x.max() + margin, y.min() - margin, y.max() + margin)


@functools.cache
def _outlines() -> list[np.ndarray]:
    """Closed rings of projected points. One that crosses the date line runs on without a jump."""
    world = json.loads(gzip.decompress((Path(__file__).parents[1] / "assets" / "countries-50m.json.gz").read_bytes()))
    scale, shift = world["transform"]["scale"], world["transform"]["translate"]
    arcs = [np.cumsum(steps, axis=0) * scale + shift for steps in world["arcs"]]
    outlines = []
    for country in world["objects"]["countries"]["geometries"]:
        polygons = country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]
        for ring in (ring for polygon in polygons for ring in polygon):
            longitude, latitude = np.vstack([arcs[arc] if arc >= 0 else arcs[~arc][::-1] for arc in ring]).T
            if latitude.max() > SOUTHERN_OCEAN:
                outlines.append(np.column_stack([np.unwrap(longitude, period=360), northing(latitude)]))
    return outlines


def land(view: View) -> np.ndarray:
    """Points, with a row of NaN after each ring. Far from the view they are few, and the earth repeats at the sides."""
    centre, parts = np.array([view.centre, (view.south + view.north) / 2]), []
    reach = max(180.0, 0.75 * view.span)
    for outline in _outlines():
        west, east = outline[:, 0].min(), outline[:, 0].max()
        for turn in (-360, 0, 360, 720):
            if east + turn < view.centre - reach or west + turn > view.centre + reach:
                continue
            ring = outline + (turn, 0)
            is_near = (np.abs(ring - centre) < 2 * view.span + ROUGH_STEP).all(axis=1, keepdims=True)
            cell = np.round(ring / np.where(is_near, view.span / DETAIL, ROUGH_STEP))
            kept = ring[np.concatenate(([True], (cell[1:] != cell[:-1]).any(axis=1)))]
            if len(kept) > 3:
                parts += [kept, ring[:1], np.full((1, 2), np.nan)]
    return np.vstack(parts)
