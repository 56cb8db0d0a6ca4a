"""Stations' live traces. A node sends its samples only while somebody is asking for them."""

import threading
import time
from typing import Any

import numpy as np
from fastapi import HTTPException

from yure_aggregator.service.remote.waveform import Waveform, blocks_as_they_come
from yure_aggregator.service.web.node_commands import send_command
from yure_aggregator.service.web.settings import WebSettings
from yure_aggregator.service.web.waveforms import envelope_of

_MOST_STATIONS, _SHOWN_S = 8, 60
# A trace is stopped once nobody has asked for it for this long, and a failed one is tried again.
_UNWATCHED_S = 5.0
# Each command after the first asks for this much of the past, to close the seam.
_OVERLAP_S = 2


class _Trace:
    """Its thread replaces `samples` and never changes it, so others may read it at any time."""

    def __init__(self, web: WebSettings, code: str) -> None:
        self.asked_s, self.problem = time.monotonic(), ""
        self.samples: Waveform | None = None
        self.thread = threading.Thread(target=self._follow, args=(web, code), daemon=True)
        self.thread.start()

    def _follow(self, web: WebSettings, code: str) -> None:
        while time.monotonic() - self.asked_s < _UNWATCHED_S:
            command = {"do": "trace", "past_s": _OVERLAP_S if self.samples else _SHOWN_S}
            try:
                with send_command(web, code, command) as answers:
                    for block in blocks_as_they_come(code, answers):
                        self._add(block)
            except HTTPException as error:
                is_old = "do must be" in error.detail
                self.problem = "its firmware is too old to send one" if is_old else error.detail
                time.sleep(_UNWATCHED_S)

    def _add(self, block: Waveform) -> None:
        """Lay it on a span of fixed length, which ends at the latest sample."""
        count, held = round(_SHOWN_S * block.rate_hz), self.samples
        new = block.gal[:, -count:]
        end_us = block.start_us + round(1e6 * block.gal.shape[1] / block.rate_hz)
        gal = np.full((3, count), np.nan)
        if held:
            held_end_us = held.start_us + round(1e6 * held.gal.shape[1] / held.rate_hz)
            shift = round((end_us - held_end_us) * block.rate_hz / 1e6)
            if -count < shift <= 0:
                return
            kept = held.gal[:, shift:][:, :count] if shift > 0 else gal
            gal[:, : kept.shape[1]] = kept
        gal[:, count - new.shape[1] :] = new
        start_us = end_us - round(1e6 * count / block.rate_hz)
        self.samples, self.problem = Waveform(block.code, start_us, block.rate_hz, gal, None), ""


class Traces:
    """Only the event loop's thread calls `of`. Any number of viewers share a station's trace."""

    def __init__(self, web: WebSettings) -> None:
        self._web, self._traces = web, dict[str, _Trace]()

    def of(self, code: str) -> dict[str, Any]:
        self._traces = {k: each for k, each in self._traces.items() if each.thread.is_alive()}
        if code not in self._traces:
            if len(self._traces) >= _MOST_STATIONS:
                raise HTTPException(429, f"{_MOST_STATIONS} stations' traces are running already")
            self._traces[code] = _Trace(self._web, code)
        trace = self._traces[code]
        trace.asked_s, held = time.monotonic(), trace.samples
        envelope = envelope_of(held.start_us, held.rate_hz, held.gal) if held else {}
        return {"code": code, "problem": trace.problem, **envelope}
