"""A streamed station's answers to commands, which are those of a node in the field."""

import base64
from collections.abc import Iterator

import numpy as np

from yure_edge.firmware.commands import choose_waveform, parse_command
from yure_edge.firmware.waveforms import TRACE_BLOCKS
from yure_edge.sensors.sampler import BLOCK
from yure_shared import messages
from yure_sim.feeds.recordings import Samples
from yure_sim.feeds.station import FeedStation


def answer(station: FeedStation, payload: bytes) -> Iterator[dict | None]:
    """Yield each reply, and None while the next is not ready."""
    head: dict = {"v": messages.VERSION, "id": None}
    recordings = station.recordings
    starts_ms = [each.start_us // 1000 for each in recordings.held]
    try:
        command = parse_command(payload, head)
        if command["do"] == "set":
            station.configure(station.settings.changed(command["settings"]))
        elif command["do"] == "waveform":
            open_ms = recordings.recording.start_us // 1000 if recordings.recording else 0
            held = list(zip(starts_ms, recordings.held, strict=True))
            _, samples = choose_waveform(held, open_ms, command.get("time"))
            yield from _blocks(station, head, samples, samples.count // BLOCK)
            return
        elif command["do"] == "trace":
            yield from _trace(station, head, command["past_s"])
            return
        elif command["do"] == "update":
            raise ValueError("a feed's station is part of the server, and has no firmware")
    except (ValueError, RecursionError) as error:
        head["error"] = str(error)[:120]
    described = {"health": station.health(), "settings": station.settings.to_json()}
    yield head | described | {"clock": "system", "waveforms": starts_ms}


def _trace(station: FeedStation, head: dict, past_s: int) -> Iterator[dict | None]:
    recordings = station.recordings
    if not (recordings.recent and station.is_streaming):
        raise ValueError("it has no samples just now")
    samples = recordings.recent.last(past_s)
    followers = recordings.followers
    followers.append(samples)
    try:
        yield from _blocks(station, head, samples, samples.count // BLOCK + TRACE_BLOCKS)
    finally:
        followers[:] = [each for each in followers if each is not samples]


def _blocks(
    station: FeedStation, head: dict, samples: Samples, count: int
) -> Iterator[dict | None]:
    site = station.site
    header: dict = {"start_us": samples.start_us, "rate_hz": samples.rate_hz, "blocks": count}
    header |= {"lat": site.lat, "lon": site.lon, "elevation_m": site.elevation_m}
    yield head | header | {"to_gal": np.eye(3).tolist()}
    gal = np.empty((3, 0), np.float32)
    for number in range(count):
        while samples.count < (number + 1) * BLOCK:
            yield None
        if gal.shape[1] < (number + 1) * BLOCK:
            gal = np.hstack(samples.blocks)
        block = gal[:, number * BLOCK : (number + 1) * BLOCK].astype("<f4")
        yield head | {"block": number, "counts": base64.b64encode(block.tobytes()).decode()}
