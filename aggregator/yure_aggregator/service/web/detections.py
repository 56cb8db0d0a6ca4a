"""Routes for local detections, and the fetching of each one's waveform when its shaking ends."""

import contextlib
import queue
import threading
import time
from typing import Any

from fastapi import APIRouter, HTTPException

from yure_aggregator.service.web import schemas
from yure_aggregator.service.web.context import Settings, State
from yure_aggregator.service.web.events import Limit, newest, or_404
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.service.web.waveforms import fetch_for_detection
from yure_aggregator.store import history
from yure_aggregator.store.store import Store

router = APIRouter()
# A node may be still recording, or sending its live trace, or be off the air for a moment.
_WAITS_S = (0, 5, 30)
_MOST_WAITING, _AT_ONCE = 50, 2


@router.get("/detections", response_model=list[schemas.Detection])
def list_detections(
    web: Settings, live: State, station: str | None = None, limit: Limit = 100
) -> Any:
    """The shaking that single stations measured, newest first. It may be no earthquake."""
    with Store(web.store) as store:
        stored = history.detections(store, web.run, station=station, limit=limit)
    recent = [
        each for each in live.detections.copy().values() if station in (None, each["station"])
    ]
    return newest([*stored, *recent], "time")[:limit]


@router.get("/detections/{detection}", response_model=schemas.Detection)
def one_detection(detection: str, web: Settings, live: State) -> Any:
    with Store(web.store) as store:
        found = live.detections.get(detection) or history.detection(store, web.run, detection)
    return or_404(found, "detection")


class WaveformFetcher:
    """Give it each version of each detection. If too many are waiting, one gets no waveform."""

    def __init__(self, web: WebSettings) -> None:
        self._web, self._waiting = web, queue.Queue[dict](_MOST_WAITING)
        for _ in range(_AT_ONCE):
            threading.Thread(target=self._work, daemon=True).start()

    def take(self, detection: dict) -> None:
        if self._web.brokers and not detection["ongoing"]:
            with contextlib.suppress(queue.Full):
                self._waiting.put_nowait(detection)

    def _work(self) -> None:
        while detection := self._waiting.get():
            for wait_s in _WAITS_S:
                time.sleep(wait_s)
                try:
                    fetch_for_detection(self._web, detection)
                    break
                except (HTTPException, OSError) as error:  # the page says that there is none
                    if "no such waveform" in str(error):
                        break
