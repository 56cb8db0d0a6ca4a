"""One feed: the stations that it serves, the limit on what it may send, and its health."""

import statistics
import time
from collections.abc import Mapping

from yure_aggregator.geography import Floats
from yure_sim.feeds.station import FeedStation

# For each channel, a feed may send so many records of 512 bytes a second, and so many at once.
RECORDS_PER_S, _RECORDS_AT_ONCE, _RECORD_BYTES = 20, 1200, 512
# It has stalled once it has sent nothing sound for this long, plus twice the length of its records.
_STALLED_S = 20.0
# A refused record is reported for this long.
_REPORTED_S = 30.0


class FeedError(Exception):
    """The feed has failed, and is to be opened again. The text says how."""


class FloodError(FeedError):
    pass


class Feed:
    """`stations` are by NETWORK.STATION. Set `failure` to say why it is down."""

    def __init__(self, name: str) -> None:
        self.name, self.failure = name, ""
        self.stations: Mapping[str, FeedStation] = {}
        #: When it last sent a sound record, on the monotonic clock.
        self.sound_s: float | None = None
        self._opened_s = self._counted_s = time.monotonic()
        self._spent = 0.0
        self._refusal, self._station_refusal = ("", -_REPORTED_S), ""

    def note_opened(self) -> None:
        self._opened_s = time.monotonic()

    def seconds_to_stall(self) -> float:
        longest_s = max((each.record_s for each in self.stations.values()), default=0.0)
        since_s = max(self.sound_s or self._opened_s, self._opened_s)
        return since_s + _STALLED_S + 2 * longest_s - time.monotonic()

    def count(self, size: int) -> None:
        """Count whatever came, of so many bytes, before it is decoded. May raise `FloodError`."""
        now_s, channels = time.monotonic(), 3 * len(self.stations)
        self._spent = max(self._spent - (now_s - self._counted_s) * RECORDS_PER_S * channels, 0)
        self._counted_s = now_s
        if self._spent > _RECORDS_AT_ONCE * channels:
            raise FloodError(f"it floods, with over {RECORDS_PER_S} records a second a channel")
        self._spent += max(size / _RECORD_BYTES, 1)

    def take(self, codes: tuple[str, ...], start_us: int, rate_hz: float, counts: Floats) -> None:
        """Take a record with these network, station, location and channel codes, if it is ours."""
        station = self.stations.get(f"{codes[0]}.{codes[1]}")
        if station and codes[2] == station.sensor.location and codes[3] in station.sensor.channels:
            if cause := station.add(codes[3], start_us, rate_hz, counts, time.time()):
                self._station_refusal = f"{station.site.code}: {cause}"
            else:
                self.sound_s, self.failure = time.monotonic(), ""

    def refuse(self, cause: str) -> None:
        self._refusal = cause, time.monotonic()

    def stall(self) -> FeedError:
        """The error for a feed that has stalled."""
        cause, self._station_refusal = self._station_refusal, ""
        return FeedError(f"it sends no usable samples; {cause}" if cause else "it sends no samples")

    def report(self) -> dict:
        """`delay_s` is the median of how far its stations' nodes are behind the present."""
        now_s = time.time()
        delays_s = [each.delay_s(now_s) for each in self.stations.values() if each.is_streaming]
        cause, refused_s = self._refusal
        is_recent = time.monotonic() - refused_s < _REPORTED_S
        is_behind = self.stations and all(each.is_overdue for each in self.stations.values())
        failure = self.failure or ("its samples are far behind the present" if is_behind else "")
        return {
            "name": self.name,
            "stations": len(self.stations),
            "streaming": 0 if self.failure else len(delays_s),
            "delay_s": round(statistics.median(delays_s), 1) if delays_s else None,
            "problem": (cause if is_recent else "") or failure,
        }
