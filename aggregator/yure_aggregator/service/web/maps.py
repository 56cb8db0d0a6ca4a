"""Routes for the map: the sites, travel times, shorelines, borders, towns and mapped faults."""

from functools import lru_cache
from typing import Annotated, Any

import numpy as np
import shapely
from fastapi import APIRouter, Path, Query

from yure_aggregator.estimation.groundmotion.mercalli import jma_from_mmi
from yure_aggregator.estimation.traveltime.table import travel_time_s
from yure_aggregator.gazetteer.towns import largest_towns
from yure_aggregator.geography import earth_centred_km
from yure_aggregator.pipeline import setup
from yure_aggregator.service.web.coast import borders, shores
from yure_aggregator.service.web.context import Maker, Settings

router = APIRouter()
_MOST_ZOOM, _LEAST_ZOOM_OF_STATES, _MOST_TOWNS = 8, 4, 400
_Zoom = Annotated[int, Path(ge=0, le=_MOST_ZOOM)]
_Index = Annotated[int, Path(ge=0, lt=2**_MOST_ZOOM)]
_MOST_RADIUS_KM, _MOST_FAULT_POINTS = 1500, 20_000
# Traces are simplified to this many degrees for each km of the radius: about a pixel.
_TOLERANCE_DEG = 1e-5


@router.get("/network")
def network(web: Settings) -> dict[str, Any]:
    """Its name, whether it is an exercise, and the sites that it warns.

    `mercalli_edges` are the JMA intensities at which Mercalli II to X begin.
    """
    config = web.config
    return {
        "name": config.name,
        "exercise": bool(config.exercise),
        "label": web.label or config.exercise,
        "writable": web.token is not None,
        "has_faults": config.faults is not None,
        "mercalli_edges": jma_from_mmi(np.arange(1.5, 10)).round(3).tolist(),
        "sites": [
            each.model_dump(include={"name", "lat", "lon", "intensity", "mercalli", "probability"})
            for each in config.sites
        ],
    }


@router.get("/travel-times")
def travel_times(
    web: Settings, depth_km: Annotated[float, Query(ge=0, le=1000)]
) -> dict[str, list[float]]:
    """By the engine's model, to each of `km`."""
    times, km = setup.times_of(web.config), np.arange(0, 1001, 5.0)
    depth_km = min(depth_km, times.deepest_km)
    found = {phase: travel_time_s(times, phase, depth_km, km).round(2).tolist() for phase in "PS"}
    return {"km": km.tolist(), **found}


@router.get("/faults")
def mapped_faults(
    maker: Maker,
    lat: Annotated[float, Query(ge=-90, le=90)],
    lon: Annotated[float, Query(ge=-180, le=180)],
    radius_km: Annotated[float, Query(gt=0, le=_MOST_RADIUS_KM)],
) -> dict[str, Any]:
    """The nearest `traces` as (lat, lon) points. `complete` is false if some did not fit."""
    faults, centre_km = maker.settings.faults, earth_centred_km(lat, lon)
    near = faults.near(lat, lon, radius_km) if faults else []
    middles = np.reshape([trace[len(trace) // 2] for trace in near], (-1, 2))
    traces, room = [], _MOST_FAULT_POINTS
    for k in np.argsort(np.linalg.norm(earth_centred_km(*middles.T) - centre_km, axis=1)):
        line = shapely.LineString(near[k]).simplify(_TOLERANCE_DEG * radius_km, False)
        if (room := room - max(len(line.coords), 2)) < 0:
            break
        traces.append(np.round(line.coords, 4).tolist())
    return {"traces": traces, "complete": len(traces) == len(near)}


@router.get("/towns")
def towns(
    west: Annotated[float, Query(ge=-540, le=540)],
    east: Annotated[float, Query(ge=-540, le=900)],
    south: Annotated[float, Query(ge=-90, le=90)],
    north: Annotated[float, Query(ge=-90, le=90)],
) -> list[dict[str, Any]]:
    """The largest in a box, largest first."""
    return largest_towns(west, east, south, north, _MOST_TOWNS)


@router.get("/borders/{zoom}/{column}/{row}")
def borders_in_tile(zoom: _Zoom, column: _Index, row: _Index) -> dict[str, list]:
    """Lines of longitude and latitude between `countries`, and some countries' `states`."""
    return _border_tile(zoom, column % 2**zoom, row % 2**zoom)


@router.get("/coast/{zoom}/{column}/{row}")
def coast(zoom: _Zoom, column: _Index, row: _Index) -> list[tuple[bool, list[list[float]]]]:
    """(is land, longitudes and latitudes) of each shore in a Web Mercator tile, outermost first."""
    return _tile(zoom, column % 2**zoom, row % 2**zoom)


def _bounds(zoom: int, column: int, row: int) -> tuple[float, float, float, float, float]:
    """West, east, south and north, a little beyond the tile; and the detail to leave out."""
    size = 1 / 2**zoom
    west, east = (360 * size * (column + edge) - 180 for edge in (-0.02, 1.02))
    north, south = np.degrees(
        np.arctan(np.sinh(np.pi * (1 - 2 * size * (row + np.array([-0.02, 1.02])))))
    )
    return west, east, south, north, 360 * size / 512 * (zoom < _MOST_ZOOM)


@lru_cache(maxsize=512)
def _border_tile(zoom: int, column: int, row: int) -> dict[str, list]:
    west, east, south, north, pixel_deg = _bounds(zoom, column, row)
    found: dict[str, list] = {"countries": [], "states": []}
    for kind in list(found)[: 1 + (zoom >= _LEAST_ZOOM_OF_STATES)]:
        lines = [each for each in borders(kind, west, east, south, north) if len(each) > 1]
        shape = shapely.clip_by_rect(shapely.MultiLineString(lines), west, south, east, north)
        parts = shapely.get_parts(shape.simplify(pixel_deg, preserve_topology=False))
        found[kind] = [np.round(part.coords, 4).tolist() for part in parts if not part.is_empty]
    return found


@lru_cache(maxsize=512)
def _tile(zoom: int, column: int, row: int) -> list[tuple[bool, list[list[float]]]]:
    west, east, south, north, pixel_deg = _bounds(zoom, column, row)
    rings = []
    for is_land, points in shores(west, east, south, north, 2 * pixel_deg):
        if len(points) > 3:
            try:
                shape = shapely.clip_by_rect(shapely.Polygon(points), west, south, east, north)
            except shapely.errors.GEOSException:
                shape = shapely.Polygon(points)
            for part in shapely.get_parts(shape.simplify(pixel_deg, preserve_topology=False)):
                if part.geom_type == "Polygon" and not part.is_empty:
                    rings.append((is_land, np.round(part.exterior.coords, 4).tolist()))
    return rings
