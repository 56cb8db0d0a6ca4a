"""SNTP (RFC 4330), with fractions of a second and the round trip allowed for. It has no socket.

The board's own clock is never stepped. UTC is the uptime plus an offset, which drifts.
"""

import math
import struct

from yure_edge.clock.line_fit import LineFit

_CLIENT_V4, _SERVER, _UNSYNCHRONISED = 0x23, 4, 3
_NTP_TO_UNIX_S = 2_208_988_800
# A crystal is within this many ppm of its mark, and its rate wanders by 0.3 ppm in an hour.
_DRIFT_PPM, _WANDER_PPM2_PER_S = 30.0, 2.5e-5
# Between replies, a change of temperature may add this much.
_UNSEEN_PPM = 2
_WILD_US, _WILD_REPLIES = 50_000, 3
_BURST, _BURST_S, _UNSURE_S, _SURE_S, _SURE_US = 32, 3, 8, 64, 1400


def request(nonce: bytes) -> bytes:
    """A query. The server sends its 8 random bytes back, where a time would be."""
    return bytes([_CLIENT_V4]) + bytes(39) + nonce


def _unix_us(reply: bytes, at: int) -> int:
    """NTP's seconds wrap in 2036. Taken like this, they hold from 1970 to 2106."""
    seconds, fraction = struct.unpack_from(">II", reply, at)
    return ((seconds - _NTP_TO_UNIX_S) & 0xFFFFFFFF) * 1_000_000 + (fraction * 1_000_000 >> 32)


class SntpClock:
    """Until the first reply, UTC is the uptime plus `guess_us`."""

    SOURCE = "sntp"

    def __init__(self, guess_us: int) -> None:
        self._offset = LineFit(0, guess_us, 0.0, 0.0, 0.0, 0.0)
        self._replies = self._wild = self._shortest_us = self._usual_us = self._server_us = 0
        self.is_set = False
        self.checked_us = 0

    def utc_us(self, uptime_us: int) -> int:
        return uptime_us + self._offset.at(uptime_us // 1_000_000)

    def error_ms(self, uptime_us: int) -> int:
        """The fit's error, the server's, and what a lopsided route could hide."""
        unseen_us = _UNSEEN_PPM * abs(uptime_us - self.checked_us) // 1_000_000
        hidden_us = float(self._shortest_us // 4 + self._server_us + unseen_us)
        variance = self._offset.variance(uptime_us // 1_000_000) + hidden_us * hidden_us
        return math.ceil(math.sqrt(variance) / 1000)

    def interval_s(self) -> int:
        """When to ask again: a few times at once, and then as seldom as the jitter allows."""
        if self._replies < _BURST or self._wild:
            return _BURST_S
        variance = self._offset.variance(self.checked_us // 1_000_000)
        return _UNSURE_S if variance > _SURE_US * _SURE_US else _SURE_S

    def take(self, reply: bytes, nonce: bytes, sent_us: int, received_us: int) -> bool:
        """Learn from a reply, given the uptimes round it. Returns whether it was a valid one."""
        if len(reply) < 48 or reply[24:32] != nonce or reply[0] & 7 != _SERVER:
            return False
        arrived_us, left_us = _unix_us(reply, 32), _unix_us(reply, 40)
        trip_us = received_us - sent_us - (left_us - arrived_us)
        refused = reply[0] >> 6 == _UNSYNCHRONISED or not 0 < reply[1] < 16
        if refused or reply[40:48] == bytes(8) or left_us < arrived_us or trip_us < -1000:
            return False
        offset_us = (arrived_us - sent_us + left_us - received_us) // 2
        second, fit = received_us // 1_000_000, self._offset
        if self._replies:
            allowed_us = _WILD_US + trip_us / 2 + 5 * math.sqrt(fit.variance(second))
            self._wild = self._wild + 1 if abs(offset_us - fit.at(second)) > allowed_us else 0
            if 0 < self._wild < _WILD_REPLIES:
                return True
        if self._wild or not self._replies:
            self._replies = self._wild = 0
            self._shortest_us = self._usual_us = trip_us
        self._replies += 1
        # The shortest trip creeps up, in case the route has changed.
        self._shortest_us = min(trip_us, self._shortest_us + 100)
        self._usual_us += (trip_us - self._usual_us) // min(self._replies, 16)
        # What a trip took beyond the shortest was spent going or coming, and no one knows which.
        # Until several are seen, the shortest may be slow too.
        floor_us = 300 + (self._usual_us - self._shortest_us) // 2 + trip_us // self._replies
        sigma_us = 0.3 * (trip_us - self._shortest_us + floor_us)
        if self._replies == 1:
            self._offset = LineFit(
                second, offset_us, sigma_us * sigma_us, 0.0, _DRIFT_PPM, _WANDER_PPM2_PER_S
            )
        else:
            fit.update(second, offset_us, sigma_us * sigma_us)
        delay, dispersion = struct.unpack_from(">II", reply, 4)
        self._server_us = min(delay // 4 + dispersion // 2, 1 << 24) * 1_000_000 >> 16
        self.is_set, self.checked_us = True, received_us
        return True
