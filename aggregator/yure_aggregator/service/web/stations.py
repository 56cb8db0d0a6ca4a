"""Routes for the stations: their state, their settings, their last day and their live traces."""

from typing import Any

from fastapi import APIRouter, Request

from yure_aggregator.geography import LocalFrame, distance_km
from yure_aggregator.pipeline import setup
from yure_aggregator.service.web import schemas
from yure_aggregator.service.web.context import Settings, State
from yure_aggregator.service.web.events import or_404
from yure_aggregator.service.web.node_commands import WRITES, send_command
from yure_aggregator.store import history
from yure_aggregator.store.maintenance import KEPT_BEFORE_MS
from yure_aggregator.store.store import Store
from yure_aggregator.utc import parse_time
from yure_shared import intensity, messages

router = APIRouter()
_STEP_MS, _STEPS = 300_000, 288
# An arrival's distance and azimuth are rounded, and so place its station only about this well.
_SAME_PLACE_KM, _SAME_PLACE_SHARE = 0.05, 0.003


@router.get("/stations", response_model=list[schemas.Station])
async def list_stations(live: State, code: str | None = None) -> Any:
    return [live.fleet.station(each) for each in live.fleet.codes() if code in (None, each)]


@router.put("/settings", dependencies=WRITES)
def change_settings(body: schemas.SettingsRequest, web: Settings) -> dict[str, Any]:
    """Change a node's settings, and return them as it now has them."""
    with send_command(web, body.station, {"do": "set", "settings": body.settings}) as answers:
        return messages.checked_part(next(answers), "settings")


@router.get("/stations/trace")
async def live_trace(code: str, live: State, request: Request) -> dict[str, Any]:
    """Its last minute, as in a waveform, once the node has answered. Ask again to keep it going."""
    or_404(code in live.fleet.codes(), "station")
    return request.app.state.traces.of(code)


@router.get("/stations/day")
def last_day(code: str, web: Settings, live: State) -> dict[str, Any]:
    """Its greatest intensity and PGA in each five minutes, or null where it said nothing."""
    start_ms = (live.fleet.now_ms // _STEP_MS + 1 - _STEPS) * _STEP_MS
    steps: list[tuple[float, float] | None] = [None] * _STEPS
    with Store(web.store) as store:
        for ms, peaks in history.station_peaks(store, web.run, code, start_ms):
            if (k := (ms - start_ms) // _STEP_MS) < _STEPS and not peaks.get("tilted"):
                level, gal = steps[k] or (intensity.LOWEST, 0.0)
                gal = max(gal, peaks["pga_gal"], peaks["pga_ud_gal"])
                steps[k] = max(level, intensity.reported(peaks["intensity"])), gal
    return {"code": code, "start_ms": start_ms, "step_ms": _STEP_MS, "peaks": steps}


@router.get("/events/{event}/stations")
def stations_then(event: str, web: Settings) -> list[dict[str, Any]]:
    """The stations that there were at an earthquake, where they then stood."""
    with Store(web.store) as store:
        last = or_404(history.version(store, web.run, event), "event")
        origin_ms, end_ms = (
            round(1000 * parse_time(last[f"{k}_time"])) for k in ("origin", "solution")
        )
        heard = history.places(store, web.run, origin_ms - KEPT_BEFORE_MS, end_ms, or_latest=False)
    listed = setup.stations_of(web.config)
    places = {code: (each.lat, each.lon) for code, each in (heard | listed).items()}
    # The station table may have been edited since, but an arrival says where the engine had it.
    frame = LocalFrame(last["lat"], last["lon"])
    for arrival in last["arrivals"]:
        code, km = arrival["code"], arrival["distance_km"]
        then = frame.towards(arrival["azimuth_deg"], km)
        slack_km = _SAME_PLACE_KM + _SAME_PLACE_SHARE * km
        if code not in places or distance_km(*places[code], *then) > slack_km:
            places[code] = round(then[0], 4), round(then[1], 4)
    return [{"code": code, "lat": lat, "lon": lon} for code, (lat, lon) in sorted(places.items())]
