"""Each station's state and present intensity, as the web process knows them."""

from collections import Counter
from typing import Any

from yure_aggregator.estimation.engine.station_presence import timeout_s
from yure_aggregator.geography import Station
from yure_aggregator.utc import format_time
from yure_shared import intensity, messages

# A station's intensity is shown until it has sent no peaks for this long, and any delay of a feed.
_SHAKING_MS = 5000
# No status comes before it is sent, or is long on its way. The engine refuses picks whose clock has
# a greater error than the last.
_AHEAD_S, _BEHIND_S, _WORST_ERROR_MS = 1.0, 3.0, 2000


def _says_tilted(status: dict) -> bool:
    return bool((status.get("quiet") or {}).get("tilted"))


def _is_clock_out(received_ms: int, status: dict) -> bool:
    late_s, stated_s = (received_ms - status["t"]) / 1000, status.get("data_delay_s") or 0
    is_unsure = (
        status.get("clock") == "unset" or (status.get("clock_error_ms") or 0) > _WORST_ERROR_MS
    )
    return is_unsure or not -_AHEAD_S <= late_s <= _BEHIND_S + stated_s


class Fleet:
    def __init__(self, table: dict[str, Station], statuses: list[tuple[int, dict]]) -> None:
        self.now_ms = 0
        #: The codes of the nodes whose credentials are revoked.
        self.revoked: set[str] = set()
        self._table = table
        self._statuses = {status["station"]: (ms, status) for ms, status in statuses}
        self._lost: set[str] = set()
        #: By station, its intensity and when that lapses.
        self._levels: dict[str, tuple[float, int]] = {}
        self._peaks_ms: dict[str, int] = {}
        #: By station, when its peaks last said that its sensor had fallen or tilted.
        self._tilted_ms = {s["station"]: ms for ms, s in statuses if _says_tilted(s)}

    def codes(self) -> list[str]:
        return sorted(self._statuses.keys() | self._table.keys())

    def state(self, code: str) -> str:
        if code in self.revoked:
            return "revoked"
        if code not in self._statuses:
            return "unheard"
        seen_ms, status = self._statuses[code]
        if code in self._lost:
            return "lost"
        if self.now_ms - seen_ms > 1000 * timeout_s(status) and status["state"] != "stopped":
            return "silent"
        is_useless = status["state"] == "listening" and _is_clock_out(seen_ms, status)
        return "wrong clock" if is_useless else status["state"]

    def counts(self) -> dict[str, int]:
        """How many stations are in each state."""
        return {"listening": 0} | Counter(map(self.state, self.codes()))

    def station(self, code: str) -> dict[str, Any]:
        seen_ms, status = self._statuses.get(code, (None, {}))
        listed = self._table.get(code)
        return {
            "code": code,
            "lat": listed.lat if listed else status.get("lat"),
            "lon": listed.lon if listed else status.get("lon"),
            "state": self.state(code),
            "last_seen": seen_ms and format_time(max(seen_ms, self._peaks_ms.get(code, 0)) / 1000),
            "intensity": self._levels.get(code, (None,))[0],
            "tilted": code in self._tilted_ms,
            "clock": status.get("clock"),
            "clock_error_ms": status.get("clock_error_ms"),
            "delay_s": seen_ms and round((seen_ms - status["t"]) / 1000, 1),
            "data_delay_s": status.get("data_delay_s"),
            "played": bool(status.get("played")),
            "health": messages.checked_part(status, "health"),
            "settings": messages.checked_part(status, "settings"),
        }

    def tick(
        self, now_ms: int, statuses: list[tuple[int, dict]], levels: dict[str, float | None]
    ) -> dict[str, Any]:
        """Take statuses, and intensities that are None if tilted. Returns what has changed."""
        self.now_ms, were_tilted = now_ms, set(self._tilted_ms)
        changed: dict[str, float | None] = {}
        moved = {status["station"] for ms, status in statuses if self._update_status(ms, status)}
        for code, level in levels.items():
            shown = None if level is None else intensity.reported(level)
            if shown != self._levels.pop(code, (None,))[0]:
                changed[code] = shown
            if shown is None:
                self._tilted_ms[code] = now_ms
            else:
                self._levels[code] = shown, now_ms + _SHAKING_MS + self._feed_delay_ms(code)
                self._tilted_ms.pop(code, None)
        self._peaks_ms |= dict.fromkeys(levels, now_ms)
        expired = [code for code, (_, ms) in self._levels.items() if now_ms > ms]
        for code in expired:
            del self._levels[code]
        stations = [self.station(code) for code in moved | (were_tilted ^ set(self._tilted_ms))]
        return {
            "now_ms": now_ms,
            "intensities": changed | dict.fromkeys(expired),
            "stations": stations,
        }

    def _feed_delay_ms(self, code: str) -> int:
        return round(1000 * (self._statuses.get(code, (0, {}))[1].get("data_delay_s") or 0))

    def _update_status(self, received_ms: int, status: dict) -> bool:
        """Returns whether the station's state or place has changed."""
        code = status["station"]
        was, (last_ms, last) = self.state(code), self._statuses.get(code, (0, {}))
        if status["state"] == "lost":
            if (status["boot"], status["link"]) == (last.get("boot"), last.get("link")):
                self._lost.add(code)
            return was != self.state(code)
        if status["boot"] != last.get("boot") or status["seq"] > last["seq"]:
            self._statuses[code] = received_ms, status
            self._lost.discard(code)
            if _says_tilted(status):
                self._tilted_ms[code] = received_ms
            # The quiet seconds since its last status may have come before a fall.
            elif status.get("quiet") and self._tilted_ms.get(code, 0) <= last_ms:
                self._tilted_ms.pop(code, None)
        return was != self.state(code) or any(status.get(k) != last.get(k) for k in ("lat", "lon"))
