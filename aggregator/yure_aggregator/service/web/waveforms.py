"""Fetch and keep a node's waveform of an event or a local detection, and the routes to them."""

import json
import re
import shutil
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from fastapi import APIRouter
from fastapi.responses import FileResponse

from yure_aggregator.geography import Floats
from yure_aggregator.private_files import write_private
from yure_aggregator.service.remote.waveform import assemble
from yure_aggregator.service.web import schemas
from yure_aggregator.service.web.context import Settings
from yure_aggregator.service.web.events import or_404
from yure_aggregator.service.web.node_commands import WRITES, send_command
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.store import history
from yure_aggregator.store.store import Store
from yure_aggregator.utc import format_time, parse_time

router = APIRouter()
_PARTS, _MOST_OF_DETECTIONS = 600, 500


@router.post("/events/{event}/waveforms", dependencies=WRITES, response_model=schemas.Waveform)
def request_waveform(event: str, body: schemas.WaveformRequest, web: Settings) -> Any:
    """Fetch a node's samples of an earthquake, and keep them. It takes up to a minute."""
    with Store(web.store) as store:
        last = or_404(history.version(store, web.run, event), "event")
    picked = (each["time"] for each in last["arrivals"] if each["code"] == body.station)
    return _fetch(web, event, body.station, next(picked, last["origin_time"]))


@router.get("/events/{event}/waveforms", response_model=list[schemas.Waveform])
@router.get("/detections/{event}/waveforms", response_model=list[schemas.Waveform])
def list_waveforms(event: str, web: Settings) -> Any:
    return [json.loads(path.read_bytes()) for path in sorted(_folder(web, event).glob("*.json"))]


@router.get("/events/{event}/waveforms/{file}", response_class=FileResponse)
@router.get("/detections/{event}/waveforms/{file}", response_class=FileResponse)
def waveform_file(event: str, file: str, web: Settings) -> FileResponse:
    """A waveform's name with .mseed, or with .xml for its StationXML."""
    path = _folder(web, event) / file
    or_404(re.fullmatch(r"[\w-]{1,20}\.(mseed|xml)", file) and path.is_file(), "file")
    return FileResponse(path, media_type="application/octet-stream", filename=file)


def fetch_for_detection(web: WebSettings, detection: dict) -> None:
    """Only the latest detections keep their waveforms."""
    _fetch(web, detection["id"], detection["station"], detection["time"])
    for old in sorted(_folder(web, "local").parent.glob("local-*"))[:-_MOST_OF_DETECTIONS]:
        shutil.rmtree(old, ignore_errors=True)


def _fetch(web: WebSettings, owner: str, code: str, time: str) -> dict[str, Any]:
    from yure_aggregator.service.remote import miniseed

    command = {"do": "waveform", "time": round(1000 * parse_time(time))}
    with send_command(web, code, command) as answers:
        waveform = assemble(code, answers)
    name = f"{miniseed.seed_code(code)}-{zlib.crc32(code.encode()):08x}"
    envelope = {"code": code, "name": name}
    envelope |= envelope_of(waveform.start_us, waveform.rate_hz, waveform.gal)
    stem = _folder(web, owner) / name
    write_private(stem.with_suffix(".mseed"), miniseed.to_miniseed(waveform))
    write_private(stem.with_suffix(".xml"), miniseed.to_stationxml(waveform))
    write_private(stem.with_suffix(".json"), json.dumps(envelope).encode())
    return envelope


def _folder(web: WebSettings, owner: str) -> Path:
    or_404(re.fullmatch(r"[\w-]{1,64}", owner, re.ASCII), "event")
    return web.store.with_name("waveforms") / owner


def envelope_of(start_us: int, rate_hz: float, gal: Floats) -> dict[str, Any]:
    """Each component's least and greatest sample in equal parts, about its median."""
    medians = [[np.median(row[~np.isnan(row)]) if (row == row).any() else 0] for row in gal]
    edges = np.linspace(0, gal.shape[1], min(_PARTS, gal.shape[1]), endpoint=False).astype(int)
    lows, highs = (each.reduceat(gal - medians, edges, 1) for each in (np.minimum, np.maximum))
    parts = np.stack([lows, highs], -1).round(5).tolist()
    return {
        "start_time": format_time(start_us / 1e6),
        "duration_s": gal.shape[1] / rate_hz,
        "gal": [[None if np.isnan(part[0]) else part for part in row] for row in parts],
    }
