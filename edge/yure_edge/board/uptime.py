"""Microseconds since the start, from ticks that wrap every 18 minutes."""

import time


class Uptime:
    """Call it at least every 8 minutes."""

    def __init__(self) -> None:
        self._ticks = time.ticks_us()
        self._total_us = 0

    def now_us(self) -> int:
        ticks = time.ticks_us()
        self._total_us += time.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return self._total_us


def epoch_s() -> int:
    """The Unix time of this port's time 0, which is in 1970 or in 2000."""
    return 946_684_800 if time.gmtime(0)[0] == 2000 else 0
