"""Routes for events and alerts. Recent ones that the store could not take come from memory."""

from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Query, Request, Response
from fastapi import Path as InPath
from fastapi.responses import StreamingResponse

from yure_aggregator.alerts.cap import to_cap
from yure_aggregator.pipeline.batch import with_place
from yure_aggregator.service.web import schemas
from yure_aggregator.service.web.context import Settings, State
from yure_aggregator.service.web.live import MOST_LISTENERS
from yure_aggregator.store import history
from yure_aggregator.store.store import Store
from yure_aggregator.utc import parse_time

router = APIRouter()
Limit = Annotated[int, Query(ge=1, le=1000)]
Number = Annotated[int, InPath(ge=1, le=10**9)]


def or_404(thing: Any, what: str) -> Any:
    if not thing:
        raise HTTPException(404, f"no such {what}")
    return thing


def newest(versions: list[dict], time_key: str) -> list[dict]:
    """The latest version of each id, newest first."""
    latest = {each["id"]: each for each in sorted(versions, key=lambda each: each["version"])}
    return sorted(latest.values(), key=lambda each: each[time_key], reverse=True)


@router.get("/events", response_model=list[schemas.Summary])
def list_events(
    web: Settings,
    live: State,
    limit: Limit = 100,
    offset: Annotated[int, Query(ge=0, le=10**6)] = 0,
) -> Any:
    """The latest version of each, newest first, withdrawn ones too."""
    with Store(web.store) as store:
        stored = history.summaries(store, web.run, {}, limit=limit + offset)
    known = newest([*stored, *live.events.copy().values()], "origin_time")
    return [with_place(each) for each in known[offset:][:limit]]


@router.get("/events/{event}", response_model=schemas.Event)
def latest_version(event: str, web: Settings, live: State) -> Any:
    with Store(web.store) as store:
        known = filter(None, (history.version(store, web.run, event), live.events.get(event)))
        latest = max(known, key=lambda each: each["version"], default=None)
    return with_place(or_404(latest, "event"))


@router.get("/events/{event}/versions", response_model=list[schemas.Summary])
def list_versions(event: str, web: Settings) -> Any:
    with Store(web.store) as store:
        return [with_place(v) for v in or_404(history.versions(store, web.run, event), "event")]


@router.get("/events/{event}/versions/{version}", response_model=schemas.Event)
def one_version(event: str, version: Number, web: Settings) -> Any:
    with Store(web.store) as store:
        return with_place(or_404(history.version(store, web.run, event, version), "version"))


@router.get("/events/{event}/intensities")
def intensities(event: str, web: Settings) -> dict[str, list[tuple[int, float]]]:
    """By station, (time in ms, intensity) at each rise, from the origin to the last version."""
    with Store(web.store) as store:
        last = or_404(history.version(store, web.run, event), "event")
    span_ms = (round(1000 * parse_time(last[name])) for name in ("origin_time", "solution_time"))
    return _rises(web.store, web.run, *span_ms)


@lru_cache(maxsize=4)
def _rises(path: Path, run: int, start_ms: int, end_ms: int) -> dict[str, list[tuple[int, float]]]:
    with Store(path) as store:
        return history.rises(store, run, start_ms, end_ms)


@router.get("/distant", response_model=list[schemas.Distant])
def list_distant(web: Settings, live: State, limit: Limit = 100) -> Any:
    """The latest version of each earthquake that was too far away to locate, newest first."""
    with Store(web.store) as store:
        known = [*live.distant.copy().values(), *history.distant(store, web.run, limit=limit)]
    return newest(known, "arrival_time")[:limit]


@router.get("/alerts", response_model=list[schemas.Alert])
def list_alerts(web: Settings, live: State, limit: Limit = 100) -> Any:
    """Every message of every alert, newest first."""
    with Store(web.store) as store:
        stored = history.alerts(store, web.run, limit=limit)
    known = {(a["id"], a["sequence"]): a for a in stored + live.alerts}
    latest = sorted(known.values(), key=lambda a: (a["sent"], a["sequence"]), reverse=True)
    return [with_place(each) for each in latest[:limit]]


@router.get("/alerts/{alert}/{sequence}.cap", response_class=Response)
def alert_in_cap(alert: str, sequence: Number, web: Settings, live: State) -> Response:
    with Store(web.store) as store:
        recent = (a for a in live.alerts if (a["id"], a["sequence"]) == (alert, sequence))
        message = next(recent, None) or history.alert(store, web.run, alert, sequence)
    cap = to_cap(or_404(message, "alert"), web.config.name)
    return Response(cap, media_type="application/cap+xml")


@router.get("/stream", response_class=StreamingResponse)
async def stream(request: Request, live: State) -> StreamingResponse:
    """Events: `event`, `distant`, `detection`, `alert`, `drill`, `health` and `tick`."""
    if len(live.listeners) >= MOST_LISTENERS:
        raise HTTPException(503, f"{MOST_LISTENERS} streams are open already")
    request.app.state.watched.value = 1
    unbuffered = {"X-Accel-Buffering": "no"}
    return StreamingResponse(live.stream(), headers=unbuffered, media_type="text/event-stream")
