"""Build the web application from its routes and static files."""

import asyncio
import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib import metadata, resources
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request
from fastapi.middleware.gzip import GZipMiddleware
from fastapi.responses import JSONResponse
from fastapi.staticfiles import StaticFiles

from yure_aggregator.errors import InputError
from yure_aggregator.pipeline import setup
from yure_aggregator.service.web import (
    detections,
    events,
    fdsn,
    maps,
    monitoring,
    shaking_maps,
    stations,
    waveforms,
)
from yure_aggregator.service.web.live import LiveState
from yure_aggregator.service.web.map_maker import MapMaker
from yure_aggregator.service.web.request_checks import RequestChecks
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.service.web.traces import Traces
from yure_aggregator.store import history
from yure_aggregator.store.store import Store

_ABOUT = "An open earthquake monitoring network. It is not a certified warning service."


def make_app(web: WebSettings, updates: Any, watched: Any) -> FastAPI:
    """`updates` is the queue from the engine's process."""
    with Store(web.store) as store:
        live = LiveState(setup.stations_of(web.config), history.statuses(store, web.run))

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        loop, fetcher = asyncio.get_running_loop(), detections.WaveformFetcher(web)

        async def take(kind: str, body: Any) -> None:
            live.take(kind, body)
            if kind == "detection":
                fetcher.take(body)

        def pump() -> None:
            while True:  # one at a time, so that a backlog stays in the bounded queue
                asyncio.run_coroutine_threadsafe(take(*updates.get()), loop).exception()

        threading.Thread(target=pump, daemon=True).start()
        yield

    # FastAPI's own pages of documentation would load their scripts from the internet.
    app = FastAPI(
        title="Yure",
        version=metadata.version("yure"),
        description=_ABOUT,
        lifespan=lifespan,
        docs_url=None,
        redoc_url=None,
    )
    app.state.web, app.state.live, app.state.watched = web, live, watched
    app.state.maker, app.state.traces = MapMaker(web), Traces(web)
    for module in (events, detections, shaking_maps, stations, waveforms, maps):
        app.include_router(module.router, prefix="/api/v1")
    app.include_router(monitoring.router)
    app.include_router(fdsn.router, prefix="/fdsnws/event/1")
    app.add_exception_handler(InputError, _unavailable)
    leaflet = resources.files("xstatic.pkg.leaflet") / "data"
    app.mount("/leaflet", StaticFiles(directory=str(leaflet)))
    app.mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True))
    app.add_middleware(GZipMiddleware, minimum_size=4096, compresslevel=3)
    app.add_middleware(RequestChecks, web=web)
    return app


def _unavailable(_: Request, error: Exception) -> JSONResponse:
    return JSONResponse({"detail": getattr(error, "cause", "")}, 503)
