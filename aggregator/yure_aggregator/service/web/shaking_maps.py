"""Routes for an earthquake's final shaking map."""

from typing import Any

from fastapi import APIRouter, HTTPException, Response
from fastapi.concurrency import run_in_threadpool

from yure_aggregator.service.web.context import Maker, Settings, State
from yure_aggregator.service.web.events import latest_version
from yure_aggregator.service.web.live import LiveState
from yure_aggregator.service.web.map_maker import Documents, MapMaker
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.store.event_map import check_mappable, shaking_over_s
from yure_aggregator.store.maintenance import KEPT_AFTER_MS
from yure_aggregator.utc import parse_time

router = APIRouter()
# Nodes that were cut off send their peaks late, so a recent map is made again this often.
_RENEWAL_MS = 60_000
_STILL_SHAKING = Documents("the ground may still be shaking")


@router.get("/events/{event}/shaking-map")
async def shaking_map(event: str, web: Settings, live: State, maker: Maker) -> Any:
    """Its `state` is ready, shaking or unavailable. Unless it is ready, `reason` says why."""
    made = await _documents(event, web, live, maker)
    if made.problem:
        state = "shaking" if made is _STILL_SHAKING else "unavailable"
        return {"state": state, "reason": made.problem}
    return Response(made.json, media_type="application/json")


@router.get("/events/{event}/shaking-map.nc", response_class=Response)
async def grid_in_netcdf(event: str, web: Settings, live: State, maker: Maker) -> Response:
    made = _ready(await _documents(event, web, live, maker))
    return Response(made.netcdf, media_type="application/x-netcdf")


@router.get("/events/{event}/shaking-map.geojson", response_class=Response)
async def contours_in_geojson(event: str, web: Settings, live: State, maker: Maker) -> Response:
    made = _ready(await _documents(event, web, live, maker))
    return Response(made.contours, media_type="application/geo+json")


def _ready(made: Documents) -> Documents:
    if made.problem:
        raise HTTPException(404, f"there is no shaking map: {made.problem}")
    return made


async def _documents(name: str, web: WebSettings, live: LiveState, maker: MapMaker) -> Documents:
    event = await run_in_threadpool(latest_version, name, web, live)
    try:
        check_mappable(event)
    except ValueError as error:
        return Documents(str(error))
    over_s = await run_in_threadpool(lambda: shaking_over_s(event, maker.settings.times))
    since_ms = live.fleet.now_ms - round(1000 * parse_time(event["origin_time"]))
    if live.has_clock_stopped():  # as it does when a replay's records run out
        return await maker.documents(event, min(since_ms, KEPT_AFTER_MS))
    if live.fleet.now_ms < 1000 * over_s:
        return _STILL_SHAKING
    return await maker.documents(event, min(since_ms - since_ms % _RENEWAL_MS, KEPT_AFTER_MS))
