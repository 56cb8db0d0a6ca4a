"""The samples round each trigger, kept on flash until someone asks.

See docs/reference/firmware.md.
"""

import os

from yure_edge.files import names_in, sync
from yure_edge.sensors.sampler import BLOCK, Sampler
from yure_shared import messages

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO

    from yure_edge.interfaces import Clock

BLOCK_BYTES = 12 * BLOCK
#: A live trace runs on for so many blocks.
TRACE_BLOCKS = 20
_LONGEST_S = 60
_MOST_FILES = 4
_STRONGEST_KEPT_MS = 7 * 86_400_000
# To spare the flash at a noisy site, only a few may follow each other faster than this.
_SPACING_MS = 300_000
_SYNC_BLOCKS = 14
_NAN = b"\0\0\xc0\x7f"
# A file is named START-PEAK: ms since 1970, and gal. Until it is closed it has this peak, so
# one that a power cut ended counts as the strongest.
_UNFINISHED_GAL = 99_999


class Waveforms:
    def __init__(self, folder: str, sampler: Sampler, clock: "Clock") -> None:
        self._folder, self._sampler, self._clock = folder, sampler, clock
        self._file: IO | None = None
        self._next = self._stop = self._free_ms = self._peak_gal = 0
        #: The start of the one being written, in ms since 1970, or 0.
        self.recording = 0
        self.problem = ""

    def held(self) -> list:
        """(start in ms since 1970, peak in gal) of each file, oldest first."""
        parts = [name.split("-") for name in names_in(self._folder)]
        return sorted([tuple(map(int, p)) for p in parts if len(p) == 2 and "".join(p).isdigit()])

    def path(self, start_ms: int, peak_gal: int) -> str:
        return f"{self._folder}/{start_ms}-{peak_gal}"

    def note(self, message: dict, matrix: list) -> None:
        """Take a pick or peaks. Recording starts with all that the sampler still holds."""
        self._peak_gal = max(self._peak_gal, min(round(message.get("pga_gal", 0)), 9999))
        now_ms, sampler = message["t"], self._sampler
        if self._file or self._stop or not self._clock.is_set:
            return
        if self._free_ms - now_ms > (_MOST_FILES - 1) * _SPACING_MS:
            return
        self._free_ms = max(self._free_ms, now_ms) + _SPACING_MS
        self._next = self._oldest()
        self._stop = sampler.end + round(_LONGEST_S * sampler.rate_hz())
        header = self._header(self._next, matrix)
        start_us = header["start_us"]
        try:
            self._make_room(start_us // 1000)
            self._file = open(self.path(start_us // 1000, _UNFINISHED_GAL), "wb")  # noqa: SIM115
            self.recording, self.problem = start_us // 1000, ""
            self._file.write(messages.encode(header) + b"\n")
        except OSError as error:
            self.close(error)

    def poll(self, shaking: bool) -> None:
        """Write a block, and more if the ring buffer might otherwise lose them first."""
        file, sampler, due = self._file, self._sampler, BLOCK
        if not shaking:
            self.close()
            self._stop = self._peak_gal = 0
            return
        try:
            while file and self._next < self._stop and sampler.end - self._next >= due:
                is_lost = sampler.end - self._next > sampler.capacity
                for row in sampler.counts(self._next, BLOCK):
                    file.write(_NAN * BLOCK if is_lost else row)
                self._next += BLOCK
                if not self._next // BLOCK % _SYNC_BLOCKS:
                    sync(file)
                sampler.top_up()
                due = sampler.capacity // 3
            if self._next >= self._stop:
                self.close()
        except OSError as error:
            self.close(error)

    def close(self, error: OSError | None = None) -> None:
        file, start_ms = self._file, self.recording
        self._file, self.recording = None, 0
        try:
            if file:
                file.close()
                os.rename(self.path(start_ms, _UNFINISHED_GAL), self.path(start_ms, self._peak_gal))
        except OSError as another:
            error = another
        if error:
            self.problem = f"cannot save a waveform: {error}"

    def start_trace(self, past_s: int, matrix: list) -> tuple:
        """What `read_trace` needs to know of a live trace, and its header."""
        sampler = self._sampler
        if not matrix:
            raise ValueError("it has no samples just now")
        first = sampler.end - int(past_s * sampler.rate_hz())
        first = max(self._oldest(), first // BLOCK * BLOCK)
        header = self._header(first, matrix)
        header["blocks"] = (sampler.end - first) // BLOCK + TRACE_BLOCKS
        return (first, sampler.starts), header

    def read_trace(self, trace: tuple, block: int) -> bytes | None:
        """None until the block's samples have been taken."""
        sampler, at = self._sampler, trace[0] + block * BLOCK
        if sampler.starts != trace[1] or not sampler.sensor:
            raise ValueError("its sensor has stopped")
        if sampler.end - at > sampler.capacity:
            return _NAN * (3 * BLOCK)
        if sampler.end - at < BLOCK:
            return None
        return b"".join([bytes(row) for row in sampler.counts(at, BLOCK)])

    def _oldest(self) -> int:
        """The first sample of a block that the sampler will hold for a moment yet."""
        return max(0, (self._sampler.end - self._sampler.capacity) // BLOCK + 2) * BLOCK

    def _header(self, first: int, matrix: list) -> dict:
        start_us = self._clock.utc_us(self._sampler.time_us(first))
        return {"v": 1, "start_us": start_us, "rate_hz": self._sampler.rate_hz(), "to_gal": matrix}

    def _make_room(self, now_ms: int) -> None:
        """The oldest goes, unless it is this week's strongest: aftershocks must not push it out."""
        held = self.held()
        while len(held) >= _MOST_FILES:
            start_ms, peak_gal = held[0]
            stays = now_ms - start_ms < _STRONGEST_KEPT_MS
            for _, other_gal in held[1:]:
                stays = stays and peak_gal > other_gal
            os.remove(self.path(*held.pop(stays)))
