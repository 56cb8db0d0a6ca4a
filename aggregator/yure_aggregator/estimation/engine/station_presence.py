"""Where each station is and when it was listening, from status messages in any order."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from yure_aggregator.estimation.association.network import Network
from yure_aggregator.geography import Station

# A station that misses this many heartbeats is no longer counted as listening.
_MISSED_HEARTBEATS = 2.5
_DEFAULT_HEARTBEAT_S = 60.0


def timeout_s(status: dict) -> float:
    """How long after this status its station is taken to have gone silent."""
    return _MISSED_HEARTBEATS * (status.get("heartbeat_s") or _DEFAULT_HEARTBEAT_S)


@dataclass
class _Presence:
    boot: int | None = None
    link: int | None = None
    seq: int = -1
    heard_s: float = -math.inf
    lost: tuple[int, int] | None = None
    from_s: float = math.inf
    until_s: float = -math.inf
    delay_s: float = 0.0


class StationPresence:
    """Keeps a `Network` up to date. `known` stations' places override what their nodes say."""

    def __init__(self, network: Network, known: Mapping[str, Station]) -> None:
        self._network = network
        self._known = known
        self._presence: dict[str, _Presence] = {}

    def number(self, code: str) -> int | None:
        """A station's number in the network, or None while its place is unknown."""
        if code not in self._network.numbers and code in self._known:
            self._network.place(self._known[code])
        return self._network.numbers.get(code)

    def update(self, status: dict, now_s: float) -> None:
        code = status["station"]
        presence = self._presence.setdefault(code, _Presence())
        link = (status["boot"], status["link"])
        if status["state"] == "lost":
            # An MQTT will is composed on connecting, so its time and `seq` mean nothing.
            if link == (presence.boot, presence.link):
                presence.until_s = min(presence.until_s, presence.heard_s)
            presence.lost = max(link, presence.lost or link)
        elif self._is_newer(presence, status, now_s):
            self._take(presence, status, now_s)
            if link == presence.lost:
                presence.until_s = min(presence.until_s, presence.heard_s)
            if code not in self._known and None not in (status.get("lat"), status.get("lon")):
                elevation_m = status.get("elevation_m") or 0.0
                self._network.place(Station(code, status["lat"], status["lon"], elevation_m))
        if self.number(code) is not None:
            self._network.set_listening(code, presence.from_s, presence.until_s, presence.delay_s)

    @staticmethod
    def _is_newer(presence: _Presence, status: dict, now_s: float) -> bool:
        if status["boot"] == presence.boot:
            return status["seq"] > presence.seq
        return min(status["t"] / 1000, now_s) >= presence.heard_s

    @staticmethod
    def _take(presence: _Presence, status: dict, now_s: float) -> None:
        presence.boot, presence.link, presence.seq = status["boot"], status["link"], status["seq"]
        presence.heard_s = min(status["t"] / 1000, now_s)
        presence.delay_s = status.get("data_delay_s") or 0.0
        since_s = (status.get("since") or status["t"]) / 1000
        # A node with no clock holds its picks back, so its silence is no evidence.
        if status["state"] == "listening" and status.get("clock") != "unset":
            presence.from_s = since_s
            presence.until_s = presence.heard_s + timeout_s(status)
        else:
            presence.until_s = min(presence.until_s, since_s)
